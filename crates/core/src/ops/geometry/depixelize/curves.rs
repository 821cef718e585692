//! Quadratic B-splines along the mesh's edges, smoothed (sections 3.3 and 3.4 of the paper).
//!
//! The regions on both sides of an edge use the same curve, so there can be no gap between them.

use super::graph::{difference, is_similar};
use super::mesh::{Edge, Mesh, Node, Point};
use crate::{Job, Result};

/// Up to this distance in YUV, a border is shading rather than a contour.
const SHADING: f32 = 100.0;
/// The cosine of the least turn that is a corner: the reshaped corner of a rectangle turns by 53 degrees.
const CORNER: f32 = 0.65;
const SMOOTHING_ROUNDS: usize = 32;
/// How hard a node is pulled back, by the fourth power of the distance that it has moved.
const STIFFNESS: f32 = 2.0;
/// The share of the slope that a round follows: small enough for the finest ripple not to grow.
const STEP: f32 = 0.08;

/// The neighbors of a node on the spline that passes through it.
type Through = Option<[Node; 2]>;

pub(super) struct Curves {
    pub mesh: Mesh,
    places: Vec<Point>,
    through: Vec<Through>,
}

impl Curves {
    pub fn fit(mesh: Mesh, job: &Job) -> Result<Self> {
        let places = per_node(&mesh, job, |node| mesh.place(node))?;
        let through = per_node(&mesh, job, |node| spline_through(&mesh, node))?;
        let mut curves = Self { mesh, places, through };
        job.scoped(|| curves.smooth(job))?;
        Ok(curves)
    }

    /// An edge as two quadratic Bézier curves: start, control, middle, control, end.
    pub fn along(&self, edge: Edge) -> [Point; 5] {
        let at = |share| mix(self.place(edge.from), self.place(edge.to), share);
        [self.on_curve(edge.from), at(0.25), at(0.5), at(0.75), self.on_curve(edge.to)]
    }

    /// Whether `next` goes on along the same spline as `edge`. The two halves around their node are then one curve.
    pub fn continues(&self, edge: Edge, next: Edge) -> bool {
        let ends = [[edge.from, next.to], [next.to, edge.from]];
        self.through[edge.to as usize].is_some_and(|through| ends.contains(&through))
    }

    /// The node as a control point.
    pub fn place(&self, node: Node) -> Point {
        self.places[node as usize]
    }

    /// Where the spline passes a node, which is also where any other edges of that node end.
    fn on_curve(&self, node: Node) -> Point {
        let place = self.place(node);
        self.through[node as usize].map_or(place, |[a, b]| mix(place, mix(self.place(a), self.place(b), 0.5), 0.25))
    }

    /// Descends on the squared second differences plus the paper's positional energy. Corners stay where they are.
    fn smooth(&mut self, job: &Job) -> Result<()> {
        let mesh = &self.mesh;
        let is_corner =
            |node: Node| self.through[node as usize].is_some_and(|[a, b]| straightness(mesh, a, node, b) < CORNER);
        let is_free = per_node(mesh, job, |node| {
            self.through[node as usize].is_some_and(|[a, b]| ![a, node, b].into_iter().any(is_corner))
        })?;
        let mut bends = job.buffer::<Point>(mesh.node_count())?;
        let through = |node: Node| self.through[node as usize].filter(|_| is_free[node as usize]);
        for _ in 0..SMOOTHING_ROUNDS {
            for_each_node(&mut bends, job, |node, bend| {
                if let Some([a, b]) = through(node) {
                    let place = |node: Node| self.places[node as usize];
                    *bend = minus(minus(place(a), place(node)), minus(place(node), place(b)));
                }
            })?;
            for_each_node(&mut self.places, job, |node, place| {
                let Some([a, b]) = through(node) else { return };
                let shared_bend = |other: Node| match through(other) {
                    Some([first, second]) if first == node || second == node => bends[other as usize],
                    _ => [0.0; 2],
                };
                let (a, b, own) = (shared_bend(a), shared_bend(b), bends[node as usize]);
                let moved = minus(*place, mesh.place(node));
                let pull = STIFFNESS * dot(moved, moved);
                for axis in 0..2 {
                    place[axis] -= STEP * (a[axis] + b[axis] - 2.0 * own[axis] + pull * moved[axis]);
                }
            })?;
        }
        Ok(())
    }
}

/// Joins the two strongest edges of a node, and among equals the straightest pair. The image's border stays straight.
fn spline_through(mesh: &Mesh, node: Node) -> Through {
    let (mut arms, mut count) = ([(0, 0); 4], 0);
    for edge in mesh.edges(node) {
        let (left, right) = edge.left.zip(edge.right)?;
        let is_contour = difference(left, right).iter().map(|part| part * part).sum::<f32>() > SHADING * SHADING;
        arms[count] = (edge.to, u8::from(!is_similar(left, right)) + u8::from(is_contour));
        count += 1;
    }
    let pairs = (0..count).flat_map(|first| (0..first).map(move |second| (arms[first], arms[second])));
    let ranked = pairs.map(|((a, strength_a), (b, strength_b))| {
        (f32::from(2 * (strength_a + strength_b)) + straightness(mesh, a, node, b), [a, b])
    });
    ranked.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, ends)| ends)
}

/// The cosine of the turn at `node`.
fn straightness(mesh: &Mesh, before: Node, node: Node, after: Node) -> f32 {
    let (before, node, after) = (mesh.place(before), mesh.place(node), mesh.place(after));
    let (into, out) = (minus(node, before), minus(after, node));
    dot(into, out) / (dot(into, into) * dot(out, out)).sqrt()
}

fn per_node<T: Clone + Default + Send>(mesh: &Mesh, job: &Job, value: impl Fn(Node) -> T + Sync) -> Result<Vec<T>> {
    job.reserve(mesh.node_count() * size_of::<T>())?;
    let mut values = vec![T::default(); mesh.node_count()];
    for_each_node(&mut values, job, |node, slot| *slot = value(node))?;
    Ok(values)
}

fn for_each_node<T: Send>(values: &mut [T], job: &Job, work: impl Fn(Node, &mut T) + Sync) -> Result<()> {
    job.for_each_band(values, 1, |nodes, values| {
        nodes.zip(values).for_each(|(node, value)| work(node as Node, value));
        Ok(())
    })
}

#[inline]
pub(super) fn mix(a: Point, b: Point, share: f32) -> Point {
    [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share]
}

#[inline]
fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline]
fn dot(a: Point, b: Point) -> f32 {
    a[0] * b[0] + a[1] * b[1]
}
