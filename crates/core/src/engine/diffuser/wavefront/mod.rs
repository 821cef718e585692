//! Wavefront parallelism: diffusion of many rows at once.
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

mod front;

use std::cell::Cell;
use std::iter::Enumerate;
use std::slice::ChunksMut;
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::sync::{Mutex, PoisonError};

use fearless_simd::dispatch;
use front::{Front, Source};

use super::Kernel;
use crate::engine::palette::Quantizer;
use crate::engine::tones::{ToneRows, Tones};
use crate::{Job, Result, Size};

/// Rows per band: two vectors, so that one can work while the other waits for its last result.
pub(super) const LANES: usize = 32;
/// More than any kernel needs, so that packed rows stay aligned to bytes and loads never wait for a fresh store.
const LAG: usize = 8;
/// Steps per message to the next band. It is also how far that band's lanes are behind ours.
const TILE: usize = LANES * LAG;
/// Steps whose tones are transposed together.
const BLOCK: usize = 32;
/// Lanes that a band gets from the one above.
const ABOVE: usize = 4;
/// Smaller images are done before a second thread has woken up.
const PARALLEL_AREA: usize = 1 << 17;

/// Whether the kernel fits, and the image fills enough lanes to gain from them.
pub(super) fn suits(kernel: &Kernel, size: Size) -> bool {
    kernel.is_stable()
        && kernel.reach() < LAG
        && kernel.depth() <= ABOVE
        && size.width() >= 2 * LAG
        && size.height() >= LANES / 4
}

/// The errors that the last band of one call left for the first of the next.
pub(super) struct LastLanes<const C: usize>(Option<Receiver<Message<C>>>);

impl<const C: usize> LastLanes<C> {
    pub fn new(width: usize, job: &Job) -> Result<Self> {
        job.reserve((width + 2 * TILE) * size_of::<Handover<C>>()).map(|()| Self(None))
    }
}

pub(super) fn diffuse<const C: usize, Q: Quantizer<C>>(
    kernel: &Kernel,
    carry: &mut LastLanes<C>,
    tones: &dyn Tones<C>,
    quantizer: &Q,
    output: &mut [u8],
    job: &Job,
) -> Result<()> {
    let size = tones.size();
    let steps = (size.width() + (LANES - 1) * LAG).next_multiple_of(BLOCK);
    let sources = kernel.taps.iter().map(Source::of).collect();
    let sweep = Sweep { kernel, sources, tones, quantizer, width: size.width(), steps, job };
    let bands = output.chunks_mut(LANES * Q::row_len(size.width())).enumerate();
    let useful_workers = if size.area() < PARALLEL_AREA { 1 } else { steps.div_ceil(2 * TILE) };
    let workers = useful_workers.min(bands.len()).min(rayon::current_num_threads());
    let messages = steps * size_of::<Handover<C>>();
    job.reserve(workers * (ToneRows::<C>::bytes(LANES * steps) + LANES * steps + 2 * messages))?;

    let queue = Mutex::new(Queue { bands, last: carry.0.take() });
    job.on_threads(workers, &|worker| sweep.work(&queue, worker > 0))?;
    carry.0 = queue.into_inner().unwrap_or_else(PoisonError::into_inner).last;
    Ok(())
}

/// The errors of a band's last lanes at one step.
type Handover<const C: usize> = [[f32; ABOVE]; C];
/// Those of a tile.
type Message<const C: usize> = Vec<Handover<C>>;

/// Hands out bands from the top, so that a band only ever waits for one that a thread is already working on.
struct Queue<'a, const C: usize> {
    bands: Enumerate<ChunksMut<'a, u8>>,
    last: Option<Receiver<Message<C>>>,
}

/// The channels that carry errors from the band above and to the one below.
struct Link<const C: usize> {
    above: Option<Receiver<Message<C>>>,
    below: Sender<Message<C>>,
    has_slept: Cell<bool>,
}

impl<'a, const C: usize> Queue<'a, C> {
    fn claim(queue: &Mutex<Self>) -> Option<(usize, &'a mut [u8], Link<C>)> {
        let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
        let (number, output) = queue.bands.next()?;
        let (below, receiver) = channel();
        Some((number * LANES, output, Link { above: queue.last.replace(receiver), below, has_slept: Cell::new(false) }))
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
                    Err(TryRecvError::Empty) => std::hint::spin_loop(),
                    result => return result.ok(),
                }
            }
            self.has_slept.set(true);
            above.recv().ok()
        });
        message.unwrap_or_else(Self::no_errors)
    }

    fn no_errors() -> Message<C> {
        vec![[[0.0; ABOVE]; C]; TILE]
    }
}

/// What the workers on one image share.
struct Sweep<'a, const C: usize, Q> {
    kernel: &'a Kernel,
    sources: Vec<Source>,
    tones: &'a dyn Tones<C>,
    quantizer: &'a Q,
    width: usize,
    steps: usize,
    job: &'a Job,
}

impl<const C: usize, Q: Quantizer<C>> Sweep<'_, C, Q> {
    /// Workers that keep blocking on each other share a core, where one alone is faster. An extra one then stops.
    fn work(&self, queue: &Mutex<Queue<C>>, is_extra: bool) -> Result<()> {
        const MOST_BANDS_SLEPT_IN: usize = 4;
        let mut bands_slept_in = 0;
        let (row_len, lane_len) = (Q::row_len(self.width), Q::row_len(self.steps));
        let mut front = Front::new(self.kernel, self.width, self.steps, lane_len);
        while let Some((top, output, link)) = Queue::claim(queue) {
            front.band.read(self.tones, top..top + output.len() / row_len);
            self.cross(&mut front, &link)?;
            for (lane, row) in output.chunks_exact_mut(row_len).enumerate() {
                let start = lane * lane_len + Q::row_len(lane * LAG);
                row.copy_from_slice(&front.words.as_flattened()[start..][..row_len]);
            }
            bands_slept_in = if link.has_slept.get() { bands_slept_in + 1 } else { 0 };
            if is_extra && bands_slept_in == MOST_BANDS_SLEPT_IN {
                break;
            }
        }
        Ok(())
    }

    fn cross(&self, front: &mut Front<C>, link: &Link<C>) -> Result<()> {
        front.start(&link.receive());
        for first in (0..self.steps).step_by(TILE) {
            self.job.check()?;
            let len = TILE.min(self.steps - first);
            let is_last = first + len == self.steps;
            let mut message = if is_last { Link::no_errors() } else { link.receive() };
            dispatch!(self.job.vector_level(), simd => {
                for (block, handovers) in message[..len].as_chunks_mut().0.iter_mut().enumerate() {
                    front.advance(simd, self.quantizer, &self.sources, first + block * BLOCK, handovers);
                }
            });
            message[len..].fill([[0.0; ABOVE]; C]);
            // The band below is gone only if the job has been stopped, which the next check finds.
            link.below.send(message).ok();
        }
        Ok(())
    }
}
