//! Gray as a weighted sum of red, green and blue.

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, i32x16, u8x16, u8x64, u32x16};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::LUMA;
use crate::{ColorModel, Depth, Job, Layout, Raster, Result, Sample};

/// How red, green and blue add up to gray.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum GrayWeights {
    #[default]
    Bt601,
    Bt709,
    Average,
}

impl GrayWeights {
    /// Those of red and blue; green has the rest.
    #[inline(always)]
    fn shares(self) -> (f32, f32) {
        match self {
            Self::Bt601 => (LUMA[0], LUMA[2]),
            Self::Bt709 => (0.2126, 0.0722),
            Self::Average => (1.0 / 3.0, 1.0 / 3.0),
        }
    }

    #[inline(always)]
    pub fn mix(self, [red, green, blue]: [f32; 3]) -> f32 {
        mix(red, green, blue, self.shares())
    }
}

pub(super) fn rgb_to_gray<T: Sample>(raster: Raster<T>, weights: GrayWeights, job: &Job) -> Result<Raster<T>> {
    if raster.layout().model == ColorModel::Gray {
        return Ok(raster);
    }
    let layout = Layout::new(ColorModel::Gray, raster.layout().alpha);
    raster.map_bands(layout, job, |source, target: &mut [T]| {
        if layout.alpha {
            mix_pixels::<T, 4, 2>(source, target, weights, job);
        } else {
            let mut done = 0;
            if T::DEPTH == Depth::U8 {
                let (source, target) = (cast_slice(source), cast_slice_mut(target));
                done = dispatch!(job.vector_level(), simd => mix_bytes(simd, source, target, weights.shares()));
            }
            mix_pixels::<T, 3, 1>(&source[3 * done..], &mut target[done..], weights, job);
        }
    })
}

/// [`mix`] for 16 pixels at a time, each shuffled into a 32-bit lane. Gives the number that it has done.
#[inline(always)]
fn mix_bytes<S: Simd>(simd: S, rgb: &[u8], grays: &mut [u8], (red_share, blue_share): (f32, f32)) -> usize {
    /// Adding 2^23 rounds, and leaves the integer in the low bits.
    const ROUNDER: f32 = 8_388_608.0;
    let to_lanes = u8x64::from_fn(simd, |byte| (byte % 16 / 4 * 3 + byte % 4) as u8);
    // The last load of a group reaches four bytes past it.
    let groups = rgb.len().saturating_sub(4) / 48;
    for (group, grays) in grays.as_chunks_mut::<16>().0[..groups].iter_mut().enumerate() {
        let bytes = &rgb[48 * group..][..52];
        let low = u8x16::from_slice(simd, &bytes[..16]).combine(u8x16::from_slice(simd, &bytes[12..28]));
        let high = u8x16::from_slice(simd, &bytes[24..40]).combine(u8x16::from_slice(simd, &bytes[36..]));
        let pixels: i32x16<S> = low.combine(high).swizzle_dyn_within_blocks(to_lanes).bitcast();
        let red: f32x16<S> = (pixels & 255).to_float();
        let green: f32x16<S> = (pixels >> 8 & 255).to_float();
        let blue: f32x16<S> = (pixels >> 16 & 255).to_float();
        let rounded: u32x16<S> = (green + (red - green) * red_share + (blue - green) * blue_share + ROUNDER).bitcast();
        let (left, right) = rounded.split();
        let (left, right) = simd.narrow_u32x8(left, right).split();
        *grays = simd.narrow_u16x8(left, right).into();
    }
    16 * groups
}

/// From `N` channels to `M`, of which a second is alpha.
fn mix_pixels<T: Sample, const N: usize, const M: usize>(
    source: &[T],
    target: &mut [T],
    weights: GrayWeights,
    job: &Job,
) {
    let shares = weights.shares();
    job.vectorized(
        #[inline(always)]
        move || {
            for (from, to) in source.as_chunks::<N>().0.iter().zip(target.as_chunks_mut::<M>().0) {
                to[M - 1] = from[N - 1];
                to[0] = T::from_f32(mix(from[0].to_f32(), from[1].to_f32(), from[2].to_f32(), shares));
            }
        },
    );
}

/// Written as offsets from green, so that a neutral pixel keeps its exact value.
#[inline(always)]
fn mix(red: f32, green: f32, blue: f32, (red_share, blue_share): (f32, f32)) -> f32 {
    green + red_share * (red - green) + blue_share * (blue - green)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Size;

    proptest! {
        #[test]
        fn every_vector_level_gives_what_one_pixel_at_a_time_does(
            colors in prop::collection::vec(prop_oneof![any::<[u8; 3]>(), Just([0; 3]), Just([255; 3])], 1..100),
            weights in prop::sample::select(&[GrayWeights::Bt601, GrayWeights::Bt709, GrayWeights::Average]),
        ) {
            let expected: Vec<_> = colors.iter().map(|color| u8::from_f32(weights.mix(color.map(f32::from)))).collect();
            for job in Job::at_each_vector_level() {
                let raster = Raster::new(Size::new(colors.len(), 1)?, Layout::RGB, colors.concat())?;
                prop_assert_eq!(&rgb_to_gray(raster, weights, &job)?.into_samples(), &expected);
            }
        }
    }
}
