//! What the frames of an animation share, so that the result doesn't flicker.
//!
//! An operation hands what it measures to [`Job::measure`]. Before any frame is written, all are surveyed: each runs as
//! far as the first step with an open measurement, which is merged over them and then closed. That is repeated until
//! none is open. The pages of a document are never surveyed, so each gets its own.

use std::any::Any;
use std::collections::HashMap;
use std::sync::{MutexGuard, PoisonError};

use super::{Job, Phase, Reservation};
use crate::{Error, Image, Result};

/// A step's number in its list.
type StepKey = Option<usize>;

#[derive(Default)]
pub(super) struct Footage {
    frames: usize,
    is_surveying: bool,
    has_open_measurement: bool,
    /// How many measurements each step has made of the current frame.
    counts: HashMap<StepKey, usize>,
    measurements: HashMap<(StepKey, usize), Measurement>,
    earlier_frames: HashMap<StepKey, Vec<EarlierFrame>>,
}

enum Measurement {
    Open(Box<dyn Any + Send>),
    Closed(Box<dyn Any + Send>),
    Concluded(Box<dyn Any + Send>),
}

/// What a step was given and what it made of it.
pub(crate) struct EarlierFrame {
    pub input: Image,
    pub result: Image,
    pub _memory: Reservation,
}

impl Job {
    /// Runs `work` on an animation of so many `frames`. `survey` gives a frame to [`Pipeline::survey`](crate::Pipeline).
    #[doc(hidden)]
    pub fn animating<S, T>(
        &self,
        frames: usize,
        state: &mut S,
        survey: impl Fn(&mut S, usize) -> Result<()>,
        work: impl FnOnce(&mut S) -> Result<T>,
    ) -> Result<T> {
        *self.lock_footage() = Footage { frames, is_surveying: true, ..Footage::default() };
        let report = self.take_report();
        let mut survey_all = || loop {
            for frame in 0..frames {
                self.lock_footage().has_open_measurement = false;
                self.scoped(|| survey(state, frame))?;
                self.take_report();
                if frame == 0 && !self.has_open_measurement() {
                    return Ok(());
                }
            }
            self.lock_footage().close_measurements();
        };
        let surveyed = survey_all();
        *self.lock_report() = report;
        self.lock_footage().is_surveying = false;
        let result = surveyed.and_then(|()| work(state));
        *self.lock_footage() = Footage::default();
        result
    }

    /// The number of frames, if the pages are an animation's.
    pub(crate) fn animation_len(&self) -> Option<usize> {
        Some(self.lock_footage().frames).filter(|&frames| frames > 1)
    }

    pub(crate) fn has_open_measurement(&self) -> bool {
        self.lock_footage().has_open_measurement
    }

    /// What `conclude` makes of this page's `own` measurement, or of those of all frames after they are merged.
    ///
    /// `None` while they are surveyed, when any result will do.
    pub(crate) fn measure<T: Send + 'static, U: Clone + Send + 'static>(
        &self,
        own: T,
        merge: impl FnOnce(T, T) -> T,
        conclude: impl FnOnce(T) -> Result<U>,
    ) -> Result<Option<U>> {
        let (Some(step), Some(_)) = (self.step_key(), self.animation_len()) else { return conclude(own).map(Some) };
        let mut footage = self.lock_footage();
        let count = footage.counts.entry(step).or_default();
        let key = (step, std::mem::replace(count, *count + 1));
        let (known, is_surveying) = (footage.measurements.remove(&key), footage.is_surveying);
        drop(footage);
        let (next, conclusion) = match known {
            None if is_surveying => (Measurement::Open(Box::new(own)), None),
            Some(Measurement::Open(all)) => (Measurement::Open(Box::new(merge(typed(all)?, own))), None),
            known => {
                let conclusion: U = match known {
                    Some(Measurement::Concluded(conclusion)) => typed(conclusion)?,
                    Some(Measurement::Closed(all)) => conclude(typed(all)?)?,
                    _ => conclude(own)?,
                };
                (Measurement::Concluded(Box::new(conclusion.clone())), Some(conclusion))
            }
        };
        let mut footage = self.lock_footage();
        footage.has_open_measurement |= conclusion.is_none();
        footage.measurements.insert(key, next);
        Ok(conclusion)
    }

    /// [`Job::measure`] where the merged measurement is all that is wanted.
    pub(crate) fn pooled<T: Clone + Send + 'static>(&self, own: T, merge: impl FnOnce(T, T) -> T) -> Result<T> {
        if self.animation_len().is_none() {
            return Ok(own);
        }
        Ok(self.measure(own.clone(), merge, Ok)?.unwrap_or(own))
    }

    /// Keeps `frames` for the current step, and gives those that were kept before.
    pub(crate) fn swap_earlier_frames(&self, frames: Vec<EarlierFrame>) -> Vec<EarlierFrame> {
        self.step_key().and_then(|step| self.lock_footage().earlier_frames.insert(step, frames)).unwrap_or_default()
    }

    pub(super) fn begin_measurements(&self, step: StepKey) {
        self.lock_footage().counts.remove(&step);
    }

    fn step_key(&self) -> Option<StepKey> {
        if let Phase::Step { number, .. } = self.phase() { Some(number) } else { None }
    }

    fn lock_footage(&self) -> MutexGuard<'_, Footage> {
        self.footage.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Footage {
    fn close_measurements(&mut self) {
        let close = |(key, measurement)| match measurement {
            Measurement::Open(all) => (key, Measurement::Closed(all)),
            other => (key, other),
        };
        self.measurements = self.measurements.drain().map(close).collect();
        self.earlier_frames.clear();
    }
}

fn typed<T: 'static>(value: Box<dyn Any + Send>) -> Result<T> {
    value.downcast().map(|value| *value).map_err(|_| Error::internal("A step measured two frames differently."))
}
