//! WebP: lossy, lossless and animated. The `image-webp` crate decodes and composes the frames.

use std::io::Cursor;
use std::time::Duration;

use image_webp::{DecodingError, LoopCount, WebPDecoder};
use tonepress_core::{
    ColorModel, DecodeHint, Depth, Error, FrameTiming, Header, Image, Job, Layout, Raster, Result, Storage,
};

use super::metadata::{self, Exif};
use super::{Decoder, Opened, Page, Reader, admit_pages, cut_off, damaged, stated_size};
use crate::syntax::ByteOrder;

pub(super) const NAME: &str = "webp";

/// What the crate holds for each pixel at most: a canvas, a frame, and the planes or transforms that it comes from.
const WORKING_BYTES_PER_PIXEL: usize = 12;

pub(super) fn open<'a>(bytes: &'a [u8], job: &Job) -> Result<Opened<'a>> {
    let stream = start(bytes)?;
    let (width, height) = stream.dimensions();
    let size = stated_size(NAME, width as usize, height as usize)?;
    let mut header =
        Header::new(size, Layout::new(ColorModel::Rgb, stream.has_alpha()), Storage::Continuous(Depth::U8));
    let exif = chunks(bytes, b"EXIF").next().map(Exif::parse).unwrap_or_default();
    header.metadata.resolution = exif.resolution;
    if let Some(profile) = chunks(bytes, b"ICCP").next() {
        header.metadata.profile = metadata::profile_for(&header, profile, job)?;
    }
    let plays = match stream.loop_count() {
        LoopCount::Forever => None,
        LoopCount::Times(count) => Some(count.get().into()),
    };
    let timing = |frame| {
        let milliseconds = ByteOrder::Little.at(frame, 12, 3)?;
        Some(FrameTiming { delay: Duration::from_millis(milliseconds as u64), plays })
    };
    let timings: Vec<_> = match stream.is_animated() {
        true => chunks(bytes, b"ANMF").take(Reader::MAX_PAGES + 1).map(timing).collect(),
        false => vec![None],
    };
    admit_pages(timings.len())?;
    let pages = Page { header, orientation: exif.orientation }.with_timings(timings);
    Ok(Opened { pages, decoder: Box::new(Webp { bytes, progress: None }) })
}

type Stream<'a> = WebPDecoder<Cursor<&'a [u8]>>;

fn start(bytes: &[u8]) -> Result<Stream<'_>> {
    // Missing frames would go unnoticed otherwise. Some writers don't add the byte that pads the last chunk.
    if ByteOrder::Little.at(bytes, 4, 4).is_none_or(|len| len + 7 > bytes.len()) {
        return Err(cut_off(NAME));
    }
    WebPDecoder::new(Cursor::new(bytes)).map_err(failure)
}

/// The content of each chunk with this name.
fn chunks<'a>(bytes: &'a [u8], wanted: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let mut rest = bytes.get(12..).unwrap_or_default();
    let all = std::iter::from_fn(move || {
        let len = ByteOrder::Little.at(rest, 4, 4)?;
        let chunk = rest.split_off(..8 + len)?;
        rest = rest.get(len % 2..).unwrap_or_default();
        Some(chunk)
    });
    all.filter(move |chunk| chunk.starts_with(wanted)).map(|chunk| &chunk[8..])
}

struct Webp<'a> {
    bytes: &'a [u8],
    /// A decoder that is ready for the frame with this index.
    progress: Option<(usize, Stream<'a>)>,
}

impl Decoder for Webp<'_> {
    fn decode(&mut self, page: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        let mut raster = Raster::blank(header.size, header.layout, job)?;
        let working_bytes = header.size.area() * WORKING_BYTES_PER_PIXEL;
        let (next, mut stream) = match self.progress.take().filter(|&(next, _)| next <= page) {
            Some(progress) => progress,
            None => (0, start(self.bytes)?),
        };
        if !stream.is_animated() {
            job.scoped(|| {
                job.reserve(working_bytes).and_then(|()| stream.read_image(raster.samples_mut()).map_err(failure))
            })?;
            return Ok(raster.into());
        }
        job.reserve(working_bytes)?;
        for _ in next..=page {
            job.check()?;
            stream.read_frame(raster.samples_mut()).map_err(failure)?;
        }
        self.progress = Some((page + 1, stream));
        Ok(raster.into())
    }
}

fn failure(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(_) => cut_off(NAME),
        other => damaged(NAME, other),
    }
}
