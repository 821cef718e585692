use serde::Deserialize;
use utoipa::ToSchema;

use super::variable;
use crate::engine::palette::Bilevel;
use crate::engine::random::Random;
use crate::operation::{Outflow, Streaming};
use crate::ops::common::target::ToneOptions;
use crate::page::Page;
use crate::{DecodeHint, Header, Job, Result};

/// Diffuses error with weights and threshold noise tuned for each tone, so that no midtone has a pattern (Zhou and Fang, 2003).
///
/// The result is black and white, and rows run in alternating directions.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct ZhouFang {
    /// Chooses the noise.
    #[schema(minimum = 0, maximum = 4_294_967_295u32)]
    seed: u64,
    #[serde(flatten)]
    tone_options: ToneOptions,
}

impl Streaming for ZhouFang {
    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::BILEVEL
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let strengths: [_; 256] = std::array::from_fn(|level| strength(level as u8));
        let mut random = Random::new(self.seed, 0);
        let modulated = move |level: u8| Bilevel::new(127.5 + random.below(128) as f32 * strengths[usize::from(level)]);
        let pass = variable::pass(&KEY_LEVELS, page.size().width(), modulated, job)?;
        Ok(self.tone_options.bilevel_page(page, pass, job)?.into())
    }
}

/// The levels at which the tables of Bingfeng Zhou and Xifeng Fang's own program bend. It accompanies "Improving
/// mid-tone quality of variable-coefficient error diffusion using threshold modulation".
const KEY_LEVELS: [(u8, [u32; 3]); 19] = [
    (0, [13, 0, 5]),
    (1, [1_300_249, 0, 499_250]),
    (2, [214_114, 287, 99_357]),
    (3, [351_854, 0, 199_965]),
    (4, [801_100, 0, 490_999]),
    (10, [704_075, 297_466, 303_694]),
    (22, [46_613, 31_917, 21_469]),
    (32, [47_482, 30_617, 21_900]),
    (40, [45_959, 24_089, 29_950]),
    (44, [43_024, 42_131, 14_826]),
    (64, [36_411, 43_219, 20_369]),
    (72, [38_477, 53_843, 7_678]),
    (77, [40_503, 51_547, 7_948]),
    (85, [35_865, 34_108, 30_026]),
    (95, [34_117, 36_899, 28_983]),
    (102, [35_132, 36_059, 28_807]),
    (107, [16_477, 18_810, 14_712]),
    (112, [33_360, 37_954, 28_685]),
    (127, [35_269, 36_066, 28_664]),
];

/// The same for the strength of the threshold's noise, in percent.
const KEY_STRENGTHS: [(u8, u8); 11] =
    [(0, 0), (40, 30), (44, 34), (64, 50), (80, 100), (85, 100), (95, 17), (102, 50), (107, 70), (112, 79), (127, 100)];

fn strength(level: u8) -> f32 {
    variable::interpolated(&KEY_STRENGTHS, level, |percent| [f32::from(percent) / 100.0])[0]
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::testing::{apply, gray_from_fn, samples};

    #[test]
    fn levels_between_the_keys_have_the_published_weights_and_strengths() {
        let published = [
            (7, [0.579712, 0.113951, 0.306337], 0.05),
            (36, [0.467212, 0.273534, 0.259255], 0.27),
            (42, [0.444960, 0.331142, 0.223897], 0.32),
            (74, [0.392882, 0.529257, 0.077861], 0.81),
            (255 - 90, [0.349914, 0.355039, 0.295048], 0.58),
            (120, [0.343785, 0.369475, 0.286741], 0.90),
        ];
        for (level, weights, noise) in published {
            assert!(variable::shares(&KEY_LEVELS, level).iter().zip(weights).all(|(a, b)| (a - b).abs() < 1e-4));
            assert!((strength(level) - noise).abs() < 0.01, "{level}");
        }
    }

    #[test]
    fn mid_gray_is_not_the_checkerboard_that_plain_diffusion_makes() {
        let unlike_neighbors = |route| {
            let dots = samples::<u8>(apply(route, json!({}), gray_from_fn(128, 128, |_, _| 128)));
            dots.array_windows().filter(|[a, b]| a != b).count() as f64 / dots.len() as f64
        };
        assert!(unlike_neighbors("dither/floyd-steinberg") > 0.9 && unlike_neighbors("dither/zhou-fang") < 0.8);
    }
}
