use std::rc::Rc;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::ordered::Thresholding;
use crate::engine::random::Random;
use crate::engine::screen::{self, Thresholds};
use crate::engine::tones::{TONES_PER_LEVEL, ToneRows, Tones};
use crate::operation::{Outflow, Streaming};
use crate::ops::common::target::Target;
use crate::page::Page;
use crate::{Bitmap, DecodeHint, Header, Job, Result};

/// Adds white noise to each pixel before it is thresholded, for a coarse grain like that of film (Roberts, 1962).
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct RandomDither {
    /// The noise is uniform and strictly within this much either way. The default keeps tone; less adds contrast.
    ///
    /// With more than two colors, 255 stands for the step between two of them.
    #[default(MID_GRAY)]
    #[schema(minimum = 0, maximum = 255)]
    amplitude: f32,
    /// For `bw` only: a pixel is white if its tone and the noise add up to more than this. Without it, 127.5.
    threshold: Option<Threshold>,
    /// Chooses the noise.
    #[schema(minimum = 0, maximum = 4_294_967_295u32)]
    seed: u64,
    #[serde(flatten)]
    target: Target,
}

const MID_GRAY: f32 = 127.5;

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Threshold {
    Mean,
    #[serde(untagged)]
    Level(f32),
}

crate::params::json_schema!(Threshold, {
    "title": "a number from 0 to 255, or `mean` for the image's mean",
    "anyOf": [{"type": "number", "minimum": 0, "maximum": 255}, {"type": "string", "enum": ["mean"]}],
});

impl Streaming for RandomDither {
    fn check(&self, job: &Job) -> Result<()> {
        self.target.check_bilevel_only("threshold", self.threshold.is_some())?;
        self.target.check(job)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.target.decode_hint()
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let noise = |center| Noise { center, amplitude: self.amplitude, seed: self.seed };
        if let Threshold::Level(level) = self.threshold.unwrap_or(Threshold::Level(MID_GRAY)) {
            return Ok(self.target.reduce(&Thresholding(Rc::new(noise(level))), page, job)?.into());
        }
        let around_mean = |tones: &dyn Tones<1>| {
            let mean = mean_level(tones, job)?;
            job.report("threshold", mean);
            Bitmap::build(tones.size(), job, |bits| screen::black_and_white(tones, &noise(mean), bits, job))
        };
        let result = job.scoped(|| self.target.tone_options.bilevel(page.collect()?, job, around_mean))?;
        Ok(Page::of(result, job)?.into())
    }
}

fn mean_level(tones: &dyn Tones<1>, job: &Job) -> Result<f32> {
    let mut sum = 0;
    ToneRows::for_each_row(tones, job, |_, [row]| sum += row.iter().copied().map(u64::from).sum::<u64>())?;
    let [sum, area] = job.pooled([sum, tones.size().area() as u64], |a, b| [a[0] + b[0], a[1] + b[1]])?;
    Ok((sum as f64 / area as f64 / f64::from(TONES_PER_LEVEL)) as f32)
}

/// Noise on the thresholds, which has the effect of noise on the pixels.
struct Noise {
    center: f32,
    amplitude: f32,
    seed: u64,
}

impl Thresholds for Noise {
    fn read(&self, y: usize, row: &mut [f32]) {
        let [center, amplitude] = [self.center, self.amplitude].map(|level| level * f32::from(TONES_PER_LEVEL));
        let mut random = Random::new(self.seed, y as u64);
        for group in row.chunks_mut(4) {
            let bits = random.next_u64();
            for (threshold, shift) in group.iter_mut().zip([0, 16, 32, 48]) {
                let noise = (f32::from((bits >> shift) as i16) + 0.5) / 32768.0;
                *threshold = center + amplitude * noise;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::testing::{apply, gray_from_fn, samples};

    #[test]
    fn only_tones_within_the_amplitude_of_the_threshold_are_mixed() {
        // The mean of this ramp is 50.
        let ramp = gray_from_fn(400, 101, |_, y| y as u8);
        for threshold in [json!(50), json!("mean")] {
            let result = apply("dither/random", json!({"amplitude": 10, "threshold": threshold}), ramp.clone());
            for (tone, row) in samples::<u8>(result).chunks(400).enumerate() {
                assert_eq!((row.contains(&0), row.contains(&255)), (tone < 60, tone > 40), "{tone}");
            }
        }
    }
}
