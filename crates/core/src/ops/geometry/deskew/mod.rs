//! `/geometry/deskew`: a page turned so that its lines are level.

mod blocks;
mod projection;
#[cfg(test)]
mod tests;
mod tilt;

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::motion::{Redrawing, Rotate};
use crate::engine::binarize::above;
use crate::operation::Operation;
use crate::{Color, Image, Job, Pixels, Result};

/// Finds the tilt of the text, and turns the page back.
///
/// The counterclockwise tilt that it found is reported as `angle`. A page with no lines is left as it is, with an
/// `angle` of 0. A bilevel page stays bilevel.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Deskew {
    /// The largest tilt to look for, in degrees either way. A page that is tilted more is left as it is, with a warning.
    #[default = 15.0]
    #[schema(minimum = 0, maximum = 45)]
    max_angle: f64,
    /// Make the canvas fit the turned page. Otherwise it keeps its size, and the corners are cut off.
    expand: bool,
    #[serde(flatten)]
    redrawing: Redrawing,
}

impl Operation for Deskew {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let angle = match job.pooled(job.scoped(|| tilt::find(&image, self.max_angle, job))?, Option::or)? {
            Some(angle) if angle.abs() > self.max_angle + tilt::TOLERANCE => {
                job.warn(format!(
                    "The lines are tilted by {angle:.1} degrees, more than `max_angle`, so the page was not turned."
                ));
                0.0
            }
            angle => angle.unwrap_or(0.0),
        };
        job.report("angle", angle);
        if angle == 0.0 {
            return Ok(image);
        }
        let stays_bilevel = matches!(image.pixels(), Pixels::Bilevel(_))
            && self.redrawing.uncovered.fill.is_none_or(|fill| [Color::BLACK, Color::WHITE].contains(&fill));
        let turned = Rotate { angle: -angle, expand: self.expand, redrawing: self.redrawing }.apply(image, job)?;
        if !stays_bilevel {
            return Ok(turned);
        }
        // Cutting the interpolated page leaves smoother edges than taking the nearest pixels does.
        let (gray, metadata) = turned.into_raster(job)?;
        Ok(Image::new(above(&gray, 127.0, job)?, metadata))
    }
}
