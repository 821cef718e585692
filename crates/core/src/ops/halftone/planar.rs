//! Any number of inks as planes of 8-bit tones, made band by band from a drawing or from a picture.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::coverage::Tally;
use super::inks::INKS;
use super::trap::TrapAndChoke;
use crate::color::difference::delta_e2000;
use crate::engine::draw::Sheet;
use crate::engine::inks::{Model, Table, lab_of};
use crate::job::Reservation;
use crate::page::Page;
use crate::{Job, Result, Sample, Size};

pub(super) type Limiter = Box<dyn Fn(&mut [u8]) + Sync>;

pub(super) enum PlaneSource<'a> {
    /// A document's own inks, and what holds the process inks to their limit.
    Drawing(Sheet<'a>, Option<Limiter>),
    /// A page of 8-bit CMYK.
    Process(Page<'a>),
    /// A page of 8-bit RGB, and the way from its colors to inks and back.
    Solved(Page<'a>, Arc<Table>, Model),
}

pub(super) struct PlanarInks<'a> {
    pub size: Size,
    /// Whether tones are interpolated on their way to a larger plate.
    pub interpolates: bool,
    source: PlaneSource<'a>,
    names: Vec<String>,
    trap_and_choke: TrapAndChoke,
    held: Planes,
    tally: Tally,
    /// The sum of some pixels' color differences, and their number.
    difference: (f64, usize),
    /// The rows that have been measured. A screen with a margin asks for some of them again.
    rows_counted: usize,
    memory: Reservation,
    job: &'a Job,
}

/// Some rows of every ink, with 255 for none.
#[derive(Default)]
pub(super) struct Planes {
    pub rows: Range<usize>,
    pub width: usize,
    /// Row by row, and in a row ink by ink. It may be longer than the rows need.
    pub samples: Vec<u8>,
    /// One for each ink.
    pub is_bare: Vec<bool>,
}

impl Planes {
    pub fn range(&self, y: usize, ink: usize) -> Range<usize> {
        let start = ((y - self.rows.start) * self.is_bare.len() + ink) * self.width;
        start..start + self.width
    }

    pub fn row(&self, y: usize, ink: usize) -> &[u8] {
        &self.samples[self.range(y, ink)]
    }
}

impl<'a> PlanarInks<'a> {
    pub fn new(
        source: PlaneSource<'a>,
        size: Size,
        names: Vec<String>,
        trap_and_choke: TrapAndChoke,
        job: &'a Job,
    ) -> Self {
        let held = Planes { width: size.width(), is_bare: vec![false; names.len()], ..Planes::default() };
        let (tally, memory) = (Tally::new(names.len()), Reservation::default());
        Self {
            size,
            interpolates: false,
            source,
            names,
            trap_and_choke,
            held,
            tally,
            difference: (0.0, 0),
            rows_counted: 0,
            memory,
            job,
        }
    }

    pub fn band_rows(&self) -> usize {
        // A drawing keeps no bands of its own, so these can be larger, which saves waking the threads.
        let factor = if matches!(self.source, PlaneSource::Drawing(..)) { 8 } else { 2 };
        let usual = self.job.band_rows((self.size.width() * self.names.len()).div_ceil(factor));
        self.job.fixed_band_rows().unwrap_or(usual.max(2 * self.trap_and_choke.margin()))
    }

    pub fn rows(&mut self, wanted: Range<usize>) -> Result<&Planes> {
        let margin = self.trap_and_choke.margin();
        let rows = wanted.start.saturating_sub(margin)..self.size.height().min(wanted.end + margin);
        let len = rows.len() * self.size.width() * self.names.len();
        if self.held.samples.len() < len {
            self.memory = self.job.hold(len)?;
            self.held.samples = vec![0; len];
        }
        self.held.rows = rows;
        self.fill(len, self.rows_counted.max(wanted.start)..wanted.end)?;
        self.job.scoped(|| self.trap_and_choke.apply(&mut self.held, self.job))?;
        self.measure(wanted.clone())?;
        self.rows_counted = wanted.end;
        Ok(&self.held)
    }

    fn fill(&mut self, len: usize, new_rows: Range<usize>) -> Result<()> {
        let (job, width, rows) = (self.job, self.size.width(), self.held.rows.clone());
        let (samples, row_len) = (&mut self.held.samples[..len], width * self.names.len());
        match &mut self.source {
            PlaneSource::Drawing(sheet, limiter) => sheet.draw(rows.start, samples, &|strip| {
                limiter
                    .iter()
                    .for_each(|limiter| strip.chunks_exact_mut(row_len).for_each(|row| limit(row, width, limiter)));
            }),
            PlaneSource::Process(page) => {
                let held = page.rows(rows.clone())?;
                job.for_each_row(samples, row_len, |y, row| {
                    let pixels = held.row(rows.start + y).as_chunks::<INKS>().0;
                    for (ink, plane) in row.chunks_exact_mut(width).enumerate() {
                        plane.iter_mut().zip(pixels).for_each(|(sample, pixel)| *sample = !pixel[ink]);
                    }
                })
            }
            PlaneSource::Solved(page, table, model) => {
                const MEASURED_PIXELS: usize = 1 << 14;
                let held = page.rows(rows.clone())?;
                job.for_each_row(samples, row_len, |y, row| {
                    table.separate(held.row(rows.start + y).as_chunks().0, row, job)
                })?;
                let step = (self.size.area() / MEASURED_PIXELS).isqrt().max(1);
                for y in new_rows.filter(|y| y % step == 0) {
                    for (x, &pixel) in held.row(y).as_chunks().0.iter().enumerate().step_by(step) {
                        let amount =
                            |ink| if ink < model.inks.len() { (!self.held.row(y, ink)[x]).to_unit() } else { 0.0 };
                        let [wanted, printed] =
                            [lab_of(pixel), model.lab(&std::array::from_fn(amount))].map(|lab| lab.map(f64::from));
                        self.difference = (self.difference.0 + delta_e2000(wanted, printed), self.difference.1 + 1);
                    }
                }
                Ok(())
            }
        }
    }

    /// Finds the inks that `rows` have none of, and adds the new rows to the tally.
    fn measure(&mut self, rows: Range<usize>) -> Result<()> {
        let (job, inks, paper) = (self.job, self.names.len(), vec![u8::MAX; self.size.width()]);
        let (held, first_new, found) = (&self.held, self.rows_counted, Mutex::new((vec![true; inks], &mut self.tally)));
        job.for_each_band_of(8, &mut vec![(); rows.len()], 1, |own, _| {
            let (mut is_bare, mut tally, mut totals) = (vec![true; inks], Tally::new(inks), Vec::new());
            for y in rows.start + own.start..rows.start + own.end {
                let inked = (0..inks).map(|ink| (ink, held.row(y, ink))).filter(|(_, plane)| **plane != paper[..]);
                let inked: Vec<_> = inked.inspect(|&(ink, _)| is_bare[ink] = false).collect();
                if y >= first_new {
                    tally.add_planes(&inked, &mut totals, job);
                }
            }
            let (all_bare, whole) = &mut *found.lock().unwrap_or_else(PoisonError::into_inner);
            all_bare.iter_mut().zip(is_bare).for_each(|(all, own)| *all &= own);
            whole.add(&tally.sums, tally.highest_total);
            Ok(())
        })?;
        self.held.is_bare = found.into_inner().unwrap_or_else(PoisonError::into_inner).0;
        Ok(())
    }

    /// Call this after the last band.
    pub fn finish(&mut self) -> Result<()> {
        self.tally.report(&self.names, self.size, 255.0, self.job);
        if let (sum, count @ 1..) = self.difference {
            self.job.report("mean_delta_e", (sum / count as f64 * 100.0).round() / 100.0);
        }
        match &mut self.source {
            PlaneSource::Process(page) | PlaneSource::Solved(page, ..) => page.finish(),
            PlaneSource::Drawing(..) => Ok(()),
        }
    }
}

fn limit(row: &mut [u8], width: usize, limiter: &Limiter) {
    for x in 0..width {
        let mut inks: [u8; INKS] = std::array::from_fn(|ink| !row[ink * width + x]);
        limiter(&mut inks);
        inks.into_iter().enumerate().for_each(|(ink, amount)| row[ink * width + x] = !amount);
    }
}
