//! The vector kernel: one step after another across a band.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x16};

use super::{ABOVE, BLOCK, Handover, LAG, LANES};
use crate::engine::diffuser::kernel::{Kernel, Tap};
use crate::engine::palette::Quantizer;
use crate::engine::tones::{BLACK_LEVEL, LEVELS_PER_TONE, ToneRows};

const VECTOR: usize = 16;
const VECTORS: usize = LANES / VECTOR;
/// Steps whose errors are kept: a power of two past the farthest tap.
const HISTORY: usize = 64;
/// Floats per step: a vector that ends with the lanes from above, the band's own lanes, and padding to a power of two.
const STRIDE: usize = 4 * VECTOR;
const RING: usize = HISTORY * STRIDE;

/// One channel's errors at the last steps, in a ring. What follows the ring spares every access its bounds check.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Errors([f32; RING + STRIDE]);

impl Errors {
    /// `N` lanes from the place `at`.
    #[inline(always)]
    fn lanes<const N: usize>(&mut self, at: usize) -> &mut [f32; N] {
        &mut self.0[at % RING..].as_chunks_mut().0[0]
    }
}

/// The place of the band's first lane at `step`.
#[inline(always)]
fn place(step: usize) -> usize {
    step % HISTORY * STRIDE + VECTOR
}

/// A tap, as the way around the ring from a pixel to the error that it pulls in.
#[derive(Clone, Copy)]
pub(super) struct Source {
    offset: usize,
    weight: f32,
}

impl Source {
    pub fn of(tap: &Tap) -> Self {
        let age = (tap.down * LAG).wrapping_add_signed(tap.ahead);
        Self { offset: RING - age * STRIDE - tap.down, weight: tap.weight }
    }
}

/// What a worker keeps while it crosses a band.
pub(super) struct Front<const C: usize> {
    pub band: ToneRows<C>,
    /// The packed indices of each lane, by step.
    pub words: Vec<[u8; 4]>,
    pairs: [Pairs; C],
    history: [Errors; C],

    next_weight: f32,
    width: usize,
}

impl<const C: usize> Front<C> {
    /// For bands that take `steps` to cross, and `lane_len` bytes of indices per lane.
    pub fn new(kernel: &Kernel, width: usize, steps: usize, lane_len: usize) -> Self {
        Self {
            band: ToneRows::new(LANES * steps),
            words: vec![[0; 4]; LANES * lane_len / 4],
            pairs: [Pairs([[0; _]; _]); C],
            history: [Errors([0.0; _]); C],

            next_weight: kernel.next,
            width,
        }
    }

    /// Begins a band, with the errors from above at the steps before its first.
    pub fn start(&mut self, earlier: &[Handover<C>]) {
        for (channel, errors) in self.history.iter_mut().enumerate() {
            for (step, above) in earlier[earlier.len() - HISTORY..].iter().enumerate() {
                *errors.lanes(place(step) - ABOVE) = above[channel];
                *errors.lanes(place(step)) = [0.0; LANES];
            }
        }
    }

    /// Takes a block of steps from `first` on, and replaces the errors from above with those for below.
    #[inline(always)]
    pub fn advance<S: Simd, Q: Quantizer<C>>(
        &mut self,
        simd: S,
        quantizer: &Q,
        sources: &[Source],
        first: usize,
        handovers: &mut [Handover<C>; BLOCK],
    ) {
        match *sources {
            // As many as Floyd-Steinberg has, in a copy of the loop that keeps them in registers.
            [a, b, c] if Q::BITS == 1 && !self.is_at_edge(first) => {
                self.take_steps(simd, quantizer, &[a, b, c], first, handovers)
            }
            _ => self.take_steps(simd, quantizer, sources, first, handovers),
        }
    }

    #[inline(always)]
    fn is_at_edge(&self, first: usize) -> bool {
        first < LANES * LAG || first + BLOCK > self.width
    }

    #[inline(always)]
    fn take_steps<S: Simd, Q: Quantizer<C>>(
        &mut self,
        simd: S,
        quantizer: &Q,
        sources: &[Source],
        first: usize,
        handovers: &mut [Handover<C>; BLOCK],
    ) {
        let is_at_edge = self.is_at_edge(first);
        let Self { band, words, pairs, history, next_weight, width } = self;
        let (next_weight, width, words) = (*next_weight, *width, &mut words[..]);
        let (steps_per_word, words_per_lane) = ((u32::BITS / Q::BITS) as usize, words.len() / LANES);
        for (channel, pairs) in pairs.iter_mut().enumerate() {
            pairs.transpose(simd, &band.planes[channel][first..], width - LAG);
        }
        let zero = f32x16::splat(simd, 0.0);
        let mut errors = [[zero; C]; VECTORS];
        for (vector, channel) in each_vector::<C>() {
            let last = history[channel].lanes(place(first.wrapping_sub(1)));
            errors[vector][channel] = vector_of(simd, last, vector);
        }

        for (word, handovers) in handovers.chunks_exact(steps_per_word).enumerate() {
            let mut indices = [u32x16::splat(simd, 0); VECTORS];
            for (part, handover) in handovers.iter().enumerate() {
                let offset = word * steps_per_word + part;
                let step = first + offset;
                let mut values = [[zero; C]; VECTORS];
                for (vector, channel) in each_vector::<C>() {
                    values[vector][channel] = pairs[channel].levels(simd, offset, vector);
                }
                for source in sources {
                    for (vector, channel) in each_vector::<C>() {
                        let earlier = history[channel].lanes(place(step) + source.offset);
                        values[vector][channel] += vector_of(simd, earlier, vector) * source.weight;
                    }
                }
                for (vector, channel) in each_vector::<C>() {
                    values[vector][channel] += errors[vector][channel] * next_weight;
                }
                let [upper, lower] = values;
                let (upper, lower) = (quantizer.quantize_lanes(simd, upper), quantizer.quantize_lanes(simd, lower));
                let shift = u32::BITS - Q::BITS * (part as u32 + 1);
                indices = [indices[0] | upper.0 << shift, indices[1] | lower.0 << shift];
                errors = [upper.1, lower.1];
                if is_at_edge {
                    for (vector, channel) in each_vector::<C>() {
                        // Columns left of the image wrap around to large numbers.
                        let x = u32x16::splat(simd, step as u32) - lags(simd, vector);
                        errors[vector][channel] = x.simd_lt(width as u32).select(errors[vector][channel], zero);
                    }
                }
                for (vector, channel) in each_vector::<C>() {
                    errors[vector][channel].store_array(history[channel].lanes(place(step) + vector * VECTOR));
                }
                for (channel, above) in handover.iter().enumerate() {
                    *history[channel].lanes(place(step) - ABOVE) = *above;
                }
            }
            let indices = [indices[0].swap_bytes().to_array(), indices[1].swap_bytes().to_array()];
            for (lane, indices) in indices.as_flattened().iter().enumerate() {
                words[lane * words_per_lane + first / steps_per_word + word] = indices.to_le_bytes();
            }
        }
        for (offset, handover) in handovers.iter_mut().enumerate() {
            for (channel, below) in handover.iter_mut().enumerate() {
                *below = *history[channel].lanes(place(first + offset) + LANES - ABOVE);
            }
        }
    }
}

#[inline(always)]
fn vector_of<S: Simd>(simd: S, lanes: &[f32; LANES], vector: usize) -> f32x16<S> {
    f32x16::load_array_ref(simd, &lanes.as_chunks().0[vector])
}

#[inline(always)]
fn each_vector<const C: usize>() -> impl Iterator<Item = (usize, usize)> {
    (0..VECTORS * C).map(|number| (number / C, number % C))
}

/// How many columns each lane of a vector is behind the first of the band.
#[inline(always)]
fn lags<S: Simd>(simd: S, vector: usize) -> u32x16<S> {
    let lanes = u32x16::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
    (lanes + (vector * VECTOR) as u32) * LAG as u32
}

/// A block of tones by step and lane. Each word has the tones of two steps, which halves the work of transposing.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Pairs([[u32; LANES]; BLOCK / 2]);

impl Pairs {
    /// From rows that start `stride` apart.
    ///
    /// Lanes that are outside the image get some other row's tones, which does no harm: their errors are dropped.
    #[inline(always)]
    fn transpose<S: Simd>(&mut self, simd: S, tones: &[u16], stride: usize) {
        let side = S::u32s::LEN;
        for square in 0..(LANES / side) * (BLOCK / 2 / side) {
            let (lane, pair) = (square % (LANES / side) * side, square / (LANES / side) * side);
            let mut rows = [S::u32s::splat(simd, 0); VECTOR];
            for (offset, row) in rows[..side].iter_mut().enumerate() {
                let start = (lane + offset) * stride + 2 * pair;
                *row = S::u16s::from_slice(simd, &tones[start..][..2 * side]).bitcast();
            }
            for _ in 0..side.ilog2() {
                let before = rows;
                for row in 0..side / 2 {
                    (rows[2 * row], rows[2 * row + 1]) = before[row].interleave(before[row + side / 2]);
                }
            }
            for (offset, column) in rows[..side].iter().enumerate() {
                column.store_slice(&mut self.0[pair + offset][lane..][..side]);
            }
        }
    }

    /// The levels of one vector's lanes, `step` steps into the block.
    #[inline(always)]
    fn levels<S: Simd>(&self, simd: S, step: usize, vector: usize) -> f32x16<S> {
        let pairs = u32x16::from_slice(simd, &self.0[step / 2][vector * VECTOR..][..VECTOR]);
        let is_low_half = step.is_multiple_of(2) == cfg!(target_endian = "little");
        let tones: i32x16<S> = if is_low_half { pairs & 0xffff } else { pairs >> 16 }.bitcast();
        tones.to_float::<f32x16<S>>() * LEVELS_PER_TONE + BLACK_LEVEL
    }
}
