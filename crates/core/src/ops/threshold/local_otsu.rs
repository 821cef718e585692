//! Otsu's threshold of the window around each pixel.
//!
//! The window's histogram slides by whole column histograms (Perreault and Hébert, 2007), so its size costs nothing.
//! The best threshold always lies midway between the means of its two classes, and that midpoint only rises with the
//! threshold. Totals over 16 cells of 16 levels therefore show which few cells can hold it, and most pixels lie
//! clear of those and need no search.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, i32x16};
use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::binarize::Binarize;
use super::local::by_bands;
use super::otsu::{self, Class};
use crate::engine::border::Border;
use crate::engine::histogram::Histogram;
use crate::operation::Operation;
use crate::{AnyRaster, Bitmap, DecodeHint, Header, Image, Job, Result};

const CELLS: usize = 16;
const CELL_LEVELS: usize = 256 / CELLS;
const CELL_ENDS: [i32; CELLS] = [16, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256];

/// Thresholds each pixel at Otsu's level for the window around it.
///
/// Tones are read at 8 bits. The edge of the image is mirrored outward.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct LocalOtsu {
    /// The side of the square around each pixel.
    #[default = 51]
    #[schema(minimum = 3, maximum = 2001, format = "odd")]
    window: usize,
    /// A window whose two classes have means closer than this is blank: white, unless it has no more than a third
    /// of the whole image's lightness.
    #[default = 20.0]
    #[schema(minimum = 0, maximum = 255)]
    min_contrast: f32,
    #[serde(flatten)]
    binarize: Binarize,
}

impl Operation for LocalOtsu {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.binarize.decode_hint()
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.binarize.run(image, job, &mut |plane| self.split(plane, job))
    }
}

impl LocalOtsu {
    fn split(&self, plane: AnyRaster, job: &Job) -> Result<Bitmap> {
        let plane = plane.into_depth::<u8>(job)?;
        let solid = Histogram::of_bytes(&plane, 0, job)?.total().mean() / 3.0;
        let side = self.window;
        by_bands(&plane, side, Border::Mirror, size_of::<Counts<u16>>(), job, &|band, rows| {
            let mut columns = vec![Counts::<u16>::empty(); band.stride];
            rows.decide(&mut |y, is_white| {
                let top = y - band.rows.start;
                dispatch!(job.vector_level(), simd => simd.vectorize(
                    #[inline(always)]
                    || {
                        for entering in if top == 0 { 0 } else { top + side - 1 }..top + side {
                            count_row(simd, &mut columns, band.padded_row(entering), 1);
                        }
                        self.decide_row(simd, &columns, band.image_row(y), solid, is_white);
                        count_row(simd, &mut columns, band.padded_row(top), -1);
                    },
                ));
            })
        })
    }

    #[inline(always)]
    fn decide_row<S: Simd>(&self, simd: S, columns: &[Counts<u16>], tones: &[u8], solid: f64, is_white: &mut [bool]) {
        let (mut window, nothing) = (Counts::<u32>::empty(), &Counts::empty());
        for column in &columns[..self.window - 1] {
            window.slide(simd, column, nothing);
        }
        for (x, (flag, &tone)) in is_white.iter_mut().zip(tones).enumerate() {
            let leaving = if x == 0 { nothing } else { &columns[x - 1] };
            window.slide(simd, &columns[x + self.window - 1], leaving);
            *flag = window.is_white(simd, tone, self.min_contrast, solid);
        }
    }
}

/// The histogram of a column or a window.
#[derive(Clone)]
#[repr(C, align(64))]
struct Counts<T> {
    levels: [T; 256],
    /// The number and the sum of the tones up to the end of each cell.
    counts: [i32; CELLS],
    sums: [i32; CELLS],
}

impl<T: Default + Copy> Counts<T> {
    fn empty() -> Self {
        Self { levels: [T::default(); 256], counts: [0; CELLS], sums: [0; CELLS] }
    }
}

/// Adds a row of tones to the columns, or with a `change` of -1 takes it out.
#[inline(always)]
fn count_row<S: Simd>(simd: S, columns: &mut [Counts<u16>], tones: &[u8], change: i16) {
    let zero = i32x16::splat(simd, 0);
    for (column, &tone) in columns.iter_mut().zip(tones) {
        let level = &mut column.levels[usize::from(tone)];
        *level = level.wrapping_add_signed(change);
        let holds_tone = (zero + i32::from(tone)).simd_lt(i32x16::from_slice(simd, &CELL_ENDS));
        add(simd, &mut column.counts, holds_tone.select(zero + i32::from(change), zero));
        add(simd, &mut column.sums, holds_tone.select(zero + i32::from(change) * i32::from(tone), zero));
    }
}

#[inline(always)]
fn add<S: Simd>(simd: S, totals: &mut [i32; CELLS], change: i32x16<S>) {
    (i32x16::from_slice(simd, totals) + change).store_slice(totals);
}

impl Counts<u32> {
    #[inline(always)]
    fn slide<S: Simd>(&mut self, simd: S, entering: &Counts<u16>, leaving: &Counts<u16>) {
        for level in 0..256 {
            let change = entering.levels[level].wrapping_sub(leaving.levels[level]).cast_signed();
            self.levels[level] = self.levels[level].wrapping_add_signed(change.into());
        }
        add(
            simd,
            &mut self.counts,
            i32x16::from_slice(simd, &entering.counts) - i32x16::from_slice(simd, &leaving.counts),
        );
        add(simd, &mut self.sums, i32x16::from_slice(simd, &entering.sums) - i32x16::from_slice(simd, &leaving.sums));
    }

    /// The pixels in the first `cells`.
    #[inline(always)]
    fn class(&self, cells: usize) -> Class {
        let of = |cell: usize| Class { count: self.counts[cell].into(), sum: self.sums[cell].into() };
        cells.checked_sub(1).map_or_else(Class::default, of)
    }

    /// A window without contrast is black up to a mean of `solid`.
    #[inline(always)]
    fn is_white<S: Simd>(&self, simd: S, tone: u8, min_contrast: f32, solid: f64) -> bool {
        let (cells, least_contrast) = self.candidates(simd);
        let own_cell = usize::from(tone) / CELL_LEVELS;
        if least_contrast >= min_contrast && !cells.contains(&own_cell) {
            return own_cell >= cells.end;
        }
        let all = self.class(CELLS);
        let bins = (cells.start * CELL_LEVELS..cells.end * CELL_LEVELS).map(|level| {
            let count = f64::from(self.levels[level]);
            (level, Class { count, sum: count * level as f64 })
        });
        match otsu::best_split(bins, self.class(cells.start), all) {
            Some((threshold, dark)) if all.without(dark).mean() - dark.mean() >= min_contrast.into() => {
                usize::from(tone) > threshold
            }
            _ => all.mean() > solid,
        }
    }

    /// The cells that can hold the threshold, and a distance that the means of its classes are at least apart.
    #[inline(always)]
    fn candidates<S: Simd>(&self, simd: S) -> (Range<usize>, f32) {
        const ROUNDING: f32 = 0.01;
        const REACH: f32 = CELL_LEVELS as f32 + ROUNDING;
        let zero = i32x16::splat(simd, 0);
        let ends: f32x16<S> = i32x16::from_slice(simd, &CELL_ENDS).to_float();
        let (below, below_sum) = (i32x16::from_slice(simd, &self.counts), i32x16::from_slice(simd, &self.sums));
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use crate::engine::border::Border;
    use crate::engine::random::Random;
    use crate::testing::{apply, gray_from_fn, image, run, samples};
    use crate::{Job, Layout, Output};

    /// Tries every threshold, in whole numbers: the level and the distance between the means.
    fn search(window: &[u8]) -> Option<(u8, f64)> {
        let splits = (0..=255u8).filter_map(|level| {
            let (dark, light): (Vec<i128>, Vec<_>) =
                window.iter().map(|&tone| i128::from(tone)).partition(|&tone| tone <= level.into());
            let pairs = (dark.len() * light.len()) as i128;
            let imbalance =
                light.iter().sum::<i128>() * dark.len() as i128 - dark.iter().sum::<i128>() * light.len() as i128;
            (pairs > 0).then_some((level, imbalance, pairs))
        });
        let best = splits.min_by(|a, b| (b.1 * b.1 * a.2).cmp(&(a.1 * a.1 * b.2)));
        best.map(|(level, imbalance, pairs)| (level, imbalance as f64 / pairs as f64))
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(24))]
        #[test]
        fn the_shortcuts_change_no_pixel(noise in prop::collection::vec(any::<u8>(), 48), floor: u8, shift in 0..8u8) {
            let tones: Vec<u8> = noise.iter().map(|tone| (tone >> shift).saturating_add(floor / 8 * shift)).collect();
            let mean = |tones: &[u8]| tones.iter().map(|&tone| f64::from(tone)).sum::<f64>() / tones.len() as f64;
            let decide = |index: usize| {
                let at = |cell: usize| {
                    let x = Border::Mirror.locate((index % 8 + cell % 5) as isize - 2, 8).unwrap();
                    tones[8 * Border::Mirror.locate((index / 8 + cell / 5) as isize - 2, 6).unwrap() + x]
                };
                let window: Vec<u8> = (0..25).map(at).collect();
                let split = search(&window).filter(|&(_, contrast)| contrast >= 7.77);
                255 * u8::from(split.map_or(mean(&window) > mean(&tones) / 3.0, |(level, _)| tones[index] > level))
            };
            let expected: Vec<u8> = (0..48).map(decide).collect();
            for job in Job::at_each_vector_level() {
                let parameters = json!({"window": 5, "min_contrast": 7.77});
                let result = run("threshold/local-otsu", parameters, image(8, Layout::GRAY, &tones), &job);
                let Output::Image(result) = result.unwrap() else { panic!("not an image") };
                prop_assert_eq!(&samples::<u8>(result), &expected);
            }
        }
    }

    #[test]
    fn noisy_paper_is_white_and_a_block_wider_than_the_window_is_black() {
        let mut random = Random::new(1, 0);
        let page = gray_from_fn(90, 20, |x, _| if x < 30 { 20 } else { 200 } + random.below(20) as u8);
        let expected = gray_from_fn(90, 20, |x, _| if x < 30 { 0 } else { 255 });
        assert_eq!(samples::<u8>(apply("threshold/local-otsu", json!({"window": 11}), page)), samples::<u8>(expected));
    }
}
