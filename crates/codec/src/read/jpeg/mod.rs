//! JPEG.

use libjpeg_turbo_rs::{ColorSpace, DensityUnit, JpegError, PixelFormat};
use tonepress_core::{
    DecodeHint, Depth, Error, Header, Image, Job, Layout, Raster, Resolution, Result, Storage,
};

use super::metadata::{self, Exif};
use super::{Decoder, Opened, Page, cut_off, damaged, stated_size, unsupported};

pub(super) const NAME: &str = "jpeg";

pub(super) fn open<'a>(bytes: &'a [u8], job: &Job) -> Result<Opened<'a>> {
    let decoder = libjpeg_turbo_rs::Decoder::new(bytes).map_err(failure)?;
    let size = stated_size(NAME, decoder.header().width(), decoder.header().height())?;
    let layout = match decoder.jpeg_color_space() {
        ColorSpace::Grayscale => Layout::GRAY,
        ColorSpace::Cmyk | ColorSpace::Ycck => Layout::CMYK,
        _ => Layout::RGB,
    };
    let mut header = Header::new(size, layout, Storage::Continuous(Depth::U8));
    let exif = decoder.exif_data().map(Exif::parse).unwrap_or_default();
    let density = decoder.density();
    header.metadata.resolution = match density.unit {
        DensityUnit::Dpi => Resolution::new(density.x.into(), density.y.into()),
        _ => exif.resolution,
    };
    if let Ok(Some(profile)) = decoder.icc_profile() {
        header.metadata.profile = metadata::profile_for(&header, &profile, job)?;
    }
    Ok(Opened {
        pages: vec![Page { header, orientation: exif.orientation }],
        decoder: Box::new(Jpeg(bytes)),
    })
}

struct Jpeg<'a>(&'a [u8]);

impl Decoder for Jpeg<'_> {
    fn decode(&mut self, _: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        let mut decoder = libjpeg_turbo_rs::Decoder::new(self.0).map_err(failure)?;
        decoder.set_stop_on_warning(true);
        decoder.set_output_format(match header.layout {
            Layout::GRAY => PixelFormat::Grayscale,
            Layout::CMYK => PixelFormat::Cmyk,
            _ => PixelFormat::Rgb,
        });
        let mut raster = Raster::<u8>::blank(header.size, header.layout, job)?;
        decoder.decode_image_into(raster.samples_mut()).map_err(failure)?;
        if header.layout == Layout::CMYK {
            raster.samples_mut().iter_mut().for_each(|ink| *ink = !*ink);
        }
        Ok(raster.into())
    }
}

fn failure(error: JpegError) -> Error {
    match error {
        JpegError::UnexpectedEof => cut_off(NAME),
        JpegError::Unsupported(feature) => unsupported(NAME, feature),
        other => damaged(NAME, other),
    }
}
