//! What is kept from one band of a page to the next.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tonepress_core::internal::Reservation;
use tonepress_core::{Result, Size};

use super::compression::Bookmark;
use super::fields::Fields;
use super::losses::Losses;
use crate::read::band_size;
use crate::read::range::BlankCheck;

pub(super) struct Reading {
    /// The rows of the band that is being read.
    pub rows: Range<usize>,
    pub size: Size,
    pub losses: Losses,
    blank_check: Mutex<BlankCheck>,
    /// By the number of their plane.
    open_strips: Mutex<HashMap<usize, OpenStrip>>,
}

/// A strip that is taller than a band. Many programs write a whole page as one.
pub(super) enum OpenStrip {
    Resuming(Bookmark),
    /// All its rows, if its compression can't be resumed or its data has a flaw.
    Decoded {
        rows: Vec<u8>,
        _memory: Reservation,
    },
}

impl Reading {
    pub fn new(fields: &Fields) -> Self {
        let (losses, blank_check) = (Losses::new(fields.options), BlankCheck::new(fields.sample_type()).into());
        Self { rows: 0..0, size: fields.size, losses, blank_check, open_strips: Mutex::default() }
    }

    pub fn move_to(&mut self, rows: Range<usize>) -> Result<()> {
        (self.size, self.rows) = (band_size(self.size, &rows)?, rows);
        Ok(())
    }

    pub fn blank_check(&self) -> MutexGuard<'_, BlankCheck> {
        self.blank_check.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn open_strips(&self) -> MutexGuard<'_, HashMap<usize, OpenStrip>> {
        self.open_strips.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
