//! A strip or tile that is a JPEG.

use tonepress_core::{ErrorKind, Job, Result, Size};

use super::NAME;
use super::compression::{Extent, Progress};
use super::fields::{Fields, Photometric};
use super::old_jpeg::OldJpeg;
use super::ycbcr::Encoding;
use crate::read::jpeg::{Colors, Frame};
use crate::read::{damaged, unsupported};
use crate::syntax::tiff_tag as tag;

/// Every kind of subsampling has a whole number of coded units in this many rows.
const UNIT_ROWS: usize = 32;

pub(super) struct Jpeg<'a> {
    tables: &'a [u8],
    old: Option<OldJpeg<'a>>,
    is_ycbcr: bool,
    /// YCbCr in old-style files may have ranges or weights other than JPEG's.
    own_encoding: Option<Encoding>,
    salvage: bool,
}

impl<'a> Jpeg<'a> {
    pub fn new(fields: &Fields<'a>, old: Option<OldJpeg<'a>>) -> Self {
        let encoding = Encoding::new(&fields.directory);
        Self {
            tables: fields.directory.field(tag::JPEG_TABLES).map(|field| field.bytes).unwrap_or_default(),
            is_ycbcr: fields.photometric == Photometric::YCbCr,
            own_encoding: (old.is_some() && !encoding.is_jfif).then_some(encoding),
            old,
            salvage: fields.options.salvage,
        }
    }

    pub fn is_old(&self) -> bool {
        self.old.is_some()
    }

    /// The one JPEG of the whole page, in a file that has such a thing.
    pub fn whole_page(&self) -> Option<&'a [u8]> {
        self.old.as_ref()?.whole_page
    }

    pub fn decode(
        &self,
        data: &[u8],
        chunk: Extent,
        rows: &mut [u8],
        progress: &mut Progress,
        job: &Job,
    ) -> Result<()> {
        let (stride, height) = (chunk.stride(), rows.len() / chunk.stride());
        let completed = self.old.as_ref().filter(|old| old.whole_page.is_none());
        let completed = completed.map(|old| old.complete(data, chunk, height)).transpose()?;
        let data = completed.as_deref().unwrap_or(data);
        let frame = self.frame(data, chunk, height)?;
        let (width, colors) = (frame.size.width(), frame.colors);
        let (samples, outcome) = match frame.decode(job) {
            Err(error) if self.salvage && error.kind() == ErrorKind::DamagedImage => {
                (self.rows_before_damage(data, chunk, height, job)?, Err(error))
            }
            outcome => (outcome?, Ok(())),
        };
        for (row, decoded) in rows.chunks_exact_mut(stride).zip(samples.chunks_exact(width * chunk.samples)) {
            row.copy_from_slice(&decoded[..stride]);
            if let Some(encoding) = self.own_encoding.as_ref().filter(|_| self.is_ycbcr && colors != Colors::YCbCr) {
                row.chunks_exact_mut(chunk.samples).for_each(|pixel| encoding.convert_to_rgb(pixel));
            }
            progress.len += stride;
        }
        outcome
    }

    fn frame<'data>(&self, data: &'data [u8], chunk: Extent, height: usize) -> Result<Frame<'data>>
    where
        'a: 'data,
    {
        let mut frame = Frame::parse(self.tables, data)?;
        if !frame.is_common() || chunk.bits != 8 {
            return Err(unsupported(NAME, "JPEG compression that is lossless, arithmetic or not of 8 bits"));
        }
        if self.is_ycbcr && chunk.samples != 3 {
            return Err(unsupported(NAME, "JPEG-compressed YCbCr with planes or extra channels"));
        }
        // Some writers pad the picture to whole blocks.
        let fits = |side: usize, least: usize, most: usize| (least..=most.next_multiple_of(UNIT_ROWS)).contains(&side);
        let size = frame.size;
        if frame.colors.channels() != chunk.samples
            || !fits(size.width(), chunk.width, chunk.width)
            || !fits(size.height(), height, chunk.height)
        {
            return Err(damaged(NAME, format!("a JPEG of {size} doesn't fit its strip or tile")));
        }
        // Old-style files often say RGB for YCbCr, so there the JPEG's own markers decide.
        let is_ycbcr = self.is_ycbcr && (self.old.is_none() || frame.colors == Colors::YCbCr);
        frame.colors =
            if is_ycbcr && self.own_encoding.is_none() { Colors::YCbCr } else { Colors::Plain(chunk.samples) };
        Ok(frame)
    }

    /// The tallest top part that decodes, found by bisection.
    fn rows_before_damage(&self, data: &[u8], chunk: Extent, height: usize, job: &Job) -> Result<Vec<u8>> {
        const BLOCK_ROWS: usize = 8;
        let (mut samples, mut sound, mut unsound) = (Vec::new(), 0, height.div_ceil(BLOCK_ROWS));
        while unsound - sound > 1 {
            job.check()?;
            let (blocks, mut frame) = (sound.midpoint(unsound), self.frame(data, chunk, height)?);
            frame.size = Size::new(frame.size.width(), blocks * BLOCK_ROWS)?;
            // The request's own job would be told that a part has more data than it needs.
            match frame.decode(&Job::new()) {
                Ok(top) => (samples, sound) = (top, blocks),
                Err(_) => unsound = blocks,
            }
        }
        Ok(samples)
    }
}
