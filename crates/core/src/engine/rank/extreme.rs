//! The least or the greatest under a footprint, for samples and for packed bits.
//!
//! Everything is built from one step, in which a whole row absorbs another. Down a rectangle that takes three steps
//! per row at any height (van Herk, 1992; Gil and Werman, 1993). Along a row, each step doubles the span covered.
//! A width of 1001 takes ten vector steps, which is still far less than van Herk's scalar passes would cost.

use crate::engine::border::Border;
use crate::engine::footprint::{Footprint, Run};
use crate::engine::padded::{Band, Bands};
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
    let channels = raster.layout().channels();
    let is_nan = |sample: T| sample.partial_cmp(&sample).is_none();
    let rows = RowSteps::<T> {
        absorb: &|target, source| match extreme {
            Extreme::Min => absorb(target, source, job, |a, b| if b < a || is_nan(a) { b } else { a }),
            Extreme::Max => absorb(target, source, job, |a, b| if b > a || is_nan(a) { b } else { a }),
        },
        shift: &|target, source, pixels| {
            let len = target.len().min(source.len() - pixels * channels);
            target[..len].copy_from_slice(&source[pixels * channels..][..len]);
        },
        left: 0,
    };
    let bands = Bands::of(raster, footprint.reach(), border);
    rows.filter(bands, raster.samples_mut(), footprint, job)
}

/// The same on packed bits, where black is the least. A constant border is 0 or 255.
pub(crate) fn extreme_of_bitmap(
    bitmap: Bitmap,
    extreme: Extreme,
    footprint: &Footprint,
    border: Border,
    job: &Job,
) -> Result<Bitmap> {
    let reach = footprint.reach();
    let rows = RowSteps::<u8> {
        absorb: &|target, source| match extreme {
            Extreme::Min => absorb(target, source, job, |a, b| a & b),
            Extreme::Max => absorb(target, source, job, |a, b| a | b),
        },
        shift: &|target, source, pixels| shift_bits(target, &source[pixels / 8..], pixels % 8, job),
        left: 8 * Bands::packed_margin(reach) - reach.x,
    };
    let (size, bands) = (bitmap.size(), Bands::of_bitmap(&bitmap, reach, border));
    let mut bytes = bitmap.into_bytes();
    rows.filter(bands, &mut bytes, footprint, job)?;
    Bitmap::new(size, bytes)
}

fn absorb<T: Copy>(target: &mut [T], source: &[T], job: &Job, pick: impl Fn(T, T) -> T) {
    job.vectorized(
        #[inline(always)]
        || target.iter_mut().zip(source).for_each(|(kept, &other)| *kept = pick(*kept, other)),
    );
}

fn shift_bits(target: &mut [u8], source: &[u8], bits: usize, job: &Job) {
    job.vectorized(
        #[inline(always)]
        || {
            for ((byte, &high), &low) in target.iter_mut().zip(source).zip(&source[1..]) {
                *byte = ((u16::from(high) << 8 | u16::from(low)) << (bits % 8) >> 8) as u8;
            }
        },
    );
}

type Absorb<'a, T> = &'a (dyn Fn(&mut [T], &[T]) + Sync);
type Shift<'a, T> = &'a (dyn Fn(&mut [T], &[T], usize) + Sync);

/// All that differs between the two extremes, and between samples and bits.
struct RowSteps<'a, T> {
    /// Keeps in the first row the extreme of both.
    absorb: Absorb<'a, T>,
    /// Copies the second row into the first, from some pixel on and as far as it goes.
    shift: Shift<'a, T>,
    /// The pixel of a padded row at which the first window starts.
    left: usize,
}

impl<T: Sample> RowSteps<'_, T> {
    fn filter(&self, bands: Bands, samples: &mut [T], footprint: &Footprint, job: &Job) -> Result<()> {
        let bands = bands.with_row_scratch(2 * size_of::<T>());
        if footprint.is_rectangle() {
            return bands.rewrite(samples, job, &|band, target| self.rectangle(band, target, job));
        }
        let mut runs = footprint.runs().to_vec();
        runs.sort_by_key(|run| run.len);
        bands.rewrite(samples, job, &|band, target| self.runs(band, &runs, target, job))
    }

    /// Turns the extremes over `span` pixels from each place in `row` into those over `wanted`.
    fn widen(&self, row: &mut [T], mut span: usize, wanted: usize, spare: &mut [T]) {
        while span < wanted {
            let step = span.min(wanted - span);
            (self.shift)(spare, row, step);
            (self.absorb)(row, spare);
            span += step;
        }
    }

    /// In blocks as high as the window, each window is the end of one block and the start of the next.
    fn rectangle(&self, band: &mut Band<T>, target: &mut [T], job: &Job) -> Result<()> {
        let Band { stride, row_len, reach, .. } = *band;
        let height = reach.height();
        let (mut start, mut spare) = (vec![T::default(); stride], vec![T::default(); stride]);
        for (index, targets) in target.chunks_mut(height * row_len).enumerate() {
            job.check()?;
            let (block, next) = band.samples[index * height * stride..].split_at_mut(height * stride);
            for y in (1..height).rev() {
                let (above, below) = block[(y - 1) * stride..].split_at_mut(stride);
                (self.absorb)(above, below);
            }
            for (y, (end, target)) in block.chunks_mut(stride).zip(targets.chunks_mut(row_len)).enumerate() {
                match y {
                    0 => {}
                    1 => start.copy_from_slice(&next[..stride]),
                    _ => (self.absorb)(&mut start, &next[(y - 1) * stride..]),
                }
                if y > 0 {
                    (self.absorb)(end, &start);
                }
                self.widen(end, 1, reach.width(), &mut spare);
                (self.shift)(target, end, self.left);
            }
        }
        Ok(())
    }

    /// Each padded row is widened to one run after another, shortest first, and joins the row that the run is for.
    fn runs(&self, band: &mut Band<T>, runs: &[Run], target: &mut [T], job: &Job) -> Result<()> {
        let Band { stride, row_len, reach, .. } = *band;
        let mut spare = vec![T::default(); stride];
        let mut is_started = vec![false; band.rows.len()];
        let padded_rows = band.samples.chunks_mut(stride).take(is_started.len() + 2 * reach.y);
        for (index, row) in padded_rows.enumerate() {
            job.check()?;
            let mut span = 1;
            for run in runs {
                let Some(y) = index.checked_sub(run.y).filter(|&y| y < is_started.len()) else {
                    continue;
                };
                self.widen(row, span, run.len, &mut spare);
                span = run.len;
                let target = &mut target[y * row_len..][..row_len];
                if std::mem::replace(&mut is_started[y], true) {
                    (self.shift)(&mut spare[..row_len], row, self.left + run.x);
                    (self.absorb)(target, &spare);
                } else {
                    (self.shift)(target, row, self.left + run.x);
                }
            }
        }
        Ok(())
    }
}
