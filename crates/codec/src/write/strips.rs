//! The bands of a page cut into strips, which are encoded on all cores.
//!
//! Strip edges depend only on the page, so the bytes depend neither on the bands nor on the number of threads.

use std::ops::Range;

use tonepress_core::internal::Reservation;
use tonepress_core::{Job, Result};

use super::rows::Rows;

/// Rows wait until each thread has this much to encode.
const LEAST_LEN_PER_THREAD: usize = 1 << 19;

/// Some rows as a file stores them.
#[derive(Clone, Copy)]
pub(super) struct Strip<'a> {
    /// The number of the first row.
    pub top: usize,
    pub stride: usize,
    /// The row above, and then the strip's own.
    pub with_row_above: &'a [u8],
}

impl<'a> Strip<'a> {
    pub fn bytes(self) -> &'a [u8] {
        &self.with_row_above[self.stride..]
    }

    pub fn height(self) -> usize {
        self.bytes().len() / self.stride
    }
}

pub(super) struct StripCutter {
    strip_rows: usize,
    height: usize,
    /// The rows that have been encoded.
    rows_done: usize,
    /// The last of those, and then the rows that wait.
    waiting: Vec<u8>,
    _memory: Reservation,
}

impl StripCutter {
    /// For a page of `height` rows like `rows`, above whose first lies a row of `byte_above`.
    pub fn new(rows: &Rows, height: usize, strip_rows: usize, byte_above: u8) -> Self {
        let waiting = vec![byte_above; rows.stride()];
        Self { strip_rows, height, rows_done: 0, waiting, _memory: Reservation::default() }
    }

    /// Whether the page's last strip has been encoded.
    pub fn is_done(&self) -> bool {
        self.rows_done == self.height
    }

    /// Takes the next band, and gives in order what `encode` makes of each strip that is ready.
    ///
    /// The results are charged as if nothing compressed.
    pub fn encode<T: Send>(
        &mut self,
        rows: &Rows,
        job: &Job,
        encode: &(dyn Fn(Strip) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let (stride, strip_rows) = (rows.stride(), self.strip_rows);
        let earlier = self.waiting.len() / stride - 1;
        let total = earlier + rows.height;
        let is_last = self.rows_done + total == self.height;
        if !is_last && total * stride < job.threads() * LEAST_LEN_PER_THREAD.max(strip_rows * stride) {
            return self.wait(rows, 0..rows.height, job).map(|()| Vec::new());
        }
        // The strip in which the band starts is completed by a copy. Those after it are read from the band.
        let copied = (earlier + 1).next_multiple_of(strip_rows).min(total);
        self.wait(rows, 0..copied - earlier, job)?;
        // Each thread gets as many strips as the others, which would otherwise wait for it.
        let balanced = total - total % (job.threads() * strip_rows);
        let ready = if is_last { total } else { balanced.max(copied - copied % strip_rows) };
        job.reserve(ready * stride)?;
        let encode_strip = |index: usize| {
            let (own, mut scratch) = (index * strip_rows..ready.min((index + 1) * strip_rows), Vec::new());
            let with_row_above = match own.start < copied {
                true => &self.waiting[own.start * stride..(own.end + 1) * stride],
                false => rows.get(own.start - earlier - 1..own.end - earlier, &mut scratch),
            };
            encode(Strip { top: self.rows_done + own.start, stride, with_row_above })
        };
        let mut encoded: Vec<_> = (0..ready.div_ceil(strip_rows)).map(|_| None).collect();
        job.for_each_band_of(1, &mut encoded, 1, |index, slot| {
            encode_strip(index.start).map(|code| slot[0] = Some(code))
        })?;
        self.rows_done += ready;
        if copied == total {
            self.waiting.drain(..ready * stride);
        } else {
            self.waiting.clear();
            self.wait(rows, ready - earlier - 1..rows.height, job)?;
        }
        Ok(encoded.into_iter().flatten().collect())
    }

    fn wait(&mut self, rows: &Rows, range: Range<usize>, job: &Job) -> Result<()> {
        let (start, len) = (self.waiting.len(), range.len() * rows.stride());
        if start + len > self.waiting.capacity() {
            self._memory = job.hold(start + len)?;
            self.waiting.reserve_exact(len);
        }
        self.waiting.resize(start + len, 0);
        rows.fill(range, &mut self.waiting[start..]);
        Ok(())
    }
}
