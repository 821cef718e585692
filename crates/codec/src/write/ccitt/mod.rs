//! The fax codes for bilevel pixels: ITU-T T.6 (Group 4) and one-dimensional T.4 (Group 3).
//!
//! A row's code depends only on its own pixels and those above, so strips are coded side by side and their bits joined.

mod bits;
mod modes;

use bits::{BitStream, CODES, Code};
use modes::Row;
use tonepress_core::{Job, Result};

use super::rows::Rows;
use super::strips::{Strip, StripCutter};
use super::{Compression, FileBytes};

const STRIP_LEN: usize = 1 << 15;
const END_OF_LINE: Code = Code { bits: 1, len: 12 };

/// The code of one page, from rows in which 1 is white.
pub(super) struct FaxEncoder {
    is_g3: bool,
    cutter: StripCutter,
    /// Between bands, the bits that don't fill a byte.
    joined: BitStream,
}

impl FaxEncoder {
    /// For a page of `height` rows like `rows`, in G3 or G4.
    pub fn new(rows: &Rows, height: usize, compression: Compression) -> Self {
        let cutter = StripCutter::new(rows, height, rows.strip_rows(STRIP_LEN), 0xff);
        Self { is_g3: compression == Compression::G3, cutter, joined: BitStream::default() }
    }

    /// Takes the next band, and appends the code that is ready. G4 has an end mark after the last.
    pub fn encode(&mut self, rows: &Rows, file: &mut FileBytes, job: &Job) -> Result<()> {
        let (width, code) = (rows.width, if self.is_g3 { code_g3 } else { code_g4 });
        job.reserve(most_row_bytes(width))?;
        let strips = self.cutter.encode(rows, job, &|strip| {
            let mut stream = BitStream::with_capacity(strip.bytes().len() + most_row_bytes(width));
            code(strip, width, &mut stream, job);
            Ok(stream)
        })?;
        for strip in strips {
            self.joined.append(&strip);
            self.joined.move_bytes_to(file, job)?;
        }
        if self.cutter.is_done() {
            self.joined.end_with(if self.is_g3 { Code::default() } else { END_OF_LINE.then(END_OF_LINE) });
        }
        self.joined.move_bytes_to(file, job)
    }
}

fn code_g4(strip: Strip, width: usize, stream: &mut BitStream, job: &Job) {
    for y in 0..strip.height() {
        let [above, row] = [y, y + 1].map(|y| Row::new(&strip.with_row_above[y * strip.stride..], width));
        job.vectorized(
            #[inline(always)]
            || modes::code_row(row, above, stream.sink(most_row_bytes(width))),
        );
    }
}

/// Each row is an end-of-line code and its runs.
fn code_g3(strip: Strip, width: usize, stream: &mut BitStream, _: &Job) {
    for y in 0..strip.height() {
        let (row, mut sink) = (Row::new(&strip.bytes()[y * strip.stride..], width), stream.sink(most_row_bytes(width)));
        sink.put(END_OF_LINE);
        let (mut start, mut is_white) = (0, true);
        while start < width {
            let end = row.run_end(start, is_white, width);
            sink.put_run(end - start, CODES.runs(is_white));
            (start, is_white) = (end, !is_white);
        }
    }
}

/// No mode takes more than seven bits for each pixel that it advances.
fn most_row_bytes(width: usize) -> usize {
    width + 8
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use tonepress_core::{Bitmap, Size};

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

    fn encoded(bitmap: &Bitmap, compression: Compression) -> Vec<u8> {
        let (rows, mut file) = (Rows::of_bitmap(bitmap), FileBytes::default());
        FaxEncoder::new(&rows, rows.height, compression).encode(&rows, &mut file, &Job::new()).unwrap();
        file.into_vec()
    }

    fn survives_g4(bitmap: &Bitmap) -> bool {
        let size = bitmap.size();
        let pixels = (0..size.area()).map(|at| bitmap.is_white(at % size.width(), at / size.width()));
        let code = encoded(bitmap, Compression::G4);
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
    fn strips_join_into_one_stream() {
        assert!(survives_g4(&bitmap_of_runs(2001, 4 * STRIP_LEN / 251, &[3, 1, 70, 2, 1, 9, 5])));
    }

    #[test]
    fn g3_is_the_runs_of_each_row() {
        // End of line 000000000001, white 2 0111, black 3 10, white 3 1000.
        let code = encoded(&bitmap_of_runs(8, 1, &[2, 3, 3]), Compression::G3);
        assert_eq!(code, [0b0000_0000, 0b0001_0111, 0b1010_0000]);
    }
}
