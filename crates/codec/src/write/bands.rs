//! Encoding in bands of rows on all cores.
//!
//! Band edges depend only on the image, so the bytes don't depend on the number of threads.

use std::ops::Range;

use rayon::prelude::*;
use tonepress_core::{Job, Result};

use super::rows::Rows;

impl Rows<'_> {
    /// The height of a band of about `bytes`.
    pub fn band_rows(&self, bytes: usize) -> usize {
        bytes.div_ceil(self.stride())
    }

    /// Runs `encode` on each band, and gives the results in order. They are charged as if nothing compressed.
    pub fn encode_bands<T: Send>(
        &self,
        band_rows: usize,
        job: &Job,
        encode: &(dyn Fn(Range<usize>) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        job.reserve(self.stride() * self.height)?;
        let encode_band = |index| {
            job.check()?;
            let top = index * band_rows;
            encode(top..self.height.min(top + band_rows))
        };
        (0..self.height.div_ceil(band_rows)).into_par_iter().map(encode_band).collect()
    }
}

/// Appends `parts` to `file`, which grows once.
pub(super) fn append(file: &mut Vec<u8>, parts: &[impl AsRef<[u8]>], job: &Job) -> Result<()> {
    make_room(file, parts.iter().map(|part| part.as_ref().len()).sum(), job)?;
    parts.iter().for_each(|part| file.extend_from_slice(part.as_ref()));
    Ok(())
}

/// Lets `file` take `len` more bytes, at the job's charge.
pub(super) fn make_room(file: &mut Vec<u8>, len: usize, job: &Job) -> Result<()> {
    /// Room for what formats put after their pixels, which would otherwise move the whole file.
    const TRAILER_LEN: usize = 1024;
    job.reserve(len + TRAILER_LEN)?;
    file.reserve(len + TRAILER_LEN);
    Ok(())
}
