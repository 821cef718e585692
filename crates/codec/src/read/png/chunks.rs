//! The chunks of a PNG, found even where a name or a length is damaged.

use tonepress_core::Job;

use crate::syntax::ByteOrder;

const SIGNATURE_LEN: usize = 8;
/// The length and the name.
const HEAD_LEN: usize = 8;
const CRC_LEN: usize = 4;
/// The chunks that are searched for after damage: those that the pixels need, and the end.
const LANDMARKS: [&[u8; 4]; 7] = [b"IDAT", b"IEND", b"PLTE", b"tRNS", b"acTL", b"fcTL", b"fdAT"];

#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    pub name: &'a [u8; 4],
    pub content: &'a [u8],
    /// `None` if the file ends first.
    crc: Option<u32>,
    /// Whether its name or length is wrong.
    pub is_misframed: bool,
}

impl Chunk<'_> {
    pub fn is_cut_off(&self) -> bool {
        self.crc.is_none()
    }

    pub fn is_intact(&self) -> bool {
        self.would_be_intact_with(&[])
    }

    /// Whether the CRC would be right if the content ended in these bytes instead.
    pub fn would_be_intact_with(&self, ending: &[u8]) -> bool {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(self.name);
        hasher.update(&self.content[..self.content.len().saturating_sub(ending.len())]);
        hasher.update(ending);
        self.crc == Some(hasher.finalize())
    }

    /// Warns that the chunk can't be used.
    pub fn ignore(&self, job: &Job) {
        // Naming only registered chunks bounds the number of warnings.
        const NAMED: &[u8] = b"iCCPcICPsRGBgAMAcHRMcLLImDCVpHYseXIftRNSacTLtEXtzTXtiTXttIMEbKGDsBIT";
        match NAMED.as_chunks().0.contains(self.name) {
            true => job.warn(format!("The PNG file's {} chunk is damaged and was ignored.", self.name.escape_ascii())),
            false => job.warn("A chunk of the PNG file is damaged and was ignored."),
        }
    }
}

/// Yields the chunks up to and with `IEND`.
#[derive(Clone)]
pub(super) struct Chunks<'a>(&'a [u8]);

impl<'a> Chunks<'a> {
    pub fn new(file: &'a [u8]) -> Self {
        Self(file.get(SIGNATURE_LEN..).unwrap_or_default())
    }

    /// The coming chunk, taken to end at `end`.
    fn ending_at(&self, name: &'a [u8; 4], end: usize, is_misframed: bool) -> Chunk<'a> {
        let content = &self.0[HEAD_LEN..self.0.len().min(end - CRC_LEN)];
        let crc = ByteOrder::Big.at(self.0, end - CRC_LEN, CRC_LEN).map(|crc| crc as u32);
        Chunk { name, content, crc, is_misframed }
    }

    /// Where the first landmark after the coming chunk's head starts. Compressed data can spell a name by chance.
    fn next_landmark(&self) -> Option<usize> {
        (HEAD_LEN + CRC_LEN..self.0.len()).find(|&start| {
            let rest = &self.0[start..];
            name_of(rest).is_some_and(|name| LANDMARKS.contains(&name))
                && (rest.starts_with(b"\0\0\0\0IEND") || is_well_framed(rest))
        })
    }
}

impl<'a> Iterator for Chunks<'a> {
    type Item = Chunk<'a>;

    fn next(&mut self) -> Option<Chunk<'a>> {
        let (name, stated_end) = (name_of(self.0)?, end_of(self.0)?);
        let stated = self.ending_at(name, stated_end, !is_name(name));
        let (chunk, end) = if name == b"IEND" {
            (stated, usize::MAX)
        } else if is_well_framed(self.0) {
            (stated, stated_end)
        } else {
            match self.next_landmark() {
                Some(end) if stated_end > end || !stated.is_intact() => (self.ending_at(name, end, true), end),
                None if stated.is_misframed => return None,
                _ => (stated, stated_end),
            }
        };
        self.0 = self.0.get(end..).unwrap_or_default();
        Some(chunk)
    }
}

fn name_of(chunk: &[u8]) -> Option<&[u8; 4]> {
    chunk.get(4..)?.first_chunk()
}

fn end_of(chunk: &[u8]) -> Option<usize> {
    Some(ByteOrder::Big.at(chunk, 0, 4)?.saturating_add(HEAD_LEN + CRC_LEN))
}

fn is_name(name: &[u8; 4]) -> bool {
    name.iter().all(u8::is_ascii_alphabetic)
}

/// Whether the chunk's length leads to another chunk or to the end of the file.
fn is_well_framed(chunk: &[u8]) -> bool {
    end_of(chunk).and_then(|end| chunk.get(end..)).is_some_and(|next| name_of(next).is_none_or(is_name))
}
