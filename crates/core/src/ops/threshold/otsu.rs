//! Otsu's criterion (1979): the split of a histogram with the least variance within its classes.

use crate::engine::histogram::Histogram;

/// Scores this close are a tie that rounding has hidden, and the lower threshold keeps it.
const TIE: f64 = 1.0 + 1e-13;

/// The largest value of the dark class; `None` if there is only one tone.
pub(super) fn threshold(histogram: &Histogram) -> Option<f32> {
    let (total, total_sum) = (histogram.total() as f64, histogram.sum());
    let (mut count, mut sum) = (0.0, 0.0);
    let (mut best, mut best_score) = (None, -1.0);
    for bin in histogram.bins().split_last()?.1 {
        count += bin.count as f64;
        sum += bin.sum();
        let distance = (total_sum - sum) / (total - count) - sum / count;
        let score = count * (total - count) * distance * distance;
        if score > best_score * TIE {
            (best, best_score) = (Some(bin.value), score);
        }
    }
    best
}
