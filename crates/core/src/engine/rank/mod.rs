//! The rank filter: the least, the middle or the greatest sample under a footprint.

mod extreme;
mod histogram;
mod network;
mod ordinal;

pub(crate) use extreme::{Extreme, extreme, extreme_of_bitmap};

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

/// Replaces each sample with the median under `footprint`: of an even number, the upper one. NaN sorts last.
pub(crate) fn median<T: Sample>(
    raster: &mut Raster<T>,
    footprint: &Footprint,
    border: Border,
    job: &Job,
) -> Result<()> {
    let (reach, area) = (footprint.reach(), footprint.area());
    let bands = Bands::of(raster, reach, border);
    let samples = raster.samples_mut();
    if T::DEPTH == Depth::U8 && footprint.is_rectangle() && area > NETWORK_BEATS_HISTOGRAMS {
        histogram::median(bands, bytemuck::cast_slice_mut(samples), reach, job)
    } else if area <= network_beats_ordinals(T::DEPTH) {
        network::median(bands, samples, footprint, job)
    } else {
        ordinal::median(bands, samples, footprint, job)
    }
}

#[cfg(test)]
mod tests;
