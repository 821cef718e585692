//! Writing: what lies on the dark side of the edges of ink.
//!
//! Each pixel is compared with the darkness at the edges near it (Su, Lu and Tan, 2013). So pale and heavy strokes both
//! keep their width, and a blurred mark stays out even where it touches a stroke.

use super::chains;
use super::edges::Edges;
use crate::Result;
use crate::engine::paper::{Plane, Survey};
use crate::engine::regions::Member;

/// Edges that rise over more pixels than this are smoothed, since a single pixel says too little of them.
const MOST_BLUR: f32 = 4.2;
/// A stroke ends at this share of the darkness at its edges. A little less than all keeps hairlines whole.
const EDGE_SHARE: f32 = 0.86;
/// The softened page must reach this share too, which a grain of noise beside a stroke doesn't.
const SOFT_EDGE_SHARE: f32 = 0.6;
/// The inside of a stroke is at least this much darker than blank paper.
const LEAST_INSIDE: f32 = 30.0;

const PAPER: u8 = 0;
const INK: u8 = 1;
/// Dark, but with no edge near: the inside of a wide stroke, or a stain.
const UNDECIDED: u8 = 2;

/// A connected mark, or a part of one.
#[derive(Clone, Default)]
struct Mark {
    rim: f32,
    /// How much of the rim is beside what was looked for.
    bounded_rim: f32,
}

impl Mark {
    fn is_bounded(&self) -> bool {
        self.bounded_rim > 0.67 * self.rim
    }

    #[inline(always)]
    fn add(&mut self, Member { x, y, is_rim }: Member, beside: &Plane, wanted: impl Fn(u8) -> bool) {
        if is_rim {
            self.rim += 1.0;
            self.bounded_rim += f32::from(beside.any_around(x, y, wanted));
        }
    }
}

pub(super) fn draw<'a>(mut darkness: Plane<'a>, paper: &Plane<'a>, survey: Survey, bytes: &mut [u8]) -> Result<()> {
    let mut edges = Edges::find(darkness.softened()?, paper, survey)?;
    let blur = edges.blur();
    if blur > MOST_BLUR {
        darkness = darkness.smoothed(((0.6 * blur) as usize).min(15))?;
        edges = Edges::find(darkness.softened()?, paper, survey)?;
    }
    let weights = chains::of_ink(&edges, paper)?;
    let reach = ((0.45 * survey.stroke_width() as f32).min(2.0 * blur) as usize).clamp(2, 24);
    let mut verdicts = verdicts(&darkness, &edges.darkness, &weights, reach)?;

    let insides = verdicts.regions(|verdict| verdict == UNDECIDED)?;
    let totals =
        insides.measure(|inside: &mut Mark, member| inside.add(member, &verdicts, |verdict| verdict == INK))?;
    for (y, columns) in insides.runs(|inside| totals[inside].is_bounded()) {
        verdicts.row_mut(y)[columns].fill(INK);
    }

    // The fringe of a stain or a shadow has an edge on one side at most.
    let marks = verdicts.regions(|verdict| verdict == INK)?;
    let totals = marks.measure(|mark: &mut Mark, member| mark.add(member, &weights, |weight| weight > 0))?;
    marks.draw(bytes, |mark| totals[mark].is_bounded());
    Ok(())
}

/// Compares each pixel with the mean darkness at the edges within `reach`, weighted by their slope and nearness.
fn verdicts<'a>(crisp: &Plane<'a>, soft: &Plane, weights: &Plane, reach: usize) -> Result<Plane<'a>> {
    let (width, height) = (crisp.size().width(), crisp.size().height());
    let blank = soft.sampled(4)?.quantile(0.4)?;
    let tent: Vec<_> = (0..=2 * reach).map(|tap| (reach + 1 - tap.abs_diff(reach)) as f32).collect();
    let tent = &tent;
    Plane::from_rows(
        crisp.size(),
        crisp.job,
        #[inline(always)]
        move |y, verdicts| {
            let (mut column_weights, mut column_sums) = (vec![0.0f32; width], vec![0.0f32; width]);
            for near in y.saturating_sub(reach)..(y + reach + 1).min(height) {
                let (nearness, edges) = (tent[near + reach - y], weights.row(near).iter().zip(soft.row(near)));
                for ((total, sum), (&weight, &dark)) in column_weights.iter_mut().zip(&mut column_sums).zip(edges) {
                    let weight = nearness * f32::from(weight);
                    (*total, *sum) = (*total + weight, *sum + weight * (f32::from(dark) - blank));
                }
            }
            let mut around = vec![[0.0f32; 2]; width + 2 * reach];
            for (x, (weight, sum)) in
                column_weights.iter().zip(&column_sums).enumerate().filter(|(_, (weight, _))| **weight > 0.0)
            {
                for (near, nearness) in around[x..].iter_mut().zip(tent) {
                    *near = [near[0] + nearness * weight, near[1] + nearness * sum];
                }
            }
            let tones = crisp.row(y).iter().zip(soft.row(y));
            for ((verdict, &[weight, sum]), (&crisp, &soft)) in verdicts.iter_mut().zip(&around[reach..]).zip(tones) {
                let (crisp, soft) = (f32::from(crisp) - blank, f32::from(soft) - blank);
                let is_ink =
                    ((crisp + soft) / 2.0 * weight > EDGE_SHARE * sum) & (soft * weight > SOFT_EDGE_SHARE * sum);
                *verdict = if is_ink {
                    INK
                } else if (weight == 0.0) & (soft > LEAST_INSIDE) {
                    UNDECIDED
                } else {
                    PAPER
                };
            }
        },
    )
}
