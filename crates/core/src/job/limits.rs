//! Pixel and memory limits.
//!
//! Memory is charged in two ways. What a stage needs during one turn is charged to a scope, and ends with it. What
//! outlasts a turn, such as a band that waits for the next stage, is a [`Reservation`] that ends with its buffer.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Job, Phase};
use crate::{Error, ErrorKind, Header, Result, Size, Storage};

/// A job's share of a memory budget that several jobs draw on.
pub trait MemoryAccount: Send + Sync {
    /// Makes the share at least `bytes`. It may wait for other jobs for as long as [`Job::check`] passes.
    fn grow_to(&self, bytes: usize, job: &Job) -> Result<()>;
}

/// Memory that is charged to a job until this is dropped.
#[derive(Default)]
pub struct Reservation(Option<(Arc<AtomicUsize>, usize)>);

impl Drop for Reservation {
    fn drop(&mut self) {
        if let Some((held, bytes)) = &self.0 {
            held.fetch_sub(*bytes, Ordering::Relaxed);
        }
    }
}

impl Job {
    /// A bilevel image may have this many times the pixels of any other.
    const BILEVEL_ALLOWANCE: usize = 16;
    /// And this many if it is never held whole. With the default limit, 1400 x 1000 mm at 2540 dpi fit.
    const PLATE_ALLOWANCE: usize = 48;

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

    /// The job without its memory account, for work on several threads whose memory was charged beforehand.
    #[doc(hidden)]
    #[must_use]
    pub fn uncharged(&self) -> Self {
        Self { deadline: self.deadline, canceled: self.canceled.clone(), report: self.report.clone(), ..Self::new() }
    }

    /// The most pixels that an image may have.
    pub fn max_pixels(&self) -> usize {
        self.max_pixels
    }

    /// The most pixels that a bilevel result may have.
    pub fn max_bilevel_pixels(&self) -> usize {
        self.max_pixels.saturating_mul(Self::BILEVEL_ALLOWANCE)
    }

    /// The most pixels that a bilevel result may have if it goes to its file band by band.
    pub fn max_plate_pixels(&self) -> usize {
        self.max_pixels.saturating_mul(Self::PLATE_ALLOWANCE)
    }

    /// Fails if a page that is never held whole is past the pixel limit.
    pub(crate) fn admit_in_bands(&self, header: &Header) -> Result<()> {
        let is_bilevel = header.storage == Storage::Bilevel;
        check_pixels(header.size, if is_bilevel { self.max_plate_pixels() } else { self.max_pixels })
    }

    /// Fails if an image of `size` in this form is past the pixel limit.
    #[doc(hidden)]
    pub fn admit_as(&self, storage: Storage, size: Size) -> Result<()> {
        if storage == Storage::Bilevel { self.admit_bilevel(size) } else { self.admit(size) }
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
    #[doc(hidden)]
    pub fn reserve(&self, bytes: usize) -> Result<()> {
        self.scoped_bytes.fetch_add(bytes, Ordering::Relaxed);
        self.settle()
    }

    /// Charges `bytes` for as long as the reservation lives, whatever scopes end meanwhile.
    #[doc(hidden)]
    pub fn hold(&self, bytes: usize) -> Result<Reservation> {
        self.held_bytes.fetch_add(bytes, Ordering::Relaxed);
        let reservation = Reservation(Some((self.held_bytes.clone(), bytes)));
        self.settle().map(|()| reservation)
    }

    /// Waits until `bytes` more are available. Asked early, it lets a job wait while it holds little.
    #[doc(hidden)]
    pub fn await_memory(&self, bytes: usize) -> Result<()> {
        self.during(Phase::Queue, || self.scoped(|| self.reserve(bytes)))
    }

    fn settle(&self) -> Result<()> {
        let in_use = self.scoped_bytes.load(Ordering::Relaxed).saturating_add(self.held_bytes.load(Ordering::Relaxed));
        self.memory.as_ref().map_or(Ok(()), |account| account.grow_to(in_use, self))
    }

    /// `len` zeros, charged to the job.
    #[doc(hidden)]
    pub fn buffer<T: bytemuck::Zeroable>(&self, len: usize) -> Result<Vec<T>> {
        let bytes = len.saturating_mul(size_of::<T>());
        self.reserve(bytes)?;
        bytemuck::allocation::try_zeroed_vec(len).map_err(|()| Error::out_of_memory(bytes))
    }

    /// Runs `work`, then forgets what it reserved: for a stage whose buffers are freed when it ends.
    ///
    /// Scopes nest, but must not run side by side on several threads.
    #[doc(hidden)]
    pub fn scoped<R>(&self, work: impl FnOnce() -> R) -> R {
        let before = self.scoped_bytes.load(Ordering::Relaxed);
        let result = work();
        self.scoped_bytes.store(before, Ordering::Relaxed);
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
