//! The search in black and white, where a pixel's state is one byte.

use std::ops::Range;

use super::Descent;
use super::eye::Eye;
use super::strip::BilevelStrip;
use super::tables::{Draws, Grid, Sweep, correlate_errors};
use crate::engine::blue_noise::{self, DEFAULT_SIZE};
use crate::engine::diffuser::Diffuser;
use crate::engine::screen::{Thresholds, Tile};
use crate::engine::tones::{ToneRows, Tones};
use crate::{Job, Raster, Result, Sample, Size};

/// A pixel's state. Its sign is that of the change it can make: positive is black, and negative white.
pub(super) type Cell = i8;
/// Pure black, pure white, and the margin.
pub(super) const FIXED: Cell = 0;
/// A tone so near either end that the blurred picture is better without any dot, so toggles would wipe it clean.
pub(super) const SWAPS_ONLY: Cell = 1;
pub(super) const FREE: Cell = 2;

pub(super) struct Search<'a> {
    tones: &'a dyn Tones<1>,
    job: &'a Job,
    eye: Eye,
    grid: Grid,
    cells: Vec<Cell>,
    /// For each pixel, the errors around it, from -1 to 1, times their overlap with it.
    correlation: Raster<f32>,
    draws: Draws,
}

impl<'a> Search<'a> {
    /// Begins with `eye`, and has room for any that reaches up to `most_reach`.
    pub fn start(tones: &'a dyn Tones<1>, eye: Eye, most_reach: usize, job: &'a Job) -> Result<Self> {
        let grid = Grid::new(tones.size(), most_reach)?;
        let (mut cells, correlation, draws) =
            (grid.table::<Cell>(job)?, grid.correlation(job)?, Draws::new(grid.size, job)?);
        let sparse = u16::from_unit(eye.sparse_share());
        job.scoped(|| {
            let mask = Tile::from_ranks(DEFAULT_SIZE, &blue_noise::ranks(DEFAULT_SIZE, 0, job)?);
            let diffused = Diffuser::floyd_steinberg().bitmap(&Seeded { tones, mask, sparse }, job)?;
            ToneRows::for_each_row(tones, job, |y, [row]| {
                let (cells, bits) = (&mut cells[grid.row_start(y)..], diffused.row(y));
                for (x, &tone) in row.iter().enumerate() {
                    let moves = match distance_from_ends(tone) {
                        0 => FIXED,
                        near if near < sparse => SWAPS_ONLY,
                        _ => FREE,
                    };
                    cells[x] = moves * (1 - 2 * (bits[x / 8] >> (7 - x % 8) & 1) as Cell);
                }
            })
        })?;
        let mut search = Self { tones, job, eye, grid, cells, correlation, draws };
        job.scoped(|| search.measure())?;
        Ok(search)
    }

    /// Makes the correlation anew.
    fn measure(&mut self) -> Result<()> {
        let Self { tones, job, eye, grid, cells, correlation, .. } = self;
        let errors = correlation.samples_mut();
        errors.fill(0.0);
        ToneRows::for_each_row(*tones, job, |y, [row]| {
            let (cells, errors) = (&cells[grid.row_start(y)..], &mut errors[grid.row_start(y)..]);
            for (x, &tone) in row.iter().enumerate() {
                errors[x] = f32::from(is_white(cells[x], tone)) - tone.to_unit();
            }
        })?;
        correlate_errors(correlation, eye, *grid, job)
    }

    /// Writes the halftone's bits, and gives the RMS of its blurred error according to the updated table.
    pub fn finish(self, bits: &mut [u8]) -> Result<f64> {
        let (size, mut cost) = (self.grid.size, 0.0);
        ToneRows::for_each_row(self.tones, self.job, |y, [row]| {
            let (start, bits) = (self.grid.row_start(y), &mut bits[y * size.width().div_ceil(8)..]);
            let (cells, correlation) = (&self.cells[start..], &self.correlation.samples()[start..]);
            for (x, &tone) in row.iter().enumerate() {
                let is_white = is_white(cells[x], tone);
                bits[x / 8] |= u8::from(is_white) << (7 - x % 8);
                cost += f64::from((f32::from(is_white) - tone.to_unit()) * correlation[x]);
            }
        })?;
        Ok(255.0 * (cost.max(0.0) / size.area() as f64).sqrt())
    }
}

impl Descent for Search<'_> {
    fn settled_changes(&self) -> usize {
        0
    }

    fn set_eye(&mut self, eye: Eye) -> Result<()> {
        self.eye = eye;
        self.job.scoped(|| self.measure())
    }

    fn pass(&mut self, number: u32, temperature: f32) -> Result<usize> {
        let Self { job, eye, grid, cells, correlation, draws, .. } = self;
        let sweep = Sweep { eye, grid: *grid, draws, number, temperature, job };
        let search = |phase| {
            let parts = grid.parts(cells, phase).zip(grid.parts(correlation.samples_mut(), phase));
            let strips = grid.strips(phase).zip(parts).map(|(rows, (cells, correlation))| {
                (rows.clone(), BilevelStrip { eye, grid: *grid, top: rows.start, cells, correlation })
            });
            sweep.search_strips(strips.collect())
        };
        (0..2).map(search).sum()
    }
}

#[inline]
fn is_white(cell: Cell, tone: u16) -> bool {
    (cell < 0) | (tone == u16::MAX)
}

#[inline]
fn distance_from_ends(tone: u16) -> u16 {
    tone.min(u16::MAX - tone)
}

/// The tones to diffuse for a start, with sparse dots already placed by blue noise.
///
/// Diffusion would leave them in worms that are too far apart for the search to see.
struct Seeded<'a> {
    tones: &'a dyn Tones<1>,
    mask: Tile,
    sparse: u16,
}

impl Tones<1> for Seeded<'_> {
    fn size(&self) -> Size {
        self.tones.size()
    }

    fn read(&self, rows: Range<usize>, [plane]: [&mut [u16]; 1]) {
        self.tones.read(rows.clone(), [plane]);
        let mut thresholds = [0.0; DEFAULT_SIZE];
        for (y, row) in rows.zip(plane.chunks_exact_mut(self.size().width())) {
            self.mask.read(y, &mut thresholds);
            for (x, tone) in row.iter_mut().enumerate() {
                if distance_from_ends(*tone) < self.sparse {
                    *tone = u16::MAX * u16::from(f32::from(*tone) > thresholds[x % DEFAULT_SIZE]);
                }
            }
        }
    }
}
