//! Images to bytes, one module per format.

mod bands;
mod bmp;
mod ccitt;
mod deflate;
mod device;
mod fit;
mod gif;
mod jpeg;
mod npy;
mod options;
mod pdf;
mod png;
mod pnm;
mod rows;
mod scanlines;
#[cfg(test)]
mod tests;
mod tiff;
mod webp;

pub use options::{Compression, WriteOptions};
use tonepress_core::{Error, Image, Job, Result};

use crate::Format;

/// Makes one file from one image, or from several where the format holds pages.
///
/// An image is first changed to fit the format, and the job is warned of whatever that loses.
///
/// ```
/// use tonepress_codec::{Format, WriteOptions, Writer};
/// use tonepress_core::{Bitmap, Job, Size};
///
/// let job = Job::new();
/// let mut writer = Writer::new(Format::Pbm, &WriteOptions::default())?;
/// writer.add(Bitmap::new(Size::new(4, 1)?, vec![0b0011_0000])?.into(), &job)?;
/// assert_eq!(writer.finish(&job)?, b"P4\n4 1\n\xc0");
/// # Ok::<(), tonepress_core::Error>(())
/// ```
pub struct Writer {
    format: Format,
    options: WriteOptions,
    document: Document,
    has_page: bool,
}

enum Document {
    Single(Vec<u8>),
    Tiff(tiff::Tiff),
    Pdf(Box<pdf::Pdf>),
    Gif(gif::Gif),
}

impl Writer {
    /// Fails if `options` has one that `format` can't use.
    pub fn new(format: Format, options: &WriteOptions) -> Result<Self> {
        options.check(format)?;
        let document = match format {
            Format::Tiff => Document::Tiff(tiff::Tiff::new(options.compression)),
            Format::Pdf => Document::Pdf(Box::new(pdf::Pdf::new())),
            Format::Gif => Document::Gif(gif::Gif::default()),
            _ => Document::Single(Vec::new()),
        };
        Ok(Self { format, options: options.clone(), document, has_page: false })
    }

    /// Encodes a page and frees its pixels. Only a format that [holds pages](Format::holds_pages) takes a second.
    pub fn add(&mut self, image: Image, job: &Job) -> Result<()> {
        if self.has_page && !self.format.holds_pages() {
            let name = self.format.name();
            let detail = format!("{name} holds one page; tiff, pdf and gif hold several.");
            return Err(Error::parameter("format", detail));
        }
        job.check()?;
        let image = fit::fit(image, self.format, job)?;
        match &mut self.document {
            Document::Single(file) => *file = encode(image, self.format, &self.options, job)?,
            Document::Tiff(tiff) => tiff.add(image, job)?,
            Document::Pdf(pdf) => pdf.add(image, job)?,
            Document::Gif(gif) => gif.add(image, job)?,
        }
        self.has_page = true;
        Ok(())
    }

    /// How many bytes have been encoded so far.
    pub fn byte_len(&self) -> usize {
        match &self.document {
            Document::Single(file) => file.len(),
            Document::Tiff(tiff) => tiff.byte_len(),
            Document::Pdf(pdf) => pdf.byte_len(),
            Document::Gif(gif) => gif.byte_len(),
        }
    }

    /// The whole file. Fails if no page was added.
    pub fn finish(self, job: &Job) -> Result<Vec<u8>> {
        if !self.has_page {
            return Err(Error::unsuitable("A file needs at least one page, and none was added."));
        }
        match self.document {
            Document::Single(file) => Ok(file),
            Document::Tiff(tiff) => Ok(tiff.finish()),
            Document::Pdf(pdf) => Ok(pdf.finish()),
            Document::Gif(gif) => gif.finish(job),
        }
    }
}

/// A file in one of the formats that hold a single image.
fn encode(image: Image, format: Format, options: &WriteOptions, job: &Job) -> Result<Vec<u8>> {
    match format {
        Format::Png => png::encode(&image, options.compression.unwrap_or(Compression::Fast), job),
        Format::Jpeg => jpeg::encode(image, options.quality_or_default(), job),
        Format::Webp => webp::encode(image, options, job),
        Format::Bmp => bmp::encode(image, job),
        Format::Pbm => pnm::encode_pbm(image, job),
        Format::Pgm => pnm::encode_pgm(image, job),
        Format::Ppm => pnm::encode_ppm(image, job),
        Format::Npy => npy::encode(image, job),
        Format::Raw => device::encode_raw(image, job),
        Format::Escpos => device::encode_escpos(image, job),
        Format::Zpl => device::encode_zpl(image, job),
        Format::Tiff | Format::Pdf | Format::Gif => {
            Err(Error::internal("A format with pages was taken for one without."))
        }
    }
}
