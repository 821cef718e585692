//! The `keep_alpha` option of dithers, thresholds and screens.

use crate::{AnyRaster, Color, Error, Image, Indexed, Job, Layout, Pixels, Raster, Result, Sample, with_raster};

const TRANSPARENT: Color = Color::new([255, 255, 255, 0]);

/// Runs `reduce`, which flattens its input and keeps the size. With `keep_alpha` it gets the colors without their
/// alpha instead, and whatever was less than half opaque is then cut out of its result.
pub(crate) fn keeping_alpha(
    keep_alpha: bool,
    image: Image,
    job: &Job,
    reduce: impl FnOnce(Image) -> Result<Image>,
) -> Result<Image> {
    if !(keep_alpha && image.layout().alpha) {
        return reduce(image);
    }
    let (raster, metadata) = image.into_raster(job)?;
    let (colors, opaque) = with_raster!(raster, raster => split(&raster, job)?);
    let (pixels, metadata) = reduce(Image::new(colors, metadata))?.into_parts();
    let cut_out = match pixels {
        Pixels::Bilevel(bitmap) => cut_out_indexed(bitmap.to_indexed(job)?, &opaque)?.into(),
        Pixels::Indexed(indexed) => cut_out_indexed(indexed, &opaque)?.into(),
        Pixels::Continuous(raster) => {
            with_raster!(raster, raster => Pixels::from(add_alpha(&raster, &opaque, job)?))
        }
    };
    Ok(Image::new(cut_out, metadata))
}

/// The colors, and which pixels are opaque. The others take the background, so that hidden color has no effect.
fn split<T: Sample>(raster: &Raster<T>, job: &Job) -> Result<(AnyRaster, Raster<u8>)> {
    let layout = Layout::new(raster.layout().model, false);
    let colors = layout.channels();
    let background = job.background().to_pixel::<T>(layout);
    let is_opaque = |pixel: &[T]| pixel[colors].to_unit() >= 0.5;
    let visible = raster.map_bands(layout, job, |source, target: &mut [T]| {
        for (from, to) in source.chunks_exact(colors + 1).zip(target.chunks_exact_mut(colors)) {
            to.copy_from_slice(if is_opaque(from) { &from[..colors] } else { &background });
        }
    })?;
    let opaque = raster.map_bands(Layout::GRAY, job, |source, target| {
        source.chunks_exact(colors + 1).zip(target).for_each(|(from, to)| *to = u8::from(is_opaque(from)));
    })?;
    Ok((visible.into(), opaque))
}

/// Adds a transparent entry after the palette's own, so that their indices stay.
fn cut_out_indexed(indexed: Indexed, opaque: &Raster<u8>) -> Result<Indexed> {
    let (palette, mut indices) = indexed.into_parts();
    let (palette, transparent) = palette.appending(TRANSPARENT).ok_or_else(|| {
        Error::parameter(
            "keep_alpha",
            "`keep_alpha` needs a palette entry of its own; use at most 255 colors, not 256.",
        )
    })?;
    for (index, _) in indices.iter_mut().zip(opaque.samples()).filter(|(_, opaque)| **opaque == 0) {
        *index = transparent;
    }
    Indexed::new(opaque.size(), palette, indices)
}

fn add_alpha<T: Sample>(raster: &Raster<T>, opaque: &Raster<u8>, job: &Job) -> Result<Raster<T>> {
    let colors = raster.layout().channels();
    let mut result = Raster::<T>::blank(raster.size(), Layout::new(raster.layout().model, true), job)?;
    let row_len = result.row_len();
    job.for_each_row(result.samples_mut(), row_len, |y, row| {
        let sources = raster.row(y).chunks_exact(colors).zip(opaque.row(y));
        for (to, (from, &opaque)) in row.chunks_exact_mut(colors + 1).zip(sources) {
            to[..colors].copy_from_slice(from);
            to[colors] = T::from_unit(opaque.into());
        }
    })?;
    Ok(result)
}
