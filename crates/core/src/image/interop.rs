//! Conversions to and from the `image` crate.

use image::{DynamicImage, ImageBuffer, Pixel};

use super::{AnyRaster, ColorModel, Depth, Image, Layout, Raster, Sample, Size};
use crate::{Error, Job, Result};

impl Image {
    /// Takes over the pixels of the `image` crate's type, without a copy. Fails if it is empty.
    pub fn from_dynamic(image: DynamicImage) -> Result<Self> {
        match image {
            DynamicImage::ImageLuma8(buffer) => from_buffer(buffer),
            DynamicImage::ImageLumaA8(buffer) => from_buffer(buffer),
            DynamicImage::ImageRgb8(buffer) => from_buffer(buffer),
            DynamicImage::ImageRgba8(buffer) => from_buffer(buffer),
            DynamicImage::ImageLuma16(buffer) => from_buffer(buffer),
            DynamicImage::ImageLumaA16(buffer) => from_buffer(buffer),
            DynamicImage::ImageRgb16(buffer) => from_buffer(buffer),
            DynamicImage::ImageRgba16(buffer) => from_buffer(buffer),
            DynamicImage::ImageRgb32F(buffer) => from_buffer(buffer),
            other => from_buffer(other.into_rgba32f()),
        }
    }

    /// The picture in sRGB, as the `image` crate's type. That has no float gray, which becomes RGB.
    pub fn into_dynamic(self, job: &Job) -> Result<DynamicImage> {
        let picture = if self.depth() == Depth::F32 { self.into_rgb(job)? } else { self.into_srgb(job)? };
        let (raster, _) = picture.into_raster(job)?;
        Ok(match (raster.layout().channels(), raster) {
            (1, AnyRaster::U8(raster)) => DynamicImage::ImageLuma8(into_buffer(raster)?),
            (2, AnyRaster::U8(raster)) => DynamicImage::ImageLumaA8(into_buffer(raster)?),
            (3, AnyRaster::U8(raster)) => DynamicImage::ImageRgb8(into_buffer(raster)?),
            (_, AnyRaster::U8(raster)) => DynamicImage::ImageRgba8(into_buffer(raster)?),
            (1, AnyRaster::U16(raster)) => DynamicImage::ImageLuma16(into_buffer(raster)?),
            (2, AnyRaster::U16(raster)) => DynamicImage::ImageLumaA16(into_buffer(raster)?),
            (3, AnyRaster::U16(raster)) => DynamicImage::ImageRgb16(into_buffer(raster)?),
            (_, AnyRaster::U16(raster)) => DynamicImage::ImageRgba16(into_buffer(raster)?),
            (3, AnyRaster::F32(raster)) => DynamicImage::ImageRgb32F(into_buffer(raster)?),
            (_, AnyRaster::F32(raster)) => DynamicImage::ImageRgba32F(into_buffer(raster)?),
        })
    }
}

fn from_buffer<T: Sample, P: Pixel<Subpixel = T>>(buffer: ImageBuffer<P, Vec<T>>) -> Result<Image> {
    let size = Size::new(buffer.width() as usize, buffer.height() as usize)?;
    let model = if P::CHANNEL_COUNT < 3 { ColorModel::Gray } else { ColorModel::Rgb };
    let layout = Layout::new(model, P::HAS_ALPHA);
    let mut samples = buffer.into_raw();
    samples.truncate(size.area() * layout.channels());
    Ok(Raster::new(size, layout, samples)?.into())
}

fn into_buffer<T: Sample, P: Pixel<Subpixel = T>>(raster: Raster<T>) -> Result<ImageBuffer<P, Vec<T>>> {
    let size = raster.size();
    ImageBuffer::from_raw(size.width() as u32, size.height() as u32, raster.into_samples())
        .ok_or_else(|| Error::internal("The pixel type doesn't match the layout."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pixels_survive_the_round_trip() {
        let original = DynamicImage::ImageLumaA16(ImageBuffer::from_raw(2, 1, vec![1, 2, 300, 65535]).unwrap());
        let image = Image::from_dynamic(original.clone()).unwrap();
        assert_eq!((image.layout(), image.depth()), (Layout::new(ColorModel::Gray, true), Depth::U16));
        assert_eq!(image.into_dynamic(&Job::new()).unwrap(), original);
    }
}
