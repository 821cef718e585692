//! The median of a rectangle at any depth, in a bounded number of steps for each sample.
//!
//! A tile's ordinals are quantized into equal groups, whose numbers serve as the keys of [`columns`]. That finds the
//! median's group and its rank there, and only that group is searched for the samples inside the window.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, u16x32};

use super::columns::{self, Count, Keys, Median};
use super::tile::{Tile, Tiling, nth_bit};
use crate::engine::border::Reach;
use crate::engine::padded::Bands;
use crate::{Job, Result, Sample};

/// Ordinals tested side by side.
const LANES: usize = 64;

/// Past this many ordinals in a tile, a third digit costs less than searching the groups of two would.
const MOST_FOR_TWO_DIGITS: usize = 1 << 20;

pub(super) fn median<T: Sample, C: Count>(tiling: Tiling, bands: Bands, samples: &mut [T], job: &Job) -> Result<()> {
    let digits = if tiling.padded_area() <= MOST_FOR_TWO_DIGITS { 2 } else { 3 };
    let select = if digits == 2 { select::<C, 2> } else { select::<C, 3> };
    let bands = bands.with_scratch(columns::scratch_bytes(digits, tiling.padded_width()));
    tiling.rewrite(bands, samples, job, &|tile, medians| select(tile, tiling.reach, medians, job))
}

fn select<C: Count, const DIGITS: usize>(tile: &Tile, reach: Reach, medians: &mut [u32], job: &Job) -> Result<()> {
    let (width, height) = (tile.width, tile.height);
    let group_len = (width * height).div_ceil(1 << (4 * DIGITS));
    let groups = tile.labels(|ordinal| (ordinal as u32 / group_len as u32) as u16);
    let keys = Keys { keys: &groups, width, height, step: 1, stride: width };
    dispatch!(job.vector_level(), simd => columns::medians::<_, C, DIGITS>(simd, keys, reach, job,
        #[inline(always)]
        move |x, y, Median { key, ties_before }| {
            let ordinal = ordinal_in_window(simd, tile, [x, y], reach, usize::from(key) * group_len, ties_before);
            medians[y * (width - 2 * reach.x) + x] = ordinal as u32;
        },
    ))
}

/// The first ordinal in the window from `first` on, once `skipped` have been passed over.
#[inline(always)]
fn ordinal_in_window<S: Simd>(
    simd: S,
    tile: &Tile,
    [left, top]: [usize; 2],
    reach: Reach,
    first: usize,
    mut skipped: u32,
) -> usize {
    let (xs, ys) = (tile.xs[first..].as_chunks::<LANES>().0, tile.ys[first..].as_chunks::<LANES>().0);
    for (index, (xs, ys)) in xs.iter().zip(ys).enumerate() {
        let mut inside = 0;
        for half in [0, 32] {
            let across = u16x32::from_slice(simd, &xs[half..][..32]) - left as u16;
            let down = u16x32::from_slice(simd, &ys[half..][..32]) - top as u16;
            inside |= (across.simd_lt(reach.width() as u16) & down.simd_lt(reach.height() as u16)).to_bitmask() << half;
        }
        match skipped.checked_sub(inside.count_ones()) {
            Some(rest) => skipped = rest,
            None => return first + index * LANES + nth_bit(inside, skipped),
        }
    }
    unreachable!("the histogram has counted the median in this group")
}
