//! What operations chose, and what the caller should know.

use std::sync::{MutexGuard, PoisonError};

use serde::Serialize;
use serde_json::{Map, Value};

use super::{Job, Phase};
use crate::params::json;

/// What a job has to say besides its result.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// For each step that ran, its `op` and what it chose, such as `threshold`.
    pub steps: Vec<Map<String, Value>>,
    /// What the encoder chose, such as `quality`.
    pub encoding: Map<String, Value>,
    /// Whole sentences, each given once.
    pub warnings: Vec<String>,
}

impl Job {
    /// Tells the caller of something that was dropped or assumed.
    pub fn warn(&self, warning: impl Into<String>) {
        let warning = warning.into();
        let warnings = &mut self.lock_report().warnings;
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// Takes what has been reported so far.
    pub fn take_report(&self) -> Report {
        std::mem::take(&mut self.lock_report())
    }

    /// Records something that the current step chose.
    pub(crate) fn report(&self, key: &str, value: impl Serialize) {
        let Phase::Step { index, .. } = self.phase() else { return };
        if let (Some(step), Ok(value)) = (self.lock_report().steps.get_mut(index), json::to_value(&value)) {
            step.insert(key.to_owned(), value);
        }
    }

    /// Records something that the encoder chose, unless it has already for an earlier file.
    #[doc(hidden)]
    pub fn report_encoding(&self, key: &str, value: u8) {
        self.lock_report().encoding.entry(key).or_insert(value.into());
    }

    /// Gives a step its place in the report.
    pub(crate) fn begin_step(&self, route: &str, number: Option<usize>) -> Phase {
        self.begin_measurements(number);
        let steps = &mut self.lock_report().steps;
        steps.push(Map::from_iter([("op".to_owned(), route.into())]));
        Phase::Step { index: steps.len() - 1, number }
    }

    pub(super) fn lock_report(&self) -> MutexGuard<'_, Report> {
        self.report.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
