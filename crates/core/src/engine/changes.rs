//! Frame differencing: the rectangle that an animation has to store for a frame.

use super::moves::{self, Layer, Region};
use crate::{Image, Job, Pixels, Result, Size};

impl Image {
    /// The smallest part of a frame that holds all that differs from the one `before`, with its column and row.
    ///
    /// Those are even, as WebP needs them. Of a frame that doesn't differ, it is one pixel.
    #[doc(hidden)]
    pub fn changes_since(&self, before: Option<&Self>, job: &Job) -> Result<([usize; 2], Self)> {
        let Some(before) = before.filter(|before| is_alike(before, self)) else { return Ok(([0, 0], self.copy(job)?)) };
        let (now, before, width) = (self.byte_rows(), before.byte_rows(), self.size().width());
        let changed = (0..self.size().height()).filter(|&y| now.row(y) != before.row(y)).filter_map(|y| {
            let differs = || now.row(y).iter().zip(before.row(y)).map(|(now, before)| now != before);
            let (first, last) = (differs().position(|differs| differs)?, differs().rposition(|differs| differs)?);
            let (left, right) = ((8 * first / now.pixel_bits) & !1, (8 * last + 8).div_ceil(now.pixel_bits).min(width));
            Some(Region { x: left, y: y & !1, size: Size::new(right - left, 1 + y % 2).ok()? })
        });
        let from = changed.reduce(Region::union).unwrap_or(Size::new(1, 1)?.into());
        Ok(([from.x, from.y], moves::collage(self, from.size, &[Layer::Copy { from, to: [0, 0] }], job)?))
    }
}

/// Whether their bytes can be compared.
pub(super) fn is_alike(one: &Image, other: &Image) -> bool {
    let has_same_palette = match (one.pixels(), other.pixels()) {
        (Pixels::Indexed(one), Pixels::Indexed(other)) => one.palette() == other.palette(),
        _ => true,
    };
    has_same_palette && (one.size(), one.layout(), one.storage()) == (other.size(), other.layout(), other.storage())
}
