//! Admission by memory: uploads, jobs and unsent answers draw on one budget.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tonepress_core::{Error, ErrorKind, Job, MemoryAccount, Result};

use super::huge_pages::HugePages;

pub struct Budget {
    total: usize,
    ledger: Mutex<Ledger>,
    released: Condvar,
}

struct Ledger {
    upload_bytes: usize,
    /// Held by running jobs and by their unsent answers.
    job_bytes: usize,
    /// Jobs that are running, not waiting for memory. Only those are sure to give some back soon.
    advancing: usize,
    huge_pages: HugePages,
}

impl Ledger {
    /// Call this before what has just been granted is allocated.
    fn choose_page_size(&mut self) {
        self.huge_pages.allow(self.upload_bytes >= 16 << 20 || self.job_bytes >= 64 << 20);
    }
}

impl Budget {
    pub fn new(total: usize, huge_pages: HugePages) -> Self {
        let ledger = Ledger { upload_bytes: 0, job_bytes: 0, advancing: 0, huge_pages };
        Self { total, ledger: Mutex::new(ledger), released: Condvar::new() }
    }

    pub fn total(&self) -> usize {
        self.total
    }

    pub fn reserved(&self) -> usize {
        let ledger = self.ledger();
        ledger.upload_bytes + ledger.job_bytes
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn check_possible(&self, bytes: usize) -> Result<()> {
        if bytes <= self.total {
            return Ok(());
        }
        let (needed, total) = (bytes.div_ceil(1 << 20), self.total >> 20);
        let detail = format!("The request needs at least {needed} MiB of memory; the server's budget is {total} MiB.");
        Err(Error::new(ErrorKind::MemoryLimit, detail))
    }
}

fn in_use() -> Error {
    Error::new(ErrorKind::Overloaded, "Other requests hold the memory that this one needs. Try again soon.")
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

    /// Never waits. Large uploads together get half of the budget, so that those in the queue leave room to work on them.
    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        self.budget.check_possible(bytes)?;
        let (mut ledger, total) = (self.budget.ledger(), self.budget.total);
        let others = ledger.upload_bytes - self.bytes;
        let crowds_out_work = others > 0 && bytes > total / 64 && others + bytes > total / 2;
        if bytes > self.bytes && (others + bytes + ledger.job_bytes > total || crowds_out_work) {
            return Err(in_use());
        }
        (ledger.upload_bytes, self.bytes) = (others + bytes, bytes);
        ledger.choose_page_size();
        Ok(())
    }
}

impl Drop for UploadShare {
    fn drop(&mut self) {
        self.budget.ledger().upload_bytes -= self.bytes;
        self.budget.released.notify_all();
    }
}

/// The memory of one running job.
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
        Self { budget, upload_bytes: upload.bytes, bytes: AtomicUsize::new(0), growing: Mutex::new(()) }
    }

    /// Moves up to `bytes` out of this share, to outlast the job.
    pub fn keep_for_answer(&self, bytes: usize) -> AnswerShare {
        let bytes = bytes.min(self.bytes.load(Ordering::Relaxed));
        self.bytes.fetch_sub(bytes, Ordering::Relaxed);
        AnswerShare { budget: self.budget.clone(), bytes }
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
            if ledger.upload_bytes + ledger.job_bytes + more <= self.budget.total {
                ledger.job_bytes += more;
                ledger.choose_page_size();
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
        ledger.job_bytes -= *self.bytes.get_mut();
        ledger.advancing -= 1;
        self.budget.released.notify_all();
    }
}

/// The memory of an answer, for as long as a slow client keeps it alive.
pub struct AnswerShare {
    budget: Arc<Budget>,
    bytes: usize,
}

impl Drop for AnswerShare {
    fn drop(&mut self) {
        self.budget.ledger().job_bytes -= self.bytes;
        self.budget.released.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn upload(budget: &Arc<Budget>, bytes: usize) -> Result<UploadShare> {
        let mut share = UploadShare::new(budget);
        share.resize(bytes).map(|()| share)
    }

    fn kind<T>(result: Result<T>) -> Option<ErrorKind> {
        result.err().map(|error| error.kind())
    }

    #[test]
    fn uploads_leave_half_of_the_budget_unless_alone_or_small() {
        let budget = Arc::new(Budget::new(100, HugePages::off()));
        assert_eq!(kind(upload(&budget, 101)), Some(ErrorKind::MemoryLimit));
        let large = upload(&budget, 80).unwrap();
        assert_eq!(kind(upload(&budget, 1)), None);
        drop(large);
        let _first = upload(&budget, 30).unwrap();
        assert_eq!(kind(upload(&budget, 21)), Some(ErrorKind::Overloaded));
        assert_eq!(kind(upload(&budget, 20)), None);
    }

    #[test]
    fn no_job_waits_for_an_unsent_answer() {
        let budget = Arc::new(Budget::new(100, HugePages::off()));
        let [done, next] = [(); 2].map(|()| JobShare::new(&UploadShare::new(&budget)));
        done.grow_to(90, &Job::new()).unwrap();
        let _unsent = done.keep_for_answer(60);
        drop(done);
        assert_eq!(kind(next.grow_to(41, &Job::new())), Some(ErrorKind::Overloaded));
        assert_eq!(kind(next.grow_to(40, &Job::new())), None);
    }

    #[test]
    fn of_two_jobs_that_wait_for_each_other_one_gives_way() {
        let budget = Arc::new(Budget::new(100, HugePages::off()));
        let shares = [(); 2].map(|()| JobShare::new(&UploadShare::new(&budget)));
        shares.iter().for_each(|share| share.grow_to(40, &Job::new()).unwrap());
        let threads = shares.map(|share| std::thread::spawn(move || kind(share.grow_to(70, &Job::new()))));
        let outcomes = threads.map(|thread| thread.join().unwrap());
        assert!(outcomes.contains(&None) && outcomes.contains(&Some(ErrorKind::Overloaded)), "{outcomes:?}");
        assert_eq!(budget.reserved(), 0);
    }
}
