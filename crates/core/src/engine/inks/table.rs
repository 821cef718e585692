//! From sRGB to amounts of ink, by tetrahedral interpolation in a table that is solved from coarse to fine.
//!
//! The paper's color and each ink's are nodes of the table, so that they come out exactly.

use std::sync::Arc;

use super::model::{Amounts, MOST_INKS, Model, lab_of};
use super::solve::Solver;
use crate::job::Cache;
use crate::{Job, Result, Sample};

/// The amounts that one word holds.
const LANES: usize = 8;
/// In levels, between the nodes that are solved.
const FINEST_STEP: usize = 8;
/// The most that an amount changes from one level to the next.
const STEEPEST: f32 = 0.02;
const EVEN_BYTES: u64 = 0x00ff_00ff_00ff_00ff;

/// What a separation aims at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Goal {
    /// Colors as they are, instead of fitted to the range that can be printed.
    pub is_absolute: bool,
    /// The most solids that the inks may add up to, besides an underbase.
    pub limit: f32,
}

pub(crate) struct Table {
    inks: usize,
    /// For each axis and level, the offset of the node below it, and its way to the next in 256ths.
    places: [[(u32, u32); 256]; 3],
    strides: [u32; 3],
    /// For each eight inks, a byte of each at every node.
    nodes: Vec<Vec<u64>>,
}

/// Amounts at the crossings of three lists of levels.
struct Lattice {
    levels: [Vec<u8>; 3],
    nodes: Vec<Amounts>,
}

impl Lattice {
    fn color(levels: &[Vec<u8>; 3], index: usize) -> [u8; 3] {
        let [reds, greens, blues] = levels;
        [
            reds[index / blues.len() / greens.len()],
            greens[index / blues.len() % greens.len()],
            blues[index % blues.len()],
        ]
    }

    fn of(levels: [Vec<u8>; 3], job: &Job, amounts: &(dyn Fn([u8; 3]) -> Amounts + Sync)) -> Result<Self> {
        let mut nodes = job.buffer(levels.iter().map(Vec::len).product())?;
        job.for_each_band_of(64, &mut nodes, 1, |indices, nodes| {
            nodes.iter_mut().zip(indices).for_each(|(node, index)| *node = amounts(Self::color(&levels, index)));
            Ok(())
        })?;
        Ok(Self { levels, nodes })
    }

    /// Spreads out each step of an ink that is higher than `most`, as where one mix gives way to another.
    ///
    /// The result is the mean of the tightest envelopes above and below that have no such step (McShane, 1934).
    fn limit_slope(&mut self, ink: usize, most: f32) {
        let (side, len) = (self.levels[0].len(), self.nodes.len());
        let [below, above] = [1.0, -1.0].map(|sign| {
            let mut envelope: Vec<_> = self.nodes.iter().map(|node| sign * node[ink]).collect();
            for stride in [1, side, side * side] {
                let pairs = (0..len).filter(|index| index / stride % side > 0).map(|index| (index - stride, index));
                for (from, to) in pairs.clone().chain(pairs.rev().map(|(from, to)| (to, from))) {
                    envelope[to] = envelope[to].min(envelope[from] + most);
                }
            }
            envelope
        });
        self.nodes
            .iter_mut()
            .zip(below.iter().zip(above))
            .for_each(|(node, (below, above))| node[ink] = (below - above) / 2.0);
    }

    /// Trilinear.
    fn at(&self, color: [u8; 3]) -> Amounts {
        let (places, mut sum) = ([0, 1, 2].map(|axis| locate(&self.levels[axis], color[axis])), [0.0; MOST_INKS]);
        for corner in 0..8 {
            let (mut index, mut weight) = (0, 1.0);
            for (axis, (below, share)) in places.into_iter().enumerate() {
                let is_above = corner >> axis & 1;
                index = index * self.levels[axis].len() + below + is_above;
                weight *= if is_above == 1 { share } else { 1.0 - share };
            }
            sum.iter_mut().zip(&self.nodes[index]).for_each(|(sum, amount)| *sum += weight * amount);
        }
        sum.map(|amount| amount.min(1.0))
    }
}

/// The level below `level`, and how far it is to the next.
fn locate(levels: &[u8], level: u8) -> (usize, f32) {
    let below = levels.partition_point(|&own| own <= level).min(levels.len() - 1) - 1;
    (below, f32::from(level - levels[below]) / f32::from(levels[below + 1] - levels[below]))
}

fn even_levels(step: usize) -> Vec<u8> {
    (0..255).step_by(step).chain([255]).collect()
}

/// The colors that must come out exactly, with their amounts.
fn anchors(model: &Model) -> Vec<([u8; 3], Amounts)> {
    let mut anchors = vec![(model.paper, [0.0; MOST_INKS])];
    for (index, ink) in model.inks.iter().enumerate() {
        let amounts = std::array::from_fn(|own| f32::from(own == index || own == 0 && model.has_underbase));
        if anchors.iter().all(|(color, _)| *color != ink.color) {
            anchors.push((ink.color, amounts));
        }
    }
    anchors
}

fn distance(first: [u8; 3], second: [u8; 3]) -> f32 {
    (0..3).map(|axis| f32::from(first[axis].abs_diff(second[axis])).powi(2)).sum::<f32>().sqrt()
}

/// Takes black and white to the darkest and the lightest that can be printed, and all else along with them.
fn fitting(solver: Solver) -> impl Fn([f32; 3]) -> [f32; 3] + Sync {
    let nearest = |wanted| solver.model.lab(&solver.solve_afresh(wanted).0);
    let (black, white) = (nearest([0.0; 3]), nearest([100.0, 0.0, 0.0]));
    let chroma_scale = ((white[0] - black[0]) / 100.0).max(0.0).sqrt();
    move |[lightness, a, b]| {
        let gray = [0, 1, 2].map(|axis| black[axis] + (white[axis] - black[axis]) * lightness / 100.0);
        [gray[0], gray[1] + a * chroma_scale, gray[2] + b * chroma_scale]
    }
}

fn solved(model: &Model, goal: Goal, anchors: &[([u8; 3], Amounts)], job: &Job) -> Result<Lattice> {
    // Detail is in the lightness, so a color out of reach keeps that and gives up its chroma.
    let weights = if goal.is_absolute { [1.0; 3] } else { [1.5, 0.35, 0.35] };
    let solver = Solver { model, weights, limit: goal.limit, proximal_weight: 0.0 };
    let fit = fitting(solver);
    let wanted = |color| if goal.is_absolute { lab_of(color) } else { fit(lab_of(color)) };
    let mut lattice = Lattice::of([32; 3].map(even_levels), job, &|color| solver.solve_afresh(wanted(color)).0)?;
    // Starting from the mean of its neighbors, and held near that, a node can't leap to another mix.
    let solver = Solver { proximal_weight: if goal.is_absolute { 30.0 } else { 120.0 }, ..solver };
    for levels in [16, FINEST_STEP].map(|step| [step; 3].map(even_levels)) {
        lattice = Lattice::of(levels, job, &|color| solver.solve(wanted(color), lattice.at(color)).0)?;
    }
    for (index, ink) in model.inks.iter().enumerate() {
        // An ink that is near the paper's color has to rise faster.
        let range = (0..3).map(|axis| ink.color[axis].abs_diff(model.paper[axis])).fold(1, u8::max);
        lattice.limit_slope(index, STEEPEST.max(2.0 / f32::from(range)) * FINEST_STEP as f32);
    }
    let levels = [0, 1, 2].map(|axis| {
        let mut levels = even_levels(FINEST_STEP);
        levels.extend(anchors.iter().map(|(color, _)| color[axis]));
        levels.sort_unstable();
        levels.dedup();
        levels
    });
    Lattice::of(levels, job, &|color| lattice.at(color))
}

/// Bends the lattice through each anchor, over a distance that keeps gradients gentle and other anchors untouched.
fn pin(lattice: &mut Lattice, anchors: &[([u8; 3], Amounts)]) {
    for &(anchor, wanted) in anchors {
        let found = lattice.at(anchor);
        let miss: Amounts = std::array::from_fn(|ink| wanted[ink] - found[ink]);
        let reach = 16.0 + 144.0 * miss.iter().fold(0.0, |most: f32, miss| most.max(miss.abs()));
        let others = anchors.iter().map(|&(other, _)| distance(anchor, other)).filter(|&apart| apart > 0.0);
        let reach = others.fold(reach, f32::min);
        for (index, node) in lattice.nodes.iter_mut().enumerate() {
            let nearness = 1.0 - distance(anchor, Lattice::color(&lattice.levels, index)) / reach;
            if nearness > 0.0 {
                let weight = nearness * nearness * (3.0 - 2.0 * nearness);
                node.iter_mut()
                    .zip(miss)
                    .for_each(|(amount, miss)| *amount = (*amount + weight * miss).clamp(0.0, 1.0));
            }
        }
    }
}

impl Table {
    pub fn new(model: &Model, goal: Goal, job: &Job) -> Result<Arc<Self>> {
        // A print shop uses the same few inks all day.
        static RECENT: Cache<(Model, Goal), Table> = Cache::new(8 << 20);
        let bytes = |table: &Table| table.nodes.iter().map(|words| size_of_val(&words[..])).sum();
        let table = RECENT.get_or_make((model.clone(), goal), || {
            let table = job.scoped(|| Self::solve(model, goal, job))?;
            let len = bytes(&table);
            Ok((table, len))
        })?;
        job.reserve(bytes(&table)).map(|()| table)
    }

    fn solve(model: &Model, goal: Goal, job: &Job) -> Result<Self> {
        let (anchors, inks) = (anchors(model), model.inks.len());
        let mut lattice = solved(model, goal, &anchors, job)?;
        pin(&mut lattice, &anchors);
        // Rounding, here and in the interpolation, may add a level of each ink. A single solid needs no such room.
        let most = (goal.limit - inks as f32 / 255.0).max(1.0);
        for node in &mut lattice.nodes {
            let limited = &mut node[usize::from(model.has_underbase)..];
            let scale = (most / limited.iter().sum::<f32>()).min(1.0);
            limited.iter_mut().for_each(|amount| *amount *= scale);
        }
        let Lattice { levels, nodes } = lattice;
        let strides = [levels[1].len() * levels[2].len(), levels[2].len(), 1].map(|stride| stride as u32);
        let place = |axis: usize, level: usize| {
            let (below, share) = locate(&levels[axis], level as u8);
            (below as u32 * strides[axis], (share * 256.0).round() as u32)
        };
        let word = |node: &Amounts, first: usize| {
            u64::from_le_bytes(std::array::from_fn(|lane| {
                node.get(first + lane).map_or(0, |&amount| u8::from_unit(amount))
            }))
        };
        let nodes =
            (0..inks).step_by(LANES).map(|first| nodes.iter().map(|node| word(node, first)).collect()).collect();
        Ok(Self { inks, places: [0, 1, 2].map(|axis| std::array::from_fn(|level| place(axis, level))), strides, nodes })
    }

    /// Fills `planes` with a row of each ink in turn, in which 255 is none.
    pub fn separate(&self, pixels: &[[u8; 3]], planes: &mut [u8], job: &Job) {
        const BLOCK: usize = 256;
        let (width, mut words) = (pixels.len(), [0; BLOCK]);
        for (first, nodes) in (0..).step_by(LANES).zip(&self.nodes) {
            for (left, block) in (0..).step_by(BLOCK).zip(pixels.chunks(BLOCK)) {
                words.iter_mut().zip(block).for_each(|(word, &pixel)| *word = self.interpolate(nodes, pixel));
                for ink in first..self.inks.min(first + LANES) {
                    let (plane, shift) = (&mut planes[ink * width + left..][..block.len()], 8 * (ink - first));
                    job.vectorized(
                        #[inline(always)]
                        || plane.iter_mut().zip(&words).for_each(|(sample, word)| *sample = !(word >> shift) as u8),
                    );
                }
            }
        }
    }

    /// Eight amounts at once, in the 16-bit lanes of two words.
    #[inline(always)]
    fn interpolate(&self, nodes: &[u64], pixel: [u8; 3]) -> u64 {
        let [red, green, blue] = [0, 1, 2].map(|axis| self.places[axis][usize::from(pixel[axis])]);
        // With its share in the high bits, sorting an axis takes its stride along.
        let [a, b, c] = [red.1 << 16 | self.strides[0], green.1 << 16 | self.strides[1], blue.1 << 16 | 1];
        let (most, least) = (a.max(b).max(c), a.min(b).min(c));
        let (middle, start) = (a ^ b ^ c ^ most ^ least, red.0 + green.0 + blue.0);
        let second = start + (most & 0xffff);
        let third = second + (middle & 0xffff);
        let corners = [start, second, third, third + (least & 0xffff)];
        let [most, middle, least] = [most >> 16, middle >> 16, least >> 16];
        let (mut even, mut odd) = (0x0080_0080_0080_0080, 0x0080_0080_0080_0080);
        for (corner, weight) in corners.into_iter().zip([256 - most, most - middle, middle - least, least]) {
            let node = nodes[corner as usize];
            even += (node & EVEN_BYTES) * u64::from(weight);
            odd += (node >> 8 & EVEN_BYTES) * u64::from(weight);
        }
        even >> 8 & EVEN_BYTES | odd & !EVEN_BYTES
    }
}
