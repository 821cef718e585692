//! A palette as points in the space where the search measures error.

use crate::engine::tones::Scale;
use crate::{Job, Result, Sample};

pub(super) struct Entries<const C: usize> {
    pub points: Vec<[f32; C]>,
    /// From tones between 0 and 1 to that space.
    map: [[f32; C]; C],
    /// For each entry, the steps to those of another color, from the shortest.
    steps: Vec<Vec<Step<C>>>,
    /// The same again, for vectors.
    batches: Vec<Vec<Batch<C>>>,
    /// The squared length of each entry's shortest step.
    pub squared_gaps: [f32; 256],
}

const LANES: usize = 16;

/// Consecutive steps as planes. Lanes to spare hold steps of no length, which never gain.
struct Batch<const C: usize> {
    to: [u8; LANES],
    change: [[f32; LANES]; C],
    squared: [f32; LANES],
}

impl<const C: usize> Batch<C> {
    fn of(steps: &[Step<C>]) -> Self {
        let mut batch = Self { to: [0; LANES], change: [[0.0; LANES]; C], squared: [0.0; LANES] };
        for (lane, step) in steps.iter().enumerate() {
            (batch.to[lane], batch.squared[lane]) = (step.to, step.squared);
            (0..C).for_each(|channel| batch.change[channel][lane] = step.change[channel]);
        }
        batch
    }

    /// The least cost if any is negative, and its entry.
    #[inline(always)]
    fn best(&self, correlation: [f32; C], base_cost: f32) -> (f32, u8) {
        // The lower a negative float, the higher its bits. With the lane in the last four, one maximum finds both.
        let mut highest = 0;
        for lane in 0..LANES {
            let mut cost = self.squared[lane] * base_cost;
            for (change, sum) in self.change.iter().zip(correlation) {
                cost += change[lane] * sum;
            }
            highest = highest.max(cost.to_bits() & !(LANES as u32 - 1) | lane as u32);
        }
        (f32::from_bits(highest & !(LANES as u32 - 1)), self.to[highest as usize % LANES])
    }
}

struct Step<const C: usize> {
    to: u8,
    change: [f32; C],
    squared: f32,
}

#[inline(always)]
pub(super) fn dot<const C: usize>(a: [f32; C], b: [f32; C]) -> f32 {
    let mut sum = 0.0;
    for channel in 0..C {
        sum += a[channel] * b[channel];
    }
    sum
}

#[inline(always)]
fn minus<const C: usize>(mut a: [f32; C], b: [f32; C]) -> [f32; C] {
    for channel in 0..C {
        a[channel] -= b[channel];
    }
    a
}

impl<const C: usize> Entries<C> {
    /// From 1 to 256 colors, in index order.
    pub fn new(colors: &[[u8; C]], scale: Scale, map: [[f32; C]; C], job: &Job) -> Result<Self> {
        job.reserve(2 * colors.len() * (colors.len() + LANES) * size_of::<Step<C>>())?;
        let mut entries = Self {
            points: Vec::new(),
            map,
            steps: Vec::new(),
            batches: Vec::new(),
            squared_gaps: [f32::INFINITY; 256],
        };
        entries.points = colors.iter().map(|color| entries.point_of(color.map(|sample| scale.tone(sample)))).collect();
        for (&from, gap) in entries.points.iter().zip(&mut entries.squared_gaps) {
            let changes = entries.points.iter().map(|&point| minus(point, from)).zip(0..=u8::MAX);
            let steps = changes.map(|(change, to)| Step { to, change, squared: dot(change, change) });
            let mut steps: Vec<_> = steps.filter(|step| step.squared > 0.0).collect();
            steps.sort_by(|a, b| a.squared.total_cmp(&b.squared));
            *gap = steps.first().map_or(f32::INFINITY, |step| step.squared);
            entries.batches.push(steps.chunks(LANES).map(Batch::of).collect());
            entries.steps.push(steps);
        }
        Ok(entries)
    }

    #[inline]
    pub fn point_of(&self, tones: [u16; C]) -> [f32; C] {
        let units = tones.map(Sample::to_unit);
        self.map.map(|row| dot(row, units))
    }

    /// The entry whose change d from `index` has the least `base_cost` d² + d · `correlation`, and that cost; at most 0.
    #[inline(always)]
    pub fn best_toggle(&self, index: u8, correlation: [f32; C], base_cost: f32) -> (f32, u8) {
        // By Cauchy-Schwarz, no longer step can gain.
        let longest = dot(correlation, correlation) / (base_cost * base_cost);
        let (mut least, mut best) = (0.0, index);
        for batch in &self.batches[usize::from(index)] {
            if batch.squared[0] >= longest {
                break;
            }
            let (cost, to) = batch.best(correlation, base_cost);
            (least, best) = if cost < least { (cost, to) } else { (least, best) };
        }
        (least, best)
    }

    /// The entry nearest to `point`, which is found the sooner the nearer `guess` is.
    #[inline]
    pub fn nearest(&self, point: [f32; C], guess: u8) -> u8 {
        self.best_toggle(guess, minus(self.points[usize::from(guess)], point), 0.5).1
    }

    /// The entry and its share, if `point` is the color of `nearest` with less than `most` of one other entry.
    #[inline]
    pub fn tint(&self, point: [f32; C], nearest: u8, most: f32) -> Option<(u8, f32)> {
        let offset = minus(point, self.points[usize::from(nearest)]);
        let (length, steps) = (dot(offset, offset), &self.steps[usize::from(nearest)]);
        if length == 0.0 {
            return Some((nearest, 0.0));
        }
        if length > most * most * steps.last()?.squared {
            return None;
        }
        // Of the steps that lead about the right way, the shortest makes the least visible dots.
        let leads_there = |step: &&Step<C>| dot(step.change, offset) > 0.9 * (step.squared * length).sqrt();
        let step = steps.iter().find(leads_there)?;
        Some((step.to, dot(step.change, offset) / step.squared)).filter(|&(_, share)| share < most)
    }
}
