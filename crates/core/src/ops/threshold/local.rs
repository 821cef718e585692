//! Thresholds from the mean and the standard deviation of the window around each pixel.

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::binarize::Binarize;
use super::windows::by_bands;
use crate::color::lookup;
use crate::engine::border::Border;

use crate::engine::sums::WindowSums;
use crate::operation::{Needs, Operation};
use crate::{AnyRaster, Bitmap, DecodeHint, Depth, Header, Image, Job, Raster, Result, Sample, with_raster};

/// Makes every pixel that is at least as light as its surroundings white.
///
/// The edge of the image is repeated outward.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct LocalMean {
    /// The side of the square whose mean is taken.
    #[default = 21]
    #[schema(minimum = 3, maximum = 2001, format = "odd")]
    window: usize,
    /// How many levels darker than the mean a pixel may be and still be white. About 10 keeps paper clean.
    #[schema(minimum = -255, maximum = 255, example = 10)]
    offset: f64,
    #[serde(flatten)]
    binarize: Binarize,
}

impl Operation for LocalMean {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.binarize.decode_hint()
    }

    fn needs(&self, header: &Header) -> Needs {
        needs_for_sums(self.window, header)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.binarize.run(image, job, &mut |plane| match summable(plane, job)? {
            AnyRaster::U8(plane) => self.split_bytes(&plane, job),
            AnyRaster::U16(plane) => self.split(&plane, job),
            AnyRaster::F32(plane) => self.split(&plane, job),
        })
    }
}

impl LocalMean {
    /// Compares sums instead of means, which is exact. They fit 32 bits for the largest window and offset.
    fn split_bytes(&self, plane: &Raster<u8>, job: &Job) -> Result<Bitmap> {
        let area = self.window.pow(2) as i32;
        let allowance = (self.offset * f64::from(area)).floor() as i32;
        by_bands(plane, self.window, Border::Replicate, 2 * size_of::<u32>(), job, &|band, rows| {
            let mut sums = WindowSums::new(band, u32::from);
            rows.decide(&mut |y, is_white| {
                let pixels = band.image_row(y).iter().zip(sums.next_row(job));
                fill(is_white, pixels, job, move |(&sample, &sum)| i32::from(sample) * area + allowance >= sum as i32);
            })
        })
    }

    fn split<T: Sample>(&self, plane: &Raster<T>, job: &Job) -> Result<Bitmap> {
        let area = self.window.pow(2) as f64;
        // The last term covers what running sums of floats lose, so that flat areas stay white.
        let allowance = (self.offset * f64::from(T::FULL.to_f32()) / 255.0 + 1e-10) * area;
        by_bands(plane, self.window, Border::Replicate, 2 * size_of::<f64>(), job, &|band, rows| {
            let mut sums = WindowSums::new(band, wide);
            rows.decide(&mut |y, is_white| {
                let pixels = band.image_row(y).iter().zip(sums.next_row(job));
                fill(is_white, pixels, job, move |(&sample, &sum)| wide(sample) * area + allowance >= sum);
            })
        })
    }
}

/// Finds ink by a threshold that sinks below the local mean where there is little contrast (Sauvola and Pietikäinen,
/// 2000).
///
/// With m and s the window's mean and standard deviation, a pixel is white above m (1 + k (s / 127.5 - 1)).
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Sauvola {
    /// The side of the square around each pixel; it should span a letter or two.
    #[default = 25]
    #[schema(minimum = 3, maximum = 2001, format = "odd")]
    window: usize,
    /// How far below the mean the threshold of a flat area is, as a share of it. More gives less ink.
    #[default = 0.2]
    #[schema(minimum = 0.001, maximum = 1)]
    k: f64,
    #[serde(flatten)]
    binarize: Binarize,
}

impl Operation for Sauvola {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.binarize.decode_hint()
    }

    fn needs(&self, header: &Header) -> Needs {
        needs_for_sums(self.window, header)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let rule = Rule { window: self.window, mean: 1.0 - self.k, deviation: 0.0, product: 2.0 * self.k };
        self.binarize.run(image, job, &mut |plane| rule.split_any(plane, job))
    }
}

/// Thresholds at the local mean plus a share of the local standard deviation (Niblack, 1986).
///
/// With m and s the window's mean and standard deviation, a pixel is white above m + k s. It finds the faintest
/// strokes, and turns blank areas into noise.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Niblack {
    /// The side of the square around each pixel; it should span a letter or two.
    #[default = 25]
    #[schema(minimum = 3, maximum = 2001, format = "odd")]
    window: usize,
    /// Negative for dark ink on light paper. The `k` of scikit-image has the opposite sign.
    #[default(-0.2)]
    #[schema(minimum = -10, maximum = 10)]
    k: f64,
    #[serde(flatten)]
    binarize: Binarize,
}

impl Operation for Niblack {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.binarize.decode_hint()
    }

    fn needs(&self, header: &Header) -> Needs {
        needs_for_sums(self.window, header)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let rule = Rule { window: self.window, mean: 1.0, deviation: self.k, product: 0.0 };
        self.binarize.run(image, job, &mut |plane| rule.split_any(plane, job))
    }
}

/// A threshold as the weights of the mean, the standard deviation and their product, on the scale 0 to 1.
#[derive(Clone, Copy)]
struct Rule {
    window: usize,
    mean: f64,
    deviation: f64,
    product: f64,
}

impl Rule {
    fn split_any(self, plane: AnyRaster, job: &Job) -> Result<Bitmap> {
        with_raster!(summable(plane, job)?, plane => self.split(&plane, job))
    }

    fn split<T: Sample>(self, plane: &Raster<T>, job: &Job) -> Result<Bitmap> {
        let area = self.window.pow(2) as f64;
        let product = self.product / (area * wide(T::FULL));
        by_bands(plane, self.window, Border::Mirror, 4 * size_of::<f64>(), job, &|band, rows| {
            let mut sums = WindowSums::new(band, wide);
            let mut squares = WindowSums::new(band, |sample| wide(sample) * wide(sample));
            rows.decide(&mut |y, is_white| {
                let pixels = band.image_row(y).iter().zip(sums.next_row(job)).zip(squares.next_row(job));
                fill(is_white, pixels, job, move |((&sample, &sum), &squares)| {
                    // Everything is multiplied by the area, so that no division is needed.
                    let deviation = (squares * area - sum * sum).max(0.0).sqrt();
                    wide(sample) * area > self.mean * sum + deviation * (self.deviation + product * sum)
                });
            })
        })
    }
}

/// Running sums of floats round differently depending on the row where they start.
fn needs_for_sums(window: usize, header: &Header) -> Needs {
    if header.depth() == Depth::F32 { Needs::Page } else { Needs::Margin(window / 2) }
}

#[inline(always)]
fn wide<T: Sample>(sample: T) -> f64 {
    sample.to_f32().into()
}

/// The plane without floats that a running sum would never recover from. NaN is black.
fn summable(mut plane: AnyRaster, job: &Job) -> Result<AnyRaster> {
    const LARGEST: f32 = 1e6;
    if let AnyRaster::F32(_) = plane {
        let tame = |_, sample: f32| if sample.is_nan() { 0.0 } else { sample.clamp(-LARGEST, LARGEST) };
        lookup::map_samples(&mut plane, job, &tame)?;
    }
    Ok(plane)
}

#[inline(always)]
fn fill<P>(is_white: &mut [bool], pixels: impl Iterator<Item = P>, job: &Job, decide: impl Fn(P) -> bool) {
    job.vectorized(
        #[inline(always)]
        move || {
            for (flag, pixel) in is_white.iter_mut().zip(pixels) {
                *flag = decide(pixel);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use crate::engine::border::Border;
    use crate::testing::{apply, apply_in, gray_from_fn, image, samples};
    use crate::{Depth, Job, Layout};

    /// The mean and the standard deviation of the 5x5 window around each pixel.
    fn moments(tones: &[u8], width: usize, border: Border) -> Vec<(f64, f64)> {
        let at = |index: usize, cell: usize| {
            let x = border.locate((index % width + cell % 5) as isize - 2, width).unwrap();
            let y = border.locate((index / width + cell / 5) as isize - 2, tones.len() / width).unwrap();
            f64::from(tones[y * width + x])
        };
        let of = |index| {
            let mean = (0..25).map(|cell| at(index, cell)).sum::<f64>() / 25.0;
            (mean, ((0..25).map(|cell| (at(index, cell) - mean).powi(2)).sum::<f64>() / 25.0).sqrt())
        };
        (0..tones.len()).map(of).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(16))]
        #[test]
        fn each_method_follows_its_formula(width in 1usize..70, all in prop::collection::vec(any::<u8>(), 280)) {
            let tones = &all[..4 * width];
            type Formula = fn(f64, f64) -> f64;
            let methods: [(_, _, _, Formula); 3] = [
                ("threshold/local-mean", json!({"window": 5, "offset": 7.5}), Border::Replicate, |m, _| m - 7.5),
                ("threshold/sauvola", json!({"window": 5}), Border::Mirror, |m, s| m * (1.0 + 0.2 * (s / 127.5 - 1.0))),
                ("threshold/niblack", json!({"window": 5}), Border::Mirror, |m, s| m - 0.2 * s),
            ];
            for (name, parameters, border, threshold) in methods {
                let moments = moments(tones, width, border);
                for (job, depth) in Job::at_each_vector_level().iter().flat_map(|job| [(job, Depth::U8), (job, Depth::U16), (job, Depth::F32)]) {
                    let input = image(width, Layout::GRAY, tones).into_depth(depth, job).unwrap();
                    let result = apply_in(job, name, parameters.clone(), input).unwrap();
                    for ((&tone, &(m, s)), actual) in tones.iter().zip(&moments).zip(samples::<u8>(result)) {
                        let margin = f64::from(tone) - threshold(m, s);
                        prop_assert!(margin.abs() < 1e-3 || (margin > 0.0) == (actual == 255), "{name} {depth:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn a_blank_page_stays_white() {
        for name in ["mean", "otsu", "multi-otsu", "multi", "local-multi", "local-mean", "local-otsu", "sauvola"] {
            for depth in [Depth::U8, Depth::U16, Depth::F32] {
                let page = gray_from_fn(40, 30, |_, _| 255).into_depth(depth, &Job::new()).unwrap();
                let result = apply(&format!("threshold/{name}"), json!({}), page);
                assert_eq!(samples::<u8>(result), [255; 1200], "{name} at {depth:?}");
            }
        }
    }

    #[test]
    fn the_largest_sums_do_not_overflow() {
        for (offset, expected) in [(255, 255), (0, 255), (-255, 0)] {
            let parameters = json!({"window": 2001, "offset": offset});
            assert_eq!(
                samples::<u8>(apply("threshold/local-mean", parameters, gray_from_fn(1, 1, |_, _| 255))),
                [expected]
            );
        }
    }
}
