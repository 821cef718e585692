//! WebP: lossy, lossless and animated.
//!
//! The container is read here, since its sizes and flags are often wrong.

mod picture;

use std::time::Duration;

use tonepress_core::{
    ColorModel, DecodeHint, Depth, FrameTiming, Header, Image, Job, Layout, Metadata, Raster, Reduction, Result, Size,
    Storage,
};

use self::picture::Picture;
use super::animation::{self, Animation, Disposal, Frames, Placement, Rgba};
use super::loss::Loss;
use super::metadata::{self, Exif};
use super::{Decoder, Opened, ReadOptions, StoredPage, admit_pages, cut_off, damaged, salvage};
use crate::read::decoded_whole;
use crate::syntax::ByteOrder;
use crate::syntax::webp::{Chunk, HAS_ALPHA, RIFF_HEADER_LEN, all_chunks, chunks};
use tonepress_core::internal::Page;

pub(super) const NAME: &str = "webp";

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let body = bytes.get(RIFF_HEADER_LEN..).unwrap_or_default();
    let extended = chunks(bytes, b"VP8X").next().and_then(<[u8]>::first_chunk::<10>);
    let canvas =
        extended.map(|fields| Size::new(field(&fields[4..], 0) + 1, field(&fields[4..], 1) + 1)).transpose()?;
    let says_alpha = extended.map(|fields| fields[0] & HAS_ALPHA != 0);
    let is_animated = all_chunks(body).any(|chunk| chunk.name == b"ANMF");
    let is_short = check_container(bytes, is_animated, job);

    if let Some(canvas) = canvas.filter(|_| is_animated) {
        let frames = frames(body, canvas, options, job)?;
        let plays = chunks(bytes, b"ANIM").next().map_or(Some(1), |control| ByteOrder::Little.at(control, 4, 2));
        let plays = plays.filter(|&plays| plays > 0).map(|plays| plays as u32);
        let timings = frames.iter().map(|frame| Some(FrameTiming { delay: frame.delay, plays }));
        let pages = describe(bytes, canvas, says_alpha == Some(true), job)?.with_timings(timings);
        let placements = frames.iter().map(|frame| frame.placement).collect();
        return Ok(Opened { pages, decoder: Box::new(Animation::new(frames, placements, options)) });
    }
    let missing = || if is_short { cut_off(NAME) } else { damaged(NAME, "it holds no image") };
    let picture = Picture::find(all_chunks(body)).ok_or_else(missing)?;
    let (size, has_alpha) = picture.shape()?;
    if canvas.is_some_and(|canvas| canvas != size) {
        job.warn(format!("The WebP file's header gives another size than its picture has, which is {size}."));
    }
    if says_alpha == Some(true) && !picture.can_have_alpha() {
        job.warn("The WebP file says that it has transparency, but holds none.");
    }
    let has_alpha = has_alpha || (says_alpha == Some(true) && picture.can_have_alpha());
    Ok(Opened { pages: vec![describe(bytes, size, has_alpha, job)?], decoder: Box::new(Still { picture, options }) })
}

/// Warns if the RIFF size isn't where the chunks end, and gives whether the file is shorter than that.
fn check_container(bytes: &[u8], is_animated: bool, job: &Job) -> bool {
    let stated = ByteOrder::Little.at(bytes, 4, 4).unwrap_or(0) + 8;
    // Some writers don't add the byte that pads the last chunk. Bytes after the end are allowed.
    let is_short = stated > bytes.len() + 1;
    let body = |end: usize| bytes.get(RIFF_HEADER_LEN..end.min(bytes.len())).unwrap_or_default();
    let is_ours = |chunk: &Chunk| matches!(chunk.name, b"VP8 " | b"VP8L" | b"ANMF" | b"ICCP" | b"EXIF");
    let count = |end| all_chunks(body(end)).filter(|chunk| is_ours(chunk) && !chunk.is_cut_off).count();
    if is_short || count(stated) < count(bytes.len()) {
        let (len, risk) = (bytes.len(), if is_short && is_animated { ", so frames may be missing" } else { "" });
        job.warn(format!("The WebP file has {len} bytes, but its header says {stated}{risk}."));
    } else if all_chunks(body(stated)).any(|chunk| chunk.is_cut_off) {
        let risk = if is_animated { ", so frames may be missing" } else { "" };
        job.warn(format!("A chunk of the WebP file states a wrong length{risk}."));
    }
    is_short
}

fn describe(bytes: &[u8], size: Size, has_alpha: bool, job: &Job) -> Result<StoredPage> {
    let mut header = Header::new(size, Layout::new(ColorModel::Rgb, has_alpha), Storage::Continuous(Depth::U8));
    let exif = chunks(bytes, b"EXIF").next().map(|block| Exif::parse(block, job)).unwrap_or_default();
    header.metadata.resolution = exif.resolution;
    if let Some(profile) = chunks(bytes, b"ICCP").next() {
        header.metadata.profile = metadata::profile_for(&header, profile, job)?;
    }
    exif.supply_profile(&mut header)?;
    Ok(StoredPage { header, orientation: exif.orientation })
}

/// One of the numbers of three bytes that `fields` starts with.
fn field(fields: &[u8], index: usize) -> usize {
    ByteOrder::Little.number(&fields[3 * index..][..3]) as usize
}

struct Still<'a> {
    picture: Picture<'a>,
    options: ReadOptions,
}

impl Decoder for Still<'_> {
    fn page<'b>(&'b mut self, _: usize, header: &'b Header, hint: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        if let Some(factor) = hint.max_reduction.filter(|&factor| factor > 1) {
            let (full, layout) = (header.size, header.layout);
            let reduced = Size::new(full.width().div_ceil(factor), full.height().div_ceil(factor))?;
            if let Some(raster) = job.scoped(|| self.picture.read_reduced(full, reduced, layout, job))? {
                let mut metadata = Metadata::default();
                (metadata.reduction, metadata.has_even_blocks) = (Some(Reduction::new(full, factor)), true);
                return Page::sliced(Image::new(raster, metadata), job);
            }
        }
        decoded_whole(header, job, || {
            let mut raster = Raster::blank(header.size, header.layout, job)?;
            let loss = self.picture.read(header.size, raster.samples_mut(), job)?;
            Loss::settle(loss, raster.into(), self.options, job)
        })
    }
}

struct Frame<'a> {
    placement: Placement,
    delay: Duration,
    picture: Picture<'a>,
}

/// With `salvage`, those whose headers can be read.
fn frames<'a>(body: &'a [u8], canvas: Size, options: ReadOptions, job: &Job) -> Result<Vec<Frame<'a>>> {
    let (mut frames, mut cause) = (Vec::new(), None);
    for chunk in all_chunks(body).filter(|chunk| chunk.name == b"ANMF") {
        job.check()?;
        match Frame::parse(chunk, canvas) {
            Ok(frame) => frames.push(frame),
            Err(error) => cause = Some(salvage::tolerate(error, options)?),
        }
        admit_pages(frames.len())?;
    }
    match cause {
        Some(cause) if frames.is_empty() => return Err(cause),
        Some(cause) => salvage::warn_of_lost_pages(&cause, frames.len(), job),
        None => {}
    }
    Ok(frames)
}

impl<'a> Frame<'a> {
    fn parse(chunk: Chunk<'a>, canvas: Size) -> Result<Self> {
        const DISPOSE: u8 = 1;
        const DO_NOT_BLEND: u8 = 2;
        let missing = || if chunk.is_cut_off { cut_off(NAME) } else { damaged(NAME, "a frame holds no image") };
        let (fields, rest) = chunk.content.split_first_chunk::<16>().ok_or_else(missing)?;
        let picture = Picture::find(all_chunks(rest)).ok_or_else(missing)?;
        let [half_left, half_top, right, bottom, delay] = [0, 1, 2, 3, 4].map(|index| field(fields, index));
        let (left, top, width, height) = (2 * half_left, 2 * half_top, right + 1, bottom + 1);
        if left + width > canvas.width() || top + height > canvas.height() {
            return Err(damaged(NAME, "a frame lies outside the picture"));
        }
        let (size, flags) = (Size::new(width, height)?, fields[15]);
        let disposal = if flags & DISPOSE == 0 { Disposal::Keep } else { Disposal::Clear };
        let placement = Placement { left, top, size, blends: flags & DO_NOT_BLEND == 0, disposal };
        Ok(Self { placement, delay: Duration::from_millis(delay as u64), picture })
    }
}

impl Frames for Vec<Frame<'_>> {
    fn read(&mut self, index: usize, pixels: &mut [Rgba], job: &Job) -> Result<Option<Loss>> {
        let Frame { placement, picture, .. } = &self[index];
        if picture.can_have_alpha() {
            return picture.read(placement.size, pixels.as_flattened_mut(), job);
        }
        let mut samples = job.buffer(3 * pixels.len())?;
        let loss = picture.read(placement.size, &mut samples, job)?;
        animation::to_rgba(&samples, 3, pixels);
        Ok(loss)
    }
}
