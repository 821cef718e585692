//! PNG.

use tonepress_core::{ColorModel, Image, Palette, Pixels, Result};

use super::rows::Rows;
use super::scanlines::Scanlines;
use super::{Compression, Started, deflate};
use crate::Tags;
use crate::syntax::tags::XMP_KEYWORD;
use crate::syntax::{ByteOrder, density};

pub(super) const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";

pub(super) fn start(image: &Image, height: usize, compression: Compression, tags: &Tags) -> Result<Started> {
    let rows = Rows::new(image.pixels(), ByteOrder::Big);
    let mut file = SIGNATURE.to_vec();

    let [width, rows_in_all] = [rows.width, height].map(|side| (side as u32).to_be_bytes());
    let format = [rows.bits as u8, color_type(image), 0, 0, 0];
    write_chunk(&mut file, b"IHDR", &[&width[..], &rows_in_all, &format].concat());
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
    if let Some(exif) = tags.exif(image.metadata().resolution) {
        write_chunk(&mut file, b"eXIf", &exif);
    }
    if let Some(xmp) = &tags.xmp {
        // Uncompressed, and with neither a language nor a translated keyword.
        write_chunk(&mut file, b"iTXt", &[XMP_KEYWORD, &[0; 4], xmp].concat());
    }
    let mut scanlines = Scanlines::new(&rows, height, compression);
    Ok(Started::new(file, move |band, file, job| {
        let parts = scanlines.compress(&Rows::new(band.pixels(), ByteOrder::Big), job)?;
        let end = scanlines.is_done().then_some((b"IEND", &[][..]));
        parts.iter().map(|part| (b"IDAT", &part[..])).chain(end).try_for_each(|(name, data)| {
            let (head, checksum) = frame(name, data);
            file.push_all(&[&head, data, &checksum], job)
        })
    }))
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

pub(super) fn write_chunk(file: &mut Vec<u8>, name: &[u8; 4], data: &[u8]) {
    let (head, checksum) = frame(name, data);
    file.extend([&head[..], data, &checksum].concat());
}

/// What goes before and after a chunk's data.
fn frame(name: &[u8; 4], data: &[u8]) -> (Vec<u8>, [u8; 4]) {
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(name);
    checksum.update(data);
    ([(data.len() as u32).to_be_bytes(), *name].concat(), checksum.finalize().to_be_bytes())
}
