//! Connected-component labeling by union-find.
//!
//! It joins runs along the rows instead of pixels, since a page of text has far fewer of them.

use std::ops::Range;

use crate::engine::binarize::pack;
use crate::{Bitmap, Job, Result, Size};

#[derive(Clone, Copy)]
struct Run {
    y: u32,
    start: u32,
    end: u32,
    /// While regions are being joined, an earlier run of the same region or this one; then the region's number.
    label: u32,
}

impl Run {
    fn columns(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A pixel of a region.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub x: usize,
    pub y: usize,
    /// Whether it shares a side with a pixel outside the region.
    pub is_rim: bool,
}

/// Which pixels count as touching. Ink that joins at corners parts paper that joins only at sides.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Connectivity {
    Four,
    Eight,
}

/// The columns and rows that some pixels span. Empty at first.
#[derive(Clone, Default)]
pub(crate) struct Bounds {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Bounds {
    pub fn include(&mut self, x: usize, y: usize) {
        for (span, at) in [(&mut self.columns, x), (&mut self.rows, y)] {
            *span = if span.end == 0 { at..at + 1 } else { span.start.min(at)..span.end.max(at + 1) };
        }
    }
}

/// Regions are numbered in the order of their first pixels.
pub(crate) struct Regions<'a> {
    mask: Bitmap,
    runs: Vec<Run>,
    count: usize,
    job: &'a Job,
}

impl<'a> Regions<'a> {
    /// `mark` says which pixels of a row belong to 8-connected regions. Make it `move` and `#[inline(always)]`, to vectorize.
    pub fn find(size: Size, job: &'a Job, mark: impl Fn(usize, &mut [bool]) + Sync + Copy) -> Result<Self> {
        let mask = Bitmap::from_rows(size, job, |y, bits| {
            let mut flags = vec![false; 8 * bits.len()];
            let row = &mut flags[..size.width()];
            job.vectorized(
                #[inline(always)]
                move || mark(y, row),
            );
            pack(&flags, bits);
        })?;
        Self::of(mask, Connectivity::Eight, job)
    }

    /// The regions of the set bits.
    pub fn of(mask: Bitmap, connectivity: Connectivity, job: &'a Job) -> Result<Self> {
        let mut regions = Self { mask, runs: Vec::new(), count: 0, job };
        regions.connect(u32::from(connectivity == Connectivity::Four))?;
        Ok(regions)
    }

    /// Joins, by union-find, the runs of adjacent rows that share at least `overlap` columns.
    fn connect(&mut self, overlap: u32) -> Result<()> {
        let mut above = 0..0;
        for y in 0..self.mask.size().height() {
            self.job.check()?;
            let first = self.runs.len();
            add_runs(self.mask.row(y), y, &mut self.runs);
            self.job.reserve((self.runs.len() - first) * 2 * size_of::<Run>())?;
            for index in first..self.runs.len() {
                let Run { start, end, .. } = self.runs[index];
                above.start += self.runs[above.clone()].iter().take_while(|run| run.end < start + overlap).count();
                let touching = self.runs[above.clone()].iter().take_while(|run| run.start + overlap <= end).count();
                for other in above.clone().take(touching) {
                    let (a, b) = (self.root(index), self.root(other));
                    self.runs[a.max(b)].label = a.min(b) as u32;
                }
            }
            above = first..self.runs.len();
        }
        for index in 0..self.runs.len() {
            let earlier = self.runs[index].label as usize;
            self.runs[index].label = if earlier == index { self.count as u32 } else { self.runs[earlier].label };
            self.count += usize::from(earlier == index);
        }
        Ok(())
    }

    fn root(&mut self, mut index: usize) -> usize {
        while self.runs[index].label as usize != index {
            let skipped = self.runs[self.runs[index].label as usize].label;
            self.runs[index].label = skipped;
            index = skipped as usize;
        }
        index
    }

    /// One `T` for each region, to which `add` has added all its pixels.
    pub fn measure<T: Clone + Default>(&self, add: impl Fn(&mut T, Member)) -> Result<Vec<T>> {
        self.job.reserve(self.count * size_of::<T>())?;
        let mut totals = vec![T::default(); self.count];
        let size = self.mask.size();
        for row in self.runs.chunk_by(|a, b| a.y == b.y) {
            self.job.check()?;
            let y = row[0].y as usize;
            let [up, down] = [y.saturating_sub(1), (y + 1).min(size.height() - 1)].map(|y| self.mask.row(y));
            for run in row {
                let (columns, total) = (run.columns(), &mut totals[run.label as usize]);
                for x in columns.clone() {
                    let is_end = (x == columns.start && x > 0) || (x + 1 == columns.end && x + 1 < size.width());
                    add(total, Member { x, y, is_rim: is_end || up[x / 8] & down[x / 8] & (0x80 >> (x % 8)) == 0 });
                }
            }
        }
        Ok(totals)
    }

    /// The number of pixels in each region.
    pub fn areas(&self) -> Result<Vec<usize>> {
        let mut areas = self.job.buffer(self.count)?;
        self.runs.iter().for_each(|run| areas[run.label as usize] += run.columns().len());
        Ok(areas)
    }

    /// The row and columns of each run of the regions, by their numbers, that are `chosen`.
    pub fn runs(&self, chosen: impl Fn(usize) -> bool) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.runs.iter().filter(move |run| chosen(run.label as usize)).map(|run| (run.y as usize, run.columns()))
    }

    /// Clears the bits of the regions that are `chosen`, in the rows of a bitmap.
    pub fn draw(&self, bytes: &mut [u8], chosen: impl Fn(usize) -> bool) {
        for (y, columns) in self.runs(chosen) {
            let row = &mut bytes[y * self.mask.stride()..];
            columns.for_each(|x| row[x / 8] &= !(0x80 >> (x % 8)));
        }
    }
}

fn add_runs(bits: &[u8], y: usize, runs: &mut Vec<Run>) {
    let mut start = None;
    // The extra byte ends a run that reaches the edge.
    for (index, &byte) in bits.iter().chain(&[0]).enumerate() {
        let mut changes = byte ^ (byte >> 1 | u8::from(start.is_some()) << 7);
        while changes != 0 {
            let x = 8 * index as u32 + changes.leading_zeros();
            changes ^= 0x80 >> changes.leading_zeros();
            match start.take() {
                Some(start) => runs.push(Run { y: y as u32, start, end: x, label: runs.len() as u32 }),
                None => start = Some(x),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn branches_and_corners_join_and_the_rim_is_counted() {
        let rows = ["#.#.#..#########", "#.#.#...########", ".#.#.#..########", "...............#", "##............#."];
        let job = Job::new();
        let mark = |y: usize, flags: &mut [bool]| {
            flags.iter_mut().zip(rows[y].bytes()).for_each(|(flag, mark)| *flag = mark == b'#');
        };
        let regions = Regions::find(Size::new(16, 5).unwrap(), &job, mark).unwrap();
        let count = |(area, rim): &mut (u32, u32), member: Member| {
            (*area, *rim) = (*area + 1, *rim + u32::from(member.is_rim));
        };
        assert_eq!(regions.measure(count).unwrap(), [(9, 9), (27, 11), (2, 2)]);
    }
}
