//! Transparency laid onto the job's background.

use crate::{Color, ColorModel, Image, Job, Layout, Pixels, Raster, Result, Sample, with_raster};

impl Image {
    /// The image on the job's background, without alpha. It keeps its model where that can show the background.
    pub fn flatten(self, job: &Job) -> Result<Self> {
        if !self.layout().alpha {
            return Ok(self);
        }
        let background = over(job.background(), Color::WHITE);
        let is_neutral_end = [Color::WHITE, Color::BLACK].contains(&background);
        let image = match self.layout().model {
            ColorModel::Cmyk => self,
            ColorModel::Gray
                if !background.is_gray() && !matches!(self.pixels(), Pixels::Indexed(_)) =>
            {
                self.into_rgb(job)?
            }
            // The background is an sRGB color; only white and black mean the same under every profile.
            ColorModel::Gray | ColorModel::Rgb if is_neutral_end => self,
            _ => self.into_srgb(job)?,
        };
        let (pixels, metadata) = image.into_parts();
        let pixels = match pixels {
            Pixels::Continuous(raster) => {
                with_raster!(raster, raster => flatten(&raster, background, job)?.into())
            }
            Pixels::Indexed(indexed) => indexed.recolor(|color| over(color, background)).into(),
            bilevel @ Pixels::Bilevel(_) => bilevel,
        };
        Ok(Self::new(pixels, metadata))
    }
}

#[inline(always)]
fn blend<T: Sample>(top: T, alpha: f32, bottom: T) -> T {
    T::from_f32(top.to_f32() * alpha + bottom.to_f32() * (1.0 - alpha))
}

fn over(top: Color, bottom: Color) -> Color {
    Color::opaque(std::array::from_fn(|channel| {
        blend(top.rgb()[channel], top.alpha.to_unit(), bottom.rgb()[channel])
    }))
}

fn flatten<T: Sample>(raster: &Raster<T>, background: Color, job: &Job) -> Result<Raster<T>> {
    let layout = Layout::new(raster.layout().model, false);
    let background = background.to_pixel::<T>(layout);
    let colors = layout.channels();
    raster.map_bands(layout, job, |source, target| {
        for (from, to) in source.chunks_exact(colors + 1).zip(target.chunks_exact_mut(colors)) {
            let alpha = from[colors].to_unit().clamp(0.0, 1.0);
            for ((result, &top), &bottom) in to.iter_mut().zip(from).zip(&background) {
                *result = blend(top, alpha, bottom);
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{image, samples};

    #[test]
    fn gray_on_a_colored_background_becomes_rgb() {
        let ink = image(3, Layout::new(ColorModel::Gray, true), &[0u8, 255, 0, 0, 0, 51]);
        let flat = ink.flatten(&Job::new().with_background(Color::opaque([255, 100, 0]))).unwrap();
        assert_eq!(samples::<u8>(flat), [0, 0, 0, 255, 100, 0, 204, 80, 0]);
    }
}
