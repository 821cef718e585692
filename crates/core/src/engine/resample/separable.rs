//! Scaling along the rows, then along the columns.
//!
//! The source is taken in strips of 16 rows. A strip is transposed, so that a vector holds one sample of each row
//! and the pass along the rows needs no shuffles, whatever the number of channels. The scaled strip is then added to
//! the result rows that it touches, so no image of the in-between size ever exists.

use std::ops::Range;

use fearless_simd::{dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::axis::Axis;
use super::mixable::Mixable;

use crate::{Image, Job, Result, Size};

const LANES: usize = 16;
/// Samples loaded from a row at a time: whole vectors, and whole pixels of 1 to 5 channels.
const RUN: usize = 15 * LANES;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Lanes([f32; LANES]);

impl Lanes {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }
}

pub(super) struct Scaler<'a> {
    pub image: &'a Image,
    pub mixable: Mixable<'a>,
    pub columns: Axis,
    pub rows: Axis,
    pub job: &'a Job,
}

impl Scaler<'_> {
    pub fn run(&self, size: Size) -> Result<Image> {
        let source_rows = self.rows.sources[size.height() - 1].end - self.rows.sources[0].start;
        let rows_from = |count: usize| (count * size.height()).div_ceil(source_rows);
        // Neighboring bands both scale the source rows that they share, so a band is many times that overlap.
        let band_rows = rows_from((12 * self.rows.taps).max(8 * LANES)).min(512);
        let open_rows = (rows_from(LANES + self.rows.taps + 1) + 1).min(band_rows).min(size.height());

        let scratch_vectors = self.strip_len() + self.row_vectors() * (2 * LANES + open_rows);
        let workers = rayon::current_num_threads().min(size.height().div_ceil(band_rows));
        self.job.reserve(workers * scratch_vectors * size_of::<Lanes>())?;
        self.image.repainted(size, band_rows, self.job, &|rows, band| self.scale_band(rows, open_rows, band))
    }

    fn source_columns(&self) -> Range<usize> {
        self.columns.sources[0].start..self.columns.sources[self.columns.sources.len() - 1].end
    }

    fn strip_len(&self) -> usize {
        (self.source_columns().len() * self.mixable.channels()).next_multiple_of(RUN)
    }

    /// Vectors per row of the result.
    fn row_vectors(&self) -> usize {
        (self.columns.sources.len() * self.mixable.channels()).div_ceil(LANES)
    }

    /// At most `open_rows` rows of the result are unfinished at any time, and share a ring of sums.
    fn scale_band(&self, rows: Range<usize>, open_rows: usize, band: &mut [u8]) -> Result<()> {
        let (level, row_vectors) = (self.job.vector_level(), self.row_vectors());
        let vectors = |len| vec![Lanes::default(); len];
        let mut strip = vectors(self.strip_len());
        let mut scaled = vectors(row_vectors * LANES);
        let mut sums = vectors(row_vectors * open_rows);
        let mut floats = vec![0.0; row_vectors * LANES];
        let stride = band.len() / rows.len();

        let needed = self.rows.sources[rows.start].start..self.rows.sources[rows.end - 1].end;
        let mut first_open = rows.start;
        for top in needed.clone().step_by(LANES) {
            self.job.check()?;
            let bottom = needed.end.min(top + LANES);
            self.load_strip(top..bottom, &mut strip);
            self.scale_strip(&strip, &mut scaled);
            dispatch!(level, simd => transpose_blocks(simd, &mut scaled));

            let open = (first_open..).zip(&self.rows.sources[first_open..rows.end]);
            for (y, sources) in open.take_while(|(_, sources)| sources.start < bottom) {
                let sum = &mut sums[y % open_rows * row_vectors..][..row_vectors];
                let within = sources.start.max(top)..sources.end.min(bottom);
                let weights = &self.rows.weights(y)[within.start - sources.start..][..within.len()];
                dispatch!(level, simd => add_rows(simd, &scaled, within.start - top, weights, sum));
                if sources.end <= bottom {
                    for (to, from) in floats.as_chunks_mut().0.iter_mut().zip(sum) {
                        *to = std::mem::take(from).0;
                    }
                    self.mixable.store(&mut floats, &mut band[(y - rows.start) * stride..][..stride]);
                    first_open = y + 1;
                }
            }
        }
        Ok(())
    }

    /// Fills `strip` with one vector for each sample of a row, whose lanes are `rows`.
    fn load_strip(&self, rows: Range<usize>, strip: &mut [Lanes]) {
        let grid = self.image.grid();
        let run_pixels = RUN / self.mixable.channels();
        let mut runs = [[0.0; RUN]; LANES];
        for (x, blocks) in self.source_columns().step_by(run_pixels).zip(strip.chunks_mut(RUN)) {
            for (y, run) in rows.clone().zip(&mut runs) {
                self.mixable.load(&grid.row(y)[x * grid.pixel_bytes()..], run);
            }
            dispatch!(self.job.vector_level(), simd => transpose_runs(simd, &runs, blocks));
        }
    }

    fn scale_strip(&self, strip: &[Lanes], scaled: &mut [Lanes]) {
        let (columns, ceiling) = (&self.columns, self.mixable.ceiling());
        dispatch!(self.job.vector_level(), simd => match self.mixable.channels() {
            1 => scale_pixels::<_, 1>(simd, strip, columns, ceiling, scaled),
            2 => scale_pixels::<_, 2>(simd, strip, columns, ceiling, scaled),
            3 => scale_pixels::<_, 3>(simd, strip, columns, ceiling, scaled),
            4 => scale_pixels::<_, 4>(simd, strip, columns, ceiling, scaled),
            _ => scale_pixels::<_, 5>(simd, strip, columns, ceiling, scaled),
        });
    }
}

/// Overshoot is clipped to `ceiling` here already, as Pillow does, so that the two agree at hard edges too.
#[simd]
fn scale_pixels<S: Simd, const CHANNELS: usize>(
    simd: S,
    strip: &[Lanes],
    columns: &Axis,
    ceiling: Option<f32>,
    scaled: &mut [Lanes],
) {
    let (pixels, left) = (strip.as_chunks::<CHANNELS>().0, columns.sources[0].start);
    let targets = scaled.as_chunks_mut::<CHANNELS>().0.iter_mut().zip(&columns.sources);
    for (x, (target, sources)) in targets.enumerate() {
        let weights = columns.weights(x);
        let pixels = &pixels[sources.start - left..][..weights.len()];
        let mut sums = [f32x16::splat(simd, 0.0); CHANNELS];
        for tap in 0..weights.len() {
            for channel in 0..CHANNELS {
                sums[channel] += pixels[tap][channel].load(simd) * weights[tap];
            }
        }
        for channel in 0..CHANNELS {
            if let Some(ceiling) = ceiling {
                sums[channel] = sums[channel].max(0.0).min(ceiling);
            }
            sums[channel].store_array(&mut target[channel].0);
        }
    }
}

/// Adds weighted rows, from `first` on, to `sum`. Each of the `blocks` holds one vector of each row.
#[simd]
fn add_rows<S: Simd>(simd: S, blocks: &[Lanes], first: usize, weights: &[f32], sum: &mut [Lanes]) {
    for (block, target) in blocks.as_chunks::<LANES>().0.iter().zip(sum) {
        let (mut sum, rows) = (target.load(simd), &block[first..][..weights.len()]);
        for tap in 0..weights.len() {
            sum += rows[tap].load(simd) * weights[tap];
        }
        sum.store_array(&mut target.0);
    }
}

#[simd]
fn transpose_runs<S: Simd>(simd: S, runs: &[[f32; RUN]; LANES], blocks: &mut [Lanes]) {
    for (index, block) in blocks.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let mut rows = [f32x16::splat(simd, 0.0); LANES];
        for lane in 0..LANES {
            rows[lane] = f32x16::load_array_ref(simd, &runs[lane].as_chunks().0[index]);
        }
        store_transposed(rows, block);
    }
}

#[simd]
fn transpose_blocks<S: Simd>(simd: S, blocks: &mut [Lanes]) {
    for block in blocks.as_chunks_mut::<LANES>().0 {
        let mut rows = [f32x16::splat(simd, 0.0); LANES];
        for lane in 0..LANES {
            rows[lane] = block[lane].load(simd);
        }
        store_transposed(rows, block);
    }
}

/// Four perfect shuffles of 16 vectors transpose them.
#[inline(always)]
fn store_transposed<S: Simd>(rows: [f32x16<S>; LANES], block: &mut [Lanes; LANES]) {
    let columns = shuffle(shuffle(shuffle(shuffle(rows))));
    for lane in 0..LANES {
        columns[lane].store_array(&mut block[lane].0);
    }
}

#[inline(always)]
fn shuffle<S: Simd>(rows: [f32x16<S>; LANES]) -> [f32x16<S>; LANES] {
    let mut shuffled = rows;
    for index in 0..LANES / 2 {
        (shuffled[2 * index], shuffled[2 * index + 1]) = rows[index].interleave(rows[index + LANES / 2]);
    }
    shuffled
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::{Filter, Scaling, Span};
    use super::*;
    use crate::Layout;
    use crate::engine::random::Random;
    use crate::testing::{image, samples};

    /// Scales each of the `stride` interleaved lines in each of the `groups`.
    fn scalar_pass(source: &[f32], groups: usize, stride: usize, axis: &Axis) -> Vec<f32> {
        let mut result = Vec::new();
        for group in source.chunks(source.len() / groups) {
            for (index, sources) in axis.sources.iter().enumerate() {
                result.extend((0..stride).map(|line| {
                    let terms = sources.clone().zip(axis.weights(index));
                    terms.fold(0.0, |sum, (at, weight)| sum + group[at * stride + line] * weight)
                }));
            }
        }
        result
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(48))]
        #[test]
        fn every_vector_level_equals_the_scalar_passes(
            [width, new_width] in [1..100usize, 1..40],
            [height, new_height] in [1..300usize, 1..300],
            layout in prop::sample::select(&[Layout::GRAY, Layout::RGB, Layout::CMYK]),
            filter in prop::sample::select(&[Filter::Box, Filter::Bicubic, Filter::Lanczos3]),
        ) {
            let (mut random, channels) = (Random::new(7, 0), layout.channels());
            let source: Vec<_> = (0..width * height * channels).map(|_| random.below(99) as f32).collect();
            let axis = |len, count| Axis::new(len, Span::first(len), count, filter, &Job::new()).unwrap();
            let narrowed = scalar_pass(&source, height, channels, &axis(width, new_width));
            let expected = scalar_pass(&narrowed, 1, new_width * channels, &axis(height, new_height));
            for job in Job::at_each_vector_level() {
                let source = image(width, layout, &source);
                let scaling = Scaling::whole(source.size(), Size::new(new_width, new_height).unwrap(), filter);
                prop_assert_eq!(&samples::<f32>(source.scaled(scaling, &job).unwrap()), &expected);
            }
        }
    }
}
