//! `/analyze/compare`.

mod measures;

use measures::{Comparison, compare};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::job::OtherImage;
use crate::operation::{Json, Operation};
use crate::{ColorModel, Error, Image, Job, Result};

/// Measures how far the `other` image is from this one, also as a halftone seen from a distance.
///
/// Both are taken as sRGB pictures on `background`, on the scale 0 to 255. Measures are over all channels.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Compare {
    /// The image to judge, which has the same size.
    other: OtherImage,
    /// Make both images gray first, as for a color original and its black and white halftone.
    gray: bool,
}

impl Operation for Compare {
    type Input = Image;
    type Output = Json<Comparison>;

    fn check(&self, job: &Job) -> Result<()> {
        self.other.require(job)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Json<Comparison>> {
        let other = self.other.load(job)?;
        if other.size() != image.size() {
            let detail = format!(
                "`other` is {} pixels, but the image is {}; make them the same size first, as /geometry/unify does.",
                other.size(),
                image.size()
            );
            return Err(Error::unsuitable(detail).in_param("other"));
        }
        let (image, other) = (image.into_srgb(job)?.flatten(job)?, other.into_srgb(job)?.flatten(job)?);
        let is_gray = [&image, &other].map(|image| self.gray || image.layout().model == ColorModel::Gray);
        if is_gray[0] != is_gray[1] {
            job.warn(
                "One image is gray and the other has color, which counts as error; `gray=true` compares tone alone.",
            );
        }
        if is_gray == [true; 2] { compare::<1>(image, other, job) } else { compare::<3>(image, other, job) }.map(Json)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use serde_json::{Value, json};

    use super::*;
    use crate::Output;
    use crate::testing::{gray_from_fn, run};

    fn compared(image: Image, other: Image) -> Result<Value> {
        let job = Job::new().with_attachment("other", Arc::new(other));
        let Output::Json(answer) = run("analyze/compare", json!({}), image, &job)? else { panic!() };
        Ok(answer)
    }

    #[test]
    fn an_image_is_no_distance_from_itself() {
        let image = gray_from_fn(3, 14, |x, y| (x * y * 9) as u8);
        let answer = compared(image.clone(), image).unwrap();
        let measures = ["rmse", "psnr", "ssim", "delta_e_max", "hvs_rmse"].map(|name| answer[name].clone());
        assert_eq!(json!(measures), json!([0, null, 1, 0, 0]));
    }

    #[test]
    fn one_white_dot_has_the_error_of_the_filter_itself() {
        let dot = gray_from_fn(20, 20, |x, y| if (x, y) == (9, 9) { 255 } else { 0 });
        let answer = compared(gray_from_fn(20, 20, |_, _| 0), dot).unwrap();
        // The filter's center is 0.0814, and its squares add up to 0.0814² times those of exp(-(i² + j²) / 4).
        let squares: f64 = (-3..=3).map(|i: i32| (-f64::from(i * i) / 2.0).exp()).sum();
        let blurred = 12.75 * 0.0814 * squares;
        for (name, expected) in [
            ("rmse", 12.75),
            ("psnr", 26.02),
            ("hvs_rmse", blurred),
            ("rwmse", blurred),
            ("delta_e_max", 100.0),
            ("delta_e_mean", 0.25),
        ] {
            assert!((answer[name].as_f64().unwrap() - expected).abs() < 0.005, "{name} in {answer}");
        }
    }

    #[test]
    fn sizes_must_match() {
        let error = compared(gray_from_fn(2, 3, |_, _| 0), gray_from_fn(3, 2, |_, _| 0)).unwrap_err();
        assert!(error.to_string().contains("is 3x2 pixels, but the image is 2x3"), "{error}");
    }
}
