//! Rectangles copied onto a new canvas: crops, margins, pastes and erasures.

use std::ops::Range;

use super::{Fill, even_band_rows, with_fill};
use crate::{Color, Image, Job, Result, Size};

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub x: usize,
    pub y: usize,
    pub size: Size,
}

impl Region {
    /// The smallest that holds both.
    pub fn union(self, other: Self) -> Self {
        let (x, y) = (self.x.min(other.x), self.y.min(other.y));
        let width = (self.x + self.size.width()).max(other.x + other.size.width()) - x;
        let height = (self.y + self.size.height()).max(other.y + other.size.height()) - y;
        Self { x, y, size: Size::new(width, height).unwrap_or(self.size) }
    }
}

impl From<Size> for Region {
    fn from(size: Size) -> Self {
        Self { x: 0, y: 0, size }
    }
}

/// One step in painting a canvas. Whatever falls off the canvas is left out.
#[derive(Clone, Copy)]
pub(crate) enum Layer<'a> {
    /// A region of the source, with its top left corner at `to`.
    Copy { from: Region, to: [i64; 2] },
    /// A region of the canvas in one color.
    Fill(Region, &'a Fill),
}

/// Paints `layers` in order onto a canvas of `size`, which they must cover between them.
pub(crate) fn collage(image: &Image, size: Size, layers: &[Layer], job: &Job) -> Result<Image> {
    let grid = image.byte_rows();
    let fill_row = |layer: &Layer| match layer {
        Layer::Copy { .. } => Ok(None),
        Layer::Fill(region, fill) => fill.row(region.x + region.size.width(), job).map(Some),
    };
    let fill_rows = layers.iter().map(fill_row).collect::<Result<Vec<_>>>()?;
    let paint_row = |y: usize, row: &mut [u8]| {
        for (layer, fill_row) in layers.iter().zip(&fill_rows) {
            let (from, [left, top]) = match *layer {
                Layer::Copy { from, to } => (from, to),
                Layer::Fill(region, _) => (region, [region.x as i64, region.y as i64]),
            };
            let line = y as i64 - top;
            let start = left.max(0);
            let end = (left + from.size.width() as i64).min(size.width() as i64);
            if start < end && (0..from.size.height() as i64).contains(&line) {
                let source = fill_row.as_deref().unwrap_or_else(|| grid.row(from.y + line as usize));
                let [from, to, len] =
                    [from.x as i64 + start - left, start, end - start].map(|pixels| pixels as usize * grid.pixel_bits);
                copy_bits(source, from, row, to, len);
            }
        }
    };
    image.repainted(size, even_band_rows(size), job, &|rows, band| {
        let stride = grid.stride_of(size.width());
        rows.zip(band.chunks_exact_mut(stride)).for_each(|(y, row)| paint_row(y, row));
        Ok(())
    })
}

/// The image with its top left corner `at` a place on a canvas of `size`. See `with_fill` for the rest.
pub(crate) fn placed(image: Image, size: Size, at: [i64; 2], fill: Option<Color>, job: &Job) -> Result<Image> {
    if size == image.size() && at == [0, 0] {
        return Ok(image);
    }
    job.admit_as(image.storage(), size)?;
    let picture = Layer::Copy { from: image.size().into(), to: at };
    let spans = |start: i64, len: usize, side: usize| start <= 0 && start + len as i64 >= side as i64;
    if spans(at[0], image.size().width(), size.width()) && spans(at[1], image.size().height(), size.height()) {
        return collage(&image, size, &[picture], job);
    }
    let (image, fill) = with_fill(image, fill, job)?;
    collage(&image, size, &[Layer::Fill(size.into(), &fill), picture], job)
}

/// This image, with the `columns` of each row taken from `other`, which has the same size and form.
pub(crate) fn spliced(
    image: &Image,
    other: &Image,
    job: &Job,
    columns: impl Fn(usize) -> Range<usize> + Sync,
) -> Result<Image> {
    let (ours, theirs) = (image.byte_rows(), other.byte_rows());
    image.repainted(image.size(), even_band_rows(image.size()), job, &|rows, band| {
        for (y, row) in rows.zip(band.chunks_exact_mut(ours.stride)) {
            row.copy_from_slice(ours.row(y));
            let [start, len] = [columns(y).start, columns(y).len()].map(|x| x * ours.pixel_bits);
            if len > 0 {
                copy_bits(theirs.row(y), start, row, start, len);
            }
        }
        Ok(())
    })
}

/// The image in the middle of a canvas of `size`. An odd margin is wider at the right and bottom.
pub(crate) fn centered(image: Image, size: Size, fill: Option<Color>, job: &Job) -> Result<Image> {
    let margin = |outer: usize, inner: usize| (outer as i64 - inner as i64) / 2;
    let at = [margin(size.width(), image.size().width()), margin(size.height(), image.size().height())];
    placed(image, size, at, fill, job)
}

/// Copies `len` bits from bit `from` of `source` to bit `to` of `target`, counting high bits first.
fn copy_bits(source: &[u8], from: usize, target: &mut [u8], to: usize, len: usize) {
    let head = (to.next_multiple_of(8) - to).min(len);
    let whole_bytes = (len - head) / 8;
    for offset in (0..head).chain(head + 8 * whole_bytes..len) {
        let (from, to) = (from + offset, to + offset);
        let bit = (source[from / 8] << (from % 8)) & 0x80;
        target[to / 8] = target[to / 8] & !(0x80 >> (to % 8)) | bit >> (to % 8);
    }
    let (source, shift) = (&source[(from + head) / 8..], (from + head) % 8);
    let target = &mut target[(to + head) / 8..][..whole_bytes];
    if shift == 0 {
        target.copy_from_slice(&source[..whole_bytes]);
    } else {
        for ((byte, high), low) in target.iter_mut().zip(source).zip(&source[1..]) {
            *byte = high << shift | low >> (8 - shift);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn bits_are_copied_at_any_alignment(
            source: u64, before: u64, from in 0..64usize, to in 0..64usize, len in 1..=64usize,
        ) {
            let len = len.min(64 - from.max(to));
            let mut target = before.to_be_bytes();
            copy_bits(&source.to_be_bytes(), from, &mut target, to, len);
            let mask = u64::MAX << (64 - len) >> to;
            prop_assert_eq!(u64::from_be_bytes(target), before & !mask | source << from >> to & mask);
        }
    }
}
