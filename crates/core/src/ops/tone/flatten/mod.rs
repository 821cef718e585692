//! `/tone/flatten`: a page divided by its paper, which is flat-field correction.

mod pictures;
#[cfg(test)]
mod tests;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::engine::paper::{InkPlanes, Plane, Survey, exposed, exposure};
use crate::operation::Operation;
use crate::{Image, Job, Pixels, Raster, Result, Sample, with_raster};

/// The most of the paper's tone, in 255ths, that is given up to make its grain white.
const MOST_GRAIN: f32 = 20.0;

/// Makes the paper of a scanned or photographed page evenly white, and keeps the grays and colors on it.
///
/// Shadows, stains and the paper's own color go. Pictures, bands and tinted boxes stay.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Flatten {}

impl Operation for Flatten {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        if matches!(image.pixels(), Pixels::Bilevel(_)) {
            return Ok(image);
        }
        let image = image.into_srgb(job)?;
        let picture = InkPlanes::picture(image.copy(job)?, job)?.0;
        let exposure = exposure(&picture, job)? / picture.depth().value_of(255.0);
        let page = exposed(picture, job)?;
        let survey = job.scoped(|| Survey::of(&InkPlanes::of(page.copy(job)?.into(), job)?.blend()?))?;
        let (mut papers, mut grain) = (Vec::new(), 0f32);
        for channel in 0..page.layout().channels() {
            let plane = Plane::new(page.channel(channel, job)?.into(), job)?;
            let paper = survey.paper(&plane)?;
            // A closing follows the noise's upper envelope, so the darkest noise is over twice the median below it.
            grain = grain.max(2.5 * survey.darkness(plane.sampled(4)?, &paper.sampled(4)?)?.quantile(0.45)?);
            papers.push(paper);
        }
        job.scoped(|| pictures::restore_paper_under(&mut papers, survey))?;

        let white = exposure * (1.0 - grain.min(MOST_GRAIN) / 255.0);
        let (white, dimmest) = (job.pooled(white, f32::max)?, job.pooled(survey.dimmest_paper, f32::max)?);
        let papers = papers.into_iter().map(Plane::averaged_over_frames).collect::<Result<Vec<_>>>()?;
        let gains = std::array::from_fn(|paper| 255.0 / (white * (paper as f32).max(dimmest)));
        let (mut raster, metadata) = image.into_raster(job)?;
        with_raster!(&mut raster, raster => divide(raster, &papers, &gains, job))?;
        Ok(Image::new(raster, metadata))
    }
}

/// Multiplies each color sample by the gain for the tone of its paper.
fn divide<T: Sample>(page: &mut Raster<T>, papers: &[Plane], gains: &[f32; 256], job: &Job) -> Result<()> {
    let (layout, row_len) = (page.layout(), page.row_len());
    job.for_each_row(page.samples_mut(), row_len, |y, row| {
        for (channel, paper) in papers.iter().take(layout.model.channels()).enumerate() {
            for (pixel, &paper) in row.chunks_exact_mut(layout.channels()).zip(paper.row(y)) {
                pixel[channel] = T::from_unit((pixel[channel].to_unit() * gains[usize::from(paper)]).min(1.0));
            }
        }
    })
}
