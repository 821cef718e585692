use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::pair;
use crate::engine::draw::drawn_page;
use crate::engine::resample::{self, Filter, Scaling};
use crate::job::OtherImage;
use crate::operation::Operation;
use crate::ops::common::gravity::Gravity;
use crate::{Error, Image, Job, Raster, Result, Sample, Size, with_raster};

/// Lays `other` over the image, as for a watermark or a stamp.
///
/// Whatever lies outside the image is cut off.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Composite {
    /// The image to lay on top; its transparency lets the first show through.
    other: OtherImage,
    /// Where `other` goes, by default the top left corner. A point, in shares of the width and height, is its center.
    gravity: Option<Gravity>,
    /// The pixels that `other` keeps from the edges, and with `tile` from its neighbors.
    #[schema(minimum = 0, maximum = 1_000_000)]
    margin: usize,
    /// How far `other` is moved to the right from there.
    #[schema(minimum = -1_000_000, maximum = 1_000_000, example = 80)]
    x: i32,
    /// How far `other` is moved down from there.
    #[schema(minimum = -1_000_000, maximum = 1_000_000, example = 50)]
    y: i32,
    /// Resizes `other` to fit this share of the image's width and height. A PDF or SVG is drawn at that size.
    #[schema(exclusive_minimum = 0, maximum = 4)]
    scale: Option<f64>,
    /// Repeat `other` over the whole image.
    tile: bool,
    /// The opacity of `other`, on top of its own alpha.
    #[default = 1.0]
    #[schema(minimum = 0, maximum = 1, example = 0.7)]
    opacity: f32,
}

impl Operation for Composite {
    type Input = Image;
    type Output = Image;

    fn check(&self, job: &Job) -> Result<()> {
        if self.gravity == Some(Gravity::Attention) {
            return Err(Error::parameter("gravity", "`gravity=attention` is for a resize; name a place instead."));
        }
        self.other.require(job)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (depth, size) = (image.depth(), image.size());
        let other = self.load_other(size, job)?.into_colors_of(&image, job)?;
        let (top, margin) = (other.size(), self.margin as f64);
        let within = size.sides().map(|side| side - 2.0 * margin);
        let corner = self.gravity.unwrap_or(Gravity::NorthWest).place(top.sides(), within);
        let [x, y] =
            [(corner[0], self.x), (corner[1], self.y)].map(|(at, by)| (at + margin).floor() as i64 + i64::from(by));
        let overlaps = |at: i64, len: usize, within: usize| (1 - len as i64..within as i64).contains(&at);
        if !(self.tile || overlaps(x, top.width(), size.width()) && overlaps(y, top.height(), size.height())) {
            job.warn(format!("At ({x}, {y}), `other` lies wholly outside the {size} image."));
            return Ok(image);
        }
        let (mut raster, other, metadata) = pair::alike(image, other, job)?;
        with_raster!(&mut raster, raster => self.lay(&other.into_depth(job)?, [x, y], raster, job))?;
        Image::new(raster, metadata).into_depth(depth, job)
    }
}

impl Composite {
    fn load_other(&self, image: Size, job: &Job) -> Result<Image> {
        let Some(scale) = self.scale else { return self.other.load(job) };
        let fitted = |[width, height]: [f64; 2]| {
            let factor = scale * (image.width() as f64 / width).min(image.height() as f64 / height);
            let [width, height] = [width, height].map(|side| ((side * factor).round() as usize).max(1));
            Size::new(width, height)
        };
        if let Some(artwork) = self.other.artwork(job)? {
            let extent = artwork.exact_size();
            return drawn_page(artwork.resized([0.0; 2], extent, fitted(extent)?, None), job).collect();
        }
        let other = self.other.load(job)?;
        let scaling = Scaling::whole(other.size(), fitted(other.size().sides())?, Filter::default());
        job.admit(scaling.size).and_then(|()| resample::scaled(other, scaling, job))
    }

    fn lay<T: Sample>(
        &self,
        top: &Raster<T>,
        [left, upper]: [i64; 2],
        bottom: &mut Raster<T>,
        job: &Job,
    ) -> Result<()> {
        let (layout, row_len, width) = (bottom.layout(), bottom.row_len(), bottom.size().width() as i64);
        let lay_row = match layout.model.channels() {
            1 => row_layer::<T, 1, 2>,
            3 => row_layer::<T, 3, 4>,
            _ => row_layer::<T, 4, 5>,
        }([top.layout().alpha, layout.alpha]);
        let [across, down] = [top.size().width(), top.size().height()].map(|side| (side + self.margin) as i64);
        let lefts = if self.tile { left.rem_euclid(across) - across..width } else { left..left + 1 };
        job.for_each_row(bottom.samples_mut(), row_len, |y, row| {
            let top_y = if self.tile { (y as i64 - upper).rem_euclid(down) } else { y as i64 - upper };
            let Some(top_y) = usize::try_from(top_y).ok().filter(|&y| y < top.size().height()) else { return };
            for left in lefts.clone().step_by(across as usize) {
                let [skipped, cut_off] = [left, -left].map(|pixels| pixels.max(0) as usize);
                let shown = top.row(top_y).get(cut_off * top.layout().channels()..).unwrap_or_default();
                lay_row(shown, self.opacity, &mut row[skipped * layout.channels()..]);
            }
        })
    }
}

/// The loop for pixels of `COLORS` samples, or `WITH_ALPHA` on top and below where they have it.
fn row_layer<T: Sample, const COLORS: usize, const WITH_ALPHA: usize>(has_alpha: [bool; 2]) -> fn(&[T], f32, &mut [T]) {
    match has_alpha {
        [false, false] => lay_row::<T, COLORS, COLORS, COLORS>,
        [false, true] => lay_row::<T, COLORS, COLORS, WITH_ALPHA>,
        [true, false] => lay_row::<T, COLORS, WITH_ALPHA, COLORS>,
        [true, true] => lay_row::<T, COLORS, WITH_ALPHA, WITH_ALPHA>,
    }
}

fn lay_row<T: Sample, const COLORS: usize, const TOP: usize, const BOTTOM: usize>(
    top: &[T],
    opacity: f32,
    bottom: &mut [T],
) {
    for (top, bottom) in top.as_chunks::<TOP>().0.iter().zip(bottom.as_chunks_mut::<BOTTOM>().0) {
        over(top, opacity, bottom, COLORS);
    }
}

/// Porter and Duff's "over" (1984), with straight alpha. What is fully transparent has no effect.
#[inline(always)]
fn over<T: Sample>(top: &[T], opacity: f32, bottom: &mut [T], colors: usize) {
    let alpha = |pixel: &[T]| pixel.get(colors).map_or(1.0, |alpha| alpha.to_unit().clamp(0.0, 1.0));
    let cover = opacity * alpha(top);
    if cover > 0.0 {
        let total = cover + alpha(bottom) * (1.0 - cover);
        let share = cover / total;
        for (below, &above) in bottom[..colors].iter_mut().zip(top) {
            let mixed = above.to_f32() * share + below.to_f32() * (1.0 - share);
            *below = if share < 1.0 { T::from_f32(mixed) } else { above };
        }
        bottom[colors..].fill(T::from_unit(total));
    }
}
