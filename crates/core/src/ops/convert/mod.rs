//! The `/convert` routes: other color models, depths and formats.

use serde::Deserialize;
use utoipa::ToSchema;

use crate::catalog::Entry;
use crate::color::GrayWeights;
use crate::operation::Operation;
use crate::{DecodeHint, Header, Image, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::of::<Format>("format"), Entry::of::<Gray>("gray"), Entry::of::<YCbCr>("ycbcr")]
}

/// Writes the image in another format, and changes nothing else.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Format {}

impl Operation for Format {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, _: &Job) -> Result<Image> {
        Ok(image)
    }
}

/// Makes the image gray.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Gray {
    /// The shares of red, green and blue: `bt601` is 0.299, 0.587 and 0.114; `bt709` is 0.2126, 0.7152 and 0.0722.
    weights: GrayWeights,
}

impl Operation for Gray {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint { gray: self.weights == GrayWeights::Bt601, ..DecodeHint::default() }
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        image.into_gray_by(self.weights, job)
    }
}

/// Converts to full-range YCbCr, as JPEG uses it.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct YCbCr {}

impl Operation for YCbCr {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        image.into_ycbcr(job)
    }
}
