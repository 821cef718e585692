use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::pair;
use crate::job::OtherImage;
use crate::operation::Operation;
use crate::{Image, Job, Raster, Result, Sample, with_raster};

/// Lays `other` over the image, as for a watermark or a stamp.
///
/// Whatever lies outside the image is cut off.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Composite {
    /// The image to lay on top; its transparency lets the first show through.
    other: OtherImage,
    /// Where the left edge of `other` goes.
    #[schema(minimum = -1_000_000, maximum = 1_000_000, example = 80)]
    x: i32,
    /// Where the top edge of `other` goes.
    #[schema(minimum = -1_000_000, maximum = 1_000_000, example = 50)]
    y: i32,
    /// The opacity of `other`, on top of its own alpha.
    #[default = 1.0]
    #[schema(minimum = 0, maximum = 1, example = 0.7)]
    opacity: f32,
}

impl Operation for Composite {
    type Input = Image;
    type Output = Image;

    fn check(&self, job: &Job) -> Result<()> {
        self.other.require(job)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (depth, other) = (image.depth(), self.other.load(job)?.into_colors_of(&image, job)?);
        let (size, top) = (image.size(), other.size());
        let overlaps = |at: i32, len: usize, within: usize| (1 - len as i64..within as i64).contains(&at.into());
        if !(overlaps(self.x, top.width(), size.width()) && overlaps(self.y, top.height(), size.height())) {
            job.warn(format!("At ({}, {}), `other` lies wholly outside the {size} image.", self.x, self.y));
            return Ok(image);
        }
        let (mut raster, other, metadata) = pair::alike(image, other, job)?;
        with_raster!(&mut raster, raster => self.lay(&other.into_depth(job)?, raster, job))?;
        Image::new(raster, metadata).into_depth(depth, job)
    }
}

impl Composite {
    fn lay<T: Sample>(&self, top: &Raster<T>, bottom: &mut Raster<T>, job: &Job) -> Result<()> {
        let (layout, row_len) = (bottom.layout(), bottom.row_len());
        let lay_row = match layout.model.channels() {
            1 => row_layer::<T, 1, 2>,
            3 => row_layer::<T, 3, 4>,
            _ => row_layer::<T, 4, 5>,
        }([top.layout().alpha, layout.alpha]);
        let [skipped, cut_off] = [self.x, -self.x].map(|pixels| pixels.max(0) as usize);
        job.for_each_row(bottom.samples_mut(), row_len, |y, row| {
            let top_y = y.checked_add_signed(-self.y as isize).filter(|&y| y < top.size().height());
            let Some(top_y) = top_y else { return };
            lay_row(
                &top.row(top_y)[cut_off * top.layout().channels()..],
                self.opacity,
                &mut row[skipped * layout.channels()..],
            );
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
