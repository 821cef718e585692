//! Shifts, turns and flips of the whole picture.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::Uncovered;
use crate::engine::moves;
use crate::engine::resample::{Filter, Motion, Warp};
use crate::operation::Operation;
use crate::{Image, Job, Orientation, Result, Size};

/// How a picture that no longer lies on the pixel grid is drawn.
#[derive(Clone, Copy, Debug, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Redrawing {
    /// How values between pixels are found. `nearest` keeps bilevel and indexed images so, and `box` is the same here.
    #[default(Filter::Bicubic)]
    pub filter: Filter,
    #[serde(flatten)]
    pub uncovered: Uncovered,
}

impl Redrawing {
    pub fn warp(self, size: Size, motion: Motion) -> Warp {
        Warp { size, motion, filter: self.filter, fill: self.uncovered.fill }
    }
}

/// Shifts the picture on its canvas.
///
/// Shifts by whole pixels are exact.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Translate {
    /// Pixels to the right.
    #[schema(minimum = -1_000_000, maximum = 1_000_000, example = 40)]
    dx: f64,
    /// Pixels down.
    #[schema(minimum = -1_000_000, maximum = 1_000_000, example = 20)]
    dy: f64,
    #[serde(flatten)]
    redrawing: Redrawing,
}

impl Operation for Translate {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (size, shift) = (image.size(), [self.dx, self.dy]);
        if self.dx.abs() >= size.width() as f64 || self.dy.abs() >= size.height() as f64 {
            job.warn(format!("The shift moved the whole picture off its canvas of {size} pixels."));
        }
        if shift.iter().all(|pixels| pixels.fract() == 0.0) {
            let at = shift.map(|pixels| pixels as i64);
            return moves::placed(image, size, at, self.redrawing.uncovered.fill, job);
        }
        let motion = Motion::about([0.0; 2], shift, [[1.0, 0.0], [0.0, 1.0]]);
        self.redrawing.warp(size, motion).apply(image, job)
    }
}

/// Turns the picture about its center.
///
/// Multiples of 90 degrees are exact.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Rotate {
    /// Degrees counterclockwise.
    #[schema(required, minimum = -3600, maximum = 3600, example = 15)]
    pub angle: f64,
    /// Make the canvas fit the turned picture. Otherwise it keeps its size, and the corners are cut off.
    #[default = true]
    pub expand: bool,
    #[serde(flatten)]
    pub redrawing: Redrawing,
}

impl Operation for Rotate {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let source = image.size();
        if self.angle % 90.0 == 0.0 {
            use Orientation::*;
            let turns = [Upright, RotateCounterclockwise, Rotate180, RotateClockwise];
            let turned = image.oriented(turns[(self.angle / 90.0).rem_euclid(4.0) as usize], job)?;
            let canvas = if self.expand { turned.size() } else { source };
            return moves::centered(turned, canvas, self.redrawing.uncovered.fill, job);
        }
        if let Some(dpi) = image.metadata().resolution.filter(|dpi| (dpi.x() / dpi.y()).ln().abs() > 0.01) {
            job.warn(format!(
                "At {:.0}x{:.0} dpi the pixels are not square, so the turn skews the picture; resize to one `output_dpi` first.",
                dpi.x(),
                dpi.y()
            ));
        }
        let (sin, cos) = self.angle.to_radians().sin_cos();
        let extent =
            |along: usize, across: usize| (along as f64 * cos.abs() + across as f64 * sin.abs() - 1e-6).ceil() as usize;
        let (width, height) = (source.width(), source.height());
        let canvas = if self.expand { Size::new(extent(width, height), extent(height, width))? } else { source };
        let motion = Motion::about(center(source), center(canvas), [[cos, -sin], [sin, cos]]);
        self.redrawing.warp(canvas, motion).apply(image, job)
    }
}

pub(super) fn center(size: Size) -> [f64; 2] {
    [size.width(), size.height()].map(|side| side as f64 / 2.0)
}

/// Swaps left and right, or top and bottom.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Flip {
    /// `horizontal` swaps left and right, and `vertical` top and bottom.
    axis: FlipAxis,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum FlipAxis {
    #[default]
    Horizontal,
    Vertical,
    Both,
}

impl Operation for Flip {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let orientation = match self.axis {
            FlipAxis::Horizontal => Orientation::FlipHorizontal,
            FlipAxis::Vertical => Orientation::FlipVertical,
            FlipAxis::Both => Orientation::Rotate180,
        };
        image.oriented(orientation, job)
    }
}
