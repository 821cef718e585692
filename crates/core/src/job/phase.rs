//! What a job is doing. Stages take turns band by band, so time, reports and errors go to the one whose turn it is.

use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::Job;
use crate::Result;

/// A part of the work.
#[derive(Clone, Copy, Debug, Default)]
pub enum Phase {
    /// Waiting for memory.
    Queue,
    /// Reading the input.
    Decode,
    /// A step of the pipeline.
    Step {
        /// Its place in the report.
        index: usize,
        /// Its number in a list of steps, for errors.
        number: Option<usize>,
    },
    /// Writing the result.
    Encode,
    /// None of those.
    #[default]
    Other,
}

/// The time spent in each stage, over all pages and files.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Timings {
    /// Waiting for a worker or for memory.
    pub queue: Duration,
    /// Reading the input.
    pub decode: Duration,
    /// Running the steps.
    pub process: Duration,
    /// Writing the result.
    pub encode: Duration,
}

impl Timings {
    /// Each stage with its name.
    pub fn stages(self) -> [(&'static str, Duration); 4] {
        [("queue", self.queue), ("decode", self.decode), ("process", self.process), ("encode", self.encode)]
    }
}

#[derive(Default)]
pub(super) struct Clock {
    phase: Phase,
    since: Option<Instant>,
    spent: Timings,
}

impl Clock {
    /// Gives the phase that ends.
    fn switch_to(&mut self, phase: Phase) -> Phase {
        let now = Instant::now();
        let elapsed = now - self.since.replace(now).unwrap_or(now);
        match self.phase {
            Phase::Queue => self.spent.queue += elapsed,
            Phase::Decode => self.spent.decode += elapsed,
            Phase::Step { .. } => self.spent.process += elapsed,
            Phase::Encode => self.spent.encode += elapsed,
            Phase::Other => {}
        }
        std::mem::replace(&mut self.phase, phase)
    }
}

/// Is told how much of a file is done, from 0 to 1.
pub(super) type Progress = Arc<dyn Fn(f64) + Send + Sync>;

impl Job {
    /// Tells `progress`, after each band that is written, how much of the current file is done, from 0 to 1.
    #[must_use]
    pub fn with_progress(self, progress: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(progress)), ..self }
    }

    /// The time that the job has spent so far.
    pub fn timings(&self) -> Timings {
        self.lock_clock().spent
    }

    #[doc(hidden)]
    pub fn show_progress(&self, share: f64) {
        self.progress.iter().for_each(|progress| progress(share));
    }

    /// Runs `work` as part of `phase`. An error belongs to the innermost phase that it comes from.
    #[doc(hidden)]
    pub fn during<T>(&self, phase: Phase, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let outer = self.lock_clock().switch_to(phase);
        let result = work();
        self.lock_clock().switch_to(outer);
        result.map_err(|error| match phase {
            Phase::Step { number, .. } => error.placed(number),
            Phase::Decode | Phase::Encode => error.placed(None),
            Phase::Queue | Phase::Other => error,
        })
    }

    pub(crate) fn phase(&self) -> Phase {
        self.lock_clock().phase
    }

    fn lock_clock(&self) -> MutexGuard<'_, Clock> {
        self.clock.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
