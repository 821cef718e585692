//! Pixels of any form as the rows of bytes that most formats store.

use std::ops::Range;

use tonepress_core::{AnyRaster, Bitmap, Indexed, Job, Pixels, Result, with_raster};

use super::FileBytes;
use crate::syntax::ByteOrder;

/// Rows that are padded to whole bytes, with the leftmost pixel in the high bits.
pub(super) struct Rows<'a> {
    source: &'a [u8],
    source_stride: usize,
    change: Change,
    /// Bits per sample or index.
    pub bits: usize,
    /// Samples per pixel.
    pub channels: usize,
    pub width: usize,
    pub height: usize,
    /// Whether the samples are tones, so that neighbors tend to be close in value.
    pub is_continuous: bool,
}

enum Change {
    None,
    Invert,
    SwapBytes,
    /// Each index becomes its code, in fewer bits.
    Pack(Box<[u8; 256]>),
}

impl<'a> Rows<'a> {
    /// The pixels as they are: 1 is white in bilevel rows, and indices take the fewest of 1, 2, 4 or 8 bits.
    pub fn new(pixels: &'a Pixels, order: ByteOrder) -> Self {
        match pixels {
            Pixels::Bilevel(bitmap) => Self::of_bitmap(bitmap),
            Pixels::Indexed(indexed) => Self::of_indices(indexed, bits_for(indexed.palette().colors().len() - 1)),
            Pixels::Continuous(raster) => Self::of_raster(raster, order),
        }
    }

    /// Bits, with 1 as white.
    pub fn of_bitmap(bitmap: &'a Bitmap) -> Self {
        Self {
            source: bitmap.bytes(),
            source_stride: bitmap.stride(),
            change: Change::None,
            bits: 1,
            channels: 1,
            width: bitmap.size().width(),
            height: bitmap.size().height(),
            is_continuous: false,
        }
    }

    /// Palette indices at `bits` each.
    pub fn of_indices(indexed: &'a Indexed, bits: usize) -> Self {
        Self::of_codes(indexed, &std::array::from_fn::<u8, 256, _>(|index| index as u8), bits)
    }

    /// The code of each palette index, at `bits` each.
    pub fn of_codes(indexed: &'a Indexed, codes: &[u8], bits: usize) -> Self {
        let mut table = Box::new([0; 256]);
        table[..codes.len()].copy_from_slice(codes);
        let (width, height) = (indexed.size().width(), indexed.size().height());
        let (source, change) = (indexed.indices(), Change::Pack(table));
        Self { source, source_stride: width, change, bits, channels: 1, width, height, is_continuous: false }
    }

    /// Interleaved samples.
    pub fn of_raster(raster: &'a AnyRaster, order: ByteOrder) -> Self {
        let source: &[u8] = with_raster!(raster, raster => bytemuck::cast_slice(raster.samples()));
        let bytes = raster.depth().bytes();
        let is_native = bytes == 1 || order == ByteOrder::NATIVE;
        Self {
            source,
            source_stride: source.len() / raster.size().height(),
            change: if is_native { Change::None } else { Change::SwapBytes },
            bits: bytes * 8,
            channels: raster.layout().channels(),
            width: raster.size().width(),
            height: raster.size().height(),
            is_continuous: true,
        }
    }

    /// Bilevel or 8-bit rows with every bit flipped, except the padding.
    pub fn inverted(self) -> Self {
        Self { change: Change::Invert, ..self }
    }

    /// Bytes per row.
    pub fn stride(&self) -> usize {
        (self.width * self.channels * self.bits).div_ceil(8)
    }

    /// The height of a strip of about `bytes`.
    pub fn strip_rows(&self, bytes: usize) -> usize {
        bytes.div_ceil(self.stride())
    }

    /// The bytes of a range of rows: borrowed from the image where it has them, or else made in `scratch`.
    pub fn get<'b>(&'b self, rows: Range<usize>, scratch: &'b mut Vec<u8>) -> &'b [u8] {
        if matches!(self.change, Change::None) {
            return self.source_rows(rows);
        }
        scratch.resize(rows.len() * self.stride(), 0);
        self.fill(rows, scratch);
        scratch
    }

    /// `header`, then every row.
    pub fn after(&self, header: &[u8], job: &Job) -> Result<Vec<u8>> {
        let mut file = job.buffer(header.len() + self.stride() * self.height)?;
        let (start, body) = file.split_at_mut(header.len());
        start.copy_from_slice(header);
        job.for_each_band(body, self.stride(), |rows, band| {
            self.fill(rows, band);
            Ok(())
        })?;
        Ok(file)
    }

    /// Adds every row to `file`.
    pub fn append_to(&self, file: &mut FileBytes, job: &Job) -> Result<()> {
        const RUN_LEN: usize = 1 << 16;
        let (run_rows, mut scratch) = (self.strip_rows(RUN_LEN), Vec::new());
        // Only packing is slow enough to share out.
        if matches!(self.change, Change::Pack(_)) {
            return file.push(&self.after(&[], job)?, job);
        }
        (0..self.height).step_by(run_rows).try_for_each(|top| {
            job.check()?;
            file.push(self.get(top..self.height.min(top + run_rows), &mut scratch), job)
        })
    }

    /// Writes a range of rows into `target`, which has exactly their length.
    pub fn fill(&self, rows: Range<usize>, target: &mut [u8]) {
        let source = self.source_rows(rows);
        let stride = self.stride();
        match &self.change {
            Change::None => target.copy_from_slice(source),
            Change::Invert => {
                target.iter_mut().zip(source).for_each(|(to, from)| *to = !from);
                let last_byte_mask = 0xff << (stride * 8 - self.width * self.channels * self.bits);
                target.chunks_exact_mut(stride).for_each(|row| row[stride - 1] &= last_byte_mask);
            }
            Change::SwapBytes if self.bits == 16 => swap_bytes::<2>(source, target),
            Change::SwapBytes => swap_bytes::<4>(source, target),
            Change::Pack(codes) => {
                let pack = match self.bits {
                    1 => pack::<8>,
                    2 => pack::<4>,
                    4 => pack::<2>,
                    _ => pack::<1>,
                };
                let rows = source.chunks_exact(self.width).zip(target.chunks_exact_mut(stride));
                rows.for_each(|(indices, packed)| pack(indices, codes, packed));
            }
        }
    }

    fn source_rows(&self, rows: Range<usize>) -> &'a [u8] {
        &self.source[rows.start * self.source_stride..rows.end * self.source_stride]
    }
}

/// The fewest of 1, 2, 4 or 8 bits that hold `highest`.
pub(super) fn bits_for(highest: usize) -> usize {
    [1, 2, 4].into_iter().find(|bits| highest < 1 << bits).unwrap_or(8)
}

fn swap_bytes<const N: usize>(source: &[u8], target: &mut [u8]) {
    for (from, to) in source.as_chunks::<N>().0.iter().zip(target.as_chunks_mut::<N>().0) {
        *to = std::array::from_fn(|byte| from[N - 1 - byte]);
    }
}

fn pack<const PER_BYTE: usize>(indices: &[u8], codes: &[u8; 256], packed: &mut [u8]) {
    let byte_of = |group: &[u8]| {
        let shifted = |(place, &index)| codes[usize::from(index)] << (8 - 8 / PER_BYTE * place);
        (1..).zip(group).map(shifted).fold(0, |byte, code: u8| byte | code)
    };
    let (groups, rest) = indices.as_chunks::<PER_BYTE>();
    packed.iter_mut().zip(groups).for_each(|(byte, group)| *byte = byte_of(group));
    if !rest.is_empty() {
        packed[groups.len()] = byte_of(rest);
    }
}
