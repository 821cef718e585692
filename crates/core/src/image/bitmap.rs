use super::{Indexed, Layout, Palette, Raster, Size};
use crate::{Color, Job, Result};

/// Bilevel pixels: 1 is white, the high bit is leftmost, and each row is padded with zeros to a whole byte.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bitmap {
    pub(super) size: Size,
    pub(super) bytes: Vec<u8>,
}

impl Bitmap {
    /// Fails unless `bytes` holds exactly the padded rows. Whatever the padding holds is cleared.
    pub fn new(size: Size, mut bytes: Vec<u8>) -> Result<Self> {
        let stride = size.width().div_ceil(8);
        size.check_buffer(bytes.len(), stride)?;
        let last_byte_mask = 0xff << (stride * 8 - size.width());
        bytes.chunks_exact_mut(stride).for_each(|row| row[stride - 1] &= last_byte_mask);
        Ok(Self { size, bytes })
    }

    /// Lets `fill` write into all-black padded rows, if the job's limits allow a bitmap this large.
    pub fn build(size: Size, job: &Job, fill: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<Self> {
        job.admit_bilevel(size)?;
        let mut bytes = job.buffer(size.width().div_ceil(8) * size.height())?;
        fill(&mut bytes)?;
        Self::new(size, bytes)
    }

    /// Builds the rows independently, on all cores: `fill` gets each row's number and its bytes.
    pub(crate) fn from_rows(size: Size, job: &Job, fill: impl Fn(usize, &mut [u8]) + Sync) -> Result<Self> {
        Self::build(size, job, |bytes| job.for_each_row(bytes, size.width().div_ceil(8), fill))
    }

    /// Width and height in pixels.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Bytes per row.
    pub fn stride(&self) -> usize {
        self.size.width().div_ceil(8)
    }

    /// The bytes of row `y`, which must exist.
    pub fn row(&self, y: usize) -> &[u8] {
        &self.bytes[y * self.stride()..][..self.stride()]
    }

    /// All rows.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Gives up the buffer.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// Whether the pixel at (`x`, `y`), which must exist, is white.
    pub fn is_white(&self, x: usize, y: usize) -> bool {
        self.row(y)[x / 8] & (0x80 >> (x % 8)) != 0
    }

    /// With black and white swapped.
    pub(crate) fn inverted(self) -> Result<Self> {
        Self::new(self.size, self.bytes.into_iter().map(|byte| !byte).collect())
    }

    /// Black as index 0 and white as 1.
    pub(crate) fn to_indexed(&self, job: &Job) -> Result<Indexed> {
        let indices = self.to_gray(job)?.into_samples().into_iter().map(|tone| tone & 1).collect();
        Indexed::new(self.size, Palette::new(vec![Color::BLACK, Color::WHITE])?, indices)
    }

    /// Black as 0 and white as 255.
    pub(crate) fn to_gray(&self, job: &Job) -> Result<Raster<u8>> {
        let spread =
            |byte: u8| -> [u8; 8] { std::array::from_fn(|bit| if byte & (0x80 >> bit) == 0 { 0 } else { 255 }) };
        let table: [[u8; 8]; 256] = std::array::from_fn(|byte| spread(byte as u8));
        let mut gray = Raster::blank(self.size, Layout::GRAY, job)?;
        job.for_each_row(gray.samples_mut(), self.size.width(), |y, row| {
            let bytes = self.row(y);
            let (groups, rest) = row.as_chunks_mut::<8>();
            groups.iter_mut().zip(bytes).for_each(|(group, &byte)| *group = table[usize::from(byte)]);
            rest.copy_from_slice(&table[usize::from(bytes[bytes.len() - 1])][..rest.len()]);
        })?;
        Ok(gray)
    }
}
