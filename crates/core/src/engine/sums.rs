//! Running sums over a sliding window, the usual box filter.
//!
//! A rectangle costs the same per pixel at any size; other shapes cost by their height. Unlike a summed-area table,
//! they need only the rows of a band.

use fearless_simd::{dispatch, prelude::*, u32x4};
use fearless_simd_macros::simd;

use super::border::Border;
use super::convolve::{self, Kernel};
use super::footprint::Footprint;
use super::padded::{Band, Bands};
use crate::{Depth, Job, Raster, Result, Sample};

/// A running total. `u32` is the faster, and is exact as long as one window's sum fits.
pub(crate) trait Total: Copy + Default + Into<f64> {
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;

    /// [`accumulate`] for one channel.
    fn accumulate_gray(steps: &mut [Self], _: &Job) {
        accumulate_pixels::<Self, 1>(steps);
    }
}

impl Total for u32 {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.wrapping_add(other)
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self.wrapping_sub(other)
    }

    fn accumulate_gray(steps: &mut [Self], job: &Job) {
        dispatch!(job.vector_level(), simd => prefix_sums(simd, steps));
    }
}

impl Total for f64 {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }
}

/// The sums of `term(sample)` over the rectangle that a band reaches, one row after another.
///
/// It allocates two padded rows of `S`. Terms must be finite, or they spoil the rest of the band.
pub(crate) struct WindowSums<'a, T, S, F> {
    band: &'a Band<T>,
    term: F,
    next: usize,
    columns: Vec<S>,
    sums: Vec<S>,
}

impl<'a, T: Sample, S: Total, F: Fn(T) -> S + Copy> WindowSums<'a, T, S, F> {
    pub fn new(band: &'a Band<T>, term: F) -> Self {
        let zeros = |len| vec![S::default(); len];
        Self { band, term, next: 0, columns: zeros(band.stride), sums: zeros(band.row_len) }
    }

    /// The sum around each sample of the band's next row.
    pub fn next_row(&mut self, job: &Job) -> &[S] {
        let Self { band, term, columns, sums, next } = self;
        let (height, channels) = (band.reach.height(), band.channels);
        let span = band.reach.width() * channels;
        job.vectorized(
            #[inline(always)]
            || {
                if *next == 0 {
                    for y in 0..height {
                        for (column, &sample) in columns.iter_mut().zip(band.padded_row(y)) {
                            *column = column.plus(term(sample));
                        }
                    }
                } else {
                    let (entering, leaving) = (band.padded_row(*next + height - 1), band.padded_row(*next - 1));
                    add_changes(columns, entering, leaving, *term);
                }
                for ((step, &entering), &leaving) in sums[channels..].iter_mut().zip(&columns[span..]).zip(&*columns) {
                    *step = entering.minus(leaving);
                }
            },
        );
        for (channel, first) in sums[..channels].iter_mut().enumerate() {
            *first =
                columns[channel..span].iter().step_by(channels).fold(S::default(), |sum, &column| sum.plus(column));
        }
        accumulate(sums, channels, job);
        *next += 1;
        sums
    }
}

#[inline(always)]
fn add_changes<T: Copy, S: Total>(totals: &mut [S], entering: &[T], leaving: &[T], term: impl Fn(T) -> S) {
    for ((total, &entering), &leaving) in totals.iter_mut().zip(entering).zip(leaving) {
        *total = total.plus(term(entering).minus(term(leaving)));
    }
}

/// Turns the steps from each pixel to the next into totals.
fn accumulate<S: Total>(steps: &mut [S], channels: usize, job: &Job) {
    match channels {
        1 => S::accumulate_gray(steps, job),
        2 => accumulate_pixels::<S, 2>(steps),
        3 => accumulate_pixels::<S, 3>(steps),
        4 => accumulate_pixels::<S, 4>(steps),
        _ => accumulate_pixels::<S, 5>(steps),
    }
}

fn accumulate_pixels<S: Total, const N: usize>(steps: &mut [S]) {
    let mut totals = [S::default(); N];
    for pixel in steps.as_chunks_mut::<N>().0 {
        for channel in 0..N {
            totals[channel] = totals[channel].plus(pixel[channel]);
            pixel[channel] = totals[channel];
        }
    }
}

/// The scan of Hillis and Steele, a vector at a time. Floats would round differently in this order.
#[simd]
fn prefix_sums<S: Simd>(simd: S, steps: &mut [u32]) {
    // Wider vectors are slower, since their halves are slow to exchange lanes.
    let zero = u32x4::splat(simd, 0);
    let (mut before, whole) = (zero, steps.len() / 4 * 4);
    for block in steps.chunks_exact_mut(4) {
        let mut totals = u32x4::from_slice(simd, block);
        totals += zero.slide::<3>(totals);
        totals += zero.slide::<2>(totals);
        totals += before;
        totals.store_slice(block);
        let last_two = totals.zip_high(totals);
        before = last_two.zip_high(last_two);
    }
    accumulate_pixels::<u32, 1>(&mut steps[whole.saturating_sub(1)..]);
}

/// The sums over any footprint in row `y` of a band: a step to the right changes only the ends of each run.
fn sum_runs<T: Sample, S: Total>(
    band: &Band<T>,
    y: usize,
    footprint: &Footprint,
    term: impl Fn(T) -> S + Copy,
    sums: &mut [S],
    job: &Job,
) {
    let channels = band.channels;
    sums.fill(S::default());
    let (first, steps) = sums.split_at_mut(channels);
    for run in footprint.runs() {
        let leaving = &band.padded_row(y + run.y)[run.x * channels..];
        let (inside, entering) = leaving.split_at(run.len * channels);
        for pixel in inside.chunks_exact(channels) {
            first.iter_mut().zip(pixel).for_each(|(sum, &sample)| *sum = sum.plus(term(sample)));
        }
        job.vectorized(
            #[inline(always)]
            || add_changes(steps, entering, leaving, term),
        );
    }
    accumulate(sums, channels, job);
}

/// Replaces each sample with the mean over `footprint`. Integers round halves up.
pub(crate) fn mean<T: Sample>(raster: &mut Raster<T>, footprint: &Footprint, border: Border, job: &Job) -> Result<()> {
    let is_ordinary = |sample: &T| sample.to_f32().abs() < 1e6;
    match T::DEPTH {
        Depth::U8 => mean_by(raster, footprint, border, job, |sample| u32::from(bytemuck::cast::<T, u8>(sample))),
        // A running total never recovers from a NaN, an infinity or a value that swamps the others.
        Depth::F32 if !raster.samples().iter().all(is_ordinary) => {
            let (reach, share) = (footprint.reach(), 1.0 / footprint.area() as f32);
            let mut weights = vec![0.0; reach.area()];
            footprint.pixels().for_each(|(x, y)| weights[y * reach.width() + x] = share);
            convolve::correlate(raster, &Kernel::new(reach, weights), border, job)
        }
        _ => mean_by(raster, footprint, border, job, |sample| f64::from(sample.to_f32())),
    }
}

fn mean_by<T: Sample, S: Total>(
    raster: &mut Raster<T>,
    footprint: &Footprint,
    border: Border,
    job: &Job,
    term: impl Fn(T) -> S + Copy + Sync,
) -> Result<()> {
    let (area, is_rectangle) = (footprint.area(), footprint.is_rectangle());
    let bands = Bands::of(raster, footprint.reach(), border).with_row_scratch(3 * size_of::<S>());
    bands.rewrite(raster.samples_mut(), job, &|band, target| {
        let mut window = WindowSums::new(band, term);
        let mut sums = vec![S::default(); band.row_len];
        for (y, row) in target.chunks_exact_mut(band.row_len).enumerate() {
            job.check()?;
            if is_rectangle {
                divide(window.next_row(job), area, row, job);
            } else {
                sum_runs(band, y, footprint, term, &mut sums, job);
                divide(&sums, area, row, job);
            }
        }
        Ok(())
    })
}

fn divide<T: Sample, S: Total>(sums: &[S], area: usize, means: &mut [T], job: &Job) {
    /// Adding this leaves a double no bits for a fraction.
    const ROUNDER: f64 = (1u64 << 52) as f64;
    let share = 1.0 / area as f64;
    job.vectorized(
        #[inline(always)]
        || {
            for (mean, &sum) in means.iter_mut().zip(sums) {
                let sum: f64 = sum.into();
                // A quarter more lifts an exact half clear of rounding error, and no other mean past it.
                let rounded = (sum + 0.25) * share + ROUNDER - ROUNDER;
                *mean = T::from_f32(if T::DEPTH == Depth::F32 { sum * share } else { rounded } as f32);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::border::Reach;
    use crate::engine::window_cases::{Case, cases};
    use crate::{Layout, Size};

    fn check<T: Sample>(case: &Case) {
        let expected = case.expected(|window: &mut [T]| {
            let sum: usize = window.iter().map(|sample| sample.to_f32() as usize).sum();
            T::from_f32(((2 * sum + window.len()) / (2 * window.len())) as f32)
        });
        assert_eq!(case.at_each_level(|raster, job| mean::<T>(raster, &case.footprint, case.border, job)), expected);
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(48))]

        #[test]
        fn integer_means_are_exact(case in cases(6)) {
            check::<u8>(&case);
            check::<u16>(&case);
        }
    }

    #[test]
    fn a_nan_spoils_only_the_windows_that_hold_it() {
        let samples = vec![3.0, f32::NAN, 3.0, 3.0, 3.0, 6.0];
        let mut raster = Raster::new(Size::new(6, 1).unwrap(), Layout::GRAY, samples).unwrap();
        mean(&mut raster, &Footprint::rectangle(Reach { x: 1, y: 0 }), Border::Replicate, &Job::new()).unwrap();
        assert!(raster.samples()[..3].iter().all(|mean| mean.is_nan()));
        assert_eq!(raster.samples()[3..], [3.0, 4.0, 5.0]);
    }
}
