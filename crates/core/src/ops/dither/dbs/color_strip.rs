//! The trials in some rows of a palette's colors.

use super::entries::{Entries, dot};
use super::eye::Eye;
use super::search::{Cell, FREE};
use super::tables::{Annealing, BaseCosts, Grid, NEIGHBORS, Strip, add_change};

/// Added to each base cost: a smaller gain is rounding, and taking it could go in circles.
const LEAST_GAIN: f32 = 1e-6;

/// Toggles get this many times a swap's tolerance. Only they can turn one mix into another of the same color, which
/// takes uphill moves. With twice as much, the search no longer recovers.
const TOGGLE_TOLERANCE: f32 = 4.5;

#[inline(always)]
fn toggle_base_cost(base_costs: &BaseCosts, tolerance: f32) -> f32 {
    base_costs.toggle + LEAST_GAIN - TOGGLE_TOLERANCE * tolerance
}

pub(super) struct ColorStrip<'a, const C: usize> {
    pub entries: &'a Entries<C>,
    pub eye: &'a Eye,
    pub grid: Grid,
    /// The image's row that the strip starts with.
    pub top: usize,
    pub moves: &'a [Cell],
    pub indices: &'a mut [u8],
    pub points: [&'a mut [f32]; C],
    pub correlation: [&'a mut [f32]; C],
}

/// Some pixels of a row.
struct Run<'a, const C: usize> {
    moves: &'a [Cell],
    points: [&'a [f32]; C],
    correlation: [&'a [f32]; C],
}

impl<const C: usize> Run<'_, C> {
    #[inline(always)]
    fn correlation_at(&self, x: usize) -> [f32; C] {
        let mut sums = [0.0; C];
        for (sum, table) in sums.iter_mut().zip(&self.correlation) {
            *sum = table[x];
        }
        sums
    }

    /// Half of what swapping pixel `x` with that of `other` adds to the cost, or 0 if they may not be swapped.
    #[inline(always)]
    fn swap_cost(&self, other: &Self, x: usize, base_cost: f32, tolerance: f32) -> f32 {
        let (mut squared, mut pull) = (0.0, 0.0);
        for channel in 0..C {
            let change = other.points[channel][x] - self.points[channel][x];
            squared += change * change;
            pull += change * (self.correlation[channel][x] - other.correlation[channel][x]);
        }
        let moves = self.moves[x].wrapping_mul(other.moves[x]);
        // Sparse dots get no tolerance: nothing would hold them in place.
        let tolerance = if moves == FREE * FREE { tolerance } else { 0.0 };
        if moves > 0 { squared * (base_cost + LEAST_GAIN - tolerance) + pull } else { 0.0 }
    }
}

impl<const C: usize> ColorStrip<'_, C> {
    #[inline(always)]
    fn run(&self, start: usize, len: usize) -> Run<'_, C> {
        let mut run = Run { moves: &self.moves[start..][..len], points: [&[]; C], correlation: [&[]; C] };
        for channel in 0..C {
            run.points[channel] = &self.points[channel][start..][..len];
            run.correlation[channel] = &self.correlation[channel][start..][..len];
        }
        run
    }

    #[inline(always)]
    fn set(&mut self, [x, y]: [usize; 2], index: u8) {
        let at = self.grid.row_start_in_strip(y, self.top) + x;
        self.indices[at] = index;
        for (channel, level) in self.entries.points[usize::from(index)].into_iter().enumerate() {
            let change = level - std::mem::replace(&mut self.points[channel][at], level);
            if change != 0.0 {
                add_change(self.correlation[channel], at, [x, y], change, self.eye, self.grid);
            }
        }
    }
}

impl<const C: usize> Strip for ColorStrip<'_, C> {
    #[inline(always)]
    fn mark_candidates(&self, y: usize, base_costs: &BaseCosts, annealing: Annealing, is_candidate: &mut [u8]) {
        let (start, len) = (self.grid.row_start_in_strip(y, self.top), is_candidate.len());
        let (own, draws) = (self.run(start, len), &annealing.draws[..len]);
        let (indices, gaps) = (&self.indices[start..][..len], &self.entries.squared_gaps);
        for x in 0..len {
            let (sums, base_cost) =
                (own.correlation_at(x), toggle_base_cost(base_costs, annealing.temperature * draws[x]));
            is_candidate[x] = u8::from(dot(sums, sums) > gaps[usize::from(indices[x])] * base_cost * base_cost);
        }
        for (number, &offset) in NEIGHBORS[..annealing.neighbors()].iter().enumerate() {
            let (other, base_cost) = (self.run(self.grid.step(start, offset), len), base_costs.swaps[number]);
            for x in 0..len {
                is_candidate[x] |=
                    u8::from(own.swap_cost(&other, x, base_cost, annealing.temperature * draws[x]) < 0.0);
            }
        }
    }

    #[inline(always)]
    fn improve(&mut self, [x, y]: [usize; 2], base_costs: &BaseCosts, annealing: Annealing) -> bool {
        let at = self.grid.row_start_in_strip(y, self.top) + x;
        let (own, index, allowed) = (self.run(at, 1), self.indices[at], annealing.temperature * annealing.draws[x]);
        let (mut least, mut best, mut partner) = (0.0, index, None);
        if self.moves[at] == FREE {
            (least, best) =
                self.entries.best_toggle(index, own.correlation_at(0), toggle_base_cost(base_costs, allowed));
        }
        for (number, &offset) in NEIGHBORS[..annealing.neighbors()].iter().enumerate() {
            let other = self.grid.step(at, offset);
            let cost = own.swap_cost(&self.run(other, 1), 0, base_costs.swaps[number], allowed);
            if cost < least {
                (least, best, partner) = (cost, self.indices[other], Some(offset));
            }
        }
        if best == index {
            return false;
        }
        self.set([x, y], best);
        if let Some([across, down]) = partner {
            self.set([x.wrapping_add_signed(across), y.wrapping_add_signed(down)], index);
        }
        true
    }
}
