//! `/geometry/depixelize`: pixels to a [`graph`] of similar ones, to a [`mesh`] of cells, to [`curves`].

mod curves;
mod graph;
mod mesh;
mod raster;
mod svg;

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use self::curves::Curves;
use self::mesh::Mesh;
use super::colors_of;
use super::pixel_art::times;
use crate::operation::{Draw, Drawn, Operation, Vector};
use crate::{ColorModel, Image, Job, Metadata, Result};

/// Redraws pixel art with smooth outlines, as pixels or as SVG (Kopf and Lischinski, 2011).
///
/// Each area of one 8-bit sRGB color becomes a flat shape. It is meant for sprites and icons, not photographs.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Depixelize {
    /// The factor for both axes. In SVG it sets the size at which the drawing is shown.
    #[default = 8]
    #[schema(minimum = 1, maximum = 64, example = 4)]
    scale: usize,
}

impl Operation for Depixelize {
    type Input = Image;
    type Output = Drawn<Drawing>;

    fn apply(&self, image: Image, _: &Job) -> Result<Self::Output> {
        Ok(Drawn(Drawing { image, scale: self.scale }))
    }
}

/// Traced only once its form is known, so that a raster past the pixel limit is refused before any work.
pub(super) struct Drawing {
    image: Image,
    scale: usize,
}

impl Drawing {
    fn trace(&self, job: &Job) -> Result<Curves> {
        Curves::fit(Mesh::new(colors_of(&self.image, job)?, self.image.size(), job)?, job)
    }
}

impl Draw for Drawing {
    fn draw(&self, job: &Job) -> Result<Image> {
        job.admit(times(self.image.size(), self.scale)?)?;
        let layout = self.image.layout();
        let raster = raster::draw(&self.trace(job)?, self.scale, layout.alpha, job)?;
        let metadata = Metadata { profile: None, calibration: None, is_data: false, ..self.image.metadata().clone() };
        let image = Image::new(raster, metadata).with_resolution_times([self.scale as f64; 2]);
        let image = if layout.model == ColorModel::Gray { image.into_gray(job)? } else { image };
        image.into_depth(self.image.depth(), job)
    }
}

impl Vector for Drawing {
    fn to_svg(&self, job: &Job) -> Result<String> {
        svg::write(&self.trace(job)?, self.scale, job)
    }
}

#[cfg(test)]
mod tests;
