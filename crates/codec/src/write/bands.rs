//! Encoding in bands of rows on all cores.
//!
//! Band edges depend only on the image, so the bytes don't depend on the number of threads.

use std::ops::Range;

use rayon::prelude::*;
use tonepress_core::{Job, Result};

/// Runs `encode` on each band of `band_rows` rows, and gives the results in order.
pub(super) fn encode_bands<T: Send>(
    height: usize,
    band_rows: usize,
    job: &Job,
    encode: impl Fn(Range<usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let encode_band = |index| {
        job.check()?;
        let top = index * band_rows;
        encode(top..height.min(top + band_rows))
    };
    (0..height.div_ceil(band_rows)).into_par_iter().map(encode_band).collect()
}
