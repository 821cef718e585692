//! Blue-noise masks by void and cluster (Ulichney, "The void-and-cluster method for dither array generation", 1993).

use super::random::Random;
use crate::{Job, Result};

pub(crate) const DEFAULT_SIZE: usize = 128;
const SIGMA: f64 = 1.5;
/// What [`generate`] gives for the default size and seed, as 16-bit little-endian numbers. Making it would take each
/// command and each contained request longer than a label does.
const DEFAULT_MASK: &[u8; 2 * DEFAULT_SIZE * DEFAULT_SIZE] = include_bytes!("blue_noise.bin");

/// The numbers below `size` squared, row after row, such that those below any bound are evenly spread when tiled.
///
/// `size` is at least 2. The time grows a little faster than the area.
pub(crate) fn ranks(size: usize, seed: u64, job: &Job) -> Result<Vec<u32>> {
    job.reserve(4 * size * size * size_of::<u32>())?;
    if (size, seed) != (DEFAULT_SIZE, 0) {
        return generate(size, seed, job);
    }
    Ok(DEFAULT_MASK.as_chunks().0.iter().map(|&rank| u16::from_le_bytes(rank).into()).collect())
}

fn generate(size: usize, seed: u64, job: &Job) -> Result<Vec<u32>> {
    let area = size * size;
    let mut ranks = vec![0; area];
    let mut field = relaxed_start(size, seed, job)?;
    let start = field.cells_with_dot(true);
    for rank in start.len()..area / 2 {
        job.check()?;
        let void = field.largest_void();
        field.toggle(void);
        ranks[void] = rank as u32;
    }
    // At both ends of the scale the fewer kind of pixel is thinned out, so highlights and shadows look alike.
    for (cell, left) in thinning_order(size, start, job)?.into_iter().rev().zip(0..) {
        ranks[cell] = left;
    }
    for (cell, rank) in thinning_order(size, field.cells_with_dot(false), job)?.into_iter().zip(area / 2..) {
        ranks[cell] = rank as u32;
    }
    Ok(ranks)
}

/// Random dots on a tenth of the cells, moved from clusters to voids until none gains from it.
fn relaxed_start(size: usize, seed: u64, job: &Job) -> Result<Field<'_>> {
    let area = size * size;
    let mut field = Field::new(size, SIGMA, job);
    let mut random = Random::new(seed, 0);
    for _ in 0..area.div_ceil(10) {
        job.check()?;
        let mut cell = random.below(area);
        while field.has_dot(cell) {
            cell = random.below(area);
        }
        field.toggle(cell);
    }
    loop {
        job.check()?;
        let cluster = field.tightest_cluster();
        field.toggle(cluster);
        let void = field.largest_void();
        if field.energy[void] == field.energy[cluster] {
            field.toggle(cluster);
            return Ok(field);
        }
        field.toggle(void);
    }
}

/// `dots` in the order in which removing the tightest cluster takes them.
///
/// Sparse dots are too far apart to feel each other through the usual Gaussian, so it widens with their spacing.
fn thinning_order(size: usize, mut dots: Vec<usize>, job: &Job) -> Result<Vec<usize>> {
    let mut order = Vec::with_capacity(dots.len());
    while !dots.is_empty() {
        let spacing = size as f64 / (dots.len() as f64).sqrt();
        let mut field = Field::new(size, SIGMA.max(0.4 * spacing), job);
        job.check()?;
        dots.iter().for_each(|&dot| field.toggle(dot));
        for _ in 0..dots.len().div_ceil(2) {
            job.check()?;
            let cluster = field.tightest_cluster();
            field.toggle(cluster);
            order.push(cluster);
        }
        dots = field.cells_with_dot(true);
    }
    Ok(order)
}

/// Dots on a torus, and how crowded each cell is. Integers make adding and removing a dot cancel exactly.
struct Field<'a> {
    size: usize,
    /// The sum of every dot's Gaussian, plus [`Field::DOT`] where there is one.
    energy: Vec<i32>,
    /// The least and the greatest energy of each row, unless it has changed since they were last needed.
    extremes: Vec<Option<(i32, i32)>>,
    /// A square of `side` cells around a dot.
    gaussian: Vec<i32>,
    side: usize,
    job: &'a Job,
}

impl<'a> Field<'a> {
    const PEAK: f64 = (1 << 24) as f64;
    /// More than the Gaussians ever add up to, so the greatest energy is at a dot and the least at a gap.
    const DOT: i32 = 1 << 30;

    fn new(size: usize, sigma: f64, job: &'a Job) -> Self {
        let side = size.min(2 * (4.5 * sigma).ceil() as usize + 1);
        let bell = |at: usize| (-0.5 * ((at as f64 - (side / 2) as f64) / sigma).powi(2)).exp();
        let bell: Vec<_> = (0..side).map(bell).collect();
        let row = |&y: &f64| bell.iter().map(move |x| (Self::PEAK * x * y).round() as i32);
        let mut gaussian: Vec<_> = bell.iter().flat_map(row).collect();
        gaussian[side / 2 * side + side / 2] = Self::DOT;
        Self { size, energy: vec![0; size * size], extremes: vec![None; size], gaussian, side, job }
    }

    fn has_dot(&self, cell: usize) -> bool {
        self.energy[cell] >= Self::DOT
    }

    fn cells_with_dot(&self, has_dot: bool) -> Vec<usize> {
        (0..self.energy.len()).filter(|&cell| self.has_dot(cell) == has_dot).collect()
    }

    fn toggle(&mut self, cell: usize) {
        let (size, removes) = (self.size, self.has_dot(cell));
        let [left, top] = [cell % size, cell / size].map(|at| (at + size - self.side / 2) % size);
        let apply = |energies: &mut [i32], weights: &[i32]| {
            for (x, energy) in energies[..weights.len()].iter_mut().enumerate() {
                *energy += if removes { -weights[x] } else { weights[x] };
            }
        };
        for (y, weights) in (top..size).chain(0..top).zip(self.gaussian.chunks_exact(self.side)) {
            let row = &mut self.energy[y * size..][..size];
            let (inside, wrapped) = weights.split_at(self.side.min(size - left));
            apply(&mut row[left..], inside);
            apply(row, wrapped);
            self.extremes[y] = None;
        }
    }

    fn tightest_cluster(&mut self) -> usize {
        self.find(|(_, greatest)| (-greatest, greatest))
    }

    fn largest_void(&mut self) -> usize {
        self.find(|(least, _)| (least, least))
    }

    /// The first cell with the wanted energy in the row of least cost; `choose` gives both from a row's extremes.
    fn find(&mut self, choose: impl Fn((i32, i32)) -> (i32, i32)) -> usize {
        let (mut least_cost, mut wanted, mut start) = (i32::MAX, 0, 0);
        self.job.vectorized(
            #[inline(always)]
            || {
                for (y, extremes) in self.extremes.iter_mut().enumerate() {
                    if extremes.is_none() {
                        let (mut least, mut greatest) = (i32::MAX, 0);
                        for &energy in &self.energy[y * self.size..][..self.size] {
                            (least, greatest) = (least.min(energy), greatest.max(energy));
                        }
                        *extremes = Some((least, greatest));
                    }
                    let (cost, energy) = choose(extremes.unwrap_or_default());
                    if cost < least_cost {
                        (least_cost, wanted, start) = (cost, energy, y * self.size);
                    }
                }
            },
        );
        start + self.energy[start..].iter().take_while(|&&energy| energy != wanted).count()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn mask(size: usize, seed: u64) -> Vec<u32> {
        ranks(size, seed, &Job::new()).unwrap()
    }

    /// Elsewhere the last bit of `exp` may differ, which gives another mask that is as good.
    #[cfg(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu"))]
    #[test]
    fn the_stored_mask_is_the_generated_one() {
        assert!(mask(DEFAULT_SIZE, 0) == generate(DEFAULT_SIZE, 0, &Job::new()).unwrap());
    }

    #[test]
    fn every_mask_is_a_permutation() {
        for size in [2, 3, 4, 7, 16, 33, DEFAULT_SIZE] {
            let mut ranks = mask(size, 0);
            ranks.sort_unstable();
            assert!(ranks.into_iter().eq(0..(size * size) as u32), "size {size}");
        }
        assert_ne!(mask(16, 1), mask(16, 2));
    }

    #[test]
    fn low_frequencies_have_almost_no_power() {
        let (size, ranks) = (64, mask(64, 3));
        for share in [0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97] {
            let dots = (0..ranks.len()).filter(|&cell| f64::from(ranks[cell]) < share * 4096.0);
            let power = |(u, v): (i32, i32)| {
                let turns = |cell| f64::from(u * (cell % size) as i32 + v * (cell / size) as i32);
                let waves = dots.clone().map(|cell| (TAU * turns(cell) / 64.0).sin_cos());
                let (sines, cosines) = waves.fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
                sines * sines + cosines * cosines
            };
            let lowest = (-3..=3).flat_map(|u| (1..=3).map(move |v| (u, v)));
            let white_noise = 4096.0 * share * (1.0 - share);
            let relative = lowest.map(power).sum::<f64>() / 21.0 / white_noise;
            assert!(relative < 0.1, "{relative} of white noise at a share of {share}");
        }
    }

    #[test]
    fn sparse_dots_keep_their_distance_across_the_edges_too() {
        let (size, ranks) = (DEFAULT_SIZE, mask(DEFAULT_SIZE, 0));
        let apart = |a: usize, b: usize| a.abs_diff(b).min(size - a.abs_diff(b)).pow(2);
        // One level of 255 from either end, where a square grid would have a spacing of 16.
        for end in [0..64, 16320..16384] {
            let dots: Vec<_> = (0..ranks.len()).filter(|&cell| end.contains(&ranks[cell])).collect();
            for (count, a) in dots.iter().enumerate() {
                for b in &dots[..count] {
                    assert!(apart(a % size, b % size) + apart(a / size, b / size) >= 81);
                }
            }
        }
    }
}
