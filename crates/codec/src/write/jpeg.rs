//! Baseline JPEG.

use libjpeg_turbo_rs::{Encoder, PixelFormat};
use tonepress_core::{ColorModel, Error, Image, Job, Result};

pub(super) fn encode(image: Image, quality: u8, job: &Job) -> Result<Vec<u8>> {
    let (raster, metadata) = image.into_raster(job)?;
    let raster = raster.into_depth::<u8>(job)?;
    let format = match raster.layout().model {
        ColorModel::Gray => PixelFormat::Grayscale,
        ColorModel::Cmyk => PixelFormat::Cmyk,
        _ => PixelFormat::Rgb,
    };
    let size = raster.size();
    let mut encoder =
        Encoder::new(raster.samples(), size.width(), size.height(), format).quality(quality);
    if let Some(profile) = &metadata.profile {
        encoder = encoder.icc_profile(profile.bytes());
    }
    if let Some(dpi) = metadata.resolution {
        encoder = encoder.density(1, dpi.x().round() as u16, dpi.y().round() as u16);
    }
    encoder.encode().map_err(Error::internal)
}
