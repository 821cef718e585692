//! A page that flows: a header, and bands of rows that are made from the top as they are asked for.
//!
//! Each stage pulls from the one before it, on the thread that drives the job, and spreads its band over the pool. So
//! stages take turns, and a band is still in the cache when the next one gets it. A band is an [`Image`], which lets
//! one implementation of an operation serve both bands and whole pages.

mod collector;
mod derive;
mod set;

use std::collections::VecDeque;
use std::ops::Range;

pub use collector::Collector;
pub use set::PageSet;

use crate::drawing::Artwork;
use crate::image::stack;
use crate::job::{Phase, Reservation};
use crate::{Error, Header, Image, Job, Result, Size};

/// Makes the given rows of a page. It is asked for each band once, in order.
type MakeBand<'a> = Box<dyn FnMut(Range<usize>) -> Result<Image> + 'a>;

/// A picture that is read once, from the top.
pub struct Page<'a> {
    header: Header,
    band_rows: usize,
    /// Dropped after the last band, and with it all that the earlier stages hold.
    make: Option<MakeBand<'a>>,
    /// Whether `make` can give several bands as one, or the whole page, which spares [`Page::collect`] a copy.
    makes_any_height: bool,
    /// Whether `make` only copies from a page that is already charged.
    is_in_memory: bool,
    /// What it is drawn from, for as long as no step has changed a pixel.
    artwork: Option<Box<Artwork>>,
    /// Whether its size has been admitted as a plate's, which may be more than a picture's.
    is_plate: bool,
    rows_made: usize,
    held: VecDeque<HeldBand>,
    phase: Phase,
    job: &'a Job,
}

/// A band that has been made and not yet given up.
struct HeldBand {
    top: usize,
    image: Image,
    _memory: Reservation,
}

impl<'a> Page<'a> {
    /// A page whose form is that of its first band, which is made at once.
    pub fn new(
        size: Size,
        band_rows: usize,
        job: &'a Job,
        make: impl FnMut(Range<usize>) -> Result<Image> + 'a,
    ) -> Result<Self> {
        let page = Self::begun(size, band_rows, job, make)?;
        if band_rows < size.height() {
            job.admit_in_bands(&page.header)?;
        }
        Ok(page)
    }

    /// [`Page::new`] without the pixel limit.
    fn begun(
        size: Size,
        band_rows: usize,
        job: &'a Job,
        mut make: impl FnMut(Range<usize>) -> Result<Image> + 'a,
    ) -> Result<Self> {
        let first = job.scoped(|| make(0..band_rows.min(size.height())))?;
        let header = Header { size, ..Header::from(&first) };
        let mut page = Self { makes_any_height: false, ..Self::described(header, band_rows, job, make) };
        page.hold(first)?;
        Ok(page)
    }

    /// A page of which nothing is made until it is read. `make` must also be able to give several bands at once.
    pub fn described(
        header: Header,
        band_rows: usize,
        job: &'a Job,
        make: impl FnMut(Range<usize>) -> Result<Image> + 'a,
    ) -> Self {
        let (band_rows, make) = (band_rows.min(header.size.height()), Some(Box::new(make) as MakeBand));
        let (held, phase) = (VecDeque::new(), job.phase());
        Self {
            header,
            band_rows,
            make,
            makes_any_height: true,
            is_in_memory: false,
            artwork: None,
            is_plate: false,
            rows_made: 0,
            held,
            phase,
            job,
        }
    }

    /// A page that is already in memory, and so is one band.
    pub fn of(image: Image, job: &'a Job) -> Result<Self> {
        let (header, height) = (Header::from(&image), image.size().height());
        let mut page = Self::described(header, height, job, |_| Err(read_twice()));
        page.hold(image)?;
        match job.fixed_band_rows() {
            Some(band_rows) => page.in_bands_of(band_rows),
            None => Ok(page),
        }
    }

    /// The same in bands, so that no stage converts all of it at once. [`Page::collect`] gives it back uncopied.
    pub fn sliced(image: Image, job: &'a Job) -> Result<Self> {
        let header = Header::from(&image);
        let band_rows = job.band_rows(header.row_len());
        let mut whole = Some((job.hold(image.byte_len())?, image));
        let page = Self::described(header, band_rows, job, move |rows| {
            match whole.take_if(|(_, image)| rows.len() == image.size().height()) {
                Some((_, image)) => Ok(image),
                None => stack::copy_rows(&whole.as_ref().ok_or_else(read_twice)?.1, rows.clone(), rows.len()),
            }
        });
        Ok(Self { is_in_memory: true, ..page })
    }

    pub(crate) fn with_artwork(self, artwork: Artwork) -> Self {
        Self { artwork: Some(artwork.into()), ..self }
    }

    /// What the page is drawn from, if it can still be drawn differently.
    pub fn artwork(&self) -> Option<&Artwork> {
        self.artwork.as_deref()
    }

    /// The same, if steps are free to choose its resolution.
    pub(crate) fn scalable_artwork(&self) -> Option<&Artwork> {
        self.artwork().filter(|artwork| !artwork.keeps_resolution)
    }

    /// The width and height in pixels, which for artwork need not be whole.
    pub(crate) fn exact_size(&self) -> [f64; 2] {
        self.scalable_artwork().map_or(self.size().sides(), Artwork::exact_size)
    }

    /// Exempts a page that has a plate's size, and what is mapped from it, from the limit on pictures.
    pub(crate) fn into_plate(self) -> Self {
        Self { is_plate: true, ..self }
    }

    /// The size of the page, and the form and metadata of each band.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Width and height in pixels.
    pub fn size(&self) -> Size {
        self.header.size
    }

    /// The height of every band but the last.
    pub(crate) fn band_rows(&self) -> usize {
        self.band_rows
    }

    /// The first band that has not been given up, charged to the caller's scope.
    pub(crate) fn next_band(&mut self) -> Result<Image> {
        if self.held.is_empty() {
            self.make_band()?;
        }
        let image = self.held.pop_front().ok_or_else(read_twice)?.image;
        self.job.reserve(image.byte_len())?;
        Ok(image)
    }

    /// Makes sure that the bands with `rows` are held, and gives up those above them.
    pub(crate) fn rows(&mut self, rows: Range<usize>) -> Result<HeldRows<'_>> {
        self.release_above(rows.start)?;
        while self.rows_made < rows.end {
            self.make_band()?;
            self.release_above(rows.start)?;
        }
        self.held()
    }

    /// The rows of the band that has row `y`, from there on. Bands wholly above `first_kept` are given up.
    pub(crate) fn band_from(&mut self, y: usize, first_kept: usize) -> Result<(Range<usize>, HeldRows<'_>)> {
        let bottom = (y + 1).next_multiple_of(self.band_rows).min(self.size().height());
        self.rows(first_kept.min(y)..bottom).map(|held| (y..bottom, held))
    }

    /// `rows` as an image of their own. Bands above them are given up.
    pub(crate) fn copy(&mut self, rows: Range<usize>) -> Result<Image> {
        let (mut collector, job) = (Collector::new(rows.len()), self.job);
        for band in self.rows(rows.clone())?.bands {
            let bottom = band.top + band.image.size().height();
            let shared = rows.start.max(band.top)..rows.end.min(bottom);
            if !shared.is_empty() {
                collector.push_rows(&band.image, shared.start - band.top..shared.end - band.top, job)?;
            }
        }
        collector.finish(job)
    }

    /// Whether any band passes `test`. Those that it takes to find out are held, so nothing is lost.
    pub(crate) fn any_band(&mut self, mut test: impl FnMut(&Image) -> bool) -> Result<bool> {
        for index in 0..self.size().height().div_ceil(self.band_rows) {
            if index == self.held.len() {
                self.make_band()?;
            }
            if test(&self.held[index].image) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes the bands that nobody asked for, since a file that is damaged there is still damaged.
    pub(crate) fn finish(&mut self) -> Result<()> {
        self.held.clear();
        while self.rows_made < self.size().height() {
            self.make_band()?;
            self.held.clear();
        }
        Ok(())
    }

    /// The whole page, none of which may have been given up, charged to the caller's scope.
    pub fn collect(mut self) -> Result<Image> {
        let (job, size) = (self.job, self.size());
        if self.rows_made < size.height() {
            job.admit_as(self.header.storage, size)?;
            // The page and its result.
            let usual_peak = self.header.byte_len().saturating_mul(if self.is_in_memory { 1 } else { 2 });
            job.await_memory(usual_peak)?;
        }
        self.ask_for_bands_of(size.height());
        let mut collector = Collector::new(size.height());
        for _ in 0..size.height().div_ceil(self.band_rows) {
            job.scoped(|| collector.push(self.next_band()?, job))?;
        }
        collector.finish(job)
    }

    /// The same page as one band, if it is in memory anyway: for a stage that only reads its rows.
    pub(crate) fn unsliced(mut self) -> Self {
        if self.is_in_memory {
            self.ask_for_bands_of(self.size().height());
        }
        self
    }

    /// Changes the height of the bands, if none has been made and the source is free to choose.
    fn ask_for_bands_of(&mut self, rows: usize) {
        if self.rows_made == 0 && self.makes_any_height && self.job.fixed_band_rows().is_none() {
            self.band_rows = rows.min(self.size().height());
        }
    }

    fn held(&self) -> Result<HeldRows<'_>> {
        let top = self.held.front().ok_or_else(read_twice)?.top;
        Ok(HeldRows { bands: &self.held, top, band_rows: self.band_rows })
    }

    fn release_above(&mut self, y: usize) -> Result<()> {
        while let Some(band) = self.held.pop_front_if(|band| band.top + band.image.size().height() <= y) {
            self.job.recycle(band.image.into_parts().0)?;
        }
        Ok(())
    }

    fn make_band(&mut self) -> Result<()> {
        let (job, rows) = (self.job, self.rows_made..self.size().height().min(self.rows_made + self.band_rows));
        let make = self.make.as_mut().ok_or_else(read_twice)?;
        let band = job.during(self.phase, || job.scoped(|| job.check().and_then(|()| make(rows))))?;
        self.hold(band)
    }

    fn hold(&mut self, image: Image) -> Result<()> {
        let (top, size) = (self.rows_made, self.size());
        let expected = Size::new(size.width(), self.band_rows.min(size.height() - top))?;
        if image.size() != expected {
            return Err(Error::internal(format!("A band of {expected} pixels came as {}.", image.size())));
        }
        self.rows_made += expected.height();
        if self.rows_made == size.height() {
            self.make = None;
        }
        self.held.push_back(HeldBand { top, _memory: self.job.hold(image.byte_len())?, image });
        Ok(())
    }
}

fn read_twice() -> Error {
    Error::internal("Rows of a page were read twice.")
}

/// The rows that a page holds, by their numbers in the page. Unlike the page, this can be shared among threads.
#[derive(Clone, Copy)]
pub(crate) struct HeldRows<'a> {
    bands: &'a VecDeque<HeldBand>,
    top: usize,
    band_rows: usize,
}

impl<'a> HeldRows<'a> {
    /// The bytes of row `y`, which must be held.
    pub fn row(self, y: usize) -> &'a [u8] {
        let band = &self.bands[(y - self.top) / self.band_rows];
        band.image.byte_rows().row(y - band.top)
    }

    /// An image with the form and metadata of them all.
    pub fn model(self) -> &'a Image {
        &self.bands[0].image
    }
}
