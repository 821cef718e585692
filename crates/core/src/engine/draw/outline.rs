//! Scan conversion: from a shape to the runs of pixels that it covers.
//!
//! A crisp shape has the pixels whose centers are inside it, which keeps the widths of bars true on average. Where it
//! passes between two centers, dropout control sets the nearer pixel, as in TrueType, so that no hairline breaks. A
//! smooth shape is measured exactly along several lines through each row.

use std::ops::Range;

use tiny_skia_path::{Path, PathSegment, PathStroker, Point, Stroke, Transform};

use super::area::{self, Area, Run};
use crate::drawing::Shape;

/// How far, in pixels, a curve's chords may stray from it.
const TOLERANCE: f32 = 0.05;
const LINES_PER_ROW: usize = 8;
/// In pixels. Thinner strokes would be too faint to see.
const THINNEST_STROKE: f32 = 0.25;
/// Crossings are moved right by this, so that those left of the page stay positive and apart from its first pixel.
const MARGIN: f32 = 2.0;

type Edge = [Point; 2];

pub(super) struct Outline {
    pub area: Area,
    edges: Vec<Edge>,
    is_even_odd: bool,
    sampling: Sampling,
    /// The pixels of parts that pass between the centers of two rows.
    dropouts: Vec<Run>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sampling {
    Smooth,
    Centers,
    CentersWithoutDropouts,
}

/// Buffers that one outline after another uses.
#[derive(Default)]
pub(super) struct Scanner {
    /// For each line, the bits of each crossing's place, and below them whether its edge goes down.
    crossings: Vec<Vec<u32>>,
    /// How much the coverage changes at each pixel of a row.
    steps: Vec<f32>,
}

/// The path whose inside is `shape`, and whether that is by the even-odd rule.
pub(super) fn filled_path(shape: &Shape, transform: Transform) -> Option<(Path, bool)> {
    match shape {
        Shape::NonZero(path) => Some((path.clone().transform(transform)?, false)),
        Shape::EvenOdd(path) => Some((path.clone().transform(transform)?, true)),
        Shape::Stroked(path, pen, own) => {
            let transform = transform.pre_concat(*own);
            let scale = PathStroker::compute_resolution_scale(&transform);
            let width = if pen.width > 0.0 { pen.width.max(THINNEST_STROKE / scale) } else { 1.0 / scale };
            let dashed = pen.dash.as_ref().and_then(|dash| path.dash(dash, scale));
            let pen = Stroke { width, dash: None, ..**pen };
            Some((dashed.as_ref().unwrap_or(path).stroke(&pen, scale)?.transform(transform)?, false))
        }
    }
}

impl Outline {
    /// Only what lies `within` an area is kept.
    pub fn new(path: &Path, is_even_odd: bool, sampling: Sampling, within: Area, scanner: &mut Scanner) -> Self {
        let area = Area::around(path.bounds()).within(within);
        let edges = if area.is_empty() { Vec::new() } else { flattened(path) };
        let mut dropouts = Vec::new();
        if sampling == Sampling::CentersWithoutDropouts && !area.is_empty() {
            let turned = edges.iter().map(|edge| edge.map(|point| Point::from_xy(point.y, point.x)));
            scanner.cross(turned, area.columns(), 1, area.bottom);
            for (x, crossings) in area.columns().zip(&mut scanner.crossings) {
                for_each_inside(crossings, is_even_odd, |from, to| {
                    let middle = ((from + to) / 2.0).floor();
                    if centers(from, to).is_empty() && middle >= 0.0 && area.rows().contains(&(middle as usize)) {
                        dropouts.push(Run::solid(middle as usize, x..x + 1));
                    }
                });
            }
            area::merge(&mut dropouts);
            dropouts.shrink_to_fit();
        }
        Self { area, edges, is_even_odd, sampling, dropouts }
    }

    pub fn byte_len(&self) -> usize {
        self.edges.capacity() * size_of::<Edge>() + size_of_val(&self.dropouts[..])
    }

    /// The runs in a part of the outline's own area.
    pub fn runs(&self, area: Area, scanner: &mut Scanner) -> Vec<Run> {
        if self.sampling == Sampling::Smooth { self.smooth_runs(area, scanner) } else { self.crisp_runs(area, scanner) }
    }

    fn crisp_runs(&self, area: Area, scanner: &mut Scanner) -> Vec<Run> {
        let mut runs = Vec::new();
        let mut add = |y, columns: Range<usize>| {
            let columns = columns.start.max(area.left)..columns.end.min(area.right);
            runs.extend((!columns.is_empty()).then(|| Run::solid(y, columns)));
        };
        scanner.cross(self.edges.iter().copied(), area.rows(), 1, area.right);
        for (y, crossings) in area.rows().zip(&mut scanner.crossings) {
            for_each_inside(crossings, self.is_even_odd, |from, to| match centers(from, to) {
                none if none.is_empty() && self.sampling == Sampling::CentersWithoutDropouts => {
                    let middle = ((from + to) / 2.0).floor();
                    add(y, middle as usize..(middle + 1.0) as usize);
                }
                columns => add(y, columns),
            });
        }
        let dropouts = &self.dropouts[self.dropouts.partition_point(|run| run.y < area.top)..];
        dropouts.iter().take_while(|run| run.y < area.bottom).for_each(|run| add(run.y, run.left..run.right));
        area::merge(&mut runs);
        runs
    }

    fn smooth_runs(&self, area: Area, scanner: &mut Scanner) -> Vec<Run> {
        let (mut runs, lines) = (Vec::new(), area.top * LINES_PER_ROW..area.bottom * LINES_PER_ROW);
        scanner.cross(self.edges.iter().copied(), lines, LINES_PER_ROW, area.right);
        let Scanner { crossings, steps } = scanner;
        steps.resize(steps.len().max(area.right + 2), 0.0);
        for (y, lines) in area.rows().zip(crossings.chunks_mut(LINES_PER_ROW)) {
            let (mut first, mut last) = (usize::MAX, 0);
            let mut step = |place: f32, change: f32| {
                // In 256ths of a pixel every sum is exact, so coverage returns to zero.
                let place = (f64::from(place.clamp(area.left as f32, area.right as f32)) * 256.0 + 0.5) as usize;
                let (x, past) = (place / 256, (place % 256) as f32 / 256.0);
                steps[x] += change * (1.0 - past);
                steps[x + 1] += change * past;
                (first, last) = (first.min(x), last.max(x + 1));
            };
            for crossings in lines {
                for_each_inside(crossings, self.is_even_odd, |from, to| {
                    step(from, 1.0);
                    step(to, -1.0);
                });
            }
            let (mut left, mut covered) = (first, 0.0);
            for (x, step) in steps[..=last].iter_mut().enumerate().skip(first) {
                if *step != 0.0 {
                    let coverage = (covered * (255.0 / LINES_PER_ROW as f32) + 0.5) as u8;
                    runs.extend((coverage > 0).then_some(Run { y, left, right: x, coverage }));
                    (left, covered) = (x, covered + std::mem::take(step));
                }
            }
        }
        runs
    }
}

impl Scanner {
    /// Finds where `edges` cross the middle of each of `lines`. Nothing past `end` along them is told apart.
    fn cross(&mut self, edges: impl Iterator<Item = Edge>, lines: Range<usize>, per_pixel: usize, end: usize) {
        self.crossings.resize_with(self.crossings.len().max(lines.len()), Vec::new);
        self.crossings[..lines.len()].iter_mut().for_each(Vec::clear);
        let (scale, last) = (per_pixel as f64, end as f32 + 2.0 * MARGIN);
        for [from, to] in edges {
            let (start, stop) = (f64::from(from.y) * scale, f64::from(to.y) * scale);
            if start.max(stop) < lines.start as f64 || start.min(stop) > lines.end as f64 {
                continue;
            }
            let [first, past] = [start.min(stop), start.max(stop)].map(|y| (y - 0.5).ceil() as usize);
            let slope = f64::from(to.x - from.x) / (stop - start);
            for line in first.max(lines.start)..past.min(lines.end) {
                let x = (f64::from(from.x) + (line as f64 + 0.5 - start) * slope) as f32;
                let place = (x + MARGIN).max(0.0).min(last).abs();
                self.crossings[line - lines.start].push(place.to_bits() << 1 | u32::from(stop > start));
            }
        }
    }
}

/// Gives `each` the two ends of every stretch of a line that is inside.
fn for_each_inside(crossings: &mut [u32], is_even_odd: bool, mut each: impl FnMut(f32, f32)) {
    crossings.sort_unstable();
    let (mut winding, mut from) = (0i32, 0.0);
    let is_inside = |winding: i32| if is_even_odd { winding % 2 != 0 } else { winding != 0 };
    for &mut crossing in crossings {
        let (place, was_inside) = (f32::from_bits(crossing >> 1) - MARGIN, is_inside(winding));
        winding += if crossing & 1 == 1 { 1 } else { -1 };
        match (was_inside, is_inside(winding)) {
            (false, true) => from = place,
            (true, false) => each(from, place),
            _ => {}
        }
    }
}

/// The pixels whose centers lie between two places.
fn centers(from: f32, to: f32) -> Range<usize> {
    (from - 0.5).ceil() as usize..(to - 0.5).ceil() as usize
}

/// The path as closed polygons.
fn flattened(path: &Path) -> Vec<Edge> {
    let (mut edges, mut start, mut at) = (Vec::new(), Point::zero(), Point::zero());
    let mut line = |at: &mut Point, to: Point| {
        edges.extend((*at != to).then_some([*at, to]));
        *at = to;
    };
    for segment in path.segments() {
        let controls = match segment {
            PathSegment::MoveTo(to) => {
                line(&mut at, start);
                (start, at) = (to, to);
                continue;
            }
            PathSegment::Close => &[at, start][..],
            PathSegment::LineTo(to) => &[at, to],
            PathSegment::QuadTo(control, to) => &[at, control, to],
            PathSegment::CubicTo(first, second, to) => &[at, first, second, to],
        };
        // Wang's formula for the number of chords.
        let bend = |[a, b, c]: &[Point; 3]| (*a - *b - *b + *c).length();
        let chords = (0.75 * controls.array_windows().map(bend).fold(0.0, f32::max) / TOLERANCE).sqrt();
        let chords = (chords.ceil() as usize).min(1024);
        (1..chords).for_each(|chord| line(&mut at, bezier(controls, chord as f32 / chords as f32)));
        line(&mut at, controls[controls.len() - 1]);
    }
    line(&mut at, start);
    edges.shrink_to_fit();
    edges
}

/// De Casteljau's algorithm, for up to four control points.
fn bezier(controls: &[Point], share: f32) -> Point {
    let mut points = [Point::zero(); 4];
    points[..controls.len()].copy_from_slice(controls);
    for len in (1..controls.len()).rev() {
        for index in 0..len {
            let (from, to) = (points[index], points[index + 1]);
            points[index] = Point::from_xy(from.x + (to.x - from.x) * share, from.y + (to.y - from.y) * share);
        }
    }
    points[0]
}
