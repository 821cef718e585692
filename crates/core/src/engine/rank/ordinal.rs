//! The median of any footprint at any depth, at a cost that grows with its height.
//!
//! A tile's samples are sorted once and replaced by their places in that order. Places are unique, so a window is a
//! set of bits, a step to the right flips two for each run, and the median is found by counting bits from where it
//! last was.

use std::ops::Range;

use crate::engine::footprint::Footprint;
use crate::engine::padded::{Band, Bands};
use crate::{Depth, Job, Result, Sample};

pub(super) fn median<T: Sample>(bands: Bands, samples: &mut [T], footprint: &Footprint, job: &Job) -> Result<()> {
    let reach = footprint.reach();
    let (tile_width, tile_height) = (reach.width().max(128), reach.height().max(32));
    let padded_area = (tile_width + 2 * reach.x) * (tile_height + 2 * reach.y);
    let bands = bands.with_scratch(padded_area * (size_of::<T>() + 3 * size_of::<u32>()));
    bands.rewrite(samples, job, &|band, target| {
        for rows in pieces(band.rows.len(), tile_height) {
            for columns in pieces(band.row_len / band.channels, tile_width) {
                for channel in 0..band.channels {
                    let tile = Tile::new(band, &columns, &rows, channel);
                    let corner = rows.start * band.row_len + columns.start * band.channels + channel;
                    tile.select(footprint, job, |x, y, median| {
                        target[corner + y * band.row_len + x * band.channels] = median;
                    })?;
                }
            }
        }
        Ok(())
    })
}

fn pieces(len: usize, piece: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(piece).map(move |start| start..len.min(start + piece))
}

/// One channel of part of a band, with its margins.
struct Tile<T> {
    stride: usize,
    samples: Vec<T>,
    /// The index of the sample at each place in the order.
    order: Vec<u32>,
    /// The place of each sample.
    places: Vec<u32>,
}

impl<T: Sample> Tile<T> {
    fn new(band: &Band<T>, columns: &Range<usize>, rows: &Range<usize>, channel: usize) -> Self {
        let (stride, height) = (columns.len() + 2 * band.reach.x, rows.len() + 2 * band.reach.y);
        let mut samples = Vec::with_capacity(stride * height);
        for y in rows.start..rows.start + height {
            let row = &band.padded_row(y)[columns.start * band.channels + channel..];
            samples.extend(row.iter().step_by(band.channels).take(stride));
        }
        let order = sorted_indices(&samples);
        let mut places = vec![0; samples.len()];
        order.iter().zip(0..).for_each(|(&index, place)| places[index as usize] = place);
        Self { stride, samples, order, places }
    }

    fn select(&self, footprint: &Footprint, job: &Job, mut put: impl FnMut(usize, usize, T)) -> Result<()> {
        let (reach, rank) = (footprint.reach(), footprint.area() / 2);
        let runs: Vec<_> = footprint.runs().iter().map(|run| (run.y * self.stride + run.x, run.len)).collect();
        let mut bits = vec![0; self.samples.len().div_ceil(64)];
        for y in 0..self.samples.len() / self.stride - 2 * reach.y {
            job.check()?;
            bits.fill(0);
            // Not for vectors, but for the instruction that counts bits.
            job.vectorized(
                #[inline(always)]
                || {
                    let places = &self.places[y * self.stride..];
                    let mut window = Window { bits: &mut bits, word: 0, before: 0 };
                    for &(start, len) in &runs {
                        for &place in &places[start..start + len] {
                            window.flip(place);
                        }
                    }
                    for x in 0..self.stride - 2 * reach.x {
                        if x > 0 {
                            let places = &places[x - 1..];
                            for &(start, len) in &runs {
                                window.exchange(places[start], places[start + len]);
                            }
                        }
                        put(x, y, self.samples[self.order[window.place_at(rank)] as usize]);
                    }
                },
            );
        }
        Ok(())
    }
}

/// A set of places, and how many of them come before one of its words.
struct Window<'a> {
    bits: &'a mut [u64],
    word: usize,
    before: usize,
}

impl Window<'_> {
    #[inline(always)]
    fn flip(&mut self, place: u32) {
        self.bits[place as usize / 64] ^= 1 << (place % 64);
    }

    #[inline(always)]
    fn exchange(&mut self, leaving: u32, entering: u32) {
        self.flip(leaving);
        self.flip(entering);
        let is_before = |place: u32| usize::from(place as usize / 64 < self.word);
        self.before = self.before + is_before(entering) - is_before(leaving);
    }

    /// The place that has `rank` others before it.
    #[inline(always)]
    fn place_at(&mut self, rank: usize) -> usize {
        while self.before > rank {
            self.word -= 1;
            self.before -= self.bits[self.word].count_ones() as usize;
        }
        while self.before + self.bits[self.word].count_ones() as usize <= rank {
            self.before += self.bits[self.word].count_ones() as usize;
            self.word += 1;
        }
        let rest = (self.before..rank).fold(self.bits[self.word], |bits, _| bits & (bits - 1));
        64 * self.word + rest.trailing_zeros() as usize
    }
}

/// A radix sort, one byte of the samples at a time.
fn sorted_indices<T: Sample>(samples: &[T]) -> Vec<u32> {
    let mut order: Vec<u32> = (0..samples.len() as u32).collect();
    let mut next = vec![0; samples.len()];
    for byte in 0..size_of::<T>() {
        let digit = |sample: T| usize::from((sort_key(sample) >> (8 * byte)) as u8);
        let mut starts = [0; 256];
        samples.iter().for_each(|&sample| starts[digit(sample)] += 1);
        starts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for &index in &order {
            let start = &mut starts[digit(samples[index as usize])];
            next[*start] = index;
            *start += 1;
        }
        std::mem::swap(&mut order, &mut next);
    }
    order
}

#[inline(always)]
fn sort_key<T: Sample>(sample: T) -> u32 {
    let value = sample.to_f32();
    match T::DEPTH {
        Depth::U8 => bytemuck::cast::<T, u8>(sample).into(),
        Depth::U16 => bytemuck::cast::<T, u16>(sample).into(),
        Depth::F32 if value.is_nan() => u32::MAX,
        Depth::F32 if value.is_sign_negative() => !value.to_bits(),
        Depth::F32 => value.to_bits() | 1 << 31,
    }
}
