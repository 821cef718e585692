//! Background estimation for scanned pages, by morphological closing.
//!
//! A first look measures the width of the strokes. A closing a few strokes wide then removes the writing and keeps
//! shadows and stains, and dividing the page by that makes its light even.

mod ink_planes;
mod plane;

pub(crate) use ink_planes::{InkPlanes, exposed, exposure};
pub(crate) use plane::{Plane, darkness};

use super::histogram::Histogram;
use super::otsu::{self, Class};
use super::rank::Extreme;
use super::regions::Member;
use crate::Result;

/// A page on which no edge has this contrast, in 255ths of its paper, has no writing.
const LEAST_CONTRAST: f32 = 20.0;
/// In pixels.
const LARGE_PAGE: usize = 5_000_000;
/// Taken for the strokes of a page that has none.
const USUAL_STROKE_WIDTH: usize = 4;

/// What a first look tells of a page.
#[derive(Clone, Copy)]
pub(crate) struct Survey {
    /// The median width of the strokes along the rows; `None` if there is no writing.
    pub measured_width: Option<usize>,
    /// Paper counts as no darker than this, since noise would be a large share of a tone near black.
    pub dimmest_paper: f32,
}

impl Survey {
    pub fn of(page: &Plane) -> Result<Self> {
        let job = page.job;
        let dimmest_paper = (job.scoped(|| page.sampled(3)?.histogram())?.total().mean() as f32 / 4.0).max(1.0);
        let measure = |page: &Plane| job.scoped(|| measure_width(page, dimmest_paper));
        // A quarter of a large page's pixels will do, unless its only marks are too fine to show in them.
        let rough = if page.size().area() > LARGE_PAGE { job.scoped(|| measure(&page.sampled(2)?))? } else { None };
        let measured_width = if let Some(half) = rough { Some(2 * half) } else { measure(page)? };
        Ok(Self { measured_width, dimmest_paper })
    }

    pub fn stroke_width(self) -> usize {
        self.measured_width.unwrap_or(USUAL_STROKE_WIDTH)
    }

    /// The side of the square that noise is averaged over.
    pub fn detail(self) -> usize {
        (self.stroke_width() / 4).clamp(3, 9) | 1
    }

    /// Whatever is dark and narrower than this is not paper.
    pub fn widest_stroke(self) -> usize {
        (4 * self.stroke_width()).max(15)
    }

    /// The page, or one of its channels, without the writing.
    pub fn paper<'a>(self, page: &Plane<'a>) -> Result<Plane<'a>> {
        let closed = page.copy()?.smoothed(self.detail())?.closed(self.widest_stroke())?;
        // Smoothing lightens the dark side of a step in the paper, which would then pass for a thin line.
        closed.extreme(Extreme::Min, self.detail())
    }

    /// By how many 255ths each pixel is darker than its `paper`.
    pub fn darkness<'a>(self, page: Plane<'a>, paper: &Plane<'a>) -> Result<Plane<'a>> {
        page.combine(paper, move |tone, paper| darkness(tone, paper, self.dimmest_paper))
    }
}

fn measure_width(page: &Plane, dimmest_paper: f32) -> Result<Option<usize>> {
    let side = page.size().area().isqrt();
    let smooth = page.copy()?.smoothed(3)?;
    let paper = smooth.copy()?.closed((side / 16).max(31))?;
    let dark = paper.combine(&smooth, move |paper, tone| darkness(tone, paper, dimmest_paper))?;
    let (blank, split) = paper_and_split(&dark.histogram()?);
    // Shadows and stains are dark too, but have no abrupt edge.
    let steps = smooth.contrast((side / 300).max(5), move |least, most| darkness(least, most, dimmest_paper))?;
    let (abrupt, split) = ((split - blank).max(LEAST_CONTRAST), split as u8);
    let marks = dark.regions(move |dark| dark > split)?;
    let is_ink =
        marks.measure(|is_ink: &mut bool, Member { x, y, .. }| *is_ink |= f32::from(steps.at(x, y)) > abrupt)?;
    let mut widths = page.job.buffer::<usize>(page.size().width() + 1)?;
    marks.runs(|mark| is_ink[mark]).for_each(|(_, columns)| widths[columns.len()] += 1);
    let (all, mut seen) = (widths.iter().sum::<usize>(), 0);
    let median = widths.iter().position(|count| {
        seen += count;
        2 * seen > all
    });
    // Where the only black is a rule or a bar, its runs are no stroke's width.
    Ok(median.map(|width| width.min((side / 30).max(16))))
}

/// The darkness of blank paper, and Otsu's threshold between that and ink.
fn paper_and_split(histogram: &Histogram) -> (f32, f32) {
    let quantile = |share| plane::quantile(histogram, share);
    // Ink disturbs only the dark side of the paper's distribution, so its spread is read from the light side.
    let (paper, deviation) = (quantile(0.4), (quantile(0.5) - quantile(0.16)).max(1.0));
    let grain = (3.0 * deviation).max(8.0);
    // With all of the grain in one bin, Otsu can't split the paper itself, however little ink there is.
    let classes = histogram.bins().iter().map(|bin| {
        let (level, count) = (bin.most.max(paper + grain), bin.count as f64);
        (level, Class { count, sum: count * f64::from(level) })
    });
    (paper, otsu::best_split(classes).unwrap_or(0.0).max(paper + 1.5 * grain).min(254.0))
}
