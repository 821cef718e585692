//! The fax codes for bilevel pixels: ITU-T T.6 (Group 4) and one-dimensional T.4 (Group 3).
//!
//! A row's code depends only on its own pixels and those above, so bands are coded side by side and their bits joined.

use std::ops::Range;
use std::sync::LazyLock;

use fax::maps::{self, Mode};
use tonepress_core::{Bitmap, Job, Result};

use super::rows::Rows;

const BAND_LEN: usize = 1 << 16;
/// Runs shorter than this take a single code.
const SHORT_RUN: usize = 64;
const LONGEST_MAKEUP: usize = 2560;
const PASS: Code = Code { bits: 0b0001, len: 4 };
const HORIZONTAL: Code = Code { bits: 0b001, len: 3 };
const END_OF_LINE: Code = Code { bits: 1, len: 12 };
/// As many passes as fit in one write with any code for short runs.
const PASSES_AT_ONCE: usize = 8;

/// The whole bitmap in Group 4, with its end mark.
pub(super) fn encode_g4(bitmap: &Bitmap, job: &Job) -> Result<Vec<u8>> {
    let code_band = |band: Range<usize>| {
        job.vectorized(
            #[inline(always)]
            || {
                let width = bitmap.size().width();
                let (mut above, mut row) = (Edges::new(width), Edges::new(width));
                if let Some(y) = band.start.checked_sub(1) {
                    above.read(bitmap.row(y));
                }
                let mut stream = BitStream::default();
                for y in band {
                    row.read(bitmap.row(y));
                    code_against(&row, &above, stream.sink(row.count + above.count, width));
                    std::mem::swap(&mut row, &mut above);
                }
                stream
            },
        )
    };
    encode(bitmap, END_OF_LINE.then(END_OF_LINE), job, &code_band)
}

/// The whole bitmap in Group 3: each row is an end-of-line code and its runs.
pub(super) fn encode_g3(bitmap: &Bitmap, job: &Job) -> Result<Vec<u8>> {
    encode(bitmap, Code::default(), job, &|band| {
        let mut row = Edges::new(bitmap.size().width());
        let mut stream = BitStream::default();
        for y in band {
            row.read(bitmap.row(y));
            let mut sink = stream.sink(row.count, row.width);
            sink.put(END_OF_LINE);
            let mut start = 0;
            for (index, &end) in row.positions[..=row.count].iter().enumerate() {
                sink.put_run((end - start) as usize, &CODES.runs[index % 2]);
                start = end;
            }
        }
        stream
    })
}

fn encode(
    bitmap: &Bitmap,
    end_mark: Code,
    job: &Job,
    code_band: &(dyn Fn(Range<usize>) -> BitStream + Sync),
) -> Result<Vec<u8>> {
    let rows = Rows::of_bitmap(bitmap);
    // Two rows' edges and the room for a row's code, which matter only if the image is one huge row or a few.
    job.reserve(16 * rows.width)?;
    let bands = rows.encode_bands(rows.band_rows(BAND_LEN), job, &|band| {
        let mut stream = code_band(band);
        stream.bytes.truncate(stream.end.position);
        stream.bytes.shrink_to_fit();
        Ok(stream)
    })?;
    let len = bands.iter().map(|band| band.bytes.len() + 1).sum::<usize>() + 16;
    let mut whole = BitStream { bytes: job.buffer(len)?, end: Cursor::default() };
    let mut sink = whole.sink(0, 0);
    bands.into_iter().for_each(|band| sink.put_stream(&band));
    sink.put(end_mark);
    drop(sink);
    whole.bytes.truncate(whole.end.position + usize::from(whole.end.pending_len > 0));
    Ok(whole.bytes)
}

/// Codes a row against the one above, with the standard's names for the edges: `a1` is the next in the row and `a0`
/// the one before; `b1` is the next above that turns the same way.
///
/// In dithered rows the mode is unpredictable, and a wrong guess costs more than working out all three. Edges are
/// counted above rather than searched for, so that no edge has to wait for the one before.
#[inline(always)]
fn code_against(row: &Edges, above: &Edges, mut sink: BitSink) {
    let codes = &*CODES;
    let (mut a0, mut first_after_a0, mut is_coded) = (0, 0, false);
    for (index, pair) in row.positions[..row.count + 2].windows(2).enumerate() {
        let (a1, a2) = (pair[0] as usize, pair[1] as usize);
        let (before_a1, up_to_a1) = above.count_before_and_up_to(a1);
        let first_b1 = first_after_a0 + ((first_after_a0 ^ index) & 1);
        // Each pair of edges above that ends before `a1` is passed.
        let passes = before_a1.saturating_sub(first_b1) / 2;
        let b1_index = first_b1 + 2 * passes;
        let b1 = above.positions[b1_index] as usize;
        let last_b2 = above.positions[b1_index.saturating_sub(1)] as usize;
        let start = std::hint::select_unpredictable(passes > 0, last_b2, a0);

        let offset = (a1 + 3).wrapping_sub(b1);
        let is_vertical = offset < 7;
        let (first_run, second_run) = (a1 - start, a2 - a1);
        let (first_codes, second_codes) = (&codes.runs[index & 1], &codes.runs[!index & 1]);
        let has_long_run = !is_vertical & ((first_run | second_run) >= SHORT_RUN);
        if !is_coded & (has_long_run | (passes > PASSES_AT_ONCE)) {
            (0..passes).for_each(|_| sink.put(PASS));
            if is_vertical {
                sink.put(codes.vertical[offset]);
            } else {
                sink.put(HORIZONTAL);
                sink.put_run(first_run, first_codes);
                sink.put_run(second_run, second_codes);
            }
        } else {
            let horizontal = HORIZONTAL
                .then(first_codes.short[first_run % SHORT_RUN])
                .then(second_codes.short[second_run % SHORT_RUN]);
            let mode = Code::select(is_vertical, codes.vertical[offset % 8], horizontal);
            let code = codes.passes[passes % 16].then(mode);
            sink.put(Code::select(is_coded, Code::default(), code));
        }
        // The horizontal mode covers the next edge too.
        is_coded = !is_coded & !is_vertical;
        (a0, first_after_a0) = (a1, up_to_a1);
    }
}

/// Where a row changes color, starting from white.
struct Edges {
    width: usize,
    count: usize,
    /// The pixels that differ from the one to their left, and then the width, repeated.
    positions: Vec<u32>,
    /// For each 64 pixels: a bit for each edge, the leftmost lowest, and the number of edges before them.
    words: Vec<(u64, u32)>,
}

impl Edges {
    /// Those of a white row.
    fn new(width: usize) -> Self {
        let positions = vec![width as u32; width + 16];
        Self { width, count: 0, positions, words: vec![(0, 0); width / 64 + 1] }
    }

    #[inline(always)]
    fn read(&mut self, row: &[u8]) {
        let (whole, rest) = row.as_chunks::<8>();
        let mut last = [0; 8];
        last[..rest.len()].copy_from_slice(rest);
        let (mut count, mut left_pixel) = (0, 1);
        for (index, word) in self.words.iter_mut().enumerate() {
            let pixels = u64::from_be_bytes(*whole.get(index).unwrap_or(&last)).reverse_bits();
            let mut edges = pixels ^ (pixels << 1 | left_pixel);
            left_pixel = pixels >> 63;
            if index == self.width / 64 {
                edges &= (1 << (self.width % 64)) - 1;
            }
            *word = (edges, count as u32);
            let end = count + edges.count_ones() as usize;
            // Eight at a time, since the exact number is unpredictable. Any surplus is overwritten.
            while count < end {
                for position in &mut self.positions[count..count + 8] {
                    *position = index as u32 * 64 + edges.trailing_zeros();
                    edges &= edges.wrapping_sub(1);
                }
                count += 8;
            }
            count = end;
        }
        self.positions[count..count + 4].fill(self.width as u32);
        self.count = count;
    }

    #[inline(always)]
    fn count_before_and_up_to(&self, x: usize) -> (usize, usize) {
        let (edges, earlier) = self.words[x / 64];
        let shifted = edges << (63 - x % 64);
        let up_to = (earlier + shifted.count_ones()) as usize;
        (up_to - (shifted >> 63) as usize, up_to)
    }
}

/// Up to 56 bits, sent from the highest.
#[derive(Clone, Copy, Default)]
struct Code {
    bits: u64,
    len: u32,
}

impl Code {
    #[inline(always)]
    fn then(self, next: Self) -> Self {
        Self { bits: self.bits << next.len | next.bits, len: self.len + next.len }
    }

    #[inline(always)]
    fn select(condition: bool, if_true: Self, if_false: Self) -> Self {
        Self {
            bits: std::hint::select_unpredictable(condition, if_true.bits, if_false.bits),
            len: std::hint::select_unpredictable(condition, if_true.len, if_false.len),
        }
    }
}

/// The standard's codes, in tables sized so that a masked index needs no check.
struct Codes {
    /// For white and for black.
    runs: [RunCodes; 2],
    /// For `a1` from three left of `b1` to three right.
    vertical: [Code; 8],
    passes: [Code; 16],
}

struct RunCodes {
    short: [Code; SHORT_RUN],
    /// For each multiple of [`SHORT_RUN`].
    makeup: [Code; LONGEST_MAKEUP / SHORT_RUN + 1],
}

static CODES: LazyLock<Codes> = LazyLock::new(|| {
    let code = |bits: Option<fax::Bits>| {
        bits.map_or(Code::default(), |bits| Code { bits: bits.data.into(), len: bits.len.into() })
    };
    let runs = [maps::white::encode, maps::black::encode].map(|encode| RunCodes {
        short: std::array::from_fn(|run| code(encode(run as u16))),
        makeup: std::array::from_fn(|index| code(encode((index * SHORT_RUN) as u16))),
    });
    let vertical = |offset| code(maps::mode::encode(Mode::Vertical(offset as i8 - 3)));
    let passes = |count: usize| (0..count).fold(Code::default(), |code, _| code.then(PASS));
    Codes { runs, vertical: std::array::from_fn(vertical), passes: std::array::from_fn(passes) }
});

#[derive(Default)]
struct BitStream {
    bytes: Vec<u8>,
    end: Cursor,
}

/// A place in a stream: the whole bytes before it, and up to seven more bits in the low end of `pending`.
#[derive(Clone, Copy, Default)]
struct Cursor {
    position: usize,
    pending: u64,
    pending_len: u32,
}

impl BitStream {
    /// Makes room for the code of a row of `width` pixels that involves so many `edges`.
    #[inline(always)]
    fn sink(&mut self, edges: usize, width: usize) -> BitSink<'_> {
        let needed = self.end.position + 4 * edges + width / 512 + 16;
        if self.bytes.len() < needed {
            self.bytes.resize(needed.max(2 * self.bytes.len()), 0);
        }
        BitSink { bytes: &mut self.bytes, cursor: self.end, end: &mut self.end }
    }
}

/// Appends to a [`BitStream`], with a copy of its cursor that can stay in registers.
struct BitSink<'a> {
    bytes: &'a mut [u8],
    cursor: Cursor,
    end: &'a mut Cursor,
}

impl BitSink<'_> {
    #[inline(always)]
    fn put(&mut self, code: Code) {
        let Cursor { position, pending, pending_len } = self.cursor;
        let (pending, len) = (pending << code.len | code.bits, pending_len + code.len);
        // With no bits at all this writes stale ones, which lie past the end.
        let aligned = pending.wrapping_shl(len.wrapping_neg());
        self.bytes[position..position + 8].copy_from_slice(&aligned.to_be_bytes());
        self.cursor =
            Cursor { position: position + len as usize / 8, pending, pending_len: len % 8 };
    }

    #[inline(always)]
    fn put_run(&mut self, mut run: usize, codes: &RunCodes) {
        while run >= SHORT_RUN {
            let steps = run.min(LONGEST_MAKEUP) / SHORT_RUN;
            self.put(codes.makeup[steps]);
            run -= steps * SHORT_RUN;
        }
        self.put(codes.short[run]);
    }

    fn put_stream(&mut self, stream: &BitStream) {
        let (groups, rest) = stream.bytes[..stream.end.position].as_chunks::<7>();
        for &[a, b, c, d, e, f, g] in groups {
            self.put(Code { bits: u64::from_be_bytes([0, a, b, c, d, e, f, g]), len: 56 });
        }
        rest.iter().for_each(|&byte| self.put(Code { bits: byte.into(), len: 8 }));
        let Cursor { pending, pending_len: len, .. } = stream.end;
        self.put(Code { bits: pending & ((1 << len) - 1), len });
    }
}

impl Drop for BitSink<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.end = self.cursor;
    }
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
        let pixels =
            (0..size.area()).map(|at| bitmap.is_white(at % size.width(), at / size.width()));
        pixels.eq(decoded_by_the_fax_crate(&encode_g4(bitmap, &Job::new()).unwrap(), size))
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
        let code = encode_g3(&bitmap_of_runs(8, 1, &[2, 3, 3]), &Job::new()).unwrap();
        assert_eq!(code, [0b0000_0000, 0b0001_0111, 0b1010_0000]);
    }
}
