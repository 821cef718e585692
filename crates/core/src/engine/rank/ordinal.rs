//! The median of any footprint at any depth, at a cost that grows with its height.
//!
//! The places of a sorted tile are unique, so a window is a set of bits, a step to the right flips two for each run,
//! and the median is found by counting bits from where it last was.

use super::tile::{Tile, Tiling, nth_bit};
use crate::engine::footprint::Footprint;
use crate::engine::padded::Bands;
use crate::{Job, Result, Sample};

pub(super) fn median<T: Sample>(
    tiling: Tiling,
    bands: Bands,
    samples: &mut [T],
    footprint: &Footprint,
    job: &Job,
) -> Result<()> {
    tiling.rewrite(bands, samples, job, &|tile, medians| select(tile, footprint, medians, job))
}

fn select(tile: &Tile, footprint: &Footprint, medians: &mut [u32], job: &Job) -> Result<()> {
    let (places, rank) = (tile.labels(|place| place as u32), footprint.area() / 2);
    let runs: Vec<_> = footprint.runs().iter().map(|run| (run.y * tile.width + run.x, run.len)).collect();
    let mut bits = vec![0; places.len().div_ceil(64)];
    for (y, medians) in medians.chunks_mut(tile.width - 2 * footprint.reach().x).enumerate() {
        job.check()?;
        bits.fill(0);
        // Not for vectors, but for the instruction that counts bits.
        job.vectorized(
            #[inline(always)]
            || {
                let places = &places[y * tile.width..];
                let mut window = Window { bits: &mut bits, word: 0, before: 0 };
                for &(start, len) in &runs {
                    for &place in &places[start..start + len] {
                        window.flip(place);
                    }
                }
                for (x, median) in medians.iter_mut().enumerate() {
                    if x > 0 {
                        let places = &places[x - 1..];
                        for &(start, len) in &runs {
                            window.exchange(places[start], places[start + len]);
                        }
                    }
                    *median = window.place_at(rank) as u32;
                }
            },
        );
    }
    Ok(())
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
        64 * self.word + nth_bit(self.bits[self.word], (rank - self.before) as u32)
    }
}
