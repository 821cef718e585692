//! WebP, lossy and lossless, through libwebp.

use tonepress_core::{Error, Image, Job, Pixels, Profile, Raster, Result};
use webp::{Encoder, PixelLayout, WebPConfig, WebPEncodingError};

use super::WriteOptions;

/// libwebp can't be interrupted, so above this size it works with the least effort.
const LARGE_AREA: usize = 16_000_000;
const RIFF_HEADER_LEN: usize = 12;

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
    const HAS_PROFILE: u8 = 0x20;
    const HAS_ALPHA: u8 = 0x10;
    const EXTENDED_HEADER_LEN: usize = 18;
    let mut chunks = &file[RIFF_HEADER_LEN..];
    // libwebp leaves out an alpha channel that is all opaque.
    let has_alpha = match &chunks[..4] {
        b"VP8X" => {
            chunks = &chunks[EXTENDED_HEADER_LEN..];
            true
        }
        b"VP8L" => raster.layout().alpha,
        _ => false,
    };
    let mut header = vec![HAS_PROFILE | if has_alpha { HAS_ALPHA } else { 0 }, 0, 0, 0];
    for side in [raster.size().width(), raster.size().height()] {
        header.extend(&(side as u32 - 1).to_le_bytes()[..3]);
    }
    let leading = [chunk(b"VP8X", &[&header]), chunk(b"ICCP", &[profile.bytes()])].concat();
    chunk(b"RIFF", &[b"WEBP", &leading, chunks])
}

fn chunk(name: &[u8; 4], data: &[&[u8]]) -> Vec<u8> {
    let len: usize = data.iter().map(|part| part.len()).sum();
    let (len_field, padding) = ((len as u32).to_le_bytes(), &[0][..len % 2]);
    [&[&name[..], &len_field], data, &[padding]].concat().concat()
}
