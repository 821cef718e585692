//! One threshold for the whole image.

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::binarize::{Binarize, report_thresholds};
use crate::engine::binarize::above;
use crate::engine::histogram::Histogram;
use crate::engine::otsu;
use crate::operation::{Needs, Operation};
use crate::{AnyRaster, Bitmap, DecodeHint, Header, Image, Job, Result};

/// The threshold where the image offers none.
const MIDDLE: f32 = 127.0;

/// Makes every pixel above a given gray level white, and the others black.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Fixed {
    /// The lightest level that becomes black, on the scale 0 to 255 at every depth.
    #[default(MIDDLE)]
    #[schema(minimum = 0, maximum = 255)]
    threshold: f32,
    #[serde(flatten)]
    binarize: Binarize,
}

impl Operation for Fixed {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.binarize.decode_hint()
    }

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        run(&self.binarize, image, job, |plane| {
            Ok((above(plane, plane.depth().value_of(self.threshold), job)?, self.threshold))
        })
    }
}

/// Makes every pixel that is at least as light as the image's mean white, and reports that mean as `threshold`.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Mean {
    #[serde(flatten)]
    binarize: Binarize,
}

impl Operation for Mean {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.binarize.decode_hint()
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        run(&self.binarize, image, job, |plane| {
            let mean = Histogram::of(plane, 0, job)?.pooled(job)?.total().mean();
            let nearest = mean as f32;
            let just_below = if f64::from(nearest) < mean { nearest } else { nearest.next_down() };
            Ok((above(plane, just_below, job)?, plane.depth().level_of(nearest)))
        })
    }
}

/// Splits dark from light at the gray level that separates them best (Otsu, 1979).
///
/// The threshold is the lowest one that minimizes the variance within the two classes, and is reported. An image of
/// one tone is split at 127.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Otsu {
    #[serde(flatten)]
    binarize: Binarize,
}

impl Operation for Otsu {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.binarize.decode_hint()
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        run(&self.binarize, image, job, |plane| {
            let best = otsu::threshold(&Histogram::of(plane, 0, job)?.pooled(job)?);
            let threshold = best.unwrap_or(plane.depth().value_of(MIDDLE));
            Ok((above(plane, threshold, job)?, plane.depth().level_of(threshold)))
        })
    }
}

/// Binarizes with `split`, and reports the level that it chose.
fn run(
    binarize: &Binarize,
    image: Image,
    job: &Job,
    split: impl Fn(&AnyRaster) -> Result<(Bitmap, f32)>,
) -> Result<Image> {
    let mut levels = Vec::new();
    let result = binarize.run(image, job, &mut |plane| {
        let (bitmap, level) = split(&plane)?;
        levels.push(level);
        Ok(bitmap)
    })?;
    report_thresholds(&levels, job);
    Ok(result)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::{Value, json};

    use crate::testing::{apply, gray_from_fn, image, run, samples};
    use crate::{Depth, Image, Job, Layout};

    fn reported(name: &str, parameters: Value, image: Image) -> Value {
        let job = Job::new();
        run(name, parameters, image, &job).unwrap();
        job.take_report().steps[0]["threshold"].clone()
    }

    #[test]
    fn fixed_is_white_strictly_above_the_level_at_every_depth() {
        for depth in [Depth::U8, Depth::U16, Depth::F32] {
            let ramp = gray_from_fn(1100, 1, |x, _| x as u8).into_depth(depth, &Job::new()).unwrap();
            let result = apply("threshold/fixed", json!({"threshold": 100}), ramp);
            let expected: Vec<u8> = (0..1100).map(|x| if x % 256 > 100 { 255 } else { 0 }).collect();
            assert_eq!(samples::<u8>(result), expected);
        }
    }

    #[test]
    fn the_mean_itself_is_white() {
        let tones = image(4, Layout::GRAY, &[10u8, 19, 20, 31]);
        assert_eq!(samples::<u8>(apply("threshold/mean", json!({}), tones)), [0, 0, 255, 255]);
    }

    #[test]
    fn channels_get_thresholds_of_their_own() {
        let colors = || image(2, Layout::RGB, &[10u8, 200, 7, 20, 100, 7]);
        let parameters = || json!({"per_channel": true, "invert": true});
        assert_eq!(reported("threshold/otsu", parameters(), colors()), json!([10, 100, 127]));
        let result = apply("threshold/otsu", parameters(), colors());
        assert_eq!(samples::<u8>(result), [255, 0, 255, 0, 255, 255]);
    }

    proptest! {
        #[test]
        fn otsu_is_the_lowest_level_with_the_least_variance(tones in prop::collection::vec(0u8..24, 1..40)) {
            let scatter = |class: Vec<f64>| {
                let mean = class.iter().sum::<f64>() / class.len() as f64;
                class.iter().map(|tone| (tone - mean).powi(2)).sum::<f64>()
            };
            let within = |level: u8| {
                let (dark, light): (Vec<f64>, _) =
                    tones.iter().map(|&tone| f64::from(tone)).partition(|&tone| tone <= level.into());
                (!dark.is_empty() && !light.is_empty()).then(|| scatter(dark) + scatter(light))
            };
            let least = (0..24).filter_map(within).fold(f64::MAX, f64::min);
            let expected = (0..24).find(|&level| within(level).is_some_and(|score| score < least + 1e-9));
            for depth in [Depth::U8, Depth::U16] {
                let row = image(tones.len(), Layout::GRAY, &tones).into_depth(depth, &Job::new()).unwrap();
                prop_assert_eq!(reported("threshold/otsu", json!({}), row), json!(expected.unwrap_or(127)));
            }
        }
    }
}
