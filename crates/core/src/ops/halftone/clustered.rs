//! The thresholds of a clustered-dot screen.
//!
//! Comparing the spot function with the tone would make a dot's size depend on how it falls on the pixels, which
//! shows as a beat. Instead each dot ranks its own pixels, so that all dots have the same area, and the odd pixel goes
//! to dots chosen by blue noise, which gives the tones between. Past 50%, the holes do the same.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::lattice::{Brick, Lattice};
use super::spot::Spot;
use crate::engine::blue_noise::{self, DEFAULT_SIZE};
use crate::engine::screen::Thresholds;
use crate::{Job, Result};

/// A clustered-dot screen as it was asked for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dots {
    pub lattice: Lattice,
    pub spot: Spot,
    pub min_dot: usize,
}

/// What the screen has for each pixel of its brick.
pub(super) struct Supercell {
    pub brick: Brick,
    pub places: Vec<Place>,
    thresholds: Vec<f32>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    /// The coverage, in 65536ths, past which the pixel has ink. `None` until a dot or a hole claims it.
    coverage: Option<u16>,
    /// For the pixels that make up a smallest dot or hole, the way to its first; otherwise zero.
    pub to_anchor: [i16; 2],
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Dot,
    Hole,
}

/// A pixel that a dot or a hole may claim.
#[derive(Clone, Copy)]
struct Candidate {
    position: [i64; 2],
    index: usize,
    /// The lowest is claimed first: by the spot function, then by the distance from the center.
    order: [f32; 2],
}

impl Dots {
    pub fn supercell(&self, job: &Job) -> Result<Supercell> {
        let area = self.lattice.area() as usize;
        // The places and thresholds, the claims on them, and the candidates if one dot is all there is.
        job.reserve(area * (32 + size_of::<Candidate>()))?;
        let (brick, mut places) = (self.lattice.brick(), vec![Place::default(); area]);
        let dots = self.lattice.dots(self.spot.repeats());
        let turns = turns(&dots, job)?;
        let dot_area = area as f32 / dots.len() as f32;
        let dots_per_task = (1usize << 14).div_ceil(dot_area as usize + 1);
        for side in [Side::Dot, Side::Hole] {
            let mut claims = vec![Vec::new(); dots.len().div_ceil(dots_per_task)];
            job.for_each_band_of(1, &mut claims, 1, |task, claims| {
                let own = dots.iter().zip(&turns).skip(task.start * dots_per_task);
                for (&dot, &turn) in own.take(dots_per_task) {
                    let pixels = self.ranked_pixels(dot, side, brick, &places);
                    self.claim(&pixels, side, turn, dot_area, &mut claims[0]);
                }
                Ok(())
            })?;
            claims.into_iter().flatten().for_each(|(index, place)| places[index] = place);
        }
        Ok(Supercell { brick, thresholds: equalized(&places), places })
    }

    /// The unclaimed pixels that are nearer to this dot or hole than to any other, in the order in which it grows.
    fn ranked_pixels(
        &self,
        dot: [i64; 2],
        side: Side,
        brick: Brick,
        places: &[Place],
    ) -> Vec<Candidate> {
        let (area, steps) = (self.lattice.area(), self.lattice.phase_steps());
        let repeats = self.spot.repeats();
        // In quarters of the distance between dots. Holes lie halfway between the dots.
        let center = [0, 1].map(|axis| {
            4 * dot[axis] + self.spot.dot_center()[axis] + if side == Side::Hole { 2 } else { 0 }
        });
        let corners = [[-2, -2], [-2, 2], [2, -2], [2, 2]].map(|corner: [i64; 2]| {
            let in_cells =
                |axis: usize| (center[axis] + corner[axis]) as f64 / (4 * repeats[axis]) as f64;
            self.lattice.to_pixels([in_cells(0), in_cells(1)])
        });
        let [columns, rows] = [0, 1].map(|axis| {
            let ends = corners.map(|corner| corner[axis].floor() as i64);
            ends.into_iter().fold(i64::MAX, i64::min)..ends.into_iter().fold(i64::MIN, i64::max) + 1
        });

        let mut pixels = Vec::new();
        for y in rows {
            for x in columns.clone() {
                let offset = |axis: usize| {
                    let phase = steps[axis][0] * (2 * x + 1) + steps[axis][1] * (2 * y + 1);
                    2 * repeats[axis] * phase - center[axis] * area
                };
                let (offsets, reach) = ([offset(0), offset(1)], -2 * area..2 * area);
                if !(reach.contains(&offsets[0]) && reach.contains(&offsets[1])) {
                    continue;
                }
                let index = brick.index([x, y]);
                if places[index].coverage.is_none() {
                    let order =
                        self.order(center, offsets.map(|offset| offset as f32 / area as f32), side);
                    pixels.push(Candidate { position: [x, y], index, order });
                }
            }
        }
        pixels.sort_by(|a, b| {
            a.order[0].total_cmp(&b.order[0]).then(a.order[1].total_cmp(&b.order[1]))
        });
        if self.min_dot > 1 { connected(&pixels) } else { pixels }
    }

    /// For a pixel at `offsets` from `center`, both in quarters of the distance between dots.
    #[inline]
    fn order(&self, center: [i64; 2], offsets: [f32; 2], side: Side) -> [f32; 2] {
        let in_cell = |axis: usize| {
            let quarters = 4 * self.spot.repeats()[axis];
            let phase = ((center[axis] & (quarters - 1)) as f32 + offsets[axis]) / quarters as f32;
            let wrapped = phase + f32::from(phase < 0.0) - f32::from(phase >= 1.0);
            2.0 * wrapped - 1.0
        };
        let value = self.spot.value(in_cell(0), in_cell(1));
        let distance = offsets[0] * offsets[0] + offsets[1] * offsets[1];
        [if side == Side::Dot { -value } else { value }, distance]
    }

    /// A dot claims pixels up to half the area, and a hole all that are left. `turn` is from 0 to 1.
    fn claim(
        &self,
        pixels: &[Candidate],
        side: Side,
        turn: f32,
        dot_area: f32,
        claims: &mut Vec<(usize, Place)>,
    ) {
        // Holes are left a pixel or two more or less than half, which they make up for toward 50%.
        let shortfall = if side == Side::Hole { 0.5 - pixels.len() as f32 / dot_area } else { 0.0 };
        for (rank, pixel) in pixels.iter().enumerate() {
            let is_in_smallest = rank < self.min_dot;
            let count =
                if is_in_smallest { turn * self.min_dot as f32 } else { rank as f32 + turn };
            let share = count / dot_area + shortfall * (count / pixels.len() as f32).powi(2);
            if side == Side::Dot && share >= 0.5 {
                break;
            }
            let coverage = if side == Side::Dot { share } else { 1.0 - share };
            let anchor = if is_in_smallest { pixels[0].position } else { pixel.position };
            let to_anchor = [0, 1].map(|axis| (anchor[axis] - pixel.position[axis]) as i16);
            claims.push((
                pixel.index,
                Place { coverage: Some((coverage * 65_536.0) as u16), to_anchor },
            ));
        }
    }
}

/// For each dot, its turn to grow by a pixel: evenly spread from 0 to 1, and blue noise across the dots.
fn turns(dots: &[[i64; 2]], job: &Job) -> Result<Vec<f32>> {
    let mask = blue_noise::ranks(DEFAULT_SIZE, 0, job)?;
    let noise = |dot: [i64; 2]| {
        let [column, row] = dot.map(|count| count.rem_euclid(DEFAULT_SIZE as i64) as usize);
        mask[row * DEFAULT_SIZE + column]
    };
    let mut order: Vec<_> = dots.iter().map(|&dot| noise(dot)).zip(0..).collect();
    order.sort_unstable();
    let mut turns = vec![0.0; dots.len()];
    for (rank, (_, dot)) in order.into_iter().enumerate() {
        turns[dot] = (rank as f32 + 0.5) / dots.len() as f32;
    }
    Ok(turns)
}

/// The same pixels, but each the best of those that share a side with an earlier one, as long as any does.
fn connected(ranked: &[Candidate]) -> Vec<Candidate> {
    let mut unreached: HashMap<_, _> =
        ranked.iter().map(|pixel| pixel.position).zip(0usize..).collect();
    let mut frontier = BinaryHeap::new();
    let mut grown = Vec::with_capacity(ranked.len());
    for start in ranked {
        frontier.extend(unreached.remove(&start.position).map(Reverse));
        while let Some(Reverse(rank)) = frontier.pop() {
            let [x, y] = ranked[rank].position;
            grown.push(ranked[rank]);
            let neighbors = [[x - 1, y], [x + 1, y], [x, y - 1], [x, y + 1]];
            frontier
                .extend(neighbors.iter().filter_map(|place| unreached.remove(place)).map(Reverse));
        }
    }
    grown
}

/// Thresholds in the order of the places' coverages, spaced so that every tone inks its exact share of the pixels.
fn equalized(places: &[Place]) -> Vec<f32> {
    let level = |place: &Place| usize::from(place.coverage.unwrap_or_default());
    let mut counts = vec![0u32; 1 << u16::BITS];
    places.iter().for_each(|place| counts[level(place)] += 1);
    let mut lighter = 0.0;
    let threshold = |count: u32| {
        let middle = lighter + f64::from(count) / 2.0;
        lighter += f64::from(count);
        (f64::from(u16::MAX) * (1.0 - middle / places.len() as f64)) as f32
    };
    let by_level: Vec<_> = counts.into_iter().map(threshold).collect();
    places.iter().map(|place| by_level[level(place)]).collect()
}

impl Thresholds for Supercell {
    fn read(&self, y: usize, row: &mut [f32]) {
        self.brick.fill_row(&self.thresholds, y, row);
    }
}
