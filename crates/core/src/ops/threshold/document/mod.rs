//! `/threshold/document`: ink from paper, with nothing to tune.
//!
//! Every size follows from the page's stroke width and every level from its own paper, noise and ink, so neither the
//! resolution nor the exposure matters.

mod chains;
mod edges;
mod solids;
mod strokes;
#[cfg(test)]
mod tests;
mod watermarks;

use serde::Deserialize;
use utoipa::ToSchema;

use super::binarize::Binarize;
use crate::engine::binarize::above_sample;
use crate::engine::paper::{InkPlanes, Survey};
use crate::operation::Operation;
use crate::{Bitmap, DecodeHint, Header, Image, Job, Result};

/// Separates ink from paper in scans and phone photos of pages, with nothing to tune.
///
/// It evens out shadows and stains, keeps gray and colored print and white text on dark bands, and drops blurred marks
/// such as writing that shows through from the back. The `stroke_width` that it measured is reported.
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
        DecodeHint { gray: false, ..self.binarize.decode_hint() }
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let prepare = |image| InkPlanes::picture(image, job);
        self.binarize.run_on(image, job, &prepare, &mut |picture| binarize(InkPlanes::of(picture, job)?, job))
    }
}

fn binarize(tones: InkPlanes, job: &Job) -> Result<Bitmap> {
    let page = tones.blend()?;
    let is_bilevel = page.raster().samples().iter().all(|&tone| tone == 0 || tone == u8::MAX);
    let own = if is_bilevel { None } else { Some(Survey::of(&page)?) };
    let first_with_writing = |first: Option<Survey>, own: Option<Survey>| {
        first.filter(|first| first.measured_width.is_some()).or(own).or(first)
    };
    let Some(survey) = job.pooled(own, first_with_writing)?.filter(|_| !is_bilevel) else {
        return above_sample(page.raster(), 0, job);
    };
    Bitmap::build(page.size(), job, |bytes| {
        bytes.fill(u8::MAX);
        let papers = tones.papers(survey)?;
        job.scoped(|| solids::draw(&page, &papers.blend()?, survey, bytes))?;
        let Some(width) = survey.measured_width else { return Ok(()) };
        job.report("stroke_width", width);
        job.scoped(|| watermarks::draw(&page.softened()?, survey, bytes))?;
        strokes::draw(tones.into_darkness(&papers, survey)?, &papers.gray, survey, bytes)
    })
}
