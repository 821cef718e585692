//! `/geometry/seam-carve`.

mod carver;

use serde::Deserialize;
use utoipa::ToSchema;

use self::carver::{Carver, Picture};
use super::colors_of;
use crate::engine::moves;
use crate::job::MaskImage;
use crate::operation::Operation;
use crate::{Error, Image, Job, Orientation, Result, Size};

/// One round of enlarging doubles at most one column in this many, so that it can leave the busy ones alone.
const COLUMNS_PER_NEW_SEAM: usize = 4;

/// Changes the proportions by removing or doubling the least noticeable paths of pixels (Avidan and Shamir, 2007).
///
/// Paths are chosen by the edges that their removal would create (Rubinstein, Shamir and Avidan, 2008) and by the
/// detail that they cross. The time grows with the area times the number of rows and columns changed, so resize a
/// large picture first.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct SeamCarve {
    /// The width in pixels, which without it stays.
    #[schema(minimum = 1, maximum = 100_000, example = 180)]
    width: Option<usize>,
    /// The height in pixels, which without it stays.
    #[schema(minimum = 1, maximum = 100_000)]
    height: Option<usize>,
    /// An image of the same size that is white where paths should not go. Without it, nothing is protected.
    mask: MaskImage,
}

impl Operation for SeamCarve {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        let missing = || Error::parameter("width", "No size is given; use `width` or `height`.");
        self.width.or(self.height).map(drop).ok_or_else(missing)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let size = image.size();
        let (width, height) = (self.width.unwrap_or(size.width()), self.height.unwrap_or(size.height()));
        job.admit(Size::new(width, height)?)?;
        job.admit(Size::new(width, size.height())?)?;
        let carving = Carving { mask: self.load_mask(size, job)?, image }.into_width(width, job)?;
        if height == size.height() {
            return Ok(carving.image);
        }
        let transposed = |image: Image| image.oriented(Orientation::Transpose, job);
        transposed(carving.map(transposed)?.into_width(height, job)?.image)
    }
}

impl SeamCarve {
    fn load_mask(&self, size: Size, job: &Job) -> Result<Option<Image>> {
        if !self.mask.is_supplied(job) {
            return Ok(None);
        }
        let mask = self.mask.load(job)?;
        if mask.size() != size {
            let detail = format!("`mask` must have the image's size, {size}, not {}.", mask.size());
            return Err(Error::unsuitable(detail).in_param("mask"));
        }
        Ok(Some(mask))
    }
}

/// An image and the mask that has to follow it.
struct Carving {
    image: Image,
    mask: Option<Image>,
}

impl Carving {
    fn map(self, change: impl Fn(Image) -> Result<Image>) -> Result<Self> {
        Ok(Self { image: change(self.image)?, mask: self.mask.map(change).transpose()? })
    }

    fn into_width(mut self, width: usize, job: &Job) -> Result<Self> {
        let size = self.image.size();
        let byte_len = self.image.byte_len() + self.mask.as_ref().map_or(0, Image::byte_len);
        job.reserve(byte_len / size.width() * width.saturating_sub(size.width()))?;
        while self.image.size().width() != width {
            self = job.scoped(|| self.toward_width(width, job))?;
        }
        Ok(self)
    }

    fn toward_width(self, target: usize, job: &Job) -> Result<Self> {
        let (width, height) = (self.image.size().width(), self.image.size().height());
        let size = Size::new(target.min(width + width.div_ceil(COLUMNS_PER_NEW_SEAM)), height)?;
        let seams = width.abs_diff(size.width());
        let mut columns = job.buffer::<u32>(size.area())?;
        job.scoped(|| {
            let colors = visible_colors(&self.image, job)?;
            let mask = self.mask.as_ref().map(|mask| visible_colors(mask, job)).transpose()?;
            let picture = Picture { width, colors: &colors, mask: mask.as_deref() };
            let carver = Carver::carve(picture, seams, job)?;
            job.for_each_row(&mut columns, size.width(), |y, row| {
                if size.width() < width {
                    row.copy_from_slice(carver.kept_columns(y));
                } else {
                    double_the_others(carver.kept_columns(y), row);
                }
            })
        })?;
        self.map(|image| {
            moves::remapped(&image, size, None, job, &|[left, y], places| {
                let sources = &columns[y * size.width() + left..];
                places.iter_mut().zip(sources).for_each(|(place, &x)| *place = [x, y as u32]);
            })
        })
    }
}

/// Colors weighted by their alpha, so that faint detail counts for little.
fn visible_colors(image: &Image, job: &Job) -> Result<Vec<[u8; 4]>> {
    // An animation keeps to the seams of its first frame.
    let mut colors = job.pooled(colors_of(image, job)?, |first, _| first)?;
    for [red, green, blue, alpha] in colors.iter_mut().filter(|color| color[3] < u8::MAX) {
        for level in [red, green, blue] {
            *level = (u16::from(*level) * u16::from(*alpha) / 255) as u8;
        }
    }
    Ok(colors)
}

/// Lists every column in `row`: the `kept` ones once, and the others twice.
fn double_the_others(kept: &[u32], row: &mut [u32]) {
    let mut kept = kept.iter().peekable();
    let times = |x| if kept.next_if_eq(&&x).is_some() { 1 } else { 2 };
    let columns = (0..).zip((0..).map(times)).flat_map(|(x, times)| std::iter::repeat_n(x, times));
    row.iter_mut().zip(columns).for_each(|(source, x)| *source = x);
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::{Duration, Instant};

    use serde_json::json;

    use super::*;
    use crate::engine::random::Random;
    use crate::testing::{apply, apply_in, gray_from_fn, image, run, samples};
    use crate::{ErrorKind, Layout};

    fn contains(image: Image, subject: &[u8], subject_width: usize) -> bool {
        let (width, tones) = (image.size().width(), samples::<u8>(image));
        (0..tones.len()).any(|start| {
            let mut rows = subject.chunks(subject_width).enumerate();
            rows.all(|(y, row)| tones.get(start + y * width..).is_some_and(|rest| rest.starts_with(row)))
        })
    }

    fn on_ground(subject: &[u8], mut ground: impl FnMut() -> u8) -> Image {
        gray_from_fn(60, 40, |x, y| match (x.wrapping_sub(10), y.wrapping_sub(5)) {
            (x @ 0..16, y @ 0..16) => subject[y * 16 + x],
            _ => ground(),
        })
    }

    #[test]
    fn a_subject_on_a_plain_ground_stays_whole() {
        let mut random = Random::new(5, 0);
        let noise: Vec<_> = (0..256).map(|_| random.below(200) as u8).collect();
        // Removing a column of stripes makes no new edge, so forward energy alone would take them for plain.
        let stripes: Vec<_> = (0..256).map(|at| (at / 16 % 2 * 100) as u8).collect();
        for subject in [noise, stripes, vec![0; 256]] {
            for (width, height) in [(22, 40), (60, 21), (150, 70), (30, 55)] {
                let size = json!({"width": width, "height": height});
                let carved = apply("geometry/seam-carve", size, on_ground(&subject, || 230));
                assert_eq!(carved.size(), Size::new(width, height).unwrap());
                assert!(contains(carved, &subject, 16), "{width}x{height}");
            }
        }
    }

    #[test]
    fn a_mask_protects_even_the_plainest_area() {
        let mut random = Random::new(5, 0);
        let source = on_ground(&[7; 256], || 10 + random.below(240) as u8);
        let masked = Job::new().with_attachment("mask", Arc::new(on_ground(&[255; 256], || 0)));
        for (job, is_protected) in [(masked, true), (Job::new(), false)] {
            let size = json!({"width": 30, "height": 30});
            let carved = apply_in(&job, "geometry/seam-carve", size, source.clone()).unwrap();
            assert_eq!(contains(carved, &[7; 256], 16), is_protected);
        }
    }

    #[test]
    fn a_single_pixel_grows_and_shrinks_back() {
        let dot = image(1, Layout::GRAY, &[9u16]);
        let grown = apply("geometry/seam-carve", json!({"width": 3, "height": 2}), dot.clone());
        assert_eq!(samples::<u16>(grown.clone()), [9; 6]);
        assert_eq!(apply("geometry/seam-carve", json!({"width": 1, "height": 1}), grown), dot);
    }

    #[test]
    fn the_deadline_stops_a_long_carving() {
        let job = Job::new().with_deadline(Instant::now(), Duration::from_millis(20));
        let size = json!({"width": 100_000, "height": 2000});
        let error = run("geometry/seam-carve", size, gray_from_fn(50, 50, |_, _| 0), &job).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::DeadlineExceeded);
    }
}
