//! An 8-bit plane the size of the page, with the few filters that the method is built from.

use crate::engine::border::{Border, Reach};
use crate::engine::footprint::Footprint;
use crate::engine::histogram::Histogram;
use crate::engine::rank::{self, Extreme};
use crate::engine::sums;
use crate::{AnyRaster, Job, Layout, Raster, Result, Sample, Size};

pub(super) struct Plane<'a> {
    raster: Raster<u8>,
    pub job: &'a Job,
}

/// By how many 255ths `tone` is darker than `paper`, which counts as no darker than `dimmest`.
#[inline(always)]
pub(super) fn darkness(tone: u8, paper: u8, dimmest: f32) -> u8 {
    u8::from_f32(255.0 * f32::from(paper.saturating_sub(tone)) / f32::from(paper).max(dimmest))
}

impl<'a> Plane<'a> {
    pub fn new(gray: AnyRaster, job: &'a Job) -> Result<Self> {
        Ok(Self { raster: gray.into_depth(job)?, job })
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

    pub fn raster(&self) -> &Raster<u8> {
        &self.raster
    }

    pub fn histogram(&self) -> Result<Histogram> {
        Histogram::of_bytes(&self.raster, 0, self.job)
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
