//! Thresholds that leave more than two levels.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::binarize::{planes_of, report_thresholds};
use crate::color::lookup::{self, LevelScale};
use crate::engine::alpha::keeping_alpha;
use crate::engine::border::{Border, Reach};
use crate::engine::footprint::Footprint;
use crate::engine::histogram::Histogram;
use crate::engine::otsu;
use crate::engine::rank::{self, Extreme};
use crate::operation::{Needs, Operation};
use crate::{
    AnyRaster, Color, DecodeHint, Header, Image, Indexed, Job, Layout, Palette, Raster, Result, Sample, with_raster,
};

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
struct Finish {
    /// Swap dark and light in the result.
    invert: bool,
    /// Keep a hard-edged transparency instead of flattening onto `background`.
    keep_alpha: bool,
}

impl Finish {
    /// Lets `reduce` change the gray plane or all channels in place.
    fn run(
        &self,
        image: Image,
        per_channel: bool,
        job: &Job,
        reduce: impl FnOnce(&mut AnyRaster) -> Result<()>,
    ) -> Result<Image> {
        keeping_alpha(self.keep_alpha, image, job, |image| {
            let (mut raster, metadata) = planes_of(image, per_channel, job)?;
            reduce(&mut raster)?;
            if self.invert {
                lookup::map_levels(&mut raster, job, |_, level| 255.0 - level)?;
            }
            Ok(Image::new(raster, metadata))
        })
    }
}

/// Splits the tones into the classes with the least variance within them, drawn as evenly spaced grays.
///
/// This is Otsu's criterion (1979) for several classes, solved exactly at every depth. The largest level of each
/// class but the last is reported as `threshold`.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct MultiOtsu {
    /// The number of classes.
    #[default = 3]
    #[schema(minimum = 2, maximum = 32)]
    levels: u8,
    /// Threshold each channel on its own instead of the gray value.
    per_channel: bool,
    #[serde(flatten)]
    finish: Finish,
}

impl Operation for MultiOtsu {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint { gray: !self.per_channel, ..DecodeHint::default() }
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let classes = self.finish.run(image, self.per_channel, job, |raster| self.classify(raster, job))?;
        self.with_palette(classes, job)
    }
}

impl MultiOtsu {
    fn steps(&self) -> f32 {
        f32::from(self.levels - 1)
    }

    /// The nearest of the evenly spaced grays, counted from black.
    fn nearest_step(&self, level: f32) -> f32 {
        (level / 255.0 * self.steps()).round().max(0.0).min(self.steps())
    }

    fn classify(&self, raster: &mut AnyRaster, job: &Job) -> Result<()> {
        let scales = LevelScale::of_each_channel(raster);
        let histograms = Histogram::of_each_color(raster, job)?;
        let splits: Vec<_> = histograms.iter().map(|tones| otsu::thresholds(tones, self.levels.into())).collect();
        let as_levels = |(thresholds, scale): (&Vec<f32>, &LevelScale)| {
            thresholds.iter().map(|&threshold| scale.level(threshold)).collect::<Vec<_>>()
        };
        report_thresholds(&splits.iter().zip(&scales).map(as_levels).collect::<Vec<_>>(), job);
        lookup::map_samples(raster, job, &|channel, sample| {
            // With fewer tones than levels, the classes still reach from black to white.
            let level = match splits[channel].len() {
                0 => scales[channel].level(sample),
                last => 255.0 * splits[channel].partition_point(|&split| sample > split) as f32 / last as f32,
            };
            scales[channel].sample(255.0 * self.nearest_step(level) / self.steps())
        })
    }

    /// An 8-bit gray result as indices, which formats can store in fewer bits.
    fn with_palette(&self, image: Image, job: &Job) -> Result<Image> {
        if (image.layout(), image.depth()) != (Layout::GRAY, u8::DEPTH) {
            return Ok(image);
        }
        let (mut raster, metadata) = image.into_raster(job)?;
        lookup::map_samples(&mut raster, job, &|_, level| self.nearest_step(level))?;
        let gray = |step| Color::opaque([u8::from_f32(255.0 * f32::from(step) / self.steps()); 3]);
        let palette = Palette::new((0..self.levels).map(gray).collect())?;
        Ok(Image::new(Indexed::new(raster.size(), palette, raster.into_depth(job)?.into_samples())?, metadata))
    }
}

/// Rounds each channel to evenly spaced levels from 0 to its largest value.
#[derive(Debug, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Multi {
    /// The number of levels.
    #[default = 4]
    #[schema(minimum = 2, maximum = 256)]
    levels: u16,
    /// Round each channel on its own; if false, the image is made gray first.
    #[default = true]
    per_channel: bool,
    #[serde(flatten)]
    finish: Finish,
}

impl Multi {
    #[inline(always)]
    fn round(&self, sample: f32, largest: f32) -> f32 {
        let (steps, largest) = (f64::from(self.levels - 1), f64::from(largest));
        let step = (f64::from(sample) * steps / largest + 0.5).floor();
        if largest > 0.0 { (step * largest / steps) as f32 } else { 0.0 }
    }
}

impl Operation for Multi {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.finish.run(image, self.per_channel, job, |raster| {
            let histograms = Histogram::of_each_color(raster, job)?;
            let largest: Vec<_> = histograms.iter().map(|tones| tones.total().most).collect();
            lookup::map_samples(raster, job, &|channel, sample| self.round(sample, largest[channel]))
        })
    }
}

/// Rounds each channel to evenly spaced levels from 0 to the largest value near each pixel.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct LocalMulti {
    /// The side of the square around each pixel.
    #[default = 21]
    #[schema(minimum = 3, maximum = 2001, format = "odd")]
    window: usize,
    #[serde(flatten)]
    multi: Multi,
}

impl Operation for LocalMulti {
    type Input = Image;
    type Output = Image;

    fn needs(&self, _: &Header) -> Needs {
        Needs::Margin(self.window / 2)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let Multi { finish, per_channel, .. } = &self.multi;
        finish.run(image, *per_channel, job, |raster| with_raster!(raster, raster => self.round(raster, job)))
    }
}

impl LocalMulti {
    fn round<T: Sample>(&self, raster: &mut Raster<T>, job: &Job) -> Result<()> {
        let mut largest = raster.copy(job)?;
        let window = Footprint::rectangle(Reach::square(self.window));
        rank::extreme(&mut largest, Extreme::Max, &window, Border::Replicate, job)?;
        job.for_each_row(raster.samples_mut(), largest.row_len(), |y, row| {
            job.vectorized(
                #[inline(always)]
                || {
                    for (sample, largest) in row.iter_mut().zip(largest.row(y)) {
                        *sample = T::from_f32(self.multi.round(sample.to_f32(), largest.to_f32()));
                    }
                },
            );
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use crate::Layout;
    use crate::testing::{apply, image, samples};

    #[test]
    fn steps_divide_the_largest_value_of_the_channel_or_the_window() {
        let tones = || image(6, Layout::GRAY, &[10u8, 40, 60, 0, 110, 180]);
        assert_eq!(samples::<u8>(apply("threshold/multi", json!({}), tones())), [0, 60, 60, 0, 120, 180]);
        let local = apply("threshold/local-multi", json!({"levels": 3, "window": 3}), tones());
        assert_eq!(samples::<u8>(local), [20, 30, 60, 0, 90, 180]);
    }

    #[test]
    fn fewer_tones_than_levels_still_span_the_scale() {
        let classes = |tones: &[u8]| {
            samples::<u8>(apply("threshold/multi-otsu", json!({"levels": 4}), image(2, Layout::GRAY, tones)))
        };
        assert_eq!([classes(&[10, 20]), classes(&[255, 255]), classes(&[0, 0])], [[0, 255], [255, 255], [0, 0]]);
    }

    proptest! {
        #[test]
        fn no_four_classes_have_less_variance(mut tones in prop::collection::vec(0u16..14, 0..30)) {
            tones.extend([1, 4, 6, 9]);
            let within = |class_of: &dyn Fn(usize) -> usize| -> f64 {
                let scatter = |class| {
                    let members = (0..tones.len()).filter(|&i| class_of(i) == class).map(|i| f64::from(tones[i]));
                    let mean = members.clone().sum::<f64>() / members.clone().count() as f64;
                    members.map(|tone| (tone - mean).powi(2)).sum::<f64>()
                };
                (0..4).map(scatter).sum()
            };
            let splits = (0..14).flat_map(|a| (a..14).flat_map(move |b| (b..14).map(move |c| [a, b, c])));
            let least = splits
                .map(|split| within(&|i| split.iter().filter(|&&threshold| tones[i] > threshold).count()))
                .fold(f64::MAX, f64::min);
            let row = image(tones.len(), Layout::GRAY, &tones);
            let grays = samples::<u8>(apply("threshold/multi-otsu", json!({"levels": 4}), row));
            prop_assert!((within(&|i| usize::from(grays[i] / 85)) - least).abs() < 1e-9);
        }
    }
}
