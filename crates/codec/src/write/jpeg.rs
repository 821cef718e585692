//! Baseline JPEG.
//!
//! Each strip is encoded as a file of its own with the standard Huffman tables. Their scans, with restart markers
//! between them, are then the scan of the whole picture.

use libjpeg_turbo_rs::{Encoder, PixelFormat, Subsampling};
use tonepress_core::{ColorModel, Error, Image, Metadata, Resolution, Result};

use super::Started;
use super::rows::Rows;
use super::strips::StripCutter;
use crate::syntax::jpeg::{APP0, APP1, DRI, EOI, EXIF_PREFIX, RST0, SOF0, SOI, SOS, Segments};
use crate::syntax::{ByteOrder, tiff_tag as tag};

/// The largest profile that the 255 segments for it hold.
pub(super) const MAX_PROFILE_LEN: usize = 255 * 65_519;
/// From this quality on, halving the chroma would lose more than the quantization does.
const FULL_CHROMA_QUALITY: u8 = 90;
const STRIP_PIXELS: usize = 1 << 17;

pub(super) fn start(image: &Image, height: usize, quality: u8) -> Started {
    let (width, metadata) = (image.size().width(), image.metadata().clone());
    let format = match image.layout().model {
        ColorModel::Gray => PixelFormat::Grayscale,
        ColorModel::Cmyk => PixelFormat::Cmyk,
        _ => PixelFormat::Rgb,
    };
    let halves_chroma = format == PixelFormat::Rgb && quality < FULL_CHROMA_QUALITY && !metadata.is_data;
    let (subsampling, unit_side) = if halves_chroma { (Subsampling::S420, 16) } else { (Subsampling::S444, 8) };
    let strip_rows = STRIP_PIXELS.div_ceil(width.next_multiple_of(unit_side)).next_multiple_of(unit_side);
    let restart_interval = (height > strip_rows).then(|| (width.div_ceil(unit_side) * (strip_rows / unit_side)) as u16);
    let mut cutter = StripCutter::new(&Rows::new(image.pixels(), ByteOrder::Big), height, strip_rows, 0);

    Started::new(Vec::new(), move |band, file, job| {
        let rows = Rows::new(band.pixels(), ByteOrder::Big);
        // Every reader follows Adobe, whose files have 255 for no ink.
        let rows = if format == PixelFormat::Cmyk { rows.inverted() } else { rows };
        let strips = cutter.encode(&rows, job, &|strip| {
            let mut encoder = Encoder::new(strip.bytes(), width, strip.height(), format)
                .quality(quality)
                .subsampling(subsampling)
                // Only below 25 would a quantizer pass the 255 that baseline allows.
                .force_baseline(quality < 25);
            if let (0, Some(profile)) = (strip.top, &metadata.profile) {
                encoder = encoder.icc_profile(profile.bytes());
            }
            Ok((strip.top / strip_rows, encoder.encode().map_err(Error::internal)?))
        })?;
        for (number, strip) in strips {
            let parts = Parts::of(&strip)?;
            let before = match number.checked_sub(1) {
                None => headers(&parts, format, height, restart_interval, &metadata),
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
) -> Vec<u8> {
    let mut file = vec![0xff, SOI];
    // JFIF allows only gray and YCbCr, and Java's ImageIO refuses a file that has it with four components.
    if format != PixelFormat::Cmyk {
        write_segment(&mut file, APP0, &jfif(metadata.resolution));
    } else if let Some(resolution) = metadata.resolution {
        write_segment(&mut file, APP1, &exif(resolution));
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

/// A block with nothing but the resolution, in whole dpi as in JFIF.
fn exif(resolution: Resolution) -> Vec<u8> {
    const HEADER: &[u8] = b"MM\0\x2a\0\0\0\x08";
    const SHORT: u16 = 3;
    const RATIONAL: u16 = 5;
    const INCH: u32 = 2;
    // They follow the count of the fields, the three fields and the offset of the next directory.
    const RATIONALS: u32 = HEADER.len() as u32 + 2 + 3 * 12 + 4;
    let field = |tag: u16, kind: u16, value: u32| {
        [&tag.to_be_bytes()[..], &kind.to_be_bytes(), &1u32.to_be_bytes(), &value.to_be_bytes()].concat()
    };
    let fields = [
        field(tag::X_RESOLUTION, RATIONAL, RATIONALS),
        field(tag::Y_RESOLUTION, RATIONAL, RATIONALS + 8),
        field(tag::RESOLUTION_UNIT, SHORT, INCH << 16),
    ];
    let [x, y] = [resolution.x(), resolution.y()].map(|dpi| (dpi.round() as u32).max(1));
    let (count, no_next, rationals) = ((fields.len() as u16).to_be_bytes(), [0; 4], [x, 1, y, 1].map(u32::to_be_bytes));
    [EXIF_PREFIX, HEADER, &count, &fields.concat(), &no_next, rationals.as_flattened()].concat()
}

fn write_segment(file: &mut Vec<u8>, marker: u8, data: &[u8]) {
    file.extend([0xff, marker]);
    file.extend((data.len() as u16 + 2).to_be_bytes());
    file.extend(data);
}
