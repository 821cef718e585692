//! The `/quantize` routes.

use serde::Deserialize;
use utoipa::ToSchema;

use super::common::target::Target;
use crate::engine::dither::NoDither;
use crate::operation::{Entry, Outflow, Streaming};
use crate::page::Page;
use crate::{DecodeHint, Header, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::streaming::<Quantize>("palette")]
}

/// Gives each pixel the nearest color of a palette, without dithering.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Quantize {
    #[serde(flatten)]
    target: Target,
}

impl Streaming for Quantize {
    fn check(&self, job: &Job) -> Result<()> {
        self.target.check(job)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.target.decode_hint()
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        Ok(self.target.reduce(&NoDither, page, job)?.into())
    }
}
