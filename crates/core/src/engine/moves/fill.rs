//! The color of uncovered areas, in the form of the image that it goes into.

use crate::color::Rendering;
use crate::engine::weighting;
use crate::{
    Bitmap, Color, ColorModel, Image, Indexed, Job, Layout, Palette, Pixels, Profile, Raster, Result, Sample, Size,
    with_raster,
};

/// One pixel in the form of the image that `with_fill` gave with it.
pub(crate) struct Fill(Image);

impl Fill {
    pub fn pixel(&self) -> &[u8] {
        self.0.byte_rows().row(0)
    }

    pub fn has_transparency(&self) -> bool {
        weighting::has_transparency(&self.0)
    }

    /// A row of at least `width` such pixels.
    pub(super) fn row(&self, width: usize, job: &Job) -> Result<Vec<u8>> {
        let grid = self.0.byte_rows();
        job.reserve(grid.stride_of(width))?;
        Ok(match self.0.pixels() {
            Pixels::Bilevel(bitmap) => {
                vec![if bitmap.is_white(0, 0) { 0xff } else { 0 }; grid.stride_of(width)]
            }
            _ => self.pixel().repeat(width),
        })
    }
}

/// The image in the smallest form that can also show `color`, and that color as one of its pixels.
///
/// Without a color, the fill is transparent if the image has alpha, and otherwise white.
pub(crate) fn with_fill(image: Image, color: Option<Color>, job: &Job) -> Result<(Image, Fill)> {
    let default = if image.layout().alpha { Color::new([0; 4]) } else { Color::WHITE };
    let color = color.unwrap_or(default);
    let one = Size::new(1, 1)?;
    // White and black mean the same under every profile: bare paper, and black ink alone.
    let profile = image.metadata().profile.clone().filter(|profile| {
        ![[0; 3], [255; 3]].contains(&color.rgb()) && profile.model() != ColorModel::Gray && !profile.is_srgb()
    });
    match image.pixels() {
        Pixels::Bilevel(_) if [Color::BLACK, Color::WHITE].contains(&color) => {
            Ok((image, Fill(Bitmap::new(one, vec![color.red])?.into())))
        }
        Pixels::Indexed(indexed)
            if profile.is_none()
                && let Some((palette, index)) = including(indexed.palette(), color) =>
        {
            let fill = Fill(Indexed::new(one, palette.clone(), vec![index])?.into());
            Ok((with_palette(image, palette)?, fill))
        }
        _ => {
            let needs_color = image.layout().model == ColorModel::Gray && !color.is_gray();
            let image = if needs_color { image.into_rgb(job)? } else { image };
            let (raster, metadata) = image.into_raster(job)?;
            with_raster!(raster, raster => {
                let raster = if color.alpha < u8::MAX { with_alpha(raster, job)? } else { raster };
                let fill = Fill(pixel_like(&raster, color, profile.as_ref(), job)?);
                Ok((Image::new(raster, metadata), fill))
            })
        }
    }
}

fn with_palette(image: Image, palette: Palette) -> Result<Image> {
    let size = image.size();
    Ok(match image.into_parts() {
        (Pixels::Indexed(indexed), metadata) => {
            Image::new(Indexed::new(size, palette, indexed.into_parts().1)?, metadata)
        }
        (pixels, metadata) => Image::new(pixels, metadata),
    })
}

/// The palette with `color` at the index given, added at the end if need be. `None` if there is no room.
fn including(palette: &Palette, color: Color) -> Option<(Palette, u8)> {
    let looks_the_same = |entry: &Color| *entry == color || (entry.alpha, color.alpha) == (0, 0);
    if let Some(index) = palette.colors().iter().position(looks_the_same) {
        return Some((palette.clone(), index as u8));
    }
    palette.appending(color)
}

fn with_alpha<T: Sample>(raster: Raster<T>, job: &Job) -> Result<Raster<T>> {
    if raster.layout().alpha {
        return Ok(raster);
    }
    let colors = raster.layout().channels();
    raster.map_bands(Layout::new(raster.layout().model, true), job, |source, target: &mut [T]| {
        for (from, to) in source.chunks_exact(colors).zip(target.chunks_exact_mut(colors + 1)) {
            to[..colors].copy_from_slice(from);
            to[colors] = T::FULL;
        }
    })
}

fn pixel_like<T: Sample>(raster: &Raster<T>, color: Color, profile: Option<&Profile>, job: &Job) -> Result<Image> {
    let pixel = |layout| Raster::<T>::new(Size::new(1, 1)?, layout, color.to_pixel(layout)).map(Image::from);
    let Some(profile) = profile else { return pixel(raster.layout()) };
    let in_srgb = pixel(Layout::new(ColorModel::Rgb, raster.layout().alpha))?;
    in_srgb.into_profile(profile, Rendering::DISPLAY, job).or_else(|_| {
        job.warn("The image's profile can't be converted to, so `fill` is used without it.");
        pixel(raster.layout())
    })
}
