//! Admission by count: one semaphore for the jobs that may wait or run, and one for those that run.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::http::StatusCode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use tonepress_core::{Error, ErrorKind};

use crate::problem::Problem;

pub struct Admission {
    places: Arc<Semaphore>,
    workers: Arc<Semaphore>,
    place_count: usize,
    worker_count: usize,
    is_draining: AtomicBool,
    /// Each accepted request holds a receiver.
    accepted: watch::Sender<()>,
}

/// Held from the start of an upload to its answer; shutdown waits for it.
pub struct Accepted {
    _receiver: watch::Receiver<()>,
}

/// The right to run a job. The blocking thread owns it, so it is free only when the work has really stopped.
pub struct Slot {
    _worker: OwnedSemaphorePermit,
    _place: OwnedSemaphorePermit,
}

impl Admission {
    pub fn new(workers: usize, queue: usize) -> Self {
        Self {
            places: Arc::new(Semaphore::new(workers + queue)),
            workers: Arc::new(Semaphore::new(workers)),
            place_count: workers + queue,
            worker_count: workers,
            is_draining: AtomicBool::new(false),
            accepted: watch::Sender::new(()),
        }
    }

    /// Refuses before the upload if there is no hope. A slow upload takes no place in the queue.
    pub fn accept(&self) -> Result<Accepted, Problem> {
        let accepted = Accepted { _receiver: self.accepted.subscribe() };
        self.check_ready()?;
        if self.places.available_permits() == 0 { Err(self.full()) } else { Ok(accepted) }
    }

    /// Waits in the queue, first come first served, unless that is full.
    pub async fn slot(&self) -> Result<Slot, Problem> {
        let place = self.places.clone().try_acquire_owned().map_err(|_| self.full())?;
        let worker = self.workers.clone().acquire_owned().await.map_err(|_| self.full())?;
        Ok(Slot { _worker: worker, _place: place })
    }

    pub fn check_ready(&self) -> Result<(), Problem> {
        if !self.is_draining.load(Ordering::SeqCst) {
            return Ok(());
        }
        let detail = "The server is shutting down. Try again soon.";
        Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "shutting_down", detail))
    }

    /// Stops accepting, and waits for the requests that were accepted.
    pub async fn drain(&self) {
        self.is_draining.store(true, Ordering::SeqCst);
        self.accepted.closed().await;
    }

    pub fn running(&self) -> usize {
        self.worker_count - self.workers.available_permits()
    }

    pub fn waiting(&self) -> usize {
        (self.place_count - self.places.available_permits()).saturating_sub(self.running())
    }

    fn full(&self) -> Problem {
        let (workers, queue) = (self.worker_count, self.place_count - self.worker_count);
        let detail = format!("All {workers} workers are busy and the queue of {queue} is full. Try again soon.");
        Error::new(ErrorKind::Overloaded, detail).into()
    }
}
