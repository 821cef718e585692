//! The rank filter: the least, the middle or the greatest sample under a footprint.
//!
//! No one median algorithm is the fastest everywhere. Small windows take a sorting `network`, and large rectangles a
//! sliding `histogram`. Deeper samples have too many values for that, so they are first replaced by their ordinals
//! within a `tile`, for the `ordinal` and `grouped` methods.

mod columns;
mod extreme;
mod grouped;
mod histogram;
mod network;
mod ordinal;
mod tile;

pub(crate) use extreme::{Extreme, extreme, extreme_of_bitmap};

use self::tile::Tiling;
use super::border::Border;
use super::footprint::Footprint;
use super::padded::Bands;
use crate::{Depth, Job, Raster, Result, Sample};

/// The largest area at which a sorting network beats the histograms.
const NETWORK_BEATS_HISTOGRAMS: usize = 49;

/// The largest area at which it beats the ordinal method. Wider samples fill a vector sooner.
fn network_beats_ordinals(depth: Depth) -> usize {
    match depth {
        Depth::U8 => 200,
        Depth::U16 => 128,
        Depth::F32 => 72,
    }
}

/// The greatest height of a rectangle at which the ordinal method beats the grouped one.
const ORDINALS_BEAT_GROUPS: usize = 13;

/// Replaces each sample with the median under `footprint`: of an even number, the upper one. NaN sorts last.
pub(crate) fn median<T: Sample>(
    raster: &mut Raster<T>,
    footprint: &Footprint,
    border: Border,
    job: &Job,
) -> Result<()> {
    let (reach, area) = (footprint.reach(), footprint.area());
    let (bands, tiling) = (Bands::of(raster, reach, border), Tiling::new(raster.size(), reach));
    let samples = raster.samples_mut();
    let counts_in_u16 = area <= u16::MAX.into();

    if T::DEPTH == Depth::U8 && footprint.is_rectangle() && area > NETWORK_BEATS_HISTOGRAMS {
        let median = if counts_in_u16 { histogram::median::<u16> } else { histogram::median::<u32> };
        median(bands, bytemuck::cast_slice_mut(samples), reach, job)
    } else if area <= network_beats_ordinals(T::DEPTH) {
        network::median(bands, samples, footprint, job)
    } else if footprint.is_rectangle() && reach.height() > ORDINALS_BEAT_GROUPS {
        let median = if counts_in_u16 { grouped::median::<T, u16> } else { grouped::median::<T, u32> };
        median(tiling, bands, samples, job)
    } else {
        ordinal::median(tiling, bands, samples, footprint, job)
    }
}

#[cfg(test)]
mod tests;
