//! Labels for Zebra printers.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use tonepress_core::Image;

use super::black_bits;
use crate::write::strips::StripCutter;
use crate::write::{Started, deflate};

/// The highest byte count that `^GF` takes.
const FIELD_LEN: usize = 99_999;

/// A label of the image's size, with as many graphic fields, one below the other, as the image needs.
pub(super) fn start(image: &Image, height: usize) -> Started {
    let rows = black_bits(image);
    let mut cutter = StripCutter::new(&rows, height, FIELD_LEN / rows.stride(), 0);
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
