//! The `/convert` routes: other color models, depths and formats.

mod model;
mod rgb;
#[cfg(test)]
mod tests;

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::color::GrayWeights;
use crate::operation::{Entry, Needs, Operation};
use crate::{DecodeHint, Depth, Header, Image, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    let mut entries = vec![Entry::of::<Format>("format"), Entry::of::<ChangeDepth>("depth"), Entry::of::<Gray>("gray")];
    entries.extend(model::entries());
    entries.push(Entry::of::<rgb::Rgb>("rgb"));
    entries
}

/// Writes the image in another format, and changes nothing else.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Format {}

impl Operation for Format {
    type Input = Image;
    type Output = Image;

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, _: &Job) -> Result<Image> {
        Ok(image)
    }
}

/// Changes the depth of the samples, for the later steps of a pipeline.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"bits": 16}))]
struct ChangeDepth {
    /// Bits per sample; 32 is float.
    #[default(Depth::U8)]
    bits: Depth,
}

impl Operation for ChangeDepth {
    type Input = Image;
    type Output = Image;

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        image.into_depth(self.bits, job)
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

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        image.into_gray_by(self.weights, job)
    }
}
