//! The trials in some rows of a palette's colors.

use super::entries::{Entries, dot};
use super::eye::Eye;
use super::search::{Cell, FREE};
use super::tables::{Grid, NEIGHBORS, Prices, Slack, Strip, add_change};

/// Added to each price: a smaller gain is rounding, and taking it could go in circles.
const LEAST_GAIN: f32 = 1e-6;

/// Toggles get this many times a swap's slack. Only they can turn one mix into another of the same color, and on the
/// way they must lose. With twice as much, the mixes melt for good.
const TOGGLE_SLACK: f32 = 4.5;

#[inline(always)]
fn toggle_price(prices: &Prices, slack: f32) -> f32 {
    prices.toggle + LEAST_GAIN - TOGGLE_SLACK * slack
}

pub(super) struct ColorStrip<'a, const C: usize> {
    pub entries: &'a Entries<C>,
    pub eye: &'a Eye,
    pub grid: Grid,
    /// The image's row that the strip starts with.
    pub top: usize,
    pub freedom: &'a [Cell],
    pub indices: &'a mut [u8],
    pub points: [&'a mut [f32]; C],
    pub correlation: [&'a mut [f32]; C],
}

/// Some pixels of a row.
struct Run<'a, const C: usize> {
    freedom: &'a [Cell],
    points: [&'a [f32]; C],
    correlation: [&'a [f32]; C],
}

impl<const C: usize> Run<'_, C> {
    /// Half of what swapping pixel `x` with that of `other` adds to the cost, or 0 if they may not be swapped.
    #[inline(always)]
    fn swap_cost(&self, other: &Self, x: usize, price: f32, slack: f32) -> f32 {
        let (mut squared, mut pull) = (0.0, 0.0);
        for channel in 0..C {
            let change = other.points[channel][x] - self.points[channel][x];
            squared += change * change;
            pull += change * (self.correlation[channel][x] - other.correlation[channel][x]);
        }
        let freedom = self.freedom[x].wrapping_mul(other.freedom[x]);
        // Sparse dots get no slack: nothing would hold them in place.
        let slack = if freedom == FREE * FREE { slack } else { 0.0 };
        if freedom > 0 { squared * (price + LEAST_GAIN - slack) + pull } else { 0.0 }
    }
}

impl<const C: usize> ColorStrip<'_, C> {
    #[inline(always)]
    fn run(&self, start: usize, len: usize) -> Run<'_, C> {
        let mut run = Run { freedom: &self.freedom[start..][..len], points: [&[]; C], correlation: [&[]; C] };
        for channel in 0..C {
            run.points[channel] = &self.points[channel][start..][..len];
            run.correlation[channel] = &self.correlation[channel][start..][..len];
        }
        run
    }

    #[inline(always)]
    fn correlation_at(&self, at: usize) -> [f32; C] {
        let mut sums = [0.0; C];
        for (sum, table) in sums.iter_mut().zip(&self.correlation) {
            *sum = table[at];
        }
        sums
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
    fn survey(&self, y: usize, prices: &Prices, slack: Slack, is_promising: &mut [u8]) {
        let (start, len) = (self.grid.row_start_in_strip(y, self.top), is_promising.len());
        let (own, draws) = (self.run(start, len), &slack.draws[..len]);
        for (x, &index) in self.indices[start..][..len].iter().enumerate() {
            let (sums, price) = (self.correlation_at(start + x), toggle_price(prices, slack.temperature * draws[x]));
            is_promising[x] = u8::from(dot(sums, sums) > self.entries.squared_gap(index) * price * price);
        }
        for (number, &offset) in NEIGHBORS[..slack.neighbors()].iter().enumerate() {
            let (other, price) = (self.run(self.grid.step(start, offset), len), prices.swaps[number]);
            for x in 0..len {
                is_promising[x] |= u8::from(own.swap_cost(&other, x, price, slack.temperature * draws[x]) < 0.0);
            }
        }
    }

    #[inline(always)]
    fn improve(&mut self, [x, y]: [usize; 2], prices: &Prices, slack: Slack) -> bool {
        let at = self.grid.row_start_in_strip(y, self.top) + x;
        let (own, index, allowed) = (self.run(at, 1), self.indices[at], slack.temperature * slack.draws[x]);
        let (mut least, mut best, mut partner) = (0.0, index, None);
        if self.freedom[at] == FREE {
            (least, best) = self.entries.best_toggle(index, self.correlation_at(at), toggle_price(prices, allowed));
        }
        for (number, &offset) in NEIGHBORS[..slack.neighbors()].iter().enumerate() {
            let other = self.grid.step(at, offset);
            let cost = own.swap_cost(&self.run(other, 1), 0, prices.swaps[number], allowed);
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
