//! `/threshold/document`: ink from paper, with nothing to tune.
//!
//! Every size follows from the page's stroke width and every level from its own paper and ink, so neither the
//! resolution nor the exposure matters.

mod plane;
mod regions;
mod solids;
mod strokes;
#[cfg(test)]
mod tests;

use plane::Plane;
use serde::Deserialize;
use utoipa::ToSchema;

use super::binarize::Binarize;
use crate::color::lookup;
use crate::engine::binarize::above_sample;
use crate::engine::histogram::Histogram;
use crate::operation::Operation;
use crate::{AnyRaster, Bitmap, DecodeHint, Header, Image, Job, Result};

/// Separates ink from paper in scans and phone photos of pages, with nothing to tune.
///
/// It evens out shadows and stains, follows strokes as they fade, and drops blurred marks such as writing that shows
/// through from the back. The ink must be darker than the paper. The `stroke_width` that it measured is reported.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Document {
    #[serde(flatten)]
    binarize: Binarize,
}

impl Operation for Document {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.binarize.decode_hint()
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.binarize.run(image, job, &mut |gray| binarize(Plane::new(exposed(gray, job)?, job)?, job))
    }
}

/// A dim page brightened before it is rounded to 8 bits, as 12-bit samples in a 16-bit file need.
fn exposed(mut gray: AnyRaster, job: &Job) -> Result<AnyRaster> {
    let (lightest, white) = (Histogram::of(&gray, 0, job)?.total().most, gray.depth().value_of(255.0));
    if lightest > 0.0 && !(white / 2.0..=white).contains(&lightest) {
        lookup::map_samples(&mut gray, job, &|_, sample| sample / lightest * white)?;
    }
    Ok(gray)
}

fn binarize(page: Plane, job: &Job) -> Result<Bitmap> {
    let tones = page.histogram()?;
    if tones.bins().iter().all(|bin| [0.0, 255.0].contains(&bin.most)) {
        return above_sample(page.raster(), 0, job);
    }
    // Where the paper is nearly black, noise would be a large share of it.
    let dimmest_paper = (tones.total().mean() as f32 / 4.0).max(1.0);
    let stroke_width = job.scoped(|| strokes::measure_width(&page, dimmest_paper))?;
    Bitmap::build(page.size(), job, |bytes| {
        bytes.fill(u8::MAX);
        let Some(width) = stroke_width else { return Ok(()) };
        job.report("stroke_width", width);
        let strokes = strokes::Strokes::new(&page, width, dimmest_paper)?;
        job.scoped(|| strokes.draw(&page, bytes))?;
        solids::draw(&strokes, bytes)
    })
}
