//! The reader's shadings as gradients and meshes of triangles.

use std::sync::Arc;

use stet_graphics::color::DeviceColor;
use stet_graphics::device::{
    AxialShadingParams, ColorStop, MeshShadingParams, PatchShadingParams, RadialShadingParams, ShadingColorSpace,
};
use tiny_skia_path::Point;
use tonepress_core::Result;
use tonepress_core::internal::{Colors, Gradient, Mesh, Paint};

use super::colors::{Sighting, intent, levels};
use super::items::{Translator, transform};

const RAMP_LEN: usize = 1024;
/// About the most squares that the patches of one mesh are cut into.
const MOST_SQUARES: usize = 1 << 16;

fn point(x: f64, y: f64) -> Point {
    Point::from_xy(x as f32, y as f32)
}

/// The colors of a mesh that has a function, and their components if the reader kept them.
type Function<'a> = (&'a Option<Arc<Vec<DeviceColor>>>, &'a Option<Arc<Vec<Vec<f64>>>>);

impl Translator<'_> {
    pub(super) fn axial(&mut self, params: &AxialShadingParams) -> Result<Paint> {
        Ok(Paint::Gradient(Gradient {
            ramp: self.ramp(&params.color_stops, &params.color_space, params.rendering_intent)?,
            ends: [point(params.x0, params.y0), point(params.x1, params.y1)],
            radii: None,
            extends: [params.extend_start, params.extend_end],
            transform: transform(&params.ctm),
        }))
    }

    pub(super) fn radial(&mut self, params: &RadialShadingParams) -> Result<Paint> {
        Ok(Paint::Gradient(Gradient {
            ramp: self.ramp(&params.color_stops, &params.color_space, params.rendering_intent)?,
            ends: [point(params.x0, params.y0), point(params.x1, params.y1)],
            radii: Some([params.r0 as f32, params.r1 as f32]),
            extends: [params.extend_start, params.extend_end],
            transform: transform(&params.ctm),
        }))
    }

    pub(super) fn triangles(&mut self, params: &MeshShadingParams) -> Result<Paint> {
        let vertices = || params.triangles.iter().flat_map(|triangle| [&triangle.v0, &triangle.v1, &triangle.v2]);
        let corners: Vec<_> = vertices().map(|vertex| (&vertex.color, Some(&vertex.raw_components[..]))).collect();
        let function = (&params.color_lut, &params.color_lut_components);
        let (colors, positions) =
            self.corner_colors(&corners, function, &params.color_space, params.rendering_intent)?;
        let points = vertices().map(|vertex| point(vertex.x, vertex.y)).collect();
        let triangles = (0..params.triangles.len()).map(|index| [0, 1, 2].map(|corner| 3 * index + corner)).collect();
        Ok(Paint::Mesh(Mesh { colors, points, positions, triangles }))
    }

    pub(super) fn patches(&mut self, params: &PatchShadingParams) -> Result<Paint> {
        let patches = || params.patches.iter().filter(|patch| patch.points.len() >= 12);
        let corners = patches().flat_map(|patch| patch.colors.iter().zip(&patch.raw_colors));
        let corners: Vec<_> = corners.map(|(color, components)| (color, Some(&components[..]))).collect();
        let function = (&params.color_lut, &params.color_lut_components);
        let (colors, positions) =
            self.corner_colors(&corners, function, &params.color_space, params.rendering_intent)?;

        let (cuts, len) = ((MOST_SQUARES / patches().count().max(1)).isqrt().clamp(2, 48), colors.space.components());
        self.job.reserve(patches().count() * (cuts + 1).pow(2) * (len + 64))?;
        let (mut points, mut samples, mut places, mut triangles) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (number, patch) in patches().enumerate() {
            for (column, row) in (0..=cuts).flat_map(|row| (0..=cuts).map(move |column| (column, row))) {
                let (u, v, index) = (column as f64 / cuts as f64, row as f64 / cuts as f64, points.len());
                let weights = [(1.0 - u) * (1.0 - v), (1.0 - u) * v, u * v, u * (1.0 - v)];
                let mixed =
                    |value: &dyn Fn(usize) -> f64| (0..4).map(|at| weights[at] * value(4 * number + at)).sum::<f64>();
                match &positions {
                    Some(positions) => places.push(mixed(&|corner| positions[corner].into()) as f32),
                    None => samples.extend(
                        (0..len).map(|at| (mixed(&|corner| colors.samples[corner * len + at].into()) + 0.5) as u8),
                    ),
                }
                points.push(on_patch(&patch.points, u, v));
                if column > 0 && row > 0 {
                    let above = index - cuts - 1;
                    triangles.extend([[above - 1, above, index - 1], [above, index, index - 1]]);
                }
            }
        }
        transform(&params.ctm).map_points(&mut points);
        let colors = if positions.is_some() { colors } else { Colors { samples: samples.into(), ..colors } };
        Ok(Paint::Mesh(Mesh { colors, points, positions: positions.map(|_| places), triangles }))
    }

    /// One color for each corner; or a ramp, and each corner's position on it.
    fn corner_colors(
        &mut self,
        corners: &[Sighting],
        (ramp, components): Function,
        space: &ShadingColorSpace,
        intent: u8,
    ) -> Result<(Colors, Option<Vec<f32>>)> {
        let Some(ramp) = ramp else { return Ok((self.shading_colors(corners, space, intent)?, None)) };
        // For inks with another alternate than CMYK, the components are that alternate's.
        let components = components.as_ref().filter(|_| !matches!(space, ShadingColorSpace::DeviceRGB));
        let sighting =
            |(index, color)| (color, components.and_then(|all| all.get(index)).map(|own: &Vec<f64>| &own[..]));
        let ramp: Vec<_> = ramp.iter().enumerate().map(sighting).collect();
        let position = |(_, components): &Sighting| components.and_then(<[f64]>::first).map_or(0.0, |&it| it as f32);
        Ok((self.shading_colors(&ramp, space, intent)?, Some(corners.iter().map(position).collect())))
    }

    fn ramp(&mut self, stops: &[ColorStop], space: &ShadingColorSpace, intent: u8) -> Result<Colors> {
        let own = |stop: &'_ ColorStop| {
            if stop.source_components.is_empty() { stop.raw_components.clone() } else { stop.source_components.clone() }
        };
        let components: Vec<_> = stops.iter().map(own).collect();
        let sightings: Vec<_> =
            stops.iter().zip(&components).map(|(stop, own)| (&stop.color, Some(&own[..]))).collect();
        let colors = self.shading_colors(&sightings, space, intent)?;
        let (len, mut samples) = (colors.space.components(), Vec::new());
        for position in (0..RAMP_LEN).map(|step| step as f64 / (RAMP_LEN - 1) as f64).filter(|_| stops.len() > 1) {
            let after = stops.partition_point(|stop| stop.position <= position).clamp(1, stops.len() - 1);
            let (from, to) = (stops[after - 1].position, stops[after].position);
            let share = ((position - from) / (to - from).max(f64::EPSILON)).clamp(0.0, 1.0);
            let sample = |stop: usize, at: usize| f64::from(colors.samples[stop * len + at]);
            samples.extend(
                (0..len).map(|at| (sample(after - 1, at) * (1.0 - share) + sample(after, at) * share + 0.5) as u8),
            );
        }
        samples.resize(RAMP_LEN * len, 0);
        Ok(Colors { samples: samples.into(), ..colors })
    }

    fn shading_colors(&mut self, colors: &[Sighting], space: &ShadingColorSpace, number: u8) -> Result<Colors> {
        let colors = match space {
            ShadingColorSpace::Separation { name, .. } => self.spaces.of(colors, Some(std::slice::from_ref(name)))?,
            ShadingColorSpace::DeviceN { names, .. } => self.spaces.of(colors, Some(names))?,
            ShadingColorSpace::ICCBased { n: 3, profile_hash, profile_data }
                if colors.iter().all(|(_, components)| components.is_some_and(|own| own.len() == 3)) =>
            {
                let samples = colors.iter().filter_map(|(_, components)| *components).flat_map(levels).collect();
                Colors::new(self.spaces.icc(3, profile_hash, profile_data), samples)
            }
            _ => self.spaces.of(colors, None)?,
        };
        Ok(Colors { intent: intent(number), ..colors })
    }
}

/// A point of a Coons patch of 12 control points or a tensor-product patch of 16 (ISO 32000, 8.7.4.5.7 and 8).
fn on_patch(controls: &[(f64, f64)], u: f64, v: f64) -> Point {
    /// The place in the file of each control point, by column and row.
    const GRID: [[usize; 4]; 4] = [[0, 1, 2, 3], [11, 12, 13, 4], [10, 15, 14, 5], [9, 8, 7, 6]];
    let bezier = |t: f64, control: &dyn Fn(usize) -> f64| {
        let s = 1.0 - t;
        s * s * s * control(0) + 3.0 * s * t * (s * control(1) + t * control(2)) + t * t * t * control(3)
    };
    let along = |axis: usize| {
        let at = |column: usize, row: usize| <[f64; 2]>::from(controls[GRID[column][row]])[axis];
        if controls.len() >= 16 {
            return bezier(u, &|column| bezier(v, &|row| at(column, row)));
        }
        let between = |t: f64, side: &dyn Fn(usize) -> f64| (1.0 - t) * side(0) + t * side(3);
        between(v, &|row| bezier(u, &|column| at(column, row)))
            + between(u, &|column| bezier(v, &|row| at(column, row)))
            - between(u, &|column| between(v, &|row| at(column, row)))
    };
    point(along(0), along(1))
}
