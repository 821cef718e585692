//! The histogram of a sliding window, and the search in it.
//!
//! The histogram slides by whole column histograms (Perreault and Hébert, 2007), so its size costs nothing. The best
//! threshold always lies midway between the means of its two classes, and that midpoint only rises with the threshold.
//! Totals over 16 cells of 16 levels therefore show which few cells can hold it. Most pixels lie clear of those, and
//! only for the others are the levels of those cells brought up to date and searched.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, i32x16, u16x16};

use crate::engine::otsu::{Class, TIE};

const CELLS: usize = 16;
const CELL_LEVELS: usize = 256 / CELLS;
const CELL_ENDS: [i32; CELLS] = [16, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256];
const WITHIN_CELL: [i32; CELL_LEVELS] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// The number and the sum of the tones up to the end of each cell.
#[derive(Clone, Default)]
#[repr(align(64))]
struct Totals {
    counts: [i32; CELLS],
    sums: [i32; CELLS],
}

/// The histogram of each column of the rows under the window.
pub(super) struct Columns {
    totals: Vec<Totals>,
    /// The counts of the first cell's levels in all columns, then those of the next.
    levels: Vec<[u16; CELL_LEVELS]>,
}

impl Columns {
    pub const BYTES_EACH: usize = size_of::<Totals>() + 256 * size_of::<u16>();

    pub fn new(len: usize) -> Self {
        Self { totals: vec![Totals::default(); len], levels: vec![[0; CELL_LEVELS]; CELLS * len] }
    }

    /// Adds a row of tones, or with a `change` of -1 takes it out.
    #[inline(always)]
    pub fn count<S: Simd>(&mut self, simd: S, tones: &[u8], change: i16) {
        let (zero, len) = (i32x16::splat(simd, 0), self.totals.len());
        for (x, (Totals { counts, sums }, &tone)) in self.totals.iter_mut().zip(tones).enumerate() {
            let level = &mut self.levels[usize::from(tone) / CELL_LEVELS * len + x][usize::from(tone) % CELL_LEVELS];
            *level = level.wrapping_add_signed(change);
            let holds_tone = (zero + i32::from(tone)).simd_lt(i32x16::from_slice(simd, &CELL_ENDS));
            let change = holds_tone.select(zero + i32::from(change), zero);
            (i32x16::from_slice(simd, counts) + change).store_slice(counts);
            (i32x16::from_slice(simd, sums) + change * i32::from(tone)).store_slice(sums);
        }
    }
}

pub(super) struct Window<'a, S: Simd> {
    simd: S,
    columns: &'a Columns,
    width: usize,
    /// The column after the last that is in the window.
    end: usize,
    counts: i32x16<S>,
    sums: i32x16<S>,
    /// The counts of each cell's levels, and the window's `end` when they were last right.
    levels: [(i32x16<S>, usize); CELLS],
    /// For each level that was last searched, its dark class's count, sum and score.
    splits: [[[f64; CELL_LEVELS]; 3]; CELLS],
}

impl<'a, S: Simd> Window<'a, S> {
    /// One step before the window of a row's first pixel.
    #[inline(always)]
    pub fn before_first(simd: S, columns: &'a Columns, width: usize) -> Self {
        let (zero, splits) = (i32x16::splat(simd, 0), [[[0.0; CELL_LEVELS]; 3]; CELLS]);
        let mut window =
            Self { simd, columns, width, end: 0, counts: zero, sums: zero, levels: [(zero, 0); CELLS], splits };
        for _ in 1..width {
            window.advance();
        }
        window
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        let entering = &self.columns.totals[self.end];
        self.counts += i32x16::from_slice(self.simd, &entering.counts);
        self.sums += i32x16::from_slice(self.simd, &entering.sums);
        if let Some(x) = self.end.checked_sub(self.width) {
            self.counts -= i32x16::from_slice(self.simd, &self.columns.totals[x].counts);
            self.sums -= i32x16::from_slice(self.simd, &self.columns.totals[x].sums);
        }
        self.end += 1;
    }

    #[inline(always)]
    pub fn mean(&self) -> f64 {
        self.all().mean()
    }

    #[inline(always)]
    fn all(&self) -> Class {
        Class { count: self.counts[CELLS - 1].into(), sum: self.sums[CELLS - 1].into() }
    }

    /// Whether `tone` is above the threshold; `None` if the means of the classes are closer than `min_contrast`.
    #[inline(always)]
    pub fn is_light(&mut self, tone: u8, min_contrast: f32) -> Option<bool> {
        let (cells, least_contrast) = self.candidates();
        let own_cell = usize::from(tone) / CELL_LEVELS;
        let has_contrast = least_contrast >= min_contrast;
        if has_contrast && !cells.contains(&own_cell) {
            return Some(own_cell >= cells.end);
        }
        let (threshold, dark) = self.search(cells)?;
        (has_contrast || self.all().without(dark).mean() - dark.mean() >= min_contrast.into())
            .then_some(usize::from(tone) > threshold)
    }

    /// The lowest of the best thresholds in `cells`, with its dark class.
    #[inline(always)]
    fn search(&mut self, cells: Range<usize>) -> Option<(usize, Class)> {
        let (simd, all) = (self.simd, self.all());
        let mut best = f64x8::splat(simd, 0.0);
        for cell in cells.clone() {
            let levels = self.levels_of(cell);
            let tones = i32x16::from_slice(simd, &WITHIN_CELL) + (cell * CELL_LEVELS) as i32;
            let dark_counts = (-after_each(levels) + self.counts[cell]).to_array();
            let dark_sums = (-after_each(levels * tones) + self.sums[cell]).to_array();
            let [counts, sums, scores] = &mut self.splits[cell];
            for level in 0..CELL_LEVELS {
                (counts[level], sums[level]) = (dark_counts[level].into(), dark_sums[level].into());
                scores[level] = Class { count: counts[level], sum: sums[level] }.score(all);
            }
            best = best.max(f64x8::from_slice(simd, &scores[..8])).max(f64x8::from_slice(simd, &scores[8..]));
        }
        let to_beat = best.reduce_max() * TIE.recip();
        for cell in cells {
            let [counts, sums, scores] = &self.splits[cell];
            let winners = f64x8::from_slice(simd, &scores[..8]).simd_gt(to_beat).to_bitmask()
                | f64x8::from_slice(simd, &scores[8..]).simd_gt(to_beat).to_bitmask() << 8;
            if winners != 0 {
                let level = winners.trailing_zeros() as usize;
                return Some((cell * CELL_LEVELS + level, Class { count: counts[level], sum: sums[level] }));
            }
        }
        None
    }

    /// The counts of a cell's levels, updated lazily: slid from where they were last used, or summed if that is less work.
    #[inline(always)]
    fn levels_of(&mut self, cell: usize) -> i32x16<S> {
        let (simd, (mut levels, last_end)) = (self.simd, self.levels[cell]);
        let columns = &self.columns.levels[cell * self.columns.totals.len()..];
        if 2 * (self.end - last_end) > self.width {
            levels = i32x16::splat(simd, 0);
            for column in &columns[self.end - self.width..self.end] {
                levels += widened(simd, column);
            }
        } else {
            for entering in last_end..self.end {
                levels += widened(simd, &columns[entering]) - widened(simd, &columns[entering - self.width]);
            }
        }
        self.levels[cell] = (levels, self.end);
        levels
    }

    /// The cells that can hold the threshold, and a distance that the means of its classes are at least apart.
    #[inline(always)]
    fn candidates(&self) -> (Range<usize>, f32) {
        const ROUNDING: f32 = 0.01;
        const REACH: f32 = CELL_LEVELS as f32 + ROUNDING;
        let (simd, below, below_sum) = (self.simd, self.counts, self.sums);
        let zero = i32x16::splat(simd, 0);
        let ends: f32x16<S> = i32x16::from_slice(simd, &CELL_ENDS).to_float();
        let (above, above_sum) = (zero + self.counts[CELLS - 1] - below, zero + self.sums[CELLS - 1] - below_sum);
        // The means on either side of the end of each cell. An empty class has the nearest that its mean could be.
        let (has_dark, has_light) = (below.simd_gt(zero), above.simd_gt(zero));
        let dark = has_dark.select(below_sum.to_float::<f32x16<S>>() / below.to_float::<f32x16<S>>(), ends);
        let light = has_light.select(above_sum.to_float::<f32x16<S>>() / above.to_float::<f32x16<S>>(), ends);
        // The midpoint must have reached a cell by its end, and must not be past it at its start.
        let beyond = (dark + light) * 0.5 - ends;
        let may_end = (has_dark & beyond.simd_gt(-REACH)).to_bitmask();
        let may_start = (has_light & beyond.simd_lt(REACH)).to_bitmask();
        let mean = dark[CELLS - 1];
        let possible = may_end & (may_start << 1 | u64::from(mean / 2.0 < REACH));
        if possible == 0 {
            return (0..0, f32::NEG_INFINITY);
        }
        let (first, last) = (possible.trailing_zeros() as usize, possible.ilog2() as usize);
        let least_light = first.checked_sub(1).map_or(mean, |cell| light[cell]);
        (first..last + 1, least_light - dark[last] - ROUNDING)
    }
}

#[inline(always)]
fn widened<S: Simd>(simd: S, counts: &[u16; CELL_LEVELS]) -> i32x16<S> {
    let (low, high) = u16x16::from_slice(simd, counts).widen();
    low.combine(high).bitcast()
}

/// In each lane, the sum of the lanes after it.
#[inline(always)]
fn after_each<S: Simd>(lanes: i32x16<S>) -> i32x16<S> {
    let mut sums = lanes + lanes.shift_elements_left::<1>(0);
    sums += sums.shift_elements_left::<2>(0);
    sums += sums.shift_elements_left::<4>(0);
    sums + sums.shift_elements_left::<8>(0) - lanes
}
