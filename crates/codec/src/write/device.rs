//! What displays and printers take as it is: raw codes, ESC/POS and ZPL.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use tonepress_core::{Image, Job, Pixels, Result};

use super::bands::append;
use super::rows::{Rows, bits_for};
use super::{deflate, fit};

/// The receive buffer of the smallest receipt printers, less a command's own eight bytes.
const ESCPOS_BLOCK_LEN: usize = 4096 - 8;
/// Some of them ignore the high byte of a block's height.
const ESCPOS_BLOCK_ROWS: usize = 255;
/// The highest byte count that `^GF` takes.
const ZPL_FIELD_LEN: usize = 99_999;

/// Each pixel's palette code, in the fewest of 1, 2, 4 or 8 bits that hold every code. Bilevel has 0 for black.
pub(super) fn encode_raw(image: Image, job: &Job) -> Result<Vec<u8>> {
    if let Pixels::Indexed(indexed) = image.pixels() {
        let codes = indexed.palette().codes();
        let highest = codes.iter().copied().fold(0, u8::max);
        return Rows::of_codes(indexed, codes, bits_for(highest.into())).after(&[], job);
    }
    Ok(fit::into_bitmap(image, "The raw format, without a palette,", job)?.into_bytes())
}

/// `GS v 0` commands and nothing else, so that the picture can be part of a longer receipt.
pub(super) fn encode_escpos(image: Image, job: &Job) -> Result<Vec<u8>> {
    let bitmap = fit::into_bitmap(image, "The escpos format", job)?;
    let rows = Rows::of_bitmap(&bitmap).inverted();
    let block_rows = (ESCPOS_BLOCK_LEN / rows.stride()).clamp(1, ESCPOS_BLOCK_ROWS);
    let blocks = rows.encode_bands(block_rows, job, &|block| {
        let [width, height] = [rows.stride(), block.len()].map(|side| (side as u16).to_le_bytes());
        Ok([b"\x1dv0\0", &width[..], &height, rows.get(block, &mut Vec::new())].concat())
    })?;
    let mut file = Vec::new();
    append(&mut file, &blocks, job)?;
    Ok(file)
}

/// A label of the image's size, with as many graphic fields, one below the other, as the image needs.
pub(super) fn encode_zpl(image: Image, job: &Job) -> Result<Vec<u8>> {
    let bitmap = fit::into_bitmap(image, "The zpl format", job)?;
    let rows = Rows::of_bitmap(&bitmap).inverted();
    let stride = rows.stride();
    let fields = rows.encode_bands(ZPL_FIELD_LEN / stride, job, &|field| {
        let (top, len) = (field.start, field.len() * stride);
        let data = BASE64.encode(deflate::zlib(rows.get(field, &mut Vec::new()))?);
        let checksum = crc16(data.as_bytes());
        Ok(format!("^FO0,{top}^GFA,{len},{len},{stride},:Z64:{data}:{checksum:04X}^FS\n"))
    })?;
    let mut file = format!("^XA\n^PW{}\n^LL{}\n^LH0,0\n", rows.width, rows.height).into_bytes();
    append(&mut file, &fields, job)?;
    file.extend(b"^XZ\n");
    Ok(file)
}

/// CRC-16/XMODEM: the CCITT polynomial, starting from zero.
fn crc16(data: &[u8]) -> u16 {
    let shift = |crc: u16, _| (crc << 1) ^ ((crc >> 15) * 0x1021);
    data.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ (u16::from(byte) << 8), shift))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_checksum_has_the_published_check_value() {
        assert_eq!(super::crc16(b"123456789"), 0x31c3);
    }
}
