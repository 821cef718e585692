//! The curves as pixels, each the exact mix of the colors that cover it.
//!
//! Shapes painted one over another let the ground show through along their shared edges. Here each edge instead
//! adds the step in color across it to the pixels that it passes, and a running sum along the row gives the colors.

use std::ops::Range;

use super::curves::{Curves, mix};
use super::graph::Rgba;
use super::mesh::{Edge, Node, Point};
use super::times;
use crate::engine::weighting::{premultiply, unpremultiply};
use crate::{Job, Layout, Raster, Result, Sample};

/// No curve strays this many source rows from its nodes' corners.
const REACH: usize = 2;

pub(super) fn draw(curves: &Curves, scale: usize, has_alpha: bool, job: &Job) -> Result<Raster<u8>> {
    let mesh = &curves.mesh;
    let size = times(mesh.size, scale)?;
    let mut raster = Raster::blank(size, if has_alpha { Layout::RGBA } else { Layout::RGB }, job)?;
    let (row_len, band_rows) = (raster.row_len(), (16 * scale).min(64).min(size.height()));
    let stride = size.width() + 2;
    let workers = rayon::current_num_threads().min(size.height().div_ceil(band_rows));
    job.reserve(workers * band_rows * stride * size_of::<[f32; 4]>())?;

    job.for_each_band_of(band_rows, raster.samples_mut(), row_len, |rows, band| {
        let source_rows =
            (rows.start / scale).saturating_sub(REACH)..=(rows.end / scale + REACH).min(mesh.size.height());
        let mut canvas = Canvas { steps: vec![[0.0; 4]; rows.len() * stride], stride, rows, scale };
        for y in source_rows {
            job.check()?;
            let nodes = y * mesh.nodes_per_row()..(y + 1) * mesh.nodes_per_row();
            let edges = nodes.flat_map(|node| mesh.edges(node as Node));
            edges.filter(|edge| edge.from < edge.to).for_each(|edge| canvas.add_edge(curves, edge));
        }
        for (colors, row) in canvas.steps.chunks_exact_mut(stride).zip(band.chunks_exact_mut(row_len)) {
            let mut sum = [0.0; 4];
            for color in colors.iter_mut() {
                add(&mut sum, *color, 1.0);
                *color = sum;
            }
            if has_alpha {
                unpremultiply(colors.as_flattened(), row, 4);
                continue;
            }
            for (pixel, &[red, green, blue, _]) in row.as_chunks_mut().0.iter_mut().zip(&*colors) {
                *pixel = [u8::from_unit(red), u8::from_unit(green), u8::from_unit(blue)];
            }
        }
        Ok(())
    })?;
    Ok(raster)
}

struct Canvas {
    /// How much each pixel's weighted color differs from that of the pixel before it.
    steps: Vec<[f32; 4]>,
    stride: usize,
    rows: Range<usize>,
    scale: usize,
}

impl Canvas {
    fn add_edge(&mut self, curves: &Curves, edge: Edge) {
        let [left, right] = [edge.left, edge.right].map(weighted);
        // Going down, an edge's left is further along the row.
        let step = std::array::from_fn(|channel| left[channel] - right[channel]);
        let [start, first, middle, second, end] =
            curves.along(edge).map(|point| point.map(|at| at * self.scale as f32));
        let pieces = self.scale.isqrt();
        let mut from = start;
        for [start, control, end] in [[start, first, middle], [middle, second, end]] {
            for piece in 1..=pieces {
                let share = piece as f32 / pieces as f32;
                let to = if piece == pieces {
                    end
                } else {
                    mix(mix(start, control, share), mix(control, end, share), share)
                };
                self.add_line(from, to, step);
                from = to;
            }
        }
    }

    fn add_line(&mut self, from: Point, to: Point, step: [f32; 4]) {
        let (direction, [top, bottom]) = if from[1] < to[1] { (1.0, [from, to]) } else { (-1.0, [to, from]) };
        if top[1] == bottom[1] {
            return;
        }
        let last_column = (self.stride - 2) as f32;
        let x_at = |y: f32| mix(top, bottom, (y - top[1]) / (bottom[1] - top[1]))[0].clamp(0.0, last_column);
        for y in self.rows.start.max(top[1] as usize)..self.rows.end.min(bottom[1] as usize + 1) {
            let (upper, lower) = (top[1].max(y as f32), bottom[1].min(y as f32 + 1.0));
            let (left, right) = (x_at(upper).min(x_at(lower)), x_at(upper).max(x_at(lower)));
            let row = &mut self.steps[(y - self.rows.start) * self.stride..][..self.stride];
            for x in left as usize..=(right as usize).min(self.stride - 2) {
                let (enters, leaves) = (left.max(x as f32), right.min(x as f32 + 1.0));
                let share = if left < right { (leaves - enters) / (right - left) } else { 1.0 };
                let height = direction * (lower - upper) * share;
                let uncovered = (enters + leaves) / 2.0 - x as f32;
                add(&mut row[x], step, height * (1.0 - uncovered));
                add(&mut row[x + 1], step, height * uncovered);
            }
        }
    }
}

fn add(sum: &mut [f32; 4], color: [f32; 4], share: f32) {
    for channel in 0..4 {
        sum[channel] += color[channel] * share;
    }
}

fn weighted(color: Option<Rgba>) -> [f32; 4] {
    let mut weighted = [0.0; 4];
    premultiply(&color.unwrap_or_default(), &mut weighted, 4);
    weighted
}
