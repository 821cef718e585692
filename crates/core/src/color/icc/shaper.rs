//! The fast path for the commonest transform: 8-bit RGB with curves and primaries, such as Display P3, to sRGB.

use std::sync::LazyLock;

use super::stage::{self, Stage};
use crate::color::srgb;
use crate::{Job, Raster, Result, Sample};

/// Linear light is counted in this many steps, of which one moves sRGB by a fifth of a level at most.
const STEPS: usize = 1 << 14;
/// The bits below a step that the three shares keep until they have been added.
const FRACTION_BITS: u32 = 8;

static ENCODED: LazyLock<[u8; STEPS + 1]> =
    LazyLock::new(|| std::array::from_fn(|step| u8::from_unit(srgb::from_linear(step as f32 / STEPS as f32))));

/// For each channel and level, what it adds to linear sRGB.
pub(super) struct Shaper(Box<[[[i32; 4]; 256]; 3]>);

impl Shaper {
    /// `None` unless the `stages`, which end with the sRGB curve, have only curves and a matrix before it.
    pub fn new(stages: &[Stage]) -> Option<Self> {
        let [curves @ Stage::Curves(_), Stage::Affine(matrix, offset), _] = stages else {
            return None;
        };
        let ramp = (0..=u8::MAX).map(|level| [level.to_unit(); 4]);
        let linear = stage::evaluate(std::slice::from_ref(curves), ramp);
        let share = |channel: usize, level: usize| {
            let [red, green, blue] = [0, 1, 2].map(|row| {
                let light = matrix.0[row][channel] * linear[level][channel] + offset[row] / 3.0;
                let steps = light.clamp(-100.0, 100.0) * STEPS as f32 + 0.5 / 3.0;
                (steps * (1 << FRACTION_BITS) as f32).round() as i32
            });
            [red, green, blue, 0]
        };
        Some(Self(Box::new([0, 1, 2].map(|channel| std::array::from_fn(|level| share(channel, level))))))
    }

    pub fn apply(&self, raster: &mut Raster<u8>, job: &Job) -> Result<()> {
        let (channels, row_len) = (raster.layout().channels(), raster.row_len());
        let ([reds, greens, blues], encoded) = (&*self.0, &*ENCODED);
        job.for_each_row(raster.samples_mut(), row_len, |_, row| {
            for pixel in row.chunks_exact_mut(channels) {
                let [red, green, blue, ..] = pixel else { continue };
                let mut sums = reds[usize::from(*red)];
                let more = (&greens[usize::from(*green)], &blues[usize::from(*blue)]);
                for (channel, sum) in sums.iter_mut().enumerate() {
                    let steps = (*sum + more.0[channel] + more.1[channel]) >> FRACTION_BITS;
                    *sum = steps.clamp(0, STEPS as i32);
                }
                (*red, *green, *blue) =
                    (encoded[sums[0] as usize], encoded[sums[1] as usize], encoded[sums[2] as usize]);
            }
        })
    }
}
