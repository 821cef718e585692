//! The 8-bit median of a rectangle, whose samples serve as the keys of [`columns`].

use fearless_simd::dispatch;

use super::columns::{self, Count, Keys, Median};
use crate::engine::border::Reach;
use crate::engine::padded::Bands;
use crate::{Job, Result};

pub(super) fn median<C: Count>(bands: Bands, samples: &mut [u8], reach: Reach, job: &Job) -> Result<()> {
    // Strips keep the columns' histograms in the cache, but each has its own margins to count.
    let strip = (4 * reach.width()).max(512);
    let bands = bands.with_scratch(columns::scratch_bytes(2, strip + reach.width()));
    bands.rewrite(samples, job, &|band, target| {
        let (row_len, step) = (band.row_len, band.channels);
        for left in (0..row_len / step).step_by(strip) {
            let (width, height) = (strip.min(row_len / step - left) + 2 * reach.x, band.rows.len() + 2 * reach.y);
            for first in left * step..(left + 1) * step {
                let keys = Keys { keys: &band.samples[first..], width, height, step, stride: band.stride };
                let target = &mut target[first..];
                dispatch!(job.vector_level(), simd => columns::medians::<_, C, 2>(simd, keys, reach, job,
                    #[inline(always)]
                    move |x, y, median: Median| target[y * row_len + x * step] = median.key as u8,
                ))?;
            }
        }
        Ok(())
    })
}
