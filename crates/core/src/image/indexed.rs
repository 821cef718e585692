use std::ops::Range;

use super::{ColorModel, Layout, Raster, Size};
use crate::{Color, Error, Job, Result};

/// From 1 to 256 colors, in index order.
#[derive(Clone, Debug, Eq)]
pub struct Palette {
    colors: Box<[Color]>,
    codes: Box<[u8]>,
    /// How many of the colors it was made with; steps added the rest.
    own_len: u16,
    is_for_device: bool,
}

impl PartialEq for Palette {
    fn eq(&self, other: &Self) -> bool {
        self.colors == other.colors && self.codes == other.codes
    }
}

impl Palette {
    /// Fails unless there are from 1 to 256 colors.
    pub fn new(colors: Vec<Color>) -> Result<Self> {
        let codes = (0..=u8::MAX).take(colors.len()).collect();
        Ok(Self { is_for_device: false, ..Self::with_codes(colors, codes)? })
    }

    /// A palette for a device that knows each color by a code, and has no other colors.
    pub fn with_codes(colors: Vec<Color>, codes: Vec<u8>) -> Result<Self> {
        if !(1..=256).contains(&colors.len()) {
            return Err(Error::unsuitable(format!("A palette has 1 to 256 colors, not {}.", colors.len())));
        }
        if codes.len() != colors.len() {
            return Err(Error::unsuitable(format!("{} colors need as many codes, not {}.", colors.len(), codes.len())));
        }
        Ok(Self { own_len: colors.len() as u16, colors: colors.into(), codes: codes.into(), is_for_device: true })
    }

    /// The colors, in index order.
    pub fn colors(&self) -> &[Color] {
        &self.colors
    }

    /// What raw output writes for each index: the index itself unless the device has codes of its own.
    pub fn codes(&self) -> &[u8] {
        &self.codes
    }

    /// The palette with `color` added under an unused code, and its index. `None` if the palette is full.
    pub(crate) fn appending(&self, color: Color) -> Option<(Self, u8)> {
        let index = u8::try_from(self.colors.len()).ok()?;
        let code = (0..=u8::MAX).find(|code| !self.codes.contains(code))?;
        let colors = [&self.colors[..], &[color]].concat().into();
        Some((Self { colors, codes: [&self.codes[..], &[code]].concat().into(), ..*self }, index))
    }

    /// The indices of the colors that steps added after it was made.
    #[doc(hidden)]
    pub fn added(&self) -> Range<usize> {
        self.own_len.into()..self.colors.len()
    }

    /// Whether it was made [with codes](Self::with_codes).
    #[doc(hidden)]
    pub fn is_for_device(&self) -> bool {
        self.is_for_device
    }

    /// Whether every color is neutral.
    pub fn is_gray(&self) -> bool {
        self.colors.iter().all(|color| color.is_gray())
    }

    /// Whether any color is less than opaque.
    pub fn has_alpha(&self) -> bool {
        self.colors.iter().any(|color| color.alpha < u8::MAX)
    }
}

/// One palette index per pixel, a byte each, all within the palette.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Indexed {
    pub(super) size: Size,
    pub(super) palette: Palette,
    pub(super) indices: Vec<u8>,
}

impl Indexed {
    /// Fails unless there is one index per pixel and the palette has them all.
    pub fn new(size: Size, palette: Palette, indices: Vec<u8>) -> Result<Self> {
        size.check_buffer(indices.len(), size.width())?;
        let highest = indices.iter().fold(0, |highest, &index| highest.max(index));
        let count = palette.colors.len();
        if usize::from(highest) >= count {
            return Err(Error::damaged(format!("A pixel has index {highest}, but the palette has {count} colors.")));
        }
        Ok(Self { size, palette, indices })
    }

    /// Width and height in pixels.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The colors that the indices stand for.
    pub fn palette(&self) -> &Palette {
        &self.palette
    }

    /// The indices of row `y`, which must exist.
    pub fn row(&self, y: usize) -> &[u8] {
        &self.indices[y * self.size.width()..][..self.size.width()]
    }

    /// All indices, row after row.
    pub fn indices(&self) -> &[u8] {
        &self.indices
    }

    /// Gives up the palette and the buffer.
    pub fn into_parts(self) -> (Palette, Vec<u8>) {
        (self.palette, self.indices)
    }

    /// Changes each palette entry, which changes every pixel at no cost.
    pub(crate) fn recolor(mut self, mut change: impl FnMut(Color) -> Color) -> Self {
        self.palette.colors.iter_mut().for_each(|color| *color = change(*color));
        self
    }

    /// The pixels' colors, in a gray or RGB `layout`.
    pub(super) fn expand(&self, layout: Layout, job: &Job) -> Result<Raster<u8>> {
        match (layout.model, layout.alpha) {
            (ColorModel::Gray, false) => self.look_up(layout, job, |color| [color.red]),
            (ColorModel::Gray, true) => self.look_up(layout, job, |color| [color.red, color.alpha]),
            (_, false) => self.look_up(layout, job, Color::rgb),
            (_, true) => self.look_up(layout, job, Color::rgba),
        }
    }

    fn look_up<const N: usize>(&self, layout: Layout, job: &Job, pixel: fn(Color) -> [u8; N]) -> Result<Raster<u8>> {
        let mut table = [[0; N]; 256];
        table.iter_mut().zip(&self.palette.colors).for_each(|(entry, &color)| *entry = pixel(color));
        let mut raster = Raster::blank(self.size, layout, job)?;
        job.for_each_row(raster.samples_mut(), self.size.width() * N, |y, row| {
            for (pixel, &index) in row.as_chunks_mut::<N>().0.iter_mut().zip(self.row(y)) {
                *pixel = table[usize::from(index)];
            }
        })?;
        Ok(raster)
    }
}
