//! Margins, added and removed.

use std::ops::Range;

use serde::Deserialize;
use utoipa::ToSchema;

use super::Uncovered;
use super::region::crop;
use crate::engine::moves::{self, Region};
use crate::engine::weighting;
use crate::operation::Operation;
use crate::{Depth, Error, Image, Job, Pixels, Raster, Result, Sample, Size, with_raster};

/// Adds a margin around the picture.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Pad {
    /// Pixels on each side that has no value of its own. Without it, those sides get none.
    #[schema(minimum = 0, maximum = 1_000_000, example = 16)]
    margin: Option<usize>,
    /// Pixels above, in place of `margin`.
    #[schema(minimum = 0, maximum = 1_000_000)]
    top: Option<usize>,
    /// Pixels at the right, in place of `margin`.
    #[schema(minimum = 0, maximum = 1_000_000)]
    right: Option<usize>,
    /// Pixels below, in place of `margin`.
    #[schema(minimum = 0, maximum = 1_000_000)]
    bottom: Option<usize>,
    /// Pixels at the left, in place of `margin`.
    #[schema(minimum = 0, maximum = 1_000_000)]
    left: Option<usize>,
    #[serde(flatten)]
    uncovered: Uncovered,
}

impl Pad {
    fn sides(&self) -> [Option<usize>; 4] {
        [self.top, self.right, self.bottom, self.left]
    }
}

impl Operation for Pad {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        let detail = match (self.margin, self.sides().iter().flatten().count()) {
            (None, 0) => "No margin is given; use `margin`, `top`, `right`, `bottom` or `left`.",
            (Some(_), 4) => "`margin` has no effect, since all four sides have their own.",
            _ => return Ok(()),
        };
        Err(Error::parameter("margin", detail))
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let [top, right, bottom, left] = self.sides().map(|side| side.or(self.margin).unwrap_or(0));
        let size = Size::new(left + image.size().width() + right, top + image.size().height() + bottom)?;
        moves::placed(image, size, [left as i64, top as i64], self.uncovered.fill, job)
    }
}

/// Removes the margin that has the color of the top left pixel.
///
/// Reports the `x` and `y` at which the result began in the image.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Trim {
    /// How many levels a channel may differ by and still count as margin. Scans and JPEG files need 10 or more.
    #[schema(minimum = 0, maximum = 255, example = 48)]
    tolerance: f32,
}

impl Operation for Trim {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let content = job.scoped(|| match weighting::as_seen(&image, job)?.pixels() {
            Pixels::Continuous(raster) => with_raster!(raster, raster => self.content(raster, job)),
            _ => Err(Error::internal("An image as seen is in continuous tone.")),
        })?;
        let content = job.pooled(content, |all, own| all.into_iter().chain(own).reduce(Region::union))?;
        let region = content.unwrap_or_else(|| {
            job.warn("The whole image has the margin's color, so nothing was trimmed.");
            image.size().into()
        });
        job.report("x", region.x);
        job.report("y", region.y);
        crop(image, region, job)
    }
}

impl Trim {
    /// The smallest region that holds every pixel unlike the first.
    fn content<T: Sample>(&self, raster: &Raster<T>, job: &Job) -> Result<Option<Region>> {
        let layout = raster.layout();
        let tolerances: Vec<_> = (0..layout.channels())
            .map(|channel| match T::DEPTH {
                Depth::F32 => self.tolerance / layout.model.packing(channel).scale,
                depth => depth.value_of(self.tolerance),
            })
            .collect();
        let margin = &raster.samples()[..layout.channels()];
        let is_content = |pixel: &[T]| {
            (0..pixel.len()).any(|channel| {
                let (sample, margin) = (pixel[channel].to_f32(), margin[channel].to_f32());
                (sample - margin).abs() > tolerances[channel] || sample.is_nan() != margin.is_nan()
            })
        };
        let mut spans = job.buffer::<[usize; 2]>(raster.size().height())?;
        job.for_each_band_of(64, &mut spans, 1, |rows, spans| {
            for (y, span) in rows.zip(spans) {
                let pixels = || raster.row(y).chunks_exact(layout.channels());
                if let Some(first) = pixels().position(is_content) {
                    *span = [first, pixels().rposition(is_content).unwrap_or(first) + 1];
                }
            }
            Ok(())
        })?;
        let union = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        let boxes = spans.iter().enumerate().filter(|(_, [start, end])| start < end);
        let bounds =
            boxes.map(|(y, &[start, end])| (start..end, y..y + 1)).reduce(|a, b| (union(a.0, b.0), union(a.1, b.1)));
        bounds.map(|(x, y)| Ok(Region { x: x.start, y: y.start, size: Size::new(x.len(), y.len())? })).transpose()
    }
}
