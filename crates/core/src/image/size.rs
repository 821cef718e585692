use std::fmt;

use crate::{Error, ErrorKind, Result};

/// A width and a height, each at least 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Size {
    width: usize,
    height: usize,
}

impl Size {
    /// The longest side. With it, a count of bytes fits in 64 bits and a coordinate in an `i32`.
    const MAX_SIDE: usize = 1 << 29;

    /// Fails if a side is zero, or too long for any image.
    pub fn new(width: usize, height: usize) -> Result<Self> {
        if width == 0 || height == 0 {
            return Err(Error::unsuitable(format!("An image of {width}x{height} pixels is empty; 1x1 is the least.")));
        }
        if width.max(height) > Self::MAX_SIDE {
            let detail = format!("An image of {width}x{height} pixels has a side longer than {}.", Self::MAX_SIDE);
            return Err(Error::new(ErrorKind::TooManyPixels, detail));
        }
        Ok(Self { width, height })
    }

    /// Pixels per row.
    pub fn width(self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn height(self) -> usize {
        self.height
    }

    pub(crate) fn sides(self) -> [f64; 2] {
        [self.width as f64, self.height as f64]
    }

    /// The number of pixels.
    pub fn area(self) -> usize {
        self.width * self.height
    }

    /// The size after a quarter turn.
    #[must_use]
    pub fn transposed(self) -> Self {
        Self { width: self.height, height: self.width }
    }

    /// Fails unless a buffer of `len` elements holds exactly our rows at `row_len` each.
    pub(super) fn check_buffer(self, len: usize, row_len: usize) -> Result<()> {
        let expected = row_len * self.height;
        if len == expected {
            return Ok(());
        }
        Err(Error::unsuitable(format!("An image of {self} pixels needs a buffer of {expected}, not {len}.")))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}x{}", self.width, self.height)
    }
}
