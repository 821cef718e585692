//! First-order FM screens, whose dots have one size and vary in number.

use std::ops::Range;

use crate::engine::blue_noise::{self, DEFAULT_SIZE};
use crate::engine::screen::{Thresholds, Tile};
use crate::engine::tones::Tones;
use crate::{Bitmap, Job, Result, Size};

/// A blue-noise mask, and the side of the square of device pixels that each of its cells becomes.
#[derive(Clone)]
pub(super) struct Noise {
    pub dot_size: usize,
    ranks: Vec<u32>,
}

impl Noise {
    pub fn new(dot_size: usize, seed: u64, job: &Job) -> Result<Self> {
        Ok(Self { dot_size, ranks: blue_noise::ranks(DEFAULT_SIZE, seed, job)? })
    }

    /// The mask moved so far that it is unrelated to that of any other ink, and their dots overlap by chance alone.
    pub fn for_ink(&self, ink: usize) -> Self {
        let mut ranks = self.ranks.clone();
        ranks.rotate_left(29 * ink % DEFAULT_SIZE * DEFAULT_SIZE);
        ranks.chunks_exact_mut(DEFAULT_SIZE).for_each(|row| row.rotate_left(37 * ink % DEFAULT_SIZE));
        Self { ranks, ..*self }
    }

    pub fn mask(&self) -> Tile {
        Tile::from_ranks(DEFAULT_SIZE, &self.ranks)
    }

    /// Makes each bit of `dots` a square of device pixels, on a plate of `size`.
    pub fn enlarge(&self, dots: Bitmap, size: Size, job: &Job) -> Result<Bitmap> {
        let side = self.dot_size;
        if side == 1 {
            return Ok(dots);
        }
        // Each byte becomes exactly `side` bytes.
        let mut widened = vec![0u8; 256 * side];
        for (bytes, byte) in widened.chunks_exact_mut(side).zip(0..=u8::MAX) {
            for x in (0..8 * side).filter(|x| byte & (0x80 >> (x / side)) != 0) {
                bytes[x / 8] |= 0x80 >> (x % 8);
            }
        }
        Bitmap::from_rows(size, job, |y, row| {
            for (bytes, &byte) in row.chunks_mut(side).zip(dots.row(y / side)) {
                bytes.copy_from_slice(&widened[usize::from(byte) * side..][..bytes.len()]);
            }
        })
    }
}

/// Tones with noise that averages to nothing, and that fades toward paper and solid ink.
///
/// Without it, error diffusion would give equal inks equal dots.
pub(super) struct Perturbed<'a> {
    pub tones: &'a dyn Tones<1>,
    pub mask: &'a Tile,
}

impl Tones<1> for Perturbed<'_> {
    fn size(&self) -> Size {
        self.tones.size()
    }

    fn read(&self, rows: Range<usize>, [plane]: [&mut [u16]; 1]) {
        self.tones.read(rows.clone(), [plane]);
        let mut mask = [0.0; DEFAULT_SIZE];
        for (y, row) in rows.zip(plane.chunks_exact_mut(self.size().width())) {
            self.mask.read(y, &mut mask);
            let noise = mask.map(|threshold| threshold as i32 - i32::from(u16::MAX / 2));
            for part in row.chunks_mut(DEFAULT_SIZE) {
                for (tone, noise) in part.iter_mut().zip(&noise) {
                    let room = i32::from((*tone).min(!*tone));
                    *tone = (i32::from(*tone) + room * noise / (1 << 16)) as u16;
                }
            }
        }
    }
}
