//! Otsu's criterion (1979): the split of a histogram with the least variance within its classes.

use std::ops::RangeInclusive;

use crate::engine::histogram::Histogram;

/// Scores this close are a tie that rounding has hidden, and the lower threshold keeps it.
pub(crate) const TIE: f64 = 1.0 + 1e-13;

/// Some pixels: their number, and the sum of their values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Class {
    pub count: f64,
    pub sum: f64,
}

impl Class {
    #[inline(always)]
    pub fn mean(self) -> f64 {
        self.sum / self.count
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { count: self.count + other.count, sum: self.sum + other.sum }
    }

    #[inline(always)]
    pub fn without(self, part: Self) -> Self {
        Self { count: self.count - part.count, sum: self.sum - part.sum }
    }

    /// In proportion to the variance between this class and the rest of `all`.
    #[inline(always)]
    pub fn score(self, all: Self) -> f64 {
        let rest = all.without(self);
        let (imbalance, pairs) = (rest.sum * self.count - self.sum * rest.count, self.count * rest.count);
        imbalance * imbalance / if pairs > 1.0 { pairs } else { 1.0 }
    }
}

/// The value that ends the best dark class among the rising `bins`; `None` if no split leaves two classes.
pub(crate) fn best_split(bins: impl Iterator<Item = (f32, Class)> + Clone) -> Option<f32> {
    let all = bins.clone().fold(Class::default(), |all, (_, bin)| all.plus(bin));
    let (mut dark, mut best, mut best_score) = (Class::default(), None, 0.0);
    for (value, bin) in bins {
        dark = dark.plus(bin);
        if dark.score(all) > best_score * TIE && dark.count < all.count {
            (best, best_score) = (Some(value), dark.score(all));
        }
    }
    best
}

/// The largest value of the dark class; `None` if there is only one tone.
pub(crate) fn threshold(histogram: &Histogram) -> Option<f32> {
    best_split(histogram.bins().iter().map(|bin| (bin.most, Class { count: bin.count as f64, sum: bin.sum })))
}

/// The largest value of each class but the lightest. There are fewer `classes` only if there are fewer tones.
///
/// Dynamic programming finds the exact optimum. Each added class costs n log n for n tones, because its best start
/// never moves down as its end moves up.
pub(crate) fn thresholds(histogram: &Histogram, classes: usize) -> Vec<f32> {
    let (bins, mean) = (histogram.bins(), histogram.total().mean());
    let mut before = vec![Class::default()];
    for bin in bins {
        let count = bin.count as f64;
        before.push(before[before.len() - 1].plus(Class { count, sum: bin.sum - count * mean }));
    }
    let mut scores: Vec<_> = before.iter().map(|&class| spread(class)).collect();
    let mut starts = Vec::new();
    for earlier_classes in 1..classes.min(bins.len()) {
        let mut layer = Layer { before: &before, earlier: &scores, best: vec![(0.0, 0); before.len()] };
        layer.fill(earlier_classes + 1..=bins.len(), earlier_classes..=bins.len());
        let (new_scores, new_starts): (_, Vec<_>) = layer.best.into_iter().unzip();
        scores = new_scores;
        starts.push(new_starts);
    }
    let mut end = bins.len();
    let from_the_top = starts.iter().rev().map(|starts| {
        end = starts[end];
        bins[end - 1].most
    });
    let mut thresholds: Vec<_> = from_the_top.collect();
    thresholds.reverse();
    thresholds
}

/// What a class adds to the variance between classes, if values are measured from the overall mean.
fn spread(class: Class) -> f64 {
    class.sum * class.sum / class.count.max(1.0)
}

/// One more class after those that `earlier` has the scores of, for each number of bins.
struct Layer<'a> {
    before: &'a [Class],
    earlier: &'a [f64],
    /// For each number of bins, the best score and where the last class then starts.
    best: Vec<(f64, usize)>,
}

impl Layer<'_> {
    fn fill(&mut self, ends: RangeInclusive<usize>, starts: RangeInclusive<usize>) {
        if ends.is_empty() {
            return;
        }
        let end = ends.start().midpoint(*ends.end());
        let mut best = (-1.0, *starts.start());
        for start in *starts.start()..=(end - 1).min(*starts.end()) {
            let score = self.earlier[start] + spread(self.before[end].without(self.before[start]));
            if score > best.0 * TIE {
                best = (score, start);
            }
        }
        self.best[end] = best;
        self.fill(*ends.start()..=end - 1, *starts.start()..=best.1);
        self.fill(end + 1..=*ends.end(), best.1..=*starts.end());
    }
}
