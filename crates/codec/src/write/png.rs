//! PNG.

use tonepress_core::{ColorModel, Image, Job, Palette, Pixels, Result};

use super::bands::append;
use super::rows::Rows;
use super::{Compression, deflate, scanlines};
use crate::syntax::{ByteOrder, density};

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";

pub(super) fn encode(image: &Image, compression: Compression, job: &Job) -> Result<Vec<u8>> {
    let rows = Rows::new(image.pixels(), ByteOrder::Big);
    let mut file = SIGNATURE.to_vec();

    let [width, height] = [rows.width, rows.height].map(|side| (side as u32).to_be_bytes());
    let format = [rows.bits as u8, color_type(image), 0, 0, 0];
    write_chunk(&mut file, b"IHDR", &[&width[..], &height, &format].concat());
    if let Some(profile) = &image.metadata().profile {
        let named = [&b"ICC profile\0\0"[..], &deflate::zlib(profile.bytes())?].concat();
        write_chunk(&mut file, b"iCCP", &named);
    }
    let calibration = image.metadata().calibration.as_deref().copied().unwrap_or_default();
    if let Some(gamma) = calibration.gamma {
        write_chunk(&mut file, b"gAMA", &gamma.to_be_bytes());
    }
    if let Some(chromaticities) = calibration.chromaticities {
        write_chunk(&mut file, b"cHRM", chromaticities.map(u32::to_be_bytes).as_flattened());
    }
    if let Pixels::Indexed(indexed) = image.pixels() {
        write_palette(&mut file, indexed.palette());
    }
    if let Some(resolution) = image.metadata().resolution {
        let [x, y] = density::per_meter(resolution).map(u32::to_be_bytes);
        write_chunk(&mut file, b"pHYs", &[&x[..], &y, &[1]].concat());
    }
    write_image_data(&mut file, &scanlines::compress(&rows, compression, job)?, job)?;
    write_chunk(&mut file, b"IEND", &[]);
    Ok(file)
}

fn color_type(image: &Image) -> u8 {
    let layout = image.layout();
    match (image.pixels(), layout.model, layout.alpha) {
        (Pixels::Indexed(_), ..) => 3,
        (_, ColorModel::Gray, false) => 0,
        (_, ColorModel::Gray, true) => 4,
        (_, _, false) => 2,
        (_, _, true) => 6,
    }
}

fn write_palette(file: &mut Vec<u8>, palette: &Palette) {
    let colors = palette.colors();
    write_chunk(file, b"PLTE", &colors.iter().flat_map(|color| color.rgb()).collect::<Vec<_>>());
    if let Some(last) = colors.iter().rposition(|color| color.alpha < u8::MAX) {
        let alphas: Vec<_> = colors[..=last].iter().map(|color| color.alpha).collect();
        write_chunk(file, b"tRNS", &alphas);
    }
}

/// Writes a stream's parts in chunks of several each, which keeps far below a chunk's limit of 2 GiB.
fn write_image_data(file: &mut Vec<u8>, stream: &[Vec<u8>], job: &Job) -> Result<()> {
    const PARTS_PER_CHUNK: usize = 16;
    let framed = |parts: &[Vec<u8>]| frame(b"IDAT", parts);
    let frames: Vec<_> = stream.chunks(PARTS_PER_CHUNK).map(framed).collect();
    let mut all: Vec<&[u8]> = Vec::new();
    for (parts, (head, checksum)) in stream.chunks(PARTS_PER_CHUNK).zip(&frames) {
        all.push(head);
        all.extend(parts.iter().map(Vec::as_slice));
        all.push(checksum);
    }
    append(file, &all, job)
}

fn write_chunk(file: &mut Vec<u8>, name: &[u8; 4], data: &[u8]) {
    let (head, checksum) = frame(name, &[data]);
    file.extend([&head[..], data, &checksum].concat());
}

/// What goes before and after a chunk's data.
fn frame(name: &[u8; 4], data: &[impl AsRef<[u8]>]) -> (Vec<u8>, [u8; 4]) {
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(name);
    data.iter().for_each(|part| checksum.update(part.as_ref()));
    let len: usize = data.iter().map(|part| part.as_ref().len()).sum();
    ([(len as u32).to_be_bytes(), *name].concat(), checksum.finalize().to_be_bytes())
}
