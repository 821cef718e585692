//! The least or the greatest under a footprint, for samples and for packed bits.
//!
//! Both are built from the same few steps on whole rows. A rectangle is one pass [`along`] the rows and one [`down`]
//! the columns.

mod along;
mod down;

use crate::engine::border::{Border, Reach};
use crate::engine::footprint::Footprint;
use crate::engine::padded::Bands;
use crate::{Bitmap, Job, Raster, Result, Sample};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extreme {
    Min,
    Max,
}

/// Replaces each sample with the extreme under `footprint`. NaN is passed over.
pub(crate) fn extreme<T: Sample>(
    raster: &mut Raster<T>,
    extreme: Extreme,
    footprint: &Footprint,
    border: Border,
    job: &Job,
) -> Result<()> {
    let (channels, bands) = (raster.layout().channels(), Bands::of(raster, band_reach(footprint), border));
    let is_nan = |sample: T| sample.partial_cmp(&sample).is_none();
    let rows: &dyn RowSteps<T> = match extreme {
        Extreme::Min => &Samples { channels, job, pick: |a, b| if b < a || is_nan(a) { b } else { a } },
        Extreme::Max => &Samples { channels, job, pick: |a, b| if b > a || is_nan(a) { b } else { a } },
    };
    filter(rows, bands, raster.samples_mut(), footprint, job)
}

/// The same on packed bits, where black is the least. A constant border is 0 or 255.
pub(crate) fn extreme_of_bitmap(
    bitmap: Bitmap,
    extreme: Extreme,
    footprint: &Footprint,
    border: Border,
    job: &Job,
) -> Result<Bitmap> {
    let (size, bands) = (bitmap.size(), Bands::of_bitmap(&bitmap, band_reach(footprint), border));
    let rows: &dyn RowSteps<u8> = match extreme {
        Extreme::Min => &Bits { job, pick: |a, b| a & b },
        Extreme::Max => &Bits { job, pick: |a, b| a | b },
    };
    let mut bytes = bitmap.into_bytes();
    filter(rows, bands, &mut bytes, footprint, job)?;
    Bitmap::new(size, bytes)
}

/// A rectangle's rows need no margin above or below, which would cost more the higher it is.
fn band_reach(footprint: &Footprint) -> Reach {
    if footprint.is_rectangle() { Reach { y: 0, ..footprint.reach() } } else { footprint.reach() }
}

fn filter<T: Sample>(
    rows: &dyn RowSteps<T>,
    bands: Bands,
    samples: &mut [T],
    footprint: &Footprint,
    job: &Job,
) -> Result<()> {
    let bands = bands.with_row_scratch(size_of::<T>());
    if !footprint.is_rectangle() {
        return along::runs(rows, &bands, samples, footprint, job);
    }
    along::line(rows, &bands, samples, job)?;
    job.scoped(|| down::columns(rows, &bands, samples, footprint.reach().y, job))
}

/// All that differs between the two extremes, and between samples and bits. Each goes as far as its rows allow.
trait RowSteps<T>: Sync {
    /// Keeps in `target` the extreme of both rows.
    fn absorb(&self, target: &mut [T], source: &[T]);

    /// Lets `start` absorb `entering`, sets `target` to the extreme of that and `end`, and keeps `entering` in `end`.
    fn step_down(&self, target: &mut [T], end: &mut [T], start: &mut [T], entering: &[T]);

    /// Copies `source` from pixel `start` on.
    fn shift(&self, target: &mut [T], source: &[T], start: usize);

    /// The extreme of `source` from each of four rising `starts` on.
    fn join(&self, target: &mut [T], source: &[T], starts: [usize; 4]);
}

struct Samples<'a, F> {
    channels: usize,
    pick: F,
    job: &'a Job,
}

impl<T: Copy, F: Fn(T, T) -> T + Sync> RowSteps<T> for Samples<'_, F> {
    fn absorb(&self, target: &mut [T], source: &[T]) {
        absorb(target, source, &self.pick, self.job);
    }

    fn step_down(&self, target: &mut [T], end: &mut [T], start: &mut [T], entering: &[T]) {
        step_down([target, end, start], entering, &self.pick, self.job);
    }

    fn shift(&self, target: &mut [T], source: &[T], start: usize) {
        let source = &source[start * self.channels..];
        let len = target.len().min(source.len());
        target[..len].copy_from_slice(&source[..len]);
    }

    fn join(&self, target: &mut [T], source: &[T], starts: [usize; 4]) {
        let ([a, b, c, d], pick) = (starts.map(|start| &source[start * self.channels..]), &self.pick);
        self.job.vectorized(
            #[inline(always)]
            move || {
                for ((((kept, &a), &b), &c), &d) in target.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                    *kept = pick(pick(a, b), pick(c, d));
                }
            },
        );
    }
}

struct Bits<'a, F> {
    pick: F,
    job: &'a Job,
}

impl<F: Fn(u8, u8) -> u8 + Sync> RowSteps<u8> for Bits<'_, F> {
    fn absorb(&self, target: &mut [u8], source: &[u8]) {
        absorb(target, source, &self.pick, self.job);
    }

    fn step_down(&self, target: &mut [u8], end: &mut [u8], start: &mut [u8], entering: &[u8]) {
        step_down([target, end, start], entering, &self.pick, self.job);
    }

    fn shift(&self, target: &mut [u8], source: &[u8], start: usize) {
        absorb_shifted_bits(target, source, start, |_, shifted| shifted, self.job);
    }

    fn join(&self, target: &mut [u8], source: &[u8], starts: [usize; 4]) {
        self.shift(target, source, starts[0]);
        for &[_, start] in starts.array_windows().filter(|[before, start]| before != start) {
            absorb_shifted_bits(target, source, start, &self.pick, self.job);
        }
    }
}

fn absorb<T: Copy>(target: &mut [T], source: &[T], pick: impl Fn(T, T) -> T, job: &Job) {
    job.vectorized(
        #[inline(always)]
        || target.iter_mut().zip(source).for_each(|(kept, &other)| *kept = pick(*kept, other)),
    );
}

fn step_down<T: Copy>([target, end, start]: [&mut [T]; 3], entering: &[T], pick: impl Fn(T, T) -> T, job: &Job) {
    job.vectorized(
        #[inline(always)]
        move || {
            for (((target, end), start), &entering) in target.iter_mut().zip(end).zip(start).zip(entering) {
                let so_far = pick(*start, entering);
                (*target, *end, *start) = (pick(*end, so_far), entering, so_far);
            }
        },
    );
}

fn absorb_shifted_bits(target: &mut [u8], source: &[u8], start: usize, pick: impl Fn(u8, u8) -> u8, job: &Job) {
    let source = &source[start / 8..];
    job.vectorized(
        #[inline(always)]
        move || {
            for ((kept, &high), &low) in target.iter_mut().zip(source).zip(&source[1..]) {
                *kept = pick(*kept, ((u16::from(high) << 8 | u16::from(low)) << (start % 8) >> 8) as u8);
            }
        },
    );
}
