//! Pixel and memory limits. Large buffers are allocated here, so no operation has to estimate its own peak.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::Job;
use crate::{Error, ErrorKind, Result, Size};

/// A job's share of a memory budget that several jobs draw on.
pub trait MemoryAccount: Send + Sync {
    /// Makes the share at least `bytes`. It may wait for other jobs for as long as [`Job::check`] passes.
    fn grow_to(&self, bytes: usize, job: &Job) -> Result<()>;
}

impl Job {
    /// A bilevel image may have this many times the pixels of any other.
    const BILEVEL_ALLOWANCE: usize = 16;

    /// Refuses images of more than `max_pixels`.
    #[must_use]
    pub fn with_max_pixels(self, max_pixels: usize) -> Self {
        Self { max_pixels, ..self }
    }

    /// Charges large buffers to `account`.
    #[must_use]
    pub fn with_memory(self, account: Arc<dyn MemoryAccount>) -> Self {
        Self { memory: Some(account), ..self }
    }

    /// The most pixels that an image may have.
    pub fn max_pixels(&self) -> usize {
        self.max_pixels
    }

    /// The most pixels that a bilevel result may have.
    pub fn max_bilevel_pixels(&self) -> usize {
        self.max_pixels.saturating_mul(Self::BILEVEL_ALLOWANCE)
    }

    /// Fails if an image of `size` is past the pixel limit.
    pub fn admit(&self, size: Size) -> Result<()> {
        check_pixels(size, self.max_pixels)
    }

    /// Fails if a bilevel result of `size` is past the pixel limit.
    pub(crate) fn admit_bilevel(&self, size: Size) -> Result<()> {
        check_pixels(size, self.max_bilevel_pixels())
    }

    /// Charges `bytes` that are about to be allocated, until the enclosing [`Job::scoped`] ends.
    pub fn reserve(&self, bytes: usize) -> Result<()> {
        let in_use = self.bytes_in_use.fetch_add(bytes, Ordering::Relaxed).saturating_add(bytes);
        self.memory.as_ref().map_or(Ok(()), |account| account.grow_to(in_use, self))
    }

    /// `len` zeros, charged to the job.
    pub fn buffer<T: bytemuck::Zeroable>(&self, len: usize) -> Result<Vec<T>> {
        let bytes = len.saturating_mul(size_of::<T>());
        self.reserve(bytes)?;
        bytemuck::allocation::try_zeroed_vec(len).map_err(|()| {
            Error::new(ErrorKind::MemoryLimit, format!("The machine has no room for a buffer of {bytes} bytes."))
        })
    }

    /// Runs `work`, then forgets what it reserved: for a stage whose buffers are freed when it ends.
    ///
    /// Scopes nest, but must not run side by side on several threads.
    pub fn scoped<R>(&self, work: impl FnOnce() -> R) -> R {
        let before = self.bytes_in_use.load(Ordering::Relaxed);
        let result = work();
        self.bytes_in_use.store(before, Ordering::Relaxed);
        result
    }
}

fn check_pixels(size: Size, limit: usize) -> Result<()> {
    if size.area() <= limit {
        return Ok(());
    }
    let detail = format!("An image of {size} has {} pixels; the limit is {limit}.", size.area());
    Err(Error::new(ErrorKind::TooManyPixels, detail))
}
