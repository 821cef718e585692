//! Gradients and meshes.

use std::sync::Arc;

use tiny_skia_path::{PathBuilder, Point, Transform};

use super::outline::Sampling;
use super::scene::{self, Bounds, Builder, Fill, Node};
use super::source::{Picker, Ramp, Slope, Source};
use super::tints::Plane;
use crate::Result;
use crate::drawing::{Blend, Compositing, Gradient, Mesh};

impl Builder<'_> {
    pub(super) fn gradient(
        &mut self,
        gradient: &Gradient,
        compositing: Compositing,
        transform: Transform,
        bounds: Bounds,
    ) -> Result<Option<Node>> {
        let [start, end] = gradient.ends;
        let from_start = transform.pre_concat(gradient.transform).pre_translate(start.x, start.y);
        let Some(place) = Slope::inverse(from_start) else { return Ok(None) };
        let shift = [end.x - start.x, end.y - start.y].map(f64::from);
        let ramp = Ramp { len: gradient.ramp.count(), extends: gradient.extends };
        let picker = match gradient.radii.map(|radii| radii.map(f64::from)) {
            Some([radius, last]) => Picker::Radial { place, shift, radius, growth: last - radius, ramp },
            None => {
                let length_squared = (shift[0] * shift[0] + shift[1] * shift[1]).max(f64::MIN_POSITIVE);
                Picker::Axial(weighted(place, shift.map(|part| part / length_squared), 0.0), ramp)
            }
        };
        let (planes, scope) = self.converter.planes(&gradient.ramp)?;
        self.charge(size_of_val(&planes[..]))?;
        let (painted, compositing) = scope.of(compositing);
        let source = Source::Picked { planes: planes.into(), stencil: None, picker: picker.into() };
        self.fill(Fill { outline: None, region: bounds.region, source, painted }, compositing, bounds)
    }

    pub(super) fn mesh(
        &mut self,
        mesh: &Mesh,
        compositing: Compositing,
        transform: Transform,
        bounds: Bounds,
    ) -> Result<Option<Node>> {
        let (planes, scope) = self.converter.planes(&mesh.colors)?;
        let (planes, (painted, compositing)) = (Arc::<[Plane]>::from(planes), scope.of(compositing));
        let (mut points, mut nodes) = (mesh.points.clone(), Vec::new());
        transform.map_points(&mut points);
        for &corners in &mesh.triangles {
            let [a, b, c] = corners.map(|corner| points[corner]);
            let sides = Transform::from_row(b.x - a.x, b.y - a.y, c.x - a.x, c.y - a.y, a.x, a.y);
            let (Some(place), Some(path)) = (Slope::inverse(sides), triangle([a, b, c])) else { continue };
            let slope = |value: &dyn Fn(usize) -> f64| {
                let [a, b, c] = corners.map(value);
                weighted(place, [b - a, c - a], a)
            };
            let source = match &mesh.positions {
                Some(positions) => {
                    let ramp = Ramp { len: mesh.colors.count(), extends: [true; 2] };
                    let picker = Picker::Axial(slope(&|corner| positions[corner].into()), ramp);
                    Source::Picked { planes: planes.clone(), stencil: None, picker: picker.into() }
                }
                None => Source::Sloped(planes.iter().map(|plane| slope(&|corner| plane.at(corner).into())).collect()),
            };
            // Antialiasing would show the seams.
            let outline = Some(self.outline(&path, false, Sampling::Centers, bounds)?);
            nodes.extend(self.fill(
                Fill { outline, region: bounds.region, source, painted },
                Compositing::OPAQUE,
                bounds,
            )?);
        }
        Ok(scene::group(nodes, compositing.blend != Blend::Normal, false, compositing))
    }
}

/// `base` plus two slopes, each times its weight.
fn weighted([first, second]: [Slope; 2], weights: [f64; 2], base: f64) -> Slope {
    let sum = |first: f64, second: f64| first * weights[0] + second * weights[1];
    let at_origin = base + sum(first.at_origin, second.at_origin);
    Slope { per_x: sum(first.per_x, second.per_x), per_y: sum(first.per_y, second.per_y), at_origin }
}

fn triangle([a, b, c]: [Point; 3]) -> Option<tiny_skia_path::Path> {
    let mut path = PathBuilder::new();
    path.move_to(a.x, a.y);
    path.line_to(b.x, b.y);
    path.line_to(c.x, c.y);
    path.finish()
}
