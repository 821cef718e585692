//! What the strips and tiles of a page failed to give, gathered from the threads that decode them.

use std::sync::{Mutex, MutexGuard, PoisonError};

use tonepress_core::{Error, Image, Job, Result};

use super::NAME;
use super::fields::Fields;
use crate::read::salvage::{self, Area};
use crate::read::{ReadOptions, damaged};

pub(super) struct Losses {
    options: ReadOptions,
    found: Mutex<Found>,
}

#[derive(Default)]
struct Found {
    /// Each with the number of its plane.
    areas: Vec<(usize, Area)>,
    /// That of the first chunk that failed, with its index, whichever thread came first.
    cause: Option<(usize, Error)>,
    noisy_rows: usize,
    /// The rows of the strips or tiles across the page.
    fax_rows: usize,
}

impl Losses {
    pub fn new(options: ReadOptions) -> Self {
        Self { options, found: Mutex::default() }
    }

    fn lock(&self) -> MutexGuard<'_, Found> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes that chunk number `index` has lost an `area` of its plane, or fails if that is not to be salvaged.
    pub fn add(&self, index: usize, plane: usize, area: Area, error: Error, job: &Job) -> Result<()> {
        let cause = salvage::tolerate(error, self.options)?;
        job.reserve(4 * size_of::<Area>())?;
        let mut found = self.lock();
        if !area.rows.is_empty() {
            found.areas.push((plane, area));
        }
        if found.cause.as_ref().is_none_or(|(first, _)| index < *first) {
            found.cause = Some((index, cause));
        }
        Ok(())
    }

    /// Notes rows of fax code that had errors, in a page that has so many `fax_rows`.
    pub fn add_noise(&self, noisy_rows: usize, fax_rows: usize) {
        let mut found = self.lock();
        (found.noisy_rows, found.fax_rows) = (found.noisy_rows + noisy_rows, fax_rows);
    }

    /// What a plane has lost, from the top down.
    pub fn of_plane(&self, plane: usize) -> Vec<Area> {
        let found = self.lock();
        let mut areas: Vec<_> =
            found.areas.iter().filter(|(own, _)| *own == plane).map(|(_, area)| area.clone()).collect();
        areas.sort_by_key(|area| area.rows.end);
        areas
    }

    /// Fills in what is lost, and warns of all that was wrong.
    pub fn settle(&self, image: Image, fields: &Fields, is_only_page: bool, job: &Job) -> Result<Image> {
        self.warn_of_noise(job)?;
        let Some((_, cause)) = self.lock().cause.take() else { return Ok(image) };
        let mut planes = if fields.is_planar { fields.places() } else { vec![0] };
        if fields.is_planar && image.layout().channels() > planes.len() {
            // Red, green and blue all come from the plane of palette indices.
            planes.splice(..0, [0, 0]);
        }
        let lost: Vec<_> = planes.into_iter().map(|plane| self.of_plane(plane)).collect();
        if is_only_page && lost.iter().all(|areas| salvage::covers(areas, fields.size)) {
            salvage::require_remains(&lost[0], fields.size, &cause)?;
        }
        if lost.iter().all(Vec::is_empty) {
            job.warn(format!("{cause} It was salvaged, but pixels may be wrong."));
            return Ok(image);
        }
        salvage::warn_of_filling(&cause, job);
        salvage::fill_planes(image, &lost, job)
    }

    /// Line noise spoils a row here and there. If most are spoiled, the data is something else.
    fn warn_of_noise(&self, job: &Job) -> Result<()> {
        let Found { noisy_rows, fax_rows, .. } = *self.lock();
        if noisy_rows > fax_rows / 2 {
            salvage::tolerate(damaged(NAME, "most of its fax data is corrupt"), self.options)?;
        }
        if noisy_rows > 0 {
            job.warn(format!(
                "The TIFF file has errors in {noisy_rows} of a page's {fax_rows} fax lines. They are white from the \
                 error on, and lines that are coded after them may be wrong."
            ));
        }
        Ok(())
    }
}
