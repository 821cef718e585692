//! A page's ink cut into tiers, and each tier into its columns of text: two levels of the XY cut.
//!
//! The lines of neighboring columns need not be level with each other, and a slightly wrong angle could make them so.

use super::projection::Dot;

/// Several, so that a picture or a headline across a gutter hides it in only one or two.
const TIERS: usize = 5;

/// Reorders `dots`, which lie within `radius` of the center in lines at about `angle`, and gives the blocks.
pub(super) fn split(dots: &mut [Dot], radius: f32, angle: f64, stroke_width: usize) -> Vec<&[Dot]> {
    let ((sin, cos), bins) = ((angle as f32).to_radians().sin_cos(), 2 * radius as usize + 2);
    let down = |dot: &Dot| (radius + dot.x * sin + dot.y * cos) as usize;
    let along = |dot: &Dot| (radius + dot.x * cos - dot.y * sin) as usize;
    let tiers = cut(dots, bins, down, |counts| {
        let height = (counts.len() / TIERS).max(40 * stroke_width);
        let emptiest_near = |row: usize| (row - height / 4..row + height / 4).min_by_key(|&row| counts[row]);
        (height..counts.len().saturating_sub(height / 2)).step_by(height).filter_map(emptiest_near).collect()
    });
    let gutters = |counts: &[usize]| {
        // Anything narrower would say too little of the angle, or be a space between words.
        let (column, gutter) = ((bins / 9).max(60 * stroke_width), (bins / 130).max(3 * stroke_width));
        let sparse = counts.iter().sum::<usize>() / counts.len() / 4;
        let mut gutters = Vec::new();
        for bin in 0..counts.len().saturating_sub(column + gutter) {
            let is_clear = || counts[bin..][..gutter].iter().all(|&count| count <= sparse);
            if bin > gutters.last().unwrap_or(&0) + column && is_clear() {
                gutters.push(bin + gutter / 2);
            }
        }
        gutters
    };
    tiers.into_iter().flat_map(|tier| cut(tier, bins, along, gutters)).map(|block| &*block).collect()
}

/// Sorts the dots by their bins, and parts them where `choose` says, given the counts from the first bin used.
fn cut(
    mut dots: &mut [Dot],
    bins: usize,
    bin_of: impl Fn(&Dot) -> usize,
    choose: impl Fn(&[usize]) -> Vec<usize>,
) -> Vec<&mut [Dot]> {
    dots.sort_unstable_by_key(&bin_of);
    let [first, last] = [dots.first(), dots.last()].map(|dot| dot.map_or(0, &bin_of));
    let (mut counts, mut parts) = (vec![0; bins], Vec::new());
    dots.iter().for_each(|dot| counts[bin_of(dot)] += 1);
    for place in choose(&counts[first..=last]) {
        let (part, rest) = dots.split_at_mut(dots.partition_point(|dot| bin_of(dot) < first + place));
        parts.push(part);
        dots = rest;
    }
    parts.push(dots);
    parts
}
