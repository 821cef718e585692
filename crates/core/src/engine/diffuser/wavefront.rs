//! Diffusion of many rows at once.
//!
//! A pixel needs only errors from its left and from a little way ahead in the rows above. So each row of a band takes
//! one vector lane and trails the row above by [`LAG`] pixels:
//!
//! ```text
//! lane 0   done done done *
//! lane 1   done done *
//! lane 2   done *
//! ```
//!
//! A tap is then one load from the errors of an earlier step, shifted by as many lanes as it reaches down. Bands trail
//! each other in the same way, on different cores: each sends the errors of its last lanes to the next.

use std::iter::Enumerate;
use std::slice::ChunksMut;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, PoisonError};

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16, i32x16, u16x16, u32x8, u32x16};
use rayon::prelude::*;

use super::Kernel;
use crate::engine::palette::Quantizer;
use crate::engine::tones::{BLACK_LEVEL, Band, LEVELS_PER_TONE, Tones};
use crate::{Job, Result, Size};

const VECTOR: usize = 16;
/// Two vectors, so that one can work while the other waits for its last result.
const VECTORS: usize = 2;
/// Rows per band.
const LANES: usize = VECTORS * VECTOR;
/// More than any kernel needs, so that packed rows stay aligned to bytes and loads never wait for a fresh store.
const LAG: usize = 8;
/// Steps per message to the next band. It is also how far that band's lanes are behind ours.
const TILE: usize = LANES * LAG;
/// Steps whose tones are transposed together.
const BLOCK: usize = 32;
/// Lanes that a band gets from the one above.
const ABOVE: usize = 4;
/// Steps whose errors are kept: a power of two past the farthest tap.
const HISTORY: usize = 64;
/// Smaller images are done before a second thread has woken up.
const PARALLEL_AREA: usize = 1 << 17;

/// Whether the kernel fits, and the image fills enough lanes to gain from them.
pub(super) fn suits(kernel: &Kernel, size: Size) -> bool {
    kernel.reach() < LAG
        && kernel.depth() <= ABOVE
        && size.width() >= 2 * LAG
        && size.height() >= LANES / 4
}

pub(super) fn diffuse<const C: usize, Q: Quantizer<C>>(
    kernel: &Kernel,
    tones: &dyn Tones<C>,
    quantizer: &Q,
    output: &mut [u8],
    job: &Job,
) -> Result<()> {
    let size = tones.size();
    let steps = (size.width() + (LANES - 1) * LAG).next_multiple_of(BLOCK);
    let sweep = Sweep { kernel, tones, quantizer, width: size.width(), steps, job };
    let bands = output.chunks_mut(LANES * Q::row_len(size.width())).enumerate();
    let useful_workers = if size.area() < PARALLEL_AREA { 1 } else { steps.div_ceil(2 * TILE) };
    let workers = useful_workers.min(bands.len()).min(rayon::current_num_threads());
    let messages = steps * size_of::<[[f32; ABOVE]; C]>();
    job.reserve(workers * (Band::<C>::bytes(LANES * steps) + LANES * steps + 2 * messages))?;

    let queue = Mutex::new(Queue { bands, last: None });
    let work: &(dyn Fn(usize) -> Result<()> + Sync) = &|_| sweep.work(&queue);
    if workers == 1 { work(0) } else { (0..workers).into_par_iter().try_for_each(work) }
}

/// The errors of a band's last lanes, for each step of a tile.
type Message<const C: usize> = Vec<[[f32; ABOVE]; C]>;

/// Hands out bands from the top, so that a band only ever waits for one that a thread is already working on.
struct Queue<'a, const C: usize> {
    bands: Enumerate<ChunksMut<'a, u8>>,
    last: Option<Receiver<Message<C>>>,
}

/// A band's ties to its neighbors.
struct Link<const C: usize> {
    above: Option<Receiver<Message<C>>>,
    below: Sender<Message<C>>,
}

impl<'a, const C: usize> Queue<'a, C> {
    fn claim(queue: &Mutex<Self>) -> Option<(usize, &'a mut [u8], Link<C>)> {
        let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
        let (number, output) = queue.bands.next()?;
        let (below, receiver) = channel();
        Some((number * LANES, output, Link { above: queue.last.replace(receiver), below }))
    }
}

impl<const C: usize> Link<C> {
    /// The next message from above. A band that has ended, for whatever reason, has no more errors to give.
    fn receive(&self) -> Message<C> {
        // A message is usually microseconds away, which is less than it takes to sleep and wake.
        const POLLS: usize = 2000;
        let message = self.above.as_ref().and_then(|above| {
            for _ in 0..POLLS {
                match above.try_recv() {
                    Err(std::sync::mpsc::TryRecvError::Empty) => std::hint::spin_loop(),
                    result => return result.ok(),
                }
            }
            above.recv().ok()
        });
        message.unwrap_or_else(Self::silence)
    }

    fn silence() -> Message<C> {
        vec![[[0.0; ABOVE]; C]; TILE]
    }
}

/// One channel's errors at one step: the band's own lanes from [`VECTOR`] on, and just before them those from above.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Errors([f32; VECTOR + LANES]);

/// What a worker keeps while it crosses a band.
struct Front<const C: usize> {
    band: Band<C>,
    history: [[Errors; C]; HISTORY],
    /// The packed indices of each lane, by step.
    indices: Vec<u8>,
}

struct Sweep<'a, const C: usize, Q> {
    kernel: &'a Kernel,
    tones: &'a dyn Tones<C>,
    quantizer: &'a Q,
    width: usize,
    steps: usize,
    job: &'a Job,
}

impl<const C: usize, Q: Quantizer<C>> Sweep<'_, C, Q> {
    fn work(&self, queue: &Mutex<Queue<C>>) -> Result<()> {
        let (row_len, lane_len) = (Q::row_len(self.width), Q::row_len(self.steps));
        let mut front = Front {
            band: Band::new(LANES * self.steps),
            history: [[Errors([0.0; _]); C]; HISTORY],
            indices: vec![0; LANES * lane_len],
        };
        while let Some((top, output, link)) = Queue::claim(queue) {
            front.band.read(self.tones, top..top + output.len() / row_len);
            self.cross(&mut front, link)?;
            for (lane, row) in output.chunks_exact_mut(row_len).enumerate() {
                let start = lane * lane_len + Q::row_len(lane * LAG);
                row.copy_from_slice(&front.indices[start..][..row_len]);
            }
        }
        Ok(())
    }

    fn cross(&self, front: &mut Front<C>, link: Link<C>) -> Result<()> {
        for (step, above) in front.history.iter_mut().zip(&link.receive()[TILE - HISTORY..]) {
            for (Errors(errors), above) in step.iter_mut().zip(above) {
                errors.fill(0.0);
                errors[VECTOR - ABOVE..VECTOR].copy_from_slice(above);
            }
        }
        for first in (0..self.steps).step_by(TILE) {
            self.job.check()?;
            let len = TILE.min(self.steps - first);
            let is_last = first + len == self.steps;
            let mut message = if is_last { Link::silence() } else { link.receive() };
            dispatch!(self.job.vector_level(), simd => self.tile(simd, front, first, &mut message[..len]));
            message[len..].fill([[0.0; ABOVE]; C]);
            // The band below is gone only if the job has been stopped, which the next check finds.
            link.below.send(message).ok();
        }
        Ok(())
    }

    /// Takes the steps from `first` on, and replaces the errors from above in `message` with those for below.
    #[inline(always)]
    fn tile<S: Simd>(
        &self,
        simd: S,
        front: &mut Front<C>,
        first: usize,
        message: &mut [[[f32; ABOVE]; C]],
    ) {
        let Front { band, history, indices } = front;
        let lane_len = Q::row_len(self.steps);
        let is_at_edge = first == 0 || first + TILE > self.width;
        let zero = f32x16::splat(simd, 0.0);
        let mut pairs = [[[0; LANES]; BLOCK / 2]; C];
        let mut words = [u32x16::splat(simd, 0); VECTORS];
        let mut errors = [[zero; C]; VECTORS];
        for (vector, channel) in each_vector::<C>() {
            let last = &history[HISTORY - 1][channel].0;
            errors[vector][channel] = load(simd, last, VECTOR + vector * VECTOR);
        }

        for (step, handover) in (first..).zip(message) {
            if step % BLOCK == 0 {
                for (plane, pairs) in band.planes.iter().zip(&mut pairs) {
                    transpose(simd, &plane[step..], self.width - LAG, pairs);
                }
            }
            let mut values = [[zero; C]; VECTORS];
            for (vector, channel) in each_vector::<C>() {
                let pair = &pairs[channel][step % BLOCK / 2][vector * VECTOR..][..VECTOR];
                values[vector][channel] = levels(u32x16::from_slice(simd, pair), step);
            }
            for tap in &self.kernel.taps {
                let down = tap.down.min(ABOVE);
                let age = (down * LAG).wrapping_add_signed(tap.ahead);
                let source = &history[step.wrapping_sub(age) % HISTORY];
                for (vector, channel) in each_vector::<C>() {
                    let lane = VECTOR + vector * VECTOR - down;
                    values[vector][channel] += load(simd, &source[channel].0, lane) * tap.weight;
                }
            }
            for (vector, channel) in each_vector::<C>() {
                values[vector][channel] += errors[vector][channel] * self.kernel.next;
            }
            for vector in 0..VECTORS {
                let index;
                (index, errors[vector]) = self.quantizer.quantize_lanes(simd, values[vector]);
                words[vector] = words[vector] << Q::BITS | index;
            }
            if is_at_edge {
                for (vector, channel) in each_vector::<C>() {
                    let behind =
                        u32x16::from_fn(simd, |lane| ((vector * VECTOR + lane) * LAG) as u32);
                    // Columns left of the image wrap around to large numbers.
                    let x = u32x16::splat(simd, step as u32) - behind;
                    let error = &mut errors[vector][channel];
                    *error = x.simd_lt(self.width as u32).select(*error, zero);
                }
            }

            let target = &mut history[step % HISTORY];
            for (vector, channel) in each_vector::<C>() {
                let lanes = &mut target[channel].0[VECTOR + vector * VECTOR..][..VECTOR];
                errors[vector][channel].store_slice(lanes);
            }
            for (Errors(target), handover) in target.iter_mut().zip(handover) {
                target[VECTOR - ABOVE..VECTOR].copy_from_slice(handover);
                handover.copy_from_slice(&target[VECTOR + LANES - ABOVE..]);
            }
            if (step + 1) % (u32::BITS / Q::BITS) as usize == 0 {
                let words = [words[0].swap_bytes().to_array(), words[1].swap_bytes().to_array()];
                let start = Q::row_len(step + 1) - size_of::<u32>();
                for (lane, word) in words.as_flattened().iter().enumerate() {
                    indices[lane * lane_len + start..][..4].copy_from_slice(&word.to_le_bytes());
                }
            }
        }
    }
}

#[inline(always)]
fn each_vector<const C: usize>() -> impl Iterator<Item = (usize, usize)> {
    (0..VECTORS * C).map(|number| (number / C, number % C))
}

#[inline(always)]
fn load<S: Simd>(simd: S, errors: &[f32; VECTOR + LANES], lane: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &errors[lane..][..VECTOR])
}

/// The levels at `step`, from words that hold the tones of an even step and the next.
#[inline(always)]
fn levels<S: Simd>(pairs: u32x16<S>, step: usize) -> f32x16<S> {
    let half = (step as u32 + u32::from(cfg!(target_endian = "big"))) % 2;
    let tones: i32x16<S> = (pairs >> (16 * half) & 0xffff).bitcast();
    tones.to_float::<f32x16<S>>() * LEVELS_PER_TONE + BLACK_LEVEL
}

/// Turns a block of tones from rows that start `stride` apart into one pair of tones per lane and two steps.
///
/// Lanes that are outside the image read some other row's tones, which does no harm: their errors are dropped.
#[inline(always)]
fn transpose<S: Simd>(
    simd: S,
    tones: &[u16],
    stride: usize,
    pairs: &mut [[u32; LANES]; BLOCK / 2],
) {
    const SIDE: usize = 8;
    for lane in (0..LANES).step_by(SIDE) {
        for (square, pairs) in pairs.chunks_exact_mut(SIDE).enumerate() {
            let mut rows = [u32x8::splat(simd, 0); SIDE];
            for (offset, row) in rows.iter_mut().enumerate() {
                let start = (lane + offset) * stride + square * 2 * SIDE;
                *row = u16x16::from_slice(simd, &tones[start..start + 2 * SIDE]).bitcast();
            }
            for _ in 0..SIDE.ilog2() {
                let before = rows;
                for row in 0..SIDE / 2 {
                    (rows[2 * row], rows[2 * row + 1]) =
                        before[row].interleave(before[row + SIDE / 2]);
                }
            }
            for (column, pair) in rows.iter().zip(pairs) {
                column.store_slice(&mut pair[lane..lane + SIDE]);
            }
        }
    }
}
