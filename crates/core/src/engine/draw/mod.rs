//! Drawings to pixels, in gray, RGB or any number of inks: a scanline renderer with the transparency model of ISO
//! 32000.
//!
//! Libraries render to RGBA, which has no room for a fifth ink, for overprint or for CMYK's blend modes. Here a page is
//! planes of light, in which 255 is bare paper, so that one set of formulas serves colors and inks. Shapes become runs
//! of pixels, so blank and solid areas, which are most of a plate, cost next to nothing. No pixel depends on which
//! other rows are drawn with it.

mod area;
mod blend;
mod image;
mod layer;
mod outline;
mod page;
mod pattern;
mod scene;
mod shading;
mod source;
mod strip;
#[cfg(test)]
mod tests;
mod tints;

use area::Area;
use layer::Layer;
pub use page::drawn_page;
use scene::{Builder, Scene};
use strip::Strip;
pub(crate) use tints::{Target, srgb_of};

use crate::drawing::{Drawing, View};
use crate::job::Reservation;
use crate::{Job, Result};

/// The samples that one thread draws in one go, which should stay in its cache.
const STRIP_LEN: usize = 1 << 19;

/// A drawing that is ready to give any of its rows.
pub(crate) struct Sheet<'a> {
    scene: Scene,
    width: usize,
    channels: usize,
    job: &'a Job,
    _memory: Reservation,
}

impl<'a> Sheet<'a> {
    pub fn new(drawing: &Drawing, view: View, target: Target, job: &'a Job) -> Result<Self> {
        let (width, channels) = (view.size.width(), target.channels());
        let (scene, bytes) = job.scoped(|| Builder::new(drawing, view, target, job).finish())?;
        Ok(Self { scene, width, channels, job, _memory: job.hold(bytes)? })
    }

    /// The samples of one row: each channel's in turn.
    pub fn row_len(&self) -> usize {
        self.width * self.channels
    }

    /// Fills `samples` with the rows from `top` on. `finish` gets each strip while it is in the cache.
    pub fn draw(&self, top: usize, samples: &mut [u8], finish: &(dyn Fn(&mut [u8]) + Sync)) -> Result<()> {
        let (job, strip_rows) = (self.job, (STRIP_LEN / self.row_len()).clamp(16, 64));
        let layer_bytes = 2 * (self.channels + 2) * self.width * strip_rows;
        job.reserve(rayon::current_num_threads() * self.scene.depth * layer_bytes)?;
        job.for_each_band_of(strip_rows, samples, self.row_len(), |rows, samples| {
            let area = Area { left: 0, top: top + rows.start, right: self.width, bottom: top + rows.end };
            samples.fill(u8::MAX);
            let mut paper = Layer::paper(area, self.channels, samples);
            Strip::new(&self.scene.regions, area, job).draw(&self.scene.nodes, &mut paper, None)?;
            finish(samples);
            Ok(())
        })
    }
}
