//! Work split into bands of rows.
//!
//! Where they could change a result, band edges depend only on the image, never on the number of threads.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::Job;
use crate::Result;

/// Elements per band: enough to outweigh the handover to another thread, and few enough to stay in its cache.
const BAND_LEN: usize = 1 << 17;

/// Samples per thread in a band of a page: enough to outweigh waking the pool, and few enough for the shared cache.
const PAGE_BAND_LEN: usize = 1 << 20;
/// More threads than this don't make a page's bands larger.
const MOST_THREADS: usize = 8;

impl Job {
    /// Makes all pages flow in bands of `rows`, or as near as each stage allows. No result depends on it.
    #[doc(hidden)]
    #[must_use]
    pub fn with_band_rows(self, rows: usize) -> Self {
        Self { fixed_band_rows: Some(rows), ..self }
    }

    pub(crate) fn fixed_band_rows(&self) -> Option<usize> {
        self.fixed_band_rows
    }

    /// The height of the bands in which a page should flow, if a row has `row_len` samples.
    #[doc(hidden)]
    pub fn band_rows(&self, row_len: usize) -> usize {
        // Round numbers suit the blocks of JPEG and the lanes of the diffuser, so that no stage has to regroup.
        let rows = (PAGE_BAND_LEN * self.threads()).div_ceil(row_len);
        self.fixed_band_rows.unwrap_or(if rows < 128 { 1 << rows.ilog2() } else { (rows + 32) / 64 * 64 })
    }

    /// The number of threads that a band should have work for.
    #[doc(hidden)]
    pub fn threads(&self) -> usize {
        rayon::current_num_threads().min(MOST_THREADS)
    }

    /// Gives `work` each band of `buffer` with its row numbers, on all cores, checking the job between bands.
    #[doc(hidden)]
    pub fn for_each_band<T: Send>(
        &self,
        buffer: &mut [T],
        row_len: usize,
        work: impl Fn(Range<usize>, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        self.for_each_band_of(BAND_LEN.div_ceil(row_len), buffer, row_len, work)
    }

    /// [`Job::for_each_band`] for work that needs bands of a certain height.
    #[doc(hidden)]
    pub fn for_each_band_of<T: Send>(
        &self,
        band_rows: usize,
        buffer: &mut [T],
        row_len: usize,
        work: impl Fn(Range<usize>, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        // A trait object here keeps the machinery from being compiled again for every caller.
        self.run_bands(band_rows, buffer, row_len, &work)
    }

    fn run_bands<T: Send>(&self, band_rows: usize, buffer: &mut [T], row_len: usize, work: BandWork<T>) -> Result<()> {
        let bands = buffer.chunks_mut(band_rows * row_len).enumerate();
        let (count, queue) = (bands.len(), Mutex::new(Some(bands)));
        let queue = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let next = || queue().as_mut()?.next();
        self.on_threads(count, &|_| {
            while let Some((index, band)) = next() {
                let rows = index * band_rows..index * band_rows + band.len() / row_len;
                self.check().and_then(|()| work(rows, band)).inspect_err(|_| *queue() = None)?;
            }
            Ok(())
        })
    }

    /// Gives `work` each row of `buffer` with its number, on all cores.
    #[doc(hidden)]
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
