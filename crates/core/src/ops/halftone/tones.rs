//! From a picture to each ink's tones at the device's resolution, which never exist as a whole.

use std::ops::Range;

use crate::engine::resample::{Filter, Scaling};
use crate::engine::tones::{Samples, TONES_PER_LEVEL, Tones};
use crate::{AnyRaster, ColorModel, Image, Job, Metadata, Pixels, Raster, Result, Sample, Size};

pub(super) const INKS: usize = 4;
/// The weight of the second of two neighbors counts in parts of this.
const WHOLE: u32 = 1 << 15;

pub(super) fn resized(image: Image, size: Size, job: &Job) -> Result<Image> {
    let scaling = Scaling::whole(image.size(), size, Filter::Bilinear);
    image.scaled(scaling, job)
}

/// An opaque picture in gray or CMYK, with no more pixels along either axis than the screen will read.
pub(super) struct Inks<'a> {
    samples: Samples,
    /// Line art is enlarged without interpolation, which would give its edges a fringe of dots.
    is_line_art: bool,
    job: &'a Job,
}

/// How much of each ink a picture takes, in percent.
pub(super) struct Coverage {
    pub means: [f64; INKS],
    pub highest_total: f64,
}

impl<'a> Inks<'a> {
    /// Shrinks `image` where it is finer than `grid`, and has `convert` make it gray or CMYK. Gives its metadata too.
    pub fn new(
        image: Image,
        grid: Size,
        job: &'a Job,
        convert: impl FnOnce(Image) -> Result<AnyRaster>,
    ) -> Result<(Self, Metadata)> {
        let (own, metadata) = (image.size(), image.metadata().clone());
        let size = Size::new(own.width().min(grid.width()), own.height().min(grid.height()))?;
        let image = resized(image, size, job)?;
        let is_line_art = matches!(image.pixels(), Pixels::Bilevel(_));
        let samples = Samples::new(convert(image)?, job)?;
        Ok((Self { samples, is_line_art, job }, metadata))
    }

    /// One ink, with its tones sent through `curve`.
    pub fn plane<'b>(&'b self, channel: usize, curve: Option<&'b [u16]>) -> Plane<'b> {
        Plane { inks: self, channel, curve }
    }

    /// For CMYK.
    pub fn coverage(&self) -> Result<Coverage> {
        match &self.samples {
            Samples::Narrow(raster) => coverage(raster, self.job),
            Samples::Wide(raster) => coverage(raster, self.job),
        }
    }

    pub fn into_raster(self) -> AnyRaster {
        match self.samples {
            Samples::Narrow(raster) => raster.into(),
            Samples::Wide(raster) => raster.into(),
        }
    }

    fn size(&self) -> Size {
        self.samples.size()
    }
}

fn coverage<T: Sample + Into<u32>>(raster: &Raster<T>, job: &Job) -> Result<Coverage> {
    /// Pixels whose 16-bit samples can be added up in 32 bits.
    const RUN: usize = 1 << 16;
    let pixels = raster.samples().as_chunks::<INKS>().0;
    let mut tallies = vec![([0u32; 4], 0u32); pixels.len().div_ceil(RUN)];
    job.for_each_band_of(1, &mut tallies, 1, |run, tally| {
        let own = &pixels[run.start * RUN..pixels.len().min(run.end * RUN)];
        tally[0] = job.vectorized(
            #[inline(always)]
            || {
                let (mut sums, mut highest) = ([0; 4], 0);
                for &[cyan, magenta, yellow, black] in own {
                    let inks: [u32; 4] = [cyan.into(), magenta.into(), yellow.into(), black.into()];
                    sums = [sums[0] + inks[0], sums[1] + inks[1], sums[2] + inks[2], sums[3] + inks[3]];
                    highest = highest.max(inks[0] + inks[1] + inks[2] + inks[3]);
                }
                (sums, highest)
            },
        );
        Ok(())
    })?;
    let percent = |amount: f64| (amount / f64::from(T::FULL.into()) * 1e4).round() / 100.0;
    let total = |ink: usize| tallies.iter().map(|(sums, _)| f64::from(sums[ink])).sum::<f64>();
    let highest = tallies.iter().map(|&(_, highest)| highest).fold(0, u32::max);
    Ok(Coverage {
        means: std::array::from_fn(|ink| percent(total(ink) / pixels.len() as f64)),
        highest_total: percent(highest.into()),
    })
}

/// One ink at the picture's own resolution, with 0 for solid ink.
#[derive(Clone, Copy)]
pub(super) struct Plane<'a> {
    inks: &'a Inks<'a>,
    channel: usize,
    curve: Option<&'a [u16]>,
}

impl<'a> Plane<'a> {
    /// The tones stretched to `size`, which is no smaller than the picture.
    pub fn enlarged(self, size: Size) -> Result<Enlarged<'a>> {
        let (own, job) = (self.inks.size(), self.inks.job);
        let mut columns = Vec::new();
        if size.width() != own.width() {
            job.reserve(size.width() * size_of::<Between>())?;
            columns.extend((0..size.width()).map(|x| self.locate(x, size.width(), own.width())));
        }
        job.reserve(rayon::current_num_threads() * 3 * size.width() * size_of::<u16>())?;
        Ok(Enlarged { plane: self, size, columns })
    }

    /// Where pixel `index` of `count` lies among the `own` pixels of the picture along that axis.
    fn locate(&self, index: usize, count: usize, own: usize) -> Between {
        let center = (index as f64 + 0.5) * own as f64 / count as f64;
        let place = if self.inks.is_line_art { center.floor() } else { center - 0.5 };
        let place = place.clamp(0.0, (own - 1) as f64);
        Between { first: place as u32, weight: (place.fract() * f64::from(WHOLE)).round() as u32 }
    }

    fn read_row(&self, y: usize, row: &mut [u16]) {
        match &self.inks.samples {
            Samples::Narrow(raster) => self.extract(raster, y, row, TONES_PER_LEVEL),
            Samples::Wide(raster) => self.extract(raster, y, row, 1),
        }
        if let Some(curve) = self.curve {
            row.iter_mut().for_each(|tone| *tone = curve[usize::from(*tone)]);
        }
    }

    fn extract<T: Sample + Into<u16>>(&self, raster: &Raster<T>, y: usize, row: &mut [u16], scale: u16) {
        let samples = raster.row(y);
        // Weighing all four inks vectorizes, and picking one by a variable index doesn't.
        let weights: [_; INKS] = std::array::from_fn(|ink| scale * u16::from(ink == self.channel));
        let is_gray = raster.layout().model == ColorModel::Gray;
        self.inks.job.vectorized(
            #[inline(always)]
            || {
                if is_gray {
                    for (tone, &sample) in row.iter_mut().zip(samples) {
                        *tone = sample.into() * scale;
                    }
                } else {
                    for (tone, pixel) in row.iter_mut().zip(samples.as_chunks::<INKS>().0) {
                        let [cyan, magenta, yellow, black] = *pixel;
                        *tone = !(cyan.into() * weights[0]
                            + magenta.into() * weights[1]
                            + yellow.into() * weights[2]
                            + black.into() * weights[3]);
                    }
                }
            },
        );
    }
}

/// A place from one pixel toward the next.
#[derive(Clone, Copy)]
struct Between {
    first: u32,
    weight: u32,
}

#[inline(always)]
fn mix(first: u16, second: u16, weight: u32) -> u16 {
    ((u32::from(first) * (WHOLE - weight) + u32::from(second) * weight + WHOLE / 2) / WHOLE) as u16
}

/// A [`Plane`], interpolated linearly along both axes.
pub(super) struct Enlarged<'a> {
    plane: Plane<'a>,
    size: Size,
    /// Empty if the width stays.
    columns: Vec<Between>,
}

impl Enlarged<'_> {
    /// Row `y` of the picture, at the full width.
    fn widened_row(&self, y: usize) -> Vec<u16> {
        let own = self.plane.inks.size();
        let mut row = vec![0; own.width()];
        self.plane.read_row(y.min(own.height() - 1), &mut row);
        if self.columns.is_empty() {
            return row;
        }
        // The last pixel's neighbor, which has no weight.
        row.push(0);
        let mut widened = vec![0; self.columns.len()];
        self.plane.inks.job.vectorized(
            #[inline(always)]
            || {
                // Each pixel with its neighbor in one word, and no index to check, lets the compiler gather them.
                let mut pairs = vec![0; own.width()];
                for ((pair, &first), &second) in pairs.iter_mut().zip(&row).zip(&row[1..]) {
                    *pair = u32::from(first) | u32::from(second) << 16;
                }
                let Some(last) = pairs.len().checked_sub(1) else { return };
                for (tone, &Between { first, weight }) in widened.iter_mut().zip(&self.columns) {
                    let pair = pairs[if (first as usize) < last { first as usize } else { last }];
                    *tone = mix(pair as u16, (pair >> 16) as u16, weight);
                }
            },
        );
        widened
    }
}

impl Tones<1> for Enlarged<'_> {
    fn size(&self) -> Size {
        self.size
    }

    fn read(&self, rows: Range<usize>, [tones]: [&mut [u16]; 1]) {
        let own = self.plane.inks.size();
        let rows = rows.zip(tones.chunks_exact_mut(self.size.width()));
        if self.size == own {
            return rows.for_each(|(y, row)| self.plane.read_row(y, row));
        }
        let (mut upper, mut lower, mut loaded) = (Vec::new(), Vec::new(), None);
        for (y, row) in rows {
            let Between { first, weight } = self.plane.locate(y, self.size.height(), own.height());
            if loaded != Some(first) {
                let follows = loaded.is_some_and(|last| last + 1 == first);
                upper = if follows { lower } else { self.widened_row(first as usize) };
                (lower, loaded) = (self.widened_row(first as usize + 1), Some(first));
            }
            self.plane.inks.job.vectorized(
                #[inline(always)]
                || {
                    for ((tone, &upper), &lower) in row.iter_mut().zip(&upper).zip(&lower) {
                        *tone = mix(upper, lower, weight);
                    }
                },
            );
        }
    }
}
