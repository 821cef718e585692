//! What a search keeps for each pixel, whatever its palette, and how threads share that.

use std::ops::Range;

use rayon::prelude::*;

use super::eye::{Eye, GROUP};
use crate::engine::border::Border;
use crate::engine::convolve::{Kernel, correlate};
use crate::engine::random::Random;
use crate::{Job, Layout, Raster, Result, Sample, Size};

/// Rows that one thread searches. Every second strip is searched at a time, so their updates never meet.
const STRIP: usize = 64;
/// Different stretches of random numbers that a row can be given.
const DRAW_OFFSETS: usize = 1 << 12;

/// Where the pixels are in tables with a margin that holds every update.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub size: Size,
    pub margin: usize,
    pub stride: usize,
    padded: Size,
}

impl Grid {
    /// With room for any eye that reaches up to `most_reach`.
    pub fn new(size: Size, most_reach: usize) -> Result<Self> {
        let margin = most_reach + 1;
        let padded = Size::new(size.width() + 2 * margin + GROUP, size.height() + 2 * margin)?;
        Ok(Self { size, margin, stride: padded.width(), padded })
    }

    pub fn table<T: bytemuck::Zeroable>(self, job: &Job) -> Result<Vec<T>> {
        job.buffer(self.padded.area())
    }

    pub fn correlation(self, job: &Job) -> Result<Raster<f32>> {
        Raster::new(self.padded, Layout::GRAY, self.table(job)?)
    }

    #[inline]
    pub fn row_start(self, y: usize) -> usize {
        (y + self.margin) * self.stride + self.margin
    }

    /// The same in the part of a table for the strip that starts at row `top`. `y` may be in its margin.
    #[inline(always)]
    pub fn row_start_in_strip(self, y: usize, top: usize) -> usize {
        (y + self.margin - top) * self.stride + self.margin
    }

    /// The position that is `offset` away from `at`.
    #[inline(always)]
    pub fn step(self, at: usize, [x, y]: [isize; 2]) -> usize {
        at.wrapping_add_signed(y * self.stride as isize + x)
    }

    /// The rows of the even strips for `phase` 0, and of the odd ones for 1.
    pub fn strips(self, phase: usize) -> impl Iterator<Item = Range<usize>> {
        let height = self.size.height();
        (phase * STRIP..height).step_by(2 * STRIP).map(move |top| top..height.min(top + STRIP))
    }

    /// The part of `table` for each of those strips, which begins with a margin as the whole table does.
    pub fn parts<T>(self, table: &mut [T], phase: usize) -> impl Iterator<Item = &mut [T]> {
        let len = STRIP * self.stride;
        table.get_mut(phase * len..).unwrap_or_default().chunks_mut(2 * len)
    }
}

/// Uniform random numbers from 0 to 1, for simulated annealing.
pub(super) struct Draws(Vec<f32>);

impl Draws {
    pub fn new(size: Size, job: &Job) -> Result<Self> {
        let (mut draws, mut random) = (job.buffer(size.width() + DRAW_OFFSETS)?, Random::new(0, 0));
        draws.fill_with(|| (random.next_u64() as u16).to_unit());
        // The flags of `search_strips`.
        job.reserve(rayon::current_num_threads().min(size.height().div_ceil(STRIP)) * size.width())?;
        Ok(Self(draws))
    }
}

/// The loss that a change may bring in simulated annealing: the temperature times a random draw for each pixel.
#[derive(Clone, Copy)]
pub(super) struct Annealing<'a> {
    pub temperature: f32,
    pub draws: &'a [f32],
}

/// The first half come later in the scan.
pub(super) const NEIGHBORS: [[isize; 2]; 8] = [[1, 0], [-1, 1], [0, 1], [1, 1], [-1, 0], [1, -1], [0, -1], [-1, -1]];

impl Annealing<'_> {
    /// A swap at a loss would be undone at once from its other end, so then only later pixels are tried.
    #[inline(always)]
    pub fn neighbors(self) -> usize {
        if self.temperature > 0.0 { NEIGHBORS.len() / 2 } else { NEIGHBORS.len() }
    }
}

/// The term of a change's cost that doesn't depend on the error, halved, for a change by 1.
#[derive(Clone, Copy)]
pub(super) struct BaseCosts {
    pub toggle: f32,
    pub swaps: [f32; 8],
}

impl BaseCosts {
    fn at(eye: &Eye, [x, y]: [usize; 2]) -> Self {
        let toggle = eye.overlap([x, y], [0, 0]) / 2.0;
        let mut swaps = [0.0; 8];
        for (number, offset) in NEIGHBORS.into_iter().enumerate() {
            let other = [x.saturating_add_signed(offset[0]), y.saturating_add_signed(offset[1])];
            swaps[number] = toggle + eye.overlap(other, [0, 0]) / 2.0 - eye.overlap([x, y], offset);
        }
        Self { toggle, swaps }
    }
}

/// One thread's part of a search's tables.
pub(super) trait Strip: Send {
    /// Marks the pixels of the image's row `y` that could change as things are now. Few can, and this vectorizes.
    fn mark_candidates(&self, y: usize, base_costs: &BaseCosts, annealing: Annealing, is_candidate: &mut [u8]);

    /// Makes the best change at a pixel, if any is worth it.
    fn improve(&mut self, place: [usize; 2], base_costs: &BaseCosts, annealing: Annealing) -> bool;
}

/// The settings of one pass over the image.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub eye: &'a Eye,
    pub grid: Grid,
    pub draws: &'a Draws,
    pub number: u32,
    /// The most that a swap may lose, as a share of what a lone dot costs.
    pub temperature: f32,
    pub job: &'a Job,
}

impl Sweep<'_> {
    /// Tries every pixel of the strips, on all cores, and counts the changes.
    pub fn search_strips(self, strips: Vec<(Range<usize>, impl Strip)>) -> Result<usize> {
        let temperature = self.temperature * self.eye.inner_overlaps()[self.eye.reach].powi(2) / 2.0;
        let changes = strips.into_par_iter().map(|(rows, mut strip)| {
            let mut random = Random::new(self.number.into(), rows.start as u64);
            let (mut flags, mut changes) = (vec![[0; 8]; self.grid.size.width().div_ceil(8)], 0);
            for y in rows {
                self.job.check()?;
                let annealing = Annealing { temperature, draws: &self.draws.0[random.below(DRAW_OFFSETS)..] };
                changes += self.job.vectorized(
                    #[inline(always)]
                    || self.search_row(&mut strip, y, annealing, &mut flags),
                );
            }
            Ok(changes)
        });
        changes.sum()
    }

    /// `flags` is room for a byte per pixel.
    #[inline(always)]
    fn search_row(self, strip: &mut impl Strip, y: usize, annealing: Annealing, flags: &mut [[u8; 8]]) -> usize {
        let (eye, width, radius) = (self.eye, self.grid.size.width(), self.eye.reach / 2);
        let is_candidate = &mut flags.as_flattened_mut()[..width];
        let usual = BaseCosts::at(eye, [width / 2, y]);
        strip.mark_candidates(y, &usual, annealing, is_candidate);
        // Near the sides the base costs differ from those that marked the candidates.
        is_candidate[..width.min(radius + 1)].fill(1);
        is_candidate[width.saturating_sub(radius + 1)..].fill(1);

        let mut changes = 0;
        for (group, &flags) in flags.iter().enumerate() {
            let mut left = u64::from_le_bytes(flags);
            while left != 0 {
                let x = 8 * group + left.trailing_zeros() as usize / 8;
                left &= left - 1;
                let base_costs = if eye.across.is_inside(x, radius) { usual } else { BaseCosts::at(eye, [x, y]) };
                changes += usize::from(strip.improve([x, y], &base_costs, annealing));
            }
        }
        changes
    }
}

/// Updates `correlation` for a `change` of the image's pixel (`x`, `y`), which is at position `at`.
#[inline(always)]
pub(super) fn add_change(correlation: &mut [f32], at: usize, [x, y]: [usize; 2], change: f32, eye: &Eye, grid: Grid) {
    let (Eye { across, down, reach }, stride) = (eye, grid.stride);
    for (group, across) in across.overlaps(x).as_chunks::<GROUP>().0.iter().enumerate() {
        let (corner, across) = (at - reach * stride - reach + group * GROUP, *across);
        for (row, down) in down.overlaps(y)[..=2 * reach].iter().enumerate() {
            let (sums, factor) = (&mut correlation[corner + row * stride..][..GROUP], change * down);
            for lane in 0..GROUP {
                sums[lane] += factor * across[lane];
            }
        }
    }
}

/// Replaces each pixel's error with the sum of the errors around it times their overlap with it.
pub(super) fn correlate_errors(table: &mut Raster<f32>, eye: &Eye, grid: Grid, job: &Job) -> Result<()> {
    let errors = table.samples();
    // One kernel serves all but a frame of pixels, whose overlaps differ from place to place.
    let (width, height, reach) = (grid.size.width(), grid.size.height(), eye.reach);
    let mut frame = Vec::new();
    job.reserve(grid.size.area().min(2 * (reach + 1) * (width + height)) * 2 * size_of::<(usize, f32)>())?;
    for y in 0..height {
        for x in (0..width).filter(|&x| !(eye.down.is_inside(y, reach) && eye.across.is_inside(x, reach))) {
            if frame.len().is_multiple_of(1 << 12) {
                job.check()?;
            }
            let (at, across) = (grid.row_start(y) + x, eye.across.overlaps(x));
            let mut sum = 0.0;
            for (row, down) in eye.down.overlaps(y)[..=2 * reach].iter().enumerate() {
                let errors = &errors[at - reach + row * grid.stride - reach * grid.stride..];
                sum += down * (0..=2 * reach).map(|tap| errors[tap] * across[tap]).sum::<f32>();
            }
            frame.push((at, sum));
        }
    }
    let kernel = Kernel::separable(eye.inner_overlaps().to_vec(), eye.inner_overlaps().to_vec());
    correlate(table, &kernel, Border::Replicate, job)?;
    frame.into_iter().for_each(|(at, sum)| table.samples_mut()[at] = sum);
    Ok(())
}
