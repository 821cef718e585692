//! A page that can still be drawn at any size.

use std::ops::Range;
use std::sync::Arc;

use tiny_skia_path::Transform;

use super::Drawing;
use crate::{Depth, Header, Image, Job, Layout, Resolution, Result, Size, Storage};

/// A page of a document, and how it is to become pixels.
#[derive(Clone)]
pub struct Artwork {
    /// What is on it.
    pub content: Content,
    /// The pixels to make.
    pub view: View,
    /// Gray or RGB; a painter's has alpha.
    pub layout: Layout,
    /// Bilevel for a scan that is, and otherwise continuous.
    pub storage: Storage,
    /// Whether the resolution is the caller's or a scan's own, so that steps must start from those pixels.
    pub keeps_resolution: bool,
    /// The width and height that the view shows, in the content's units.
    extent: [f64; 2],
    resolution: Resolution,
}

/// What is on a page.
#[derive(Clone)]
pub enum Content {
    /// Marks that we draw, in any inks.
    Drawing(Arc<Drawing>),
    /// Something that draws itself in RGB.
    Painter(Arc<dyn Painter>),
}

/// A format's own renderer.
pub trait Painter: Send + Sync {
    /// The height of the bands to ask for.
    fn band_rows(&self, view: &View, job: &Job) -> usize;

    /// One or more whole bands, as 8-bit RGB with alpha.
    fn paint(&self, view: &View, rows: Range<usize>, job: &Job) -> Result<Image>;
}

/// The pixels that a page is drawn to.
#[derive(Clone, Copy)]
pub struct View {
    /// Their number.
    pub size: Size,
    /// Without antialiasing, for a result that has no tones.
    pub is_crisp: bool,
    /// Pixels per unit of the content.
    scale: [f64; 2],
    /// The point of the content at the top left.
    corner: [f64; 2],
}

impl View {
    /// From the content's units to pixels.
    pub fn transform(&self) -> Transform {
        let ([x, y], [left, top]) = (self.scale, self.corner);
        Transform::from_row(x as f32, 0.0, 0.0, y as f32, (-left * x) as f32, (-top * y) as f32)
    }
}

impl Artwork {
    /// A page of `extent` units, to be drawn in color at `resolution`.
    pub fn new(content: Content, extent: [f64; 2], units_per_inch: f64, resolution: Resolution) -> Result<Self> {
        let scale = [resolution.x(), resolution.y()].map(|dpi| dpi / units_per_inch);
        let [width, height] = [0, 1].map(|axis| ((extent[axis] * scale[axis]).round() as usize).max(1));
        let view = View { size: Size::new(width, height)?, is_crisp: false, scale, corner: [0.0; 2] };
        let layout = Layout::new(Layout::RGB.model, matches!(content, Content::Painter(_)));
        let storage = Storage::Continuous(Depth::U8);
        Ok(Self { content, view, layout, storage, keeps_resolution: false, extent, resolution })
    }

    /// What drawing it gives.
    pub fn header(&self) -> Header {
        let mut header = Header::new(self.view.size, self.layout, self.storage);
        header.metadata.resolution = Some(self.resolution);
        header.metadata.has_lost_inks = self.drawing().is_some_and(|drawing| drawing.has_inks);
        header
    }

    pub(crate) fn drawing(&self) -> Option<&Arc<Drawing>> {
        if let Content::Drawing(drawing) = &self.content { Some(drawing) } else { None }
    }

    /// The width and height in pixels, before they are rounded.
    pub(crate) fn exact_size(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.extent[axis] * self.view.scale[axis])
    }

    /// The same with its bottom edge on that of the last row, where PDF's origin is and other RIPs put it.
    pub(crate) fn aligned_to_bottom(mut self) -> Self {
        self.view.corner[1] += self.extent[1] - self.view.size.height() as f64 / self.view.scale[1];
        self
    }

    /// The part that has `extent` of today's pixels from `corner` on, drawn at `size`.
    ///
    /// Where `size` is that part at `resolution`, rounded, the resolution is kept exactly. Stretching by even half a
    /// pixel would make some bars of a barcode wider than others.
    pub(crate) fn resized(
        &self,
        corner: [f64; 2],
        extent: [f64; 2],
        size: Size,
        resolution: Option<Resolution>,
    ) -> Self {
        let (sides, own) = ([size.width(), size.height()], [self.resolution.x(), self.resolution.y()]);
        let factors = [0, 1].map(|axis| {
            let exact = resolution.map(|wanted| [wanted.x(), wanted.y()][axis] / own[axis]);
            let fits = |factor: &f64| (extent[axis] * factor).round() as usize == sides[axis];
            exact.filter(fits).unwrap_or(sides[axis] as f64 / extent[axis])
        });
        let old = self.view;
        let scale = [0, 1].map(|axis| old.scale[axis] * factors[axis]);
        let corner = [0, 1].map(|axis| old.corner[axis] + corner[axis] / old.scale[axis]);
        Self {
            view: View { size, scale, corner, ..old },
            extent: [0, 1].map(|axis| extent[axis] / old.scale[axis]),
            resolution: resolution.or(self.resolution.times(factors)).unwrap_or(self.resolution),
            ..self.clone()
        }
    }
}
