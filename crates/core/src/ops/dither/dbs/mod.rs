//! Direct binary search.
//!
//! With e the halftone's error and h the eye's blur, the cost is the sum of (h * e)². Its change for a toggle or a swap
//! needs only two tables: how much the blurs of two dots overlap, and e correlated with that, which each change updates.

mod eye;
mod search;
mod strip;

use eye::Eye;
use search::Search;
use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::engine::tones::Tones;
use crate::operation::Operation;
use crate::ops::common::target::ToneOptions;
use crate::{Bitmap, DecodeHint, Header, Image, Job, Result};

/// Searches for the black and white picture that looks most like the image through a model of the eye (Analoui and Allebach, 1992).
///
/// From a diffused start, each pixel takes the best of a toggle and the swaps with its eight neighbors, pass after pass.
/// Early passes use a sharper eye and let some swaps lose a little, which leads out of poor local minima. Reports
/// `iterations` and the remaining `error`, which at the default `sigma` is the `hvs_rmse` of `/analyze/compare`.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Dbs {
    /// The blur of the eye in pixels, over two `sigma` each way. Larger suits finer dots or a greater distance.
    #[default(std::f64::consts::SQRT_2)]
    #[schema(minimum = 0.5, maximum = 4)]
    sigma: f64,
    /// The most passes over the image. The search ends sooner if a pass changes nothing.
    #[default = 50]
    #[schema(minimum = 1, maximum = 1000)]
    max_iterations: u32,
    #[serde(flatten)]
    tone_options: ToneOptions,
}

impl Operation for Dbs {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::BILEVEL
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.tone_options.bilevel(image, job, |tones| self.search(tones, job))
    }
}

/// Passes whose heat falls evenly to nothing.
struct Cooling {
    heat: f32,
    most_passes: u32,
}

/// With much more heat, the fine textures of the start melt into coarser ones that the search can't refine again.
const WITH_SHARPER_EYE: Cooling = Cooling { heat: 0.1, most_passes: 16 };
const WITH_TRUE_EYE: Cooling = Cooling { heat: 0.05, most_passes: 8 };
const SHARPER_SIGMA: f64 = 0.8;

impl Dbs {
    fn search(&self, tones: &dyn Tones<1>, job: &Job) -> Result<Bitmap> {
        let [sharper, eye] = [SHARPER_SIGMA, 1.0].map(|share| Eye::new(share * self.sigma, tones.size()));
        let mut search = Search::start(tones, sharper, eye.reach, job)?;
        self.cool(&mut search, WITH_SHARPER_EYE)?;
        search.look_with(eye)?;
        self.cool(&mut search, WITH_TRUE_EYE)?;
        while search.pass(0.0)? && search.passes < self.max_iterations {}
        job.report("iterations", search.passes);
        let (bitmap, error) = search.finish()?;
        job.report("error", error as f32);
        Ok(bitmap)
    }

    fn cool(&self, search: &mut Search, Cooling { heat, most_passes }: Cooling) -> Result<()> {
        let passes = most_passes.min(self.max_iterations / 3);
        (1..=passes).rev().try_for_each(|left| search.pass(heat * left as f32 / passes as f32).map(drop))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::testing::{apply_in, gray_from_fn, samples};

    /// The halftone, and the error that was reported for it.
    fn search(image: &Image) -> (Vec<u8>, f64) {
        let job = Job::new();
        let result = apply_in(&job, "dither/dbs", json!({}), image.clone()).unwrap();
        (samples(result), job.take_report().steps[0]["error"].as_f64().unwrap())
    }

    /// Blurs the difference with exp(-(i² + j²) / 4), with borders that replicate.
    fn brute_force_error(original: &[u8], halftone: &[u8], width: usize) -> f64 {
        let taps = || (0..7usize).flat_map(|i| (0..7usize).map(move |j| [i, j]));
        let weight =
            |tap: [usize; 2]| (-(tap.iter().map(|at| at.abs_diff(3).pow(2)).sum::<usize>() as f64) / 4.0).exp();
        let (total, height) = (taps().map(weight).sum::<f64>(), original.len() / width);
        let blurred = |at: usize| -> f64 {
            let term = |[i, j]: [usize; 2]| {
                let x = (at % width + i).saturating_sub(3).min(width - 1);
                let source = (at / width + j).saturating_sub(3).min(height - 1) * width + x;
                (f64::from(halftone[source]) - f64::from(original[source])) * weight([i, j]) / total
            };
            taps().map(term).sum()
        };
        ((0..original.len()).map(|at| blurred(at).powi(2)).sum::<f64>() / original.len() as f64).sqrt()
    }

    #[test]
    fn images_smaller_than_the_eye_are_measured_right() {
        for (width, height) in [(1, 1), (1, 30), (30, 1), (2, 7), (14, 15)] {
            let image = gray_from_fn(width, height, |x, y| (90 + 3 * x + 2 * y) as u8);
            let (halftone, error) = search(&image);
            assert!((error - brute_force_error(&samples(image), &halftone, width)).abs() < 1e-2);
        }
    }

    #[test]
    fn the_incremental_error_equals_a_brute_force_one_on_any_number_of_threads() {
        let image = gray_from_fn(50, 300, |x, y| ((x * x + y * y) / 90 % 300).min(255) as u8);
        let [one, many] = [1, 4].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| search(&image))
        });
        assert!(one == many);
        let expected = brute_force_error(&samples(image), &one.0, 50);
        assert!((one.1 - expected).abs() < 1e-3, "{} is not {expected}", one.1);
    }

    #[test]
    fn no_toggle_and_no_swap_improves_the_result() {
        let image = gray_from_fn(9, 8, |x, y| (30 + 20 * x + 3 * y) as u8);
        let (original, (halftone, error)) = (samples(image.clone()), search(&image));
        for (a, b) in (0..72usize).flat_map(|a| (0..72usize).map(move |b| (a, b))) {
            if (a % 9).abs_diff(b % 9) <= 1 && (a / 9).abs_diff(b / 9) <= 1 {
                let mut changed = halftone.clone();
                if a == b {
                    changed[a] ^= 255
                } else {
                    changed.swap(a, b)
                }
                assert!(brute_force_error(&original, &changed, 9) > error - 1e-3);
            }
        }
    }
}
