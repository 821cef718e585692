//! Ordered dithering with a threshold array: each pixel is compared with a threshold that depends only on its place.
//!
//! So bands need nothing from each other, and one vector loop serves Bayer's matrix, blue noise and print screens.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, i32x16, u16x16};

use super::border::repeat_start;
use super::palette::Mixes;
use super::tones::{Scale, ToneRows, Tones};
use crate::{Job, Result};

const WHITE: f64 = u16::MAX as f64;
/// Pixels per band.
const BAND_LEN: usize = 1 << 17;
/// About the fewest pixels that are worth a call of their own.
const MIN_STRETCH: usize = 1024;

/// A threshold for every pixel of the plane.
pub(crate) trait Thresholds: Sync {
    /// Fills `row` with the tones that the pixels of row `y` must exceed.
    fn read(&self, y: usize, row: &mut [f32]);

    /// After how many pixels every row repeats, if it does.
    fn period(&self) -> Option<usize> {
        None
    }
}

/// A rectangle of thresholds that repeats.
pub(crate) struct Tile {
    width: usize,
    thresholds: Vec<f32>,
}

impl Tile {
    /// From rows of N ranks: the cell of rank I turns white above (I + 0.5) / N of the scale.
    pub fn from_ranks(width: usize, ranks: &[u32]) -> Self {
        let tone = |&rank: &u32| WHITE * (f64::from(rank) + 0.5) / ranks.len() as f64;
        Self { width, thresholds: ranks.iter().map(tone).map(rounded_down).collect() }
    }

    /// From rows of thresholds on the scale 0 to 255.
    pub fn from_levels(width: usize, levels: &[f64]) -> Self {
        let tone = |level: &f64| level * (WHITE / 255.0);
        Self { width, thresholds: levels.iter().map(tone).map(rounded_down).collect() }
    }
}

/// Rounding down keeps the outcome of every comparison with a whole tone.
fn rounded_down(tone: f64) -> f32 {
    let nearest = tone as f32;
    if f64::from(nearest) > tone { nearest.next_down() } else { nearest }
}

impl Thresholds for Tile {
    fn period(&self) -> Option<usize> {
        Some(self.width)
    }

    fn read(&self, y: usize, row: &mut [f32]) {
        let start = y % (self.thresholds.len() / self.width) * self.width;
        let len = self.width.min(row.len());
        row[..len].copy_from_slice(&self.thresholds[start..][..len]);
        repeat_start(row, len);
    }
}

/// Thresholds for a band whose first row is this row of the page.
pub(crate) struct FromRow<'a>(pub usize, pub &'a dyn Thresholds);

impl Thresholds for FromRow<'_> {
    fn read(&self, y: usize, row: &mut [f32]) {
        self.1.read(self.0 + y, row);
    }

    fn period(&self) -> Option<usize> {
        self.1.period()
    }
}

/// Fills `bits` with packed rows that are white where the tone is above the threshold.
pub(crate) fn black_and_white(
    tones: &dyn Tones<1>,
    thresholds: &dyn Thresholds,
    bits: &mut [u8],
    job: &Job,
) -> Result<()> {
    // Tones that are enlarged on the way cost a row or two more for each band.
    const FEWEST_ROWS: usize = 24;
    for_each_band(tones, thresholds, task_rows(tones.size().width()).max(FEWEST_ROWS), bits, job, &|| {
        Box::new(|[tones], thresholds, bits| {
            dispatch!(job.vector_level(), simd => pack(simd, tones, thresholds, bits));
        })
    })
}

#[inline(always)]
fn pack<S: Simd>(simd: S, tones: &[u16], thresholds: &[f32], bits: &mut [u8]) {
    let (groups, rest) = tones.as_chunks::<64>();
    let words = bits.as_chunks_mut::<8>().0;
    for ((tones, thresholds), word) in groups.iter().zip(thresholds.as_chunks::<64>().0).zip(words) {
        let mut is_white = 0;
        for start in [0, 16, 32, 48] {
            let (low, high) = u16x16::from_slice(simd, &tones[start..][..16]).widen();
            let tones: f32x16<S> = low.combine(high).bitcast::<i32x16<S>>().to_float();
            let thresholds = f32x16::from_slice(simd, &thresholds[start..][..16]);
            is_white |= tones.simd_gt(thresholds).to_bitmask() << start;
        }
        *word = is_white.reverse_bits().to_be_bytes();
    }
    let done = tones.len() - rest.len();
    pack_scalar(rest, &thresholds[done..], &mut bits[done / 8..]);
}

fn pack_scalar(tones: &[u16], thresholds: &[f32], bits: &mut [u8]) {
    for (x, (&tone, &threshold)) in tones.iter().zip(thresholds).enumerate() {
        bits[x / 8] |= u8::from(f32::from(tone) > threshold) << (7 - x % 8);
    }
}

/// Picks, for each channel, one of the two `levels` around its tone. A pixel's index has those of its levels as digits.
pub(crate) fn between_levels<const C: usize>(
    tones: &dyn Tones<C>,
    thresholds: &dyn Thresholds,
    levels: &Levels,
    indices: &mut [u8],
    job: &Job,
) -> Result<()> {
    let table = &levels.neighbors[..=usize::from(u16::MAX)];
    for_each_band(tones, thresholds, task_rows(tones.size().width()), indices, job, &|| {
        Box::new(|planes, thresholds, indices| {
            for tones in planes {
                for ((index, &tone), &threshold) in indices.iter_mut().zip(tones).zip(thresholds) {
                    let (neighbors, position) = &table[usize::from(tone)];
                    *index = *index * levels.count + neighbors[usize::from(*position > threshold)];
                }
            }
        })
    })
}

/// The levels of one channel, ready to be picked from.
pub(crate) struct Levels {
    count: u8,
    /// For each tone, the indices of the levels below and above it, and its place between them as a tone.
    neighbors: Vec<([u8; 2], f32)>,
}

impl Levels {
    pub fn new(levels: &[u8], scale: Scale) -> Self {
        Self { count: levels.len() as u8, neighbors: neighbors_by_tone(levels, scale) }
    }
}

fn neighbors_by_tone(levels: &[u8], scale: Scale) -> Vec<([u8; 2], f32)> {
    let mut steps: Vec<_> = levels.iter().map(|&level| scale.tone(level)).zip(0..=u8::MAX).collect();
    steps.sort_unstable();
    steps.dedup_by_key(|(tone, _)| *tone);
    let ((darkest, first), (_, last)) = (steps[0], steps[steps.len() - 1]);
    let mut table = vec![([first; 2], 0.0); darkest.into()];
    for &[(low, below), (high, above)] in steps.array_windows() {
        let position = |tone: u16| WHITE * f64::from(tone - low) / f64::from(high - low);
        table.push(([below; 2], 0.0));
        table.extend((low + 1..high).map(|tone| ([below, above], rounded_down(position(tone)))));
    }
    table.resize(1 << u16::BITS, ([last; 2], 0.0));
    table
}

/// The rows that one thread screens in one go.
pub(crate) fn task_rows(width: usize) -> usize {
    BAND_LEN.div_ceil(width)
}

/// Picks one of the colors whose mix has the pixel's color, each as often as it has a share in the mix.
///
/// A mix is solved from those found since the last multiple of [`task_rows`], so a band must start at one.
pub(crate) fn among_colors(
    tones: &dyn Tones<3>,
    thresholds: &dyn Thresholds,
    mixes: &Mixes,
    indices: &mut [u8],
    job: &Job,
) -> Result<()> {
    for_each_band(tones, thresholds, task_rows(tones.size().width()), indices, job, &|| {
        let mut picker = mixes.picker();
        Box::new(move |[red, green, blue], thresholds, indices| {
            for (x, (index, threshold)) in indices.iter_mut().zip(thresholds).enumerate() {
                *index = picker.pick([red[x], green[x], blue[x]], threshold / WHITE as f32);
            }
        })
    })
}

/// Fills a stretch of a row of the result, which is all zeros, from its tones and thresholds.
type RowScreen<'a, const C: usize> = Box<dyn FnMut([&[u16]; C], &[f32], &mut [u8]) + 'a>;

fn for_each_band<'a, const C: usize>(
    tones: &dyn Tones<C>,
    thresholds: &dyn Thresholds,
    band_rows: usize,
    output: &mut [u8],
    job: &Job,
    start_band: &(dyn Fn() -> RowScreen<'a, C> + Sync),
) -> Result<()> {
    let (width, height) = (tones.size().width(), tones.size().height());
    let (band_rows, row_len) = (band_rows.min(height), output.len() / height);
    let at_once = rayon::current_num_threads().min(height.div_ceil(band_rows));
    job.reserve(at_once * (ToneRows::<C>::bytes(width) + width * size_of::<f32>()))?;
    // Repeating thresholds are laid out for one stretch only, of whole periods and whole words, and used again.
    let stretch = thresholds.period().map_or(width, |period| {
        let repeats = (MIN_STRETCH / period).max(1);
        (repeats..).map(|repeats| repeats * period).find(|len| len % 64 == 0).map_or(width, |len| len.min(width))
    });
    let stretch_len = if row_len == width { stretch } else { stretch.div_ceil(8) };
    job.for_each_band_of(band_rows, output, row_len, |rows, output| {
        let (mut screen, mut row_thresholds) = (start_band(), vec![0.0; stretch]);
        tones.read_each(rows.clone(), &mut |y, planes| {
            thresholds.read(y, &mut row_thresholds);
            let row = &mut output[(y - rows.start) * row_len..][..row_len];
            for (left, output) in (0..width).step_by(stretch).zip(row.chunks_mut(stretch_len)) {
                let len = stretch.min(width - left);
                screen(planes.map(|plane| &plane[left..][..len]), &row_thresholds[..len], output);
            }
        });
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;
    use crate::testing::{apply, gray_from_fn, samples};

    #[test]
    fn a_tile_repeats_unbroken_across_stretches() {
        let (width, tone) = (2 * MIN_STRETCH + 333, |x: usize, y: usize| (x * 7 + y * 90) as u8);
        let levels = [10.0, 200.0, 120.0, 250.0, 60.0, 180.0];
        let expected: Vec<_> = (0..3 * width)
            .map(|index| (index % width, index / width))
            .map(|(x, y)| if f64::from(tone(x, y)) > levels[y % 2 * 3 + x % 3] { 255u8 } else { 0 })
            .collect();
        for palette in ["bw", "black,white"] {
            let parameters = json!({"matrix": levels.as_chunks::<3>().0, "thresholds": true, "palette": palette});
            assert!(
                samples::<u8>(apply("dither/ordered", parameters, gray_from_fn(width, 3, tone))) == expected,
                "{palette}"
            );
        }
    }

    proptest! {
        #[test]
        fn vector_packing_equals_scalar_packing(
            pixels in prop::collection::vec((any::<u16>(), -2i8..=2), 1..300),
        ) {
            let near = |&(tone, offset): &(u16, i8)| (tone, f32::from(tone) + f32::from(offset) / 2.0);
            let (tones, thresholds): (Vec<_>, Vec<_>) = pixels.iter().map(near).unzip();
            let mut expected = vec![0; tones.len().div_ceil(8)];
            pack_scalar(&tones, &thresholds, &mut expected);
            for job in Job::at_each_vector_level() {
                let mut actual = vec![0; expected.len()];
                dispatch!(job.vector_level(), simd => pack(simd, &tones, &thresholds, &mut actual));
                prop_assert_eq!(&actual, &expected);
            }
        }
    }
}
