//! Two images made comparable, sample for sample.

use crate::{AnyRaster, ColorModel, Image, Job, Metadata, Result};

/// Both images in one color model, profile and depth: their own if they agree, else sRGB and the greater depth.
pub(super) fn alike(image: Image, other: Image, job: &Job) -> Result<(AnyRaster, AnyRaster, Metadata)> {
    let depth = image.depth().max(other.depth());
    let [image, other] = [image, other].map(|image| {
        let (raster, metadata) = image.into_channels(job)?;
        Image::new(raster, metadata).into_depth(depth, job)
    });
    let (mut image, mut other) = (image?, other?);
    let models = [&image, &other].map(|image| image.layout().model);
    let spaces = [&image, &other].map(|image| (&image.metadata().profile, &image.metadata().calibration));
    if models[0] != models[1] || spaces[0] != spaces[1] {
        let convert = if models == [ColorModel::Gray; 2] { Image::into_srgb } else { Image::into_rgb };
        (image, other) = (convert(image, job)?, convert(other, job)?);
    }
    let (raster, metadata) = image.into_raster(job)?;
    Ok((raster, other.into_raster(job)?.0, metadata))
}
