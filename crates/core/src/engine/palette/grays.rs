//! Quantizers of one channel.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

use super::{Quantizer, lane_by_lane};
use crate::engine::tones::Scale;

const WHITE: f32 = 255.0;

/// Black or white.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bilevel {
    threshold: f32,
}

impl Bilevel {
    pub const NEAREST: Self = Self { threshold: WHITE / 2.0 };

    /// White above `threshold`. Pure white is white even at 255.
    pub fn new(threshold: f32) -> Self {
        Self { threshold: threshold.min(WHITE - 0.01) }
    }
}

impl Quantizer<1> for Bilevel {
    const BITS: u32 = 1;

    #[inline(always)]
    fn quantize(&self, [value]: [f32; 1]) -> (u8, [f32; 1]) {
        let is_white = value > self.threshold;
        // A mask, because a branch on a dither's output is mispredicted half of the time.
        let level = f32::from_bits(WHITE.to_bits() & u32::from(is_white).wrapping_neg());
        // Only an unstable kernel gets this far from the scale.
        let error = if value.abs() < 4.0 * WHITE { value - level } else { runaway_error(value) };
        (is_white.into(), [error])
    }

    #[inline(always)]
    fn quantize_lanes<S: Simd>(&self, simd: S, [value]: [f32x16<S>; 1]) -> (u32x16<S>, [f32x16<S>; 1]) {
        let is_white = value.simd_gt(self.threshold);
        let index = is_white.select(u32x16::splat(simd, 1), u32x16::splat(simd, 0));
        (index, [is_white.select(value - WHITE, value)])
    }
}

#[cold]
#[inline(never)]
fn runaway_error(value: f32) -> f32 {
    WHITE.copysign(value)
}

/// Any grays, in any order.
#[derive(Clone, Debug)]
pub(crate) struct Grays {
    /// From dark to light, without repeats.
    steps: Vec<Step>,
    /// Half of the widest gap, which only tones outside the palette's range can exceed.
    error_limit: f32,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    index: u8,
    level: f32,
    /// Values above this are nearer to this step than to the one before.
    start: f32,
}

impl Grays {
    const MOST_TO_TRY_IN_TURN: usize = 64;

    /// From 1 to 256 grays, in index order.
    pub fn new(grays: &[u8], scale: Scale) -> Self {
        let step = |(&gray, index)| Step { index, level: scale.level(gray), start: f32::MIN };
        let mut steps: Vec<_> = grays.iter().zip(0..=u8::MAX).map(step).collect();
        steps.sort_by(|a, b| a.level.total_cmp(&b.level));
        steps.dedup_by_key(|step| step.level);
        let mut error_limit = 0.0f32;
        for upper in 1..steps.len() {
            let (low, high) = (steps[upper - 1].level, steps[upper].level);
            steps[upper].start = low.midpoint(high);
            error_limit = error_limit.max((high - low) / 2.0);
        }
        Self { steps, error_limit }
    }
}

impl Quantizer<1> for Grays {
    #[inline(always)]
    fn quantize(&self, [value]: [f32; 1]) -> (u8, [f32; 1]) {
        let step = self.steps[self.steps[1..].partition_point(|step| value > step.start)];
        (step.index, [(value - step.level).clamp(-self.error_limit, self.error_limit)])
    }

    #[inline(always)]
    fn quantize_lanes<S: Simd>(&self, simd: S, [value]: [f32x16<S>; 1]) -> (u32x16<S>, [f32x16<S>; 1]) {
        if self.steps.len() > Self::MOST_TO_TRY_IN_TURN {
            return lane_by_lane(self, simd, [value]);
        }
        let (mut index, mut level) = (u32x16::splat(simd, 0), value);
        for step in &self.steps {
            let is_reached = value.simd_gt(step.start);
            index = is_reached.select(u32x16::splat(simd, step.index.into()), index);
            level = is_reached.select(f32x16::splat(simd, step.level), level);
        }
        (index, [(value - level).max(-self.error_limit).min(self.error_limit)])
    }
}
