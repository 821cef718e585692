//! Error diffusion with the classic kernels, or the caller's own.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::matrix::{checked_width, matrix_parameter};
use crate::engine::diffuser::{Diffuser, Kernel};
use crate::engine::dither::{Feedback, Pass, diffusing};
use crate::engine::palette::{Bilevel, Quantizer};
use crate::operation::{Entry, Outflow, Streaming};
use crate::ops::common::target::Target;
use crate::page::Page;
use crate::{DecodeHint, Error, Header, Job, Result, Size};

struct Classic {
    name: &'static str,
    summary: &'static str,
    /// The current pixel is at the center of the first row.
    weights: &'static [[u8; 5]],
    divisor: u8,
}

const CLASSICS: [Classic; 9] = [
    Classic {
        name: "floyd-steinberg",
        summary: "Diffuses error to four neighbors, for a fine grain that suits most pictures (Floyd and Steinberg, 1976).",
        weights: &[[0, 0, 0, 7, 0], [0, 3, 5, 1, 0]],
        divisor: 16,
    },
    Classic {
        name: "false-floyd-steinberg",
        summary: "Diffuses error to three neighbors, which leaves a diagonal texture.",
        weights: &[[0, 0, 0, 3, 0], [0, 0, 3, 2, 0]],
        divisor: 8,
    },
    Classic {
        name: "jarvis-judice-ninke",
        summary: "Diffuses error to twelve neighbors, for a coarser grain and sharper edges (Jarvis, Judice and Ninke, 1976).",
        weights: &[[0, 0, 0, 7, 5], [3, 5, 7, 5, 3], [1, 3, 5, 3, 1]],
        divisor: 48,
    },
    Classic {
        name: "stucki",
        summary: "Diffuses error to twelve neighbors, most of it to the nearest, for a crisp result (Stucki, 1981).",
        weights: &[[0, 0, 0, 8, 4], [2, 4, 8, 4, 2], [1, 2, 4, 2, 1]],
        divisor: 42,
    },
    Classic {
        name: "burkes",
        summary: "Diffuses error with the first two rows of Stucki's kernel (Burkes, 1988).",
        weights: &[[0, 0, 0, 8, 4], [2, 4, 8, 4, 2]],
        divisor: 32,
    },
    Classic {
        name: "sierra",
        summary: "Diffuses error to ten neighbors in three rows (Sierra, 1989).",
        weights: &[[0, 0, 0, 5, 3], [2, 4, 5, 4, 2], [0, 2, 3, 2, 0]],
        divisor: 32,
    },
    Classic {
        name: "sierra-two-row",
        summary: "Diffuses error to seven neighbors in two rows (Sierra, 1990).",
        weights: &[[0, 0, 0, 4, 3], [1, 2, 3, 2, 1]],
        divisor: 16,
    },
    Classic {
        name: "sierra-lite",
        summary: "Diffuses error to three neighbors, for the finest grain of the classic kernels (Sierra, 1990).",
        weights: &[[0, 0, 0, 2, 0], [0, 1, 1, 0, 0]],
        divisor: 4,
    },
    Classic {
        name: "atkinson",
        summary: "Diffuses three quarters of the error, for the high contrast and clean highlights of the early Macintosh.",
        weights: &[[0, 0, 0, 1, 1], [0, 1, 1, 1, 0], [0, 0, 1, 0, 0]],
        divisor: 8,
    },
];

pub(super) fn entries() -> impl Iterator<Item = Entry> {
    CLASSICS.iter().map(Classic::entry).chain([Entry::streaming::<Diffusion>("diffusion")])
}

impl Classic {
    fn entry(&'static self) -> Entry {
        let description = format!(
            "{}\n\nThe kernel is `{:?}` divided by {}, with the current pixel at the center of its first row.",
            self.summary, self.weights, self.divisor
        );
        Entry::streaming_variant(self.name, &description, |options| Diffusion {
            kernel: Weights(self.weights.iter().map(|row| row.map(f64::from).to_vec()).collect()),
            divisor: Some(self.divisor.into()),
            options,
        })
    }
}

/// What every kernel can be told.
#[derive(Debug, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
struct Options {
    #[serde(flatten)]
    target: Target,
    /// Run every second row from right to left, which breaks up diagonal worms but is several times slower.
    serpentine: bool,
    /// The share of the error that is handed on; 0 gives the nearest color.
    #[default = 1.0]
    #[schema(minimum = 0, maximum = 1)]
    strength: f64,
    /// For `bw` only: a pixel is white if its tone and the error it was handed add up to more than this. Without it, 127.
    #[schema(minimum = 0, maximum = 255)]
    threshold: Option<f32>,
}

const DEFAULT_THRESHOLD: f32 = 127.0;

matrix_parameter!(
    /// The weights of a kernel.
    Weights, rows: 8, columns: 15, numbers: -1_000_000, 1_000_000
);

/// Diffuses error with a kernel of your own.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"kernel": [[0, 0, 0, 8, 0], [2, 2, 4, 0, 0]]}))]
struct Diffusion {
    /// The weights, in rows of odd length. The current pixel is at the center of the first row, which is 0 up to there.
    #[schema(required)]
    kernel: Weights,
    /// What the weights are divided by. Without it, their sum.
    #[schema(exclusive_minimum = 0, maximum = 1_000_000_000)]
    divisor: Option<f64>,
    #[serde(flatten)]
    options: Options,
}

impl Diffusion {
    /// How many times a pixel's error a kernel may hand on. Past 1 the result is an effect, and far past it noise.
    const MOST_GAIN: f64 = 16.0;

    fn divisor(&self) -> f64 {
        self.divisor.unwrap_or_else(|| self.kernel.0.iter().flatten().sum())
    }

    fn check_kernel(&self) -> Result<()> {
        let Weights(rows) = &self.kernel;
        let width = checked_width("kernel", rows)?;
        let magnitude: f64 = rows.iter().flatten().map(|weight| weight.abs()).sum();
        let divisor = self.divisor();
        let detail = if width % 2 == 0 {
            format!("`kernel` must have an odd width, with the current pixel at the center, not {width}.")
        } else if let Some(x) = rows[0][..=width / 2].iter().position(|&weight| weight != 0.0) {
            format!(
                "`kernel[0][{x}]` must be 0, not {}: error can't go to the current pixel, at the center of the first row, or to those before it.",
                rows[0][x]
            )
        } else if divisor <= 0.0 {
            format!("The weights of `kernel` add up to {divisor}; make that more than 0, or give a `divisor`.")
        } else if magnitude > Self::MOST_GAIN * divisor {
            format!(
                "The weights of `kernel` add up to {magnitude} without their signs; that may be at most {} times the `divisor`, which is {divisor}.",
                Self::MOST_GAIN
            )
        } else {
            return Ok(());
        };
        Err(Error::parameter("kernel", detail))
    }
}

impl Streaming for Diffusion {
    fn check(&self, job: &Job) -> Result<()> {
        let Options { target, threshold, .. } = &self.options;
        self.check_kernel()?;
        target.check_bilevel_only("threshold", threshold.is_some())?;
        target.check(job)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.options.target.decode_hint()
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        Ok(self.options.target.reduce(self, page, job)?.into())
    }
}

impl Feedback for Diffusion {
    fn hands_on_error(&self) -> bool {
        self.options.strength > 0.0
    }

    fn bilevel(&self) -> Bilevel {
        Bilevel::new(self.options.threshold.unwrap_or(DEFAULT_THRESHOLD))
    }

    fn pass<'a, const C: usize>(
        &self,
        size: Size,
        quantizer: impl Quantizer<C> + 'a,
        job: &'a Job,
    ) -> Result<Pass<'a, C>> {
        let kernel = Kernel::new(&self.kernel.0, self.divisor() / self.options.strength);
        diffusing(Diffuser { kernel, serpentine: self.options.serpentine }, size, quantizer, job)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::engine::random::Random;
    use crate::testing::{apply, gray_from_fn, samples};

    /// The loop as textbooks give it, unless some decision is too close to call.
    fn textbook(classic: &Classic, tones: &[u8], width: usize, serpentine: bool, strength: f64) -> Option<Vec<u8>> {
        let mut values: Vec<f64> = tones.iter().map(|&tone| tone.into()).collect();
        let mut result = vec![0; tones.len()];
        for (y, step) in (0..tones.len()).map(|count| (count / width, count % width)) {
            let (x, direction) = if serpentine && y % 2 == 1 { (width - 1 - step, -1) } else { (step, 1) };
            let value = values[y * width + x];
            if (value - 127.0).abs() < 1e-3 {
                return None;
            }
            result[y * width + x] = if value > 127.0 { 255 } else { 0 };
            let error = (value - f64::from(result[y * width + x])) * strength;
            for (down, row) in classic.weights.iter().enumerate() {
                for (ahead, &weight) in (-2..).zip(row) {
                    let column = x.checked_add_signed(ahead * direction).filter(|&x| x < width);
                    if let Some(value) = column.and_then(|x| values.get_mut((y + down) * width + x)) {
                        *value += error * f64::from(weight) / f64::from(classic.divisor);
                    }
                }
            }
        }
        Some(result)
    }

    #[test]
    fn every_kernel_matches_the_textbook_loop() {
        let sizes = [(1, 1), (1, 40), (40, 1), (15, 9), (16, 8), (17, 31), (31, 32), (33, 33), (257, 9)];
        let mut random = Random::new(0, 0);
        for (classic, (width, height)) in CLASSICS.iter().flat_map(|classic| sizes.map(|size| (classic, size))) {
            for (serpentine, strength) in [(false, 1.0), (true, 1.0), (false, 0.6)] {
                let (image, expected) =
                    std::iter::repeat_with(|| gray_from_fn(width, height, |_, _| random.next_u64() as u8))
                        .find_map(|image| {
                            let expected = textbook(classic, &samples(image.clone()), width, serpentine, strength)?;
                            Some((image, expected))
                        })
                        .unwrap();
                let parameters = json!({"serpentine": serpentine, "strength": strength});
                let actual = samples::<u8>(apply(&format!("dither/{}", classic.name), parameters, image));
                assert!(actual == expected, "{} at {width}x{height}, serpentine {serpentine}", classic.name);
            }
        }
    }

    #[test]
    fn flat_tones_keep_their_mean_under_every_kernel_but_atkinson() {
        for classic in CLASSICS.iter().filter(|classic| classic.name != "atkinson") {
            for (palette, tone) in [("bw", 4), ("bw", 100), ("bw", 251), ("gray-4", 30), ("gray-100", 77)] {
                let flat = gray_from_fn(200, 200, |_, _| tone);
                let result = apply(&format!("dither/{}", classic.name), json!({"palette": palette}), flat);
                let mean = samples::<u8>(result).into_iter().map(f64::from).sum::<f64>() / 40_000.0;
                assert!((mean - f64::from(tone)).abs() < 1.5, "{}: {tone} became {mean}", classic.name);
            }
        }
    }

    #[test]
    fn black_and_white_stay_pure_beside_gray_at_any_threshold() {
        let stripes = gray_from_fn(90, 40, |x, y| [0, 90, 255, 200][(x / 7 + y / 5) % 4]);
        for (classic, threshold) in CLASSICS.iter().flat_map(|classic| [0, 60, 127, 255].map(|t| (classic, t))) {
            let result = apply(&format!("dither/{}", classic.name), json!({"threshold": threshold}), stripes.clone());
            for (before, after) in samples::<u8>(stripes.clone()).into_iter().zip(samples::<u8>(result)) {
                assert!(before == after || ![0, 255].contains(&before), "{} at {threshold}", classic.name);
            }
        }
    }
}
