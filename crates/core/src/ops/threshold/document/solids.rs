//! Headlines, bars and blocks: ink so wide that it was taken for dark paper.
//!
//! Unlike a shadow or a stain, it is as dark as the writing, is sharp all around, and has no writing on it.

use super::plane::darkness;
use super::regions::{Member, Regions};
use super::strokes::Strokes;
use crate::Result;

#[derive(Clone, Copy, Default)]
struct Patch {
    area: f64,
    darkness: f64,
    written: f64,
    rim: f64,
    sharp_rim: f64,
}

/// Where a pixel lies with respect to an abrupt step in the paper's tone.
const NO_STEP: u8 = 0;
const DARK_SIDE: u8 = 1;
const LIGHT_SIDE: u8 = 2;

pub(super) fn draw(strokes: &Strokes, bytes: &mut [u8]) -> Result<()> {
    let Strokes { ref paper, detail, dimmest_paper, levels, .. } = *strokes;
    let (size, split) = (paper.size(), levels.split as u8);
    let around = paper.copy()?.closed(size.width().min(size.height()) / 3)?;
    let dark = around.combine(paper, move |around, paper| darkness(paper, around, dimmest_paper))?;
    if dark.raster().samples().iter().fold(0, |most, &dark| dark.max(most)) <= split {
        return Ok(());
    }
    // Each step's middle tone, or 0 where there is no step.
    let middle = move |least: u8, most| {
        if darkness(least, most, dimmest_paper) > split { least.midpoint(most).max(1) } else { 0 }
    };
    let sides = paper.contrast(2 * detail + 1, middle)?.combine(paper, |middle, tone| match middle {
        0 => NO_STEP,
        _ if tone <= middle => DARK_SIDE,
        _ => LIGHT_SIDE,
    })?;
    let (dark, sides) = (&dark, &sides);
    // Leaving out the light side of each step parts a letter from a shadow that it stands in.
    let regions = Regions::find(
        size,
        paper.job,
        #[inline(always)]
        move |y, flags| {
            for ((flag, &dark), &side) in flags.iter_mut().zip(dark.row(y)).zip(sides.row(y)) {
                *flag = (dark > split) & (side != LIGHT_SIDE);
            }
        },
    )?;
    let patches = regions.measure(|patch: &mut Patch, Member { x, y, is_rim }| {
        patch.area += 1.0;
        patch.darkness += f64::from(dark.at(x, y));
        patch.written += f64::from(f32::from(strokes.darkness.at(x, y)) > levels.ink);
        patch.rim += f64::from(is_rim);
        patch.sharp_rim += f64::from(is_rim && sides.at(x, y) == DARK_SIDE);
    })?;
    regions.draw(bytes, |index| {
        let Patch { area, darkness, written, rim, sharp_rim } = patches[index];
        darkness > 0.8 * f64::from(levels.ink) * area && sharp_rim > 0.75 * rim && written < 0.02 * area
    });
    Ok(())
}
