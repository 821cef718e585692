//! The threshold array of a clustered-dot supercell screen.
//!
//! Comparing the spot function with the tone would make a dot's size depend on how it falls on the pixels, which shows
//! as auto-moiré. So each dot ranks its pixels and grows by count, and past 50% each hole does. Blue noise staggers the
//! dots' steps, which gives the tones between. Rounding to pixels also moves a dot's centroid; a dot whose neighbors
//! have moved toward it grows later, to keep the local coverage even.

use std::sync::Arc;

use super::growth::{Growth, Pixel, Side};
use super::lattice::{Brick, Lattice};
use super::spot::Spot;
use crate::engine::blue_noise::{self, DEFAULT_SIZE};
use crate::engine::screen::Thresholds;
use crate::job::Cache;
use crate::{Job, Result};

/// The pixels that one task ranks.
const TASK_AREA: usize = 1 << 14;
/// The most memory that ranking takes, which is when the supercell is a single dot.
const BYTES_PER_PIXEL: usize = 128;

/// A clustered-dot screen as it was asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dots {
    pub lattice: Lattice,
    pub spot: Spot,
    pub min_dot: usize,
}

/// What the screen has for each pixel of its brick.
pub(super) struct Supercell {
    pub brick: Brick,
    /// Empty unless there is a smallest dot.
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

/// A dot or a hole, as far as its thresholds depend on it.
struct GrowingDot<'a> {
    side: Side,
    pixels: &'a [Pixel],
    /// The pixels of those before and after it along each of the screen's axes.
    neighbors: [[&'a [Pixel]; 2]; 2],
    /// From 0 to 1: where within each step of tone it gains its next pixel.
    phase: f32,
}

impl Dots {
    /// Only the result stays charged to the job.
    pub fn supercell(&self, job: &Job) -> Result<Arc<Supercell>> {
        // A print shop uses the same few screens all day.
        static RECENT: Cache<Dots, Supercell> = Cache::new(16 << 20);
        let bytes = |cell: &Supercell| size_of_val(&cell.places[..]) + size_of_val(&cell.thresholds[..]);
        let supercell = RECENT.get_or_make(*self, || {
            let supercell = job.scoped(|| self.rank_pixels(job))?;
            let len = bytes(&supercell);
            Ok((supercell, len))
        })?;
        job.reserve(bytes(&supercell))?;
        Ok(supercell)
    }

    fn rank_pixels(&self, job: &Job) -> Result<Supercell> {
        let area = self.lattice.area() as usize;
        job.reserve(area * BYTES_PER_PIXEL)?;
        let (brick, mut places) = (self.lattice.brick(), vec![Place::default(); area]);
        let repeats = self.spot.repeats();
        let (dots, dot_brick) = (self.lattice.dots(repeats), self.lattice.brick_of_dots(repeats));
        let mut numbers = vec![0; dots.len()];
        dots.iter().zip(0..).for_each(|(&dot, number)| numbers[dot_brick.index(dot)] = number);
        let phases = phases(&dots, job)?;
        let dot_area = area as f32 / dots.len() as f32;

        for side in [Side::Dot, Side::Hole] {
            let growth = Growth::new(self, side);
            let mut grown = vec![Vec::new(); dots.len()];
            let dots_per_task = TASK_AREA.div_ceil(area.div_ceil(dots.len()));
            job.for_each_band_of(dots_per_task, &mut grown, 1, |own, grown| {
                for (&dot, pixels) in dots[own].iter().zip(grown) {
                    *pixels = growth.pixels(dot, |index| places[index].coverage.is_none());
                }
                Ok(())
            })?;
            let pixels_of = |dot| grown[numbers[dot_brick.index(dot)]].as_slice();
            for ((&[u, v], pixels), &phase) in dots.iter().zip(&grown).zip(&phases) {
                let neighbors = [[[u - 1, v], [u + 1, v]], [[u, v - 1], [u, v + 1]]];
                let neighbors = neighbors.map(|pair| pair.map(pixels_of));
                GrowingDot { side, pixels, neighbors, phase }.claim(dot_area, self.min_dot, &mut places);
            }
        }
        let thresholds = equalized(&places);
        Ok(Supercell { brick, thresholds, places: if self.min_dot > 1 { places } else { Vec::new() } })
    }
}

impl GrowingDot<'_> {
    /// A dot claims pixels up to half of `dot_area`, and a hole all that are left.
    fn claim(&self, dot_area: f32, min_dot: usize, places: &mut [Place]) {
        let len = self.pixels.len();
        // Holes are left a pixel or two more or less than half, which they make up for toward 50%.
        let shortfall = match self.side {
            Side::Dot => 0.0,
            Side::Hole => dot_area / 2.0 - len as f32 - self.displaced_coverage(len),
        };
        let mut count = self.phase * min_dot as f32;
        for (rank, pixel) in self.pixels.iter().enumerate() {
            let is_in_smallest = rank < min_dot;
            if !is_in_smallest {
                let own = rank as f32 + self.phase;
                let displaced_coverage =
                    self.displaced_coverage(rank) * (1.0 - self.phase) + self.displaced_coverage(rank + 1) * self.phase;
                count = count.max(own + displaced_coverage + shortfall * (own / len as f32).powi(2));
            }
            let share = count / dot_area;
            let coverage = match self.side {
                Side::Dot if share >= 0.5 => break,
                Side::Dot => share,
                Side::Hole => 1.0 - share,
            };
            places[pixel.index as usize] = Place {
                coverage: Some((coverage * 65_536.0) as u16),
                to_anchor: if is_in_smallest { pixel.to_first } else { [0, 0] },
            };
        }
    }

    /// The net coverage, in pixels, that centroid shifts move into this cell when every dot has `count` pixels.
    fn displaced_coverage(&self, count: usize) -> f32 {
        let moments =
            |pixels: &[Pixel]| pixels[..count.min(pixels.len())].last().map_or([[0.0; 2]; 2], |last| last.moments);
        let (own, [[left, right], [below, above]]) = (moments(self.pixels), self.neighbors);
        let incoming = moments(left)[0][1] + moments(right)[0][0] + moments(below)[1][1] + moments(above)[1][0];
        incoming - (own[0][0] + own[0][1] + own[1][0] + own[1][1])
    }
}

/// The phase of each dot: evenly spread from 0 to 1, and blue noise across the dots.
fn phases(dots: &[[i64; 2]], job: &Job) -> Result<Vec<f32>> {
    let mask = blue_noise::ranks(DEFAULT_SIZE, 0, job)?;
    let noise = |dot: [i64; 2]| {
        let [column, row] = dot.map(|count| count.rem_euclid(DEFAULT_SIZE as i64) as usize);
        mask[row * DEFAULT_SIZE + column]
    };
    let mut order: Vec<_> = dots.iter().map(|&dot| noise(dot)).zip(0..).collect();
    order.sort_unstable();
    let mut phases = vec![0.0; dots.len()];
    for (rank, (_, dot)) in order.into_iter().enumerate() {
        phases[dot] = (rank as f32 + 0.5) / dots.len() as f32;
    }
    Ok(phases)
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
