//! The search with any palette. Each channel has its own correlation, and a toggle may take any other entry.

use super::Descent;
use super::color_strip::ColorStrip;
use super::entries::Entries;
use super::eye::Eye;
use super::search::{Cell, FIXED, FREE, SWAPS_ONLY};
use super::tables::{Draws, Grid, Sweep, correlate_errors};
use crate::engine::blue_noise::{self, DEFAULT_SIZE};
use crate::engine::screen::{Thresholds, Tile};
use crate::engine::tones::{ToneRows, Tones};
use crate::{Job, Raster, Result};

pub(super) struct ColorSearch<'a, const C: usize> {
    tones: &'a dyn Tones<C>,
    entries: &'a Entries<C>,
    job: &'a Job,
    eye: Eye,
    grid: Grid,
    draws: Draws,
    moves: Vec<Cell>,
    indices: Vec<u8>,
    /// Each pixel's entry again, as planes that vectors can read.
    points: Vec<Vec<f32>>,
    correlation: Vec<Raster<f32>>,
}

impl<'a, const C: usize> ColorSearch<'a, C> {
    /// Begins with the indices in `diffused` and with `eye`, and has room for any that reaches up to `most_reach`.
    pub fn start(
        tones: &'a dyn Tones<C>,
        entries: &'a Entries<C>,
        diffused: &[u8],
        (eye, most_reach): (Eye, usize),
        job: &'a Job,
    ) -> Result<Self> {
        let grid = Grid::new(tones.size(), most_reach)?;
        let mut search = Self {
            draws: Draws::new(grid.size, job)?,
            moves: grid.table(job)?,
            indices: grid.table(job)?,
            points: (0..C).map(|_| grid.table(job)).collect::<Result<_>>()?,
            correlation: (0..C).map(|_| grid.correlation(job)).collect::<Result<_>>()?,
            tones,
            entries,
            job,
            eye,
            grid,
        };
        job.scoped(|| search.place(diffused))?;
        job.scoped(|| search.measure())?;
        Ok(search)
    }

    /// As in black and white, a flat area of an entry's own color is fixed, and the faintest tints keep their dots.
    fn place(&mut self, diffused: &[u8]) -> Result<()> {
        let Self { tones, entries, job, grid, moves, indices, points, .. } = self;
        let (width, sparse) = (grid.size.width(), self.eye.sparse_share());
        let mask = Tile::from_ranks(DEFAULT_SIZE, &blue_noise::ranks(DEFAULT_SIZE, 0, job)?);
        let mut thresholds = [0.0; DEFAULT_SIZE];
        job.reserve(width * size_of::<Option<u8>>())?;
        // The entry that each pixel is exactly: in this row as far as it has come, and from there in the row above.
        let mut exact_above = vec![None; width];
        ToneRows::for_each_row(*tones, job, |y, row| {
            mask.read(y, &mut thresholds);
            for (x, &index) in diffused[y * width..][..width].iter().enumerate() {
                let (at, point) = (grid.row_start(y) + x, entries.point_of(row.map(|plane| plane[x])));
                let nearest = entries.nearest(point, index);
                let exact = (entries.points[usize::from(nearest)] == point).then_some(nearest);
                let threshold = thresholds[x % DEFAULT_SIZE] / f32::from(u16::MAX);
                (indices[at], moves[at]) = match entries.tint(point, nearest, sparse) {
                    Some((tint, share)) => (if share > threshold { tint } else { nearest }, SWAPS_ONLY),
                    None => (index, FREE),
                };
                let left = x.checked_sub(1).and_then(|left| exact_above[left]);
                for (neighbor, its) in [(at - 1, left), (at - grid.stride, exact_above[x])] {
                    if exact.is_some() && its == exact {
                        (moves[at], moves[neighbor]) = (FIXED, FIXED);
                    }
                }
                exact_above[x] = exact;
                (0..C).for_each(|channel| points[channel][at] = entries.points[usize::from(indices[at])][channel]);
            }
        })
    }

    /// Makes the correlation anew.
    fn measure(&mut self) -> Result<()> {
        let Self { tones, entries, job, eye, grid, points, correlation, .. } = self;
        correlation.iter_mut().for_each(|table| table.samples_mut().fill(0.0));
        ToneRows::for_each_row(*tones, job, |y, row| {
            for (x, at) in (0..grid.size.width()).zip(grid.row_start(y)..) {
                for (channel, wanted) in entries.point_of(row.map(|plane| plane[x])).into_iter().enumerate() {
                    correlation[channel].samples_mut()[at] = points[channel][at] - wanted;
                }
            }
        })?;
        correlation.iter_mut().try_for_each(|table| job.scoped(|| correlate_errors(table, eye, *grid, job)))
    }

    /// Writes the indices, and gives the RMS of their blurred error according to the updated tables.
    pub fn finish(self, output: &mut [u8]) -> Result<f64> {
        let (size, mut cost) = (self.grid.size, 0.0);
        ToneRows::for_each_row(self.tones, self.job, |y, row| {
            for (x, at) in (0..size.width()).zip(self.grid.row_start(y)..) {
                output[y * size.width() + x] = self.indices[at];
                for (channel, wanted) in self.entries.point_of(row.map(|plane| plane[x])).into_iter().enumerate() {
                    cost += f64::from((self.points[channel][at] - wanted) * self.correlation[channel].samples()[at]);
                }
            }
        })?;
        Ok(255.0 * (cost.max(0.0) / (C * size.area()) as f64).sqrt())
    }
}

impl<const C: usize> Descent for ColorSearch<'_, C> {
    /// Colors go on trading places for many passes that gain nothing visible.
    fn settled_changes(&self) -> usize {
        self.grid.size.area() / 1000
    }

    fn set_eye(&mut self, eye: Eye) -> Result<()> {
        self.eye = eye;
        self.job.scoped(|| self.measure())
    }

    fn pass(&mut self, number: u32, temperature: f32) -> Result<usize> {
        let Self { entries, job, eye, grid, draws, moves, indices, points, correlation, .. } = self;
        let sweep = Sweep { eye, grid: *grid, draws, number, temperature, job };
        let search = |phase| {
            let mut points: Vec<_> = points.iter_mut().map(|table| grid.parts(table, phase)).collect();
            let mut sums: Vec<_> = correlation.iter_mut().map(|it| grid.parts(it.samples_mut(), phase)).collect();
            let parts = grid.strips(phase).zip(grid.parts(indices, phase)).map(|(rows, indices)| {
                let strip = ColorStrip {
                    entries,
                    eye,
                    grid: *grid,
                    top: rows.start,
                    moves: &moves[rows.start * grid.stride..],
                    indices,
                    points: std::array::from_fn(|channel| points[channel].next().unwrap_or_default()),
                    correlation: std::array::from_fn(|channel| sums[channel].next().unwrap_or_default()),
                };
                (rows, strip)
            });
            sweep.search_strips(parts.collect())
        };
        (0..2).map(search).sum()
    }
}
