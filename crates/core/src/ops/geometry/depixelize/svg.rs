//! The curves as SVG: one filled path per color.
//!
//! Viewers antialias each path on its own, which lets the ground show through along shared edges. So, as in print,
//! those edges are trapped: each has a thin stroke of one of its colors beneath the fills.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::curves::Curves;
use super::graph::Rgba;
use super::mesh::{Edge, Node, Point};
use crate::{Color, Job, Result};

/// What an edge adds to the paths at most, counting their copy in the document.
const BYTES_PER_EDGE: usize = 256;

#[derive(Default)]
struct Paths {
    fill: String,
    trap: String,
}

pub(super) fn write(curves: &Curves, scale: usize, job: &Job) -> Result<String> {
    let paths = paths_by_color(curves, job)?;
    let (width, height) = (curves.mesh.size.width(), curves.mesh.size.height());
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="{}" viewBox="0 0 {width} {height}">"#,
        width * scale,
        height * scale,
    );
    let opaque = |&[red, green, blue, _]: &Rgba| Color::opaque([red, green, blue]);
    // Two pixels as shown, but less than the thinnest shape.
    let trap_width = (2.0 / scale as f32).min(0.4);
    svg += &format!("\n<g fill=\"none\" stroke-width=\"{trap_width}\">\n");
    for (color, Paths { trap, .. }) in paths.iter().filter(|(_, paths)| !paths.trap.is_empty()) {
        svg += &format!("<path stroke=\"{}\" d=\"{trap}\"/>\n", opaque(color));
    }
    svg += "</g>\n";
    for (color, Paths { fill, .. }) in &paths {
        let opacity = match color[3] {
            u8::MAX => String::new(),
            alpha => format!(" fill-opacity=\"{:.3}\"", f32::from(alpha) / 255.0),
        };
        svg += &format!("<path fill=\"{}\"{opacity} d=\"{fill}\"/>\n", opaque(color));
    }
    Ok(svg + "</svg>\n")
}

fn paths_by_color(curves: &Curves, job: &Job) -> Result<BTreeMap<Rgba, Paths>> {
    let mesh = &curves.mesh;
    let mut paths = BTreeMap::<_, Paths>::new();
    let mut traced = job.buffer::<u8>(mesh.node_count())?;
    // Gives an edge only once.
    let mut take = |edge: &Edge| {
        let slots = &mut traced[edge.from as usize];
        std::mem::replace(slots, *slots | 1 << edge.slot) != *slots
    };
    for first in (0..mesh.node_count()).flat_map(|node| mesh.edges(node as Node)) {
        let Some(color) = first.right.filter(|color| color[3] > 0 && take(&first)) else {
            continue;
        };
        let onward = |edge: &Edge| {
            let is_closed = edge.to == first.from;
            mesh.edges(edge.to).find(|next| !is_closed && next.right == first.right && take(next))
        };
        let outline: Vec<_> = std::iter::successors(Some(first), onward).collect();
        job.check()?;
        job.reserve(outline.len() * BYTES_PER_EDGE)?;

        let Paths { fill, trap } = paths.entry(color).or_default();
        write_run(fill, curves, &outline);
        fill.push('Z');
        let is_trapped =
            |edge: &Edge| edge.left.is_some_and(|other| other > color && other[3].min(color[3]) == u8::MAX);
        for run in outline.split(|edge| !is_trapped(edge)).filter(|run| !run.is_empty()) {
            write_run(trap, curves, run);
        }
    }
    Ok(paths)
}

/// Writes edges that follow one another.
fn write_run(path: &mut String, curves: &Curves, edges: &[Edge]) {
    let mut command = |letter: char, points: &[Point]| {
        for (index, number) in points.as_flattened().iter().enumerate() {
            let separator = if index == 0 { letter } else { ' ' };
            write!(path, "{separator}{}", (number * 100.0).round() / 100.0).expect("a string takes any text");
        }
    };
    command('M', &curves.along(edges[0])[..1]);
    for spline in edges.chunk_by(|&edge, &next| curves.continues(edge, next)) {
        command('Q', &curves.along(spline[0])[1..3]);
        for &edge in &spline[1..] {
            command('Q', &[curves.place(edge.from), curves.along(edge)[2]]);
        }
        command('Q', &curves.along(spline[spline.len() - 1])[3..]);
    }
}
