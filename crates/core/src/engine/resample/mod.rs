//! Pixels at new places between the old ones: scaling, and warps that keep the scale.

mod axis;
mod filter;
mod mixable;
mod separable;
mod warp;

pub(crate) use axis::Span;
pub(crate) use filter::Filter;
pub(crate) use warp::{Motion, Warp};

use crate::{Image, Job, Resolution, Result, Size};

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

impl Image {
    /// The scaled image, with unchanged metadata. [`Filter::Nearest`] keeps its form; all others antialias.
    pub(crate) fn scaled(self, scaling: Scaling, job: &Job) -> Result<Self> {
        let Scaling { window: [columns, rows], size, filter, linear } = scaling;
        let (width, height) = (self.size().width(), self.size().height());
        if size == self.size() && [columns, rows] == [width, height].map(Span::first) {
            return Ok(self);
        }
        if filter == Filter::Nearest {
            let (columns, rows) = (columns.nearest(size.width(), width), rows.nearest(size.height(), height));
            return self.gathered(size, columns, rows, job);
        }
        job.admit(size)?;
        let image = self.expanded(job)?;
        let scaler = separable::Scaler {
            image: &image,
            mixable: mixable::Mixable::new(&image, image.has_transparency(), linear, job),
            columns: axis::Axis::new(width, columns, size.width(), filter, job)?,
            rows: axis::Axis::new(height, rows, size.height(), filter, job)?,
            job,
        };
        scaler.run(size)
    }

    /// Multiplies the resolution, so that an image enlarged by `factors` keeps its physical size.
    pub(crate) fn with_resolution_times(self, [x, y]: [f64; 2]) -> Self {
        self.with_metadata(|metadata| {
            metadata.resolution = metadata.resolution.and_then(|dpi| Resolution::new(dpi.x() * x, dpi.y() * y));
        })
    }
}
