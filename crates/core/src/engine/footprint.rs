//! The pixels around a center that a window takes in.

use super::border::Reach;

/// Pixels side by side, placed from the top left of their window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub x: usize,
    pub y: usize,
    pub len: usize,
}

/// A window of any shape, held as runs, so that work can grow with its outline instead of its area.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Footprint {
    reach: Reach,
    runs: Vec<Run>,
}

impl Footprint {
    pub fn rectangle(reach: Reach) -> Self {
        let runs = (0..reach.height()).map(|y| Run { x: 0, y, len: reach.width() });
        Self { reach, runs: runs.collect() }
    }

    /// The pixels whose offsets from the center pass `contains`. At least one must.
    pub fn from_fn(reach: Reach, contains: impl Fn(isize, isize) -> bool) -> Self {
        let mut runs: Vec<Run> = Vec::new();
        for y in 0..reach.height() {
            let is_in = |&x: &usize| contains(x as isize - reach.x as isize, y as isize - reach.y as isize);
            for x in (0..reach.width()).filter(is_in) {
                match runs.last_mut() {
                    Some(run) if run.y == y && run.x + run.len == x => run.len += 1,
                    _ => runs.push(Run { x, y, len: 1 }),
                }
            }
        }
        Self { reach, runs }
    }

    pub fn reach(&self) -> Reach {
        self.reach
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// Each pixel's `(x, y)` from the top left.
    pub fn pixels(&self) -> impl Iterator<Item = (usize, usize)> {
        self.runs.iter().flat_map(|run| (run.x..run.x + run.len).map(|x| (x, run.y)))
    }

    /// The number of pixels.
    pub fn area(&self) -> usize {
        self.runs.iter().map(|run| run.len).sum()
    }

    pub fn is_rectangle(&self) -> bool {
        self.area() == self.reach.area()
    }

    /// The footprint after half a turn about its center.
    pub fn reflected(&self) -> Self {
        let (width, height) = (self.reach.width(), self.reach.height());
        let turn = |run: &Run| Run { x: width - run.x - run.len, y: height - 1 - run.y, len: run.len };
        Self { reach: self.reach, runs: self.runs.iter().rev().map(turn).collect() }
    }
}
