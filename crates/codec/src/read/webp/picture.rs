//! The chunks that code one picture, a still or a frame. libwebp decodes them.

use tonepress_core::{Job, Layout, Raster, Result, Size};
use webpx::{Decoder, DecoderConfig, Limits};

use super::NAME;
use crate::read::loss::Loss;
use crate::read::{cut_off, damaged, stated_size};
use crate::syntax::ByteOrder;
use crate::syntax::webp::{Chunk, HAS_ALPHA, chunk, extended_file};

/// A bound on the planes and transforms that libwebp holds while it decodes.
const WORKING_BYTES_PER_PIXEL: usize = 8;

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
        // libwebp would allocate for the size in the data before it compared the two.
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

    /// The decoder gives all of a picture or none. So data that is cut off gets two different endings, and the rows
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

    /// The picture of `size` shrunk to `reduced`, unless it is damaged.
    pub fn read_reduced(&self, size: Size, reduced: Size, layout: Layout, job: &Job) -> Result<Option<Raster<u8>>> {
        if self.is_cut_off() {
            return Ok(None);
        }
        let samples = self.samples(&[], size, reduced, layout.alpha, job)?;
        samples.map(|samples| Raster::new(reduced, layout, samples)).transpose()
    }

    /// Whether the data, with `ending` after it, could be decoded.
    fn decode(&self, ending: &[u8], size: Size, samples: &mut [u8], job: &Job) -> Result<bool> {
        let decoded = job.scoped(|| self.samples(ending, size, size, samples.len() == 4 * size.area(), job))?;
        Ok(decoded.filter(|own| own.len() == samples.len()).map(|own| samples.copy_from_slice(&own)).is_some())
    }

    fn samples(&self, ending: &[u8], size: Size, wanted: Size, has_alpha: bool, job: &Job) -> Result<Option<Vec<u8>>> {
        job.check()?;
        let len = self.alpha.map_or(0, <[u8]>::len) + self.data.content.len() + ending.len();
        // A lossy picture without alpha is decoded a few rows at a time.
        let working = if self.can_have_alpha() { size.area() * WORKING_BYTES_PER_PIXEL } else { 0 };
        job.reserve(working + 2 * (len + 4 * wanted.area()))?;
        let mut chunks = self.alpha.map(|alpha| chunk(b"ALPH", &[alpha])).unwrap_or_default();
        chunks.extend(chunk(self.data.name, &[self.data.content, ending]));
        let file = extended_file(size, if has_alpha { HAS_ALPHA } else { 0 }, &[&chunks]);
        drop(chunks);
        let mut config = DecoderConfig::new().limits(Limits::none()).use_threads(job.threads() > 1);
        if wanted != size {
            config = config.scale(wanted.width() as u32, wanted.height() as u32);
        }
        let decoder = Decoder::new(&file).map(|decoder| decoder.config(config));
        let decoded = decoder.and_then(|own| if has_alpha { own.decode_rgba_raw() } else { own.decode_rgb_raw() });
        Ok(decoded.ok().map(|(samples, ..)| samples))
    }
}
