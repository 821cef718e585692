//! The ordinal transform: a tile's samples are sorted once, and each is replaced by its index in that order.
//!
//! Ordinals are small and unique at any depth, so medians can be found by counting.

use std::ops::Range;

use crate::engine::border::Reach;
use crate::engine::padded::{Bands, OVERRUN};
use crate::{Depth, Job, Result, Sample, Size};

/// One channel of part of a band, with its margins.
pub(super) struct Tile {
    pub width: usize,
    pub height: usize,
    /// The column and the row of the sample with each ordinal, then [`OVERRUN`] more.
    pub xs: Vec<u16>,
    pub ys: Vec<u16>,
}

/// Gets a tile, and fills in the ordinal of the median for each of its windows, row after row.
type Select<'a> = &'a (dyn Fn(&Tile, &mut [u32]) -> Result<()> + Sync);

/// The division of an image into tiles.
#[derive(Clone, Copy)]
pub(super) struct Tiling {
    /// The most columns and rows of a tile, without its margins.
    width: usize,
    height: usize,
    pub reach: Reach,
}

impl Tiling {
    pub fn new(size: Size, reach: Reach) -> Self {
        Self {
            width: (3 * reach.x).max(128).min(size.width()),
            height: (3 * reach.y).max(64).min(size.height()),
            reach,
        }
    }

    pub fn padded_width(self) -> usize {
        self.width + 2 * self.reach.x
    }

    pub fn padded_area(self) -> usize {
        self.padded_width() * (self.height + 2 * self.reach.y)
    }

    /// Replaces each sample with the one that `select` chooses. The charge for sorting covers its [`Tile::labels`].
    pub fn rewrite<T: Sample>(self, bands: Bands, samples: &mut [T], job: &Job, select: Select) -> Result<()> {
        bands.with_scratch(2 * self.padded_area() * size_of::<Entry>()).rewrite(samples, job, &|band, target| {
            for rows in pieces(band.rows.len(), self.height) {
                for columns in pieces(band.row_len / band.channels, self.width) {
                    for first in columns.start * band.channels..(columns.start + 1) * band.channels {
                        let source = &band.samples[rows.start * band.stride + first..];
                        let at = |(x, y)| source[y * band.stride + x * band.channels];
                        let tile = Tile::new(columns.len() + 2 * band.reach.x, rows.len() + 2 * band.reach.y, at, job)?;
                        let mut ordinals = vec![0; columns.len() * rows.len()];
                        select(&tile, &mut ordinals)?;
                        for (y, ordinals) in rows.clone().zip(ordinals.chunks(columns.len())) {
                            let medians = target[y * band.row_len + first..].iter_mut().step_by(band.channels);
                            medians
                                .zip(ordinals)
                                .for_each(|(median, &ordinal)| *median = at(tile.position(ordinal as usize)));
                        }
                    }
                }
            }
            Ok(())
        })
    }
}

/// Even pieces no longer than `most`, since a sliver would have margins as large as any.
fn pieces(len: usize, most: usize) -> impl Iterator<Item = Range<usize>> {
    let count = len.div_ceil(most);
    (0..count).map(move |piece| piece * len / count..(piece + 1) * len / count)
}

#[derive(Clone, Copy, Default)]
struct Entry {
    key: u32,
    x: u16,
    y: u16,
}

impl Tile {
    fn new<T: Sample>(width: usize, height: usize, at: impl Fn((usize, usize)) -> T, job: &Job) -> Result<Self> {
        let mut entries = Vec::with_capacity(width * height);
        for y in 0..height {
            entries.extend((0..width).map(|x| Entry { key: sort_key(at((x, y))), x: x as u16, y: y as u16 }));
        }
        sort(&mut entries, 8 * size_of::<T>(), job)?;
        let list = |part: fn(&Entry) -> u16| entries.iter().map(part).chain([0; OVERRUN]).collect();
        Ok(Self { width, height, xs: list(|entry| entry.x), ys: list(|entry| entry.y) })
    }

    /// What `label` makes of each sample's ordinal, row after row.
    pub fn labels<L: Copy + Default>(&self, label: impl Fn(usize) -> L) -> Vec<L> {
        let mut labels = vec![L::default(); self.width * self.height];
        for ordinal in 0..labels.len() {
            let (x, y) = self.position(ordinal);
            labels[y * self.width + x] = label(ordinal);
        }
        labels
    }

    fn position(&self, ordinal: usize) -> (usize, usize) {
        (self.xs[ordinal].into(), self.ys[ordinal].into())
    }
}

/// Where the set bit is that has `skipped` others below it.
#[inline(always)]
pub(super) fn nth_bit(bits: u64, skipped: u32) -> usize {
    let below = |end: usize| (bits & ((1 << end) - 1)).count_ones();
    [32, 16, 8, 4, 2, 1].into_iter().fold(0, |start, half| start + half * usize::from(below(start + half) <= skipped))
}

/// A radix sort by the low `bits` of the keys.
fn sort(entries: &mut Vec<Entry>, bits: usize, job: &Job) -> Result<()> {
    const DIGIT_BITS: usize = 11;
    let mut next = vec![Entry::default(); entries.len()];
    for shift in (0..bits).step_by(DIGIT_BITS) {
        job.check()?;
        let digit = |entry: &Entry| (entry.key >> shift) as usize % (1 << DIGIT_BITS);
        let mut starts = [0u32; 1 << DIGIT_BITS];
        entries.iter().for_each(|entry| starts[digit(entry)] += 1);
        starts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for entry in entries.iter() {
            let start = &mut starts[digit(entry)];
            next[*start as usize] = *entry;
            *start += 1;
        }
        std::mem::swap(entries, &mut next);
    }
    Ok(())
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
