//! PWG Raster (PWG 5102.4), which driverless printers take.

use tonepress_core::{ColorModel, Image, Job, Size, Storage};

use super::black_bits;
use crate::syntax::ByteOrder;
use crate::write::Started;
use crate::write::rows::Rows;
use crate::write::strips::{Strip, StripCutter};

pub(super) const SIGNATURE: &[u8] = b"RaS2";
pub(super) const PAGE_COUNT_AT: usize = 452;
const HEADER_LEN: usize = 1796;
const PAGE_SIZE_NAME_AT: usize = 1732;
const DEFAULT_DPI: f64 = 300.0;
/// As many rows as one count can repeat.
const STRIP_ROWS: usize = 256;
const LONGEST_RUN: usize = 128;

/// Names from PWG 5101.1, by size in points.
const MEDIA: [([u32; 2], &str); 7] = [
    ([288, 432], "na_index-4x6_4x6in"),
    ([420, 595], "iso_a5_148x210mm"),
    ([595, 842], "iso_a4_210x297mm"),
    ([612, 792], "na_letter_8.5x11in"),
    ([612, 1008], "na_legal_8.5x14in"),
    ([792, 1224], "na_ledger_11x17in"),
    ([842, 1191], "iso_a3_297x420mm"),
];

pub(super) fn dpi(image: &Image) -> [f64; 2] {
    image.metadata().resolution.map_or([DEFAULT_DPI; 2], |it| [it.x(), it.y()].map(|dpi| dpi.round().max(1.0)))
}

pub(super) fn start(first: &Image, size: Size, job: &Job) -> Started {
    match dpi(first) {
        _ if first.metadata().resolution.is_none() => {
            job.warn(format!("The image has no resolution, so its page is sized for {DEFAULT_DPI} dpi."));
        }
        [x, y] if x.min(y) < 150.0 => {
            job.warn(format!("The page is at {x}x{y} dpi, which few printers take; most take 300 or 600."));
        }
        _ => {}
    }
    let rows = rows_of(first);
    let unit = (rows.bits * rows.channels).div_ceil(8);
    let mut cutter = StripCutter::new(&rows, size.height(), STRIP_ROWS, 0);
    Started::new(header(first, size), move |band, file, job| {
        file.push_all(&cutter.encode(&rows_of(band), job, &|strip| Ok(compress(strip, unit)))?, job)
    })
}

fn rows_of(band: &Image) -> Rows<'_> {
    if band.storage() == Storage::Bilevel { black_bits(band) } else { Rows::new(band.pixels(), ByteOrder::Big) }
}

fn header(first: &Image, size: Size) -> Vec<u8> {
    let (rows, dpi) = (rows_of(first), dpi(first));
    let color_space = match first.layout().model {
        _ if first.storage() == Storage::Bilevel => 3,
        ColorModel::Cmyk => 6,
        ColorModel::Gray => 18,
        _ => 19,
    };
    let points = [(size.width(), dpi[0]), (size.height(), dpi[1])]
        .map(|(dots, dpi)| (dots as f64 * 72.0 / dpi).round().max(1.0) as u32);
    let words = [
        (276, dpi[0] as u32),
        (280, dpi[1] as u32),
        (352, points[0]),
        (356, points[1]),
        (372, size.width() as u32),
        (376, size.height() as u32),
        (384, rows.bits as u32),
        (388, (rows.bits * rows.channels) as u32),
        (392, rows.stride() as u32),
        (400, color_space),
        (420, rows.channels as u32),
        // CrossFeedTransform and FeedTransform: not flipped.
        (456, 1),
        (460, 1),
    ];
    let mut header = vec![0; HEADER_LEN];
    let mut put = |at: usize, bytes: &[u8]| header[at..][..bytes.len()].copy_from_slice(bytes);
    put(0, b"PwgRaster");
    words.iter().for_each(|(at, word)| put(*at, &word.to_be_bytes()));
    let is_this_size = |(known, _): &&([u32; 2], _)| (0..2).all(|axis| known[axis].abs_diff(points[axis]) <= 1);
    put(PAGE_SIZE_NAME_AT, MEDIA.iter().find(is_this_size).map_or("", |(_, name)| name).as_bytes());
    header
}

/// Each row once, after the number of times that it is repeated.
fn compress(strip: Strip, unit: usize) -> Vec<u8> {
    let rows: Vec<_> = strip.bytes().chunks_exact(strip.stride).collect();
    let mut code = Vec::new();
    for equal in rows.chunk_by(|a, b| a == b) {
        code.push((equal.len() - 1) as u8);
        push_runs(equal[0], unit, &mut code);
    }
    code
}

/// Run-length coding in units of a pixel, with the signs of PackBits reversed.
fn push_runs(mut row: &[u8], unit: usize, code: &mut Vec<u8>) {
    while !row.is_empty() {
        let units = row.chunks_exact(unit).take(LONGEST_RUN);
        let repeated = units.clone().take_while(|&next| next == &row[..unit]).count();
        let literal = units.clone().zip(row.chunks_exact(unit).skip(1)).position(|(a, b)| a == b);
        let literal = literal.unwrap_or(units.len());
        let (count, stored, taken) =
            if literal > 1 { (257 - literal, literal, literal) } else { (repeated - 1, 1, repeated) };
        code.push(count as u8);
        code.extend_from_slice(&row[..stored * unit]);
        row = &row[taken * unit..];
    }
}
