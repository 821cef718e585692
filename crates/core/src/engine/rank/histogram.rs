//! The 8-bit median of a rectangle in constant time (Perreault and Hébert, 2007).
//!
//! Each column keeps a histogram, and the window's is the sum of its columns'. Histograms have a coarse level for
//! the high four bits and a fine one, brought up to date only where the median falls. Both are cumulative, so that
//! finding a rank is one vector comparison.

use std::ops::{Add, Range, Sub};

use crate::engine::border::Reach;
use crate::engine::padded::{Band, Bands};
use crate::{Job, Result};

/// A number of samples in the window: `u16` while its area fits, which halves the work.
trait Count: Copy + Default + Ord + From<u16> + TryFrom<usize> + Add<Output = Self> + Sub<Output = Self> {}

impl Count for u16 {}
impl Count for u32 {}

pub(super) fn median(bands: Bands, samples: &mut [u8], reach: Reach, job: &Job) -> Result<()> {
    if reach.area() <= u16::MAX.into() {
        median_by::<u16>(bands, samples, reach, job)
    } else {
        median_by::<u32>(bands, samples, reach, job)
    }
}

fn median_by<C: Count>(bands: Bands, samples: &mut [u8], reach: Reach, job: &Job) -> Result<()> {
    // Strips keep the columns' histograms in the cache, but each has its own margins to count.
    let strip = (4 * reach.width()).max(512);
    let bands = bands.with_scratch((strip + reach.width()) * 17 * size_of::<Bins<u16>>());
    bands.rewrite(samples, job, &|band, target| {
        let width = band.row_len / band.channels;
        for left in (0..width).step_by(strip) {
            for channel in 0..band.channels {
                filter_strip::<C>(band, left..width.min(left + strip), channel, target, job)?;
            }
        }
        Ok(())
    })
}

fn filter_strip<C: Count>(
    band: &Band<u8>,
    strip: Range<usize>,
    channel: usize,
    target: &mut [u8],
    job: &Job,
) -> Result<()> {
    let (reach, channels) = (band.reach, band.channels);
    let first = strip.start * channels + channel;
    let mut columns = Columns::new(strip.len() + 2 * reach.x);
    let rank = C::try_from(reach.area() / 2).unwrap_or_default();
    for y in 0..band.rows.len() + 2 * reach.y {
        job.check()?;
        job.vectorized(
            #[inline(always)]
            || {
                columns.count(&band.padded_row(y)[first..], channels, Bins::plus);
                if let Some(top) = y.checked_sub(2 * reach.y) {
                    columns.select(rank, reach.width(), &mut target[top * band.row_len + first..], channels);
                    columns.count(&band.padded_row(top)[first..], channels, Bins::minus);
                }
            },
        );
    }
    Ok(())
}

/// For each of 16 values, how many samples are at most that.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Bins<C>([C; 16]);

impl<C: Count> Bins<C> {
    #[inline(always)]
    fn plus(mut self, other: Bins<u16>) -> Self {
        (0..16).for_each(|bin| self.0[bin] = self.0[bin] + other.0[bin].into());
        self
    }

    #[inline(always)]
    fn minus(mut self, other: Bins<u16>) -> Self {
        (0..16).for_each(|bin| self.0[bin] = self.0[bin] - other.0[bin].into());
        self
    }

    #[inline(always)]
    fn sum(all: &[Bins<u16>]) -> Self {
        let mut sum = Self::default();
        for &bins in all {
            sum = sum.plus(bins);
        }
        sum
    }

    /// The value of the sample that has `rank` others before it.
    #[inline(always)]
    fn value_at(&self, rank: C) -> usize {
        let mut passed = 0u16;
        for bin in 0..16 {
            passed += u16::from(self.0[bin] <= rank);
        }
        usize::from(passed % 16)
    }
}

struct Columns {
    coarse: Vec<Bins<u16>>,
    /// All columns for the first coarse value, then all for the next.
    fine: Vec<Bins<u16>>,
    /// The bins of one sample of each value.
    single: [Bins<u16>; 16],
}

impl Columns {
    fn new(len: usize) -> Self {
        Self {
            coarse: vec![Bins::default(); len],
            fine: vec![Bins::default(); 16 * len],
            single: std::array::from_fn(|value| Bins(std::array::from_fn(|bin| u16::from(value <= bin)))),
        }
    }

    /// Adds or removes one sample in each column.
    #[inline(always)]
    fn count(&mut self, row: &[u8], step: usize, change: impl Fn(Bins<u16>, Bins<u16>) -> Bins<u16>) {
        let (len, fine) = (self.coarse.len(), self.fine.as_mut_slice());
        for (x, coarse) in self.coarse.iter_mut().enumerate() {
            let sample = usize::from(row[x * step]);
            *coarse = change(*coarse, self.single[sample / 16]);
            let fine = &mut fine[sample / 16 * len + x];
            *fine = change(*fine, self.single[sample % 16]);
        }
    }

    /// Slides a window of `width` columns along, and writes the sample of `rank` at each place.
    #[inline(always)]
    fn select<C: Count>(&self, rank: C, width: usize, target: &mut [u8], step: usize) {
        let len = self.coarse.len();
        let mut coarse = Bins::<C>::sum(&self.coarse[..width - 1]);
        // Each fine histogram of the window, and the column after the last that it holds.
        let (mut fines, mut ends) = ([Bins::<C>::default(); 16], [0; 16]);
        for x in 0..=len - width {
            let end = x + width;
            coarse = coarse.plus(self.coarse[end - 1]);
            let high = coarse.value_at(rank);
            let before = if high == 0 { C::default() } else { coarse.0[high - 1] };
            let columns = &self.fine[high * len..][..len];
            let mut fine = fines[high];
            if 2 * (end - ends[high]) > width {
                fine = Bins::sum(&columns[x..end]);
            } else {
                for entering in ends[high]..end {
                    fine = fine.minus(columns[entering - width]).plus(columns[entering]);
                }
            }
            (fines[high], ends[high]) = (fine, end);
            target[x * step] = (16 * high + fine.value_at(rank - before)) as u8;
            coarse = coarse.minus(self.coarse[x]);
        }
    }
}
