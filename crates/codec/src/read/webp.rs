//! WebP: lossy, lossless and animated. The `image-webp` crate decodes the pictures.
//!
//! Frames are composed here, because that crate clears the whole canvas where a frame that covers it follows a smaller
//! one that is disposed of.

use std::io::Cursor;
use std::time::Duration;

use image_webp::{DecodingError, LoopCount, WebPDecoder};
use tonepress_core::{
    ColorModel, DecodeHint, Depth, Error, FrameTiming, Header, Image, Job, Layout, Raster, Result, Size, Storage,
};

use super::animation::{Animation, Disposal, Frames, Placement, Rgba};
use super::metadata::{self, Exif};
use super::{Decoder, Opened, Page, Reader, admit_pages, cut_off, damaged, stated_size};
use crate::syntax::ByteOrder;
use crate::syntax::webp::{chunks, extended_file};

pub(super) const NAME: &str = "webp";

/// A bound on the planes and transforms that the crate holds while it decodes.
const WORKING_BYTES_PER_PIXEL: usize = 12;

type Stream<'a> = WebPDecoder<Cursor<&'a [u8]>>;

pub(super) fn open<'a>(bytes: &'a [u8], _: super::ReadOptions, job: &Job) -> Result<Opened<'a>> {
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
    let page = Page { header, orientation: exif.orientation };
    if !stream.is_animated() {
        return Ok(Opened { pages: vec![page], decoder: Box::new(Still(bytes)) });
    }

    let frames = chunks(bytes, b"ANMF").take(Reader::MAX_PAGES + 1).map(|chunk| Frame::parse(chunk, size));
    let frames = frames.collect::<Result<Vec<_>>>()?;
    admit_pages(frames.len())?;
    if frames.len() < stream.num_frames() as usize {
        return Err(cut_off(NAME));
    }
    let plays = match stream.loop_count() {
        LoopCount::Forever => None,
        LoopCount::Times(count) => Some(count.get().into()),
    };
    let pages = page.with_timings(frames.iter().map(|frame| Some(FrameTiming { delay: frame.delay, plays })));
    let placements = frames.iter().map(|frame| frame.placement).collect();
    Ok(Opened { pages, decoder: Box::new(Animation::new(frames, placements)) })
}

fn start(bytes: &[u8]) -> Result<Stream<'_>> {
    // Missing frames would go unnoticed otherwise. Some writers don't add the byte that pads the last chunk.
    if ByteOrder::Little.at(bytes, 4, 4).is_none_or(|len| len + 7 > bytes.len()) {
        return Err(cut_off(NAME));
    }
    WebPDecoder::new(Cursor::new(bytes)).map_err(failure)
}

fn read_still(file: &[u8], size: Size, samples: &mut [u8], job: &Job) -> Result<()> {
    job.scoped(|| {
        job.reserve(size.area() * WORKING_BYTES_PER_PIXEL)?;
        start(file)?.read_image(samples).map_err(failure)
    })
}

struct Still<'a>(&'a [u8]);

impl Decoder for Still<'_> {
    fn decode(&mut self, _: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        let mut raster = Raster::blank(header.size, header.layout, job)?;
        read_still(self.0, header.size, raster.samples_mut(), job)?;
        Ok(raster.into())
    }
}

struct Frame<'a> {
    placement: Placement,
    delay: Duration,
    /// The same chunks that code a still picture.
    picture: &'a [u8],
}

impl<'a> Frame<'a> {
    fn parse(chunk: &'a [u8], canvas: Size) -> Result<Self> {
        const DISPOSE: u8 = 1;
        const DO_NOT_BLEND: u8 = 2;
        let (fields, picture) = chunk.split_first_chunk::<16>().ok_or_else(|| cut_off(NAME))?;
        let field = |index: usize| ByteOrder::Little.number(&fields[3 * index..][..3]) as usize;
        let (left, top, width, height) = (2 * field(0), 2 * field(1), field(2) + 1, field(3) + 1);
        if left + width > canvas.width() || top + height > canvas.height() {
            return Err(damaged(NAME, "a frame lies outside the picture"));
        }
        let (size, flags) = (Size::new(width, height)?, fields[15]);
        let disposal = if flags & DISPOSE == 0 { Disposal::Keep } else { Disposal::Clear };
        let placement = Placement { left, top, size, blends: flags & DO_NOT_BLEND == 0, disposal };
        Ok(Self { placement, delay: Duration::from_millis(field(4) as u64), picture })
    }
}

impl Frames for Vec<Frame<'_>> {
    fn read(&mut self, index: usize, pixels: &mut [Rgba], job: &Job) -> Result<()> {
        let (size, picture) = (self[index].placement.size, self[index].picture);
        // A lossy frame with alpha starts with a chunk for that.
        let has_alpha = !picture.starts_with(b"VP8 ");
        job.reserve(picture.len())?;
        let file = extended_file(size, has_alpha, None, picture);
        if has_alpha {
            return read_still(&file, size, pixels.as_flattened_mut(), job);
        }
        let mut colors = job.buffer::<[u8; 3]>(pixels.len())?;
        read_still(&file, size, colors.as_flattened_mut(), job)?;
        for (pixel, [red, green, blue]) in pixels.iter_mut().zip(colors) {
            *pixel = [red, green, blue, u8::MAX];
        }
        Ok(())
    }
}

fn failure(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(_) => cut_off(NAME),
        other => damaged(NAME, other),
    }
}
