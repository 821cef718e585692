//! Pixels of any form as rows of bytes, which lets one loop move them all.

use std::ops::Range;

use crate::{AnyRaster, Bitmap, Image, Indexed, Job, Pixels, Result, Size, with_raster};

/// Evaluates an expression with `$n` as a constant that equals the bytes per pixel of any raster.
macro_rules! with_pixel_bytes {
    ($bytes:expr, $n:ident => $body:expr) => {
        with_pixel_bytes!($bytes, $n => $body, 1 2 3 4 5 6 8 10 12 16 20)
    };
    ($bytes:expr, $n:ident => $body:expr, $($size:literal)*) => {
        match $bytes {
            $($size => {
                const $n: usize = $size;
                $body
            })*
            bytes => unreachable!("no pixel has {bytes} bytes"),
        }
    };
}
pub(crate) use with_pixel_bytes;

/// Pixels of any form as rows of bytes.
#[derive(Clone, Copy)]
pub(crate) struct ByteRows<'a> {
    pub bytes: &'a [u8],
    pub stride: usize,
    pub pixel_bits: usize,
}

impl<'a> ByteRows<'a> {
    pub fn row(self, y: usize) -> &'a [u8] {
        &self.bytes[y * self.stride..][..self.stride]
    }

    pub fn rows(self, rows: Range<usize>) -> &'a [u8] {
        &self.bytes[rows.start * self.stride..rows.end * self.stride]
    }

    /// Zero for a bilevel image.
    pub fn pixel_bytes(self) -> usize {
        self.pixel_bits / 8
    }

    /// Bytes per row of `width` such pixels.
    pub fn stride_of(self, width: usize) -> usize {
        (width * self.pixel_bits).div_ceil(8)
    }
}

type PaintBand<'a> = &'a (dyn Fn(Range<usize>, &mut [u8]) -> Result<()> + Sync);

impl Image {
    pub(crate) fn byte_rows(&self) -> ByteRows<'_> {
        let (bytes, pixel_bits) = match self.pixels() {
            Pixels::Bilevel(bitmap) => (bitmap.bytes(), 1),
            Pixels::Indexed(indexed) => (indexed.indices(), 8),
            Pixels::Continuous(raster) => (
                with_raster!(raster, raster => bytemuck::cast_slice(raster.samples())),
                8 * raster.layout().channels() * raster.depth().bytes(),
            ),
        };
        ByteRows { bytes, stride: bytes.len() / self.size().height(), pixel_bits }
    }

    /// An image of `size` with this one's form and metadata, whose bytes `paint` writes in bands of `band_rows`.
    pub(crate) fn repainted(&self, size: Size, band_rows: usize, job: &Job, paint: PaintBand) -> Result<Self> {
        let stride = self.byte_rows().stride_of(size.width());
        let paint = |bytes: &mut [u8]| job.for_each_band_of(band_rows, bytes, stride, paint);
        let pixels: Pixels = match self.pixels() {
            Pixels::Bilevel(_) => Bitmap::build(size, job, paint)?.into(),
            Pixels::Indexed(indexed) => {
                job.admit(size)?;
                let mut indices = job.buffer(size.area())?;
                paint(&mut indices)?;
                Indexed::new(size, indexed.palette().clone(), indices)?.into()
            }
            Pixels::Continuous(raster) => {
                let mut result = AnyRaster::blank(size, raster.layout(), raster.depth(), job)?;
                paint(result.bytes_mut())?;
                result.into()
            }
        };
        Ok(Self::new(pixels, self.metadata().clone()))
    }
}
