//! Fork and join on the shared pool, for a job that does so many times in quick succession.
//!
//! Waking an idle core of a virtual machine can take as long as a stage's whole turn. So threads spin for a moment
//! before they sleep, as OpenMP's do.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::{Duration, Instant};

use super::Job;
use crate::{Error, Result};

/// Longer than a job usually takes from one stage to the next.
const SPIN: Duration = Duration::from_millis(1);

impl Job {
    /// Calls `work` once for each of up to `most` threads, with a number from 0. The calls may also come in turn.
    #[doc(hidden)]
    pub fn on_threads(&self, most: usize, work: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
        let threads = most.min(rayon::current_num_threads());
        if threads <= 1 {
            return work(0);
        }
        let (busy, failure) = (&AtomicUsize::new(0), &OnceLock::new());
        let is_nested = rayon::current_thread_index().is_some();
        rayon::in_place_scope(|scope| {
            for number in 0..threads {
                scope.spawn(move |_| {
                    busy.fetch_add(1, Ordering::Relaxed);
                    if let Err(error) = work(number) {
                        failure.get_or_init(|| error);
                    }
                    // The last to finish leaves its core to the caller.
                    if busy.fetch_sub(1, Ordering::Relaxed) > 1 && !is_nested {
                        rayon::spawn(spin_until_there_is_work);
                    }
                });
            }
        });
        failure.get().cloned().map_or(Ok(()), Err)
    }

    /// Locks what threads hand to each other in quick turns, where waking one would hold them all up.
    #[doc(hidden)]
    pub fn lock_soon<'a, T>(&self, mutex: &'a Mutex<T>) -> Result<MutexGuard<'a, T>> {
        let start = Instant::now();
        while start.elapsed() < SPIN {
            if let Ok(guard) = mutex.try_lock() {
                return Ok(guard);
            }
            std::thread::yield_now();
        }
        mutex.lock().map_err(Error::internal)
    }
}

fn spin_until_there_is_work() {
    let start = Instant::now();
    while start.elapsed() < SPIN && rayon::yield_now() == Some(rayon::Yield::Idle) {
        std::thread::yield_now();
    }
}
