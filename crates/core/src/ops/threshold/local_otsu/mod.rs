//! Otsu's threshold of the window around each pixel.

mod sliding;

use fearless_simd::{Simd, dispatch};
use serde::Deserialize;
use sliding::{Columns, Window};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::binarize::Binarize;
use super::windows::by_bands;
use crate::engine::border::Border;
use crate::engine::histogram::Histogram;
use crate::operation::Operation;
use crate::{AnyRaster, Bitmap, DecodeHint, Header, Image, Job, Result};

/// Thresholds each pixel at Otsu's level for the window around it.
///
/// Tones are read at 8 bits. The edge of the image is mirrored outward.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct LocalOtsu {
    /// The side of the square around each pixel.
    #[default = 51]
    #[schema(minimum = 3, maximum = 2001, format = "odd")]
    window: usize,
    /// A window whose two classes have means closer than this is blank: white, unless it has no more than a third
    /// of the whole image's lightness.
    #[default = 20.0]
    #[schema(minimum = 0, maximum = 255)]
    min_contrast: f32,
    #[serde(flatten)]
    binarize: Binarize,
}

impl Operation for LocalOtsu {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.binarize.decode_hint()
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.binarize.run(image, job, &mut |plane| self.split(plane, job))
    }
}

impl LocalOtsu {
    fn split(&self, plane: AnyRaster, job: &Job) -> Result<Bitmap> {
        let plane = plane.into_depth::<u8>(job)?;
        let solid = Histogram::of_bytes(&plane, 0, job)?.pooled(job)?.total().mean() / 3.0;
        let side = self.window;
        by_bands(&plane, side, Border::Mirror, Columns::BYTES_EACH, job, &|band, rows| {
            let mut columns = Columns::new(band.stride);
            rows.decide(&mut |y, is_white| {
                let top = y - band.rows.start;
                dispatch!(job.vector_level(), simd => simd.vectorize(
                    #[inline(always)]
                    || {
                        for entering in if top == 0 { 0 } else { top + side - 1 }..top + side {
                            columns.count(simd, band.padded_row(entering), 1);
                        }
                        let mut window = Window::before_first(simd, &columns, side);
                        for (flag, &tone) in is_white.iter_mut().zip(band.image_row(y)) {
                            window.advance();
                            *flag = window.is_light(tone, self.min_contrast).unwrap_or_else(|| window.mean() > solid);
                        }
                        columns.count(simd, band.padded_row(top), -1);
                    },
                ));
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use crate::engine::border::Border;
    use crate::engine::random::Random;
    use crate::testing::{apply, apply_in, gray_from_fn, image, samples};
    use crate::{Job, Layout};

    /// Tries every threshold, in whole numbers: the level and the distance between the means.
    fn search(window: &[u8]) -> Option<(u8, f64)> {
        let splits = (0..=255u8).filter_map(|level| {
            let (dark, light): (Vec<i128>, Vec<_>) =
                window.iter().map(|&tone| i128::from(tone)).partition(|&tone| tone <= level.into());
            let pairs = (dark.len() * light.len()) as i128;
            let imbalance =
                light.iter().sum::<i128>() * dark.len() as i128 - dark.iter().sum::<i128>() * light.len() as i128;
            (pairs > 0).then_some((level, imbalance, pairs))
        });
        let best = splits.min_by(|a, b| (b.1 * b.1 * a.2).cmp(&(a.1 * a.1 * b.2)));
        best.map(|(level, imbalance, pairs)| (level, imbalance as f64 / pairs as f64))
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(24))]
        #[test]
        fn the_shortcuts_change_no_pixel(noise in prop::collection::vec(any::<u8>(), 48), floor: u8, shift in 0..8u8) {
            let tones: Vec<u8> = noise.iter().map(|tone| (tone >> shift).saturating_add(floor / 8 * shift)).collect();
            let mean = |tones: &[u8]| tones.iter().map(|&tone| f64::from(tone)).sum::<f64>() / tones.len() as f64;
            let decide = |index: usize| {
                let at = |cell: usize| {
                    let x = Border::Mirror.locate((index % 8 + cell % 5) as isize - 2, 8).unwrap();
                    tones[8 * Border::Mirror.locate((index / 8 + cell / 5) as isize - 2, 6).unwrap() + x]
                };
                let window: Vec<u8> = (0..25).map(at).collect();
                let split = search(&window).filter(|&(_, contrast)| contrast >= 7.77);
                255 * u8::from(split.map_or(mean(&window) > mean(&tones) / 3.0, |(level, _)| tones[index] > level))
            };
            let expected: Vec<u8> = (0..48).map(decide).collect();
            for job in Job::at_each_vector_level() {
                let parameters = json!({"window": 5, "min_contrast": 7.77});
                let result = apply_in(&job, "threshold/local-otsu", parameters, image(8, Layout::GRAY, &tones))?;
                prop_assert_eq!(&samples::<u8>(result), &expected);
            }
        }
    }

    #[test]
    fn noisy_paper_is_white_and_a_block_wider_than_the_window_is_black() {
        let mut random = Random::new(1, 0);
        let page = gray_from_fn(90, 20, |x, _| if x < 30 { 20 } else { 200 } + random.below(20) as u8);
        let expected = gray_from_fn(90, 20, |x, _| if x < 30 { 0 } else { 255 });
        assert_eq!(samples::<u8>(apply("threshold/local-otsu", json!({"window": 11}), page)), samples::<u8>(expected));
    }
}
