//! PNG and animated PNG. The `png` crate undoes compression, filters and interlacing; samples keep their form.

use std::io::{Cursor, Read};
use std::time::Duration;

use flate2::read::ZlibDecoder;
use png::{BitDepth, ColorType, DecodingError, Info, Transformations, Unit};
use tonepress_core::{
    Color, ColorModel, DecodeHint, Depth, Error, FrameTiming, Header, Image, Job, Layout, Profile, Raster, Result,
    Sample, Storage,
};

use super::animation::{Animation, Disposal, Frames, Placement, Rgba};
use super::metadata::{self, Exif, MAX_PROFILE_BYTES};
use super::packed::ColorTable;
use super::{Decoder, Opened, Page, admit_pages, cut_off, damaged, stated_size};
use crate::syntax::{ByteOrder, density};

pub(super) const NAME: &str = "png";

type Stream<'a> = png::Reader<Cursor<&'a [u8]>>;

pub(super) fn open<'a>(bytes: &'a [u8], _: super::ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let stream = start(bytes, Transformations::IDENTITY)?;
    let info = stream.info();
    let size = stated_size(NAME, info.width as usize, info.height as usize)?;
    let frames = frames(bytes, info)?;
    let (mut header, decoder): (_, Box<dyn Decoder>) = if frames.is_empty() {
        let table = color_table(info, find_chunk(bytes, b"iCCP").is_some())?;
        let header = match &table {
            Some(table) => table.header(size),
            None => Header::new(size, layout(info), Storage::Continuous(depth(info))),
        };
        (header, Box::new(Still { bytes, table }))
    } else {
        if depth(info) == Depth::U16 {
            job.warn("The frames of the animated PNG were reduced from 16 to 8 bits.");
        }
        let header = Header::new(size, Layout::new(layout(info).model, true), Storage::Continuous(Depth::U8));
        let placements = frames.iter().map(|&(placement, _)| placement).collect();
        (header, Box::new(Animation::new(FrameStream { bytes, stream: None }, placements)))
    };
    header.bits = info.bit_depth as u8;

    let exif = find_chunk(bytes, b"eXIf").map(Exif::parse).unwrap_or_default();
    header.metadata.profile = profile(bytes, &header, job)?;
    header.metadata.resolution = info
        .pixel_dims
        .filter(|dims| dims.unit == Unit::Meter)
        .and_then(|dims| density::from_per_meter(dims.xppu as usize, dims.yppu as usize))
        .or(exif.resolution);
    let timings = frames.iter().map(|&(_, timing)| Some(timing)).chain(frames.is_empty().then_some(None));
    Ok(Opened { pages: Page { header, orientation: exif.orientation }.with_timings(timings), decoder })
}

/// The frames of an animated PNG, and none of any other.
fn frames(bytes: &[u8], info: &Info) -> Result<Vec<(Placement, FrameTiming)>> {
    let Some(control) = info.animation_control else { return Ok(Vec::new()) };
    admit_pages(control.num_frames as usize)?;
    let mut controls = chunks(bytes).filter(|(name, _)| name == b"fcTL").map(|(_, content)| content);
    let frame = |_| {
        let content = controls.next().unwrap_or_default();
        let field = |offset, len| ByteOrder::Big.at(content, offset, len).ok_or_else(|| cut_off(NAME));
        let placement = Placement {
            size: stated_size(NAME, field(4, 4)?, field(8, 4)?)?,
            left: field(12, 4)?,
            top: field(16, 4)?,
            disposal: [Disposal::Keep, Disposal::Clear, Disposal::Restore][field(24, 1)?.min(2)],
            blends: field(25, 1)? == 1,
        };
        let per_second = Some(field(22, 2)?).filter(|&ticks| ticks > 0).unwrap_or(100);
        let delay = Duration::from_secs(field(20, 2)? as u64) / per_second as u32;
        Ok((placement, FrameTiming { delay, plays: Some(control.num_plays).filter(|&plays| plays > 0) }))
    };
    (0..control.num_frames).map(frame).collect()
}

fn start(bytes: &[u8], transformations: Transformations) -> Result<Stream<'_>> {
    let limits = png::Limits { bytes: usize::MAX };
    let mut decoder = png::Decoder::new_with_limits(Cursor::new(bytes), limits);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    decoder.set_transformations(transformations);
    decoder.read_info().map_err(failure)
}

fn layout(info: &Info) -> Layout {
    let (model, alpha) = match info.color_type {
        ColorType::Grayscale => (ColorModel::Gray, false),
        ColorType::GrayscaleAlpha => (ColorModel::Gray, true),
        ColorType::Rgb | ColorType::Indexed => (ColorModel::Rgb, false),
        ColorType::Rgba => (ColorModel::Rgb, true),
    };
    Layout::new(model, alpha || info.trns.is_some())
}

fn depth(info: &Info) -> Depth {
    if info.bit_depth == BitDepth::Sixteen { Depth::U16 } else { Depth::U8 }
}

/// The table of a palette image, or of a gray one with few levels. A palette can't carry a gray profile.
fn color_table(info: &Info, has_profile: bool) -> Result<Option<ColorTable>> {
    let bits = info.bit_depth as usize;
    let transparency = info.trns.as_deref().unwrap_or_default();
    match info.color_type {
        ColorType::Indexed => {
            let colors = info.palette.as_deref().unwrap_or_default().as_chunks().0;
            if colors.is_empty() {
                return Err(damaged(NAME, "its palette is missing"));
            }
            let alphas = transparency.iter().copied().chain(std::iter::repeat(u8::MAX));
            let colors = colors.iter().zip(alphas);
            ColorTable::new(bits, colors.map(|(&rgb, alpha)| Color { alpha, ..Color::opaque(rgb) })).map(Some)
        }
        ColorType::Grayscale if bits == 1 || (bits < 8 && !has_profile) => {
            let grays = ColorTable::grays(bits).zip(0..).map(|(gray, level)| Color {
                alpha: if transparency.first() == Some(&level) { 0 } else { u8::MAX },
                ..gray
            });
            ColorTable::new(bits, grays).map(Some)
        }
        _ => Ok(None),
    }
}

/// The name and the content of each chunk. The `png` crate shows only those that come before the pixels.
fn chunks(bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let mut rest = bytes.get(8..).unwrap_or_default();
    std::iter::from_fn(move || {
        let len = ByteOrder::Big.at(rest, 0, 4)?;
        let chunk = rest.split_off(..len.checked_add(12)?)?;
        Some((&chunk[4..8], &chunk[8..8 + len]))
    })
    .take_while(|(name, _)| name != b"IEND")
}

fn find_chunk<'a>(bytes: &'a [u8], wanted: &[u8]) -> Option<&'a [u8]> {
    chunks(bytes).find(|&(name, _)| name == wanted).map(|(_, content)| content)
}

fn profile(bytes: &[u8], header: &Header, job: &Job) -> Result<Option<Profile>> {
    let Some(chunk) = find_chunk(bytes, b"iCCP") else { return Ok(None) };
    let after_name = chunk.splitn(2, |&byte| byte == 0).nth(1).unwrap_or_default();
    let inflater = ZlibDecoder::new(after_name.get(1..).unwrap_or_default());
    let mut profile = Vec::new();
    match inflater.take(MAX_PROFILE_BYTES as u64 + 1).read_to_end(&mut profile) {
        Ok(_) => metadata::profile_for(header, &profile, job),
        Err(_) => Ok(metadata::drop_profile("it can't be decompressed", job)),
    }
}

struct Still<'a> {
    bytes: &'a [u8],
    table: Option<ColorTable>,
}

impl Decoder for Still<'_> {
    fn decode(&mut self, _: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        let size = header.size;
        if let Some(table) = &self.table {
            let mut rows = job.buffer(table.stride(size.width()) * size.height())?;
            read_rows(&mut start(self.bytes, Transformations::IDENTITY)?, &mut rows, job)?;
            return Ok(table.pixels(size, rows, job)?.into());
        }
        let mut stream = start(self.bytes, Transformations::EXPAND)?;
        if depth(stream.info()) == Depth::U8 {
            return Ok(read_raster::<u8>(&mut stream, header, job)?.into());
        }
        let mut raster = read_raster::<u16>(&mut stream, header, job)?;
        raster.samples_mut().iter_mut().for_each(|sample| *sample = u16::from_be(*sample));
        Ok(raster.into())
    }
}

struct FrameStream<'a> {
    bytes: &'a [u8],
    stream: Option<Stream<'a>>,
}

impl Frames for FrameStream<'_> {
    fn read(&mut self, index: usize, pixels: &mut [Rgba], job: &Job) -> Result<()> {
        let stream = match &mut self.stream {
            Some(stream) if index > 0 => stream,
            slot => slot.insert(start(self.bytes, Transformations::normalize_to_color8())?),
        };
        // The picture for viewers that can't animate needn't be one of the frames.
        if index > 0 || stream.info().frame_control.is_none() {
            stream.next_frame_info().map_err(failure)?;
        }
        let channels = stream.output_color_type().0.samples();
        let mut samples = job.buffer(pixels.len() * channels)?;
        read_rows(stream, &mut samples, job)?;
        for (pixel, samples) in pixels.iter_mut().zip(samples.chunks_exact(channels)) {
            let color = if channels < 3 { [samples[0]; 3] } else { [samples[0], samples[1], samples[2]] };
            let alpha = if channels % 2 == 0 { samples[channels - 1] } else { u8::MAX };
            *pixel = Color { alpha, ..Color::opaque(color) }.rgba();
        }
        Ok(())
    }
}

fn read_raster<T: Sample>(stream: &mut Stream, header: &Header, job: &Job) -> Result<Raster<T>> {
    let mut raster = Raster::blank(header.size, header.layout, job)?;
    read_rows(stream, bytemuck::cast_slice_mut(raster.samples_mut()), job)?;
    Ok(raster)
}

/// Goes row by row, so that the job can stop it.
fn read_rows(stream: &mut Stream, rows: &mut [u8], job: &Job) -> Result<()> {
    const ROWS_IN_DECODER: usize = 8;
    let info = stream.info();
    let stride = rows.len() / info.frame_control.map_or(info.height, |frame| frame.height) as usize;
    job.reserve(ROWS_IN_DECODER * stride)?;
    if !stream.info().interlaced {
        for row in rows.chunks_exact_mut(stride) {
            job.check()?;
            stream.read_row(row).map_err(failure)?.ok_or_else(|| cut_off(NAME))?;
        }
    }
    // For a plain image, this only reads on to the checksum.
    let (color, depth) = stream.output_color_type();
    while let Some(row) = stream.next_interlaced_row().map_err(failure)? {
        job.check()?;
        if let png::InterlaceInfo::Adam7(pass) = row.interlace() {
            png::expand_interlaced_row(rows, stride, row.data(), pass, color.samples() as u8 * depth as u8);
        }
    }
    Ok(())
}

fn failure(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(_) => cut_off(NAME),
        other => damaged(NAME, other),
    }
}
