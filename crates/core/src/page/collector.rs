use std::ops::Range;

use crate::image::stack;
use crate::job::Reservation;
use crate::{Error, Image, Job, Result};

/// Joins bands into one image.
pub struct Collector {
    height: usize,
    joined: Option<(Image, Reservation)>,
}

impl Collector {
    /// For an image of `height` rows.
    pub fn new(height: usize) -> Self {
        Self { height, joined: None }
    }

    /// Adds the next band. One that is the whole image is not copied.
    pub fn push(&mut self, band: Image, job: &Job) -> Result<()> {
        if band.size().height() < self.height {
            return self.push_rows(&band, 0..band.size().height(), job);
        }
        self.joined = Some((band, Reservation::default()));
        Ok(())
    }

    pub(super) fn push_rows(&mut self, band: &Image, rows: Range<usize>, job: &Job) -> Result<()> {
        if let Some((image, _)) = &mut self.joined {
            return stack::append_rows(image, band, rows);
        }
        let memory = job.hold(band.byte_rows().stride * self.height)?;
        self.joined = Some((stack::copy_rows(band, rows, self.height)?, memory));
        Ok(())
    }

    /// The image, charged to the caller's scope.
    pub fn finish(self, job: &Job) -> Result<Image> {
        let image = self.joined.map(|(image, _)| image).filter(|image| image.size().height() == self.height);
        let image = image.ok_or_else(|| Error::internal("A page ended before its last row."))?;
        job.reserve(image.byte_len())?;
        Ok(image)
    }
}
