//! Contrast-limited adaptive histogram equalization. Counts are clipped and shared out as OpenCV does it.

use std::ops::Range;

use crate::engine::lookup::interpolate;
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

    let mut curves = job.buffer::<[f32; 256]>(across.tiles * down.tiles)?;
    job.for_each_band_of(1, &mut curves, 1, |tile, curve| {
        let (columns, rows) = (across.span(tile.start % across.tiles), down.span(tile.start / across.tiles));
        let mut counts = [0; 256];
        for y in rows {
            for pixel in raster.row(y).chunks_exact(layout.channels()).take(columns.end).skip(columns.start) {
                let is_visible = !layout.alpha || pixel[layout.model.channels()] > T::default();
                counts[usize::from(u8::from_f32(level_of(pixel[channel])))] += usize::from(is_visible);
            }
        }
        curve[0] = limited_curve(counts, clip_limit);
        Ok(())
    })?;

    job.reserve(size.width() * size_of::<([usize; 2], f32)>())?;
    let columns: Vec<_> = (0..size.width()).map(|x| across.around(x)).collect();
    job.for_each_row(raster.samples_mut(), row_len, |y, row| {
        let (rows, lower_share) = down.around(y);
        let [upper, lower] = rows.map(|row| &curves[row * across.tiles..][..across.tiles]);
        for (pixel, &([left, right], right_share)) in row.chunks_exact_mut(layout.channels()).zip(&columns) {
            let level = level_of(pixel[channel]);
            let at = |curve: &[f32; 256]| {
                if T::DEPTH == Depth::U8 { curve[usize::from(level as u8)] } else { interpolate(curve, level) }
            };
            let along = |curves: &[[f32; 256]]| mix(at(&curves[left]), at(&curves[right]), right_share);
            pixel[channel] = sample_of(mix(along(upper), along(lower), lower_share));
        }
    })
}

#[inline(always)]
fn mix(first: f32, second: f32, share: f32) -> f32 {
    first + (second - first) * share
}

/// The cumulative histogram on the scale 0 to 255, after whatever passes the limit has been spread over all levels.
fn limited_curve(mut counts: [usize; 256], clip_limit: f64) -> [f32; 256] {
    let area: usize = counts.iter().sum();
    if area == 0 {
        return std::array::from_fn(|level| level as f32);
    }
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
