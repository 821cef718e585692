//! Which source pixels make up each pixel of a result along one axis, and with what weights.

use std::ops::Range;

use super::Filter;
use crate::{Job, Result};

/// The stretch of a source axis that a result shows. Pixel i covers i to i + 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub start: f64,
    pub len: f64,
}

impl Span {
    /// From 0 to `len`.
    pub fn first(len: usize) -> Self {
        Self { start: 0.0, len: len as f64 }
    }

    /// The source pixel under each of `count` centers. A running sum settles exact ties as Pillow's does.
    pub(super) fn nearest(self, count: usize, source_len: usize) -> impl Iterator<Item = usize> {
        let step = self.len / count as f64;
        std::iter::successors(Some(self.center(0, count)), move |center| Some(center + step))
            .map(move |center| (center as usize).min(source_len - 1))
    }

    /// Where the center of pixel `index` of `count` falls.
    fn center(self, index: usize, count: usize) -> f64 {
        self.start + (index as f64 + 0.5) * (self.len / count as f64)
    }
}

pub(super) struct Axis {
    /// For each result pixel. Neither starts nor ends ever decrease.
    pub sources: Vec<Range<usize>>,
    /// The most source pixels that any result pixel has.
    pub taps: usize,
    weights: Vec<f32>,
}

impl Axis {
    /// Spreads `count` pixels over `span` of an axis of `source_len`. Weights past its ends go to the pixels within.
    pub fn new(source_len: usize, span: Span, count: usize, filter: Filter, job: &Job) -> Result<Self> {
        let is_unscaled = span.len == count as f64 && span.start.fract() == 0.0;
        let filter = if is_unscaled { Filter::Box } else { filter };
        let stretch = (span.len / count as f64).max(1.0);
        let reach = filter.support() * stretch;
        let sources_of = |index| {
            let center = span.center(index, count);
            let start = ((center - reach + 0.5) as usize).min(source_len - 1);
            start..((center + reach + 0.5) as usize).clamp(start + 1, source_len)
        };
        job.reserve(count * size_of::<Range<usize>>())?;
        let sources: Vec<_> = (0..count).map(sources_of).collect();
        let taps = sources.iter().map(Range::len).fold(1, usize::max);
        let mut weights = job.buffer::<f32>(count * taps)?;
        job.for_each_row(&mut weights, taps, |index, weights| {
            let center = span.center(index, count);
            for (weight, source) in weights.iter_mut().zip(sources[index].clone()) {
                let offset = (source as f64 + 0.5 - center) / stretch;
                // A box's sources are those within it; testing that again could round the other way.
                *weight = if filter == Filter::Box { 1.0 } else { filter.weight(offset) as f32 };
            }
            normalize(weights);
        })?;
        Ok(Self { sources, taps, weights })
    }

    /// One weight for each of `sources[index]`.
    #[inline(always)]
    pub fn weights(&self, index: usize) -> &[f32] {
        &self.weights[index * self.taps..][..self.sources[index].len()]
    }
}

pub(super) fn normalize(weights: &mut [f32]) {
    let sum: f64 = weights.iter().copied().map(f64::from).sum();
    weights.iter_mut().for_each(|weight| *weight = (f64::from(*weight) / sum) as f32);
}
