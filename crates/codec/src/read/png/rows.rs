//! From the zlib stream of one picture to its rows. The `png` crate undoes compression, filters and interlacing.
//!
//! It is shown a file of our own making with nothing but that picture, so no damage elsewhere can stop it.

use std::borrow::Cow;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use png::{ColorType, DecodeOptions, InterlaceInfo, Transformations};
use tonepress_core::{Job, Result, Size};

use super::NAME;
use super::repair::Repaired;
use super::structure::{Coding, Picture};
use crate::read::loss::Loss;
use crate::read::{damaged, without_panic};

/// What a picture is decoded with, and to what.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub coding: Coding<'a>,
    pub transformations: Transformations,
}

type Bytes<'a> = Cow<'a, [u8]>;

impl Rows<'_> {
    /// Fills `rows` from top to bottom, as far as the data reaches.
    pub fn read(&self, picture: &Picture, rows: &mut [u8], job: &Job) -> Result<Option<Loss>> {
        const ROWS_IN_DECODER: usize = 8;
        let size = picture.size;
        job.reserve(ROWS_IN_DECODER * (rows.len() / size.height()))?;
        if picture.pieces().all(|(chunk, _)| chunk.is_intact()) {
            if self.decode(size, with_joined_end(picture), true, rows, job)?.is_none() {
                return Ok(None);
            }
            rows.fill(0);
        }
        job.scoped(|| {
            let repaired = Repaired::new(picture, &self.coding, job)?;
            let held_rows = self.decode(size, repaired.stream(), false, rows, job)?;
            let unknown_filter = || damaged(NAME, "its image data is corrupt");
            let cause = repaired.verdict(job).or_else(|| held_rows.map(|_| unknown_filter()));
            Ok(cause.map(|cause| Loss { held_rows: held_rows.unwrap_or(size.height()), cause }))
        })
    }

    /// If the data fails, gives the number of rows that have pixels. Only a `whole` stream has its end checked.
    fn decode<'s>(
        &self,
        size: Size,
        stream: impl Iterator<Item = Bytes<'s>>,
        whole: bool,
        rows: &mut [u8],
        job: &Job,
    ) -> Result<Option<usize>> {
        let mut options = DecodeOptions::default();
        options.set_ignore_crc(true);
        options.set_ignore_adler32(!whole);
        let mut decoder = png::Decoder::new_with_options(Joined::new(self.file(size, stream, whole)), options);
        decoder.set_limits(png::Limits { bytes: usize::MAX });
        decoder.set_transformations(self.transformations);
        let stride = rows.len() / size.height();
        without_panic(NAME, || {
            let Ok(mut reader) = decoder.read_info() else { return Ok(Some(0)) };
            if !self.coding.is_interlaced {
                for (y, row) in rows.chunks_exact_mut(stride).enumerate() {
                    job.check()?;
                    if reader.read_row(row).is_err() {
                        return Ok(Some(y));
                    }
                }
                return Ok((whole && reader.next_row().is_err()).then_some(size.height()));
            }
            // Where later passes may be missing, each pixel also stands for those that they would bring.
            let place = if whole { png::expand_interlaced_row } else { png::splat_interlaced_row };
            let (color, depth) = reader.output_color_type();
            for done in 0..passes(size, true).map(|[_, rows]| rows).sum() {
                job.check()?;
                let Ok(Some(row)) = reader.next_interlaced_row() else {
                    // The first pass has every eighth row.
                    return Ok(Some(size.height().min(8 * done)));
                };
                if let InterlaceInfo::Adam7(pass) = row.interlace() {
                    place(rows, stride, row.data(), pass, color.samples() as u8 * depth as u8);
                }
            }
            Ok((whole && reader.next_row().is_err()).then_some(size.height()))
        })
    }

    /// The pieces of a file with this zlib `stream`. Its CRCs are zero.
    fn file<'s, S: Iterator<Item = Bytes<'s>>>(
        &self,
        size: Size,
        stream: S,
        has_end: bool,
    ) -> impl Iterator<Item = Bytes<'s>> + use<'s, S> {
        let Coding { color, bits, is_interlaced, palette, transparency } = self.coding;
        let [width, height] = [size.width(), size.height()].map(|side| (side as u32).to_be_bytes());
        let header = [&width[..], &height, &[bits, color as u8, 0, 0, is_interlaced.into()]].concat();
        let palette = if color == ColorType::Indexed { palette } else { &[] };
        let before = [(b"IHDR", header), (b"PLTE", palette.to_vec()), (b"tRNS", transparency.to_vec())];
        let chunks = before.into_iter().map(|(name, content)| (name, Bytes::from(content)));
        let chunks = chunks.chain(stream.map(|piece| (b"IDAT", piece))).filter(|(_, content)| !content.is_empty());
        let framed = chunks.chain(has_end.then(|| (b"IEND", Bytes::default()))).flat_map(|(name, content)| {
            [[(content.len() as u32).to_be_bytes(), *name].concat().into(), content, Bytes::from(&[0; 4])]
        });
        std::iter::once(Bytes::from(b"\x89PNG\r\n\x1a\n")).chain(framed)
    }
}

/// The zlib stream with its last bytes in one piece. The crate checks the Adler-32 only if it comes with the last row,
/// and doesn't miss one that isn't there, so a wrong one follows.
fn with_joined_end<'a>(picture: &Picture<'a>) -> impl Iterator<Item = Bytes<'a>> {
    const END_LEN: usize = 64;
    let len: usize = picture.pieces().map(|(_, piece)| piece.len()).sum();
    let split = || {
        picture.pieces().scan(len.saturating_sub(END_LEN), |before_end, (_, piece)| {
            let parts = piece.split_at(piece.len().min(*before_end));
            *before_end -= parts.0.len();
            Some(parts)
        })
    };
    let end: Vec<u8> = split().flat_map(|(_, end)| end).copied().chain([0xff; 4]).collect();
    split().map(|(start, _)| start.into()).chain([end.into()])
}

/// The width and height of each pass that has pixels.
pub(super) fn passes(size: Size, is_interlaced: bool) -> impl Iterator<Item = [usize; 2]> {
    // The first column and row of each pass, and the steps between its columns and rows.
    const ADAM7: [[usize; 4]; 7] =
        [[0, 0, 8, 8], [4, 0, 8, 8], [0, 4, 4, 8], [2, 0, 4, 4], [0, 2, 2, 4], [1, 0, 2, 2], [0, 1, 1, 2]];
    let grids: &[_] = if is_interlaced { &ADAM7 } else { &[[0, 0, 1, 1]] };
    let sides = move |&[left, top, across, down]: &[usize; 4]| {
        [size.width().saturating_sub(left).div_ceil(across), size.height().saturating_sub(top).div_ceil(down)]
    };
    grids.iter().map(sides).filter(|sides| !sides.contains(&0))
}

/// Reads pieces as one file, without copying them.
struct Joined<'a, I> {
    current: Bytes<'a>,
    position: usize,
    rest: I,
}

impl<I> Joined<'_, I> {
    fn new(pieces: I) -> Self {
        Self { current: Bytes::default(), position: 0, rest: pieces }
    }
}

impl<'a, I: Iterator<Item = Bytes<'a>>> BufRead for Joined<'a, I> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.position == self.current.len()
            && let Some(next) = self.rest.next()
        {
            (self.current, self.position) = (next, 0);
        }
        Ok(&self.current[self.position..])
    }

    fn consume(&mut self, len: usize) {
        self.position += len;
    }
}

impl<'a, I: Iterator<Item = Bytes<'a>>> Read for Joined<'a, I> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(target)?;
        self.consume(len);
        Ok(len)
    }
}

/// The crate asks for this trait, but reads a single picture straight through.
impl<I> Seek for Joined<'_, I> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
