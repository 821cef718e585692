//! From the zlib stream of one picture to its rows. The `png` crate undoes compression, filters and interlacing.
//!
//! It is shown a file of our own making with nothing but that picture, so no damage elsewhere can stop it.

use std::borrow::Cow;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use png::{ColorType, DecodeOptions, InterlaceInfo, Transformations};
use tonepress_core::internal::Reservation;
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

/// The crate's reader, on a file that is made as it reads.
type Stream<'a> = png::Reader<Joined<'a, Box<dyn Iterator<Item = Bytes<'a>> + 'a>>>;

/// Reads a picture's rows from the top. An interlaced one must be read all at once.
pub(super) struct RowReader<'a> {
    rows: Rows<'a>,
    picture: &'a Picture<'a>,
    /// Until the data turns out to need repair.
    stream: Option<Stream<'a>>,
    /// From then on, all the rows.
    repaired: Option<(Vec<u8>, Reservation)>,
}

impl<'a> RowReader<'a> {
    pub fn new(rows: Rows<'a>, picture: &'a Picture<'a>) -> Result<Self> {
        let is_intact = picture.pieces().all(|(chunk, _)| chunk.is_intact());
        let stream = if is_intact { rows.open(picture.size, with_joined_end(picture), true)? } else { None };
        Ok(Self { rows, picture, stream, repaired: None })
    }

    /// Fills `target` with the next `rows`, as far as the data reaches.
    pub fn read(&mut self, rows: Range<usize>, target: &mut [u8], job: &Job) -> Result<Option<Loss>> {
        const ROWS_IN_DECODER: usize = 8;
        let (size, stride) = (self.picture.size, target.len() / rows.len());
        job.reserve(ROWS_IN_DECODER * stride)?;
        if let Some(stream) = &mut self.stream {
            if self.rows.decode(stream, size, rows.clone(), true, target, job)?.is_none() {
                return Ok(None);
            }
            self.stream = None;
            target.fill(0);
        }
        if rows.len() == size.height() {
            return job.scoped(|| self.repair(target, job));
        }
        let mut loss = None;
        if self.repaired.is_none() {
            let (memory, mut all) = (job.hold(stride * size.height())?, vec![0; stride * size.height()]);
            loss = job.scoped(|| self.repair(&mut all, job))?;
            self.repaired = Some((all, memory));
        }
        self.repaired.iter().for_each(|(all, _)| target.copy_from_slice(&all[rows.start * stride..rows.end * stride]));
        Ok(loss)
    }

    fn repair(&self, all_rows: &mut [u8], job: &Job) -> Result<Option<Loss>> {
        let (size, repaired) = (self.picture.size, Repaired::new(self.picture, &self.rows.coding, job)?);
        let held_rows = match self.rows.open(size, repaired.stream(), false)? {
            Some(mut stream) => self.rows.decode(&mut stream, size, 0..size.height(), false, all_rows, job)?,
            None => Some(0),
        };
        let unknown_filter = || damaged(NAME, "its image data is corrupt");
        let cause = repaired.verdict(job).or_else(|| held_rows.map(|_| unknown_filter()));
        Ok(cause.map(|cause| Loss { held_rows: held_rows.unwrap_or(size.height()), cause }))
    }
}

impl Rows<'_> {
    /// Only a `whole` stream has its end checked.
    fn open<'s>(
        &self,
        size: Size,
        pieces: impl Iterator<Item = Bytes<'s>> + 's,
        whole: bool,
    ) -> Result<Option<Stream<'s>>> {
        let mut options = DecodeOptions::default();
        options.set_ignore_crc(true);
        options.set_ignore_adler32(!whole);
        let file: Box<dyn Iterator<Item = _>> = Box::new(self.file(size, pieces, whole));
        let mut decoder = png::Decoder::new_with_options(Joined::new(file), options);
        decoder.set_limits(png::Limits { bytes: usize::MAX });
        decoder.set_transformations(self.transformations);
        without_panic(NAME, || Ok(decoder.read_info().ok()))
    }

    /// If the data fails, gives the number of the picture's rows that have pixels.
    fn decode(
        &self,
        reader: &mut Stream,
        size: Size,
        rows: Range<usize>,
        whole: bool,
        target: &mut [u8],
        job: &Job,
    ) -> Result<Option<usize>> {
        let (stride, checks_end) = (target.len() / rows.len(), whole && rows.end == size.height());
        without_panic(NAME, || {
            if !self.coding.is_interlaced {
                for (y, row) in rows.zip(target.chunks_exact_mut(stride)) {
                    job.check()?;
                    if reader.read_row(row).is_err() {
                        return Ok(Some(y));
                    }
                }
                return Ok((checks_end && reader.next_row().is_err()).then_some(size.height()));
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
                    place(target, stride, row.data(), pass, color.samples() as u8 * depth as u8);
                }
            }
            Ok((checks_end && reader.next_row().is_err()).then_some(size.height()))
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
fn with_joined_end<'a>(picture: &'a Picture<'a>) -> impl Iterator<Item = Bytes<'a>> {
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
