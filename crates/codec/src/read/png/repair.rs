//! A second look at image data that has a wrong checksum or that the `png` crate gave up on.
//!
//! The data has two checksums, the CRC of each chunk and the Adler-32 of the stream. While one of them holds, the
//! pixels are as they were written.

use std::borrow::Cow;

use flate2::{Decompress, FlushDecompress, Status};
use tonepress_core::{Error, Job, Result};

use super::NAME;
use super::rows::passes;
use super::structure::{Coding, Picture};
use crate::read::{cut_off, damaged};

const ZLIB_HEADER: [u8; 2] = [0x78, 0x01];

/// As much of the filtered rows as can be had.
pub(super) struct Repaired {
    filtered: Vec<u8>,
    finding: Finding,
}

enum Finding {
    /// All rows are there, and this is what else is wrong.
    Flaw(&'static str),
    Short,
    Corrupt,
}

impl Repaired {
    pub fn new(picture: &Picture, coding: &Coding, job: &Job) -> Result<Self> {
        let bits_per_pixel = coding.color.samples() * usize::from(coding.bits);
        let pass_len = |[width, height]: [usize; 2]| (1 + (width * bits_per_pixel).div_ceil(8)) * height;
        let needed = passes(picture.size, coding.is_interlaced).map(pass_len).sum();
        let (mut stream, mut first_bad) = (Vec::new(), None);
        for (chunk, piece) in picture.pieces() {
            job.reserve(piece.len())?;
            if first_bad.is_none() && !chunk.is_cut_off() && !chunk.is_intact() {
                first_bad = Some((chunk, stream.len()..stream.len() + piece.len()));
            }
            stream.extend_from_slice(piece);
        }

        // The byte to spare lets the stream reach its end, or shows that it goes on.
        let mut filtered = job.buffer(needed + 1)?;
        let Inflated { mut len, trailer, is_corrupt } = inflate(&stream, &mut filtered, job)?;
        let adler = simd_adler32::adler32(&&filtered[..len]).to_be_bytes();
        let finding = match first_bad {
            Some(_) if len == needed && trailer.starts_with(&adler) => Finding::Flaw("has a wrong checksum (CRC)"),
            Some((chunk, span)) if len != needed || span.end < stream.len() || !chunk.would_be_intact_with(&adler) => {
                // What follows the damage can decode to noise. Of a first chunk, that is better than nothing.
                let trusted = if span.start > ZLIB_HEADER.len() { span.start } else { span.end };
                len = inflate(&stream[..trusted], &mut filtered, job)?.len;
                Finding::Corrupt
            }
            _ if len < needed && is_corrupt => Finding::Corrupt,
            _ if len < needed => Finding::Short,
            _ if len > needed => Finding::Flaw("is longer than its pixels need"),
            _ if trailer.len() < adler.len() => Finding::Flaw("ends without its checksum"),
            _ if !trailer.starts_with(&adler) => Finding::Flaw("has a wrong checksum (Adler-32)"),
            _ => Finding::Flaw("lacks a CRC or has a malformed zlib header"),
        };
        filtered.truncate(len.min(needed));
        Ok(Self { filtered, finding })
    }

    /// The rows as a zlib stream of stored blocks that has no end.
    pub fn stream(&self) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let blocks = self.filtered.chunks(u16::MAX.into()).flat_map(|block| {
            let len = block.len() as u16;
            [[&[0][..], &len.to_le_bytes(), &(!len).to_le_bytes()].concat().into(), block.into()]
        });
        std::iter::once(Cow::from(&ZLIB_HEADER)).chain(blocks)
    }

    /// Why pixels are missing. If none are, the job is warned of the flaw instead.
    pub fn verdict(&self, job: &Job) -> Option<Error> {
        match self.finding {
            Finding::Flaw(flaw) => {
                job.warn(format!("The PNG file's image data {flaw}, which can be a sign of damage."));
                None
            }
            Finding::Short => Some(cut_off(NAME)),
            Finding::Corrupt => Some(damaged(NAME, "its image data is corrupt")),
        }
    }
}

struct Inflated<'a> {
    len: usize,
    /// What follows the last block, if that was reached.
    trailer: &'a [u8],
    is_corrupt: bool,
}

/// Goes on until the stream ends or fails, or `target` is full. The zlib header is taken on trust.
fn inflate<'a>(stream: &'a [u8], target: &mut [u8], job: &Job) -> Result<Inflated<'a>> {
    const STEP_LEN: usize = 1 << 20;
    let (blocks, mut inflater) = (stream.get(ZLIB_HEADER.len()..).unwrap_or_default(), Decompress::new(false));
    let progress = |inflater: &Decompress| (inflater.total_in() as usize, inflater.total_out() as usize);
    loop {
        job.check()?;
        let before @ (read, written) = progress(&inflater);
        let end = target.len().min(written + STEP_LEN);
        let status = inflater.decompress(&blocks[read..], &mut target[written..end], FlushDecompress::None);
        let after @ (read, len) = progress(&inflater);
        match status {
            Ok(Status::StreamEnd) => return Ok(Inflated { len, trailer: &blocks[read..], is_corrupt: false }),
            Ok(_) if after != before => {}
            _ => return Ok(Inflated { len, trailer: &[], is_corrupt: status.is_err() }),
        }
    }
}
