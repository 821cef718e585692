//! WebP, lossy and lossless, through libwebp.

use tonepress_core::{Error, Image, Job, Pixels, Profile, Raster, Result};
use webp::{Encoder, PixelLayout, WebPConfig, WebPEncodingError};

use super::WriteOptions;
use crate::syntax::webp::{RIFF_HEADER_LEN, extended_file};

/// libwebp can't be interrupted, so above this size it works with the least effort.
const LARGE_AREA: usize = 16_000_000;

pub(super) fn encode(image: Image, options: &WriteOptions, job: &Job) -> Result<Vec<u8>> {
    let is_exact = !matches!(image.pixels(), Pixels::Continuous(_)) || image.metadata().is_data;
    let is_lossless = options.lossless.unwrap_or(is_exact && options.quality.is_none());
    let profile = image.metadata().profile.clone();
    // With its profile left on, an RGB image would be converted to sRGB here.
    let (raster, _) = image.with_metadata(|own| own.profile = None).into_rgb(job)?.into_raster(job)?;
    let raster = raster.into_depth::<u8>(job)?;

    let size = raster.size();
    let working_bytes_per_pixel = if is_lossless { 24 } else { 10 };
    job.reserve(size.area() * working_bytes_per_pixel)?;
    let quality = (!is_lossless).then(|| options.quality_or_default());
    let layout = if raster.layout().alpha { PixelLayout::Rgba } else { PixelLayout::Rgb };
    let file = Encoder::new(raster.samples(), layout, size.width() as u32, size.height() as u32)
        .encode_advanced(&config(quality, size.area())?)
        .map_err(|error| match error {
            WebPEncodingError::VP8_ENC_ERROR_PARTITION0_OVERFLOW
            | WebPEncodingError::VP8_ENC_ERROR_PARTITION_OVERFLOW => Error::unsuitable(format!(
                "An image of {size} with this much detail overflows lossy webp; lower `quality` or set `lossless`."
            )),
            other => Error::internal(format!("libwebp failed with {other:?}.")),
        })?;
    job.check()?;
    Ok(profile.map_or_else(|| file.to_vec(), |profile| with_profile(&file, &profile, &raster)))
}

/// Lossless without a `quality`.
fn config(quality: Option<u8>, area: usize) -> Result<WebPConfig> {
    let mut config = WebPConfig::new().map_err(|()| Error::internal("libwebp didn't start."))?;
    let is_large = area > LARGE_AREA;
    match quality {
        Some(quality) => {
            config.quality = quality.into();
            config.method = if is_large { 0 } else { 4 };
        }
        None => {
            // Here `quality` is effort too, and `exact` keeps the color of transparent pixels.
            (config.lossless, config.exact) = (1, 1);
            (config.method, config.quality) = if is_large { (0, 0.0) } else { (2, 25.0) };
        }
    }
    Ok(config)
}

/// The file in the extended container, which alone has a place for a profile.
fn with_profile(file: &[u8], profile: &Profile, raster: &Raster<u8>) -> Vec<u8> {
    const EXTENDED_HEADER_LEN: usize = 18;
    let chunks = &file[RIFF_HEADER_LEN..];
    // libwebp leaves out an alpha channel that is all opaque.
    let (has_alpha, picture) = match &chunks[..4] {
        b"VP8X" => (true, &chunks[EXTENDED_HEADER_LEN..]),
        b"VP8L" => (raster.layout().alpha, chunks),
        _ => (false, chunks),
    };
    extended_file(raster.size(), has_alpha, Some(profile), picture)
}
