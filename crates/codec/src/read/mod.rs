//! From the bytes of a file to images. All untrusted image data is parsed here.
//!
//! Each format's module describes its pages as they are stored, and decodes one on demand. What is the same for all of
//! them (limits, orientation, metadata) is [`Reader`]'s.

mod animation;
mod bits;
mod bmp;
mod cicp;
mod directory;
mod gif;
#[cfg(any(feature = "avif", feature = "heic"))]
mod heif;
mod jpeg;
#[cfg(feature = "jpeg2000")]
mod jpeg2000;
#[cfg(feature = "jxl")]
mod jxl;
mod loss;
mod metadata;
mod npy;
mod numbers;
mod options;
mod packed;
#[cfg(feature = "pdf")]
mod pdf;
mod png;
mod pnm;
mod range;
mod salvage;
mod signature;
mod simple;
#[cfg(feature = "svg")]
mod svg;
#[cfg_attr(not(feature = "svg"), allow(dead_code))]
mod svg_text;
#[cfg(test)]
mod tests;
mod tiff;
mod webp;

use std::fmt::Display;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub use options::{InputRange, PageBox, Password, ReadOptions};
use tonepress_core::internal::{Page, PageDetails};
use tonepress_core::{DecodeHint, Error, ErrorKind, FrameTiming, Header, Image, Job, Orientation, Result, Size};

use crate::{CodedJpeg, Tags};

/// A file whose headers have been read.
pub struct Reader<'a> {
    bytes: &'a [u8],
    format: &'static str,
    options: ReadOptions,
    pages: Vec<StoredPage>,
    headers: Vec<Header>,
    decoder: Box<dyn Decoder + 'a>,
}

impl<'a> Reader<'a> {
    /// The most pages or frames that a file may have.
    pub const MAX_PAGES: usize = 2000;

    /// Reads the headers of a file in any format that we know. No pixel is decoded, and no pixel limit applies yet.
    pub fn open(bytes: &'a [u8], job: &Job) -> Result<Self> {
        Self::open_with(bytes, ReadOptions::default(), job)
    }

    /// [`Reader::open`] with options.
    pub fn open_with(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Self> {
        let (format, open) = signature::identify(bytes)?;
        let Opened { mut pages, decoder } = open(bytes, options, job)?;
        if pages.is_empty() {
            return Err(damaged(format, "it holds no image"));
        }
        if !decoder.is_drawn() {
            metadata::resolution::drop_implausible(&mut pages, job);
        }
        if options.page_box != PageBox::default() && format != signature::PDF {
            job.warn(format!("`box` had no effect on the {} file. It applies to PDF.", title(format)));
        }
        let headers = pages.iter().map(|page| page.upright_header(format, pages.len())).collect();
        let reader = Self { bytes, format, options, pages, headers, decoder };
        if !reader.takes_input_range() {
            reader.warn_of_unused_range(job);
        }
        Ok(reader)
    }

    /// Whether a file is a PDF or an SVG.
    pub fn is_document(bytes: &[u8]) -> bool {
        signature::identify(bytes).is_ok_and(|(format, _)| [signature::PDF, signature::SVG].contains(&format))
    }

    /// Whether a file needs a decoder that can't be stopped or held to a memory limit: that of PDF, SVG, HEIC, AVIF,
    /// JPEG XL or JPEG 2000.
    pub fn is_unstoppable(bytes: &[u8]) -> bool {
        signature::identify(bytes).is_ok_and(|(format, _)| signature::OPTIONAL.contains(&format))
    }

    /// The EXIF and XMP of a page, for [`Writer::set_tags`](crate::Writer::set_tags).
    pub fn tags(&self, page: usize, job: &Job) -> Tags {
        metadata::tags::of(self.bytes, self.format, page, job)
    }

    /// The coded data of a page that is an ordinary JPEG. Only decoding it shows whether it is damaged.
    #[doc(hidden)]
    pub fn coded_jpeg(&self, page: usize, job: &Job) -> Result<Option<CodedJpeg>> {
        if self.format != jpeg::NAME || page > 0 || self.options.salvage {
            return Ok(None);
        }
        job.reserve(self.bytes.len())?;
        let StoredPage { header, orientation } = &self.pages[page];
        Ok(jpeg::without_metadata(self.bytes).map(|bytes| CodedJpeg {
            bytes,
            size: header.size,
            orientation: *orientation,
        }))
    }

    /// Whether the pages are drawn, at whatever size is wanted, so that their headers give only a usual size.
    pub fn is_drawn(&self) -> bool {
        self.decoder.is_drawn()
    }

    /// The header of the first of `pages`, which must exist, with what a document says about them all.
    #[doc(hidden)]
    pub fn describe(&mut self, pages: &[usize], job: &Job) -> Result<Header> {
        let mut header = self.headers[pages[0]].clone();
        if self.is_drawn() {
            // Only a page's content tells whether it is a scan. One that can't be drawn still has its usual size.
            let drawn =
                job.scoped(|| self.page(pages[0], DecodeHint::default(), job).map(|page| page.header().clone()));
            let (format, count) = (header.format, header.pages);
            header = drawn.inspect_err(|error| job.warn(error.to_string())).unwrap_or(header);
            (header.format, header.pages) = (format, count);
        }
        for &page in pages {
            header.page_details.extend(job.scoped(|| self.decoder.details(page, job))?);
        }
        Ok(header)
    }

    /// Whether [`ReadOptions::input_range`] has an effect on any page.
    pub fn takes_input_range(&self) -> bool {
        (0..self.pages.len()).any(|page| self.decoder.takes_input_range(page))
    }

    fn warn_of_unused_range(&self, job: &Job) {
        if self.options.input_range.is_some() {
            job.warn(format!(
                "`input_range` had no effect on a page of the {} file. It applies to gray, RGB and CMYK in NPY and TIFF, \
                 as floats, signed integers or integers of more than 8 bits.",
                title(self.format)
            ));
        }
    }

    /// One header for each page or frame, and at least one.
    pub fn headers(&self) -> &[Header] {
        &self.headers
    }

    /// Decodes a page, counted from 0, and sets it upright. Animations are cheapest in ascending order.
    pub fn decode(&mut self, page: usize, hint: DecodeHint, job: &Job) -> Result<Image> {
        let image = job.scoped(|| self.page(page, hint, job)?.collect())?;
        job.reserve(image.byte_len()).map(|()| image)
    }

    /// [`Reader::decode`] as the page is read, where its format and orientation allow that.
    #[doc(hidden)]
    pub fn page<'b>(&'b mut self, page: usize, hint: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        let Some(StoredPage { header, orientation }) = self.pages.get(page) else {
            let (wanted, last) = (page.saturating_add(1), self.pages.len());
            let detail = format!("There is no page {wanted}; the file's last page is {last}.");
            return Err(Error::parameter("page", detail));
        };
        job.check()?;
        if self.decoder.is_drawn() {
            return self.decoder.page(page, header, hint, job);
        }
        job.admit(self.headers[page].size)?;
        if !self.decoder.takes_input_range(page) {
            self.warn_of_unused_range(job);
        }
        let pixels = self.decoder.page(page, header, hint, job);
        let pixels = if self.options.salvage { pixels } else { pixels.map_err(salvage::refusal) }?;
        let stored = pixels.with_metadata(|metadata| {
            let decoded = std::mem::replace(metadata, header.metadata.clone());
            (metadata.reduction, metadata.has_even_blocks) = (decoded.reduction, decoded.has_even_blocks);
            metadata.profile = metadata.profile.take().or(decoded.profile);
        });
        match *orientation {
            Orientation::Upright => Ok(stored),
            turn => Page::sliced(job.scoped(|| stored.collect()?.oriented(turn, job))?, job),
        }
    }
}

/// A page as the file stores it, before it is set upright.
#[derive(Clone)]
struct StoredPage {
    header: Header,
    orientation: Orientation,
}

impl StoredPage {
    /// One page like this for each frame of an animation.
    fn with_timings(mut self, timings: impl IntoIterator<Item = Option<FrameTiming>>) -> Vec<Self> {
        let page = |timing| {
            self.header.metadata.timing = timing;
            self.clone()
        };
        timings.into_iter().map(page).collect()
    }

    fn upright_header(&self, format: &'static str, pages: usize) -> Header {
        let mut header = self.header.clone();
        (header.format, header.pages) = (Some(format), pages);
        if self.orientation.swaps_axes() {
            header.size = header.size.transposed();
            header.metadata.resolution = header.metadata.resolution.map(|dpi| dpi.transposed());
        }
        header
    }
}

impl From<Header> for StoredPage {
    fn from(header: Header) -> Self {
        Self { header, orientation: Orientation::Upright }
    }
}

/// The part of a format that makes pixels.
trait Decoder: Send {
    /// The pixels of a page as stored, given its stored header. Of the metadata, only what the header lacks need be set.
    fn page<'b>(&'b mut self, page: usize, header: &'b Header, hint: DecodeHint, job: &'b Job) -> Result<Page<'b>>;

    /// Whether its pages are artwork, which comes upright and with its metadata, and is limited where it is drawn.
    fn is_drawn(&self) -> bool {
        false
    }

    fn details(&self, _page: usize, _job: &Job) -> Result<Option<PageDetails>> {
        Ok(None)
    }

    /// Whether [`ReadOptions::input_range`] has an effect on a page.
    fn takes_input_range(&self, _page: usize) -> bool {
        false
    }
}

/// A page that can only be decoded in one go.
fn decoded_whole<'a>(header: &Header, job: &'a Job, decode: impl FnOnce() -> Result<Image>) -> Result<Page<'a>> {
    job.await_memory(header.byte_len().saturating_mul(2))?;
    Page::sliced(job.scoped(decode)?, job)
}

/// A page whose `decode` gives its rows from the top, in bands of `band_rows`, or all at once without that.
///
/// What is salvaged depends on all of the page, so `salvage` always decodes it at once.
fn decoded_in_bands<'a>(
    header: Header,
    band_rows: Option<usize>,
    options: ReadOptions,
    job: &'a Job,
    mut decode: impl FnMut(Range<usize>) -> Result<Image> + 'a,
) -> Result<Page<'a>> {
    match band_rows.filter(|_| !options.salvage) {
        Some(rows) => Ok(Page::described(header, rows, job, move |rows| decode(rows).map_err(salvage::refusal))),
        None => decoded_whole(&header, job, || decode(0..header.size.height())),
    }
}

/// The size of `rows` of a page.
fn band_size(page: Size, rows: &Range<usize>) -> Result<Size> {
    Size::new(page.width(), rows.len())
}

/// What a format makes of a file's headers.
struct Opened<'a> {
    pages: Vec<StoredPage>,
    decoder: Box<dyn Decoder + 'a>,
}

/// Fails if a file that is known to have `count` pages has too many.
fn admit_pages(count: usize) -> Result<()> {
    if count <= Reader::MAX_PAGES {
        return Ok(());
    }
    let limit = Reader::MAX_PAGES;
    let detail = format!("The file has at least {count} pages or frames; the limit is {limit}.");
    Err(Error::new(ErrorKind::TooManyPages, detail))
}

/// The size that a file states, which it takes damage to make empty.
fn stated_size(format: &str, width: usize, height: usize) -> Result<Size> {
    if width == 0 || height == 0 {
        return Err(damaged(format, format!("it gives its size as {width}x{height}")));
    }
    Size::new(width, height)
}

/// A format's name in a sentence.
fn title(format: &str) -> String {
    match format {
        signature::JXL => "JPEG XL".to_owned(),
        signature::JPEG2000 => "JPEG 2000".to_owned(),
        _ => format.to_uppercase(),
    }
}

fn damaged(format: &str, cause: impl Display) -> Error {
    let cause = cause.to_string();
    let (format, cause) = (title(format), cause.trim_end_matches(['.', '\n']));
    Error::damaged(format!("The {format} file is damaged: {cause}."))
}

fn cut_off(format: &str) -> Error {
    let format = title(format);
    Error::damaged(format!("The {format} file is cut off: it ends before the image does."))
}

fn unsupported(format: &str, feature: impl Display) -> Error {
    let detail = format!("The {} file uses {feature}, which we don't read.", title(format));
    Error::new(ErrorKind::UnsupportedFeature, detail)
}

/// Decoders that we depend on panic on some files, which is no reason to fail as if the service were broken.
///
/// Only calls into them belong in `work`: a panic of ours is a bug, and must not pass for damage.
fn without_panic<T>(format: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(damaged(format, "the decoder could make no sense of it")))
}
