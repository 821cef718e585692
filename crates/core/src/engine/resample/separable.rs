//! Scaling along the rows, then along the columns.
//!
//! The source is taken in strips of 16 rows. A strip is transposed, so that a vector holds one sample of each row
//! and the pass along the rows needs no shuffles, whatever the number of channels. A few scaled strips at a time are
//! then added to the result rows that they touch, so the source is read from the top and never held.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use fearless_simd::{dispatch, f32x16, i32x16, prelude::*, u8x16};
use fearless_simd_macros::simd;

use super::axis::Axis;
use super::mixable::Mixable;
use crate::page::{HeldRows, Page};
use crate::{AnyRaster, Image, Job, Result, Size};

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
    mixable: Mixable<'a>,
    columns: Axis,
    rows: Axis,
    /// Some strips that have been scaled along their rows, each in blocks of one vector from each row.
    scaled: Vec<Lanes>,
    /// Buffers for a strip of the source, kept from one to the next.
    spare_strips: Mutex<Vec<Vec<Lanes>>>,
    job: &'a Job,
}

/// The sums of the result rows from `first` on, which have had some of their source rows.
struct OpenRows {
    first: usize,
    sums: Vec<Lanes>,
}

impl<'a> Scaler<'a> {
    /// The scaled strips that one thread makes in a turn fit its own cache, if they can.
    const VECTORS_PER_THREAD: usize = 1 << 14;

    pub fn new(mixable: Mixable<'a>, columns: Axis, rows: Axis, job: &'a Job) -> Result<Self> {
        let mut scaler = Self { mixable, columns, rows, scaled: Vec::new(), spare_strips: Mutex::default(), job };
        let all_strips = scaler.source_rows(0..scaler.rows.sources.len()).len().div_ceil(LANES);
        let strips = all_strips.min(job.threads() * Self::VECTORS_PER_THREAD.div_ceil(scaler.scaled_strip_len()));
        let scratch = strips.min(rayon::current_num_threads()) * (scaler.strip_len() + 2 * scaler.row_vectors());
        job.reserve((strips * scaler.scaled_strip_len() + scratch) * size_of::<Lanes>())?;
        scaler.scaled = vec![Lanes::default(); strips * scaler.scaled_strip_len()];
        Ok(scaler)
    }

    /// The next `rows` of the result.
    pub fn band(&mut self, source: &mut Page, rows: Range<usize>) -> Result<Image> {
        let (header, size) = (source.header(), Size::new(self.columns.sources.len(), rows.len())?);
        let (mut band, metadata) =
            (AnyRaster::blank(size, header.layout, header.depth(), self.job)?, header.metadata.clone());
        let (mut needed, mut open) = (self.source_rows(rows.clone()), OpenRows { first: rows.start, sums: Vec::new() });
        let needed_next = self.rows.sources.get(rows.end).map_or(usize::MAX, |sources| sources.start);
        while !needed.is_empty() {
            let (available, held) = source.band_from(needed.start, needed_next)?;
            let room = self.scaled.len() / self.row_vectors();
            let strips = needed.start..needed.end.min(available.end).min(needed.start + room);
            self.scale_across(held, strips.clone())?;
            open = self.job.scoped(|| self.scale_down(&strips, &open, rows.clone(), band.bytes_mut()))?;
            needed.start = strips.end;
        }
        Ok(Image::new(band, metadata))
    }

    fn source_rows(&self, rows: Range<usize>) -> Range<usize> {
        self.rows.sources[rows.start].start..self.rows.sources[rows.end - 1].end
    }

    fn scaled_strip_len(&self) -> usize {
        self.row_vectors() * LANES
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

    /// Fills `scaled` from the source's `rows`.
    fn scale_across(&mut self, source: HeldRows, rows: Range<usize>) -> Result<()> {
        let (mut scaled, len) = (std::mem::take(&mut self.scaled), self.scaled_strip_len());
        let spares = || self.spare_strips.lock().unwrap_or_else(PoisonError::into_inner);
        self.job.for_each_band_of(1, &mut scaled[..rows.len().div_ceil(LANES) * len], len, |number, scaled| {
            let (top, spare) = (rows.start + number.start * LANES, spares().pop());
            let mut strip = spare.unwrap_or_else(|| vec![Lanes::default(); self.strip_len()]);
            self.load_strip(source, top..rows.end.min(top + LANES), &mut strip);
            self.scale_strip(&strip, scaled);
            dispatch!(self.job.vector_level(), simd => transpose_blocks(simd, scaled));
            spares().push(strip);
            Ok(())
        })?;
        self.scaled = scaled;
        Ok(())
    }

    /// Adds the source rows in `scaled` to the `rows` of `band` that they touch, and gives those that need more.
    fn scale_down(
        &self,
        strips: &Range<usize>,
        open: &OpenRows,
        rows: Range<usize>,
        band: &mut [u8],
    ) -> Result<OpenRows> {
        let (sources, row_vectors) = (&self.rows.sources[..rows.end], self.row_vectors());
        let finished = open.first..sources.partition_point(|sources| sources.end <= strips.end).max(open.first);
        let unfinished = finished.end..sources.partition_point(|sources| sources.start < strips.end).max(finished.end);
        let rows_per_task = Self::VECTORS_PER_THREAD.div_ceil(row_vectors * self.rows.taps.min(strips.len()));

        let stride = band.len() / rows.len();
        let target = &mut band[(finished.start - rows.start) * stride..][..finished.len() * stride];
        self.job.for_each_band_of(rows_per_task, target, stride, |own, target| {
            let (mut sum, mut floats) = (vec![Lanes::default(); row_vectors], vec![0.0; row_vectors * LANES]);
            for (y, row) in own.zip(target.chunks_exact_mut(stride)) {
                self.add_up(finished.start + y, strips, open, &mut sum);
                for (to, from) in floats.as_chunks_mut().0.iter_mut().zip(&mut sum) {
                    *to = std::mem::take(from).0;
                }
                self.mixable.store(&mut floats, row);
            }
            Ok(())
        })?;

        self.job.reserve((open.sums.len() + unfinished.len() * row_vectors) * size_of::<Lanes>())?;
        let mut sums = vec![Lanes::default(); unfinished.len() * row_vectors];
        // An unfinished row has had half of its taps on average.
        self.job.for_each_band_of(2 * rows_per_task, &mut sums, row_vectors, |own, sums| {
            let rows = own.zip(sums.chunks_exact_mut(row_vectors));
            rows.for_each(|(y, sum)| self.add_up(unfinished.start + y, strips, open, sum));
            Ok(())
        })?;
        Ok(OpenRows { first: unfinished.start, sums })
    }

    /// Makes `sum`, which is all zeros, what result row `y` has had from the source up to the end of `strips`.
    fn add_up(&self, y: usize, strips: &Range<usize>, open: &OpenRows, sum: &mut [Lanes]) {
        if let Some(earlier) = open.sums.chunks_exact(sum.len()).nth(y - open.first) {
            sum.copy_from_slice(earlier);
        }
        let (sources, len) = (&self.rows.sources[y], self.scaled_strip_len());
        let mut next = sources.start.max(strips.start);
        while next < sources.end.min(strips.end) {
            let (strip, lane) = ((next - strips.start) / LANES, (next - strips.start) % LANES);
            let count = (LANES - lane).min(sources.end.min(strips.end) - next);
            let (blocks, weights) = (&self.scaled[strip * len..][..len], &self.rows.weights(y)[next - sources.start..]);
            dispatch!(self.job.vector_level(), simd => add_rows(simd, blocks, lane, &weights[..count], sum));
            next += count;
        }
    }

    /// Fills `strip` with one vector for each sample of a row, whose lanes are `rows`.
    fn load_strip(&self, source: HeldRows, rows: Range<usize>, strip: &mut [Lanes]) {
        let (rows, pixel_bytes): (Vec<_>, _) =
            (rows.map(|y| source.row(y)).collect(), source.model().byte_rows().pixel_bytes());
        if self.mixable.is_plain_bytes() {
            let left = self.source_columns().start * pixel_bytes;
            let rows = std::array::from_fn(|lane| &rows[lane.min(rows.len() - 1)][left..]);
            return dispatch!(self.job.vector_level(), simd => transpose_bytes(simd, rows, strip));
        }
        let run_pixels = RUN / self.mixable.channels();
        let mut runs = [[0.0; RUN]; LANES];
        for (x, blocks) in self.source_columns().step_by(run_pixels).zip(strip.chunks_mut(RUN)) {
            for (row, run) in rows.iter().zip(&mut runs) {
                self.mixable.load(&row[x * pixel_bytes..], run);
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

/// Bytes take a quarter of the shuffles that their floats would.
#[simd]
fn transpose_bytes<S: Simd>(simd: S, rows: [&[u8]; LANES], blocks: &mut [Lanes]) {
    let len = rows[0].len();
    let (whole, rest) = blocks.split_at_mut(blocks.len().min(len / LANES * LANES));
    for (index, block) in whole.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let mut bytes = [u8x16::splat(simd, 0); LANES];
        for lane in 0..LANES {
            bytes[lane] = u8x16::load_array_ref(simd, &rows[lane].as_chunks().0[index]);
        }
        for _ in 0..4 {
            let before = bytes;
            for index in 0..LANES / 2 {
                (bytes[2 * index], bytes[2 * index + 1]) = before[index].interleave(before[index + LANES / 2]);
            }
        }
        for lane in 0..LANES {
            let (low, high) = bytes[lane].widen();
            let (low, high) = low.combine(high).widen();
            let floats: f32x16<S> = low.combine(high).bitcast::<i32x16<S>>().to_float();
            floats.store_array(&mut block[lane].0);
        }
    }
    for (x, samples) in (whole.len()..len).zip(rest) {
        samples.0 = rows.map(|row| row[x].into());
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
                prop_assert_eq!(&samples::<f32>(super::super::scaled(source, scaling, &job).unwrap()), &expected);
            }
        }
    }
}
