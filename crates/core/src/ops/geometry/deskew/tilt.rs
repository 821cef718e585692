//! The search for the angle of a page's lines: every angle on a small copy, then the best ones on a larger.

use super::blocks;
use super::projection::{self, Ink};
use crate::engine::paper::{InkPlanes, Plane, Survey};
use crate::engine::resample::{self, Filter, Scaling};
use crate::{Image, Job, Result, Size};

/// How far off a tilt may be, in degrees.
pub(super) const TOLERANCE: f64 = 0.1;
/// The side of a square with as many pixels as the fine search looks at, and as the coarse one does.
const FINE_SIDE: usize = 1600;
const COARSE_SIDE: usize = 600;
const COARSE_STEP: f64 = 0.25;
/// Lines make their angle score this many times as well as the angles a few degrees from it.
const LEAST_PROMINENCE: f64 = 3.0;

/// The counterclockwise tilt in degrees; `None` if there are no lines. It exceeds `max_angle` if only such lines exist.
pub(super) fn find(image: &Image, max_angle: f64, job: &Job) -> Result<Option<f64>> {
    let Some((darkness, stroke_width)) = darkness_of(image, job)? else { return Ok(None) };
    let coarse = Ink::of(&darkness, darkness.size().area().isqrt().div_ceil(COARSE_SIDE))?;
    let angles = angles_around(0.0, COARSE_STEP, 50.0);
    let scores = projection::scores(&[&coarse.dots], coarse.radius, &angles, job)?;
    let best_within = |limit: f64| best(&scores, |index| angles[index].abs() <= limit + COARSE_STEP);
    let (allowed, any) = (best_within(max_angle), best_within(45.0));
    let peak = if scores[allowed] > scores[any] / 2.0 { allowed } else { any };
    let around = angles.iter().zip(&scores).filter(|(angle, _)| (2.0..12.0).contains(&(*angle - angles[peak]).abs()));
    let mut around: Vec<_> = around.map(|(_, &score)| score).collect();
    around.sort_by(f64::total_cmp);
    if scores[peak] <= LEAST_PROMINENCE * around[around.len() / 2] {
        return Ok(None);
    }

    let mut fine = Ink::of(&darkness, 1)?;
    let mut angle = angles[peak];
    for (step, reach) in [(0.1, 2.0), (0.0125, 0.15)] {
        let blocks = blocks::split(&mut fine.dots, fine.radius, angle, stroke_width);
        let angles = angles_around(angle, step, reach);
        angle = angles[best(&projection::scores(&blocks, fine.radius, &angles, job)?, |_| true)];
    }
    // Resampling would cost more than so small a tilt does.
    Ok(Some(if angle.abs() < TOLERANCE / 3.0 { 0.0 } else { (angle * 100.0).round() / 100.0 }))
}

fn angles_around(center: f64, step: f64, reach: f64) -> Vec<f64> {
    let steps = (reach / step).round() as i32;
    (-steps..=steps).map(|index| center + f64::from(index) * step).collect()
}

fn best(scores: &[f64], is_allowed: impl Fn(usize) -> bool) -> usize {
    (0..scores.len()).filter(|&index| is_allowed(index)).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0)
}

/// The darkness of the writing beyond the paper's grain, on a copy of moderate size, and the width of its strokes.
/// `None` for a blank page.
fn darkness_of<'a>(image: &Image, job: &'a Job) -> Result<Option<(Plane<'a>, usize)>> {
    let mut page = InkPlanes::of(InkPlanes::picture(image.copy(job)?, job)?.0, job)?.blend()?;
    let (size, shrink) = (page.size(), page.size().area().isqrt() as f64 / FINE_SIDE as f64);
    if shrink > 1.2 {
        let [width, height] = size.sides().map(|side| (side / shrink).round().max(1.0) as usize);
        let scaling = Scaling::whole(size, Size::new(width, height)?, Filter::Bilinear);
        page = Plane::new(resample::scaled(page.into_raster().into(), scaling, job)?.into_raster(job)?.0, job)?;
    }
    let survey = Survey::of(&page)?;
    let Some(stroke_width) = survey.measured_width else { return Ok(None) };
    let darkness = survey.darkness(page.softened()?, &survey.paper(&page)?)?;
    let grain = (8.0 + 2.0 * darkness.quantile(0.4)?) as u8;
    let darkness = &darkness;
    let beyond = |y, row: &mut [u8]| {
        row.iter_mut().zip(darkness.row(y)).for_each(|(beyond, dark)| *beyond = dark.saturating_sub(grain));
    };
    Ok(Some((Plane::from_rows(darkness.size(), job, beyond)?, stroke_width)))
}
