//! The `/quantize` routes.

use serde::Deserialize;
use utoipa::ToSchema;

use super::dither::Target;
use crate::catalog::Entry;
use crate::operation::Operation;
use crate::{DecodeHint, Header, Image, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::of::<Quantize>("palette")]
}

/// Gives each pixel the nearest color of a palette, without dithering.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Quantize {
    #[serde(flatten)]
    target: Target,
}

impl Operation for Quantize {
    type Input = Image;
    type Output = Image;

    fn check(&self, job: &Job) -> Result<()> {
        self.target.check(job)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.target.decode_hint()
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.target.quantize(image, job)
    }
}
