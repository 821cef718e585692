//! The few steps that morphology is made of, for packed bits and for continuous tone.

use crate::engine::border::Border;
use crate::engine::footprint::Footprint;
use crate::engine::rank::{self, Extreme};
use crate::{AnyRaster, Bitmap, Error, Job, Raster, Result, Sample, with_raster};

pub(super) trait Surface: Sized {
    /// A copy that is charged to the job.
    fn copy(&self, job: &Job) -> Result<Self>;

    fn extreme(self, extreme: Extreme, footprint: &Footprint, border: Border, job: &Job) -> Result<Self>;

    /// How far each sample is above that of `other`, which is of the same kind; or the negative of that picture.
    fn excess(self, other: &Self, as_negative: bool, job: &Job) -> Result<Self>;
}

impl Surface for Bitmap {
    fn copy(&self, job: &Job) -> Result<Self> {
        job.reserve(self.bytes().len())?;
        Ok(self.clone())
    }

    fn extreme(self, extreme: Extreme, footprint: &Footprint, border: Border, job: &Job) -> Result<Self> {
        rank::extreme_of_bitmap(self, extreme, footprint, border, job)
    }

    fn excess(self, other: &Self, as_negative: bool, _: &Job) -> Result<Self> {
        let (mut bytes, flip) = (self.into_bytes(), if as_negative { u8::MAX } else { 0 });
        bytes.iter_mut().zip(other.bytes()).for_each(|(byte, other)| *byte = (*byte & !other) ^ flip);
        Self::new(other.size(), bytes)
    }
}

impl Surface for AnyRaster {
    fn copy(&self, job: &Job) -> Result<Self> {
        with_raster!(self, raster => Ok(raster.copy(job)?.into()))
    }

    fn extreme(mut self, extreme: Extreme, footprint: &Footprint, border: Border, job: &Job) -> Result<Self> {
        with_raster!(&mut self, raster => rank::extreme(raster, extreme, footprint, border, job)?);
        Ok(self)
    }

    fn excess(self, other: &Self, as_negative: bool, job: &Job) -> Result<Self> {
        match (self, other) {
            (Self::U8(raster), Self::U8(other)) => subtract(raster, other, as_negative, job),
            (Self::U16(raster), Self::U16(other)) => subtract(raster, other, as_negative, job),
            (Self::F32(raster), Self::F32(other)) => subtract(raster, other, as_negative, job),
            _ => Err(Error::internal("Morphology met two depths in one image.")),
        }
    }
}

fn subtract<T: Sample>(mut raster: Raster<T>, other: &Raster<T>, as_negative: bool, job: &Job) -> Result<AnyRaster> {
    let (base, sign) = if as_negative { (T::FULL.to_f32(), -1.0) } else { (0.0, 1.0) };
    job.for_each_row(raster.samples_mut(), other.row_len(), |y, row| {
        job.vectorized(
            #[inline(always)]
            || {
                for (sample, other) in row.iter_mut().zip(other.row(y)) {
                    *sample = T::from_f32(base + sign * (sample.to_f32() - other.to_f32()));
                }
            },
        );
    })?;
    Ok(raster.into())
}
