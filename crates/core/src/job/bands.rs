//! Work split into bands of rows.
//!
//! Band edges depend only on the image, never on the number of threads, so results don't either.

use std::ops::Range;

use rayon::prelude::*;

use super::Job;
use crate::Result;

/// Elements per band: enough to outweigh the handover to another thread, and few enough to stay in its cache.
const BAND_LEN: usize = 1 << 17;

impl Job {
    /// Gives `work` each band of `buffer` with its row numbers, on all cores, checking the job between bands.
    pub fn for_each_band<T: Send>(
        &self,
        buffer: &mut [T],
        row_len: usize,
        work: impl Fn(Range<usize>, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        self.for_each_band_of(BAND_LEN.div_ceil(row_len), buffer, row_len, work)
    }

    /// [`Job::for_each_band`] for work that needs bands of a certain height.
    pub fn for_each_band_of<T: Send>(
        &self,
        band_rows: usize,
        buffer: &mut [T],
        row_len: usize,
        work: impl Fn(Range<usize>, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        // A trait object here keeps rayon's machinery from being compiled again for every caller.
        self.run_bands(band_rows, buffer, row_len, &work)
    }

    fn run_bands<T: Send>(&self, band_rows: usize, buffer: &mut [T], row_len: usize, work: BandWork<T>) -> Result<()> {
        buffer.par_chunks_mut(band_rows * row_len).enumerate().try_for_each(|(index, band)| {
            self.check()?;
            let top = index * band_rows;
            work(top..top + band.len() / row_len, band)
        })
    }

    /// Gives `work` each row of `buffer` with its number, on all cores.
    pub fn for_each_row<T: Send>(
        &self,
        buffer: &mut [T],
        row_len: usize,
        work: impl Fn(usize, &mut [T]) + Sync,
    ) -> Result<()> {
        self.for_each_band(buffer, row_len, |rows, band| {
            rows.zip(band.chunks_exact_mut(row_len)).for_each(|(y, row)| work(y, row));
            Ok(())
        })
    }
}

type BandWork<'a, T> = &'a (dyn Fn(Range<usize>, &mut [T]) -> Result<()> + Sync);
