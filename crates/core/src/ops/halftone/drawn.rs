//! A drawing's own inks, drawn band by band at the resolution of the plates.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::coverage::Tally;
use super::inks::INKS;
use crate::color::Press;
use crate::drawing::{Drawing, Spot, View};
use crate::engine::draw::{Sheet, Target};
use crate::job::Reservation;
use crate::{ColorModel, Job, Result, Size};

/// Drawn rows are read only once, so their bands can be larger than a picture's. That saves waking the threads.
const BAND_FACTOR: usize = 8;

type Limiter = Box<dyn Fn(&mut [u8]) + Sync>;

pub(super) struct DrawnInks<'a> {
    pub size: Size,
    names: Vec<String>,
    sheet: Sheet<'a>,
    limiter: Option<Limiter>,
    held: DrawnRows,
    tally: Tally,
    /// The rows that `tally` has. A screen with a margin asks for some of them again.
    rows_counted: usize,
    _memory: Reservation,
    job: &'a Job,
}

/// Some rows of every ink, with 255 for none.
#[derive(Default)]
pub(super) struct DrawnRows {
    top: usize,
    width: usize,
    samples: Vec<u8>,
    /// One for each ink.
    is_bare: Vec<bool>,
}

impl DrawnRows {
    pub fn row(&self, y: usize, ink: usize) -> &[u8] {
        &self.samples[((y - self.top) * self.is_bare.len() + ink) * self.width..][..self.width]
    }

    pub fn is_bare(&self, ink: usize) -> bool {
        self.is_bare[ink]
    }
}

/// The process inks, and then these spots.
pub(super) fn ink_names(spots: &[Spot]) -> Vec<String> {
    let process = ColorModel::Cmyk.channel_names().iter().map(|name| name.to_string());
    process.chain(spots.iter().map(|spot| spot.name.clone())).collect()
}

impl<'a> DrawnInks<'a> {
    pub fn new(drawing: &Drawing, view: View, press: &Press, spots: &[Spot], job: &'a Job) -> Result<Self> {
        if drawing.has_lost_inks {
            job.warn("An image or a shading of the page could be read only as RGB, so its inks were separated anew.");
        }
        let (sheet, names) = (Sheet::new(drawing, view, Target::Inks(press, spots), job)?, ink_names(spots));
        let (limiter, tally) = (press.limiter().map(|limiter| Box::new(limiter) as Limiter), Tally::new(names.len()));
        let (held, _memory) = Default::default();
        Ok(Self { size: view.size, names, sheet, limiter, held, tally, rows_counted: 0, _memory, job })
    }

    pub fn band_rows(&self) -> usize {
        self.job.band_rows(self.sheet.row_len().div_ceil(BAND_FACTOR))
    }

    pub fn rows(&mut self, rows: Range<usize>) -> Result<&DrawnRows> {
        let (job, width, row_len) = (self.job, self.size.width(), self.sheet.row_len());
        let (mut samples, len) = (std::mem::take(&mut self.held.samples), rows.len() * row_len);
        if samples.len() < len {
            self._memory = job.hold(len)?;
            samples = vec![0; len];
        }
        let (paper, inks, first_new) = (vec![u8::MAX; width], self.names.len(), self.rows_counted);
        let (limiter, found) = (&self.limiter, Mutex::new((vec![true; inks], &mut self.tally)));
        self.sheet.draw(rows.start, &mut samples[..len], &|rows, strip| {
            let (mut is_bare, mut tally, mut totals) = (vec![true; inks], Tally::new(inks), Vec::new());
            for (y, row) in rows.zip(strip.chunks_exact_mut(row_len)) {
                limiter.iter().for_each(|limiter| limit(row, width, limiter));
                let inked = row.chunks_exact(width).enumerate().filter(|(_, plane)| **plane != paper[..]);
                let inked: Vec<_> = inked.inspect(|&(ink, _)| is_bare[ink] = false).collect();
                if y >= first_new {
                    tally.add_planes(&inked, &mut totals, job);
                }
            }
            let (all_bare, whole) = &mut *found.lock().unwrap_or_else(PoisonError::into_inner);
            all_bare.iter_mut().zip(is_bare).for_each(|(all, own)| *all &= own);
            whole.add(&tally.sums, tally.highest_total);
        })?;
        let (is_bare, _) = found.into_inner().unwrap_or_else(PoisonError::into_inner);
        (self.held, self.rows_counted) = (DrawnRows { top: rows.start, width, samples, is_bare }, rows.end);
        Ok(&self.held)
    }

    /// Call this after the last band.
    pub fn report(&self) {
        self.tally.report(&self.names, self.size, 255.0, self.job);
    }
}

fn limit(row: &mut [u8], width: usize, limiter: &Limiter) {
    for x in 0..width {
        let mut inks: [u8; INKS] = std::array::from_fn(|ink| !row[ink * width + x]);
        limiter(&mut inks);
        inks.into_iter().enumerate().for_each(|(ink, amount)| row[ink * width + x] = !amount);
    }
}
