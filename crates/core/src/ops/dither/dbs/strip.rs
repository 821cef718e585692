//! The trials in some rows of black and white.

use super::eye::Eye;
use super::search::{Cell, FREE};
use super::tables::{Annealing, BaseCosts, Grid, NEIGHBORS, Strip, add_change};

/// A gain below this is rounding, and taking it could go in circles.
const LEAST_GAIN: f32 = 1e-6;

pub(super) struct BilevelStrip<'a> {
    pub eye: &'a Eye,
    pub grid: Grid,
    /// The image's row that the strip starts with.
    pub top: usize,
    pub cells: &'a mut [Cell],
    pub correlation: &'a mut [f32],
}

impl Strip for BilevelStrip<'_> {
    #[inline(always)]
    fn mark_candidates(&self, y: usize, base_costs: &BaseCosts, annealing: Annealing, is_candidate: &mut [u8]) {
        let (start, len) = (self.grid.row_start_in_strip(y, self.top), is_candidate.len());
        let row = |start: usize| (&self.cells[start..][..len], &self.correlation[start..][..len]);
        let ((cells, correlation), draws) = (row(start), &annealing.draws[..len]);
        let toggle = toggle_base_cost(base_costs, annealing);
        for x in 0..len {
            is_candidate[x] = u8::from(toggle_cost(cells[x], correlation[x], toggle) < -LEAST_GAIN);
        }
        for (number, &offset) in NEIGHBORS[..annealing.neighbors()].iter().enumerate() {
            let ((others, theirs), base_cost) = (row(self.grid.step(start, offset)), base_costs.swaps[number]);
            for x in 0..len {
                let cost = swap_cost(
                    [cells[x], others[x]],
                    correlation[x] - theirs[x],
                    base_cost,
                    annealing.temperature * draws[x],
                );
                is_candidate[x] |= u8::from(cost < -LEAST_GAIN);
            }
        }
    }

    #[inline(always)]
    fn improve(&mut self, [x, y]: [usize; 2], base_costs: &BaseCosts, annealing: Annealing) -> bool {
        let at = self.grid.row_start_in_strip(y, self.top) + x;
        let (cell, correlation, allowed) =
            (self.cells[at], self.correlation[at], annealing.temperature * annealing.draws[x]);
        let (mut least, mut partner) =
            (toggle_cost(cell, correlation, toggle_base_cost(base_costs, annealing)), NEIGHBORS.len());
        for (number, &offset) in NEIGHBORS[..annealing.neighbors()].iter().enumerate() {
            let other = self.grid.step(at, offset);
            let difference = correlation - self.correlation[other];
            let cost = swap_cost([cell, self.cells[other]], difference, base_costs.swaps[number], allowed);
            (least, partner) = if cost < least { (cost, number) } else { (least, partner) };
        }
        if least >= -LEAST_GAIN {
            return false;
        }
        self.toggle([x, y]);
        if let Some(&[across, down]) = NEIGHBORS.get(partner) {
            self.toggle([x.wrapping_add_signed(across), y.wrapping_add_signed(down)]);
        }
        true
    }
}

impl BilevelStrip<'_> {
    #[inline(always)]
    fn toggle(&mut self, [x, y]: [usize; 2]) {
        let at = self.grid.row_start_in_strip(y, self.top) + x;
        add_change(self.correlation, at, [x, y], f32::from(self.cells[at].signum()), self.eye, self.grid);
        self.cells[at] = -self.cells[at];
    }
}

/// No toggles during annealing: uphill swaps open gaps, and new dots in those would shift the tone.
#[inline(always)]
fn toggle_base_cost(base_costs: &BaseCosts, annealing: Annealing) -> f32 {
    if annealing.temperature > 0.0 { f32::INFINITY } else { base_costs.toggle }
}

/// Half of what toggling a pixel adds to the cost, or 0 if it may not be toggled.
#[inline(always)]
fn toggle_cost(cell: Cell, correlation: f32, base_cost: f32) -> f32 {
    let cost = base_cost + if cell > 0 { correlation } else { -correlation };
    if cell.abs() == FREE { cost } else { 0.0 }
}

/// Half of what swapping two pixels adds to the cost, or 0 unless one is black and the other white.
///
/// Sparse dots get no tolerance: nothing would hold them in place.
#[inline(always)]
fn swap_cost([cell, other]: [Cell; 2], correlation_difference: f32, base_cost: f32, tolerance: f32) -> f32 {
    let cost = base_cost + if cell > 0 { correlation_difference } else { -correlation_difference };
    let tolerance = if cell * other == -FREE * FREE { tolerance } else { 0.0 };
    if cell * other < 0 { cost - tolerance } else { 0.0 }
}
