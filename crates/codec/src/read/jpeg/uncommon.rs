//! Arithmetic coding, lossless coding and 12-bit samples, which `libjpeg-turbo-rs` decodes.

use libjpeg_turbo_rs::{Decoder, JpegError, PixelFormat, precision};
use tonepress_core::{AnyRaster, Error, Header, Image, Job, Layout, Raster, Result, Sample};

use super::NAME;
use super::frame::Frame;
use crate::read::loss::Loss;
use crate::read::{ReadOptions, cut_off, damaged, salvage, unsupported, without_panic};
use crate::syntax::jpeg::{EOI, SOS, Segments};

/// What the library holds for each sample at most: a coefficient, a plane, an enlarged plane and the result.
const BYTES_PER_SAMPLE: usize = 8;
const END: [u8; 2] = [0xff, EOI];

pub(super) fn decode(
    bytes: &[u8],
    mut frame: Frame,
    header: &Header,
    options: ReadOptions,
    job: &Job,
) -> Result<Image> {
    // The library can't be stopped, so the number of scans must be bounded.
    let has_end = frame.has_end()?;
    if frame.components[0].sampling != frame.max_sampling() {
        return Err(unsupported(NAME, "subsampled luma with arithmetic, lossless or 12-bit coding"));
    }
    match (header.layout, header.bits) {
        (_, bits) if frame.is_lossless() && bits != 8 => {
            return Err(unsupported(NAME, format!("lossless coding at {bits} bits")));
        }
        (Layout::GRAY | Layout::RGB, 8 | 12) | (Layout::CMYK, 8) => {}
        (layout, bits) => return Err(unsupported(NAME, format!("{} components of {bits} bits", layout.channels()))),
    }
    job.reserve(header.size.area() * header.layout.channels() * BYTES_PER_SAMPLE + bytes.len())?;
    let unended = bytes.strip_suffix(&[0xff]).unwrap_or(bytes);
    let scans = if frame.is_progressive() { frame.scans(job).map(drop) } else { Ok(()) };
    let outcome = scans.and_then(|()| match has_end {
        true => samples(bytes, header, false),
        // Any bits are a valid arithmetic code, so only the end marker shows that none are missing.
        false if frame.is_arithmetic() => Err(cut_off(NAME)),
        false => {
            job.warn("The JPEG file has no end mark (EOI).");
            samples(&[unended, &END].concat(), header, false)
        }
    });
    let error = match outcome {
        Ok(raster) => return Ok(raster.into()),
        Err(error) => salvage::tolerate(error, options)?,
    };
    let Some((raster, held_rows)) = recover(unended, &frame, header, job)? else {
        return Err(salvage::nothing_left(&error));
    };
    Loss::settle(Some(Loss { held_rows, cause: error }), raster.into(), options, job)
}

/// What a cut-off file holds, and in how many rows.
fn recover(bytes: &[u8], frame: &Frame, header: &Header, job: &Job) -> Result<Option<(AnyRaster, usize)>> {
    let height = header.size.height();
    let (mut segments, mut scan_ends) = (Segments::new(bytes), Vec::new());
    while let Some((marker, _)) = segments.next().filter(|&(marker, _)| marker != EOI) {
        if marker == SOS {
            segments.coded_data();
            scan_ends.push(bytes.len() - segments.remaining().len());
        }
    }
    let ended = |len: usize, filler: &[u8]| samples(&[&bytes[..len], filler, &END].concat(), header, true).ok();
    match scan_ends[..] {
        [] => Ok(None),
        [.., whole, _] if frame.is_progressive() && scan_ends.ends_with(&[bytes.len()]) => {
            Ok(ended(whole, &[]).map(|raster| (raster, height)))
        }
        // The library doesn't tell where the data ran out, but from there on two endings give different rows.
        [.., last] => {
            job.reserve(header.byte_len())?;
            let (Some(one), Some(other)) = (ended(last, &[0; 256]), ended(last, &[0x55; 256])) else { return Ok(None) };
            job.check()?;
            let same = match (&one, &other) {
                (AnyRaster::U16(one), AnyRaster::U16(other)) => same_rows(one, other),
                (AnyRaster::U8(one), AnyRaster::U8(other)) => same_rows(one, other),
                _ => 0,
            };
            let unit_height = if frame.is_lossless() { 1 } else { 8 * frame.max_sampling()[1] };
            Ok(Some((one, if same == height { height } else { same - same % unit_height })))
        }
    }
}

fn same_rows<T: Sample>(one: &Raster<T>, other: &Raster<T>) -> usize {
    (0..one.size().height()).take_while(|&y| one.row(y) == other.row(y)).count()
}

/// If `is_lenient`, data that ends early leaves the rest gray.
fn samples(bytes: &[u8], header: &Header, is_lenient: bool) -> Result<AnyRaster> {
    let (size, layout) = (header.size, header.layout);
    // A second frame header can make the library's picture another than ours.
    let misfit = |_| damaged(NAME, "its headers contradict each other");
    if header.bits == 12 {
        let image = without_panic(NAME, || match is_lenient {
            true => precision::decompress_12bit_lenient(bytes).map(|(image, _)| image).map_err(failure),
            false => precision::decompress_12bit(bytes).map_err(failure),
        })?;
        let samples = image.data.into_iter().map(|sample| u16::from_unit(f32::from(sample) / 4095.0));
        return Ok(Raster::new(size, layout, samples.collect()).map_err(misfit)?.into());
    }
    let format = match layout {
        Layout::GRAY => PixelFormat::Grayscale,
        Layout::RGB => PixelFormat::Rgb,
        _ => PixelFormat::Cmyk,
    };
    let image = without_panic(NAME, || {
        let decoder = Decoder::new(bytes).map_err(failure)?.with_output_format(format);
        decoder.with_lenient(is_lenient).with_stop_on_warning(!is_lenient).decode_image().map_err(failure)
    })?;
    Ok(super::with_ink_as_amounts(Raster::new(size, layout, image.into_vec()).map_err(misfit)?).into())
}

fn failure(error: JpegError) -> Error {
    match error {
        JpegError::UnexpectedEof => cut_off(NAME),
        JpegError::Unsupported(_) | JpegError::LimitExceeded { .. } => {
            unsupported(NAME, "a rare form of arithmetic, lossless or 12-bit coding")
        }
        JpegError::InvalidMarker(_) | JpegError::UnexpectedMarker(_) => damaged(NAME, "a marker is out of place"),
        _ => damaged(NAME, "its tables or its coded data are corrupt"),
    }
}
