//! The `/histogram` routes, which move and spread the tones of each channel.

mod clahe;

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::common::channel::Channel;
use crate::color::lookup::{self, LevelScale};
use crate::engine::histogram::{Bin, Histogram};
use crate::operation::{Entry, Needs, Operation};
use crate::{AnyRaster, Error, Header, Image, Job, Layout, Result, with_raster};

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::of::<Shift>("shift"), Entry::of::<Stretch>("stretch"), Entry::of::<Equalize>("equalize")]
}

/// Adds a number of levels to every sample, and clips the result to the scale.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Shift {
    /// The levels to add.
    #[schema(minimum = -255, maximum = 255, example = 40)]
    offset: f32,
}

impl Operation for Shift {
    type Input = Image;
    type Output = Image;

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        lookup::map_image(image, job, |_, level| (level + self.offset).clamp(0.0, 255.0))
    }
}

/// Spreads each channel over the whole scale: 255 (v - min) / (max - min).
///
/// A channel of one tone stays as it is. The ends are reported as `low` and `high`, one for each channel.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Stretch {
    /// The percentage of pixels at each end that is passed over, and clipped.
    #[schema(minimum = 0, exclusive_maximum = 50, example = 5)]
    clip: f64,
}

impl Operation for Stretch {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (mut raster, metadata) = image.into_channels(job)?;
        let scales = LevelScale::of_each_channel(&raster);
        let ends: Vec<_> = Histogram::of_each_color(&raster, job)?.iter().map(|tones| self.ends(tones)).collect();
        for (end, name) in ["low", "high"].into_iter().enumerate() {
            let levels = ends.iter().zip(&scales).map(|(ends, scale)| scale.level(ends[end]));
            job.report(name, levels.collect::<Vec<_>>());
        }
        lookup::map_samples(&mut raster, job, &|channel, sample| {
            let [low, high] = ends[channel].map(f64::from);
            let level = (255.0 * (f64::from(sample) - low) / (high - low)).clamp(0.0, 255.0);
            if high > low { scales[channel].sample(level as f32) } else { sample }
        })?;
        Ok(Image::new(raster, metadata))
    }
}

impl Stretch {
    fn ends(&self, histogram: &Histogram) -> [f32; 2] {
        let passed_over = (histogram.total().count as f64 * self.clip / 100.0) as u64;
        let first_kept = |bins: &mut dyn Iterator<Item = &Bin>| {
            let mut seen = 0;
            let mut kept = bins.skip_while(|bin| {
                seen += bin.count;
                seen <= passed_over
            });
            kept.next().copied().unwrap_or_default()
        };
        let bins = histogram.bins();
        [first_kept(&mut bins.iter()).least, first_kept(&mut bins.iter().rev()).most]
    }
}

/// Makes all tones of each channel equally common, in the whole image or tile by tile.
///
/// With `tiles` this is contrast-limited adaptive histogram equalization, CLAHE (Zuiderveld, 1994), on 256 levels.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
struct Equalize {
    /// The number of tiles across and down. Without it, one curve serves the whole image.
    #[schema(minimum = 1, maximum = 64, example = 4)]
    tiles: Option<usize>,
    /// With `tiles`, how many times its fair share of a tile's pixels one level may count for. It bounds the gain in
    /// contrast, and in noise.
    #[default = 2.0]
    #[schema(minimum = 0.01, maximum = 256)]
    clip_limit: f64,
    /// Equalize only this channel, such as `l` after `convert/lab`, which keeps the hues. Without it, all colors are.
    channel: Option<Channel>,
}

impl Operation for Equalize {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        if self.tiles.is_none() && self.clip_limit != Self::default().clip_limit {
            return Err(Error::parameter("clip_limit", "`clip_limit` has no effect without `tiles`; leave it out."));
        }
        Ok(())
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (mut raster, metadata) = image.into_channels(job)?;
        let colors = Layout::new(raster.layout().model, false);
        let channels = match &self.channel {
            Some(channel) => vec![channel.index_in(colors)?],
            None => (0..colors.channels()).collect(),
        };
        match self.tiles {
            Some(tiles) => channels.into_iter().try_for_each(|channel| {
                with_raster!(&mut raster, raster => clahe::equalize(raster, channel, tiles, self.clip_limit, job))
            })?,
            None => equalize(&mut raster, &channels, job)?,
        }
        Ok(Image::new(raster, metadata))
    }
}

/// Gives each tone the share of pixels that are no lighter, leaving out the darkest tone so that it becomes black.
fn equalize(raster: &mut AnyRaster, channels: &[usize], job: &Job) -> Result<()> {
    let scales = LevelScale::of_each_channel(raster);
    let mut curves = vec![Vec::new(); scales.len()];
    for &channel in channels {
        let histogram = Histogram::of_visible(raster, channel, job)?.pooled(job)?;
        let [darkest, lighter @ ..] = histogram.bins() else { continue };
        let (all, mut seen) = ((histogram.total().count - darkest.count) as f64, 0);
        curves[channel].push((darkest.most, 0.0));
        curves[channel].extend(lighter.iter().map(|bin| {
            seen += bin.count;
            (bin.most, (255.0 * seen as f64 / all) as f32)
        }));
    }
    lookup::map_samples(raster, job, &|channel, sample| match &curves[channel][..] {
        [] | [_] => sample,
        curve => {
            let index = curve.partition_point(|&(most, _)| most < sample).min(curve.len() - 1);
            scales[channel].sample(curve[index].1)
        }
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use crate::testing::{apply, gray_from_fn, image, samples};
    use crate::{Depth, Job, Layout};

    fn check(name: &str, parameters: Value, layout: Layout, before: &[u8], after: &[u8]) {
        for depth in [Depth::U8, Depth::U16, Depth::F32] {
            let tones = image(1, layout, before).into_depth(depth, &Job::new()).unwrap();
            assert_eq!(samples::<u8>(apply(name, parameters.clone(), tones)), after, "{depth:?}");
        }
    }

    #[test]
    fn a_shift_clips() {
        check("histogram/shift", json!({"offset": -30}), Layout::GRAY, &[10, 200], &[0, 170]);
    }

    #[test]
    fn each_channel_is_stretched_unless_it_has_one_tone() {
        let (before, after) = ([10, 0, 77, 20, 100, 77, 60, 20, 77], [0, 0, 77, 51, 255, 77, 255, 51, 77]);
        check("histogram/stretch", json!({}), Layout::RGB, &before, &after);
        check("histogram/stretch", json!({"clip": 20}), Layout::GRAY, &[0, 50, 60, 100, 255], &[0, 0, 51, 255, 255]);
    }

    #[test]
    fn equalized_tones_are_their_ranks() {
        check(
            "histogram/equalize",
            json!({}),
            Layout::GRAY,
            &[5, 5, 6, 9, 9, 200, 201],
            &[0, 0, 51, 153, 153, 204, 255],
        );
        check("histogram/equalize", json!({}), Layout::GRAY, &[90, 90], &[90, 90]);
        check("histogram/equalize", json!({"channel": "g"}), Layout::RGB, &[1, 2, 3, 4, 5, 6], &[1, 0, 3, 4, 255, 6]);
    }

    #[test]
    fn hidden_color_counts_in_no_tile() {
        let equalized = |hidden: u8| {
            let pixels = (0..64u8).flat_map(|x| if x % 2 == 0 && x < 48 { [100 + x, 255] } else { [hidden, 0] });
            let cut_out = image(64, Layout::new(crate::ColorModel::Gray, true), &Vec::from_iter(pixels));
            let result = samples::<u8>(apply("histogram/equalize", json!({"tiles": 4, "clip_limit": 256}), cut_out));
            result[..96].iter().step_by(4).copied().collect::<Vec<_>>()
        };
        assert_eq!(equalized(0), equalized(255));
        assert_eq!(equalized(0)[0], 32, "the darkest of a tile's eight tones");
    }

    #[test]
    fn a_cut_out_is_equalized_up_to_its_edge_as_the_whole_picture_is() {
        let equalized = |is_visible: fn(usize, usize) -> bool| {
            let pixel = |(x, y)| [100 + (y % 4) as u8, 255 * u8::from(is_visible(x, y))];
            let pixels: Vec<_> = (0..128 * 128).flat_map(|at| pixel((at % 128, at / 128))).collect();
            let picture = image(128, Layout::new(crate::ColorModel::Gray, true), &pixels);
            samples::<u8>(apply("histogram/equalize", json!({"tiles": 4, "clip_limit": 20}), picture))
        };
        let whole = equalized(|_, _| true);
        for cut_out in [equalized(|x, _| x < 64), equalized(|x, y| x == 70 && (40..44).contains(&y))] {
            let mut visible = cut_out.chunks(2).zip(whole.chunks(2)).filter(|(pixel, _)| pixel[1] > 0);
            assert!(visible.all(|(pixel, expected)| pixel[0].abs_diff(expected[0]) <= 1));
        }
    }

    #[test]
    fn each_tile_is_equalized_by_its_own_tones() {
        let halves = gray_from_fn(64, 64, |x, y| if x < 32 { 10 } else { 200 } + (y % 4) as u8);
        let result = samples::<u8>(apply("histogram/equalize", json!({"tiles": 2, "clip_limit": 256}), halves));
        for x in [0, 63] {
            assert_eq!([0, 1, 2, 3].map(|y| result[64 * y + x]), [64, 128, 191, 255]);
        }
    }
}
