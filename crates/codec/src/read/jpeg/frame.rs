//! The headers of a JPEG: the frame, its tables and its scans.

use std::ops::RangeInclusive;

use tonepress_core::{Error, ErrorKind, Job, Layout, Result, Size};

use super::NAME;
use super::idct::Block;
use super::tables::Tables;
use crate::read::{cut_off, damaged, stated_size, unsupported};
use crate::syntax::jpeg::{APP0, APP14, EOI, SOF0, SOF2, SOS, Segments};

/// Each scan is a pass over the whole picture that can cost the file only a few bytes. Encoders write about ten.
pub(super) const MAX_SCANS: usize = 256;

/// What to make of the components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::read) enum Colors {
    /// Take the first alone.
    Luma,
    /// Convert three to RGB.
    YCbCr,
    /// Convert four to CMYK.
    Ycck,
    /// Keep this many as they are.
    Plain(usize),
}

impl Colors {
    pub fn channels(self) -> usize {
        match self {
            Self::Luma => 1,
            Self::YCbCr => 3,
            Self::Ycck => 4,
            Self::Plain(channels) => channels,
        }
    }

    pub(super) fn layout(self) -> Layout {
        match self.channels() {
            1 => Layout::GRAY,
            2 => Layout { alpha: true, ..Layout::GRAY },
            3 => Layout::RGB,
            _ => Layout::CMYK,
        }
    }
}

pub(super) struct Component {
    id: u8,
    /// Blocks across and down in a minimum coded unit.
    pub sampling: [usize; 2],
    quantizer_slot: usize,
    /// Known from the component's first scan on.
    pub quantizer: Option<Block>,
}

pub(super) struct Scan<'a> {
    /// The index of each component in the frame, in ascending order, with its DC and AC tables.
    pub components: Vec<(usize, [Option<&'a [u8]>; 2])>,
    /// The coefficients that it has, in zigzag order.
    pub band: RangeInclusive<usize>,
    /// Whether it adds a bit to coefficients that an earlier scan began.
    pub is_refinement: bool,
    /// How many low bits it leaves to later scans.
    pub shift: u8,
    /// Units between restart markers, or 0 if there are none.
    pub restart_interval: usize,
    pub data: &'a [u8],
}

/// A JPEG that has been read as far as its frame header.
pub(in crate::read) struct Frame<'a> {
    pub size: Size,
    pub colors: Colors,
    pub(super) precision: u8,
    pub(super) components: Vec<Component>,
    process: u8,
    tables: Tables<'a>,
    segments: Segments<'a>,
}

impl<'a> Frame<'a> {
    /// `shared_tables` are those that a TIFF keeps apart from its strips.
    pub fn parse(shared_tables: &'a [u8], bytes: &'a [u8]) -> Result<Self> {
        let mut tables = Tables::default();
        Segments::new(shared_tables).try_for_each(|(marker, content)| tables.define(marker, content))?;
        let mut segments = Segments::new(bytes);
        let (process, content) = loop {
            match segments.next().ok_or_else(|| cut_off(NAME))? {
                frame @ (0xc0..=0xc3 | 0xc9..=0xcb, _) => break frame,
                (0xc5..=0xc7 | 0xcd..=0xcf | 0xde, _) => {
                    return Err(unsupported(NAME, "hierarchical coding"));
                }
                (0xf7, _) => return Err(unsupported(NAME, "JPEG-LS coding")),
                (SOS | EOI, _) => return Err(damaged(NAME, "it has no frame header")),
                (marker, content) => tables.define(marker, content)?,
            }
        };
        let Some((&[precision, high_y, low_y, high_x, low_x, count], rest)) = content.split_first_chunk() else {
            return Err(malformed("frame header"));
        };
        let [width, height] = [[high_x, low_x], [high_y, low_y]].map(u16::from_be_bytes);
        let size = stated_size(NAME, width.into(), height.into())?;
        let components = parse_components(count, rest)?;
        let colors = colors(&components, bytes);
        Ok(Self { size, colors, precision, components, process, tables, segments })
    }

    /// Whether the file is one that [`Frame::decode`] takes.
    pub fn is_common(&self) -> bool {
        self.precision == 8 && (SOF0..=SOF2).contains(&self.process)
    }

    pub(super) fn is_arithmetic(&self) -> bool {
        self.process & 8 != 0
    }

    pub(super) fn is_lossless(&self) -> bool {
        self.process & 3 == 3
    }

    pub(super) fn is_progressive(&self) -> bool {
        self.process & 3 == SOF2 & 3
    }

    /// Whether the coming scan has all coefficients of all components.
    pub(super) fn has_one_scan(&self) -> bool {
        let first = self.segments.clone().find(|&(marker, _)| marker == SOS);
        let count = first.and_then(|(_, header)| header.first().copied());
        !self.is_progressive() && count.is_some_and(|count| usize::from(count) == self.components.len())
    }

    pub(super) fn reduced_size(&self, factor: usize) -> Result<Size> {
        Size::new(self.size.width().div_ceil(factor), self.size.height().div_ceil(factor))
    }

    /// The sampling of the most detailed component along each axis.
    pub(super) fn max_sampling(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.components.iter().fold(1, |max, component| component.sampling[axis].max(max)))
    }

    /// The minimum coded units across and down.
    pub(super) fn units(&self) -> [usize; 2] {
        let [across, down] = self.max_sampling();
        [self.size.width().div_ceil(8 * across), self.size.height().div_ceil(8 * down)]
    }

    /// The bytes that follow what has been read.
    pub(super) fn remaining_len(&self) -> usize {
        self.segments.remaining().len()
    }

    /// Whether an end marker follows the scans. Fails if there are too many of them.
    pub(super) fn has_end(&self) -> Result<bool> {
        let mut count = 0;
        for (marker, _) in self.segments.clone() {
            count += usize::from(marker == SOS);
            admit_scans(count)?;
            if marker == EOI {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads on to the last scan. The scans must have every bit of every coefficient, but need no end marker.
    pub(super) fn scans(&mut self, job: &Job) -> Result<Vec<Scan<'a>>> {
        let mut scans = Vec::new();
        let has_end = loop {
            match self.next_scan(scans.len(), Segments::coded_data) {
                Ok(Some(scan)) => scans.push(scan),
                Ok(None) if self.is_covered_by(&scans) => break true,
                Ok(None) => return Err(damaged(NAME, "some of its scans are missing")),
                Err(error) if error.kind() == ErrorKind::DamagedImage && self.is_covered_by(&scans) => break false,
                Err(error) => return Err(error),
            }
            if !self.is_progressive() && self.components.iter().all(|component| component.quantizer.is_some()) {
                break self.segments.clone().any(|(marker, _)| marker == EOI);
            }
        };
        if !has_end {
            job.warn("The JPEG file has no end mark (EOI).");
        }
        Ok(scans)
    }

    /// The scan that follows `count` others, or nothing at the end marker. `take_data` says where its data ends.
    pub(super) fn next_scan(
        &mut self,
        count: usize,
        take_data: fn(&mut Segments<'a>) -> &'a [u8],
    ) -> Result<Option<Scan<'a>>> {
        loop {
            match self.segments.next().ok_or_else(|| cut_off(NAME))? {
                (EOI, _) => return Ok(None),
                (SOS, header) => {
                    admit_scans(count + 1)?;
                    let data = take_data(&mut self.segments);
                    let data = if self.remaining_len() == 0 { without_blank_tail(data) } else { data };
                    return self.scan(header, data).map(Some).ok_or_else(|| malformed("scan header"));
                }
                (marker, content) => self.tables.define(marker, content)?,
            }
        }
    }

    /// Whether `scans` have the lowest bit of every coefficient.
    fn is_covered_by(&self, scans: &[Scan]) -> bool {
        let mut finished = vec![0u64; self.components.len()];
        for scan in scans.iter().filter(|scan| scan.shift == 0) {
            let band = scan.band.clone().fold(0, |band, index| band | 1 << index);
            scan.components.iter().for_each(|&(index, _)| finished[index] |= band);
        }
        finished.iter().all(|&band| band == u64::MAX)
    }

    fn scan(&mut self, header: &[u8], data: &'a [u8]) -> Option<Scan<'a>> {
        let (&count, rest) = header.split_first()?;
        let (selectors, rest) = rest.split_at_checked(2 * usize::from(count))?;
        let mut frame_components = self.components.iter_mut().enumerate();
        let mut components = Vec::new();
        for &[id, slots] in selectors.as_chunks().0 {
            let (index, component) = frame_components.find(|(_, component)| component.id == id)?;
            component.quantizer.get_or_insert((*self.tables.quantizers.get(component.quantizer_slot)?)?);
            components.push((index, [self.tables.huffman.get(0, slots >> 4), self.tables.huffman.get(1, slots & 15)]));
        }
        let &[first, last, bits] = if self.is_progressive() { rest.first_chunk()? } else { &[0, 63, 0] };
        let is_sound = match first {
            0 => count > 0 && (last == 0 || !self.is_progressive()),
            _ => count == 1 && (first..64).contains(&last),
        };
        is_sound.then(|| Scan {
            components,
            band: first.into()..=last.into(),
            is_refinement: bits >> 4 != 0,
            shift: bits & 15,
            restart_interval: self.tables.restart_interval,
            data,
        })
    }
}

/// An unfinished download ends in zeros, which are valid codes. A few may be the data's own.
fn without_blank_tail(data: &[u8]) -> &[u8] {
    const OWN_ZEROS: usize = 8;
    let len = data.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    &data[..data.len().min(len + OWN_ZEROS)]
}

fn admit_scans(count: usize) -> Result<()> {
    if count > MAX_SCANS { Err(unsupported(NAME, format!("more than {MAX_SCANS} scans"))) } else { Ok(()) }
}

fn parse_components(count: u8, bytes: &[u8]) -> Result<Vec<Component>> {
    if count > 4 {
        return Err(unsupported(NAME, format!("{count} components")));
    }
    let component = |&[id, sampling, slot]: &[u8; 3]| {
        let sampling = [sampling >> 4, sampling & 15].map(usize::from);
        sampling.iter().all(|factor| (1..=4).contains(factor)).then_some(Component {
            id,
            sampling: if count == 1 { [1, 1] } else { sampling },
            quantizer_slot: slot.into(),
            quantizer: None,
        })
    };
    let components: Option<Vec<_>> = bytes.as_chunks().0.iter().map(component).collect();
    components.filter(|all| count > 0 && all.len() == usize::from(count)).ok_or_else(|| malformed("frame header"))
}

/// JPEG doesn't say what its components are, so this guesses as libjpeg does.
fn colors(components: &[Component], bytes: &[u8]) -> Colors {
    let is_jfif = super::application_data(bytes, APP0, b"JFIF\0").next().is_some();
    let adobe_transform = super::application_data(bytes, APP14, b"Adobe").find_map(|data| data.get(6));
    let is_named_rgb = components.iter().map(|component| component.id).eq(*b"RGB");
    match (components.len(), adobe_transform) {
        (3, Some(0)) if !is_jfif => Colors::Plain(3),
        (3, None) if !is_jfif && is_named_rgb => Colors::Plain(3),
        (3, _) => Colors::YCbCr,
        (4, Some(1..)) => Colors::Ycck,
        (count, _) => Colors::Plain(count),
    }
}

pub(super) fn malformed(part: &str) -> Error {
    damaged(NAME, format!("a {part} is missing or malformed"))
}
