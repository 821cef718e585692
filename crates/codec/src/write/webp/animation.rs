//! Animated WebP, whose frames hold only what changed.

use rayon::prelude::*;
use tonepress_core::internal::Reservation;
use tonepress_core::{AnyRaster, Error, FrameTiming, Image, Job, Layout, Pixels, Profile, Raster, Result, Size};

use super::{Picture, container, is_lossless, samples};
use crate::Tags;
use crate::syntax::ByteOrder;
use crate::syntax::webp::chunk;
use crate::write::{WriteOptions, lossy};

const IS_ANIMATED: u8 = 0x02;

#[derive(Default)]
pub(in crate::write) struct Animation {
    /// Parts wait so that they can be encoded side by side, and with `max_bytes` until the end.
    waiting: Vec<Part>,
    encoded: Vec<(Picture, Reservation)>,
    last: Option<(Image, Reservation)>,
    profile: Option<Profile>,
    is_lossless: bool,
    plays: u32,
}

struct Part {
    corner: [usize; 2],
    raster: Raster<u8>,
    /// Whether its transparent pixels leave the canvas as it is.
    blends: bool,
    timing: FrameTiming,
    _memory: Reservation,
}

impl Animation {
    pub fn add(&mut self, image: Image, timing: FrameTiming, options: &WriteOptions, job: &Job) -> Result<()> {
        let last = self.last.take();
        let last = last.as_ref().map(|(last, _)| last);
        match last {
            None => (self.is_lossless, self.profile) = (is_lossless(&image, options), image.metadata().profile.clone()),
            Some(last) if last.size() == image.size() => {}
            Some(_) => {
                let detail = "The frames differ in size, which webp can't hold; use gif, or choose one `page`.";
                return Err(Error::unsuitable(detail).in_param("format"));
            }
        }
        let frame = Image::from(samples(image, job)?);
        let (corner, part) = frame.changes_since(last, job)?;
        let part = samples(part, job)?;
        let masked = match last.map(Image::pixels) {
            Some(Pixels::Continuous(AnyRaster::U8(last))) if !self.is_lossless => {
                without_still_pixels(&part, corner, last, job)?
            }
            _ => None,
        };
        let (blends, raster) = (masked.is_some(), masked.unwrap_or(part));
        let (_memory, frame_memory) = (job.hold(raster.samples().len())?, job.hold(frame.byte_len())?);
        self.waiting.push(Part { corner, raster, blends, timing, _memory });
        (self.last, self.plays) = (Some((frame, frame_memory)), timing.plays.unwrap_or(0));
        if options.max_bytes.is_none() && self.waiting.len() >= 2 * job.threads() {
            self.encoded.extend(self.encode_waiting(options.quality_or_default(), job)?);
            self.waiting.clear();
        }
        Ok(())
    }

    fn encode_waiting(&self, quality: u8, job: &Job) -> Result<Vec<(Picture, Reservation)>> {
        let encode = |Part { corner, raster, blends, timing, .. }: &Part| {
            const REPLACES: u8 = 2;
            let picture = Picture::new(raster, (!self.is_lossless).then_some(quality), job)?;
            let delay = timing.delay.as_millis().min(0xff_ffff) as usize;
            let fields = [corner[0] / 2, corner[1] / 2, raster.size().width() - 1, raster.size().height() - 1, delay];
            let fields = fields.map(|field| ByteOrder::Little.bytes::<3>(field as u64));
            let chunks =
                chunk(b"ANMF", &[fields.as_flattened(), &[if *blends { 0 } else { REPLACES }], &picture.chunks]);
            // A mask doesn't make the animation transparent.
            let (flags, memory) = (if *blends { 0 } else { picture.flags }, job.hold(chunks.len())?);
            Ok((Picture { chunks, flags }, memory))
        };
        self.waiting.par_iter().map(encode).collect()
    }

    pub fn byte_len(&self) -> usize {
        self.encoded.iter().map(|(frame, _)| frame.chunks.len()).sum()
    }

    pub fn finish(self, options: &WriteOptions, tags: &Tags, job: &Job) -> Result<Vec<u8>> {
        let size = self.last.as_ref().map_or(Size::new(1, 1), |(last, _)| Ok(last.size()))?;
        let (no_background, plays) = ([0; 4], u16::try_from(self.plays).unwrap_or(u16::MAX));
        let control = chunk(b"ANIM", &[&no_background, &plays.to_le_bytes()]);
        job.reserve(2 * self.byte_len())?;
        lossy::best_file(options, job, |quality| {
            let rest = self.encode_waiting(quality, job)?;
            let frames = self.encoded.iter().chain(&rest).map(|(frame, _)| frame);
            let flags = frames.clone().fold(IS_ANIMATED, |flags, frame| flags | frame.flags);
            let chunks: Vec<_> = [&control[..]].into_iter().chain(frames.map(|frame| &frame.chunks[..])).collect();
            Ok(container(size, flags, &chunks, self.profile.as_ref(), tags))
        })
    }
}

/// The part with its unchanged pixels transparent, since coding them again with loss would make them shimmer.
///
/// `None` if a pixel that changed has transparency of its own.
fn without_still_pixels(
    part: &Raster<u8>,
    corner: [usize; 2],
    last: &Raster<u8>,
    job: &Job,
) -> Result<Option<Raster<u8>>> {
    const BLOCK: usize = 8;
    let (size, channels, width) = (part.size(), part.layout().channels(), part.size().width());
    if last.layout() != part.layout() {
        return Ok(None);
    }
    let mut masked = Raster::<u8>::blank(size, Layout::new(part.layout().model, true), job)?;
    let pixels = masked.samples_mut().as_chunks_mut::<4>().0;
    for (y, row) in pixels.chunks_exact_mut(width).enumerate() {
        let before = last.row(corner[1] + y)[corner[0] * channels..].chunks_exact(channels);
        for ((pixel, now), before) in row.iter_mut().zip(part.row(y).chunks_exact(channels)).zip(before) {
            if now != before && now.get(3).is_some_and(|&alpha| alpha < u8::MAX) {
                return Ok(None);
            }
            *pixel = [now[0], now[1], now[2], if now == before { 0 } else { u8::MAX }];
        }
    }
    // A mask as fine as a dither costs more than the colors do, so it gives way to one of whole blocks.
    if channels == 3 && pixels.windows(2).filter(|pair| pair[0][3] != pair[1][3]).count() * BLOCK > size.area() {
        for rows in pixels.chunks_mut(BLOCK * width) {
            for left in (0..width).step_by(BLOCK) {
                let columns = left..width.min(left + BLOCK);
                let alpha =
                    rows.chunks(width).flat_map(|row| &row[columns.clone()]).fold(0, |any, pixel| any | pixel[3]);
                rows.chunks_mut(width).flat_map(|row| &mut row[columns.clone()]).for_each(|pixel| pixel[3] = alpha);
            }
        }
    }
    Ok(Some(masked))
}
