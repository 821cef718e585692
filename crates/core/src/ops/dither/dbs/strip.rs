//! One pass over some rows: the trials, and the updates after each change.

use super::eye::{Eye, GROUP};
use super::search::{Cell, FREE, Grid};

/// A gain below this is rounding, and taking it could go in circles.
const LEAST_GAIN: f32 = 1e-6;

/// The first half come later in the scan.
const NEIGHBORS: [[isize; 2]; 8] = [[1, 0], [-1, 1], [0, 1], [1, 1], [-1, 0], [1, -1], [0, -1], [-1, -1]];

/// Half of what each change of a pixel would add to the cost if the picture had no error.
#[derive(Clone, Copy)]
struct Prices {
    toggle: f32,
    swaps: [f32; 8],
}

impl Prices {
    fn at(eye: &Eye, [x, y]: [usize; 2], slack: Slack) -> Self {
        let toggle = eye.overlap([x, y], [0, 0]) / 2.0;
        let mut swaps = [0.0; 8];
        for (number, offset) in NEIGHBORS.into_iter().enumerate() {
            let other = [x.saturating_add_signed(offset[0]), y.saturating_add_signed(offset[1])];
            swaps[number] = toggle + eye.overlap(other, [0, 0]) / 2.0 - eye.overlap([x, y], offset);
        }
        // Dots that wander open gaps, and filling those with new dots would shift the tone.
        Self { toggle: if slack.heat > 0.0 { f32::INFINITY } else { toggle }, swaps }
    }
}

/// One thread's part of the tables, beginning with a margin as the whole tables do.
pub(super) struct Strip<'a> {
    pub eye: &'a Eye,
    pub grid: Grid,
    /// The image's row that the strip starts with.
    pub top: usize,
    pub cells: &'a mut [Cell],
    pub correlation: &'a mut [f32],
}

/// The loss that a swap may bring: `heat` times each pixel's `luck`.
#[derive(Clone, Copy)]
pub(super) struct Slack<'a> {
    pub heat: f32,
    pub luck: &'a [f32],
}

impl Slack<'_> {
    /// A swap at a loss would be undone at once from its other end, so then only later pixels are tried.
    #[inline(always)]
    fn neighbors(self) -> usize {
        if self.heat > 0.0 { NEIGHBORS.len() / 2 } else { NEIGHBORS.len() }
    }
}

impl Strip<'_> {
    /// Tries every pixel of the image's row `y`, and tells whether any changed. `flags` is room for a byte per pixel.
    #[inline(always)]
    pub fn search_row(&mut self, y: usize, slack: Slack, flags: &mut [[u8; 8]]) -> bool {
        let (eye, width) = (self.eye, self.grid.size.width());
        let is_promising = &mut flags.as_flattened_mut()[..width];
        let (start, radius) = (self.grid.row_start(y - self.top), eye.reach / 2);
        let usual = Prices::at(eye, [width / 2, y], slack);
        self.survey(start, &usual, slack, is_promising);
        // Near the sides the prices differ from those that the survey used.
        is_promising[..width.min(radius + 1)].fill(1);
        is_promising[width.saturating_sub(radius + 1)..].fill(1);

        let mut changed = false;
        for (group, &flags) in flags.iter().enumerate() {
            let mut left = u64::from_le_bytes(flags);
            while left != 0 {
                let x = 8 * group + left.trailing_zeros() as usize / 8;
                left &= left - 1;
                let prices = if eye.across.is_inside(x, radius) { usual } else { Prices::at(eye, [x, y], slack) };
                changed |= self.improve([x, y], &prices, slack);
            }
        }
        changed
    }

    #[inline(always)]
    fn step(&self, at: usize, [x, y]: [isize; 2]) -> usize {
        at.wrapping_add_signed(y * self.grid.stride as isize + x)
    }

    /// Marks the pixels of a row that could change as things are now. Few can, and these loops vectorize.
    #[inline(always)]
    fn survey(&self, start: usize, prices: &Prices, slack: Slack, is_promising: &mut [u8]) {
        let len = is_promising.len();
        let row = |start: usize| (&self.cells[start..][..len], &self.correlation[start..][..len]);
        let ((cells, correlation), luck) = (row(start), &slack.luck[..len]);
        for x in 0..len {
            is_promising[x] = u8::from(toggle_cost(cells[x], correlation[x], prices.toggle) < -LEAST_GAIN);
        }
        for (number, &offset) in NEIGHBORS[..slack.neighbors()].iter().enumerate() {
            let ((others, theirs), price) = (row(self.step(start, offset)), prices.swaps[number]);
            for x in 0..len {
                let cost = swap_cost([cells[x], others[x]], correlation[x] - theirs[x], price, slack.heat * luck[x]);
                is_promising[x] |= u8::from(cost < -LEAST_GAIN);
            }
        }
    }

    /// Makes the best change at a pixel, if any is worth it.
    #[inline(always)]
    fn improve(&mut self, [x, y]: [usize; 2], prices: &Prices, slack: Slack) -> bool {
        let at = self.grid.row_start(y - self.top) + x;
        let (cell, correlation, allowed) = (self.cells[at], self.correlation[at], slack.heat * slack.luck[x]);
        let (mut least, mut partner) = (toggle_cost(cell, correlation, prices.toggle), NEIGHBORS.len());
        for (number, &offset) in NEIGHBORS[..slack.neighbors()].iter().enumerate() {
            let other = self.step(at, offset);
            let difference = correlation - self.correlation[other];
            let cost = swap_cost([cell, self.cells[other]], difference, prices.swaps[number], allowed);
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

    #[inline(always)]
    fn toggle(&mut self, [x, y]: [usize; 2]) {
        let (Eye { across, down, reach }, Grid { stride, margin, .. }) = (self.eye, self.grid);
        let at = (y + margin - self.top) * stride + margin + x;
        let change = f32::from(self.cells[at].signum());
        self.cells[at] = -self.cells[at];
        for (group, across) in across.overlaps(x).as_chunks::<GROUP>().0.iter().enumerate() {
            let (corner, across) = (at - reach * stride - reach + group * GROUP, *across);
            for (row, down) in down.overlaps(y)[..=2 * reach].iter().enumerate() {
                let (sums, factor) = (&mut self.correlation[corner + row * stride..][..GROUP], change * down);
                for lane in 0..GROUP {
                    sums[lane] += factor * across[lane];
                }
            }
        }
    }
}

/// Half of what toggling a pixel adds to the cost, or 0 if it may not be toggled.
#[inline(always)]
fn toggle_cost(cell: Cell, correlation: f32, price: f32) -> f32 {
    let cost = price + if cell > 0 { correlation } else { -correlation };
    if cell.abs() == FREE { cost } else { 0.0 }
}

/// Half of what swapping two pixels adds to the cost, or 0 unless one is black and the other white.
///
/// Sparse dots get no slack: nothing would hold them in place.
#[inline(always)]
fn swap_cost([cell, other]: [Cell; 2], correlation_difference: f32, price: f32, slack: f32) -> f32 {
    let cost = price + if cell > 0 { correlation_difference } else { -correlation_difference };
    let slack = if cell * other == -FREE * FREE { slack } else { 0.0 };
    if cell * other < 0 { cost - slack } else { 0.0 }
}
