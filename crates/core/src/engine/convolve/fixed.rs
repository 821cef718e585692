//! Blurs of 8-bit images in 16-bit fixed point, which fits twice as many samples in a vector as float does.
//!
//! Tones have 8 bits of fraction and weights 16. Before its final rounding a result is typically within a few
//! hundredths of a level, and always within a quarter, so a flat area keeps its exact tone.

use super::{Kernel, Weights};
use crate::engine::padded::Band;
use crate::{Job, Result};

/// Each pair of taps adds rounding error; the bound above holds up to this many.
const MAX_PAIRS: usize = 33;
/// Sums that stay in registers while all taps are added.
const BLOCK: usize = 128;
/// A weight, repeated across a vector: only from memory does the compiler multiply it in 16-bit lanes.
type Weight = [u16; LANES];
const LANES: usize = 32;
const ONE: f32 = 65536.0;

/// A separable kernel whose two passes are each symmetric, never negative, and sum to 1.
pub(super) struct Blur {
    across: Vec<Weight>,
    down: Vec<Weight>,
}

impl Blur {
    pub fn of(kernel: &Kernel) -> Option<Self> {
        let Weights::Separable { across, down } = &kernel.weights else { return None };
        Some(Self { across: pair_weights(across)?, down: pair_weights(down)? })
    }

    /// Works down one strip after another, each narrow enough for the rows under the kernel to stay in the cache.
    pub fn filter(&self, band: &Band<u8>, target: &mut [u8], job: &Job) -> Result<()> {
        let (margins, height) = (2 * band.reach.x * band.channels, band.rows.len() + 2 * band.reach.y);
        let stride = (4 * margins).max(1024).next_multiple_of(BLOCK).min(band.stride);
        let strip = stride - margins;
        let mut tones = vec![0; height * stride + BLOCK];
        let (mut between, mut blurred) = (vec![0; stride + BLOCK], vec![0; strip + BLOCK]);
        for left in (0..band.row_len).step_by(strip) {
            job.check()?;
            let len = strip.min(band.row_len - left);
            for y in 0..height {
                widen(&band.padded_row(y)[left..], &mut tones[y * stride..][..stride], job);
                let Some(top) = y.checked_sub(2 * band.reach.y) else { continue };
                weigh(&tones[top * stride..], stride, &self.down, &mut between, len + margins, job);
                weigh(&between, band.channels, &self.across, &mut blurred, len, job);
                round(&blurred, &mut target[top * band.row_len + left..][..len], job);
            }
        }
        Ok(())
    }
}

/// The weight of the mean of each two opposite taps, from the outside in. The center is its own opposite.
fn pair_weights(weights: &[f32]) -> Option<Vec<Weight>> {
    let reach = weights.len() / 2;
    let is_blur = weights.iter().eq(weights.iter().rev())
        && weights.iter().all(|&weight| weight >= 0.0)
        && (weights.iter().sum::<f32>() - 1.0).abs() < 1e-5;
    if !is_blur || reach >= MAX_PAIRS {
        return None;
    }
    let outer = weights[..reach].iter().map(|weight| (2.0 * ONE * weight).round() as i32);
    let center = ONE as i32 - outer.clone().sum::<i32>();
    outer.chain([center]).map(|weight| Some([u16::try_from(weight).ok()?; LANES])).collect()
}

/// Sets the first `len` of `sums`, and whatever else their last block holds. Taps are `step` samples apart.
fn weigh(source: &[u16], step: usize, weights: &[Weight], sums: &mut [u16], len: usize, job: &Job) {
    let span = 2 * (weights.len() - 1) * step;
    let blocks = &mut sums.as_chunks_mut::<BLOCK>().0[..len.div_ceil(BLOCK)];
    job.vectorized(
        #[inline(always)]
        || {
            for (index, block) in blocks.iter_mut().enumerate() {
                let window = &source[index * BLOCK..][..span + BLOCK];
                // Each product is rounded down, by half a unit on average.
                let mut sums = [weights.len() as u16 / 2; BLOCK];
                for (tap, weight) in weights.iter().enumerate() {
                    let near = &window[tap * step..][..BLOCK];
                    let far = &window[span - tap * step..][..BLOCK];
                    for vector in 0..BLOCK / LANES {
                        for (lane, &weight) in weight.iter().enumerate() {
                            let at = vector * LANES + lane;
                            let mean = ((u32::from(near[at]) + u32::from(far[at]) + 1) >> 1) as u16;
                            sums[at] += ((u32::from(mean) * u32::from(weight)) >> 16) as u16;
                        }
                    }
                }
                *block = sums;
            }
        },
    );
}

fn widen(levels: &[u8], tones: &mut [u16], job: &Job) {
    job.vectorized(
        #[inline(always)]
        || tones.iter_mut().zip(levels).for_each(|(tone, &level)| *tone = u16::from(level) << 8),
    );
}

fn round(tones: &[u16], levels: &mut [u8], job: &Job) {
    job.vectorized(
        #[inline(always)]
        || {
            for (level, tone) in levels.iter_mut().zip(tones) {
                *level = (tone.saturating_add(128) >> 8) as u8;
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::correlate;
    use super::*;
    use crate::engine::border::Border;
    use crate::engine::window_cases::cases;
    use crate::{Layout, Raster, Size};

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]

        #[test]
        fn fixed_point_rounds_the_float_result(case in cases(0), sigma in 0.3..8.0) {
            let kernel = Kernel::gaussian(sigma, None);
            prop_assert!(Blur::of(&kernel).is_some());
            let mut exact = case.raster::<f32>();
            correlate(&mut exact, &kernel, case.border, &Job::new())?;
            let actual = case.at_each_level(|raster, job| correlate::<u8>(raster, &kernel, case.border, job));
            for (&actual, exact) in actual.iter().zip(exact.samples()) {
                prop_assert!((f32::from(actual) - exact).abs() < 0.75, "{actual} is not {exact}");
            }
        }
    }

    #[test]
    fn every_flat_tone_survives() {
        for (tone, sigma) in (0..=255u8).flat_map(|tone| [0.1, 0.5, 2.0, 8.0].map(|sigma| (tone, sigma))) {
            let mut flat = Raster::new(Size::new(1, 1).unwrap(), Layout::GRAY, vec![tone]).unwrap();
            correlate(&mut flat, &Kernel::gaussian(sigma, None), Border::Replicate, &Job::new()).unwrap();
            assert_eq!(flat.samples(), [tone]);
        }
    }
}
