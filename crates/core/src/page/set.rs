use std::ops::Range;

use super::{Collector, Page, read_twice};
use crate::job::Phase;
use crate::{Error, Image, Job, Result, Size};

type MakeBands<'a> = Box<dyn FnMut(Range<usize>) -> Result<Vec<Image>> + 'a>;

/// Pages of one size that flow side by side, as the plates of one picture do.
pub struct PageSet<'a> {
    size: Size,
    band_rows: usize,
    make: MakeBands<'a>,
    rows_made: usize,
    phase: Phase,
    job: &'a Job,
}

impl<'a> PageSet<'a> {
    /// `make` gives the same rows of every page, and is asked for each band once, in order.
    pub(crate) fn new(
        size: Size,
        band_rows: usize,
        job: &'a Job,
        make: impl FnMut(Range<usize>) -> Result<Vec<Image>> + 'a,
    ) -> Self {
        Self { size, band_rows, make: Box::new(make), rows_made: 0, phase: job.phase(), job }
    }

    /// Pages that are already in memory.
    pub(crate) fn of(images: Vec<Image>, job: &'a Job) -> Result<Self> {
        let size = images.first().ok_or_else(|| Error::internal("The operation made no image."))?.size();
        let mut held = Some((job.hold(images.iter().map(Image::byte_len).sum())?, images));
        Ok(Self::new(size, size.height(), job, move |_| held.take().map(|(_, images)| images).ok_or_else(read_twice)))
    }

    /// The width and height of each page.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Gives `work` each band of all the pages, with its rows.
    pub fn for_each_band(mut self, mut work: impl FnMut(Vec<Image>, Range<usize>) -> Result<()>) -> Result<()> {
        while self.rows_made < self.size.height() {
            let top = self.rows_made;
            self.job.scoped(|| work(self.next_bands()?, top..self.rows_made))?;
        }
        Ok(())
    }

    /// The whole pages, charged to the caller's scope.
    pub(crate) fn collect(self) -> Result<Vec<Image>> {
        let (size, job, mut collectors) = (self.size, self.job, Vec::new());
        self.for_each_band(|bands, _| {
            collectors.resize_with(bands.len(), || Collector::new(size.height()));
            collectors.iter_mut().zip(bands).try_for_each(|(collector, band)| {
                job.admit_as(band.storage(), size)?;
                collector.push(band, job)
            })
        })?;
        collectors.into_iter().map(|collector| collector.finish(job)).collect()
    }

    /// Each band of all the pages as `change` makes it.
    pub(crate) fn map(mut self, mut change: impl FnMut(usize, Image) -> Result<Image> + 'a) -> Self {
        Self::new(self.size, self.band_rows, self.job, move |_| {
            self.next_bands()?.into_iter().enumerate().map(|(index, band)| change(index, band)).collect()
        })
    }

    /// The one page that `merge` makes of them all.
    pub(crate) fn merged(mut self, mut merge: impl FnMut(Vec<Image>) -> Result<Image> + 'a) -> Result<Page<'a>> {
        Page::new(self.size, self.band_rows, self.job, move |_| merge(self.next_bands()?))
    }

    fn next_bands(&mut self) -> Result<Vec<Image>> {
        let (job, rows) = (self.job, self.rows_made..self.size.height().min(self.rows_made + self.band_rows));
        self.rows_made = rows.end;
        let bands = job.during(self.phase, || job.scoped(|| job.check().and_then(|()| (self.make)(rows))))?;
        job.reserve(bands.iter().map(Image::byte_len).sum())?;
        Ok(bands)
    }
}

impl<'a> From<Page<'a>> for PageSet<'a> {
    fn from(mut page: Page<'a>) -> Self {
        Self::new(page.size(), page.band_rows, page.job, move |_| Ok(vec![page.next_band()?]))
    }
}
