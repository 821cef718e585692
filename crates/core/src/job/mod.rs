//! The context of one request: its limits, its extra inputs and what it has to report.

mod attachments;
mod bands;
mod cache;
mod footage;
mod limits;
mod parts;
mod phase;
mod report;
mod spares;
mod threads;
mod vector;

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

pub use attachments::Attachment;
pub(crate) use cache::Cache;
pub(crate) use footage::EarlierFrame;
pub use limits::{MemoryAccount, Reservation};
pub(crate) use parts::{MaskImage, OtherImage, PART_FORMAT, ProfileFile};
pub use phase::{Phase, Timings};
pub use report::Report;
use smart_default::SmartDefault;

use crate::{Color, Error, ErrorKind, Result};

/// Everything that an operation needs besides its parameters and its input.
///
/// A new job has no deadline and no memory limit.
#[derive(SmartDefault)]
pub struct Job {
    deadline: Option<(Instant, Duration)>,
    canceled: Arc<AtomicBool>,
    #[default(Self::DEFAULT_MAX_PIXELS)]
    max_pixels: usize,
    memory: Option<Arc<dyn MemoryAccount>>,
    scoped_bytes: AtomicUsize,
    held_bytes: Arc<AtomicUsize>,
    spares: spares::Spares,
    fixed_band_rows: Option<usize>,
    clock: Mutex<phase::Clock>,
    progress: Option<phase::Progress>,
    #[default(Color::WHITE)]
    background: Color,
    attachments: Vec<attachments::Attached>,
    footage: Mutex<footage::Footage>,
    report: Arc<Mutex<Report>>,
    #[default(fearless_simd::Level::new())]
    vector_level: fearless_simd::Level,
}

impl Job {
    /// The pixel limit of a new job: A3 at 1200 dpi fits.
    pub const DEFAULT_MAX_PIXELS: usize = 300_000_000;

    /// A job with the default pixel limit and a white background.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the work once `timeout` has passed since `start`.
    #[must_use]
    pub fn with_deadline(self, start: Instant, timeout: Duration) -> Self {
        Self { deadline: Some((start, timeout)), ..self }
    }

    /// Stops the work once another thread sets `canceled`.
    #[must_use]
    pub fn with_cancellation(self, canceled: Arc<AtomicBool>) -> Self {
        Self { canceled, ..self }
    }

    /// Sets the color that transparency is flattened onto.
    #[must_use]
    pub fn with_background(self, background: Color) -> Self {
        Self { background, ..self }
    }

    /// The color that transparency is flattened onto.
    pub fn background(&self) -> Color {
        self.background
    }

    /// Fails if the work should stop. Every loop that can run long calls this.
    pub fn check(&self) -> Result<()> {
        if let Some((_, timeout)) = self.deadline.filter(|(start, timeout)| start.elapsed() >= *timeout) {
            let detail = format!("The work passed its deadline of {} seconds and was stopped.", timeout.as_secs_f64());
            return Err(Error::new(ErrorKind::DeadlineExceeded, detail));
        }
        if self.canceled.load(Ordering::Relaxed) {
            return Err(Error::new(ErrorKind::Canceled, "The work was canceled."));
        }
        Ok(())
    }
}
