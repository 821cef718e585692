//! Premultiplied alpha (Porter and Duff, 1984), so that what a transparent pixel hides never reaches its neighbors.
//!
//! Premultiplied samples are floats on the scale 0 to 1 at every depth: integers would round a faint pixel's color
//! away.

use std::borrow::Cow;

use crate::image::Transparency;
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

/// Whether any pixel or palette entry is less than opaque. If none is, weighting changes nothing and can be skipped.
pub(crate) fn has_transparency(image: &Image) -> bool {
    match image.pixels() {
        Pixels::Continuous(_) => Transparency::of(image) != Transparency::Opaque,
        _ => image.layout().alpha,
    }
}

/// The image in continuous tone and without hidden color, so that pixels that look the same are the same.
pub(crate) fn as_seen<'a>(image: &'a Image, job: &Job) -> Result<Cow<'a, Image>> {
    if matches!(image.pixels(), Pixels::Continuous(_)) && !has_transparency(image) {
        return Ok(Cow::Borrowed(image));
    }
    let (mut raster, metadata) = image.copy(job)?.into_raster(job)?;
    with_raster!(&mut raster, raster => clear_hidden_color(raster));
    Ok(Cow::Owned(Image::new(raster, metadata)))
}

/// Makes fully transparent pixels all zeros, which is all that weighting does to a cut-out.
pub(crate) fn clear_hidden_color<T: Sample>(raster: &mut Raster<T>) {
    if raster.layout().alpha {
        let channels = raster.layout().channels();
        let pixels = raster.samples_mut().chunks_exact_mut(channels);
        let hidden = pixels.filter(|pixel| pixel[channels - 1] == T::default());
        hidden.for_each(|pixel| pixel.fill(T::default()));
    }
}

/// [`premultiply`] for a whole raster, which must have alpha.
pub(crate) fn premultiplied<T: Sample>(raster: &Raster<T>, job: &Job) -> Result<Raster<f32>> {
    let channels = raster.layout().channels();
    raster.map_bands(raster.layout(), job, |source, target| premultiply(source, target, channels))
}

/// [`unpremultiply`] for a whole raster, which must have alpha.
pub(crate) fn unpremultiplied<T: Sample>(raster: &Raster<f32>, job: &Job) -> Result<Raster<T>> {
    let channels = raster.layout().channels();
    raster.map_bands(raster.layout(), job, |source, target| unpremultiply(source, target, channels))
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
