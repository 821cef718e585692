//! Running minima and maxima along rows, by logarithmic decomposition of the window.
//!
//! Each vector pass makes the window four times as wide, so the widest `size` takes five. That is less than van Herk's
//! method needs here at any width, since it works a pixel at a time or on transposed rows.

use super::RowSteps;
use crate::engine::footprint::Footprint;
use crate::engine::padded::Bands;
use crate::{Job, Result, Sample};

/// Under a horizontal line as wide as the bands reach.
pub(super) fn line<T: Sample>(rows: &dyn RowSteps<T>, bands: &Bands, samples: &mut [T], job: &Job) -> Result<()> {
    bands.rewrite(samples, job, &|band, target| {
        let (width, mut spare) = (band.reach.width(), vec![T::default(); band.stride]);
        for (row, target) in band.samples.chunks_mut(band.stride).zip(target.chunks_mut(band.row_len)) {
            let mut spans = Spans { rows, row, spare: &mut spare, span: 1 };
            while 4 * spans.span < width {
                spans.widen_to(4 * spans.span);
            }
            rows.join(target, spans.row, spans.starts(width).map(|start| bands.first_window() + start));
        }
        Ok(())
    })
}

/// Under any footprint, as a union of runs. They go from the shortest, so each reuses the passes of the one before.
pub(super) fn runs<T: Sample>(
    rows: &dyn RowSteps<T>,
    bands: &Bands,
    samples: &mut [T],
    footprint: &Footprint,
    job: &Job,
) -> Result<()> {
    let mut runs = footprint.runs().to_vec();
    runs.sort_by_key(|run| run.len);
    bands.rewrite(samples, job, &|band, target| {
        let mut spare = vec![T::default(); band.stride];
        let mut is_started = vec![false; band.rows.len()];
        let padded_rows = band.samples.chunks_mut(band.stride).take(is_started.len() + 2 * band.reach.y);
        for (index, row) in padded_rows.enumerate() {
            job.check()?;
            let mut spans = Spans { rows, row, spare: &mut spare, span: 1 };
            for run in &runs {
                let Some(y) = index.checked_sub(run.y).filter(|&y| y < is_started.len()) else { continue };
                spans.widen_to(run.len);
                let (target, start) = (&mut target[y * band.row_len..][..band.row_len], bands.first_window() + run.x);
                if std::mem::replace(&mut is_started[y], true) {
                    rows.shift(&mut spans.spare[..band.row_len], spans.row, start);
                    rows.absorb(target, spans.spare);
                } else {
                    rows.shift(target, spans.row, start);
                }
            }
        }
        Ok(())
    })
}

/// A padded row in which each pixel holds the extreme of the `span` pixels from there on.
struct Spans<'a, T> {
    rows: &'a dyn RowSteps<T>,
    row: &'a mut [T],
    spare: &'a mut [T],
    span: usize,
}

impl<T> Spans<'_, T> {
    fn widen_to(&mut self, wanted: usize) {
        while self.span < wanted {
            let wider = wanted.min(4 * self.span);
            let starts = self.starts(wider);
            self.rows.join(self.spare, self.row, starts);
            std::mem::swap(&mut self.row, &mut self.spare);
            self.span = wider;
        }
    }

    /// Where four of our spans start that cover a `wider` one.
    fn starts(&self, wider: usize) -> [usize; 4] {
        [0, 1, 2, 3].map(|count| (count * self.span).min(wider - self.span))
    }
}
