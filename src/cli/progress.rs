//! The progress bar of `tonepress apply`. It shows only on a terminal, and only once the work has lasted a moment.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::Failure;

const STEPS_PER_FILE: u64 = 1000;
const QUIET_START: Duration = Duration::from_millis(500);
/// A step that needs the whole page reports nothing, so the clock runs by itself.
const TICK: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Progress {
    bar: ProgressBar,
    files_done: Arc<AtomicU64>,
}

impl Progress {
    pub fn start(files: usize) -> Result<Self, Failure> {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}%, {elapsed} gone, {eta} left  {wide_msg}")?;
        let length = Some(files as u64 * STEPS_PER_FILE);
        let bar = ProgressBar::with_draw_target(length, ProgressDrawTarget::hidden()).with_style(style);
        let later = bar.downgrade();
        thread::spawn(move || {
            thread::sleep(QUIET_START);
            if let Some(bar) = later.upgrade().filter(|bar| !bar.is_finished()) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(TICK);
            }
        });
        Ok(Self { bar, files_done: Arc::default() })
    }

    pub fn begin_file(&self, index: usize, label: String) {
        self.files_done.store(index as u64, Ordering::Relaxed);
        self.bar.set_message(label);
        self.show(0.0);
    }

    /// `share` of the current file is done.
    pub fn show(&self, share: f64) {
        let within = (share.min(1.0) * STEPS_PER_FILE as f64) as u64;
        self.bar.set_position(self.files_done.load(Ordering::Relaxed) * STEPS_PER_FILE + within);
    }

    /// Runs `print` with the bar out of the way.
    pub fn hidden<R>(&self, print: impl FnOnce() -> R) -> R {
        self.bar.suspend(print)
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}
