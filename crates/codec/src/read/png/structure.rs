//! Sorts the chunks of a PNG into what describes the pixels, the pictures, and the rest.

use std::time::Duration;

use png::{BitDepth, ColorType};
use tonepress_core::{ColorModel, Depth, FrameTiming, Job, Layout, Result, Size};

use super::NAME;
use super::chunks::{Chunk, Chunks};
use super::metadata::Ancillary;
use crate::read::animation::{Disposal, Placement};
use crate::read::{ReadOptions, admit_pages, cut_off, damaged, salvage, stated_size, unsupported};
use crate::syntax::ByteOrder;

/// How all pictures of a file store their pixels.
#[derive(Clone, Copy)]
pub(super) struct Coding<'a> {
    pub color: ColorType,
    pub bits: u8,
    pub is_interlaced: bool,
    pub palette: &'a [u8],
    /// The content of `tRNS`, or nothing.
    pub transparency: &'a [u8],
}

impl<'a> Coding<'a> {
    fn parse(header: &[u8]) -> Option<Self> {
        let &[bits, color, 0, 0, interlace @ (0 | 1)] = header.get(8..)? else { return None };
        let (color, _) = (ColorType::from_u8(color)?, BitDepth::from_u8(bits)?);
        let is_allowed = match color {
            ColorType::Grayscale => true,
            ColorType::Indexed => bits <= 8,
            _ => bits >= 8,
        };
        is_allowed.then_some(Self { color, bits, is_interlaced: interlace == 1, palette: &[], transparency: &[] })
    }

    pub fn layout(&self) -> Layout {
        let (model, alpha) = match self.color {
            ColorType::Grayscale => (ColorModel::Gray, false),
            ColorType::GrayscaleAlpha => (ColorModel::Gray, true),
            ColorType::Rgb | ColorType::Indexed => (ColorModel::Rgb, false),
            ColorType::Rgba => (ColorModel::Rgb, true),
        };
        Layout::new(model, alpha || !self.transparency.is_empty())
    }

    pub fn depth(&self) -> Depth {
        if self.bits == 16 { Depth::U16 } else { Depth::U8 }
    }

    fn set_transparency(&mut self, chunk: Chunk<'a>, job: &Job) {
        match (self.color, chunk.content.len()) {
            (ColorType::Indexed, len) => self.transparency = &chunk.content[..len.min(self.palette.len() / 3)],
            (ColorType::Grayscale, 2) | (ColorType::Rgb, 6) => self.transparency = chunk.content,
            _ => chunk.ignore(job),
        }
    }
}

/// The compressed data of a still image or of a frame.
#[derive(Clone)]
pub(super) struct Picture<'a> {
    pub size: Size,
    /// `IDAT` or `fdAT`.
    name: &'a [u8; 4],
    /// From before the first chunk of data.
    chunks: Chunks<'a>,
    count: usize,
}

impl<'a> Picture<'a> {
    /// Each chunk with its piece of the zlib stream.
    pub fn pieces(&self) -> impl Iterator<Item = (Chunk<'a>, &'a [u8])> + Send + use<'a> {
        let (name, sequence_number_len) = (self.name, if self.name == b"fdAT" { 4 } else { 0 });
        let chunks = self.chunks.clone().filter(move |chunk| chunk.name == name).take(self.count);
        chunks.map(move |chunk| (chunk, chunk.content.get(sequence_number_len..).unwrap_or_default()))
    }

    /// Counts in a chunk of data, if it is of the picture's kind.
    fn add(&mut self, chunk: &Chunk<'a>) {
        if self.count == 0 {
            self.name = chunk.name;
        }
        self.count += usize::from(chunk.name == self.name);
    }
}

pub(super) struct Frame<'a> {
    pub picture: Picture<'a>,
    pub placement: Placement,
    pub timing: FrameTiming,
}

pub(super) struct Structure<'a> {
    pub coding: Coding<'a>,
    /// What viewers show that can't animate. It needn't be one of the frames.
    pub still: Picture<'a>,
    pub frames: Vec<Frame<'a>>,
    pub ancillary: Ancillary<'a>,
}

impl<'a> Structure<'a> {
    pub fn parse(file: &'a [u8], options: ReadOptions, job: &Job) -> Result<Self> {
        let mut chunks = Chunks::new(file);
        let mut structure = Self::begin(file, &mut chunks, job)?;
        let (mut control, mut has_end, mut is_well_framed, mut has_bad_frame) = (None, false, true, false);
        while let Some(chunk) = chunks.next() {
            job.check()?;
            is_well_framed &= !chunk.is_misframed;
            match chunk.name {
                b"IEND" => has_end = check_end(&chunk, job),
                b"IDAT" | b"fdAT" => structure.add_data(&chunk),
                b"PLTE" if structure.coding.palette.is_empty() => {
                    let colors = needed(&chunk, job).as_chunks::<3>().0;
                    structure.coding.palette = colors[..colors.len().min(256)].as_flattened();
                }
                b"tRNS" if structure.still.count == 0 => {
                    needed(&chunk, job);
                    structure.coding.set_transparency(chunk, job);
                }
                b"acTL" if structure.still.count == 0 && chunk.content.len() == 8 => {
                    let (count, plays) = needed(&chunk, job).split_at(4);
                    let [count, plays] = [count, plays].map(|field| ByteOrder::Big.number(field) as u32);
                    admit_pages(count as usize)?;
                    control = Some((count as usize, plays));
                }
                b"fcTL" if !chunk.is_cut_off() => {
                    if let Some((_, plays)) = control {
                        admit_pages(structure.frames.len() + 1)?;
                        let frame = frame(needed(&chunk, job), plays, &chunks, structure.still.size);
                        has_bad_frame |= frame.is_none();
                        structure.frames.extend(frame);
                    }
                }
                b"IHDR" | b"PLTE" | b"tRNS" | b"acTL" => chunk.ignore(job),
                _ if !chunk.is_intact() => {
                    // It may have been a frame's.
                    has_bad_frame = true;
                    chunk.ignore(job);
                }
                // A capital letter marks a chunk without which the pixels can't be understood.
                name if name[0].is_ascii_uppercase() => {
                    return Err(unsupported(NAME, format!("the critical chunk {}", name.escape_ascii())));
                }
                _ => structure.ancillary.add(chunk),
            }
        }
        if structure.still.count == 0 {
            return Err(if has_end { damaged(NAME, "it holds no image") } else { cut_off(NAME) });
        }
        if !is_well_framed {
            job.warn("A chunk of the PNG file has a wrong length or name.");
        }
        if !has_end {
            job.warn("The PNG file has no end mark (IEND).");
        }
        if let Some((stated, _)) = control {
            structure.check_frames(stated, has_end, has_bad_frame || !is_well_framed, options, job)?;
        }
        Ok(structure)
    }

    /// Reads the signature and the header.
    fn begin(file: &[u8], chunks: &mut Chunks<'a>, job: &Job) -> Result<Self> {
        let header = chunks.next().filter(|chunk| !chunk.is_cut_off());
        if file.len() >= 8 && !file.starts_with(b"\x89PNG\r\n\x1a\n") {
            return Err(damaged(NAME, "its signature is changed, as happens when a file is transferred as text"));
        }
        let header = header.ok_or_else(|| cut_off(NAME))?;
        if header.name == b"CgBI" {
            return Err(unsupported(NAME, "Apple's CgBI coding"));
        }
        let coding = Coding::parse(needed(&header, job)).filter(|_| header.name == b"IHDR");
        let coding = coding.ok_or_else(|| damaged(NAME, "its header is missing or malformed"))?;
        let [width, height] = [0, 4].map(|offset| ByteOrder::Big.number(&header.content[offset..][..4]) as usize);
        let still =
            Picture { size: stated_size(NAME, width, height)?, name: b"IDAT", chunks: chunks.clone(), count: 0 };
        Ok(Self { coding, still, frames: Vec::new(), ancillary: Ancillary::default() })
    }

    fn add_data(&mut self, chunk: &Chunk<'a>) {
        if chunk.name == b"IDAT" {
            self.still.add(chunk);
        }
        if let Some(frame) = self.frames.last_mut() {
            frame.picture.add(chunk);
        }
    }

    /// Compares the frames that were found with the number that the file states.
    fn check_frames(
        &mut self,
        stated: usize,
        has_end: bool,
        has_bad_chunk: bool,
        options: ReadOptions,
        job: &Job,
    ) -> Result<()> {
        let listed = self.frames.len();
        self.frames.retain(|frame| frame.picture.count > 0);
        let found = self.frames.len();
        let lacks_chunks = found < listed || has_bad_chunk;
        let cause = match has_end {
            _ if found == stated => return Ok(()),
            false if found < stated => cut_off(NAME),
            true if found < stated && lacks_chunks => damaged(NAME, format!("it has {found} of {stated} frames")),
            _ => {
                job.warn(format!("The PNG file says that it has {stated} frames, but has {found}."));
                return Ok(());
            }
        };
        salvage::warn_of_lost_pages(&salvage::tolerate(cause, options)?, found.max(1), job);
        Ok(())
    }
}

/// The content of a chunk that the pixels can't do without, and that is therefore used even if its CRC is wrong.
fn needed<'a>(chunk: &Chunk<'a>, job: &Job) -> &'a [u8] {
    if !chunk.is_intact() {
        let name = chunk.name.escape_ascii();
        job.warn(format!("The PNG file's {name} chunk has a wrong checksum, so the picture may be wrong."));
    }
    chunk.content
}

/// Whether an `IEND` is whole.
fn check_end(chunk: &Chunk, job: &Job) -> bool {
    if !chunk.is_cut_off() && !chunk.is_intact() {
        job.warn("The PNG file's IEND chunk has a wrong checksum.");
    }
    !chunk.is_cut_off()
}

/// The frame that an `fcTL` describes, unless that makes no sense. Its data is among the `following` chunks.
fn frame<'a>(control: &[u8], plays: u32, following: &Chunks<'a>, canvas: Size) -> Option<Frame<'a>> {
    let field = |offset, len| ByteOrder::Big.at(control, offset, len);
    let placement = Placement {
        size: Size::new(field(4, 4)?, field(8, 4)?).ok()?,
        left: field(12, 4)?,
        top: field(16, 4)?,
        disposal: [Disposal::Keep, Disposal::Clear, Disposal::Restore][field(24, 1)?.min(2)],
        blends: field(25, 1)? == 1,
    };
    let Placement { left, top, size, .. } = placement;
    let per_second = Some(field(22, 2)?).filter(|&ticks| ticks > 0).unwrap_or(100);
    let delay = Duration::from_secs(field(20, 2)? as u64) / per_second as u32;
    (left + size.width() <= canvas.width() && top + size.height() <= canvas.height()).then(|| Frame {
        picture: Picture { size, name: b"fdAT", chunks: following.clone(), count: 0 },
        placement,
        timing: FrameTiming { delay, plays: Some(plays).filter(|&plays| plays > 0) },
    })
}
