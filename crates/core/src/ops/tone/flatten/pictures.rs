//! Pictures, bands and tinted boxes: print so wide that it was taken for paper.
//!
//! Light changes gradually and print abruptly. So the paper is what can be reached without crossing a step, and under
//! everything else it is interpolated. This all happens on a grid of cells a few pixels wide.

use crate::engine::paper::{Plane, Survey, darkness};
use crate::engine::rank::Extreme;
use crate::engine::regions::{Bounds, Member};
use crate::{Result, Sample};

/// The least change that is a step, in 255ths.
const LEAST_STEP: u8 = 9;
/// Steps are widened to this many cells, which closes small gaps in them.
const STEP_WIDTH: usize = 5;

const PAPER: u8 = 0;
const PRINT: u8 = 1;

/// A region that steps enclose.
#[derive(Clone, Copy, Default)]
struct Field {
    area: f64,
    /// Of each channel.
    sums: [f64; 3],
    touches_border: bool,
}

impl Field {
    fn tone(&self) -> f64 {
        self.sums.iter().sum::<f64>() / self.area
    }

    /// Whether this is more of the sheet that `main` is part of, beyond a band or in a hard shadow.
    fn is_paper_like(&self, main: &Self, page_area: f64) -> bool {
        let light = self.tone() / main.tone();
        let has_its_hue = self.sums.iter().zip(main.sums).all(|(own, sum)| {
            let expected = light * sum / main.area;
            (own / self.area - expected).abs() <= 0.08 * expected
        });
        self.touches_border && has_its_hue && (light > 0.95 || (light > 0.3 && self.area > 0.12 * page_area))
    }
}

/// Replaces the estimate of each channel's paper wherever it followed print.
pub(super) fn restore_paper_under(papers: &mut [Plane], survey: Survey) -> Result<()> {
    let cell = survey.detail().max(papers[0].size().area().isqrt() / 800);
    let grids = papers.iter().map(|paper| paper.sampled(cell)).collect::<Result<Vec<_>>>()?;
    let print = print_of(&grids, survey.dimmest_paper)?;
    for (paper, grid) in papers.iter_mut().zip(grids) {
        let filled = paper.job.scoped(|| interpolated(grid, &print))?.smoothed(STEP_WIDTH)?;
        for y in 0..paper.size().height() {
            paper.job.check()?;
            let cells = print.row(y / cell).iter().zip(filled.row(y / cell));
            for (pixels, (_, &tone)) in
                paper.row_mut(y).chunks_mut(cell).zip(cells).filter(|(_, cell)| *cell.0 == PRINT)
            {
                pixels.fill(tone);
            }
        }
    }
    Ok(())
}

/// The cells at which any channel changes nearly as much from neighbor to neighbor as it does over four times as far.
fn steps_of<'a>(grids: &[Plane<'a>], dimmest_paper: f32) -> Result<Plane<'a>> {
    let mut steps = Plane::from_rows(grids[0].size(), grids[0].job, |_, _| {})?;
    let change = move |least, most| darkness(least, most, dimmest_paper);
    let is_step = |near: u8, far: u8| u8::from(near >= LEAST_STEP && f32::from(near) > 0.6 * f32::from(far));
    for grid in grids {
        let own = || grid.contrast(3, change)?.combine(&grid.contrast(9, change)?, is_step);
        steps = grid.job.scoped(|| steps.combine(&own()?, u8::max))?;
    }
    steps.extreme(Extreme::Max, STEP_WIDTH)
}

fn print_of<'a>(grids: &[Plane<'a>], dimmest_paper: f32) -> Result<Plane<'a>> {
    let (steps, size) = (steps_of(grids, dimmest_paper)?, grids[0].size());
    let is_border = |x, y| x == 0 || y == 0 || x + 1 == size.width() || y + 1 == size.height();
    let regions = steps.regions(|step| step == 0)?;
    let fields = regions.measure(|field: &mut Field, Member { x, y, .. }| {
        field.area += 1.0;
        field.sums.iter_mut().zip(grids).for_each(|(sum, grid)| *sum += f64::from(grid.at(x, y)));
        field.touches_border |= is_border(x, y);
    })?;
    let likelihood = |index: &usize| fields[*index].area * fields[*index].tone().powi(3);
    let main = (0..fields.len()).max_by(|a, b| likelihood(a).total_cmp(&likelihood(b)));
    let is_paper = |index: usize| {
        main.is_some_and(|main| index == main || fields[index].is_paper_like(&fields[main], size.area() as f64))
    };
    let mut print = Plane::from_rows(size, steps.job, |_, row| row.fill(PRINT))?;
    regions.runs(is_paper).for_each(|(y, columns)| print.row_mut(y)[columns].fill(PAPER));

    // A pale sky has no step against the paper, but lies within the bounds of its picture's other steps.
    let outlines = steps.regions(|step| step > 0)?.measure(|bounds: &mut Bounds, at| bounds.include(at.x, at.y))?;
    for Bounds { columns, rows } in outlines {
        steps.job.check()?;
        let is_inside = !is_border(columns.start, rows.start) && !is_border(columns.end - 1, rows.end - 1);
        let main_area = main.map_or(0.0, |main| fields[main].area);
        let covered =
            || rows.clone().map(|y| print.row(y)[columns.clone()].iter().filter(|&&cell| cell == PAPER).count());
        // The outline of a sheet on a desk has the paper itself within its bounds.
        if is_inside && (covered().sum::<usize>() as f64) < main_area / 2.0 {
            rows.for_each(|y| print.row_mut(y)[columns.clone()].fill(PRINT));
        }
    }
    // What is no wider than a step is just the edge of a hard shadow.
    print.extreme(Extreme::Min, STEP_WIDTH + 4)?.extreme(Extreme::Max, STEP_WIDTH + 4)
}

/// Fills the print by linear interpolation along rows and along columns, of which the shorter span counts for more.
fn interpolated<'a>(mut grid: Plane<'a>, print: &Plane) -> Result<Plane<'a>> {
    let (width, height, job) = (grid.size().width(), grid.size().height(), grid.job);
    let (tones, kinds) = (grid.raster().samples(), print.raster().samples());
    let mut estimates = job.buffer::<[f32; 2]>(tones.len())?;
    let lines = (0..height).map(|y| (y * width, 1, width)).chain((0..width).map(|x| (x, width, height)));
    for (first, stride, len) in lines {
        job.check()?;
        let mut start = 0;
        for end in (0..=len).filter(|&at| at == len || kinds[first + at * stride] == PAPER) {
            let tone_at = |at: usize| f32::from(tones[first + at * stride]);
            let (before, after) = ((start > 0).then(|| tone_at(start - 1)), (end < len).then(|| tone_at(end)));
            if let Some((from, to)) = before.or(after).zip(after.or(before)) {
                let span = (end - start + 1) as f32;
                let weight = if before.and(after).is_some() { 1.0 } else { 0.1 } / (span * span);
                for at in start..end {
                    let [sum, weights] = &mut estimates[first + at * stride];
                    *sum += weight * (from + (to - from) * (at + 1 - start) as f32 / span);
                    *weights += weight;
                }
            }
            start = end + 1;
        }
    }
    let lightest = grid.quantile(0.95)?;
    for (y, estimates) in estimates.chunks_exact(width).enumerate() {
        for ((tone, &[sum, weights]), &kind) in grid.row_mut(y).iter_mut().zip(estimates).zip(print.row(y)) {
            if kind == PRINT {
                *tone = u8::from_f32(if weights > 0.0 { sum / weights } else { lightest });
            }
        }
    }
    Ok(grid)
}
