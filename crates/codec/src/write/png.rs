//! PNG.

use flate2::{Compress, FlushCompress};
use tonepress_core::{ColorModel, Error, Image, Job, Pixels, Result};

use super::Compression;
use super::bands::encode_bands;
use super::rows::{ByteOrder, Rows};

pub(super) fn encode(image: &Image, compression: Compression, job: &Job) -> Result<Vec<u8>> {
    let rows = Rows::new(image.pixels(), ByteOrder::Big);
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    let color_type = match (image.pixels(), image.layout()) {
        (Pixels::Indexed(_), _) => 3,
        (_, layout) => 2 * u8::from(layout.model == ColorModel::Rgb) + 4 * u8::from(layout.alpha),
    };
    let [width, height] = [rows.width, rows.height].map(|side| (side as u32).to_be_bytes());
    chunk(
        &mut file,
        b"IHDR",
        &[&width[..], &height, &[rows.bits as u8, color_type, 0, 0, 0]].concat(),
    );
    let level = match compression {
        Compression::None => 0,
        Compression::Best => 9,
        _ => 2,
    };
    let deflate = |data: &[u8], is_whole: bool| {
        let mut out = Vec::with_capacity(data.len() + data.len() / 8 + 128);
        let flush = if is_whole { FlushCompress::Finish } else { FlushCompress::Sync };
        let mut compress = Compress::new(flate2::Compression::new(level), is_whole);
        compress.compress_vec(data, &mut out, flush).map_err(Error::internal).map(|_| out)
    };
    if let Some(profile) = &image.metadata().profile {
        chunk(&mut file, b"iCCP", &[b"ICC\0\0", &deflate(profile.bytes(), true)?[..]].concat());
    }
    if let Pixels::Indexed(indexed) = image.pixels() {
        let colors = indexed.palette().colors();
        chunk(&mut file, b"PLTE", &colors.iter().flat_map(|color| color.rgb()).collect::<Vec<_>>());
        if indexed.palette().has_alpha() {
            chunk(&mut file, b"tRNS", &colors.iter().map(|color| color.alpha).collect::<Vec<_>>());
        }
    }
    if let Some(dpi) = image.metadata().resolution {
        let [x, y] = [dpi.x(), dpi.y()].map(|dpi| ((dpi / 0.0254).round() as u32).to_be_bytes());
        chunk(&mut file, b"pHYs", &[&x[..], &y, &[1]].concat());
    }
    let bands = encode_bands(rows.height, (1usize << 18).div_ceil(rows.stride()), job, |band| {
        let mut filtered = Vec::new();
        for row in rows.get(band, &mut Vec::new()).chunks(rows.stride()) {
            filtered.push(0);
            filtered.extend_from_slice(row);
        }
        Ok((deflate(&filtered, false)?, filtered))
    })?;
    let mut checksum = libdeflater::Adler32::new();
    let mut stream = vec![0x78, 1];
    for (deflated, filtered) in bands {
        stream.extend(deflated);
        checksum.update(&filtered);
    }
    stream.extend([3, 0]);
    stream.extend(checksum.sum().to_be_bytes());
    chunk(&mut file, b"IDAT", &stream);
    chunk(&mut file, b"IEND", &[]);
    Ok(file)
}

fn chunk(file: &mut Vec<u8>, name: &[u8; 4], data: &[u8]) {
    file.extend((data.len() as u32).to_be_bytes());
    let start = file.len();
    file.extend(name);
    file.extend(data);
    file.extend(crc32fast::hash(&file[start..]).to_be_bytes());
}
