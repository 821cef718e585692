//! Group 4's choice of a mode for each edge of a row.
//!
//! The names are the standard's: coding has reached `a0`; `a1` and `a2` are the row's next edges; `b1` is the next
//! edge above that turns the same way as `a1`, and `b2` the one after it.
//!
//! What comes next depends only on the pixels from `a0` on, so there are three ways to find it, each tried if the one
//! before can't see far enough: a table for a byte of each row, bit operations on a word, and a search.

use std::sync::LazyLock;

use super::bits::{BitSink, CODES, Code, Codes};

const PASS: Code = Code { bits: 0b0001, len: 4 };
const HORIZONTAL: Code = Code { bits: 0b001, len: 3 };
/// How far `a1` may be from `b1` in the vertical mode.
const REACH: usize = 3;
/// The pixels that a word holds wherever in a byte they start.
const WINDOW: usize = 56;

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    /// The row, and perhaps more, so that a word can be loaded near its end.
    bytes: &'a [u8],
    width: usize,
}

impl<'a> Row<'a> {
    pub fn new(bytes: &'a [u8], width: usize) -> Self {
        Self { bytes, width }
    }

    /// The pixels from `x` on, the first in the highest bit. Those past the width are meaningless.
    #[inline(always)]
    fn window(self, x: usize) -> u64 {
        let word = match self.bytes[x / 8..].first_chunk() {
            Some(&bytes) => u64::from_be_bytes(bytes),
            None => padded_word(&self.bytes[x / 8..]),
        };
        word << (x % 8)
    }

    /// The first pixel from `start` on that has the other color, or `limit` if that comes sooner.
    #[inline(always)]
    pub fn run_end(self, start: usize, is_white: bool, limit: usize) -> usize {
        let mut x = start;
        while x < limit {
            let run = (self.window(x) ^ filled(is_white)).leading_zeros() as usize;
            if run < WINDOW {
                return limit.min(x + run);
            }
            x += WINDOW;
        }
        limit
    }
}

#[cold]
fn padded_word(bytes: &[u8]) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0)))
}

#[inline(always)]
fn filled(is_white: bool) -> u64 {
    u64::from(is_white).wrapping_neg()
}

#[inline(always)]
pub(super) fn code_row(row: Row, above: Row, mut sink: BitSink) {
    let (codes, table) = (&*CODES, &**BYTE_STEPS);
    let mut a0 = search(row, above, None, codes, &mut sink);
    while a0 < row.width {
        if row.width - a0 >= WINDOW && code_by_table(row, above, &mut a0, table, &mut sink) {
            continue;
        }
        match step_in_window(row.window(a0), above.window(a0), WINDOW.min(row.width - a0), codes) {
            Some(step) => {
                sink.put(step.code);
                a0 += step.advance;
            }
            None => a0 = search(row, above, Some(a0), codes, &mut sink),
        }
    }
}

/// Takes the steps that one word of each row is sure to hold, and says whether the table had them all.
#[inline(always)]
fn code_by_table(row: Row, above: Row, a0: &mut usize, table: &[PackedStep; 1 << 16], sink: &mut BitSink) -> bool {
    let (mut pixels, mut pixels_above) = (row.window(*a0), above.window(*a0));
    for _ in 0..WINDOW / 8 {
        let entry = table[(pixels >> 56 << 8 | pixels_above >> 56) as usize];
        if entry.0 == 0 {
            return false;
        }
        let Step { code, advance } = entry.unpack();
        sink.put(code);
        (pixels, pixels_above, *a0) = (pixels << advance, pixels_above << advance, *a0 + advance);
    }
    true
}

/// Codes as far as `a1` or `a2`, and gives the new `a0`. `None` is the imaginary white pixel before the row.
#[inline(always)]
fn search(row: Row, above: Row, a0: Option<usize>, codes: &Codes, sink: &mut BitSink) -> usize {
    let is_white = a0.is_none_or(|x| row.window(x) >> 63 == 1);
    let mut start = a0.unwrap_or(0);
    let a1 = row.run_end(start, is_white, row.width);
    let horizon = row.width.min(a1 + REACH + 1);
    let mut b0 = if a0.is_some() { above.run_end(start, !is_white, horizon) } else { 0 };
    let b1 = loop {
        let b1 = above.run_end(b0, is_white, horizon);
        let b2 = above.run_end(b1, !is_white, a1);
        if b2 == a1 {
            break b1;
        }
        sink.put(PASS);
        (start, b0) = (b2, b2);
    };
    if a1.abs_diff(b1) <= REACH {
        sink.put(codes.vertical[a1 + REACH - b1]);
        return a1;
    }
    let a2 = row.run_end(a1, !is_white, row.width);
    sink.put(HORIZONTAL);
    sink.put_run(a1 - start, codes.runs(is_white));
    sink.put_run(a2 - a1, codes.runs(!is_white));
    a2
}

/// One or more codes, and how far they move `a0`.
#[derive(Clone, Copy, Default)]
struct Step {
    code: Code,
    advance: usize,
}

/// The next code, if the first `known` pixels of each row settle it.
#[inline(always)]
fn step_in_window(pixels: u64, above: u64, known: usize, codes: &Codes) -> Option<Step> {
    let is_white = pixels >> 63 == 1;
    // From here on, a one is a pixel that differs from the one at `a0`.
    let (pixels, above) = (pixels ^ filled(is_white), above ^ filled(is_white));
    let horizon = 1 << 63 >> known;
    let first = |edges: u64| (edges | horizon).leading_zeros() as usize;
    let after_first = u64::MAX >> 1;
    let (a1, b1) = (first(pixels), first(above & !(above >> 1) & after_first));
    let b2 = first(!above & (after_first >> b1));
    if b2 < a1 {
        return Some(Step { code: PASS, advance: b2 });
    }
    if a1.abs_diff(b1) <= REACH {
        let code = codes.vertical[a1 + REACH - b1];
        return if a1.max(b1) < known { Some(Step { code, advance: a1 }) } else { None };
    }
    let a2 = first(!pixels & (after_first >> a1));
    let runs = codes.runs(is_white).short[a1].then(codes.runs(!is_white).short[a2 - a1]);
    if a2 < known { Some(Step { code: HORIZONTAL.then(runs), advance: a2 }) } else { None }
}

/// A [`Step`] in 32 bits, so that the table stays in cache. Zero is no step.
#[derive(Clone, Copy)]
struct PackedStep(u32);

impl PackedStep {
    const LONGEST_CODE: u32 = 24;

    fn new(Step { code, advance }: Step) -> Self {
        Self((code.bits as u32) << 8 | code.len << 3 | advance as u32)
    }

    #[inline(always)]
    fn unpack(self) -> Step {
        let code = Code { bits: (self.0 >> 8).into(), len: (self.0 >> 3) % 32 };
        Step { code, advance: self.0 as usize % 8 }
    }
}

/// For eight pixels and the eight above them, all the codes that they settle.
///
/// In dithered rows the modes are unpredictable, and a wrong guess at one costs more than this whole lookup.
static BYTE_STEPS: LazyLock<Box<[PackedStep; 1 << 16]>> = LazyLock::new(|| {
    let mut table = Box::new([PackedStep(0); 1 << 16]);
    for (entry, index) in table.iter_mut().zip(0u64..) {
        let (pixels, above) = (index >> 8 << 56, index << 56);
        let mut all = Step::default();
        while let Some(next) = step_in_window(pixels << all.advance, above << all.advance, 8 - all.advance, &CODES)
            && all.code.len + next.code.len <= PackedStep::LONGEST_CODE
        {
            all = Step { code: all.code.then(next.code), advance: all.advance + next.advance };
        }
        *entry = PackedStep::new(all);
    }
    table
});
