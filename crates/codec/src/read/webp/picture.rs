//! The chunks that code one picture, a still or a frame. The `image-webp` crate decodes them.

use std::io::Cursor;

use image_webp::WebPDecoder;
use tonepress_core::{Job, Result, Size};

use super::NAME;
use crate::read::loss::Loss;
use crate::read::{cut_off, damaged, stated_size, without_panic};
use crate::syntax::ByteOrder;
use crate::syntax::webp::{Chunk, chunk, extended_file};

/// A bound on the planes and transforms that the crate holds while it decodes.
const WORKING_BYTES_PER_PIXEL: usize = 12;

#[derive(Clone, Copy)]
pub(super) struct Picture<'a> {
    /// The alpha of a lossy picture.
    alpha: Option<&'a [u8]>,
    data: Chunk<'a>,
}

impl<'a> Picture<'a> {
    /// The first picture among `chunks`.
    pub fn find(chunks: impl Iterator<Item = Chunk<'a>>) -> Option<Self> {
        let mut alpha = None;
        for chunk in chunks {
            match chunk.name {
                b"ALPH" => alpha = Some(chunk.content),
                b"VP8 " | b"VP8L" => return Some(Self { alpha, data: chunk }),
                _ => {}
            }
        }
        None
    }

    pub fn is_cut_off(&self) -> bool {
        self.data.is_cut_off
    }

    fn is_lossless(&self) -> bool {
        self.data.name == b"VP8L"
    }

    pub fn can_have_alpha(&self) -> bool {
        self.is_lossless() || self.alpha.is_some()
    }

    /// The size, and whether there is alpha, as the data itself says.
    pub fn shape(&self) -> Result<(Size, bool)> {
        const SIDE: usize = (1 << 14) - 1;
        let bits = ByteOrder::Little.at(self.data.content, if self.is_lossless() { 1 } else { 6 }, 4);
        let bits = bits.ok_or_else(|| cut_off(NAME))?;
        Ok(match self.is_lossless() {
            true => (stated_size(NAME, (bits & SIDE) + 1, (bits >> 14 & SIDE) + 1)?, bits >> 28 & 1 != 0),
            false => (stated_size(NAME, bits & SIDE, bits >> 16 & SIDE)?, self.alpha.is_some()),
        })
    }

    /// Fills `samples`, which are RGB or RGBA, as far as the data reaches.
    pub fn read(&self, size: Size, samples: &mut [u8], job: &Job) -> Result<Option<Loss>> {
        // The crate would allocate for the size in the data before it compared the two.
        if !self.shape().is_ok_and(|(own, _)| own == size) {
            let cause = if self.is_cut_off() { cut_off(NAME) } else { damaged(NAME, "it gives a picture two sizes") };
            return Ok(Some(Loss { held_rows: 0, cause }));
        }
        if !self.is_cut_off() {
            let is_sound = self.decode(&[], size, samples, job)?;
            return Ok((!is_sound).then(|| Loss { held_rows: 0, cause: damaged(NAME, "its image data is corrupt") }));
        }
        let held_rows = job.scoped(|| self.read_start(size, samples, job))?;
        if held_rows == size.height() {
            job.warn("The WebP file's image data is shorter than it says, but has all pixels.");
            return Ok(None);
        }
        Ok(Some(Loss { held_rows, cause: cut_off(NAME) }))
    }

    /// The crate gives all of a picture or none. So data that is cut off gets two different endings, and the rows
    /// that come out the same with both are those that it holds. Gives their number.
    fn read_start(&self, size: Size, samples: &mut [u8], job: &Job) -> Result<usize> {
        // Some endings fail, such as one that spells a copy past the last pixel.
        const FILLERS: [u8; 8] = [0x00, 0xff, 0x55, 0xaa, 0x11, 0x24, 0x92, 0x6d];
        let (mut ending, mut fillers) = (job.buffer(4 * size.area() + 4096)?, FILLERS.iter());
        let mut other = job.buffer(samples.len())?;
        for target in [&mut *samples, &mut other] {
            loop {
                let Some(&filler) = fillers.next() else { return Ok(0) };
                ending.fill(filler);
                if self.decode(&ending, size, target, job)? {
                    break;
                }
            }
        }
        let row_len = samples.len() / size.height();
        Ok(samples.chunks(row_len).zip(other.chunks(row_len)).take_while(|(one, other)| one == other).count())
    }

    /// Whether the data, with `ending` after it, could be decoded.
    fn decode(&self, ending: &[u8], size: Size, samples: &mut [u8], job: &Job) -> Result<bool> {
        job.check()?;
        job.scoped(|| {
            let len = self.alpha.map_or(0, <[u8]>::len) + self.data.content.len() + ending.len();
            job.reserve(size.area() * WORKING_BYTES_PER_PIXEL + len)?;
            let mut chunks = self.alpha.map(|alpha| chunk(b"ALPH", &[alpha])).unwrap_or_default();
            chunks.extend(chunk(self.data.name, &[self.data.content, ending]));
            let file = extended_file(size, samples.len() == 4 * size.area(), None, &chunks);
            drop(chunks);
            let mut decode = || WebPDecoder::new(Cursor::new(&file))?.read_image(samples);
            Ok(without_panic(NAME, || Ok(decode().is_ok())).unwrap_or(false))
        })
    }
}
