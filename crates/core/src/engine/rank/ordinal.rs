//! The median of any footprint at any depth, at a cost that grows with its height.
//!
//! A tile's ordinals are unique, so a window is a bit set. A step to the right flips two bits for each run, and the
//! median is found by counting bits from where it last was.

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
    let (ordinals, rank) = (tile.labels(|ordinal| ordinal as u32), footprint.area() / 2);
    let runs: Vec<_> = footprint.runs().iter().map(|run| (run.y * tile.width + run.x, run.len)).collect();
    let mut bits = vec![0; ordinals.len().div_ceil(64)];
    for (y, medians) in medians.chunks_mut(tile.width - 2 * footprint.reach().x).enumerate() {
        job.check()?;
        bits.fill(0);
        // Not for vectors, but for the instruction that counts bits.
        job.vectorized(
            #[inline(always)]
            || {
                let ordinals = &ordinals[y * tile.width..];
                let mut window = Window { bits: &mut bits, word: 0, before: 0 };
                for &(start, len) in &runs {
                    for &ordinal in &ordinals[start..start + len] {
                        window.flip(ordinal);
                    }
                }
                for (x, median) in medians.iter_mut().enumerate() {
                    if x > 0 {
                        let ordinals = &ordinals[x - 1..];
                        for &(start, len) in &runs {
                            window.exchange(ordinals[start], ordinals[start + len]);
                        }
                    }
                    *median = window.ordinal_at(rank) as u32;
                }
            },
        );
    }
    Ok(())
}

/// A set of ordinals, and how many of them come before one of its words.
struct Window<'a> {
    bits: &'a mut [u64],
    word: usize,
    before: usize,
}

impl Window<'_> {
    #[inline(always)]
    fn flip(&mut self, ordinal: u32) {
        self.bits[ordinal as usize / 64] ^= 1 << (ordinal % 64);
    }

    #[inline(always)]
    fn exchange(&mut self, leaving: u32, entering: u32) {
        self.flip(leaving);
        self.flip(entering);
        let is_before = |ordinal: u32| usize::from(ordinal as usize / 64 < self.word);
        self.before = self.before + is_before(entering) - is_before(leaving);
    }

    /// The ordinal that has `rank` others before it.
    #[inline(always)]
    fn ordinal_at(&mut self, rank: usize) -> usize {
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
