//! Curves that take the image's largest sample to 255.

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::range::{Range, extremes};
use crate::color::lookup::signed_power;
use crate::operation::Operation;
use crate::{Image, Job, Result};

/// Raises samples to a power: 255 (v / max)^`exponent`, where max is the largest sample of any channel.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Power {
    /// Above 1 darkens, and below 1 lightens.
    #[default = 2.0]
    #[schema(minimum = 0.01, maximum = 100)]
    exponent: f32,
    #[serde(flatten)]
    range: Range,
}

impl Operation for Power {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        map(image, &self.range, job, |level, largest| signed_power(level / largest, self.exponent))
    }
}

/// Takes a root of the samples: 255 (v / max)^(1 / `degree`), where max is the largest sample of any channel.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Root {
    /// 2 is the square root.
    #[default = 2.0]
    #[schema(minimum = 0.01, maximum = 100)]
    degree: f32,
    #[serde(flatten)]
    range: Range,
}

impl Operation for Root {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        map(image, &self.range, job, |level, largest| signed_power(level / largest, self.degree.recip()))
    }
}

/// Brings out the shadows: 255 log(1 + v) / log(1 + max), where max is the largest sample of any channel.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Log {
    #[serde(flatten)]
    range: Range,
}

impl Operation for Log {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        map(image, &self.range, job, |level, largest| level.abs().ln_1p().copysign(level) / largest.ln_1p())
    }
}

/// `curve` takes a level and the image's largest to the scale 0 to 1. An image with nothing above black stays.
fn map(image: Image, range: &Range, job: &Job, curve: impl Fn(f32, f32) -> f32 + Sync) -> Result<Image> {
    let (mut raster, metadata) = image.into_channels(job)?;
    let depth = raster.depth();
    let ends = extremes(&raster, job)?;
    let largest = depth.level_of(ends[1]).min(f32::MAX);
    if largest > 0.0 {
        let function = |sample| depth.value_of(255.0) * curve(depth.level_of(sample), largest);
        range.map(&mut raster, job, |_| Ok(ends), function)?;
    }
    Ok(Image::new(raster, metadata))
}
