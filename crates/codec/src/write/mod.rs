//! Images to bytes, one module per format.

mod apng;
#[cfg(feature = "avif")]
mod avif;
mod bmp;
mod ccitt;
mod deflate;
mod device;
mod file_bytes;
mod fit;
mod gif;
mod jpeg;
mod lossy;
mod npy;
mod options;
mod page;
mod pdf;
mod png;
mod pnm;
mod rows;
mod scanlines;
mod strips;
mod tags;
#[cfg(test)]
mod tests;
mod tiff;
mod webp;

use std::time::Duration;

pub use device::{DeviceOptions, EscposCommand, RawLayout};
pub use file_bytes::FileBytes;
pub use options::{Compression, MetadataPolicy, WriteOptions};
pub use page::PageWriter;
use page::{EncodedPage, Started};
use tonepress_core::internal::Reservation;
use tonepress_core::{Error, FrameTiming, Image, Job, Result, Size};

use crate::{Format, Tags};

/// For pages that were not frames of an animation.
const SLIDE_SHOW: FrameTiming = FrameTiming { delay: Duration::from_secs(1), plays: None };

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
    tags: Tags,
    has_page: bool,
}

enum Document {
    Single(FileBytes),
    Tiff(tiff::Tiff),
    Pdf(pdf::Pdf),
    Gif(Box<gif::Gif>, Reservation),
    Apng(Box<apng::Apng>),
    Webp(Box<webp::Animation>),
    Spool(device::Spool),
}

impl Writer {
    /// Fails if `options` has one that `format` can't use.
    pub fn new(format: Format, options: &WriteOptions) -> Result<Self> {
        options.check(format)?;
        let document = match format {
            Format::Tiff => Document::Tiff(tiff::Tiff::default()),
            Format::Pdf => Document::Pdf(pdf::Pdf::new()),
            Format::Gif => Document::Gif(Box::default(), Reservation::default()),
            Format::Tspl | Format::BrotherQl | Format::Pwg => Document::Spool(device::Spool::default()),
            _ => Document::Single(FileBytes::default()),
        };
        Ok(Self { format, options: options.clone(), document, tags: Tags::default(), has_page: false })
    }

    /// The same, but a format that [holds frames](Format::holds_frames) takes any number of them.
    pub fn animated(format: Format, options: &WriteOptions) -> Result<Self> {
        let still = Self::new(format, options)?;
        Ok(match format {
            Format::Png => Self { document: Document::Apng(Box::default()), ..still },
            Format::Webp => Self { document: Document::Webp(Box::default()), ..still },
            _ => still,
        })
    }

    /// Gives the pages that follow this EXIF and XMP, as far as the format holds them.
    pub fn set_tags(&mut self, tags: Tags, job: &Job) {
        self.tags = tags.fitted_to(self.format, job);
    }

    /// Encodes a page and frees its pixels. Only a format that [holds pages](Format::holds_pages) takes a second.
    pub fn add(&mut self, image: Image, job: &Job) -> Result<()> {
        let mut page = self.start_page(image.size())?;
        page.write(image, job)?;
        self.add_page(page, job)
    }

    /// Begins a page that comes in bands. Several can be under way at once.
    #[doc(hidden)]
    pub fn start_page(&self, size: Size) -> Result<PageWriter> {
        let is_frame = matches!(self.document, Document::Apng(_) | Document::Webp(_));
        if self.has_page && !self.format.holds_pages() && !is_frame {
            let name = self.format.name();
            let detail = format!("{name} holds one page; tiff, pdf and gif hold several.");
            return Err(Error::parameter("format", detail));
        }
        PageWriter::new(self.format, &self.options, &self.tags, is_frame, size)
    }

    /// Adds a page that has had all its bands.
    #[doc(hidden)]
    pub fn add_page(&mut self, page: PageWriter, job: &Job) -> Result<()> {
        match (&mut self.document, page.finish(job)?) {
            (Document::Single(file), EncodedPage::File(bytes)) => *file = bytes,
            (Document::Single(file), EncodedPage::Whole(image)) => {
                *file = FileBytes::of(
                    job.scoped(|| encode_whole(image, self.format, &self.options, &self.tags, job))?,
                    job,
                )?;
            }
            (Document::Gif(gif, memory), EncodedPage::Whole(image)) => {
                gif.add(image, job)?;
                *memory = job.hold(gif.byte_len())?;
            }
            (Document::Spool(spool), EncodedPage::File(page)) => spool.add(page),
            (Document::Apng(apng), EncodedPage::Whole(image)) => {
                let timing = image.metadata().timing.unwrap_or(SLIDE_SHOW);
                apng.add(image, timing, self.options.compression.unwrap_or(Compression::Fast), &self.tags, job)?;
            }
            (Document::Webp(webp), EncodedPage::Whole(image)) => {
                let timing = image.metadata().timing.unwrap_or(SLIDE_SHOW);
                webp.add(image, timing, &self.options, job)?;
            }
            (Document::Tiff(tiff), EncodedPage::Tiff(page)) => tiff.add(*page, &self.tags, job)?,
            (Document::Pdf(pdf), EncodedPage::Pdf(page)) => pdf.add(*page, job)?,
            _ => return Err(Error::internal("A page was encoded for another format.")),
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
            Document::Gif(gif, _) => gif.byte_len(),
            Document::Apng(apng) => apng.byte_len(),
            Document::Webp(webp) => webp.byte_len(),
            Document::Spool(spool) => spool.byte_len(),
        }
    }

    /// The whole file. Fails if no page was added.
    pub fn finish(self, job: &Job) -> Result<Vec<u8>> {
        self.finish_in_pieces(job).map(FileBytes::into_vec)
    }

    /// [`Writer::finish`] without copying the file into one buffer.
    pub fn finish_in_pieces(self, job: &Job) -> Result<FileBytes> {
        if !self.has_page {
            return Err(Error::unsuitable("A file needs at least one page, and none was added."));
        }
        match self.document {
            Document::Single(file) => Ok(file),
            Document::Tiff(tiff) => Ok(tiff.finish()),
            Document::Pdf(pdf) => pdf.finish(job),
            Document::Gif(gif, _memory) => FileBytes::of(job.scoped(|| gif.finish(job))?, job),
            Document::Apng(apng) => apng.finish(job),
            Document::Webp(webp) => FileBytes::of(job.scoped(|| webp.finish(&self.options, &self.tags, job))?, job),
            Document::Spool(spool) => spool.finish(self.format, job),
        }
    }
}

fn encode_whole(image: Image, format: Format, options: &WriteOptions, tags: &Tags, job: &Job) -> Result<Vec<u8>> {
    match format {
        Format::Jpeg => lossy::best_file(options, job, |quality| match options.progressive {
            Some(true) => jpeg::encode_progressive(&image, quality, tags, job),
            _ => jpeg::start(&image, image.size().height(), quality, tags).encode_whole(&image, job),
        }),
        Format::Webp => webp::encode(image, options, tags, job),
        #[cfg(feature = "avif")]
        Format::Avif => avif::encode(image, options, tags, job),
        Format::Bmp => bmp::encode(image, job),
        _ => Err(Error::internal("A format that takes bands was given a whole page.")),
    }
}
