//! The fax codes for bilevel pixels: ITU-T T.6 (Group 4) and one-dimensional T.4 (Group 3).
//!
//! A row's code depends only on its own pixels and those above, so bands are coded side by side and their bits joined.

mod bits;
mod modes;

use std::ops::Range;

use bits::{BitStream, CODES, Code};
use modes::Row;
use tonepress_core::{Bitmap, Job, Result};

use super::rows::Rows;

/// The allocator sets aside megabytes for each size of larger buffer, which would add up to more than the code itself.
const BAND_LEN: usize = 1 << 13;
const END_OF_LINE: Code = Code { bits: 1, len: 12 };

/// Appends the whole bitmap in Group 4, with its end mark.
pub(super) fn encode_g4(bitmap: &Bitmap, file: &mut Vec<u8>, job: &Job) -> Result<()> {
    let width = bitmap.size().width();
    let white = vec![0xff; bitmap.stride()];
    encode(bitmap, END_OF_LINE.then(END_OF_LINE), file, job, &|band, stream| {
        for y in band {
            let above = y.checked_sub(1).map_or(Row::new(&white, width), |y| Row::of(bitmap, y));
            job.vectorized(
                #[inline(always)]
                || modes::code_row(Row::of(bitmap, y), above, stream.sink(most_row_bytes(width))),
            );
        }
    })
}

/// Appends the whole bitmap in Group 3: each row is an end-of-line code and its runs.
pub(super) fn encode_g3(bitmap: &Bitmap, file: &mut Vec<u8>, job: &Job) -> Result<()> {
    let width = bitmap.size().width();
    encode(bitmap, Code::default(), file, job, &|band, stream| {
        for row in band.map(|y| Row::of(bitmap, y)) {
            let mut sink = stream.sink(most_row_bytes(width));
            sink.put(END_OF_LINE);
            let (mut start, mut is_white) = (0, true);
            while start < width {
                let end = row.run_end(start, is_white, width);
                sink.put_run(end - start, CODES.runs(is_white));
                (start, is_white) = (end, !is_white);
            }
        }
    })
}

/// No mode takes more than seven bits for each pixel that it advances.
fn most_row_bytes(width: usize) -> usize {
    width + 8
}

fn encode(
    bitmap: &Bitmap,
    end_mark: Code,
    file: &mut Vec<u8>,
    job: &Job,
    code_band: &(dyn Fn(Range<usize>, &mut BitStream) + Sync),
) -> Result<()> {
    let rows = Rows::of_bitmap(bitmap);
    job.reserve(most_row_bytes(rows.width))?;
    let bands = rows.encode_bands(rows.band_rows(BAND_LEN), job, &|band| {
        let mut stream = BitStream::default();
        code_band(band, &mut stream);
        stream.shrink_to_fit();
        Ok(stream)
    })?;
    BitStream::join(bands, end_mark, file, job)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use tonepress_core::Size;

    use super::*;

    /// Alternating runs, wrapped into rows.
    fn bitmap_of_runs(width: usize, height: usize, runs: &[usize]) -> Bitmap {
        let colors = runs.iter().cycle().zip([true, false].into_iter().cycle());
        let mut pixels = colors.flat_map(|(&run, is_white)| std::iter::repeat_n(is_white, run));
        let mut bytes = vec![0; width.div_ceil(8) * height];
        for row in bytes.chunks_mut(width.div_ceil(8)) {
            for (x, is_white) in (0..width).zip(&mut pixels) {
                row[x / 8] |= u8::from(is_white) << (7 - x % 8);
            }
        }
        Bitmap::new(Size::new(width, height).unwrap(), bytes).unwrap()
    }

    fn decoded_by_the_fax_crate(code: &[u8], size: Size) -> Vec<bool> {
        let (width, height) = (size.width() as u32, size.height() as u32);
        let mut pixels = Vec::new();
        fax::decoder::decode_g4(code.iter().copied(), width, Some(height), |edges| {
            pixels.extend(fax::decoder::pels(edges, width).map(|color| color == fax::Color::White));
        })
        .unwrap();
        pixels
    }

    fn survives_g4(bitmap: &Bitmap) -> bool {
        let size = bitmap.size();
        let pixels = (0..size.area()).map(|at| bitmap.is_white(at % size.width(), at / size.width()));
        let mut code = Vec::new();
        encode_g4(bitmap, &mut code, &Job::new()).unwrap();
        pixels.eq(decoded_by_the_fax_crate(&code, size))
    }

    proptest! {
        #[test]
        fn an_independent_decoder_reads_g4(
            width in prop_oneof![1..200usize, Just(64), Just(128), 2500..5300usize],
            height in 1..8usize,
            runs in vec(prop_oneof![8 => 1..4usize, 2 => 1..80usize, 1 => 1..6000usize], 1..90),
        ) {
            prop_assert!(survives_g4(&bitmap_of_runs(width, height, &runs)));
        }
    }

    #[test]
    fn bands_join_into_one_stream() {
        assert!(survives_g4(&bitmap_of_runs(2001, 4 * BAND_LEN / 251, &[3, 1, 70, 2, 1, 9, 5])));
    }

    #[test]
    fn g3_is_the_runs_of_each_row() {
        // End of line 000000000001, white 2 0111, black 3 10, white 3 1000.
        let mut code = Vec::new();
        encode_g3(&bitmap_of_runs(8, 1, &[2, 3, 3]), &mut code, &Job::new()).unwrap();
        assert_eq!(code, [0b0000_0000, 0b0001_0111, 0b1010_0000]);
    }
}
