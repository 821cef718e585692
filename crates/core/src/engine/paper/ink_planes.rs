//! From a page in color to the planes in which its ink is dark.

use super::{Plane, Survey};
use crate::color::{LUMA, lookup};
use crate::engine::histogram::Histogram;
use crate::{AnyRaster, Image, Job, Metadata, Raster, Result};

/// Color counts if it darkens a pixel by this many levels more than it does the paper.
const LEAST_COLOR: u8 = 12;

/// The sample to take for white: the lightest of a dim page, as 12-bit samples in a 16-bit file need.
pub(crate) fn exposure(page: &AnyRaster, job: &Job) -> Result<f32> {
    let (white, mut lightest) = (page.depth().value_of(255.0), 0f32);
    for channel in 0..page.layout().model.channels() {
        lightest = lightest.max(Histogram::of(page, channel, job)?.total().most);
        if (white / 2.0..=white).contains(&lightest) {
            return Ok(white);
        }
    }
    Ok(if lightest > 0.0 { lightest } else { white })
}

/// The page in 8 bits, with its [`exposure`] as white.
pub(crate) fn exposed(mut page: AnyRaster, job: &Job) -> Result<Raster<u8>> {
    let (lightest, white) = (exposure(&page, job)?, page.depth().value_of(255.0));
    if lightest != white {
        lookup::map_samples(&mut page, job, &|_, sample| sample / lightest * white)?;
    }
    page.into_depth(job)
}

/// A page in 8 bits, as one or two planes.
pub(crate) struct InkPlanes<'a> {
    pub gray: Plane<'a>,
    /// The darkest channel, in which yellow and pastel inks show. `None` if it would tell no more than the gray.
    pub color: Option<Plane<'a>>,
}

impl<'a> InkPlanes<'a> {
    /// The opaque gray or sRGB picture that [`InkPlanes::of`] takes.
    pub fn picture(image: Image, job: &Job) -> Result<(AnyRaster, Metadata)> {
        image.into_srgb(job)?.flatten(job)?.into_raster(job)
    }

    pub fn of(picture: AnyRaster, job: &'a Job) -> Result<Self> {
        let page = exposed(picture, job)?;
        if page.layout().channels() == 1 {
            return Ok(Self { gray: Plane::new(page.into(), job)?, color: None });
        }
        let [red_share, green_share, blue_share] = LUMA.map(|share| (share * 65536.0).round() as u32);
        let gray = mixed(&page, job, move |[red, green, blue]| {
            let sum = red_share * u32::from(red) + green_share * u32::from(green) + blue_share * u32::from(blue);
            ((sum + (1 << 15)) >> 16) as u8
        })?;
        // The floor keeps black writing visible on a strong color, and the blur of a JPEG's chroma out of dark inks.
        let color = mixed(&page, job, |[red, green, blue]| {
            red.min(green).min(blue).max((u16::from(red.max(green).max(blue)) * 5 / 8) as u8)
        })?;
        let excess = job.scoped(|| gray.copy()?.combine(&color, u8::saturating_sub)?.histogram())?;
        let has_color = excess.total().most > super::plane::quantile(&excess, 0.5) + f32::from(LEAST_COLOR);
        Ok(Self { gray, color: has_color.then_some(color) })
    }

    /// One plane in which any ink is dark, though pale colors have only half of their contrast.
    pub fn blend(&self) -> Result<Plane<'a>> {
        let gray = self.gray.copy()?;
        let Some(color) = &self.color else { return Ok(gray) };
        gray.combine(color, |gray, color| gray.min(gray.midpoint(color)))
    }

    /// Both planes without the writing.
    pub fn papers(&self, survey: Survey) -> Result<Self> {
        let color = self.color.as_ref().map(|color| survey.paper(color)).transpose()?;
        Ok(Self { gray: survey.paper(&self.gray)?, color })
    }

    /// By how many 255ths each pixel is darker than its paper, in either plane.
    pub fn into_darkness(self, papers: &Self, survey: Survey) -> Result<Plane<'a>> {
        let gray = survey.darkness(self.gray, &papers.gray)?;
        let Some((color, paper)) = self.color.zip(papers.color.as_ref()) else { return Ok(gray) };
        // Chroma is the noisier, so it has to win by a margin.
        gray.combine(&survey.darkness(color, paper)?, |gray, color| gray.max(color.saturating_sub(LEAST_COLOR)))
    }
}

fn mixed<'a>(page: &Raster<u8>, job: &'a Job, mix: impl Fn([u8; 3]) -> u8 + Sync + Copy) -> Result<Plane<'a>> {
    Plane::from_rows(
        page.size(),
        job,
        #[inline(always)]
        move |y, row| row.iter_mut().zip(page.row(y).as_chunks().0).for_each(|(tone, &pixel)| *tone = mix(pixel)),
    )
}
