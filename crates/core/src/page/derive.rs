//! Pages that are made from another of the same size.

use super::{HeldBand, MakeBand, Page};
use crate::image::stack;
use crate::{Image, Metadata, Result};

/// Bands are at least this many times as high as their margin, which bounds the work that is done twice.
const MARGINS_PER_BAND: usize = 16;
/// From this height on, making each seam apart costs less than copying each band.
const MARGINS_PER_BAND_IN_PLACE: usize = 24;
/// Taller bands have fewer seams. For memory's sake, one is at most this many usual ones.
const BANDS_PER_TALL_BAND: usize = 3;

impl<'a> Page<'a> {
    /// Each band as `change` makes it, given the number of its first row. Bands come in order.
    pub fn map(mut self, mut change: impl FnMut(Image, usize) -> Result<Image> + 'a) -> Result<Self> {
        let (size, band_rows, job, is_plate) = (self.size(), self.band_rows, self.job, self.is_plate);
        let make = move |rows: std::ops::Range<usize>| change(self.next_band()?, rows.start);
        if is_plate {
            Self::begun(size, band_rows, job, make).map(Self::into_plate)
        } else {
            Self::new(size, band_rows, job, make)
        }
    }

    /// The same pixels with changed metadata. Nothing is made for it.
    #[must_use]
    pub fn with_metadata(mut self, change: impl Fn(&mut Metadata) + Copy + 'a) -> Self {
        change(&mut self.header.metadata);
        self.held =
            self.held.into_iter().map(|band| HeldBand { image: band.image.with_metadata(change), ..band }).collect();
        self.make = self.make.map(|mut make| Box::new(move |rows| Ok(make(rows)?.with_metadata(change))) as MakeBand);
        self
    }

    /// [`Page::map`] for a `change` in which a pixel depends on those up to `margin` rows above and below it.
    pub(crate) fn map_with_margin(
        mut self,
        margin: usize,
        mut change: impl FnMut(Image) -> Result<Image> + 'a,
    ) -> Result<Self> {
        let (size, job) = (self.size(), self.job);
        if margin == 0 {
            return self.map(move |band, _| change(band));
        }
        let tall = BANDS_PER_TALL_BAND * job.band_rows(self.header.row_len());
        self.ask_for_bands_of(self.band_rows * (tall / self.band_rows).max(1));
        let band_rows = job.fixed_band_rows().unwrap_or((MARGINS_PER_BAND * margin).next_multiple_of(self.band_rows));
        if band_rows >= size.height() {
            return Self::of(job.scoped(|| change(self.collect()?))?, job);
        }
        if self.band_rows >= margin * job.fixed_band_rows().map_or(MARGINS_PER_BAND_IN_PLACE, |_| 2) {
            return self.map_with_seams(margin, change);
        }
        Self::new(size, band_rows, job, move |rows| {
            let around = rows.start.saturating_sub(margin)..size.height().min(rows.end + margin);
            let result = change(self.copy(around.clone())?)?;
            stack::keep_rows(result, rows.start - around.start..rows.end - around.start)
        })
    }

    /// Changes each band in place, which is wrong within `margin` of its ends. Those rows come from a strip across the
    /// seam instead. Bands must be at least two margins high.
    fn map_with_seams(mut self, margin: usize, mut change: impl FnMut(Image) -> Result<Image> + 'a) -> Result<Self> {
        let (size, job, mut seam_above) = (self.size(), self.job, None);
        Self::new(size, self.band_rows, job, move |rows| {
            let mut seam_below = None;
            if rows.end < size.height() {
                let strip = change(self.copy(rows.end - 2 * margin..size.height().min(rows.end + 2 * margin))?)?;
                seam_below = Some((job.hold(strip.byte_len())?, strip));
            }
            let mut band = change(self.next_band()?)?;
            if let Some((_, strip)) = &seam_below {
                stack::overwrite_rows(&mut band, rows.len() - margin, strip, margin..2 * margin);
            }
            if let Some((_, strip)) = std::mem::replace(&mut seam_above, seam_below) {
                stack::overwrite_rows(&mut band, 0, &strip, 2 * margin..2 * margin + margin.min(rows.len()));
            }
            Ok(band)
        })
    }

    /// The same page, in bands that start at multiples of `rows`.
    pub(crate) fn aligned_to(self, rows: usize) -> Result<Self> {
        if self.band_rows.is_multiple_of(rows) || self.band_rows == self.size().height() {
            return Ok(self);
        }
        let band_rows = self.band_rows.next_multiple_of(rows);
        self.in_bands_of(band_rows)
    }

    pub(super) fn in_bands_of(mut self, band_rows: usize) -> Result<Self> {
        Self::new(self.size(), band_rows, self.job, move |rows| self.copy(rows))
    }
}
