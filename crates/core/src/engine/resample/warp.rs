//! Rotations, reflections, shifts and changes of perspective.
//!
//! The result is made in tiles. The source pixels under a tile are first copied into planes of floats, with the
//! fill wherever the source has none, so the inner loop has no borders, depths or alpha to think of.

use std::ops::Range;

use super::Filter;
use super::axis::normalize;
use super::mixable::Mixable;
use super::motion::{FRACTION_BITS, Motion};
use crate::engine::moves::{self, Fill, UNCOVERED};
use crate::engine::weighting;
use crate::{Color, Image, Job, Result, Size};

const TILE: usize = 64;
/// The side of a patch: a tile's diagonal, and the widest filter around it.
const PATCH: usize = 104;
/// Places between two pixels for which weights are tabulated.
const PHASES: usize = 1 << 10;

/// A motion onto a canvas.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Warp {
    pub size: Size,
    pub motion: Motion,
    pub filter: Filter,
    /// As for `with_fill`.
    pub fill: Option<Color>,
}

impl Warp {
    /// The moved image. It keeps its form if no pixels need to be mixed.
    pub fn apply(self, image: Image, job: &Job) -> Result<Image> {
        Ok(self.apply_and_keep(image, job)?.0)
    }

    /// The moved image, and the source in the same form.
    pub fn apply_and_keep(self, image: Image, job: &Job) -> Result<(Image, Image)> {
        let Self { size, motion, filter, fill } = self;
        if !motion.mixes(filter) {
            job.admit_as(image.storage(), size)?;
            let (image, fill) = moves::with_fill(image, fill, job)?;
            return Ok((warped_to_nearest(&image, size, motion, &fill, job)?, image));
        }
        job.admit(size)?;
        let (image, fill) = moves::with_fill(image.expanded(job)?, fill, job)?;
        let moved = match filter {
            Filter::Bilinear => Sampler::<2>::new(&image, self, &fill, job).run(size, job),
            Filter::Lanczos3 => Sampler::<6>::new(&image, self, &fill, job).run(size, job),
            _ => Sampler::<4>::new(&image, self, &fill, job).run(size, job),
        };
        Ok((moved?, image))
    }
}

fn warped_to_nearest(image: &Image, size: Size, motion: Motion, fill: &Fill, job: &Job) -> Result<Image> {
    let (width, height) = (image.size().width() as u64, image.size().height() as u64);
    moves::remapped(image, size, Some(fill), job, &|start, places| {
        motion.along_run(start, [0.0; 2], places.iter_mut(), |place, [x, y]| {
            // Negative places wrap around to ones that are too large.
            let (column, row) = (x as u64 >> FRACTION_BITS, y as u64 >> FRACTION_BITS);
            let is_inside = column < width && row < height;
            *place = if is_inside { [column as u32, row as u32] } else { UNCOVERED };
        });
    })
}

type Plane = [f32; PATCH * PATCH];
/// Columns and rows of the result.
type Tile = [Range<usize>; 2];

/// For a tile that perspective shrinks from more than a patch.
fn halves(tile: Tile) -> [Tile; 2] {
    let axis = usize::from(tile[1].len() > tile[0].len());
    let middle = tile[axis].start.midpoint(tile[axis].end);
    let [mut first, mut second] = [tile.clone(), tile];
    (first[axis].end, second[axis].start) = (middle, middle);
    [first, second]
}

struct Sampler<'a, const TAPS: usize> {
    image: &'a Image,
    motion: Motion,
    mixable: Mixable<'a>,
    fill: &'a Fill,
    /// For each phase.
    weights: Vec<[f32; TAPS]>,
}

impl<'a, const TAPS: usize> Sampler<'a, TAPS> {
    /// This far before the place that is sampled lies its first tap.
    const LEAD: f64 = (TAPS - 1) as f64 / 2.0;

    fn new(image: &'a Image, warp: Warp, fill: &'a Fill, job: &'a Job) -> Self {
        let Warp { motion, filter, .. } = warp;
        let weights_at = |phase: usize| {
            let place = (TAPS / 2 - 1) as f64 + phase as f64 / PHASES as f64;
            let mut weights = std::array::from_fn(|tap| filter.weight(tap as f64 - place) as f32);
            normalize(&mut weights);
            weights
        };
        let is_weighted = fill.has_transparency() || weighting::has_transparency(image);
        let mixable = Mixable::new(image.layout(), image.depth(), is_weighted, false, job);
        Self { image, motion, mixable, fill, weights: (0..PHASES).map(weights_at).collect() }
    }

    fn run(&self, size: Size, job: &Job) -> Result<Image> {
        let (channels, pixel_bytes) = (self.mixable.channels(), self.fill.pixel().len());
        let blank_run = self.fill.pixel().repeat(TILE);
        self.image.repainted(size, TILE, job, &|rows, band| {
            let mut patch = vec![[0.0; PATCH * PATCH]; channels];
            let mut floats = vec![0.0; TILE * channels];
            let lefts = (0..size.width()).step_by(TILE).rev();
            let mut tiles: Vec<_> = lefts.map(|left| [left..size.width().min(left + TILE), rows.clone()]).collect();
            while let Some(tile) = tiles.pop() {
                job.check()?;
                let under = self.source_under(&tile);
                if under.iter().any(|span| span.end - span.start > PATCH as i64) {
                    tiles.extend(halves(tile));
                    continue;
                }
                let (origin, [columns, tile_rows]) = (self.load_patch(under, &mut patch), tile);
                for y in tile_rows {
                    let row = &mut band[(y - rows.start) * size.width() * pixel_bytes..];
                    let run = &mut row[columns.start * pixel_bytes..columns.end * pixel_bytes];
                    let Some(origin) = origin else {
                        run.copy_from_slice(&blank_run[..run.len()]);
                        continue;
                    };
                    let floats = &mut floats[..columns.len() * channels];
                    self.sample_run(&patch, origin, [columns.start, y], floats);
                    self.mixable.store(floats, run);
                }
            }
            Ok(())
        })
    }

    /// The columns and rows of the source that those of a tile need.
    fn source_under(&self, [columns, rows]: &Tile) -> [Range<i64>; 2] {
        let corners =
            [columns.start, columns.end - 1].map(|x| [rows.start, rows.end - 1].map(|y| self.motion.source_of(x, y)));
        [0, 1].map(|axis| {
            let places = corners.as_flattened().iter().map(|corner| corner[axis].floor() as i64);
            let margin = TAPS as i64 / 2 + 1;
            places.clone().fold(i64::MAX, i64::min) - margin..places.fold(i64::MIN, i64::max) + margin + 1
        })
    }

    /// Copies part of the source, and gives the place of the patch in it. `None` if the part is all fill.
    fn load_patch(&self, [across, down]: [Range<i64>; 2], patch: &mut [Plane]) -> Option<[f64; 2]> {
        let (width, height) = (self.image.size().width() as i64, self.image.size().height() as i64);
        let inside = across.start.max(0)..across.end.min(width);
        if inside.is_empty() || down.end <= 0 || down.start >= height {
            return None;
        }

        let (grid, channels) = (self.image.byte_rows(), patch.len());
        let floats_of = |pixels: i64| pixels as usize * channels;
        let (mut fill, mut line) = ([0.0; 5], [0.0; 5 * PATCH]);
        self.mixable.load(self.fill.pixel(), &mut fill);
        let line = &mut line[..floats_of(across.end - across.start)];
        for (index, y) in down.clone().enumerate() {
            let has_row = (0..height).contains(&y);
            if !has_row || inside != across {
                line.iter_mut().zip(fill[..channels].iter().cycle()).for_each(|(to, from)| *to = *from);
            }
            if has_row {
                let source = &grid.row(y as usize)[inside.start as usize * grid.pixel_bytes()..];
                let part = floats_of(inside.start - across.start)..floats_of(inside.end - across.start);
                self.mixable.load(source, &mut line[part]);
            }
            for (channel, plane) in patch.iter_mut().enumerate() {
                let row = &mut plane[index * PATCH..][..line.len() / channels];
                for x in 0..row.len() {
                    row[x] = line[x * channels + channel];
                }
            }
        }
        Some([across.start as f64, down.start as f64])
    }

    /// Fills `run` with the pixels of a row of the result from `start` on, out of the patch at `origin`.
    fn sample_run(&self, patch: &[Plane], origin: [f64; 2], start: [usize; 2], run: &mut [f32]) {
        let half_phase = 0.5 / PHASES as f64;
        let origin = origin.map(|place| place + Self::LEAD - half_phase);
        let weights = &self.weights[..PHASES];
        let weights_at = |place: i64| weights[(place >> (FRACTION_BITS - PHASES.ilog2())) as usize % PHASES];
        self.motion.along_run(
            start,
            origin,
            run.chunks_exact_mut(patch.len()),
            #[inline(always)]
            |pixel, [x, y]| {
                let (across, down) = (weights_at(x), weights_at(y));
                let corner = (y >> FRACTION_BITS) as usize * PATCH + (x >> FRACTION_BITS) as usize;
                for channel in 0..patch.len() {
                    let window = &patch[channel][corner..][..(TAPS - 1) * PATCH + TAPS];
                    pixel[channel] = weighted_sum(window, across, down);
                }
            },
        );
    }
}

/// Down the columns first, because that is one vector operation per row.
#[inline(always)]
fn weighted_sum<const TAPS: usize>(window: &[f32], across: [f32; TAPS], down: [f32; TAPS]) -> f32 {
    let mut columns = [-0.0; TAPS];
    for row in 0..TAPS {
        for tap in 0..TAPS {
            columns[tap] += window[row * PATCH + tap] * down[row];
        }
    }
    let mut sum = -0.0;
    for tap in 0..TAPS {
        sum += columns[tap] * across[tap];
    }
    sum
}
