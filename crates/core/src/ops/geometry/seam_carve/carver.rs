//! Seam removal by dynamic programming, with forward energy.
//!
//! The picture is two halves that face each other. Each is searched from its outer edge on a core of its own, and a
//! seam is the pair of paths that meet in the cheapest column. Costs are kept, and worked out anew only beside a seam.

use std::ops::Range;

use crate::engine::random::Random;
use crate::{Job, Result};

/// A picture and its mask, as 8-bit RGBA with the colors weighted by alpha.
#[derive(Clone, Copy)]
pub(super) struct Picture<'a> {
    pub width: usize,
    pub colors: &'a [[u8; 4]],
    pub mask: Option<&'a [[u8; 4]]>,
}

pub(super) struct Carver<'a> {
    top: Half<'a>,
    bottom: Half<'a>,
}

impl<'a> Carver<'a> {
    /// Removes `seams` seams, which avoid the light pixels of the mask.
    pub fn carve(picture: Picture<'a>, seams: usize, job: &'a Job) -> Result<Self> {
        let height = picture.colors.len() / picture.width;
        let mut top = Half::new(picture, 0..height / 2, job)?;
        let mut bottom = Half::new(picture, (height / 2..height).rev(), job)?;
        let mut random = Random::new(0, 0);
        let mut meeting = None;
        for _ in 0..=seams {
            let results = rayon::join(|| top.advance(meeting), || bottom.advance(meeting));
            results.0.and(results.1)?;
            meeting = cheapest(top.totals(), bottom.totals(), &mut random);
        }
        Ok(Self { top, bottom })
    }

    /// The columns of row `y` that are left, in order.
    pub fn kept_columns(&self, y: usize) -> &[u32] {
        match y.checked_sub(self.top.rows.len()) {
            None => self.top.columns_of(y),
            Some(below) => self.bottom.columns_of(self.bottom.rows.len() - 1 - below),
        }
    }
}

/// Ties are broken at random, so that a plain ground shrinks evenly on both sides of a subject.
fn cheapest(top: &[f32], bottom: &[f32], random: &mut Random) -> Option<usize> {
    let totals = || top.iter().zip(bottom).map(|(top, bottom)| top + bottom);
    let least = totals().fold(f32::INFINITY, f32::min);
    let ties = || totals().enumerate().filter(|&(_, total)| total == least).map(|(x, _)| x);
    ties().nth(random.below(ties().count()))
}

/// A pixel's costs are fields of this many bits: its own, of coming from the left, from the right, and the mask.
const COST_BITS: u32 = 10;
const MOST_COST: u32 = (1 << COST_BITS) - 1;
/// The cost of a protected pixel: more than any detour.
const PROTECTED: f32 = 4e6;

struct Row {
    /// Where the row starts in the picture.
    source: usize,
    /// Where what is left of it starts in `columns` and `costs`.
    start: usize,
}

struct Half<'a> {
    picture: Picture<'a>,
    job: &'a Job,
    /// From the picture's edge to its middle.
    rows: Vec<Row>,
    /// The number of columns left.
    width: usize,
    /// The column in the picture of each pixel that is left.
    columns: Vec<u32>,
    costs: Vec<u32>,
    /// For each pixel, where its cheapest path was in the row before: -1, 0 or 1 columns along.
    steps: Vec<i8>,
    /// The cost of the cheapest path to each pixel of the last row, between two infinities.
    totals: Vec<f32>,
}

impl<'a> Half<'a> {
    fn new(picture: Picture<'a>, rows: impl Iterator<Item = usize>, job: &'a Job) -> Result<Self> {
        let width = picture.width;
        let row = |(index, y)| Row { source: y * width, start: index * width };
        let rows: Vec<_> = rows.enumerate().map(row).collect();
        let area = rows.len() * width;
        job.reserve(size_of_val(&rows[..]))?;
        let mut columns = job.buffer(area)?;
        job.for_each_row(&mut columns, width, |_, row| row.iter_mut().zip(0..).for_each(|(to, x)| *to = x))?;
        let (costs, steps, totals) = (job.buffer(area)?, job.buffer(area)?, job.buffer(width + 2)?);
        Ok(Self { picture, job, rows, width, columns, costs, steps, totals })
    }

    fn totals(&self) -> &[f32] {
        &self.totals[1..=self.width]
    }

    fn columns_of(&self, y: usize) -> &[u32] {
        &self.columns[self.rows[y].start..][..self.width]
    }

    /// Removes the cheapest path to column `meeting` of the last row, if given, and finds the cheapest paths anew.
    fn advance(&mut self, meeting: Option<usize>) -> Result<()> {
        let seam = meeting.map(|x| self.path_to(x));
        self.width -= usize::from(seam.is_some());
        self.totals.truncate(self.width + 2);
        self.totals.fill(0.0);
        (self.totals[0], self.totals[self.width + 1]) = (f32::INFINITY, f32::INFINITY);
        let mut next = self.totals.clone();
        for y in 0..self.rows.len() {
            if y % 64 == 0 {
                self.job.check()?;
            }
            match &seam {
                Some(seam) => {
                    self.remove(y, seam[y]);
                    self.update_costs(y, seam[y].saturating_sub(1)..self.width.min(seam[y] + 1));
                }
                None => self.update_costs(y, 0..self.width),
            }
            let costs = &self.costs[self.rows[y].start..][..self.width];
            let steps = &mut self.steps[y * self.width..][..self.width];
            self.job.vectorized(
                #[inline(always)]
                || extend_paths(&self.totals, costs, &mut next[1..], steps),
            );
            std::mem::swap(&mut self.totals, &mut next);
        }
        Ok(())
    }

    fn path_to(&self, mut x: usize) -> Vec<usize> {
        let mut path = vec![0; self.rows.len()];
        for (y, column) in path.iter_mut().enumerate().rev() {
            *column = x;
            x = x.wrapping_add_signed(self.steps[y * self.width + x].into());
        }
        path
    }

    /// Closes the gap from the nearer end of the row. `self.width` is already the new one.
    fn remove(&mut self, y: usize, x: usize) {
        let start = self.rows[y].start;
        let (moved, to) = if x < self.width / 2 {
            self.rows[y].start += 1;
            (start..start + x, start + 1)
        } else {
            (start + x + 1..start + self.width + 1, start + x)
        };
        self.columns.copy_within(moved.clone(), to);
        self.costs.copy_within(moved, to);
    }

    fn update_costs(&mut self, y: usize, range: Range<usize>) {
        let Picture { colors, mask, .. } = self.picture;
        let (row, row_before) = (&self.rows[y], &self.rows[y.saturating_sub(1)]);
        let index = |row: &Row, x: usize| row.source + self.columns[row.start + x] as usize;
        for x in range {
            let (own, before) = (colors[index(row, x)], colors[index(row_before, x)]);
            let left = colors[index(row, x.saturating_sub(1))];
            let right = colors[index(row, (x + 1).min(self.width - 1))];
            // Forward energy alone sees no cost in stripes, or in the flat inside of a shape.
            let detail = distance(own, left) + distance(own, right) + 2 * distance(own, before);
            let is_protected = mask.is_some_and(|mask| is_light(mask[index(row, x)]));
            self.costs[row.start + x] = (distance(left, right) + detail.div_ceil(4)).min(MOST_COST)
                | distance(before, left) << COST_BITS
                | distance(before, right) << (2 * COST_BITS)
                | u32::from(is_protected) << (3 * COST_BITS);
        }
    }
}

fn is_light([red, green, blue, _]: [u8; 4]) -> bool {
    red.max(green).max(blue) >= 128
}

#[inline(always)]
fn distance(a: [u8; 4], b: [u8; 4]) -> u32 {
    let part = |channel: usize| u32::from(a[channel].abs_diff(b[channel]));
    part(0) + part(1) + part(2) + part(3)
}

/// One row of the search. `before` has an infinity at each end, and going straight wins ties.
#[inline(always)]
fn extend_paths(before: &[f32], costs: &[u32], totals: &mut [f32], steps: &mut [i8]) {
    let width = costs.len();
    let (left, straight, right) = (&before[..width], &before[1..][..width], &before[2..][..width]);
    let (totals, steps) = (&mut totals[..width], &mut steps[..width]);
    for x in 0..width {
        let field = |index: u32| (costs[x] >> (index * COST_BITS) & MOST_COST) as i32 as f32;
        let (from_left, from_right) = (left[x] + field(1), right[x] + field(2));
        let (aside, step) = if from_left < from_right { (from_left, -1) } else { (from_right, 1) };
        let (best, step) = if aside < straight[x] { (aside, step) } else { (straight[x], 0) };
        totals[x] = best + field(0) + field(3) * PROTECTED;
        steps[x] = step;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn costs_kept_up_to_date_equal_fresh_ones() {
        let mut random = Random::new(2, 0);
        let colors: Vec<_> = (0..70 * 31).map(|_| (random.next_u64() as u32).to_le_bytes()).collect();
        for job in Job::at_each_vector_level() {
            let picture = Picture { width: 70, colors: &colors, mask: None };
            let mut half = Carver::carve(picture, 33, &job).unwrap().bottom;
            let kept = half.totals.clone();
            let costs = half.costs.clone();
            half.advance(None).unwrap();
            assert_eq!((half.costs, half.totals), (costs, kept));
        }
    }
}
