//! Resampling by filter kernels, which widen to antialias a reduction, as in Pillow.
//!
//! `separable` scales in two passes, and `warp` maps each result pixel back into the source. `enlarge` is the cheap
//! case that screens need: linear, one channel, and never stored.

mod axis;
mod enlarge;
mod filter;
mod mixable;
mod motion;
mod separable;
mod warp;

pub(crate) use axis::Span;
pub(crate) use enlarge::Enlargement;
pub(crate) use filter::Filter;
pub(crate) use motion::Motion;
pub(crate) use warp::Warp;

use crate::engine::moves;
use crate::engine::weighting;
use crate::page::Page;
use crate::{Image, Job, Result, Size, Storage};

/// A window of a source, and the size to show it at.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaling {
    /// Along x and along y.
    pub window: [Span; 2],
    pub size: Size,
    pub filter: Filter,
    /// Average in linear light, taking the samples to be encoded as in sRGB.
    pub linear: bool,
}

impl Scaling {
    pub fn whole(source: Size, size: Size, filter: Filter) -> Self {
        let window = [source.width(), source.height()].map(Span::first);
        Self { window, size, filter, linear: false }
    }

    /// Result pixels per source pixel, along x and along y.
    pub fn factors(&self) -> [f64; 2] {
        let [columns, rows] = self.window;
        [self.size.width() as f64 / columns.len, self.size.height() as f64 / rows.len]
    }
}

/// The scaled image, with unchanged metadata. [`Filter::Nearest`] keeps its form; all others antialias.
pub(crate) fn scaled(image: Image, scaling: Scaling, job: &Job) -> Result<Image> {
    in_bands_of(scaling.size.height(), Page::of(image, job)?, scaling, job)?.collect()
}

/// [`scaled`] for a page.
pub(crate) fn scaled_page<'a>(page: Page<'a>, scaling: Scaling, job: &'a Job) -> Result<Page<'a>> {
    let mut band_rows = job.band_rows(scaling.size.width() * page.header().layout.channels());
    if scaling.filter == Filter::Nearest {
        // All the source rows of a band are held at once.
        band_rows = band_rows.min((page.band_rows() as f64 * scaling.factors()[1]).ceil() as usize);
    }
    in_bands_of(band_rows, page, scaling, job)
}

fn in_bands_of<'a>(band_rows: usize, page: Page<'a>, scaling: Scaling, job: &'a Job) -> Result<Page<'a>> {
    let Scaling { window: [columns, rows], size, filter, linear } = scaling;
    let (width, height) = (page.size().width(), page.size().height());
    if size == page.size() && [columns, rows] == [width, height].map(Span::first) {
        return Ok(page);
    }
    if filter == Filter::Nearest {
        let (columns, rows) = (columns.nearest(size.width(), width), rows.nearest(size.height(), height));
        return moves::gathered_page(page, size, band_rows, columns, rows, job);
    }
    job.admit(size)?;
    let mut page = match page.header().storage {
        Storage::Continuous(_) => page.unsliced(),
        _ => page.map(|band, _| band.expanded(job))?,
    };
    let is_weighted = page.header().layout.alpha && page.any_band(weighting::has_transparency)?;
    let mut scaler = separable::Scaler::new(
        mixable::Mixable::new(page.header().layout, page.header().depth(), is_weighted, linear, job),
        axis::Axis::new(width, columns, size.width(), filter, job)?,
        axis::Axis::new(height, rows, size.height(), filter, job)?,
        job,
    )?;
    Page::new(size, band_rows, job, move |rows| {
        let band = scaler.band(&mut page, rows.clone())?;
        if rows.end == size.height() {
            page.finish()?;
        }
        Ok(band)
    })
}
