//! GIF. A single picture stays indexed; frames are composed in RGB, since each may bring its own palette.

use std::time::Duration;

use gif::{DecodeOptions, DecodingError, DisposalMethod, Repeat};
use tonepress_core::{
    Color, ColorModel, DecodeHint, Depth, Error, FrameTiming, Header, Image, Job, Layout, Result, Size, Storage,
};

use super::animation::{Animation, Disposal, Frames, Placement, Rgba};
use super::packed::ColorTable;
use super::{Decoder, Opened, Page, admit_pages, cut_off, damaged, metadata, stated_size};

pub(super) const NAME: &str = "gif";

type Stream<'a> = gif::Decoder<&'a [u8]>;

pub(super) fn open<'a>(bytes: &'a [u8], _: super::ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let mut stream = start(bytes, true)?;
    let (mut placements, mut delays, mut first_colors) = (Vec::new(), Vec::new(), Vec::new());
    // Browsers show a file that lacks only its last byte, the trailer.
    while let Some(frame) = match stream.next_frame_info() {
        Err(DecodingError::UnexpectedEof) if !placements.is_empty() && bytes.ends_with(&[0]) => {
            job.warn("The GIF file has no end mark, so its last frames may be missing.");
            None
        }
        other => other.map_err(failure)?,
    } {
        job.check()?;
        admit_pages(placements.len() + 1)?;
        placements.push(placement(frame)?);
        delays.push(Duration::from_millis(10 * u64::from(frame.delay)));
        if first_colors.is_empty() {
            first_colors = colors(&stream)?;
        }
    }
    let first = *placements.first().ok_or_else(|| damaged(NAME, "it holds no image"))?;
    // The canvas grows to hold the first frame, as some writers give it no size.
    let size = Size::new(
        usize::from(stream.width()).max(first.left + first.size.width()),
        usize::from(stream.height()).max(first.top + first.size.height()),
    )?;
    let (mut header, decoder): (_, Box<dyn Decoder>) = if placements.len() == 1 && first.size == size {
        let table = ColorTable::new(8, first_colors.into_iter())?;
        (table.header(size), Box::new(Still { bytes, table }))
    } else {
        let is_opaque = first.size == size
            && !first.blends
            && first.disposal == Disposal::Keep
            && placements.iter().all(|placement| placement.disposal != Disposal::Clear);
        let header = Header::new(size, Layout::new(ColorModel::Rgb, !is_opaque), Storage::Continuous(Depth::U8));
        (header, Box::new(Animation::new(FrameStream { bytes, stream: start(bytes, false)? }, placements)))
    };
    if let Some(profile) = stream.icc_profile() {
        header.metadata.profile = metadata::profile_for(&header, profile, job)?;
    }
    let plays = match stream.repeat() {
        Repeat::Infinite => None,
        Repeat::Finite(repeats) => Some(u32::from(repeats) + 1),
    };
    let timings = delays.iter().map(|&delay| (delays.len() > 1).then_some(FrameTiming { delay, plays }));
    Ok(Opened { pages: Page::from(header).with_timings(timings), decoder })
}

fn start(bytes: &[u8], skips_pixels: bool) -> Result<Stream<'_>> {
    let mut options = DecodeOptions::new();
    options.skip_frame_decoding(skips_pixels);
    options.allow_unknown_blocks(true);
    options.read_info(bytes).map_err(failure)
}

fn placement(frame: &gif::Frame) -> Result<Placement> {
    Ok(Placement {
        left: frame.left.into(),
        top: frame.top.into(),
        size: stated_size(NAME, frame.width.into(), frame.height.into())?,
        blends: frame.transparent.is_some(),
        disposal: match frame.dispose {
            DisposalMethod::Any | DisposalMethod::Keep => Disposal::Keep,
            DisposalMethod::Background => Disposal::Clear,
            DisposalMethod::Previous => Disposal::Restore,
        },
    })
}

/// The colors of the current frame. Its transparent index may lie past the end of its palette.
fn colors(stream: &Stream) -> Result<Vec<Color>> {
    let mut colors: Vec<_> =
        stream.palette().map_err(failure)?.as_chunks().0.iter().map(|&rgb| Color::opaque(rgb)).collect();
    if let Some(index) = stream.current_frame_info().and_then(|frame| frame.transparent).map(usize::from) {
        colors.resize(colors.len().max(index + 1), Color::BLACK);
        colors[index].alpha = 0;
    }
    Ok(colors)
}

/// The indices of the next frame, which has `area` pixels.
fn read_indices(stream: &mut Stream, area: usize, job: &Job) -> Result<Vec<u8>> {
    let mut indices = job.buffer(area)?;
    stream.next_frame_info().map_err(failure)?.ok_or_else(|| cut_off(NAME))?;
    stream.read_into_buffer(&mut indices).map_err(failure)?;
    Ok(indices)
}

struct Still<'a> {
    bytes: &'a [u8],
    table: ColorTable,
}

impl Decoder for Still<'_> {
    fn decode(&mut self, _: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        let indices = read_indices(&mut start(self.bytes, false)?, header.size.area(), job)?;
        self.table.pixels(header.size, indices, job).map(Image::from)
    }
}

struct FrameStream<'a> {
    bytes: &'a [u8],
    stream: Stream<'a>,
}

impl Frames for FrameStream<'_> {
    fn read(&mut self, index: usize, pixels: &mut [Rgba], job: &Job) -> Result<()> {
        if index == 0 {
            self.stream = start(self.bytes, false)?;
        }
        let indices = read_indices(&mut self.stream, pixels.len(), job)?;
        let colors = colors(&self.stream)?;
        for (pixel, index) in pixels.iter_mut().zip(indices) {
            *pixel =
                colors.get(usize::from(index)).ok_or_else(|| damaged(NAME, "a pixel is not in the palette"))?.rgba();
        }
        Ok(())
    }
}

fn failure(error: DecodingError) -> Error {
    match error {
        DecodingError::UnexpectedEof | DecodingError::Io(_) => cut_off(NAME),
        other => damaged(NAME, other),
    }
}
