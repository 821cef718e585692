//! A TIFF page's pixels, compressed.

use tonepress_core::{Error, Job, Result};
use weezl::BitOrder;

use crate::write::rows::Rows;
use crate::write::strips::StripCutter;
use crate::write::{Compression, FileBytes, deflate};

const STRIP_LEN: usize = 1 << 17;

/// For any compression but the fax codes.
pub(super) struct Strips {
    pub rows_per_strip: usize,
    /// Whether samples are stored as differences from the pixel to their left.
    pub has_predictor: bool,
    pub lens: Vec<usize>,
    compression: Compression,
    cutter: StripCutter,
}

impl Strips {
    /// For a page of `height` rows like `rows`.
    pub fn new(rows: &Rows, height: usize, compression: Compression) -> Self {
        let has_predictor =
            matches!(compression, Compression::Lzw | Compression::Deflate) && rows.is_continuous && rows.bits <= 16;
        let rows_per_strip = rows.strip_rows(STRIP_LEN).min(height);
        let cutter = StripCutter::new(rows, height, rows_per_strip, 0);
        Self { rows_per_strip, has_predictor, lens: Vec::new(), compression, cutter }
    }

    /// Takes the next band, and appends the strips that are ready.
    pub fn encode(&mut self, rows: &Rows, file: &mut FileBytes, job: &Job) -> Result<()> {
        let (has_predictor, compression) = (self.has_predictor, self.compression);
        let strips = self.cutter.encode(rows, job, &|strip| {
            let mut bytes = strip.bytes().to_vec();
            if has_predictor {
                subtract_left(rows, strip.bytes(), &mut bytes);
            }
            match compression {
                Compression::Lzw => weezl::encode::Encoder::with_tiff_size_switch(BitOrder::Msb, 8)
                    .encode(&bytes)
                    .map_err(Error::internal),
                Compression::Deflate => deflate::zlib(&bytes),
                Compression::Packbits => Ok(pack_bits(&bytes, strip.stride)),
                _ => Ok(bytes),
            }
        })?;
        self.lens.extend(strips.iter().map(Vec::len));
        file.push_all(&strips, job)
    }
}

fn subtract_left(rows: &Rows, source: &[u8], target: &mut [u8]) {
    let pixel_len = rows.channels * rows.bits / 8;
    let lines = source.chunks_exact(rows.stride()).zip(target.chunks_exact_mut(rows.stride()));
    for (row, differences) in lines {
        let (first, rest) = differences.split_at_mut(pixel_len);
        first.copy_from_slice(&row[..pixel_len]);
        if rows.bits == 8 {
            for ((to, own), left) in rest.iter_mut().zip(&row[pixel_len..]).zip(row) {
                *to = own.wrapping_sub(*left);
            }
        } else {
            let samples = row.as_chunks().0.iter().map(|&bytes| u16::from_le_bytes(bytes));
            let pairs = samples.clone().skip(rows.channels).zip(samples);
            for (to, (own, left)) in rest.as_chunks_mut().0.iter_mut().zip(pairs) {
                *to = own.wrapping_sub(left).to_le_bytes();
            }
        }
    }
}

/// Runs of three or more bytes are stored once; no packet spans two rows.
fn pack_bits(strip: &[u8], stride: usize) -> Vec<u8> {
    const LONGEST: usize = 128;
    let mut packed = Vec::new();
    for mut rest in strip.chunks_exact(stride) {
        while let Some(&first) = rest.first() {
            let packet = &rest[..rest.len().min(LONGEST)];
            let is_run = |three: &[u8]| three[0] == three[1] && three[1] == three[2];
            let mut len = packet.windows(3).position(is_run).unwrap_or(packet.len());
            if len == 0 {
                len = packet.iter().take_while(|&&byte| byte == first).count();
                packed.extend([1u8.wrapping_sub(len as u8), first]);
            } else {
                packed.push(len as u8 - 1);
                packed.extend_from_slice(&packet[..len]);
            }
            rest = &rest[len..];
        }
    }
    packed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pack_bits_gives_the_example_in_the_tiff_specification() {
        let row = [&[0xaa; 3][..], &[0x80, 0, 0x2a], &[0xaa; 4], &[0x80, 0, 0x2a, 0x22], &[0xaa; 10]];
        assert_eq!(
            pack_bits(&row.concat(), 24),
            [0xfe, 0xaa, 2, 0x80, 0, 0x2a, 0xfd, 0xaa, 3, 0x80, 0, 0x2a, 0x22, 0xf7, 0xaa]
        );
    }
}
