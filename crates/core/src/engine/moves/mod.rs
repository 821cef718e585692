//! Exact moves: pixels change places but never values, so bilevel and indexed images keep their form.

mod collage;
mod fill;
mod remap;

pub(crate) use collage::{Layer, Region, centered, collage, placed, spliced};
pub(crate) use fill::{Fill, with_fill};
pub(crate) use remap::{UNCOVERED, gathered, gathered_page, remapped};

use crate::Size;

/// Rows per band for work that costs the same at every pixel.
fn even_band_rows(size: Size) -> usize {
    (1usize << 17).div_ceil(size.width())
}
