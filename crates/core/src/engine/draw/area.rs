//! Rectangles and runs of whole pixels.

use std::ops::Range;

use tiny_skia_path::Rect;

use crate::Size;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Area {
    pub left: usize,
    pub top: usize,
    pub right: usize,
    pub bottom: usize,
}

impl Area {
    pub fn of(size: Size) -> Self {
        Self { left: 0, top: 0, right: size.width(), bottom: size.height() }
    }

    /// The pixels that `rect` touches, also with an edge.
    pub fn around(rect: Rect) -> Self {
        let [left, top] = [rect.left(), rect.top()].map(|edge| edge.floor() as usize);
        let [right, bottom] = [rect.right(), rect.bottom()].map(|edge| (edge.floor() + 1.0) as usize);
        Self { left, top, right, bottom }
    }

    pub fn is_empty(self) -> bool {
        self.left >= self.right || self.top >= self.bottom
    }

    pub fn columns(self) -> Range<usize> {
        self.left..self.right
    }

    pub fn rows(self) -> Range<usize> {
        self.top..self.bottom
    }

    pub fn len(self) -> usize {
        self.columns().len() * self.rows().len()
    }

    /// Where a pixel is among the area's, row by row.
    pub fn index(self, x: usize, y: usize) -> usize {
        (y - self.top) * self.columns().len() + x - self.left
    }

    pub fn within(self, other: Self) -> Self {
        let (left, top) = (self.left.max(other.left), self.top.max(other.top));
        Self { left, top, right: self.right.min(other.right), bottom: self.bottom.min(other.bottom) }
    }

    /// The least area that holds two which aren't empty.
    pub fn joined(self, other: Self) -> Self {
        let (left, top) = (self.left.min(other.left), self.top.min(other.top));
        Self { left, top, right: self.right.max(other.right), bottom: self.bottom.max(other.bottom) }
    }
}

/// Pixels of a row that a shape covers alike. Lists of them go by rows, from the left, and don't overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Run {
    pub y: usize,
    pub left: usize,
    pub right: usize,
    pub coverage: u8,
}

impl Run {
    pub fn solid(y: usize, columns: Range<usize>) -> Self {
        Self { y, left: columns.start, right: columns.end, coverage: u8::MAX }
    }

    pub fn len(self) -> usize {
        self.right - self.left
    }
}

/// What two lists of runs both cover.
pub(super) fn intersection(runs: &[Run], clip: &[Run]) -> Vec<Run> {
    let mut shared = Vec::with_capacity(runs.len());
    for run in runs {
        let first = clip.partition_point(|other| (other.y, other.right) <= (run.y, run.left));
        for other in clip[first..].iter().take_while(|other| other.y == run.y && other.left < run.right) {
            let (left, right) = (run.left.max(other.left), run.right.min(other.right));
            shared.push(Run { y: run.y, left, right, coverage: times(run.coverage, other.coverage) });
        }
    }
    shared
}

/// Sorts solid runs, and joins those that touch.
pub(super) fn merge(runs: &mut Vec<Run>) {
    runs.sort_unstable();
    runs.dedup_by(|next, kept| {
        let touches = next.y == kept.y && next.left <= kept.right;
        if touches {
            kept.right = kept.right.max(next.right);
        }
        touches
    });
}

/// The product of two shares of 255.
#[inline(always)]
pub(super) fn times(first: u8, second: u8) -> u8 {
    ((u16::from(first) * u16::from(second) + 127) / 255) as u8
}
