//! Admission by memory: uploads, jobs and unsent answers draw on one budget.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tonepress_core::{Error, ErrorKind, Job, MemoryAccount, Result};

pub struct Budget {
    total: usize,
    ledger: Mutex<Ledger>,
    released: Condvar,
}

#[derive(Default)]
struct Ledger {
    uploads: usize,
    jobs: usize,
    /// Jobs that will give memory back without first needing more of it. With none, waiting would never end.
    advancing: usize,
}

impl Budget {
    pub fn new(total: usize) -> Self {
        Self { total, ledger: Mutex::default(), released: Condvar::new() }
    }

    pub fn total(&self) -> usize {
        self.total
    }

    pub fn reserved(&self) -> usize {
        let ledger = self.ledger();
        ledger.uploads + ledger.jobs
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn check_possible(&self, bytes: usize) -> Result<()> {
        if bytes <= self.total {
            return Ok(());
        }
        let (needed, total) = (bytes.div_ceil(1 << 20), self.total >> 20);
        let detail = format!(
            "The request needs at least {needed} MiB of memory; the server's budget is {total} MiB."
        );
        Err(Error::new(ErrorKind::MemoryLimit, detail))
    }
}

fn in_use() -> Error {
    Error::new(
        ErrorKind::Overloaded,
        "Other requests hold the memory that this one needs. Try again soon.",
    )
}

/// The memory of one request's body.
pub struct UploadShare {
    budget: Arc<Budget>,
    bytes: usize,
}

impl UploadShare {
    pub fn new(budget: &Arc<Budget>) -> Self {
        Self { budget: budget.clone(), bytes: 0 }
    }

    /// Never waits. Uploads together get half of the budget, so that those in the queue leave room to work on them.
    pub fn grow_to(&mut self, bytes: usize) -> Result<()> {
        self.budget.check_possible(bytes)?;
        let mut ledger = self.budget.ledger();
        let uploads = ledger.uploads + bytes.saturating_sub(self.bytes);
        let is_alone = ledger.uploads == self.bytes;
        if uploads + ledger.jobs > self.budget.total
            || (uploads > self.budget.total / 2 && !is_alone)
        {
            return Err(in_use());
        }
        (ledger.uploads, self.bytes) = (uploads, self.bytes.max(bytes));
        Ok(())
    }
}

impl Drop for UploadShare {
    fn drop(&mut self) {
        self.budget.ledger().uploads -= self.bytes;
        self.budget.released.notify_all();
    }
}

/// The memory of one job, and then of its answer until that is sent.
pub struct JobShare {
    budget: Arc<Budget>,
    upload_bytes: usize,
    bytes: AtomicUsize,
    /// Lets one of the job's threads wait at a time.
    growing: Mutex<()>,
}

impl JobShare {
    pub fn new(upload: &UploadShare) -> Self {
        upload.budget.ledger().advancing += 1;
        let budget = upload.budget.clone();
        Self {
            budget,
            upload_bytes: upload.bytes,
            bytes: AtomicUsize::new(0),
            growing: Mutex::new(()),
        }
    }

    pub fn shrink_to(&self, bytes: usize) {
        let mut ledger = self.budget.ledger();
        ledger.jobs -= self.bytes.fetch_min(bytes, Ordering::Relaxed).saturating_sub(bytes);
        self.budget.released.notify_all();
    }
}

impl MemoryAccount for JobShare {
    fn grow_to(&self, bytes: usize, job: &Job) -> Result<()> {
        if bytes <= self.bytes.load(Ordering::Relaxed) {
            return Ok(());
        }
        self.budget.check_possible(bytes.saturating_add(self.upload_bytes))?;
        let _one_at_a_time = self.growing.lock();
        let mut ledger = self.budget.ledger();
        loop {
            let more = bytes.saturating_sub(self.bytes.load(Ordering::Relaxed));
            if ledger.uploads + ledger.jobs + more <= self.budget.total {
                ledger.jobs += more;
                self.bytes.fetch_add(more, Ordering::Relaxed);
                return Ok(());
            }
            // A thread of the shared pool must not wait: the job that it waits for may need that very thread.
            if ledger.advancing == 1 || rayon::current_thread_index().is_some() {
                return Err(in_use());
            }
            job.check()?;
            ledger.advancing -= 1;
            let woken = self.budget.released.wait_timeout(ledger, Duration::from_millis(20));
            ledger = woken.unwrap_or_else(PoisonError::into_inner).0;
            ledger.advancing += 1;
        }
    }
}

impl Drop for JobShare {
    fn drop(&mut self) {
        let mut ledger = self.budget.ledger();
        ledger.jobs -= *self.bytes.get_mut();
        ledger.advancing -= 1;
        self.budget.released.notify_all();
    }
}

/// The allocator returns freed memory to the system only when something large is freed later, so an idle server would
/// keep its last buffers. This frees something large, and never touched, twice a second.
pub async fn return_idle_memory() {
    loop {
        tokio::time::sleep(Duration::from_millis(500)).await;
        drop(std::hint::black_box(Vec::<u8>::with_capacity(4 << 20)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn upload(budget: &Arc<Budget>, bytes: usize) -> Result<UploadShare> {
        let mut share = UploadShare::new(budget);
        share.grow_to(bytes).map(|()| share)
    }

    fn kind<T>(result: Result<T>) -> Option<ErrorKind> {
        result.err().map(|error| error.kind())
    }

    #[test]
    fn uploads_leave_half_of_the_budget_unless_one_is_alone() {
        let budget = Arc::new(Budget::new(100));
        assert_eq!(kind(upload(&budget, 101)), Some(ErrorKind::MemoryLimit));
        assert_eq!(kind(upload(&budget, 80)), None);
        let _first = upload(&budget, 30).unwrap();
        assert_eq!(kind(upload(&budget, 21)), Some(ErrorKind::Overloaded));
        assert_eq!(kind(upload(&budget, 20)), None);
    }

    #[test]
    fn of_two_jobs_that_wait_for_each_other_one_gives_way() {
        let budget = Arc::new(Budget::new(100));
        let shares = [(); 2].map(|()| JobShare::new(&UploadShare::new(&budget)));
        shares.iter().for_each(|share| share.grow_to(40, &Job::new()).unwrap());
        let threads =
            shares.map(|share| std::thread::spawn(move || kind(share.grow_to(70, &Job::new()))));
        let outcomes = threads.map(|thread| thread.join().unwrap());
        assert!(
            outcomes.contains(&None) && outcomes.contains(&Some(ErrorKind::Overloaded)),
            "{outcomes:?}"
        );
        assert_eq!(budget.reserved(), 0);
    }
}
