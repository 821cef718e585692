//! Color weighted by alpha, so that what a transparent pixel hides never reaches its neighbors.
//!
//! Weighted samples are floats on the scale 0 to 1 at every depth: integers would round a faint pixel's color away.

use std::borrow::Cow;

use crate::{Image, Job, Pixels, Raster, Result, Sample, with_raster};

/// Multiplies the colors of whole pixels by their alpha, which is the last of `channels`.
pub(crate) fn premultiply<T: Sample>(source: &[T], target: &mut [f32], channels: usize) {
    match channels {
        2 => premultiply_pixels::<T, 2>(source, target),
        4 => premultiply_pixels::<T, 4>(source, target),
        _ => premultiply_pixels::<T, 5>(source, target),
    }
}

/// The inverse of [`premultiply`]. A pixel that ends up fully transparent is all zeros.
pub(crate) fn unpremultiply<T: Sample>(source: &[f32], target: &mut [T], channels: usize) {
    match channels {
        2 => unpremultiply_pixels::<T, 2>(source, target),
        4 => unpremultiply_pixels::<T, 4>(source, target),
        _ => unpremultiply_pixels::<T, 5>(source, target),
    }
}

fn premultiply_pixels<T: Sample, const N: usize>(source: &[T], target: &mut [f32]) {
    for (from, to) in source.as_chunks::<N>().0.iter().zip(target.as_chunks_mut::<N>().0) {
        let alpha = from[N - 1].to_unit();
        let mut pixel = [0.0; N];
        // Multiplying by zero would let a hidden NaN or infinity through.
        if alpha > 0.0 {
            for channel in 0..N {
                pixel[channel] = from[channel].to_unit() * if channel < N - 1 { alpha } else { 1.0 };
            }
        }
        *to = pixel;
    }
}

fn unpremultiply_pixels<T: Sample, const N: usize>(source: &[f32], target: &mut [T]) {
    for (from, to) in source.as_chunks::<N>().0.iter().zip(target.as_chunks_mut::<N>().0) {
        let alpha = from[N - 1];
        let mut pixel = [T::default(); N];
        for channel in 0..N {
            pixel[channel] = T::from_unit(from[channel] / alpha);
        }
        pixel[N - 1] = T::from_unit(alpha.clamp(0.0, 1.0));
        *to = if pixel[N - 1] > T::default() { pixel } else { [T::default(); N] };
    }
}

impl Image {
    /// Whether any pixel or palette entry is less than opaque.
    pub(crate) fn has_transparency(&self) -> bool {
        match self.pixels() {
            Pixels::Continuous(raster) => with_raster!(raster, raster => raster.has_transparency()),
            _ => self.layout().alpha,
        }
    }

    /// The image in continuous tone and without hidden color, so that pixels that look the same are the same.
    pub(crate) fn as_seen(&self, job: &Job) -> Result<Cow<'_, Self>> {
        if matches!(self.pixels(), Pixels::Continuous(_)) && !self.has_transparency() {
            return Ok(Cow::Borrowed(self));
        }
        let (mut raster, metadata) = self.copy(job)?.into_raster(job)?;
        with_raster!(&mut raster, raster => raster.clear_hidden_color());
        Ok(Cow::Owned(Self::new(raster, metadata)))
    }
}

impl<T: Sample> Raster<T> {
    /// Whether any pixel is less than opaque. If none is, weighting changes nothing and can be skipped.
    pub(crate) fn has_transparency(&self) -> bool {
        let channels = self.layout().channels();
        self.layout().alpha && self.samples().chunks_exact(channels).any(|pixel| pixel[channels - 1] != T::FULL)
    }

    /// Whether each pixel, which must have alpha, is either opaque or fully transparent.
    pub(crate) fn is_cut_out(&self) -> bool {
        let channels = self.layout().channels();
        self.samples().chunks_exact(channels).all(|pixel| [T::default(), T::FULL].contains(&pixel[channels - 1]))
    }

    /// Makes fully transparent pixels all zeros, which is all that weighting does to a cut-out.
    pub(crate) fn clear_hidden_color(&mut self) {
        if self.layout().alpha {
            let channels = self.layout().channels();
            let pixels = self.samples_mut().chunks_exact_mut(channels);
            let hidden = pixels.filter(|pixel| pixel[channels - 1] == T::default());
            hidden.for_each(|pixel| pixel.fill(T::default()));
        }
    }

    /// [`premultiply`] for a whole raster, which must have alpha.
    pub(crate) fn premultiplied(&self, job: &Job) -> Result<Raster<f32>> {
        let channels = self.layout().channels();
        self.map_bands(self.layout(), job, |source, target| premultiply(source, target, channels))
    }
}

impl Raster<f32> {
    /// [`unpremultiply`] for a whole raster, which must have alpha.
    pub(crate) fn unpremultiplied<T: Sample>(&self, job: &Job) -> Result<Raster<T>> {
        let channels = self.layout().channels();
        self.map_bands(self.layout(), job, |source, target| unpremultiply(source, target, channels))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_faintest_pixels_keep_their_color() {
        let pixels: Vec<u8> = (1..=255).flat_map(|alpha| (0..=255).flat_map(move |tone| [tone, alpha])).collect();
        let (mut weighted, mut back) = (vec![0.0; pixels.len()], vec![0u8; pixels.len()]);
        premultiply(&pixels, &mut weighted, 2);
        unpremultiply(&weighted, &mut back, 2);
        assert_eq!(back, pixels);
    }

    #[test]
    fn hidden_color_has_no_weight() {
        let mut weighted = [1.0; 8];
        premultiply(&[f32::NAN, f32::INFINITY, 1.0, 0.0, 1.0, 0.5, 0.0, 0.5], &mut weighted, 4);
        assert_eq!(weighted, [0.0, 0.0, 0.0, 0.0, 0.5, 0.25, 0.0, 0.5]);
    }
}
