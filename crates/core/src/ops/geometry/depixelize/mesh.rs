//! The reshaped cells: the pixel grid, with each corner that a diagonal passes through split into two nodes.
//!
//! The two move a quarter of a pixel into the pixels that are not joined, which gives the paper's simplified
//! Voronoi diagram. Nodes are numbered two to a corner, the upper first.

use super::graph::{self, Diagonal, Rgba};
use crate::{Error, Job, Result, Size};

pub(super) type Point = [f32; 2];
pub(super) type Node = u32;

/// A border between two colors. Left and right are as seen on the screen when going along it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub from: Node,
    pub to: Node,
    /// `None` is outside the image.
    pub left: Option<Rgba>,
    pub right: Option<Rgba>,
    /// Tells it from the other edges that leave `from`; below 5.
    pub slot: u8,
}

pub(super) struct Mesh {
    pub size: Size,
    colors: Vec<Rgba>,
    diagonals: Vec<Diagonal>,
}

impl Mesh {
    pub fn new(colors: Vec<Rgba>, size: Size, job: &Job) -> Result<Self> {
        if 2 * (size.width() + 1) * (size.height() + 1) > Node::MAX as usize {
            return Err(Error::unsuitable(format!(
                "An image of {size} pixels is too large to trace; 2 billion is the most."
            )));
        }
        Ok(Self { size, diagonals: graph::diagonals(&colors, size, job)?, colors })
    }

    pub fn node_count(&self) -> usize {
        2 * self.diagonals.len()
    }

    pub fn nodes_per_row(&self) -> usize {
        2 * (self.size.width() + 1)
    }

    #[inline]
    fn corner_of(&self, node: Node) -> (usize, usize) {
        let (corner, per_row) = (node / 2, self.size.width() as u32 + 1);
        ((corner % per_row) as usize, (corner / per_row) as usize)
    }

    #[inline]
    pub fn place(&self, node: Node) -> Point {
        let (x, y) = self.corner_of(node);
        let down = if node.is_multiple_of(2) { -0.25 } else { 0.25 };
        let [dx, dy] = match self.diagonals[node as usize / 2] {
            Diagonal::Neither => [0.0, 0.0],
            Diagonal::Falling => [-down, down],
            Diagonal::Rising => [down, down],
        };
        [x as f32 + dx, y as f32 + dy]
    }

    /// The edges that leave `node`: at most four.
    pub fn edges(&self, node: Node) -> impl Iterator<Item = Edge> {
        let (x, y) = self.corner_of(node);
        let (corner, per_row) = (node as usize / 2, self.size.width() + 1);
        let color = |x: usize, y: usize| {
            (x < self.size.width() && y < self.size.height()).then(|| self.colors[y * self.size.width() + x])
        };
        let (west, north) = (x.wrapping_sub(1), y.wrapping_sub(1));
        let [nw, ne, se, sw] = [color(west, north), color(x, north), color(x, y), color(west, y)];
        let arms = [
            (nw, ne, corner.wrapping_sub(per_row)),
            (ne, se, corner + 1),
            (se, sw, corner + per_row),
            (sw, nw, corner.wrapping_sub(1)),
        ];
        let arms = arms.into_iter().zip(0..).filter_map(move |((left, right, other), arm)| {
            let is_ours = left != right && self.holder(corner, arm) == node;
            is_ours.then(|| Edge { from: node, to: self.holder(other, (arm + 2) % 4), left, right, slot: arm })
        });
        let (left, right) = match (self.diagonals[corner], node % 2) {
            (Diagonal::Neither, _) => (None, None),
            (Diagonal::Falling, 0) => (se, nw),
            (Diagonal::Falling, _) => (nw, se),
            (Diagonal::Rising, 0) => (ne, sw),
            (Diagonal::Rising, _) => (sw, ne),
        };
        arms.chain((left != right).then_some(Edge { from: node, to: node ^ 1, left, right, slot: 4 }))
    }

    /// The node of `corner` that holds an arm of the grid; they count clockwise from the one that points up.
    fn holder(&self, corner: usize, arm: u8) -> Node {
        let is_lower = matches!((self.diagonals[corner], arm), (Diagonal::Falling, 2 | 3) | (Diagonal::Rising, 1 | 2));
        2 * corner as Node + Node::from(is_lower)
    }
}
