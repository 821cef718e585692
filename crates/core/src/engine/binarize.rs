//! A fixed threshold: one plane of samples to packed bits.

use crate::{AnyRaster, Bitmap, Job, Raster, Result, Sample};

/// White where a sample is above `threshold`, which is in the units of the samples.
pub(crate) fn above(plane: &AnyRaster, threshold: f32, job: &Job) -> Result<Bitmap> {
    match plane {
        _ if threshold < 0.0 && !matches!(plane, AnyRaster::F32(_)) => {
            Bitmap::from_rows(plane.size(), job, |_, bits| bits.fill(u8::MAX))
        }
        AnyRaster::U8(plane) => above_sample(plane, threshold as u8, job),
        AnyRaster::U16(plane) => above_sample(plane, threshold as u16, job),
        AnyRaster::F32(plane) => above_sample(plane, threshold, job),
    }
}

pub(crate) fn above_sample<T: Sample>(plane: &Raster<T>, threshold: T, job: &Job) -> Result<Bitmap> {
    const RUN: usize = 1024;
    Bitmap::from_rows(plane.size(), job, |y, bits| {
        let mut is_white = [false; RUN];
        for (samples, bits) in plane.row(y).chunks(RUN).zip(bits.chunks_mut(RUN / 8)) {
            is_white.iter_mut().zip(samples).for_each(|(flag, sample)| *flag = *sample > threshold);
            pack(&is_white, bits);
        }
    })
}

/// Fills `bits` from `is_white`, which must reach to the end of their last byte.
pub(crate) fn pack(is_white: &[bool], bits: &mut [u8]) {
    // The product gathers the low bit of each of eight bytes in its top byte, the first of them highest.
    const GATHER: u64 = 0x8040_2010_0804_0201;
    let flags = bytemuck::cast_slice::<bool, u8>(is_white).as_chunks::<8>().0;
    for (byte, eight) in bits.iter_mut().zip(flags) {
        *byte = (u64::from_le_bytes(*eight).wrapping_mul(GATHER) >> 56) as u8;
    }
}
