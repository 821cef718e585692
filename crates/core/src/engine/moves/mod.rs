//! Exact moves: pixels change places but never values, so bilevel and indexed images keep their form.
//!
//! Every form is rows of bytes here, which lets one loop serve them all.

mod collage;
mod fill;
mod orient;
mod remap;

use std::ops::Range;

pub(crate) use collage::{Layer, Region};
pub(crate) use fill::Fill;
pub use orient::Orientation;
pub(crate) use remap::UNCOVERED;

use crate::{Bitmap, Image, Indexed, Job, Pixels, Raster, Result, Sample, Size, with_raster};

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
pub(crate) struct Grid<'a> {
    bytes: &'a [u8],
    stride: usize,
    pixel_bits: usize,
}

impl<'a> Grid<'a> {
    pub fn row(self, y: usize) -> &'a [u8] {
        &self.bytes[y * self.stride..][..self.stride]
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
    pub(crate) fn grid(&self) -> Grid<'_> {
        let (bytes, pixel_bits) = match self.pixels() {
            Pixels::Bilevel(bitmap) => (bitmap.bytes(), 1),
            Pixels::Indexed(indexed) => (indexed.indices(), 8),
            Pixels::Continuous(raster) => (
                with_raster!(raster, raster => bytemuck::cast_slice(raster.samples())),
                8 * raster.layout().channels() * raster.depth().bytes(),
            ),
        };
        Grid { bytes, stride: bytes.len() / self.size().height(), pixel_bits }
    }

    /// An image of `size` with this one's form and metadata, whose bytes `paint` writes in bands of `band_rows`.
    pub(crate) fn repainted(&self, size: Size, band_rows: usize, job: &Job, paint: PaintBand) -> Result<Self> {
        let stride = self.grid().stride_of(size.width());
        let paint = |bytes: &mut [u8]| job.for_each_band_of(band_rows, bytes, stride, paint);
        let pixels: Pixels = match self.pixels() {
            Pixels::Bilevel(_) => Bitmap::build(size, job, paint)?.into(),
            Pixels::Indexed(indexed) => {
                job.admit(size)?;
                let mut indices = job.buffer(size.area())?;
                paint(&mut indices)?;
                Indexed::new(size, indexed.palette().clone(), indices)?.into()
            }
            Pixels::Continuous(raster) => with_raster!(raster, raster => {
                let mut result = blank_like(raster, size, job)?;
                paint(bytemuck::cast_slice_mut(result.samples_mut()))?;
                result.into()
            }),
        };
        Ok(Self::new(pixels, self.metadata().clone()))
    }

    /// Fails if this image's form can't be had at `size`. Lets an operation refuse before it does any work.
    pub(crate) fn admit_at(&self, size: Size, job: &Job) -> Result<()> {
        match self.pixels() {
            Pixels::Bilevel(_) => job.admit_bilevel(size),
            _ => job.admit(size),
        }
    }

    /// The image in continuous tone.
    pub(crate) fn expanded(self, job: &Job) -> Result<Self> {
        let (raster, metadata) = self.into_raster(job)?;
        Ok(Self::new(raster, metadata))
    }
}

fn blank_like<T: Sample>(raster: &Raster<T>, size: Size, job: &Job) -> Result<Raster<T>> {
    Raster::blank(size, raster.layout(), job)
}

/// Rows per band for work that costs the same at every pixel.
fn even_band_rows(size: Size) -> usize {
    (1usize << 17).div_ceil(size.width())
}
