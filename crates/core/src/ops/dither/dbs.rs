//! Direct binary search.
//!
//! With e the halftone's error and h the eye's blur, the cost is the sum of (h * e)². Its change for a toggle or a swap
//! needs only two tables: the autocorrelation of h, and e correlated with that, which each accepted change updates.

use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;
use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::ostromoukhov;
use super::target::Rendering;
use crate::engine::blue_noise::{self, DEFAULT_SIZE};
use crate::engine::border::Border;
use crate::engine::convolve::{Kernel, correlate};
use crate::engine::screen::{Thresholds, Tile};
use crate::engine::tones::{Band, Tones};
use crate::operation::Operation;
use crate::{Bitmap, DecodeHint, Header, Image, Job, Layout, Raster, Result, Sample, Size};

/// Searches for the black and white picture that looks most like the image through a model of the eye (Analoui and Allebach, 1992).
///
/// From a diffused start, each pixel takes the best of a toggle and the swaps with its eight neighbors, pass after pass.
/// Reports `iterations`, and the remaining `error`: the RMS of the blurred difference, from 0 to 255.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Dbs {
    /// The blur of the eye in pixels, over two `sigma` each way. Larger suits finer dots or a greater distance.
    #[default(std::f64::consts::SQRT_2)]
    #[schema(minimum = 0.5, maximum = 4)]
    sigma: f64,
    /// The most passes over the image. The search ends sooner if a pass changes nothing.
    #[default = 50]
    #[schema(minimum = 1, maximum = 1000)]
    max_iterations: u32,
    #[serde(flatten)]
    rendering: Rendering,
}

impl Operation for Dbs {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::GRAY
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.rendering.bilevel(image, job, |tones| {
            let mut search = Search::start(tones, Eye::new(self.sigma), job)?;
            let mut iterations = 1;
            while search.pass(job)? && iterations < self.max_iterations {
                iterations += 1;
            }
            let (bitmap, error) = search.finish(tones, job)?;
            job.report("iterations", iterations);
            job.report("error", error as f32);
            Ok(bitmap)
        })
    }
}

/// The autocorrelation of the eye's blur along one axis. In two dimensions it is the product of two of these.
struct Eye {
    overlaps: Vec<f32>,
    reach: usize,
}

impl Eye {
    fn new(sigma: f64) -> Self {
        let radius = (2.0 * sigma).ceil() as i32;
        let bell: Vec<_> =
            (-radius..=radius).map(|x| (-0.5 * (f64::from(x) / sigma).powi(2)).exp()).collect();
        let (reach, total) = (bell.len() - 1, bell.iter().sum::<f64>());
        let overlap = |at: usize| -> f64 {
            bell.iter().zip(&bell[at.abs_diff(reach)..]).map(|(a, b)| a * b).sum()
        };
        Self {
            overlaps: (0..=2 * reach).map(|at| (overlap(at) / (total * total)) as f32).collect(),
            reach,
        }
    }

    /// How much the blurs of two dots overlap.
    fn overlap(&self, across: usize, down: usize) -> f32 {
        self.overlaps[self.reach + across] * self.overlaps[self.reach + down]
    }
}

/// A pixel's state. Its sign is that of the change it can make: positive is black, and negative white.
type Cell = i8;
/// Pure black, pure white, and the margin.
const FIXED: Cell = 0;
/// A tone so near either end that the blurred picture is better without any dot, so toggles would wipe it clean.
const SWAPS_ONLY: Cell = 1;
const FREE: Cell = 2;

/// Rows that one thread searches. Every second strip is searched at a time, so their updates never meet.
const STRIP: usize = 64;
/// A gain below this is rounding, and taking it could go in circles.
const LEAST_GAIN: f32 = 1e-6;

/// Where the pixels are in tables with a margin that holds every update.
#[derive(Clone, Copy)]
struct Grid {
    size: Size,
    margin: usize,
    stride: usize,
}

impl Grid {
    fn row_start(self, y: usize) -> usize {
        (y + self.margin) * self.stride + self.margin
    }
}

struct Search {
    eye: Eye,
    grid: Grid,
    cells: Vec<Cell>,
    /// The error, from -1 to 1, correlated with the eye's autocorrelation.
    correlation: Vec<f32>,
}

impl Search {
    fn start(tones: &dyn Tones<1>, eye: Eye, job: &Job) -> Result<Self> {
        let (size, margin) = (tones.size(), eye.reach + 1);
        let padded = Size::new(size.width() + 2 * margin, size.height() + 2 * margin)?;
        let grid = Grid { size, margin, stride: padded.width() };
        let mut cells = job.buffer(padded.area())?;
        let mut errors = Raster::new(padded, Layout::GRAY, job.buffer(padded.area())?)?;

        // Diffusion leaves sparse dots in worms too far apart for the search to undo, so those come from blue noise.
        let diffused = ostromoukhov::diffuse(tones, job)?;
        let mask = Tile::from_ranks(DEFAULT_SIZE, &blue_noise::ranks(DEFAULT_SIZE, 0, job)?);
        let mut thresholds = job.buffer(size.width())?;
        let sparse = u16::from_unit(0.75 * eye.overlap(0, 0).min(0.1));
        Band::for_each_row(tones, job, |y, [row]| {
            mask.read(y, &mut thresholds);
            let start = grid.row_start(y);
            let targets = cells[start..].iter_mut().zip(&mut errors.samples_mut()[start..]);
            for (x, (&tone, (cell, error))) in row.iter().zip(targets).enumerate() {
                let (freedom, is_white) = match tone.min(u16::MAX - tone) {
                    0 => (FIXED, tone > 0),
                    near if near < sparse => (SWAPS_ONLY, f32::from(tone) > thresholds[x]),
                    _ => (FREE, diffused.is_white(x, y)),
                };
                *cell = freedom * (1 - 2 * Cell::from(is_white));
                *error = f32::from(is_white) - tone.to_unit();
            }
        })?;
        let kernel = Kernel::separable(eye.overlaps.clone(), eye.overlaps.clone());
        correlate(&mut errors, &kernel, Border::Replicate, job)?;
        let at_once = rayon::current_num_threads().min(size.height().div_ceil(STRIP));
        job.reserve(at_once * size.width())?;
        Ok(Self { eye, grid, cells, correlation: errors.into_samples() })
    }

    /// Whether any pixel changed.
    fn pass(&mut self, job: &Job) -> Result<bool> {
        let Self { eye, grid, cells, correlation } = self;
        let (len, changed) = (STRIP * grid.stride, AtomicBool::new(false));
        for phase in (0..2).filter(|phase| phase * STRIP < grid.size.height()) {
            let cells = cells[phase * len..].par_chunks_mut(2 * len);
            let strips = cells.zip(correlation[phase * len..].par_chunks_mut(2 * len));
            strips.enumerate().try_for_each(|(number, (cells, correlation))| {
                let rows =
                    grid.size.height().saturating_sub((2 * number + phase) * STRIP).min(STRIP);
                let mut strip = Strip { eye, grid: *grid, cells, correlation };
                let has_changed = job.vectorized(
                    #[inline(always)]
                    || strip.search(rows, job),
                )?;
                changed.fetch_or(has_changed, Ordering::Relaxed);
                Ok(())
            })?;
        }
        Ok(changed.into_inner())
    }

    /// The halftone, and the RMS of its blurred error according to the updated table.
    fn finish(self, tones: &dyn Tones<1>, job: &Job) -> Result<(Bitmap, f64)> {
        let (size, mut cost) = (self.grid.size, 0.0);
        let bitmap = Bitmap::build(size, job, |bits| {
            Band::for_each_row(tones, job, |y, [row]| {
                let (start, bits) =
                    (self.grid.row_start(y), &mut bits[y * size.width().div_ceil(8)..]);
                for (x, &tone) in row.iter().enumerate() {
                    let is_white = (self.cells[start + x] < 0) | (tone == u16::MAX);
                    bits[x / 8] |= u8::from(is_white) << (7 - x % 8);
                    cost += f64::from(
                        (f32::from(is_white) - tone.to_unit()) * self.correlation[start + x],
                    );
                }
            })
        })?;
        Ok((bitmap, 255.0 * (cost.max(0.0) / size.area() as f64).sqrt()))
    }
}

/// One thread's part of the tables, beginning with a margin as the whole tables do.
struct Strip<'a> {
    eye: &'a Eye,
    grid: Grid,
    cells: &'a mut [Cell],
    correlation: &'a mut [f32],
}

/// A pixel that another can change with, as an offset, and half of the cost that the change has in an even picture.
type Partner = (isize, f32);

impl Strip<'_> {
    #[inline(always)]
    fn search(&mut self, rows: usize, job: &Job) -> Result<bool> {
        let neighbors = [(-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0), (-1, 1), (0, 1), (1, 1)].map(
            |(x, y): (isize, isize)| {
                let overlap = self.eye.overlap(x.unsigned_abs(), y.unsigned_abs());
                (y * self.grid.stride as isize + x, self.eye.overlap(0, 0) - overlap)
            },
        );
        let mut is_promising = vec![false; self.grid.size.width()];
        let mut changed = false;
        for start in (0..rows).map(|y| self.grid.row_start(y)).collect::<Vec<_>>() {
            job.check()?;
            self.survey(start, &neighbors, &mut is_promising);
            let mut x = 0;
            while let Some(skipped) = is_promising[x..].iter().position(|&promising| promising) {
                changed |= self.improve(start + x + skipped, &neighbors);
                x += skipped + 1;
            }
        }
        Ok(changed)
    }

    /// Marks the pixels of a row that could gain as things are now. Few can, and these loops vectorize.
    #[inline(always)]
    fn survey(&self, start: usize, neighbors: &[Partner; 8], is_promising: &mut [bool]) {
        let len = is_promising.len();
        let row = |offset: isize| {
            let start = start.wrapping_add_signed(offset);
            (&self.cells[start..][..len], &self.correlation[start..][..len])
        };
        let ((cells, correlation), own_overlap) = (row(0), self.eye.overlap(0, 0));
        for x in 0..len {
            is_promising[x] = toggle_cost(cells[x], correlation[x], own_overlap) < -LEAST_GAIN;
        }
        for &(offset, base) in neighbors {
            let (others, theirs) = row(offset);
            for x in 0..len {
                is_promising[x] |=
                    swap_cost([cells[x], others[x]], correlation[x] - theirs[x], base)
                        < -LEAST_GAIN;
            }
        }
    }

    /// Makes the best change at `at`, if any gains.
    #[inline(always)]
    fn improve(&mut self, at: usize, neighbors: &[Partner; 8]) -> bool {
        let (cell, correlation) = (self.cells[at], self.correlation[at]);
        let (mut least, mut partner) = (toggle_cost(cell, correlation, self.eye.overlap(0, 0)), at);
        for &(offset, base) in neighbors {
            let other = at.wrapping_add_signed(offset);
            let cost =
                swap_cost([cell, self.cells[other]], correlation - self.correlation[other], base);
            (least, partner) = if cost < least { (cost, other) } else { (least, partner) };
        }
        if least >= -LEAST_GAIN {
            return false;
        }
        self.toggle(at);
        if partner != at {
            self.toggle(partner);
        }
        true
    }

    #[inline(always)]
    fn toggle(&mut self, at: usize) {
        let Eye { overlaps, reach } = self.eye;
        let change = f32::from(self.cells[at].signum());
        self.cells[at] = -self.cells[at];
        let corner = at - reach * self.grid.stride - reach;
        for (y, down) in overlaps.iter().enumerate() {
            let row = &mut self.correlation[corner + y * self.grid.stride..];
            row.iter_mut().zip(overlaps).for_each(|(sum, across)| *sum += change * down * across);
        }
    }
}

/// Half of what toggling a pixel adds to the cost, or 0 if it may not be toggled.
#[inline(always)]
fn toggle_cost(cell: Cell, correlation: f32, own_overlap: f32) -> f32 {
    let cost = 0.5 * own_overlap + if cell > 0 { correlation } else { -correlation };
    if cell.abs() == FREE { cost } else { 0.0 }
}

/// Half of what swapping two pixels adds to the cost, or 0 unless one is black and the other white.
#[inline(always)]
fn swap_cost([cell, other]: [Cell; 2], correlation_difference: f32, base: f32) -> f32 {
    let cost = base + if cell > 0 { correlation_difference } else { -correlation_difference };
    if cell * other < 0 { cost } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::Output;
    use crate::testing::{gray_from_fn, run, samples};

    /// The halftone, and the error that was reported for it.
    fn search(image: &Image) -> (Vec<u8>, f64) {
        let job = Job::new();
        let Ok(Output::Image(result)) = run("dither/dbs", json!({}), image.clone(), &job) else {
            panic!()
        };
        (samples(result), job.take_report().steps[0]["error"].as_f64().unwrap())
    }

    /// Blurs the difference with exp(-(i² + j²) / 4), as far as it spreads past the edges.
    fn brute_force_error(original: &[u8], halftone: &[u8], width: usize) -> f64 {
        let weight = |tap: usize| {
            (-((tap % 7).abs_diff(3).pow(2) as f64 + (tap / 7).abs_diff(3).pow(2) as f64) / 4.0)
                .exp()
        };
        let total: f64 = (0..49).map(weight).sum();
        let mut blurred = vec![0.0; (width + 6) * (original.len() / width + 6)];
        for (at, (&before, &after)) in original.iter().zip(halftone).enumerate() {
            for tap in 0..49 {
                let target = (at / width + tap / 7) * (width + 6) + at % width + tap % 7;
                blurred[target] += (f64::from(after) - f64::from(before)) * weight(tap) / total;
            }
        }
        (blurred.iter().map(|error| error * error).sum::<f64>() / original.len() as f64).sqrt()
    }

    #[test]
    fn the_incremental_error_equals_a_brute_force_one_on_any_number_of_threads() {
        let image = gray_from_fn(50, 300, |x, y| ((x * x + y * y) / 90 % 300).min(255) as u8);
        let [one, many] = [1, 4].map(|threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| search(&image))
        });
        assert!(one == many);
        let expected = brute_force_error(&samples(image), &one.0, 50);
        assert!((one.1 - expected).abs() < 1e-3, "{} is not {expected}", one.1);
    }

    #[test]
    fn no_toggle_and_no_swap_improves_the_result() {
        let image = gray_from_fn(9, 8, |x, y| (30 + 20 * x + 3 * y) as u8);
        let (original, (halftone, error)) = (samples(image.clone()), search(&image));
        for (a, b) in (0..72usize).flat_map(|a| (0..72usize).map(move |b| (a, b))) {
            if (a % 9).abs_diff(b % 9) <= 1 && (a / 9).abs_diff(b / 9) <= 1 {
                let mut changed = halftone.clone();
                if a == b {
                    changed[a] ^= 255
                } else {
                    changed.swap(a, b)
                }
                assert!(brute_force_error(&original, &changed, 9) > error - 1e-3);
            }
        }
    }
}
