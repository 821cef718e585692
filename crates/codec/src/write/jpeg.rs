//! JPEG.
//!
//! Each strip of a baseline file is encoded as a file of its own with the standard Huffman tables. Their scans, with restart markers
//! between them, are then the scan of the whole picture.

use libjpeg_turbo_rs::{Encoder, PixelFormat, Subsampling, TransformOptions, transform_jpeg_with_options};
use tonepress_core::{ColorModel, Error, Image, Job, Metadata, Profile, Resolution, Result};

use super::Started;
use super::rows::Rows;
use super::strips::StripCutter;
use crate::Tags;
use crate::syntax::ByteOrder;
use crate::syntax::jpeg::{APP0, APP1, DRI, EOI, EXIF_PREFIX, RST0, SOF0, SOI, SOS, Segments, write_segment};
use crate::syntax::tags::XMP_PREFIX;

/// The largest profile that the 255 segments for it hold.
pub(super) const MAX_PROFILE_LEN: usize = 255 * 65_519;
/// From this quality on, halving the chroma would lose more than the quantization does.
pub(super) const FULL_CHROMA_QUALITY: u8 = 90;
const STRIP_PIXELS: usize = 1 << 17;

/// How the samples are given, how chroma is stored, and the side of a minimum coded unit.
fn coding(image: &Image, quality: u8) -> (PixelFormat, Subsampling, usize) {
    match image.layout().model {
        ColorModel::Gray => (PixelFormat::Grayscale, Subsampling::S444, 8),
        ColorModel::Cmyk => (PixelFormat::Cmyk, Subsampling::S444, 8),
        _ if quality >= FULL_CHROMA_QUALITY || image.metadata().is_data => (PixelFormat::Rgb, Subsampling::S444, 8),
        _ => (PixelFormat::Rgb, Subsampling::S420, 16),
    }
}

fn stored_rows(image: &Image) -> Rows<'_> {
    let rows = Rows::new(image.pixels(), ByteOrder::Big);
    // Every reader follows Adobe, whose files have 255 for no ink.
    if image.layout().model == ColorModel::Cmyk { rows.inverted() } else { rows }
}

fn configured<'a>(encoder: Encoder<'a>, quality: u8, chroma: Subsampling, profile: Option<&'a Profile>) -> Encoder<'a> {
    // Only below 25 would a quantizer pass the 255 that baseline allows.
    let encoder = encoder.quality(quality).subsampling(chroma).force_baseline(quality < 25);
    match profile {
        Some(profile) => encoder.icc_profile(profile.bytes()),
        None => encoder,
    }
}

/// Each scan covers the whole picture, so this takes no bands.
pub(super) fn encode_progressive(image: &Image, quality: u8, tags: &Tags, job: &Job) -> Result<Vec<u8>> {
    // The planes, and their coefficients at two bytes each.
    job.reserve(4 * image.byte_len())?;
    let ((format, subsampling, _), size, mut scratch) = (coding(image, quality), image.size(), Vec::new());
    let rows = stored_rows(image);
    let encoder = Encoder::new(rows.get(0..size.height(), &mut scratch), size.width(), size.height(), format);
    let encoder = configured(encoder, quality, subsampling, image.metadata().profile.as_ref());
    // The crate gives CMYK its scans only in a second pass.
    let rescan = |file: Vec<u8>| {
        transform_jpeg_with_options(&file, &TransformOptions { progressive: true, ..Default::default() })
    };
    let file = if format == PixelFormat::Cmyk {
        encoder.encode().and_then(rescan)
    } else {
        encoder.progressive(true).encode()
    };
    let file = file.map_err(Error::internal)?;
    let parts = Parts::of(&file)?;
    let headers = headers(&parts, format, size.height(), None, image.metadata(), tags);
    job.check().map(|()| [&headers, parts.scan, &[0xff, EOI]].concat())
}

pub(super) fn start(image: &Image, height: usize, quality: u8, tags: &Tags) -> Started {
    let (width, metadata, tags) = (image.size().width(), image.metadata().clone(), tags.clone());
    let (format, subsampling, unit_side) = coding(image, quality);
    let strip_rows = STRIP_PIXELS.div_ceil(width.next_multiple_of(unit_side)).next_multiple_of(unit_side);
    let restart_interval = (height > strip_rows).then(|| (width.div_ceil(unit_side) * (strip_rows / unit_side)) as u16);
    let mut cutter = StripCutter::new(&Rows::new(image.pixels(), ByteOrder::Big), height, strip_rows, 0);

    Started::new(Vec::new(), move |band, file, job| {
        let strips = cutter.encode(&stored_rows(band), job, &|strip| {
            let profile = metadata.profile.as_ref().filter(|_| strip.top == 0);
            let encoder =
                configured(Encoder::new(strip.bytes(), width, strip.height(), format), quality, subsampling, profile);
            Ok((strip.top / strip_rows, encoder.encode().map_err(Error::internal)?))
        })?;
        for (number, strip) in strips {
            let parts = Parts::of(&strip)?;
            let before = match number.checked_sub(1) {
                None => headers(&parts, format, height, restart_interval, &metadata, &tags),
                Some(last) => vec![0xff, RST0 + (last % 8) as u8],
            };
            file.push_all(&[&before, parts.scan], job)?;
        }
        if cutter.is_done() { file.push(&[0xff, EOI], job) } else { Ok(()) }
    })
}

/// All that precedes the scan of a page of `height` rows, from the file of its `first` strip.
fn headers(
    first: &Parts,
    format: PixelFormat,
    height: usize,
    restart_interval: Option<u16>,
    metadata: &Metadata,
    tags: &Tags,
) -> Vec<u8> {
    let mut file = vec![0xff, SOI];
    // JFIF allows only gray and YCbCr, and Java's ImageIO refuses a file that has it with four components.
    if format != PixelFormat::Cmyk {
        write_segment(&mut file, APP0, &jfif(metadata.resolution));
    }
    if tags.has_exif() || (format == PixelFormat::Cmyk && metadata.resolution.is_some()) {
        let whole = metadata.resolution.and_then(|dpi| Resolution::new(dpi.x().round(), dpi.y().round()));
        write_segment(&mut file, APP1, &[EXIF_PREFIX, &tags.exif_block(whole)].concat());
    }
    if let Some(xmp) = &tags.xmp {
        write_segment(&mut file, APP1, &[XMP_PREFIX, xmp].concat());
    }
    if let Some(interval) = restart_interval {
        write_segment(&mut file, DRI, &interval.to_be_bytes());
    }
    for &(marker, data) in first.segments.iter().filter(|(marker, _)| *marker != APP0) {
        let mut data = data.to_vec();
        if marker == SOF0 {
            data[1..3].copy_from_slice(&(height as u16).to_be_bytes());
        }
        write_segment(&mut file, marker, &data);
    }
    file
}

/// A file that the encoder made, taken apart.
struct Parts<'a> {
    /// Markers and their data, up to and with the scan's header.
    segments: Vec<(u8, &'a [u8])>,
    scan: &'a [u8],
}

impl<'a> Parts<'a> {
    fn of(file: &'a [u8]) -> Result<Self> {
        let (mut segments, mut rest) = (Vec::new(), Segments::new(&file[2..file.len() - 2]));
        while let Some((marker, content)) = rest.next() {
            segments.push((marker, content));
            if marker == SOS {
                return Ok(Self { segments, scan: rest.remaining() });
            }
        }
        Err(Error::internal("The JPEG encoder wrote no scan."))
    }
}

fn jfif(resolution: Option<Resolution>) -> Vec<u8> {
    let whole = |dpi: f64| (dpi.round() as u16).max(1).to_be_bytes();
    let (x, y) = resolution.map_or((1.0, 1.0), |resolution| (resolution.x(), resolution.y()));
    let (unit, no_thumbnail) = (u8::from(resolution.is_some()), [0, 0]);
    [&b"JFIF\0\x01\x01"[..], &[unit], &whole(x), &whole(y), &no_thumbnail].concat()
}
