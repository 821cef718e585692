//! From decompressed rows to plain numbers in this machine's byte order.

use tonepress_core::Result;

use super::NAME;
use super::compression::Extent;
use crate::read::unsupported;
use crate::syntax::ByteOrder;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Predictor {
    None,
    Horizontal,
    FloatingPoint,
}

impl Predictor {
    pub fn new(code: Option<usize>, bits: usize) -> Result<Self> {
        match (code, bits) {
            (None | Some(0 | 1), _) => Ok(Self::None),
            (Some(2), 8 | 16 | 32 | 64) => Ok(Self::Horizontal),
            (Some(3), 16 | 32 | 64) => Ok(Self::FloatingPoint),
            (Some(other), _) => Err(unsupported(NAME, format!("predictor {other} with {bits}-bit samples"))),
        }
    }

    /// Restores whole `rows` of a chunk whose numbers are stored in `order`.
    pub fn undo(self, rows: &mut [u8], chunk: Extent, order: ByteOrder) {
        for row in rows.chunks_exact_mut(chunk.stride()) {
            match (self, chunk.bits) {
                (Self::FloatingPoint, _) => undo_float_predictor(row, chunk.samples, chunk.bits / 8),
                (Self::Horizontal, 8) => accumulate_bytes(row, chunk.samples),
                (_, 16) => self.restore_numbers::<2>(row, chunk.samples, order),
                (_, 24) => self.restore_numbers::<3>(row, chunk.samples, order),
                (_, 32) => self.restore_numbers::<4>(row, chunk.samples, order),
                (_, 64) => self.restore_numbers::<8>(row, chunk.samples, order),
                _ => {}
            }
        }
    }

    fn restore_numbers<const N: usize>(self, row: &mut [u8], samples: usize, order: ByteOrder) {
        let numbers = row.as_chunks_mut::<N>().0;
        if order != ByteOrder::NATIVE {
            numbers.iter_mut().for_each(|number| number.reverse());
        }
        if self == Self::Horizontal {
            for index in samples..numbers.len() {
                let [left, difference] = [index - samples, index].map(|at| ByteOrder::NATIVE.number(&numbers[at]));
                numbers[index] = ByteOrder::NATIVE.bytes(left.wrapping_add(difference));
            }
        }
    }
}

/// Adds to each byte the one `distance` before it.
fn accumulate_bytes(row: &mut [u8], distance: usize) {
    /// Keeps the previous pixel in registers.
    fn by_pixels<const N: usize>(row: &mut [u8]) {
        let mut left = [0u8; N];
        for pixel in row.as_chunks_mut::<N>().0 {
            left = std::array::from_fn(|channel| left[channel].wrapping_add(pixel[channel]));
            *pixel = left;
        }
    }
    match distance {
        1 => by_pixels::<1>(row),
        3 => by_pixels::<3>(row),
        4 => by_pixels::<4>(row),
        _ => (distance..row.len()).for_each(|index| row[index] = row[index].wrapping_add(row[index - distance])),
    }
}

/// The row has the differences of the highest bytes of all samples, then of the next (TIFF Technical Note 3).
fn undo_float_predictor(row: &mut [u8], samples_per_pixel: usize, sample_len: usize) {
    accumulate_bytes(row, samples_per_pixel);
    let (planes, count) = (row.to_vec(), row.len() / sample_len);
    for (index, sample) in row.chunks_exact_mut(sample_len).enumerate() {
        sample.iter_mut().enumerate().for_each(|(rank, byte)| *byte = planes[rank * count + index]);
        if ByteOrder::NATIVE == ByteOrder::Little {
            sample.reverse();
        }
    }
}
