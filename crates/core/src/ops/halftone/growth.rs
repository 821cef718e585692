//! The order in which one dot, or one hole, takes its pixels.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::RangeInclusive;

use super::clustered::Dots;
use super::lattice::Brick;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Dot,
    Hole,
}

/// One step in a dot's growth.
#[derive(Clone, Copy)]
pub(super) struct Pixel {
    /// The place in the brick.
    pub index: u32,
    pub to_first: [i16; 2],
    /// The dot's coverage so far that interpolation assigns to the cells before and after its own, along each axis.
    pub moments: [[f32; 2]; 2],
}

#[derive(Clone, Copy)]
struct Candidate {
    position: [i32; 2],
    index: u32,
    /// From the center, in distances between dots.
    offset: [f32; 2],
    /// The lowest comes first: by the spot function, then by the distance from the center.
    order: u64,
}

/// Positions on the screen count here in quarters of the distance between dots, which is where centers can lie.
pub(super) struct Growth<'a> {
    dots: &'a Dots,
    side: Side,
    brick: Brick,
}

impl<'a> Growth<'a> {
    pub fn new(dots: &'a Dots, side: Side) -> Self {
        Self { dots, side, brick: dots.lattice.brick() }
    }

    /// The free pixels that are nearer to this dot or hole than to any other, in the order in which it grows.
    pub fn pixels(&self, dot: [i64; 2], is_free: impl Fn(usize) -> bool) -> Vec<Pixel> {
        // Holes lie halfway between the dots.
        let shift = if self.side == Side::Hole { 2 } else { 0 };
        let center = [0, 1].map(|axis| 4 * dot[axis] + self.dots.spot.dot_center()[axis] + shift);
        let mut candidates = self.candidates(center, is_free);
        candidates.sort_by_key(|candidate| candidate.order);
        if self.dots.min_dot > 1 {
            candidates = connected(&candidates, self.bounds(center));
        }
        let mut moments = [[0.0; 2]; 2];
        let pixel = |&Candidate { position: [x, y], index, offset, .. }: &Candidate| {
            let [first_x, first_y] = candidates[0].position;
            // Quadratic Lagrange weights, which preserve a pixel's first and second moments.
            for ([before, after], offset) in moments.iter_mut().zip(offset) {
                *before += offset * (offset - 1.0) / 2.0;
                *after += offset * (offset + 1.0) / 2.0;
            }
            Pixel { index, to_first: [(first_x - x) as i16, (first_y - y) as i16], moments }
        };
        candidates.iter().map(pixel).collect()
    }

    fn candidates(&self, center: [i64; 2], is_free: impl Fn(usize) -> bool) -> Vec<Candidate> {
        let Dots { lattice, spot, .. } = self.dots;
        let (area, steps, repeats) = (lattice.area(), lattice.phase_steps(), spot.repeats());
        let [columns, rows] = self.bounds(center);
        let mut candidates = Vec::new();
        for y in rows {
            for x in columns.clone() {
                // Of the pixel's center, times the area.
                let offset = |axis: usize| {
                    let phase = steps[axis][0] * (2 * x + 1) + steps[axis][1] * (2 * y + 1);
                    2 * repeats[axis] * phase - center[axis] * area
                };
                let (u, v, reach) = (offset(0), offset(1), -2 * area..2 * area);
                if !(reach.contains(&u) && reach.contains(&v)) {
                    continue;
                }
                let index = self.brick.index([x, y]);
                if is_free(index) {
                    let offset = [u as f32 / (4 * area) as f32, v as f32 / (4 * area) as f32];
                    let (position, order) = ([x as i32, y as i32], self.order(center, offset));
                    candidates.push(Candidate { position, index: index as u32, offset, order });
                }
            }
        }
        candidates
    }

    /// The columns and rows that the square around `center` touches.
    fn bounds(&self, center: [i64; 2]) -> [RangeInclusive<i64>; 2] {
        let repeats = self.dots.spot.repeats();
        let corners = [[-2, -2], [-2, 2], [2, -2], [2, 2]].map(|corner: [i64; 2]| {
            let in_cells = |axis: usize| (center[axis] + corner[axis]) as f64 / (4 * repeats[axis]) as f64;
            self.dots.lattice.to_pixels([in_cells(0), in_cells(1)])
        });
        [0, 1].map(|axis| {
            let [a, b, c, d] = corners.map(|corner| corner[axis].floor() as i64);
            a.min(b).min(c).min(d)..=a.max(b).max(c).max(d)
        })
    }

    #[inline]
    fn order(&self, center: [i64; 2], offset: [f32; 2]) -> u64 {
        let in_cell = |axis: usize| {
            let quarters = 4 * self.dots.spot.repeats()[axis];
            let phase = ((center[axis] & (quarters - 1)) as f32 + 4.0 * offset[axis]) / quarters as f32;
            2.0 * (phase + f32::from(phase < 0.0) - f32::from(phase >= 1.0)) - 1.0
        };
        let value = self.dots.spot.value(in_cell(0), in_cell(1));
        // Positive floats sort as their bits do, and no spot function passes 2.
        let lateness = if self.side == Side::Dot { 2.0 - value } else { 2.0 + value };
        let distance = offset[0] * offset[0] + offset[1] * offset[1];
        u64::from(lateness.to_bits()) << 32 | u64::from(distance.to_bits())
    }
}

/// The same pixels, but each the best of those that share a side with an earlier one, as long as any does.
fn connected(ranked: &[Candidate], [columns, rows]: [RangeInclusive<i64>; 2]) -> Vec<Candidate> {
    // With a margin, so that every pixel has four neighbors.
    let (left, top) = (columns.start() - 1, rows.start() - 1);
    let (width, height) = (columns.count() + 2, rows.count() + 2);
    let slot = |pixel: &Candidate| {
        let [x, y] = pixel.position.map(i64::from);
        (y - top) as usize * width + (x - left) as usize
    };
    let mut unreached = vec![None; width * height];
    ranked.iter().zip(0u32..).for_each(|(pixel, rank)| unreached[slot(pixel)] = Some(Reverse(rank)));
    let mut frontier = BinaryHeap::new();
    let mut grown = Vec::with_capacity(ranked.len());
    for start in ranked {
        frontier.extend(unreached[slot(start)].take());
        while let Some(Reverse(rank)) = frontier.pop() {
            let pixel = ranked[rank as usize];
            let at = slot(&pixel);
            for neighbor in [at - 1, at + 1, at - width, at + width] {
                frontier.extend(unreached[neighbor].take());
            }
            grown.push(pixel);
        }
    }
    grown
}
