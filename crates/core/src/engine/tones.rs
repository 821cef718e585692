//! What every dither and screen reads: 16-bit tones, a band of rows at a time.
//!
//! One input type keeps the kernels from being compiled for each depth, and bands let a caller make the tones as they
//! are needed, so that an enlarged page never exists as a whole.

use std::ops::Range;
use std::sync::LazyLock;

use crate::color::srgb;
use crate::{AnyRaster, Image, Job, Metadata, Raster, Result, Sample, Size};

/// Tones per level of the scale 0 to 255.
pub(crate) const TONES_PER_LEVEL: u16 = 257;

/// A picture of `C` channels that can be read in any order, from any thread.
pub(crate) trait Tones<const C: usize>: Sync {
    fn size(&self) -> Size;

    /// Fills one plane per channel with `rows`, unpadded; 0 is black and 65535 white.
    ///
    /// Other threads may be waiting for these rows, so this must not hand work to the thread pool.
    fn read(&self, rows: Range<usize>, planes: [&mut [u16]; C]);

    /// Gives `work` each of `rows` in turn, while it is in the nearest cache.
    fn read_each(&self, rows: Range<usize>, work: RowWork<C>) {
        const RUN: usize = 1 << 12;
        read_in_runs(self, RUN.div_ceil(self.size().width()), rows, work);
    }
}

/// Gets the number of a row and its tones.
pub(crate) type RowWork<'a, const C: usize> = &'a mut dyn FnMut(usize, [&[u16]; C]);

/// [`Tones::read_each`] by reading so many rows at once.
pub(crate) fn read_in_runs<const C: usize>(
    tones: &(impl Tones<C> + ?Sized),
    run_rows: usize,
    rows: Range<usize>,
    work: RowWork<C>,
) {
    let width = tones.size().width();
    let mut run = ToneRows::<C>::new(run_rows.min(rows.len()) * width);
    for top in rows.clone().step_by(run_rows) {
        let own = top..rows.end.min(top + run_rows);
        tones.read(own.clone(), run.planes.each_mut().map(|plane| &mut plane[..own.len() * width]));
        own.for_each(|y| work(y, run.planes.each_ref().map(|plane| &plane[(y - top) * width..][..width])));
    }
}

/// Some rows of other tones, numbered from 0.
pub(crate) struct ToneBand<'a, const C: usize> {
    tones: &'a dyn Tones<C>,
    top: usize,
    size: Size,
}

impl<'a, const C: usize> ToneBand<'a, C> {
    pub fn new(tones: &'a dyn Tones<C>, rows: Range<usize>) -> Result<Self> {
        Ok(Self { tones, top: rows.start, size: Size::new(tones.size().width(), rows.len())? })
    }
}

impl<const C: usize> Tones<C> for ToneBand<'_, C> {
    fn size(&self) -> Size {
        self.size
    }

    fn read(&self, rows: Range<usize>, planes: [&mut [u16]; C]) {
        self.tones.read(self.top + rows.start..self.top + rows.end, planes);
    }

    fn read_each(&self, rows: Range<usize>, work: RowWork<C>) {
        self.tones.read_each(self.top + rows.start..self.top + rows.end, &mut |y, row| work(y - self.top, row));
    }
}

/// The tone on the scale 0 to 255, exactly so for 8-bit samples.
#[inline(always)]
pub(crate) fn level_of(tone: u16) -> f32 {
    f32::from(tone) * LEVELS_PER_TONE + BLACK_LEVEL
}

pub(crate) const LEVELS_PER_TONE: f32 = 1.0 / TONES_PER_LEVEL as f32;

/// Not quite zero, or errors that fade over black would become subnormal numbers, which many processors are slow at.
pub(crate) const BLACK_LEVEL: f32 = -1e-12;

/// The quantity that a mix of dots keeps on average.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    /// The sRGB values as they are.
    Encoded,
    /// Light.
    Linear,
}

impl Scale {
    pub fn new(linear: bool) -> Self {
        if linear { Self::Linear } else { Self::Encoded }
    }

    /// The tone of an 8-bit sample.
    pub fn tone(self, sample: u8) -> u16 {
        let tone = widened(sample);
        if self == Self::Linear { LINEAR[usize::from(tone)] } else { tone }
    }

    /// An 8-bit sample on this scale, from 0 to 255.
    pub fn level(self, sample: u8) -> f32 {
        level_of(self.tone(sample))
    }
}

static LINEAR: LazyLock<Vec<u16>> =
    LazyLock::new(|| (0..=u16::MAX).map(|tone| u16::from_unit(srgb::to_linear(tone.to_unit()))).collect());

#[inline(always)]
fn widened(sample: u8) -> u16 {
    u16::from(sample) * TONES_PER_LEVEL
}

/// An opaque sRGB image as [`Tones`]: gray for one channel, RGB for three.
pub(crate) struct Picture<'a, const C: usize> {
    samples: Samples,
    scale: Scale,
    job: &'a Job,
}

/// What tones are read from: 8 bits as they are, and anything deeper at 16.
enum Samples {
    Narrow(Raster<u8>),
    Wide(Raster<u16>),
}

impl Samples {
    pub fn new(raster: AnyRaster, job: &Job) -> Result<Self> {
        Ok(match raster {
            AnyRaster::U8(raster) => Self::Narrow(raster),
            deeper => Self::Wide(deeper.into_depth(job)?),
        })
    }

    pub fn size(&self) -> Size {
        match self {
            Self::Narrow(raster) => raster.size(),
            Self::Wide(raster) => raster.size(),
        }
    }
}

impl<'a, const C: usize> Picture<'a, C> {
    /// Converts `image` and flattens it onto the job's background.
    pub fn new(image: Image, scale: Scale, job: &'a Job) -> Result<(Self, Metadata)> {
        let (raster, metadata) = if C == 1 {
            image.into_flat_gray(job)?
        } else {
            image.into_srgb(job)?.flatten(job)?.into_rgb(job)?.into_raster(job)?
        };
        Ok((Self { samples: Samples::new(raster, job)?, scale, job }, metadata))
    }

    fn split<T: Sample>(
        &self,
        raster: &Raster<T>,
        rows: Range<usize>,
        planes: &mut [&mut [u16]; C],
        widen: impl Fn(T) -> u16,
    ) {
        let samples = &raster.samples()[rows.start * raster.row_len()..rows.end * raster.row_len()];
        self.job.vectorized(
            #[inline(always)]
            || {
                let pixels = samples.as_chunks::<C>().0;
                let planes = planes.each_mut().map(|plane| &mut plane[..pixels.len()]);
                for (x, pixel) in pixels.iter().enumerate() {
                    for channel in 0..C {
                        planes[channel][x] = widen(pixel[channel]);
                    }
                }
            },
        );
    }
}

impl<const C: usize> Tones<C> for Picture<'_, C> {
    fn size(&self) -> Size {
        self.samples.size()
    }

    fn read(&self, rows: Range<usize>, mut planes: [&mut [u16]; C]) {
        match &self.samples {
            Samples::Narrow(raster) => self.split(raster, rows, &mut planes, widened),
            Samples::Wide(raster) => self.split(raster, rows, &mut planes, |tone| tone),
        }
        if self.scale == Scale::Linear {
            let table = &LINEAR[..=usize::from(u16::MAX)];
            for plane in planes {
                plane.iter_mut().for_each(|tone| *tone = table[usize::from(*tone)]);
            }
        }
    }
}

/// Room for some rows of [`Tones`].
pub(crate) struct ToneRows<const C: usize> {
    pub planes: [Vec<u16>; C],
}

impl<const C: usize> ToneRows<C> {
    /// With `len` tones per plane. The caller reserves [`ToneRows::bytes`] for as many bands as it holds at once.
    pub fn new(len: usize) -> Self {
        Self { planes: std::array::from_fn(|_| vec![0; len]) }
    }

    pub fn bytes(len: usize) -> usize {
        len * C * size_of::<u16>()
    }

    /// Reads `rows` into the start of each plane.
    pub fn read(&mut self, tones: &dyn Tones<C>, rows: Range<usize>) {
        let len = rows.len() * tones.size().width();
        tones.read(rows, self.planes.each_mut().map(|plane| &mut plane[..len]));
    }

    /// Gives `work` each row of `tones` with its number, from the top, on this thread.
    pub fn for_each_row(tones: &dyn Tones<C>, job: &Job, mut work: impl FnMut(usize, [&[u16]; C])) -> Result<()> {
        const BAND_LEN: usize = 1 << 16;
        let (width, height) = (tones.size().width(), tones.size().height());
        let band_rows = BAND_LEN.div_ceil(width);
        job.reserve(Self::bytes(width))?;
        for top in (0..height).step_by(band_rows) {
            job.check()?;
            tones.read_each(top..height.min(top + band_rows), &mut work);
        }
        Ok(())
    }

    /// The pixel at `position`, on the scale 0 to 255.
    #[inline(always)]
    pub fn levels(&self, position: usize) -> [f32; C] {
        let mut levels = [0.0; C];
        for (channel, level) in levels.iter_mut().enumerate() {
            *level = level_of(self.planes[channel][position]);
        }
        levels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eight_bit_samples_keep_their_exact_level() {
        assert!((1..=255).all(|sample| Scale::Encoded.level(sample) == f32::from(sample)));
    }
}
