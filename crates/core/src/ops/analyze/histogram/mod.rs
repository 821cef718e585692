//! `/analyze/histogram`: the tones of each channel, in figures or as a chart.

mod chart;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::color::lookup::LevelScale;
use crate::engine::histogram::Histogram;
use crate::operation::{Charted, Operation};
use crate::{AnyRaster, Image, Job, Result};

/// Counts the tones of each channel, alpha included; a picture `format` such as `png` draws them.
///
/// All figures are on the scale 0 to 255, at every depth.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct CountTones {}

/// The histograms of an image.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct Histograms {
    /// One for each channel, in order.
    channels: Vec<Channel>,
}

/// The tones of one channel. Floats that are not finite count only in `counts`, where NaN is 0.
#[derive(Debug, Serialize, ToSchema)]
struct Channel {
    /// Such as `gray`, `red` or `alpha`.
    name: &'static str,
    /// The number of pixels nearest to each of the 256 levels.
    counts: Vec<u64>,
    /// The smallest sample.
    min: f32,
    /// The largest sample.
    max: f32,
    /// The mean of the samples.
    mean: f64,
    /// The mean squared distance from the mean.
    variance: f64,
    /// The Shannon entropy of `counts`, in bits.
    entropy: f64,
}

impl Operation for CountTones {
    type Input = Image;
    type Output = Charted<Histograms>;

    fn apply(&self, image: Image, job: &Job) -> Result<Self::Output> {
        let (raster, _) = image.into_raster(job)?;
        let (layout, scales) = (raster.layout(), LevelScale::of_each_channel(&raster));
        let of_each = |raster: &AnyRaster| {
            (0..layout.channels()).map(|channel| Histogram::of(raster, channel, job)).collect::<Result<Vec<_>>>()
        };
        let exact = of_each(&raster)?;
        let rounded = match raster {
            AnyRaster::U8(_) => exact.clone(),
            deeper => of_each(&deeper.into_depth::<u8>(job)?.into())?,
        };
        let describe = |(index, name)| Channel::new(name, &exact[index], &rounded[index], scales[index]);
        Ok(Charted(Histograms { channels: layout.channel_names().enumerate().map(describe).collect() }))
    }
}

impl Channel {
    fn new(name: &'static str, exact: &Histogram, rounded: &Histogram, scale: LevelScale) -> Self {
        let mut counts = vec![0; 256];
        rounded.bins().iter().for_each(|bin| counts[bin.most as usize] = bin.count);
        let (total, pixels) = (exact.total(), rounded.total().count as f64);
        let mean = scale.exact_level(total.mean());
        let squares = exact.bins().iter().map(|bin| bin.count as f64 * (scale.exact_level(bin.mean()) - mean).powi(2));
        let shares = rounded.bins().iter().map(|bin| bin.count as f64 / pixels);
        Self {
            name,
            counts,
            min: scale.level(total.least).clamp(f32::MIN, f32::MAX),
            max: scale.level(total.most).clamp(f32::MIN, f32::MAX),
            mean,
            variance: squares.sum::<f64>() / total.count.max(1) as f64,
            entropy: shares.map(|share| share * share.recip().log2()).sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::operation::Draw;
    use crate::testing::{gray_from_fn, image, run, samples};
    use crate::{Depth, Layout, Output};

    #[test]
    fn the_figures_are_the_same_at_every_depth() {
        for depth in [Depth::U8, Depth::U16, Depth::F32] {
            let job = Job::new();
            let tones = image(4, Layout::GRAY, &[0u8, 10, 10, 20]).into_depth(depth, &job).unwrap();
            let Output::Json(answer) = run("analyze/histogram", json!({}), tones, &job).unwrap() else {
                panic!("not JSON")
            };
            let gray = &answer["channels"][0];
            assert_eq!(
                [&gray["name"], &gray["counts"][10], &gray["counts"][11]],
                [&json!("gray"), &json!(2), &json!(0)]
            );
            for (name, expected) in [("min", 0.0), ("max", 20.0), ("mean", 10.0), ("variance", 50.0), ("entropy", 1.5)]
            {
                assert!((gray[name].as_f64().unwrap() - expected).abs() < 1e-4, "{name}");
            }
        }
    }

    #[test]
    fn a_bar_is_as_high_as_its_count() {
        let job = Job::new();
        let tones = gray_from_fn(120, 1, |x, _| if x < 80 { 50 } else { 100 });
        let chart = CountTones {}.apply(tones, &job).unwrap().0.draw(&job).unwrap();
        let width = chart.size().width();
        let pixels = samples::<u8>(chart.into_rgb(&job).unwrap());
        let height = |level: usize| {
            let column = pixels.as_chunks::<3>().0[chart::LEFT + chart::BAR_WIDTH * level..].iter().step_by(width);
            column.filter(|&&pixel| pixel == chart::NEUTRAL.rgb()).count()
        };
        assert_eq!([height(50), height(100), height(150)], [chart::PLOT_HEIGHT, chart::PLOT_HEIGHT / 2, 0]);
    }
}
