//! Arithmetic coding, lossless coding and 12-bit samples, which `libjpeg-turbo-rs` decodes.

use libjpeg_turbo_rs::{Decoder, JpegError, PixelFormat, precision};
use tonepress_core::{Error, Header, Image, Job, Layout, Raster, Result, Sample};

use super::NAME;
use super::frame::Frame;
use crate::read::{cut_off, damaged, unsupported};

/// What the library holds for each sample at most: a coefficient, a plane, an enlarged plane and the result.
const BYTES_PER_SAMPLE: usize = 8;

pub(super) fn decode(bytes: &[u8], frame: &Frame, header: &Header, job: &Job) -> Result<Image> {
    // The library can't be stopped, so the number of scans must be bounded. Nor would it notice that an arithmetic
    // code is cut off, since any bits are valid there.
    frame.check_scans()?;
    if frame.components[0].sampling != frame.max_sampling() {
        return Err(unsupported(NAME, "subsampled luma with arithmetic, lossless or 12-bit coding"));
    }
    let (size, layout) = (header.size, header.layout);
    job.reserve(size.area() * layout.channels() * BYTES_PER_SAMPLE)?;
    let format = match (layout, header.bits) {
        (Layout::GRAY, 8) => PixelFormat::Grayscale,
        (Layout::RGB, 8) => PixelFormat::Rgb,
        (Layout::CMYK, 8) => PixelFormat::Cmyk,
        (Layout::GRAY | Layout::RGB, 12) => {
            let samples = precision::decompress_12bit(bytes).map_err(failure)?.data;
            let samples = samples.into_iter().map(|sample| u16::from_unit(f32::from(sample) / 4095.0));
            return Ok(Raster::new(size, layout, samples.collect())?.into());
        }
        (_, bits) => {
            return Err(unsupported(NAME, format!("{} components of {bits} bits", layout.channels())));
        }
    };
    let decoder = Decoder::new(bytes).map_err(failure)?.with_output_format(format).with_stop_on_warning(true);
    let samples = decoder.decode_image().map_err(failure)?.into_vec();
    Ok(super::with_ink_as_amounts(Raster::new(size, layout, samples)?).into())
}

fn failure(error: JpegError) -> Error {
    match error {
        JpegError::UnexpectedEof => cut_off(NAME),
        JpegError::Unsupported(feature) => unsupported(NAME, format!("a rare feature ({feature})")),
        other => damaged(NAME, other),
    }
}
