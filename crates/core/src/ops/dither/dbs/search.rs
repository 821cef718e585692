//! The state of a search, and its passes over the image.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::eye::{Eye, GROUP};
use super::strip::{Slack, Strip};
use crate::engine::blue_noise::{self, DEFAULT_SIZE};
use crate::engine::border::Border;
use crate::engine::convolve::{Kernel, correlate};
use crate::engine::diffuser::Diffuser;
use crate::engine::random::Random;
use crate::engine::screen::{Thresholds, Tile};
use crate::engine::tones::{ToneRows, Tones};
use crate::{Bitmap, Job, Layout, Raster, Result, Sample, Size};

/// A pixel's state. Its sign is that of the change it can make: positive is black, and negative white.
pub(super) type Cell = i8;
/// Pure black, pure white, and the margin.
const FIXED: Cell = 0;
/// A tone so near either end that the blurred picture is better without any dot, so toggles would wipe it clean.
const SWAPS_ONLY: Cell = 1;
pub(super) const FREE: Cell = 2;

/// Rows that one thread searches. Every second strip is searched at a time, so their updates never meet.
const STRIP: usize = 64;
/// Different stretches of random numbers that a row can be given.
const LUCK_OFFSETS: usize = 1 << 12;

/// Where the pixels are in tables with a margin that holds every update.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub size: Size,
    pub margin: usize,
    pub stride: usize,
}

impl Grid {
    #[inline]
    pub fn row_start(self, y: usize) -> usize {
        (y + self.margin) * self.stride + self.margin
    }
}

pub(super) struct Search<'a> {
    tones: &'a dyn Tones<1>,
    job: &'a Job,
    eye: Eye,
    grid: Grid,
    cells: Vec<Cell>,
    /// For each pixel, the errors around it, from -1 to 1, times their overlap with it.
    correlation: Raster<f32>,
    /// Random numbers from 0 to 1.
    luck: Vec<f32>,
    pub passes: u32,
}

impl<'a> Search<'a> {
    /// Begins with `eye`, and has room for any that reaches up to `most_reach`.
    pub fn start(tones: &'a dyn Tones<1>, eye: Eye, most_reach: usize, job: &'a Job) -> Result<Self> {
        let (size, margin) = (tones.size(), most_reach + 1);
        let padded = Size::new(size.width() + 2 * margin + GROUP, size.height() + 2 * margin)?;
        let grid = Grid { size, margin, stride: padded.width() };
        let mut cells = job.buffer(padded.area())?;
        let correlation = Raster::new(padded, Layout::GRAY, job.buffer(padded.area())?)?;
        let mut luck = job.buffer(size.width() + LUCK_OFFSETS)?;
        let mut random = Random::new(0, 0);
        luck.fill_with(|| (random.next_u64() as u16).to_unit());
        job.reserve(rayon::current_num_threads().min(size.height().div_ceil(STRIP)) * size.width())?;

        // A lone dot pays from a tone of half its overlap with itself.
        let sparse = u16::from_unit(0.6 * eye.inner_overlaps()[eye.reach].powi(2).min(0.2));
        job.scoped(|| {
            let mask = Tile::from_ranks(DEFAULT_SIZE, &blue_noise::ranks(DEFAULT_SIZE, 0, job)?);
            let diffused = Diffuser::floyd_steinberg().bitmap(&Seeded { tones, mask, sparse }, job)?;
            ToneRows::for_each_row(tones, job, |y, [row]| {
                let (cells, bits) = (&mut cells[grid.row_start(y)..], diffused.row(y));
                for (x, &tone) in row.iter().enumerate() {
                    let freedom = match distance_from_ends(tone) {
                        0 => FIXED,
                        near if near < sparse => SWAPS_ONLY,
                        _ => FREE,
                    };
                    cells[x] = freedom * (1 - 2 * (bits[x / 8] >> (7 - x % 8) & 1) as Cell);
                }
            })
        })?;
        let mut search = Self { tones, job, eye, grid, cells, correlation, luck, passes: 0 };
        job.scoped(|| search.measure())?;
        Ok(search)
    }

    /// Goes on with another eye.
    pub fn look_with(&mut self, eye: Eye) -> Result<()> {
        self.eye = eye;
        self.job.scoped(|| self.measure())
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
        correlate(correlation, &kernel, Border::Replicate, job)?;
        frame.into_iter().for_each(|(at, sum)| correlation.samples_mut()[at] = sum);
        Ok(())
    }

    /// Tells whether any pixel changed. A swap may lose up to `heat` times what a lone dot on black costs.
    pub fn pass(&mut self, heat: f32) -> Result<bool> {
        self.passes += 1;
        let Self { job, eye, grid, cells, correlation, luck, passes, .. } = self;
        let heat = heat * eye.inner_overlaps()[eye.reach].powi(2) / 2.0;
        let (len, height, changed) = (STRIP * grid.stride, grid.size.height(), AtomicBool::new(false));
        for phase in (0..2).filter(|phase| phase * STRIP < height) {
            let cells = cells[phase * len..].par_chunks_mut(2 * len);
            let strips = cells.zip(correlation.samples_mut()[phase * len..].par_chunks_mut(2 * len));
            strips.enumerate().try_for_each(|(number, (cells, correlation))| {
                let top = (2 * number + phase) * STRIP;
                let mut strip = Strip { eye, grid: *grid, top, cells, correlation };
                let mut random = Random::new((*passes).into(), top as u64);
                let mut flags = vec![[0; 8]; grid.size.width().div_ceil(8)];
                for y in top..height.min(top + STRIP) {
                    job.check()?;
                    let slack = Slack { heat, luck: &luck[random.below(LUCK_OFFSETS)..] };
                    if job.vectorized(
                        #[inline(always)]
                        || strip.search_row(y, slack, &mut flags),
                    ) && !changed.load(Ordering::Relaxed)
                    {
                        changed.store(true, Ordering::Relaxed);
                    }
                }
                Ok(())
            })?;
        }
        Ok(changed.into_inner())
    }

    /// The halftone, and the RMS of its blurred error according to the updated table.
    pub fn finish(self) -> Result<(Bitmap, f64)> {
        let (size, mut cost) = (self.grid.size, 0.0);
        let bitmap = Bitmap::build(size, self.job, |bits| {
            ToneRows::for_each_row(self.tones, self.job, |y, [row]| {
                let (start, bits) = (self.grid.row_start(y), &mut bits[y * size.width().div_ceil(8)..]);
                let (cells, correlation) = (&self.cells[start..], &self.correlation.samples()[start..]);
                for (x, &tone) in row.iter().enumerate() {
                    let is_white = is_white(cells[x], tone);
                    bits[x / 8] |= u8::from(is_white) << (7 - x % 8);
                    cost += f64::from((f32::from(is_white) - tone.to_unit()) * correlation[x]);
                }
            })
        })?;
        Ok((bitmap, 255.0 * (cost.max(0.0) / size.area() as f64).sqrt()))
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
