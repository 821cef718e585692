//! The kinds of screen, each of which turns the tones of one ink into the bands of its plate.

use std::ops::Range;

use super::clustered::Dots;
use super::lattice::Lattice;
use super::min_dot::{self, WholeDots};
use super::stochastic::{Noise, Perturbed};
use crate::engine::diffuser::Diffuser;
use crate::engine::palette::Bilevel;
use crate::engine::screen::{FromRow, Thresholds, black_and_white};
use crate::engine::tones::{ToneBand, Tones};
use crate::image::stack;
use crate::{Bitmap, Depth, Job, Layout, Pixels, Raster, Result, Sample, Size};

/// The screen for one plate.
pub(super) enum Screen {
    Clustered(Dots),
    BlueNoise(Noise),
    Diffusion(Noise),
    /// None at all: the plate is gray.
    Continuous {
        depth: Depth,
        is_negative: bool,
    },
}

/// Makes the given rows of a plate from the tones of the whole plate, of which it reads only those that it declares.
type ScreenBand<'a> = Box<dyn FnMut(&dyn Tones<1>, Range<usize>) -> Result<Pixels> + 'a>;

/// A screen on its way down a plate.
pub(super) struct ScreenPass<'a> {
    /// The rows of tones that it reads above and below [`ScreenPass::tone_rows`].
    pub margin: usize,
    pub screen: ScreenBand<'a>,
    /// Whether a band without ink is all white bits, whatever came before it.
    pub skips_paper: bool,
    /// The rows of the plate that one row of tones makes.
    dot_size: usize,
    /// Bands must start at multiples of this many rows of tones.
    alignment: usize,
    /// The width of a continuous-tone page whose rows take as much memory as the plate's.
    equivalent_width: usize,
}

impl ScreenPass<'_> {
    /// The height of the plate's bands, given the rows that one band of the picture covers.
    pub fn band_rows(&self, covered: usize, job: &Job) -> usize {
        let least = if job.fixed_band_rows().is_some() { 1 } else { 8 * self.margin };
        job.band_rows(self.equivalent_width)
            .min(covered)
            .max(least)
            .max(1)
            .next_multiple_of(self.dot_size * self.alignment)
    }

    pub fn tone_rows(&self, rows: Range<usize>) -> Range<usize> {
        tone_rows(rows, self.dot_size)
    }
}

fn tone_rows(rows: Range<usize>, dot_size: usize) -> Range<usize> {
    rows.start / dot_size..rows.end.div_ceil(dot_size)
}

impl Screen {
    /// How many tones the screen reads for a plate of `size`.
    pub fn grid(&self, size: Size) -> Result<Size> {
        Size::new(size.width().div_ceil(self.dot_size()), size.height().div_ceil(self.dot_size()))
    }

    pub fn lattice(&self) -> Option<&Lattice> {
        if let Self::Clustered(dots) = self { Some(&dots.lattice) } else { None }
    }

    pub fn dot_size(&self) -> usize {
        match self {
            Self::BlueNoise(noise) | Self::Diffusion(noise) => noise.dot_size,
            Self::Clustered(_) | Self::Continuous { .. } => 1,
        }
    }

    /// Begins a plate of `size`.
    pub fn start(self, size: Size, job: &Job) -> Result<ScreenPass<'_>> {
        let (grid, dot_size, width) = (self.grid(size)?, self.dot_size(), size.width());
        let (mut margin, mut alignment, mut equivalent_width) = (0, 1, width.div_ceil(8));
        let skips_paper = matches!(self, Self::Clustered(_) | Self::BlueNoise(_));
        let screen: ScreenBand = match self {
            Self::Clustered(dots) => {
                let supercell = dots.supercell(job)?;
                if dots.min_dot == 1 {
                    Box::new(move |tones, rows| Ok(thresholded(tones, &*supercell, rows, job)?.into()))
                } else {
                    let (speck_rows, reach) = (min_dot::speck_margin(dots.min_dot), min_dot::reach(&supercell));
                    margin = speck_rows + reach;
                    Box::new(move |tones, rows| {
                        let around = rows.start.saturating_sub(speck_rows)..size.height().min(rows.end + speck_rows);
                        let whole_dots = WholeDots::new(tones, &supercell, reach, job)?;
                        let bitmap = thresholded(&whole_dots, &*supercell, around.clone(), job)?;
                        let clean = min_dot::without_specks(bitmap, dots.min_dot, job)?.into();
                        Ok(stack::keep_rows(clean, rows.start - around.start..rows.end - around.start)?.into_parts().0)
                    })
                }
            }
            Self::BlueNoise(noise) => {
                let mask = noise.mask();
                Box::new(move |tones, rows| {
                    let dots = thresholded(tones, &mask, tone_rows(rows.clone(), dot_size), job)?;
                    Ok(noise.enlarge(dots, Size::new(width, rows.len())?, job)?.into())
                })
            }
            Self::Diffusion(noise) => {
                let (mask, mut diffuser) = (noise.mask(), Diffuser::floyd_steinberg().start(grid, job)?);
                alignment = diffuser.alignment();
                Box::new(move |tones, rows| {
                    let perturbed = Perturbed { tones, mask: &mask };
                    let band = ToneBand::new(&perturbed, tone_rows(rows.clone(), dot_size))?;
                    let dots =
                        Bitmap::build(band.size(), job, |bits| diffuser.advance(&band, &Bilevel::NEAREST, bits, job))?;
                    Ok(noise.enlarge(dots, Size::new(width, rows.len())?, job)?.into())
                })
            }
            Self::Continuous { depth, is_negative } => {
                equivalent_width = width;
                let render = match depth {
                    Depth::U8 => gray::<u8>,
                    Depth::U16 => gray::<u16>,
                    Depth::F32 => gray::<f32>,
                };
                Box::new(move |tones, rows| render(&ToneBand::new(tones, rows)?, is_negative, job))
            }
        };
        Ok(ScreenPass { margin, screen, skips_paper, dot_size, alignment, equivalent_width })
    }
}

fn thresholded(tones: &dyn Tones<1>, thresholds: &dyn Thresholds, rows: Range<usize>, job: &Job) -> Result<Bitmap> {
    let (thresholds, band) = (FromRow(rows.start, thresholds), ToneBand::new(tones, rows)?);
    Bitmap::build(band.size(), job, |bits| black_and_white(&band, &thresholds, bits, job))
}

fn gray<T: Sample>(tones: &dyn Tones<1>, is_negative: bool, job: &Job) -> Result<Pixels> {
    let (width, flip) = (tones.size().width(), if is_negative { u16::MAX } else { 0 });
    let mut gray = Raster::<T>::blank(tones.size(), Layout::GRAY, job)?;
    job.for_each_band(gray.samples_mut(), width, |rows, samples| {
        tones.read_each(rows.clone(), &mut |y, [row]| {
            for (sample, tone) in samples[(y - rows.start) * width..].iter_mut().zip(row) {
                *sample = T::from_unit((tone ^ flip).to_unit());
            }
        });
        Ok(())
    })?;
    Ok(gray.into())
}
