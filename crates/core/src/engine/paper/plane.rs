//! An 8-bit plane the size of the page, with the few filters that work on scans is built from.

use std::sync::Arc;

use crate::engine::border::{Border, Reach};
use crate::engine::footprint::Footprint;
use crate::engine::histogram::Histogram;
use crate::engine::rank::{self, Extreme};
use crate::engine::regions::Regions;
use crate::engine::sums;
use crate::{AnyRaster, Job, Layout, Raster, Result, Sample, Size};

pub(crate) struct Plane<'a> {
    raster: Raster<u8>,
    pub job: &'a Job,
}

/// By how many 255ths `tone` is darker than `paper`, which counts as no darker than `dimmest`.
#[inline(always)]
pub(crate) fn darkness(tone: u8, paper: u8, dimmest: f32) -> u8 {
    u8::from_f32(255.0 * f32::from(paper.saturating_sub(tone)) / f32::from(paper).max(dimmest))
}

pub(super) fn quantile(histogram: &Histogram, share: f64) -> f32 {
    let (wanted, mut seen) = (share * histogram.total().count as f64, 0);
    let reaching = histogram.bins().iter().find(|bin| {
        seen += bin.count;
        seen as f64 >= wanted
    });
    reaching.map_or(0.0, |bin| bin.most)
}

impl<'a> Plane<'a> {
    pub fn new(gray: AnyRaster, job: &'a Job) -> Result<Self> {
        Ok(Self { raster: gray.into_depth(job)?, job })
    }

    /// `fill` gets each row as zeros. Make it `move` and `#[inline(always)]`, to vectorize.
    pub fn from_rows(size: Size, job: &'a Job, fill: impl Fn(usize, &mut [u8]) + Sync + Copy) -> Result<Self> {
        let mut raster = Raster::blank(size, Layout::GRAY, job)?;
        job.for_each_row(raster.samples_mut(), size.width(), |y, row| {
            job.vectorized(
                #[inline(always)]
                move || fill(y, row),
            );
        })?;
        Ok(Self { raster, job })
    }

    #[inline(always)]
    pub fn size(&self) -> Size {
        self.raster.size()
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &[u8] {
        self.raster.row(y)
    }

    #[inline(always)]
    pub fn at(&self, x: usize, y: usize) -> u8 {
        self.raster.samples()[y * self.size().width() + x]
    }

    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        let width = self.size().width();
        &mut self.raster.samples_mut()[y * width..][..width]
    }

    /// Row `y` between the rows above and below it, which past the edges are itself.
    #[inline(always)]
    pub fn rows_around(&self, y: usize) -> [&[u8]; 3] {
        [self.row(y.saturating_sub(1)), self.row(y), self.row((y + 1).min(self.size().height() - 1))]
    }

    /// Whether the pixel or any of the eight around it is `wanted`.
    #[inline(always)]
    pub fn any_around(&self, x: usize, y: usize, wanted: impl Fn(u8) -> bool) -> bool {
        let columns = x.saturating_sub(1)..(x + 2).min(self.size().width());
        self.rows_around(y).iter().any(|row| row[columns.clone()].iter().any(|&value| wanted(value)))
    }

    /// The connected regions of the pixels that are `wanted`.
    pub fn regions(&self, wanted: impl Fn(u8) -> bool + Sync + Copy) -> Result<Regions<'a>> {
        Regions::find(
            self.size(),
            self.job,
            #[inline(always)]
            move |y, flags| flags.iter_mut().zip(self.row(y)).for_each(|(flag, &value)| *flag = wanted(value)),
        )
    }

    pub fn raster(&self) -> &Raster<u8> {
        &self.raster
    }

    pub fn into_raster(self) -> Raster<u8> {
        self.raster
    }

    pub fn histogram(&self) -> Result<Histogram> {
        Histogram::of_bytes(&self.raster, 0, self.job)
    }

    /// In an animation, the mean of this plane over all frames.
    pub fn averaged_over_frames(self) -> Result<Self> {
        let (job, size) = (self.job, self.size());
        let Some(frames) = job.animation_len() else { return Ok(self) };
        let memory = job.hold(size.area() * size_of::<f32>())?;
        let shares: Vec<_> = self.raster().samples().iter().map(|&tone| f32::from(tone) / frames as f32).collect();
        let add = |mut all: (Vec<f32>, _), (own, _): (Vec<f32>, _)| {
            all.0.iter_mut().zip(own).for_each(|(sum, share)| *sum += share);
            all
        };
        let Some(means) = job.measure((shares, memory), add, |all| Ok(Arc::new(all)))? else { return Ok(self) };
        let means = &means.0;
        Self::from_rows(size, job, move |y, row| {
            row.iter_mut().zip(&means[y * size.width()..]).for_each(|(tone, mean)| *tone = mean.round() as u8);
        })
    }

    pub fn copy(&self) -> Result<Self> {
        Ok(Self { raster: self.raster.copy(self.job)?, job: self.job })
    }

    /// The mean over a square.
    pub fn smoothed(mut self, side: usize) -> Result<Self> {
        let square = self.square(side);
        sums::mean(&mut self.raster, &square, Border::Replicate, self.job)?;
        Ok(self)
    }

    /// The 3x3 binomial filter, which calms noise and leaves thin lines more of their contrast than a mean does.
    pub fn softened(&self) -> Result<Self> {
        Self::from_rows(
            self.size(),
            self.job,
            #[inline(always)]
            move |y, row| {
                let ([up, own, down], width) = (self.rows_around(y), row.len());
                let mut sums = vec![0u16; width + 2];
                for (((sum, &up), &own), &down) in sums[1..].iter_mut().zip(up).zip(own).zip(down) {
                    *sum = u16::from(up) + 2 * u16::from(own) + u16::from(down);
                }
                (sums[0], sums[width + 1]) = (sums[1], sums[width]);
                for (((tone, left), middle), right) in row.iter_mut().zip(&sums).zip(&sums[1..]).zip(&sums[2..]) {
                    *tone = ((left + 2 * middle + right + 8) >> 4) as u8;
                }
            },
        )
    }

    /// Every `step`th pixel of every `step`th row.
    pub fn sampled(&self, step: usize) -> Result<Self> {
        let size = Size::new(self.size().width().div_ceil(step), self.size().height().div_ceil(step))?;
        Self::from_rows(size, self.job, |y, row| {
            row.iter_mut().zip(self.row(y * step).iter().step_by(step)).for_each(|(to, from)| *to = *from);
        })
    }

    /// The value that `share` of the pixels don't exceed.
    pub fn quantile(&self, share: f64) -> Result<f32> {
        Ok(quantile(&self.histogram()?, share))
    }

    pub fn extreme(mut self, extreme: Extreme, side: usize) -> Result<Self> {
        let square = self.square(side);
        rank::extreme(&mut self.raster, extreme, &square, Border::Replicate, self.job)?;
        Ok(self)
    }

    /// The plane with everything dark that the square doesn't fit into filled in: the paper behind the writing.
    pub fn closed(mut self, side: usize) -> Result<Self> {
        // The square may hang over the edge, or the corner where a shadow leaves the page would be filled in too.
        let (reach, width, job) = (self.square(side).reach(), self.size().width(), self.job);
        job.scoped(|| {
            let closed = self.padded(reach)?.extreme(Extreme::Max, side)?.extreme(Extreme::Min, side)?;
            job.for_each_row(self.raster.samples_mut(), width, |y, row| {
                row.copy_from_slice(&closed.row(y + reach.y)[reach.x..][..width]);
            })
        })?;
        Ok(self)
    }

    /// The plane with its edges repeated outward.
    fn padded(&self, reach: Reach) -> Result<Self> {
        let (width, height) = (self.size().width(), self.size().height());
        let size = Size::new(width + 2 * reach.x, height + 2 * reach.y)?;
        let mut samples = self.job.buffer(size.area())?;
        self.job.for_each_row(&mut samples, size.width(), |y, row| {
            let source = self.row(y.saturating_sub(reach.y).min(height - 1));
            row[..reach.x].fill(source[0]);
            row[reach.x..][..width].copy_from_slice(source);
            row[reach.x + width..].fill(source[width - 1]);
        })?;
        Ok(Self { raster: Raster::new(size, Layout::GRAY, samples)?, job: self.job })
    }

    /// `compare(least, most)` over a square.
    pub fn contrast(&self, side: usize, compare: impl Fn(u8, u8) -> u8 + Sync + Copy) -> Result<Self> {
        let least = self.copy()?.extreme(Extreme::Min, side)?;
        self.job.scoped(|| least.combine(&self.copy()?.extreme(Extreme::Max, side)?, compare))
    }

    pub fn combine(mut self, other: &Self, combine: impl Fn(u8, u8) -> u8 + Sync + Copy) -> Result<Self> {
        let (width, job) = (self.size().width(), self.job);
        job.for_each_row(self.raster.samples_mut(), width, |y, row| {
            job.vectorized(
                #[inline(always)]
                move || {
                    for (own, &other) in row.iter_mut().zip(other.row(y)) {
                        *own = combine(*own, other);
                    }
                },
            );
        })?;
        Ok(self)
    }

    /// An even side is rounded up. Along neither axis does the square reach farther than the plane.
    fn square(&self, side: usize) -> Footprint {
        let size = self.size();
        Footprint::rectangle(Reach { x: (side / 2).min(size.width()), y: (side / 2).min(size.height()) })
    }
}
