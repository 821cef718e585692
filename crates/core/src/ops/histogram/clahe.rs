//! Contrast-limited adaptive histogram equalization. Counts are clipped and shared out as OpenCV does it.

use std::ops::Range;

use crate::color::lookup::interpolate;
use crate::{Depth, Job, Raster, Result, Sample};

/// The tiles along one axis.
#[derive(Clone, Copy)]
struct Axis {
    tiles: usize,
    pixels: usize,
}

impl Axis {
    fn span(self, tile: usize) -> Range<usize> {
        tile * self.pixels / self.tiles..(tile + 1) * self.pixels / self.tiles
    }

    /// The tiles whose centers are on either side of a pixel, and the weight of the second.
    fn around(self, pixel: usize) -> ([usize; 2], f32) {
        let position = ((pixel * self.tiles) as f64 / self.pixels as f64 - 0.5).max(0.0);
        let first = position as usize;
        ([first, (first + 1).min(self.tiles - 1)], (position - first as f64) as f32)
    }
}

pub(super) fn equalize<T: Sample>(
    raster: &mut Raster<T>,
    channel: usize,
    tiles: usize,
    clip_limit: f64,
    job: &Job,
) -> Result<()> {
    let (size, layout, row_len) = (raster.size(), raster.layout(), raster.row_len());
    let [across, down] = [size.width(), size.height()].map(|pixels| Axis { tiles: tiles.min(pixels), pixels });
    let [scale, offset] = layout.model.packing(channel).at(Depth::U8);
    let level_of = |sample: T| {
        if T::DEPTH == Depth::F32 { sample.to_f32() * scale + offset } else { sample.to_level() }
    };
    let sample_of = |level: f32| {
        if T::DEPTH == Depth::F32 { T::from_f32((level - offset) / scale) } else { T::from_level(level) }
    };

    // An animation has the counts of all its frames too.
    job.reserve(across.tiles * down.tiles * (size_of::<Tile>() + 3 * size_of::<Counts>()))?;
    let mut counted = vec![Counts { levels: [0; 256], area: 0 }; across.tiles * down.tiles];
    job.for_each_band_of(1, &mut counted, 1, |number, tile| {
        let (columns, rows) = (across.span(number.start % across.tiles), down.span(number.start / across.tiles));
        let mut counts = [0; 256];
        for y in rows.clone() {
            for pixel in raster.row(y).chunks_exact(layout.channels()).take(columns.end).skip(columns.start) {
                let is_visible = !layout.alpha || pixel[layout.model.channels()] > T::default();
                counts[usize::from(u8::from_f32(level_of(pixel[channel])))] += usize::from(is_visible);
            }
        }
        tile[0] = Counts { levels: counts, area: rows.len() * columns.len() };
        Ok(())
    })?;
    let counted = job.pooled(counted, |all, own| all.iter().zip(&own).map(|(all, own)| all.plus(own)).collect())?;
    let tiles: Vec<_> = counted.iter().map(|counts| Tile::new(counts.levels, counts.area, clip_limit)).collect();

    job.reserve(size.width() * size_of::<([usize; 2], f32)>())?;
    let columns: Vec<_> = (0..size.width()).map(|x| across.around(x)).collect();
    job.for_each_row(raster.samples_mut(), row_len, |y, row| {
        let (rows, lower_share) = down.around(y);
        let [upper, lower] = rows.map(|row| &tiles[row * across.tiles..][..across.tiles]);
        let pixels = row.chunks_exact_mut(layout.channels()).zip(&columns);
        let samples = pixels.map(|(pixel, &column)| (&mut pixel[channel], column));
        let mapped = |level: f32, column| {
            blend([upper, lower], lower_share, column, |Tile { curve, .. }| {
                if T::DEPTH == Depth::U8 { curve[usize::from(level as u8)] } else { interpolate(curve, level) }
            })
        };
        if layout.alpha {
            for (sample, column) in samples {
                let share = blend([upper, lower], lower_share, column, |tile| tile.share);
                if share > 0.0 {
                    *sample = sample_of(mapped(level_of(*sample), column) / share);
                }
            }
        } else {
            samples.for_each(|(sample, column)| *sample = sample_of(mapped(level_of(*sample), column)));
        }
    })
}

/// A value of the four tiles around a pixel, weighted by how near each is.
#[inline(always)]
fn blend(rows: [&[Tile]; 2], lower_share: f32, column: ([usize; 2], f32), value: impl Fn(&Tile) -> f32) -> f32 {
    let ([left, right], right_share) = column;
    let along = |tiles: &[Tile]| mix(value(&tiles[left]), value(&tiles[right]), right_share);
    mix(along(rows[0]), along(rows[1]), lower_share)
}

/// A tile's visible pixels of each level, and the number of all its pixels.
#[derive(Clone)]
struct Counts {
    levels: [usize; 256],
    area: usize,
}

impl Counts {
    fn plus(&self, other: &Self) -> Self {
        Self { levels: std::array::from_fn(|at| self.levels[at] + other.levels[at]), area: self.area + other.area }
    }
}

struct Tile {
    /// Weighted by `share`, so that a mostly transparent tile has little say in its neighbors.
    curve: [f32; 256],
    /// The part of the tile that is visible.
    share: f32,
}

impl Tile {
    const HIDDEN: Self = Self { curve: [0.0; 256], share: 0.0 };

    /// The visible pixels stand for the whole `area`, or the least limit of one pixel would hardly hold a few.
    fn new(counts: [usize; 256], area: usize, clip_limit: f64) -> Self {
        let visible: usize = counts.iter().sum();
        if visible == 0 {
            return Self::HIDDEN;
        }
        let share = visible as f64 / area as f64;
        let curve = limited_curve(counts.map(|count| (count as f64 / share).round() as usize), clip_limit);
        Self { curve: curve.map(|level| level * share as f32), share: share as f32 }
    }
}

#[inline(always)]
fn mix(first: f32, second: f32, share: f32) -> f32 {
    first + (second - first) * share
}

/// The cumulative histogram on the scale 0 to 255, after whatever passes the limit has been spread over all levels.
fn limited_curve(mut counts: [usize; 256], clip_limit: f64) -> [f32; 256] {
    let area: usize = counts.iter().sum();
    let limit = ((clip_limit * area as f64 / 256.0) as usize).max(1);
    let excess: usize = counts.iter().map(|count| count.saturating_sub(limit)).sum();
    let (each, rest) = (excess / 256, excess % 256);
    counts.iter_mut().for_each(|count| *count = limit.min(*count) + each);
    counts.iter_mut().step_by(256 / rest.max(1)).take(rest).for_each(|count| *count += 1);
    let mut seen = 0;
    counts.map(|count| {
        seen += count;
        (255.0 * seen as f64 / area as f64) as f32
    })
}
