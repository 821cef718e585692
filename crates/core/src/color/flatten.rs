//! Transparency laid onto the job's background.

use super::math::clip;
use super::planes::{self, ALPHA, Planes};
use crate::{AnyRaster, Color, ColorModel, Image, Job, Layout, Pixels, Result, Sample};

pub(super) fn onto_background(image: Image, job: &Job) -> Result<Image> {
    if !image.layout().alpha {
        return Ok(image);
    }
    let background = over(job.background(), Color::WHITE);
    let is_neutral_end = [Color::WHITE, Color::BLACK].contains(&background);
    let is_indexed = matches!(image.pixels(), Pixels::Indexed(_));
    let image = match image.layout().model {
        ColorModel::Gray if !background.is_gray() && !is_indexed => image.into_rgb(job)?,
        // The background is an sRGB color; only white and black mean the same under every profile.
        ColorModel::Gray | ColorModel::Rgb if is_neutral_end => image,
        ColorModel::Gray | ColorModel::Rgb => image.into_srgb(job)?,
        model if model == ColorModel::Cmyk || image.metadata().is_data => image,
        _ => image.into_srgb(job)?,
    };
    let (pixels, metadata) = image.into_parts();
    let pixels = match pixels {
        Pixels::Continuous(raster) => blend_raster(raster, background, job)?.into(),
        Pixels::Indexed(indexed) => indexed.recolor(|color| over(color, background)).into(),
        bilevel @ Pixels::Bilevel(_) => bilevel,
    };
    Ok(Image::new(pixels, metadata))
}

/// What is fully transparent has no effect, even if it is not a number.
#[inline(always)]
fn blend(top: f32, alpha: f32, bottom: f32) -> f32 {
    let alpha = clip(alpha);
    if alpha > 0.0 { top * alpha + bottom * (1.0 - alpha) } else { bottom }
}

fn over(top: Color, bottom: Color) -> Color {
    Color::opaque(std::array::from_fn(|channel| {
        u8::from_f32(blend(top.rgb()[channel].into(), top.alpha.to_unit(), bottom.rgb()[channel].into()))
    }))
}

fn blend_raster(raster: AnyRaster, background: Color, job: &Job) -> Result<AnyRaster> {
    let layout = Layout::new(raster.layout().model, false);
    let background = background.to_pixel::<f32>(layout);
    planes::convert(raster, layout, job, &|planes| {
        planes.vectorized(
            #[inline(always)]
            |Planes { channels, .. }| {
                let (colors, alpha) = channels.split_at_mut(ALPHA);
                for (plane, &bottom) in colors.iter_mut().zip(&background) {
                    for (value, &alpha) in plane.iter_mut().zip(&alpha[0]) {
                        *value = blend(*value, alpha, bottom);
                    }
                }
            },
        );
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

    #[test]
    fn hidden_color_has_no_effect() {
        let hidden = image(2, Layout::new(ColorModel::Gray, true), &[f32::NAN, 0.0, 0.5, f32::NAN]);
        assert_eq!(samples::<f32>(hidden.flatten(&Job::new()).unwrap()), [1.0, 1.0]);
    }
}
