//! Writing: whatever is darker than the paper around it, and sharp.

use super::plane::{Plane, darkness};
use super::regions::{Member, Regions};
use crate::engine::histogram::{Bin, Histogram};
use crate::engine::rank::Extreme;
use crate::ops::threshold::otsu::{self, Class};
use crate::{Result, Sample};

/// A page on which no edge has this contrast, in 255ths of its paper, is blank.
const LEAST_CONTRAST: f32 = 32.0;
/// A stroke ends at this share of its own darkness. Its true edge is at half; a little less keeps hairlines whole.
const EDGE_SHARE: f32 = 0.45;
/// A stroke is followed as it fades, down to this share of Otsu's threshold for the page.
const FADED_SHARE: f32 = 0.6;
/// A faint mark is ink if, for its darkness, its edges are at least this steep compared with those of the writing.
const SHARPNESS_SHARE: f32 = 0.9;

/// The levels of darkness that matter on a page.
#[derive(Clone, Copy)]
pub(super) struct Levels {
    paper: f32,
    /// How far the paper's grain reaches above its level: three standard deviations.
    grain: f32,
    /// Otsu's threshold between paper and ink.
    pub split: f32,
    /// The mean above `split`.
    pub ink: f32,
}

impl Levels {
    fn of(histogram: &Histogram) -> Self {
        let (bins, pixels) = (histogram.bins(), histogram.total().count as f64);
        let quantile = |share: f64| {
            let mut seen = 0;
            let reaching = bins.iter().find(|bin| {
                seen += bin.count;
                seen as f64 >= share * pixels
            });
            reaching.map_or(0.0, |bin| bin.most)
        };
        // Ink disturbs only the dark side of the paper's distribution, so its spread is read from the light side.
        let (paper, deviation) = (quantile(0.4), (quantile(0.5) - quantile(0.16)).max(1.0));
        let grain = (3.0 * deviation).max(8.0);
        // With all of the grain in one bin, Otsu can't split the paper itself, however little ink there is.
        let classes = bins.iter().map(|bin| {
            let (level, count) = (bin.most.max(paper + grain), bin.count as f64);
            (level, Class { count, sum: count * f64::from(level) })
        });
        let best = otsu::best_split(classes).unwrap_or(0.0);
        let split = best.max(paper + 1.5 * grain).min(254.0);
        let ink = bins.iter().filter(|bin| bin.most > split).fold(Bin::default(), |ink, &bin| ink.plus(bin));
        Self { paper, grain, split, ink: ink.mean() as f32 }
    }
}

/// The regions whose `darkness` is above `level`.
fn darker_than<'a>(darkness: &Plane<'a>, level: f32) -> Result<Regions<'a>> {
    let level = level as u8;
    Regions::find(
        darkness.size(),
        darkness.job,
        #[inline(always)]
        move |y, flags| flags.iter_mut().zip(darkness.row(y)).for_each(|(flag, &dark)| *flag = dark > level),
    )
}

/// The median width of the strokes along the rows, from a first rough look; `None` for a blank page.
pub(super) fn measure_width(page: &Plane, dimmest_paper: f32) -> Result<Option<usize>> {
    let side = page.size().area().isqrt();
    let smooth = page.copy()?.smoothed(3)?;
    let paper = smooth.copy()?.closed((side / 16).max(31))?;
    let dark = paper.combine(&smooth, move |paper, tone| darkness(tone, paper, dimmest_paper))?;
    let levels = Levels::of(&dark.histogram()?);
    // Shadows and stains are dark too, but have no abrupt edge.
    let steps = smooth.contrast((side / 300).max(5), move |least, most| darkness(least, most, dimmest_paper))?;
    let abrupt = (levels.split - levels.paper).max(LEAST_CONTRAST);
    let marks = darker_than(&dark, levels.split)?;
    let is_ink =
        marks.measure(|is_ink: &mut bool, Member { x, y, .. }| *is_ink |= f32::from(steps.at(x, y)) > abrupt)?;
    let mut widths = marks.run_lengths(|mark| is_ink[mark]);
    let middle = widths.len() / 2;
    Ok((!widths.is_empty()).then(|| *widths.select_nth_unstable(middle).1 as usize))
}

/// A page seen at the scale of its strokes.
pub(super) struct Strokes<'a> {
    width: usize,
    /// The side of the square that noise is averaged over, and that an edge is measured across.
    pub detail: usize,
    pub dimmest_paper: f32,
    /// The page without its writing.
    pub paper: Plane<'a>,
    /// The smoothed page against that paper.
    pub darkness: Plane<'a>,
    pub levels: Levels,
}

/// What is known of one connected mark.
#[derive(Clone, Copy, Default)]
struct Mark {
    rim_length: u32,
    darkest: u8,
    steepest: u8,
}

impl<'a> Strokes<'a> {
    pub fn new(page: &Plane<'a>, width: usize, dimmest_paper: f32) -> Result<Self> {
        let detail = (width / 4).clamp(3, 9) | 1;
        let smooth = page.copy()?.smoothed(detail)?;
        let paper = smooth.copy()?.closed((4 * width).max(15))?;
        let darkness = smooth.combine(&paper, move |tone, paper| darkness(tone, paper, dimmest_paper))?;
        let levels = Levels::of(&darkness.histogram()?);
        Ok(Self { width, detail, dimmest_paper, paper, darkness, levels })
    }

    /// Blackens the marks that are ink: those as dark or as steep-edged as the writing, and faint ones that are sharp.
    pub fn draw(&self, page: &Plane<'a>, bytes: &mut [u8]) -> Result<()> {
        let regions = self.outlines(page)?;
        let slopes = self.darkness.contrast(self.detail, |least, most| most - least)?;
        let marks = regions.measure(|mark: &mut Mark, Member { x, y, is_rim }| {
            mark.rim_length += u32::from(is_rim);
            mark.darkest = mark.darkest.max(self.darkness.at(x, y));
            mark.steepest = mark.steepest.max(slopes.at(x, y));
        })?;
        let usual_slope = self.usual_slope(&slopes)?;
        let is_strong =
            |mark: &Mark| f32::from(mark.steepest) > usual_slope || f32::from(mark.darkest) > self.levels.ink;
        let depth = |mark: &Mark| (f32::from(mark.darkest) - self.levels.paper).max(1.0);
        let sharpness = |mark: &Mark| f32::from(mark.steepest) / depth(mark);
        let strong = marks.iter().filter(|mark| is_strong(mark));
        let usual_sharpness = weighted_mean(strong.map(|mark| (sharpness(mark).into(), mark.rim_length.into())));
        regions.draw(bytes, |index| {
            let mark = &marks[index];
            is_strong(mark)
                || (sharpness(mark) > SHARPNESS_SHARE * usual_sharpness && depth(mark) > 3.0 * self.levels.grain)
        });
        Ok(())
    }

    /// Every mark, cut at a share of the darkest tone nearby, so that pale and heavy strokes both keep their width.
    fn outlines(&self, page: &Plane<'a>) -> Result<Regions<'a>> {
        let Levels { paper, grain, split, .. } = self.levels;
        let faintest = (paper + (FADED_SHARE * (split - paper)).max(grain)) as u8;
        let peaks = &self.darkness.copy()?.extreme(Extreme::Max, (3 * self.width / 2).max(3))?;
        let smoothed = (self.detail > 3).then(|| page.copy()?.smoothed(self.detail - 2)).transpose()?;
        let (crisp, dimmest_paper) = (smoothed.as_ref().unwrap_or(page), self.dimmest_paper);
        Regions::find(
            page.size(),
            page.job,
            #[inline(always)]
            move |y, flags| {
                let len = flags.len();
                let (tones, papers) = (&crisp.row(y)[..len], &self.paper.row(y)[..len]);
                let (darks, peaks) = (&self.darkness.row(y)[..len], &peaks.row(y)[..len]);
                for (x, flag) in flags.iter_mut().enumerate() {
                    let edge = paper + EDGE_SHARE * (peaks[x].to_f32() - paper);
                    *flag = (darkness(tones[x], papers[x], dimmest_paper).to_f32() > edge) & (darks[x] > faintest);
                }
            },
        )
    }

    /// The mean slope along the edge of what is plainly ink.
    fn usual_slope(&self, slopes: &Plane) -> Result<f32> {
        let rims =
            darker_than(&self.darkness, self.levels.split)?.measure(|(sum, length): &mut (f64, f64), member| {
                if member.is_rim {
                    (*sum, *length) = (*sum + f64::from(slopes.at(member.x, member.y)), *length + 1.0);
                }
            })?;
        Ok(weighted_mean(rims.into_iter().map(|(sum, length)| (sum / length.max(1.0), length))))
    }
}

fn weighted_mean(values: impl Iterator<Item = (f64, f64)>) -> f32 {
    let (sum, weights) = values.fold((0.0, 0.0), |(sum, all), (value, weight)| (sum + value * weight, all + weight));
    (sum / weights.max(1.0)) as f32
}
