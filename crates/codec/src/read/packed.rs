//! Pixels of up to eight bits that stand for the colors of a table, as PNG, BMP and TIFF pack them into rows.

use tonepress_core::{
    Bitmap, Color, ColorModel, Error, Header, Indexed, Job, Layout, Palette, Pixels, Result, Size, Storage,
};

use super::ReadOptions;
use super::salvage;

/// The colors that packed values stand for.
#[derive(Clone, Debug)]
pub(super) struct ColorTable {
    bits: usize,
    palette: Palette,
}

impl ColorTable {
    /// Colors past those that `bits` can reach are left out. There must be at least one.
    pub fn new(bits: usize, colors: impl Iterator<Item = Color>) -> Result<Self> {
        Ok(Self { bits, palette: Palette::new(colors.take(1 << bits).collect())? })
    }

    /// All the levels of `bits`, from black to white.
    pub fn grays(bits: usize) -> impl DoubleEndedIterator<Item = Color> {
        let white = (1 << bits) - 1;
        (0..=white).map(move |level: usize| Color::opaque([((level * 255 + white / 2) / white) as u8; 3]))
    }

    /// If the table is just black and white, the mask that turns its bytes into those of a [`Bitmap`].
    fn bilevel_mask(&self) -> Option<u8> {
        match (self.bits, self.palette.colors()) {
            (1, [Color::BLACK, Color::WHITE]) => Some(0),
            (1, [Color::WHITE, Color::BLACK]) => Some(0xff),
            _ => None,
        }
    }

    pub fn header(&self, size: Size) -> Header {
        let model = if self.palette.is_gray() { ColorModel::Gray } else { ColorModel::Rgb };
        let storage = self.bilevel_mask().map_or(Storage::Indexed, |_| Storage::Bilevel);
        let mut header = Header::new(size, Layout::new(model, self.palette.has_alpha()), storage);
        header.bits = self.bits as u8;
        header
    }

    /// The bytes in a row of `width` pixels.
    pub fn stride(&self, width: usize) -> usize {
        (width * self.bits).div_ceil(8)
    }

    /// The pixels in `rows`, each of which is padded to a whole byte and has its high bits first.
    pub fn pixels(&self, size: Size, mut rows: Vec<u8>, job: &Job) -> Result<Pixels> {
        if let Some(mask) = self.bilevel_mask() {
            rows.iter_mut().for_each(|byte| *byte ^= mask);
            return Ok(Bitmap::new(size, rows)?.into());
        }
        self.indexed(size, rows, job)
    }

    fn indexed(&self, size: Size, mut rows: Vec<u8>, job: &Job) -> Result<Pixels> {
        if self.bits < 8 {
            let (stride, mut indices) = (self.stride(size.width()), job.buffer(size.area())?);
            job.for_each_row(&mut indices, size.width(), |y, row| {
                let values = unpack(&rows[y * stride..][..stride], self.bits);
                row.iter_mut().zip(values).for_each(|(index, value)| *index = value as u8);
            })?;
            rows = indices;
        }
        Ok(Indexed::new(size, self.palette.clone(), rows)?.into())
    }

    /// [`ColorTable::pixels`], with the background for values that the table lacks if `options` ask to salvage.
    pub fn read(&self, size: Size, rows: Vec<u8>, options: ReadOptions, job: &Job) -> Result<Pixels> {
        if !options.salvage {
            return self.pixels(size, rows, job);
        }
        let colors = self.palette.colors();
        let values =
            rows.chunks_exact(self.stride(size.width())).flat_map(|row| unpack(row, self.bits).take(size.width()));
        let needed = values.max().map_or(0, |highest| highest as usize + 1);
        if needed <= colors.len() {
            return self.pixels(size, rows, job);
        }
        salvage::warn_of_filling(&Error::damaged("The file has pixels whose colors are not in its palette."), job);
        let colors = colors.iter().copied().chain(std::iter::repeat(job.background())).take(needed);
        // A table of one entry stays a palette, as its header says, even if it is now black and white.
        Self::new(self.bits, colors)?.indexed(size, rows, job)
    }
}

/// The values of up to 32 `bits` each that `bytes` holds, high bits first.
pub(super) fn unpack(bytes: &[u8], bits: usize) -> impl Iterator<Item = u32> {
    let (mut bytes, mut window, mut held) = (bytes.iter(), 0u64, 0);
    std::iter::from_fn(move || {
        while held < bits {
            window = window << 8 | u64::from(*bytes.next()?);
            held += 8;
        }
        held -= bits;
        Some((window >> held & ((1 << bits) - 1)) as u32)
    })
}
