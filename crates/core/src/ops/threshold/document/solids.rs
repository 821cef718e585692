//! Headlines, bars and bands: ink so wide that it was taken for dark paper.
//!
//! The page is cut into patches along the light side of every abrupt step. Unlike a shadow, a stain or a tinted cell,
//! a patch of ink is sharp all around and has no darker writing on it.

use crate::Result;
use crate::engine::paper::{Plane, Survey};
use crate::engine::rank::Extreme;
use crate::engine::regions::{Member, Regions};

/// A patch is at most this light, as a share of the best-lit paper.
const LIGHTEST: f32 = 0.82;
/// The least change that is a step, as a share of the tone on its light side.
const LEAST_STEP: f32 = 0.12;

/// Where a pixel lies with respect to a step.
const NO_STEP: u8 = 0;
const DARK_SIDE: u8 = 1;
const LIGHT_SIDE: u8 = 2;

/// What counts as a step on a page.
#[derive(Clone, Copy)]
struct Steps {
    lit_paper: f32,
}

impl Steps {
    /// The least step down from `light`. It has a floor, or noise and a JPEG's ringing would be steps in the dark.
    #[inline(always)]
    fn least(self, light: u8) -> f32 {
        LEAST_STEP * f32::from(light).max(self.lit_paper / 2.0)
    }

    #[inline(always)]
    fn is_step(self, dark: u8, light: u8) -> bool {
        f32::from(light - dark) > self.least(light)
    }
}

#[derive(Clone, Copy, Default)]
struct Patch {
    area: f64,
    tone: f64,
    /// Pixels that the estimate of the paper took for paper, and those that it partly did.
    wide: f64,
    nearly_wide: f64,
    /// The rim, by what lies beyond it: a step up, a step down, no step, or the edge of the image.
    lighter_rim: f64,
    darker_rim: f64,
    soft_rim: f64,
    border: f64,
    /// Sums along the lighter rim, of the foot of the step and of its height.
    foot: f64,
    step: f64,
    /// The pixels clear of any step, and the sum of the range of tones around each.
    level: f64,
    roughness: f64,
    /// Narrow gaps in its rows, by what fills them.
    light_strokes: f64,
    dark_strokes: f64,
    last: Option<(usize, usize)>,
}

impl Patch {
    fn is_ink(&self, page_area: f64, survey: Survey, grain: f64) -> bool {
        let stroke_width = survey.stroke_width() as f64;
        let rim = self.lighter_rim + self.darker_rim + self.soft_rim;
        // A blot goes on darkening past the foot of its step.
        let is_flat = self.foot - self.tone / self.area * self.lighter_rim < 0.2 * self.step;
        // The mottling of a stain makes steps too, but they hardly stand out from the rest of it.
        let step = self.step / self.lighter_rim;
        let is_smooth = self.roughness <= (0.14 * step + grain).min(0.25 * step) * self.level;
        let is_surroundings = self.border > 0.3 * rim || self.area > 0.4 * page_area;
        let least_writing =
            6.0 * stroke_width + 2.0 * self.dark_strokes + if is_surroundings { 0.05 * rim } else { 0.0 };
        let is_reversed = self.light_strokes > least_writing;
        let is_plain = self.lighter_rim > 0.6 * rim && self.dark_strokes < 2.0 * stroke_width && !is_surroundings;
        // Where the estimate of the paper is in doubt, only what can be nothing but print counts.
        let is_print = self.level > 0.2 * self.area
            && self.lighter_rim > 0.95 * rim
            && self.roughness <= (1.2 * grain + 0.05 * step) * self.level;
        let is_wide = self.wide > 0.0 || (self.nearly_wide > 0.0 && is_print);
        // Between letters, the foot of a sharp shadow falls into small patches.
        let is_large = self.area > survey.widest_stroke().pow(2) as f64 / 2.0;
        is_wide && is_large && self.soft_rim < 0.15 * rim && is_flat && is_smooth && (is_reversed || is_plain)
    }
}

pub(super) fn draw(page: &Plane, paper: &Plane, survey: Survey, bytes: &mut [u8]) -> Result<()> {
    let (size, job, window) = (page.size(), page.job, 2 * survey.detail() + 1);
    let coarse = paper.sampled(window)?;
    let lit = coarse.quantile(0.99)?;
    let scale = Steps { lit_paper: lit };
    // Ink that is only just too wide leaves half a step in the paper.
    if coarse
        .contrast(3, move |least, most| (2.0 * f32::from(most - least) > scale.least(most)).into())?
        .quantile(1.0)?
        == 0.0
    {
        return Ok(());
    }
    let soft = &page.softened()?;
    let [least, most] = [Extreme::Min, Extreme::Max].map(|extreme| soft.copy()?.extreme(extreme, window));
    let (least, most) = (&least?, &most?);
    let sides = &sides_of(page, soft, [least, most], scale)?;
    let lightest = (LIGHTEST * lit) as u8;
    let regions = Regions::find(
        size,
        job,
        #[inline(always)]
        move |y, flags| {
            for ((flag, &least), &side) in flags.iter_mut().zip(least.row(y)).zip(sides.row(y)) {
                *flag = (least < lightest) & (side != LIGHT_SIDE);
            }
        },
    )?;
    let nearby = sides.copy()?.extreme(Extreme::Max, 3)?;
    let patches = regions.measure(|patch: &mut Patch, Member { x, y, is_rim }| {
        let tone = soft.at(x, y);
        patch.area += 1.0;
        patch.tone += f64::from(tone);
        patch.border += f64::from(x == 0 || y == 0 || x + 1 == size.width() || y + 1 == size.height());
        let last = patch.last.replace((x, y));
        if !is_rim {
            if nearby.at(x, y) == NO_STEP {
                patch.level += 1.0;
                patch.roughness += f64::from(most.at(x, y) - least.at(x, y));
            }
            let paper = paper.at(x, y);
            patch.wide += f64::from(paper < lightest && !scale.is_step(tone.min(paper), paper));
            patch.nearly_wide +=
                f64::from(lit - f32::from(paper) > 0.3 * (lit - f32::from(tone)).max(LEAST_STEP * lit));
            return;
        }
        let (is_dark_side, is_at_step) = (sides.at(x, y) == DARK_SIDE, nearby.at(x, y) == LIGHT_SIDE);
        let gap = last.filter(|last| last.1 == y).map_or(0, |last| x - last.0 - 1);
        if is_dark_side {
            patch.lighter_rim += 1.0;
            patch.foot += f64::from(least.at(x, y));
            let step = most.at(x, y) - least.at(x, y);
            patch.step += f64::from(step);
            let is_plain_step = f32::from(step) > 2.0 * scale.least(most.at(x, y));
            patch.light_strokes += f64::from(is_plain_step && (1..2 * survey.widest_stroke()).contains(&gap));
        } else if is_at_step {
            patch.darker_rim += 1.0;
            patch.dark_strokes += f64::from(gap > 0);
        } else {
            patch.soft_rim += 1.0;
        }
    })?;
    let grain = most.sampled(window)?.combine(&least.sampled(window)?, |most, least| most - least)?.quantile(0.3)?;
    regions.draw(bytes, |patch| patches[patch].is_ink(size.area() as f64, survey, grain.into()));
    Ok(())
}

/// Parts each step at the middle of the `least` and the `most` around it, as Bernsen's threshold does.
fn sides_of<'a>(page: &Plane<'a>, soft: &Plane, [least, most]: [&Plane; 2], scale: Steps) -> Result<Plane<'a>> {
    Plane::from_rows(
        page.size(),
        page.job,
        #[inline(always)]
        move |y, sides| {
            let (tones, extremes) = (page.row(y).iter().zip(soft.row(y)), least.row(y).iter().zip(most.row(y)));
            for ((side, (&tone, &soft)), (&least, &most)) in sides.iter_mut().zip(tones).zip(extremes) {
                let rise = f32::from(tone.midpoint(soft).saturating_sub(least));
                let is_light = rise > (f32::from(most - least) / 2.0).max(scale.least(most));
                *side = u8::from(scale.is_step(least, most)) * if is_light { LIGHT_SIDE } else { DARK_SIDE };
            }
        },
    )
}
