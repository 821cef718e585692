//! Operations on a rectangle of the picture.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Uncovered;
use crate::engine::moves::{self, Layer, Region};
use crate::operation::{Operation, Outflow, Streaming};
use crate::page::Page;
use crate::{Error, Image, Job, Result, Size};

/// A rectangle within the image.
#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
struct Selection {
    /// The region's left column.
    #[schema(minimum = 0, maximum = 1_000_000, example = 30)]
    x: usize,
    /// The region's top row.
    #[schema(minimum = 0, maximum = 1_000_000, example = 20)]
    y: usize,
    /// The region's width. Without it the region reaches the right edge.
    #[schema(minimum = 1, maximum = 1_000_000, example = 100)]
    width: Option<usize>,
    /// The region's height. Without it the region reaches the bottom edge.
    #[schema(minimum = 1, maximum = 1_000_000, example = 80)]
    height: Option<usize>,
}

impl Selection {
    fn within(&self, size: Size) -> Result<Region> {
        let extent = |[start_name, len_name]: [&str; 2], start: usize, len: Option<usize>, side: usize| {
            let outside = |name: &str, actual: usize, most: usize| {
                let detail = format!(
                    "The region leaves the image of {size} pixels: `{name}` is {actual}, and can be at most {most}."
                );
                Err(Error::parameter(name, detail))
            };
            match len {
                _ if start >= side => outside(start_name, start, side - 1),
                Some(len) if start + len > side => outside(len_name, len, side - start),
                _ => Ok(len.unwrap_or(side - start)),
            }
        };
        let width = extent(["x", "width"], self.x, self.width, size.width())?;
        let height = extent(["y", "height"], self.y, self.height, size.height())?;
        Ok(Region { x: self.x, y: self.y, size: Size::new(width, height)? })
    }
}

pub(super) fn crop(image: Image, region: Region, job: &Job) -> Result<Image> {
    moves::placed(image, region.size, [region.x, region.y].map(|start| -(start as i64)), None, job)
}

fn in_place(region: Region) -> Layer<'static> {
    Layer::Copy { from: region, to: [region.x as i64, region.y as i64] }
}

/// Returns a region of the picture.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Crop {
    #[serde(flatten)]
    selection: Selection,
}

impl Streaming for Crop {
    fn start<'a>(&'a self, mut page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let region = self.selection.within(page.size())?;
        if region.size == page.size() {
            return Ok(page.into());
        }
        let band_rows = page.band_rows().min(job.band_rows(page.size().width()));
        let cropped = Page::new(region.size, band_rows, job, move |rows| {
            let band = page.copy(region.y + rows.start..region.y + rows.end)?;
            if rows.end == region.size.height() {
                page.finish()?;
            }
            crop(band, Region { y: 0, size: Size::new(region.size.width(), rows.len())?, ..region }, job)
        });
        Ok(cropped?.into())
    }
}

/// Erases a region of the picture.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Cut {
    #[serde(flatten)]
    selection: Selection,
    #[serde(flatten)]
    uncovered: Uncovered,
}

impl Operation for Cut {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let size = image.size();
        let region = self.selection.within(size)?;
        let (image, fill) = moves::with_fill(image, self.uncovered.fill, job)?;
        moves::collage(&image, size, &[in_place(size.into()), Layer::Fill(region, &fill)], job)
    }
}

/// Pastes a copy of a region elsewhere in the picture.
///
/// The copy replaces what was there, and any part of it past the edges is left out. Without `to_x` and `to_y`, the
/// region stays where it is and everything around it is erased.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct CopyRegion {
    #[serde(flatten)]
    selection: Selection,
    /// The copy's left column. Without it, the region's own.
    #[schema(minimum = -1_000_000, maximum = 1_000_000, example = 130)]
    to_x: Option<i64>,
    /// The copy's top row. Without it, the region's own.
    #[schema(minimum = -1_000_000, maximum = 1_000_000, example = 70)]
    to_y: Option<i64>,
    #[serde(flatten)]
    uncovered: Uncovered,
}

impl CopyRegion {
    fn pastes(&self) -> bool {
        self.to_x.or(self.to_y).is_some()
    }
}

impl Operation for CopyRegion {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        if self.pastes() && self.uncovered.fill.is_some() {
            let detail = "`fill` has no effect with `to_x` or `to_y`, since pasting uncovers nothing.";
            return Err(Error::parameter("fill", detail));
        }
        Ok(())
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let size = image.size();
        let from = self.selection.within(size)?;
        if !self.pastes() {
            let (image, fill) = moves::with_fill(image, self.uncovered.fill, job)?;
            return moves::collage(&image, size, &[Layer::Fill(size.into(), &fill), in_place(from)], job);
        }
        let place = |name: &str, to: i64, len: usize, side: usize| {
            let (least, most) = (1 - len as i64, side as i64 - 1);
            if (least..=most).contains(&to) {
                return Ok(to);
            }
            let detail = format!(
                "The copy misses the image of {size} pixels: `{name}` is {to}, and must be from {least} to {most}."
            );
            Err(Error::parameter(name, detail))
        };
        let to = [
            place("to_x", self.to_x.unwrap_or(from.x as i64), from.size.width(), size.width())?,
            place("to_y", self.to_y.unwrap_or(from.y as i64), from.size.height(), size.height())?,
        ];
        moves::collage(&image, size, &[in_place(size.into()), Layer::Copy { from, to }], job)
    }
}
