//! What displays and printers take as it is: raw codes, ESC/POS and ZPL.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use tonepress_core::{Image, Pixels};

use super::rows::{Rows, bits_for};
use super::strips::StripCutter;
use super::{Started, deflate};
use crate::syntax::ByteOrder;

/// The receive buffer of the smallest receipt printers, less a command's own eight bytes.
const ESCPOS_BLOCK_LEN: usize = 4096 - 8;
/// Some of them ignore the high byte of a block's height.
const ESCPOS_BLOCK_ROWS: usize = 255;
/// The highest byte count that `^GF` takes.
const ZPL_FIELD_LEN: usize = 99_999;

/// Each pixel's palette code, in the fewest of 1, 2, 4 or 8 bits that hold every code. Bilevel has 0 for black.
pub(super) fn start_raw() -> Started {
    Started::new(Vec::new(), |band, file, job| {
        let rows = match band.pixels() {
            Pixels::Indexed(indexed) => {
                let codes = indexed.palette().codes();
                Rows::of_codes(indexed, codes, bits_for(codes.iter().copied().fold(0, u8::max).into()))
            }
            bits => Rows::new(bits, ByteOrder::Big),
        };
        rows.append_to(file, job)
    })
}

/// `GS v 0` commands and nothing else, so that the picture can be part of a longer receipt.
pub(super) fn start_escpos(image: &Image, height: usize) -> Started {
    let rows = black_bits(image);
    let block_rows = (ESCPOS_BLOCK_LEN / rows.stride()).clamp(1, ESCPOS_BLOCK_ROWS);
    let mut cutter = StripCutter::new(&rows, height, block_rows, 0);
    Started::new(Vec::new(), move |band, file, job| {
        let blocks = cutter.encode(&black_bits(band), job, &|block| {
            let [width, height] = [block.stride, block.height()].map(|side| (side as u16).to_le_bytes());
            Ok([b"\x1dv0\0", &width[..], &height, block.bytes()].concat())
        })?;
        file.push_all(&blocks, job)
    })
}

/// A label of the image's size, with as many graphic fields, one below the other, as the image needs.
pub(super) fn start_zpl(image: &Image, height: usize) -> Started {
    let rows = black_bits(image);
    let mut cutter = StripCutter::new(&rows, height, ZPL_FIELD_LEN / rows.stride(), 0);
    let header = format!("^XA\n^PW{}\n^LL{height}\n^LH0,0\n", rows.width);
    Started::new(header.into_bytes(), move |band, file, job| {
        let mut fields = cutter.encode(&black_bits(band), job, &|field| {
            let (top, stride, len) = (field.top, field.stride, field.bytes().len());
            let data = BASE64.encode(deflate::zlib(field.bytes())?);
            let checksum = crc16(data.as_bytes());
            Ok(format!("^FO0,{top}^GFA,{len},{len},{stride},:Z64:{data}:{checksum:04X}^FS\n"))
        })?;
        fields.extend(cutter.is_done().then(|| "^XZ\n".to_owned()));
        file.push_all(&fields, job)
    })
}

fn black_bits(bilevel: &Image) -> Rows<'_> {
    Rows::new(bilevel.pixels(), ByteOrder::Big).inverted()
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
