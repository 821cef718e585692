//! The pixels of a PDF page, compressed as they come.

use pdf_writer::types::Predictor;
use pdf_writer::writers::{ColorSpace, ImageXObject};
use pdf_writer::{Filter, Name, Ref, Str};
use tonepress_core::{AnyRaster, ColorModel, Image, Job, Layout, Palette, Pixels, Raster, Result, Sample, Size};

use super::jbig2::Jbig2Encoder;
use super::objects::Objects;
use crate::syntax::ByteOrder;
use crate::write::ccitt::FaxEncoder;
use crate::write::rows::Rows;
use crate::write::scanlines::Scanlines;
use crate::write::{Compression, FileBytes, Started, WriteOptions, jpeg};
use crate::{CodedJpeg, Tags};

/// An image without alpha.
pub(super) struct ImageStream {
    size: Size,
    model: ColorModel,
    palette: Option<Palette>,
    bits: usize,
    channels: usize,
    coder: Coder,
    data: FileBytes,
}

enum Coder {
    Fax(FaxEncoder),
    Flate(Scanlines),
    Jbig2(Jbig2Encoder),
    /// Without an encoder, the data is a file's own.
    Jpeg(Option<Started>),
}

impl ImageStream {
    /// For a page of `size` whose first band is `first`.
    pub fn new(first: &Image, size: Size, options: &WriteOptions) -> Self {
        let rows = Rows::new(first.pixels(), ByteOrder::Big);
        let coder = match (first.pixels(), options.quality) {
            (Pixels::Bilevel(_), _) if options.compression == Some(Compression::Jbig2) => {
                Coder::Jbig2(Jbig2Encoder::new(&rows, size))
            }
            (Pixels::Bilevel(_), _) => Coder::Fax(FaxEncoder::new(&rows, size.height(), Compression::G4)),
            (Pixels::Continuous(_), Some(quality)) => {
                Coder::Jpeg(Some(jpeg::start(first, size.height(), quality, &Tags::default())))
            }
            _ => Coder::Flate(Scanlines::new(&rows, size.height(), Compression::Fast)),
        };
        let (model, palette) = match first.pixels() {
            Pixels::Indexed(indexed) => (ColorModel::Rgb, Some(indexed.palette().clone())),
            _ => (first.layout().model, None),
        };
        Self { size, model, palette, bits: rows.bits, channels: rows.channels, coder, data: FileBytes::default() }
    }

    /// For a page that was decoded from `file`, and has this `model`.
    pub fn of_jpeg(file: CodedJpeg, model: ColorModel, job: &Job) -> Result<Self> {
        let (size, data, coder) = (file.size, FileBytes::of(file.bytes, job)?, Coder::Jpeg(None));
        Ok(Self { size, model, palette: None, bits: 8, channels: model.channels(), coder, data })
    }

    pub fn write(&mut self, band: &Image, job: &Job) -> Result<()> {
        let rows = Rows::new(band.pixels(), ByteOrder::Big);
        match &mut self.coder {
            Coder::Fax(fax) => fax.encode(&rows, &mut self.data, job),
            Coder::Flate(scanlines) => self.data.push_all(&scanlines.compress(&rows, job)?, job),
            Coder::Jbig2(jbig2) => jbig2.encode(&rows.inverted(), &mut self.data, job),
            Coder::Jpeg(Some(jpeg)) => (jpeg.encode)(band, &mut self.data, job),
            Coder::Jpeg(None) => Ok(()),
        }
    }

    pub fn finish(mut self, profile: Option<Ref>, mask: Option<Ref>, objects: &mut Objects, job: &Job) -> Result<Ref> {
        objects.write_image(std::mem::take(&mut self.data), job, |object| {
            object.width(self.size.width() as i32).height(self.size.height() as i32);
            object.bits_per_component(self.bits as i32);
            self.describe_colors(profile, object);
            self.describe_compression(object);
            if let Some(mask) = mask {
                object.s_mask(mask);
            }
        })
    }

    fn describe_colors(&self, profile: Option<Ref>, object: &mut ImageXObject) {
        let write_space = |model, space: ColorSpace| match (profile, model) {
            (Some(profile), _) => space.icc_based(profile),
            (None, ColorModel::Gray) => space.device_gray(),
            (None, ColorModel::Cmyk) => space.device_cmyk(),
            (None, _) => space.device_rgb(),
        };
        let Some(palette) = &self.palette else { return write_space(self.model, object.color_space()) };
        // Grays as gray, so that a press prints them with black ink alone.
        let model = if profile.is_none() && palette.is_gray() { ColorModel::Gray } else { self.model };
        let entries = palette.colors().iter().flat_map(|color| color.rgb().into_iter().take(model.channels()));
        let mut space = object.insert(Name(b"ColorSpace")).array();
        write_space(model, space.item(Name(b"Indexed")).push().start());
        space.item(palette.colors().len() as i32 - 1).item(Str(&entries.collect::<Vec<_>>()));
    }

    fn describe_compression(&self, object: &mut ImageXObject) {
        let (width, height) = (self.size.width() as i32, self.size.height() as i32);
        match self.coder {
            Coder::Fax(_) => _ = object.filter(Filter::CcittFaxDecode).decode_parms().k(-1).columns(width).rows(height),
            Coder::Flate(_) => {
                let mut parameters = object.filter(Filter::FlateDecode).decode_parms();
                parameters.predictor(Predictor::PngOptimum).columns(width);
                parameters.colors(self.channels as i32).bits_per_component(self.bits as i32);
            }
            Coder::Jbig2(_) => _ = object.filter(Filter::Jbig2Decode),
            Coder::Jpeg(_) => {
                object.filter(Filter::DctDecode);
                // A JPEG has 255 for no ink.
                if self.model == ColorModel::Cmyk {
                    object.decode([1.0, 0.0].repeat(4));
                }
            }
        }
    }
}

/// The colors, and the alpha as gray: PDF keeps transparency in an image of its own.
pub(super) fn split_alpha<T: Sample>(raster: &Raster<T>, job: &Job) -> Result<(AnyRaster, AnyRaster)> {
    let extract = |layout: Layout, first: usize| {
        let mut part = Raster::<T>::blank(raster.size(), layout, job)?;
        let row_len = part.row_len();
        job.for_each_row(part.samples_mut(), row_len, |y, row| {
            let sources = raster.row(y).chunks_exact(raster.layout().channels());
            for (to, from) in row.chunks_exact_mut(layout.channels()).zip(sources) {
                to.iter_mut().zip(&from[first..]).for_each(|(to, from)| *to = *from);
            }
        })?;
        Result::<AnyRaster>::Ok(part.into())
    };
    let model = raster.layout().model;
    Ok((extract(Layout::new(model, false), 0)?, extract(Layout::GRAY, model.channels())?))
}
