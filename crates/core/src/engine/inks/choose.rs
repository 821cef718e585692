//! The inks that suit a picture: a greedy choice among its own colors and the risograph's, improved by exchange.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::model::{MOST_INKS, Model, Pigment, lab_of};
use super::riso;
use super::solve::Solver;
use crate::{Job, Result};

const MOST_COLORS: usize = 48;
const MOST_OWN_CANDIDATES: usize = 24;
/// In squared ΔE, for an ink's a(1 - a): flat artwork is better printed solid.
const SCREEN_PENALTY: f32 = 60.0;

/// From the lightest to the darkest, which is the usual order of printing.
pub(crate) fn best_inks(
    pixels: &[[u8; 3]],
    count: usize,
    paper: [u8; 3],
    has_underbase: bool,
    job: &Job,
) -> Result<Vec<[u8; 3]>> {
    let colors = main_colors(pixels);
    let mut candidates: Vec<_> = colors.iter().take(MOST_OWN_CANDIDATES).map(|&(color, _)| color).collect();
    candidates.extend(riso::inks().map(|(_, color)| color));
    candidates.retain(|&color| color != paper && color != [u8::MAX; 3]);
    let wanted: Vec<_> = colors.iter().map(|&(color, pixels)| (lab_of(color), pixels as f32)).collect();
    let cost = |inks: &[[u8; 3]]| {
        let model = Model::new(paper, inks.iter().map(|&color| Pigment { color, opacity: 0.0 }), has_underbase);
        let solver = Solver { model: &model, weights: [1.3, 1.0, 1.0], limit: 4.0, proximal_weight: 0.0 };
        let start: [f32; MOST_INKS] = std::array::from_fn(|ink| f32::from(ink == 0 && has_underbase));
        let cost_of = |&(lab, pixels): &([f32; 3], f32)| {
            let (amounts, cost) = solver.solve(lab, start);
            pixels * (cost + SCREEN_PENALTY * amounts.iter().map(|amount| amount * (1.0 - amount)).sum::<f32>())
        };
        wanted.iter().map(cost_of).sum::<f32>()
    };
    let mut chosen: Vec<[u8; 3]> = Vec::new();
    // The first round fills the set; in the others, each ink in turn must win its place again.
    for _ in 0..count * if count <= 4 { 4 } else { 2 } {
        if chosen.len() == count {
            chosen.remove(0);
        }
        let mut trials: Vec<(f32, _)> =
            candidates.iter().filter(|color| !chosen.contains(*color)).map(|&color| (0.0, color)).collect();
        job.for_each_band_of(1, &mut trials, 1, |_, trial| {
            trial[0].0 = cost(&[&chosen[..], &[trial[0].1]].concat());
            Ok(())
        })?;
        chosen.extend(trials.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, color)| color));
    }
    chosen.sort_by(|&a, &b| lab_of(b)[0].total_cmp(&lab_of(a)[0]));
    Ok(chosen)
}

/// The fullest cells of a coarse histogram, each as the color that dominates it or else as its mean, with its pixels.
fn main_colors(pixels: &[[u8; 3]]) -> Vec<([u8; 3], usize)> {
    let mut cells = BTreeMap::<_, BTreeMap<_, usize>>::new();
    for &pixel in pixels {
        *cells.entry(pixel.map(|level| level / 43)).or_default().entry(pixel).or_default() += 1;
    }
    let summary = |counts: &BTreeMap<[u8; 3], usize>| {
        let total: usize = counts.values().sum();
        let mean =
            |axis: usize| counts.iter().map(|(color, count)| usize::from(color[axis]) * count).sum::<usize>() / total;
        let dominant = counts.iter().find(|(_, count)| 2 * **count > total);
        (dominant.map_or_else(|| [0, 1, 2].map(|axis| mean(axis) as u8), |(color, _)| *color), total)
    };
    let mut colors: Vec<_> = cells.values().map(summary).collect();
    colors.sort_by_key(|&(_, count)| Reverse(count));
    colors.truncate(MOST_COLORS);
    colors
}
