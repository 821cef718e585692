//! The blocks of a GIF (GIF89a). What is wrong outside a frame's pixels gives a warning.

use std::time::Duration;

use tonepress_core::{Color, Job, Result};

use super::NAME;
use crate::read::animation::{Disposal, Placement};
use crate::read::{ReadOptions, admit_pages, cut_off, damaged, salvage, stated_size};

const EXTENSION: u8 = b'!';
const IMAGE: u8 = b',';
const TRAILER: u8 = b';';
const GRAPHIC_CONTROL: u8 = 0xf9;
const APPLICATION: u8 = 0xff;

/// Yields the pieces of a block's data, the last one in part if the file ends in it.
#[derive(Clone)]
pub(super) struct SubBlocks<'a>(&'a [u8]);

impl<'a> Iterator for SubBlocks<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let (&len, rest) = self.0.split_first().filter(|&(&len, _)| len > 0)?;
        let piece;
        (piece, self.0) = rest.split_at(rest.len().min(len.into()));
        Some(piece)
    }
}

impl<'a> SubBlocks<'a> {
    /// Takes the sub-blocks at the start of `bytes`, with their terminator.
    fn take_from(bytes: &mut &'a [u8]) -> Self {
        let (start, mut end) = (Self(bytes), Self(bytes));
        end.by_ref().for_each(drop);
        *bytes = end.0.get(1..).unwrap_or_default();
        start
    }
}

pub(super) struct Frame<'a> {
    pub placement: Placement,
    pub delay: Duration,
    pub is_interlaced: bool,
    pub min_code_size: u8,
    pub data: SubBlocks<'a>,
    palette: &'a [u8],
    transparent: Option<u8>,
}

impl Frame<'_> {
    /// Its transparent index may lie past the end of its palette.
    pub fn colors(&self) -> Vec<Color> {
        let mut colors: Vec<_> = self.palette.as_chunks().0.iter().map(|&rgb| Color::opaque(rgb)).collect();
        if let Some(index) = self.transparent.map(usize::from) {
            colors.resize(colors.len().max(index + 1), Color::BLACK);
            colors[index].alpha = 0;
        }
        colors
    }
}

#[derive(Default)]
pub(super) struct File<'a> {
    /// The width and height that the file gives its canvas, which may be 0.
    pub screen: [usize; 2],
    pub frames: Vec<Frame<'a>>,
    /// How often an animation is repeated, where 0 is forever.
    pub repeats: Option<u16>,
    pub profile: Option<SubBlocks<'a>>,
    palette: &'a [u8],
    /// The graphic control that waits for its frame.
    control: Option<[u8; 4]>,
}

impl<'a> File<'a> {
    /// Gives at least one frame.
    pub fn parse(mut bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Self> {
        let header = bytes.split_off(..13).ok_or_else(|| cut_off(NAME))?;
        let palette = palette(header[10], &mut bytes)?;
        let mut file = Self { screen: [6, 8].map(|at| number(header, at)), palette, ..Self::default() };
        match file.read_blocks(bytes, job) {
            Ok(()) if file.frames.is_empty() => return Err(damaged(NAME, "it holds no image")),
            Ok(()) => {}
            Err(error) if file.frames.is_empty() => return Err(error),
            Err(error) => salvage::warn_of_lost_pages(&salvage::tolerate(error, options)?, file.frames.len(), job),
        }
        Ok(file)
    }

    fn read_blocks(&mut self, mut bytes: &'a [u8], job: &Job) -> Result<()> {
        let mut follows_stray_bytes = false;
        while let Some(&introducer) = bytes.split_off_first() {
            job.check()?;
            match introducer {
                // Among stray bytes, that of a trailer is one by chance, unless it is the last.
                TRAILER if !follows_stray_bytes || bytes.is_empty() => return Ok(()),
                EXTENSION => self.read_extension(&mut bytes, job),
                IMAGE if !follows_stray_bytes || self.could_be_descriptor(bytes) => self.read_frame(&mut bytes)?,
                _ => {
                    job.warn("The GIF file has stray bytes between its blocks, so frames may be missing.");
                    let is_block =
                        |pair: &[u8]| matches!(pair, [IMAGE, _] | [EXTENSION, GRAPHIC_CONTROL | APPLICATION]);
                    let next = bytes.windows(2).position(is_block).unwrap_or(bytes.len().saturating_sub(1));
                    (bytes, follows_stray_bytes) = (&bytes[next..], true);
                    continue;
                }
            }
            follows_stray_bytes = false;
        }
        if self.frames.is_empty() || self.control.is_some() {
            return Err(cut_off(NAME));
        }
        job.warn("The GIF file has no end mark, so its last frames may be missing.");
        Ok(())
    }

    fn read_extension(&mut self, bytes: &mut &'a [u8], job: &Job) {
        let label = bytes.split_off_first().copied();
        // A graphic control has a fixed size, so a wrong length or terminator needn't throw off what follows.
        if let (Some(GRAPHIC_CONTROL), &[len, a, b, c, d, terminator, IMAGE | EXTENSION, ..]) = (label, *bytes)
            && (len == 4) != (terminator == 0)
        {
            job.warn("A graphic control block of the GIF file is malformed.");
            (self.control, *bytes) = (Some([a, b, c, d]), &bytes[6..]);
            return;
        }
        let mut data = SubBlocks::take_from(bytes);
        match (label, data.next().unwrap_or_default()) {
            (Some(GRAPHIC_CONTROL), content) => {
                if content.len() != 4 {
                    job.warn("A graphic control block of the GIF file is malformed.");
                }
                self.control = Some(content.first_chunk().copied().unwrap_or_default());
            }
            (Some(APPLICATION), b"NETSCAPE2.0" | b"ANIMEXTS1.0") => {
                if let Some(&[1, low, high]) = data.next() {
                    self.repeats = Some(u16::from_le_bytes([low, high]));
                }
            }
            (Some(APPLICATION), b"ICCRGBG1012") => self.profile = Some(data),
            _ => {}
        }
    }

    fn could_be_descriptor(&self, bytes: &[u8]) -> bool {
        let fits = |axis: usize| {
            let (start, len) = (number(bytes, 2 * axis), number(bytes, 4 + 2 * axis));
            len > 0 && start + len <= self.screen[axis]
        };
        bytes.len() > 8 && fits(0) && fits(1)
    }

    fn read_frame(&mut self, bytes: &mut &'a [u8]) -> Result<()> {
        const IS_INTERLACED: u8 = 0x40;
        admit_pages(self.frames.len() + 1)?;
        let descriptor = bytes.split_off(..9).ok_or_else(|| cut_off(NAME))?;
        let own_palette = palette(descriptor[8], bytes)?;
        let palette = if own_palette.is_empty() { self.palette } else { own_palette };
        if palette.is_empty() {
            return Err(damaged(NAME, "a frame has no palette"));
        }
        let &min_code_size = bytes.split_off_first().ok_or_else(|| cut_off(NAME))?;
        let control @ [flags, .., transparent] = self.control.take().unwrap_or_default();
        let transparent = (flags & 1 != 0).then_some(transparent);
        let placement = Placement {
            left: number(descriptor, 0),
            top: number(descriptor, 2),
            size: stated_size(NAME, number(descriptor, 4), number(descriptor, 6))?,
            blends: transparent.is_some(),
            disposal: match flags >> 2 & 7 {
                2 => Disposal::Clear,
                3 => Disposal::Restore,
                _ => Disposal::Keep,
            },
        };
        self.frames.push(Frame {
            placement,
            delay: Duration::from_millis(10 * number(&control, 1) as u64),
            is_interlaced: descriptor[8] & IS_INTERLACED != 0,
            min_code_size,
            data: SubBlocks::take_from(bytes),
            palette,
            transparent,
        });
        Ok(())
    }
}

fn number(bytes: &[u8], at: usize) -> usize {
    u16::from_le_bytes([bytes[at], bytes[at + 1]]).into()
}

/// Takes the palette that `flags` announce, if any.
fn palette<'a>(flags: u8, bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    const HAS_PALETTE: u8 = 0x80;
    let len = if flags & HAS_PALETTE == 0 { 0 } else { 6 << (flags & 7) };
    bytes.split_off(..len).ok_or_else(|| cut_off(NAME))
}
