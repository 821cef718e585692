//! One page on its way into a file, band by band.

use tonepress_core::internal::Collector;
use tonepress_core::{Error, Image, Job, Result, Size};

use super::{Compression, FileBytes, WriteOptions, device, fit, jpeg, npy, pdf, png, pnm, tiff};
use crate::{CodedJpeg, Format, Tags};

/// Takes the bands of a page from the top, for [`Writer::add_page`](super::Writer::add_page).
pub struct PageWriter {
    format: Format,
    options: WriteOptions,
    size: Size,
    tags: Tags,
    /// Whether it is a frame of a PNG or WebP animation.
    is_frame: bool,
    source: Option<CodedJpeg>,
    /// Chosen by the first band.
    encoder: Option<PageEncoder>,
}

enum PageEncoder {
    File(FileBytes, EncodeBand),
    Tiff(Box<tiff::TiffPage>),
    Pdf(Box<pdf::PdfPage>),
    /// For the formats whose encoders need all of the page at once.
    Whole(Box<Collector>),
}

pub(super) enum EncodedPage {
    File(FileBytes),
    Tiff(Box<tiff::TiffPage>),
    Pdf(Box<pdf::PdfPage>),
    Whole(Image),
}

/// Adds to a file what is ready after one more band, and after the last band the rest.
type EncodeBand = Box<dyn FnMut(&Image, &mut FileBytes, &Job) -> Result<()> + Send>;

/// A file of one page, as far as it is known from the first band.
pub(super) struct Started {
    header: Vec<u8>,
    pub encode: EncodeBand,
}

impl Started {
    pub fn new(
        header: Vec<u8>,
        encode: impl FnMut(&Image, &mut FileBytes, &Job) -> Result<()> + Send + 'static,
    ) -> Self {
        Self { header, encode: Box::new(encode) }
    }

    /// The file of a page that is one band.
    pub fn encode_whole(mut self, image: &Image, job: &Job) -> Result<Vec<u8>> {
        let mut file = FileBytes::of(self.header, job)?;
        (self.encode)(image, &mut file, job).map(|()| file.into_vec())
    }
}

impl PageWriter {
    pub(super) fn new(format: Format, options: &WriteOptions, tags: &Tags, is_frame: bool, size: Size) -> Result<Self> {
        fit::check_size(size, format)?;
        Ok(Self { format, options: options.clone(), size, tags: tags.clone(), is_frame, source: None, encoder: None })
    }

    /// Says that the bands will be those of this file, unchanged.
    pub fn set_source(&mut self, file: CodedJpeg) {
        self.source = Some(file);
    }

    /// Encodes the next band and frees its pixels.
    pub fn write(&mut self, band: Image, job: &Job) -> Result<()> {
        job.check()?;
        let storage = band.storage();
        let band = match self.format {
            Format::Tiff => tiff::stored_form(fit::fit(band, self.format, job)?, self.options.compression, job),
            Format::Pdf => fit::without_palette_alpha(fit::fit(band, self.format, job)?, job),
            _ => fit::fit(band, self.format, job),
        }?;
        // A plate may have more pixels than any page in continuous tone.
        if band.storage() != storage {
            job.admit_as(band.storage(), self.size)?;
        }
        let encoder = match &mut self.encoder {
            Some(encoder) => encoder,
            None => {
                let encoder = self.start(&band, job)?;
                self.encoder.insert(encoder)
            }
        };
        match encoder {
            PageEncoder::File(file, encode) => encode(&band, file, job).and_then(|()| job.recycle(band.into_parts().0)),
            PageEncoder::Tiff(page) => page.write(&band, job),
            PageEncoder::Pdf(page) => page.write(band, job),
            PageEncoder::Whole(collector) => collector.push(band, job),
        }
    }

    fn start(&mut self, first: &Image, job: &Job) -> Result<PageEncoder> {
        let (size, height, compression) = (self.size, self.size.height(), self.options.compression);
        let whole = || {
            if first.size() != size {
                job.admit_as(first.storage(), size)?;
            }
            Ok(PageEncoder::Whole(Collector::new(height).into()))
        };
        let Started { header, encode } = match self.format {
            Format::Webp | Format::Avif | Format::Gif | Format::Bmp => return whole(),
            Format::Png if self.is_frame => return whole(),
            Format::Jpeg if self.options.progressive == Some(true) || self.options.max_bytes.is_some() => {
                return whole();
            }
            Format::Png => png::start(first, height, compression.unwrap_or(Compression::Fast), &self.tags)?,
            Format::Jpeg => jpeg::start(first, height, self.options.quality_or_default(), &self.tags),
            Format::Pbm | Format::Pgm | Format::Ppm => pnm::start(first, size),
            Format::Npy => npy::start(first, size),
            Format::Raw | Format::Escpos | Format::Zpl | Format::Tspl | Format::BrotherQl | Format::Pwg => {
                device::start(self.format, first, size, &self.options.device, job)?
            }
            Format::Tiff => return Ok(PageEncoder::Tiff(tiff::TiffPage::new(first, size, compression, job).into())),
            Format::Pdf => {
                let page = pdf::PdfPage::new(first, size, &self.options, self.source.take(), job)?;
                return Ok(PageEncoder::Pdf(page.into()));
            }
        };
        let mut file = FileBytes::default();
        file.push(&header, job)?;
        Ok(PageEncoder::File(file, encode))
    }

    pub(super) fn finish(self, job: &Job) -> Result<EncodedPage> {
        Ok(match self.encoder.ok_or_else(|| Error::internal("A page was given no band."))? {
            PageEncoder::File(file, _) => EncodedPage::File(file),
            PageEncoder::Tiff(page) => EncodedPage::Tiff(page),
            PageEncoder::Pdf(page) => EncodedPage::Pdf(page),
            PageEncoder::Whole(collector) => EncodedPage::Whole(collector.finish(job)?),
        })
    }
}
