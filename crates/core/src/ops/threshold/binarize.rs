//! What every two-level threshold shares: its options, and the way from an image to planes and back.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::engine::alpha::keeping_alpha;
use crate::{AnyRaster, Bitmap, DecodeHint, Image, Job, Layout, Metadata, Raster, Result, Sample, with_raster};

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Binarize {
    /// Swap black and white in the result.
    invert: bool,
    /// Threshold each channel on its own instead of the gray value.
    per_channel: bool,
    /// Keep a hard-edged transparency instead of flattening onto `background`.
    keep_alpha: bool,
}

impl Binarize {
    pub fn decode_hint(&self) -> DecodeHint {
        DecodeHint { gray: !self.per_channel, ..DecodeHint::default() }
    }

    /// Lets `split` decide each pixel of the gray plane, or of each channel in turn.
    pub fn run(&self, image: Image, job: &Job, split: &mut dyn FnMut(AnyRaster) -> Result<Bitmap>) -> Result<Image> {
        let mut split =
            |plane| split(plane).and_then(|bitmap| if self.invert { bitmap.inverted() } else { Ok(bitmap) });
        keeping_alpha(self.keep_alpha, image, job, |image| {
            let (mut raster, metadata) = planes_of(image, self.per_channel, job)?;
            if raster.layout() == Layout::GRAY {
                return Ok(Image::new(split(raster)?, metadata));
            }
            for channel in 0..raster.layout().channels() {
                job.scoped(|| {
                    let plane = with_raster!(&raster, raster => raster.channel(channel, job)?.into());
                    let bitmap = split(plane)?;
                    with_raster!(&mut raster, raster => paint(raster, channel, &bitmap, job))
                })?;
            }
            Ok(Image::new(raster, metadata))
        })
    }
}

/// What a threshold works on: the opaque image's own channels, or its gray.
pub(super) fn planes_of(image: Image, per_channel: bool, job: &Job) -> Result<(AnyRaster, Metadata)> {
    if per_channel { image.flatten(job)?.into_channels(job) } else { image.into_flat_gray(job) }
}

/// Reports what was chosen for the one plane, or a list if there were several.
pub(super) fn report_thresholds<T: Serialize>(chosen: &[T], job: &Job) {
    match chosen {
        [only] => job.report("threshold", only),
        several => job.report("threshold", several),
    }
}

/// Sets one channel to the bottom or the top of its scale.
fn paint<T: Sample>(raster: &mut Raster<T>, channel: usize, bitmap: &Bitmap, job: &Job) -> Result<()> {
    let (layout, row_len) = (raster.layout(), raster.row_len());
    let packing = layout.model.packing(channel);
    let ends = [0, u8::MAX].map(|end| packing.pack::<T>(packing.unpack(end)));
    job.for_each_row(raster.samples_mut(), row_len, |y, row| {
        for (x, pixel) in row.chunks_exact_mut(layout.channels()).enumerate() {
            pixel[channel] = ends[usize::from(bitmap.is_white(x, y))];
        }
    })
}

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

pub(super) fn above_sample<T: Sample>(plane: &Raster<T>, threshold: T, job: &Job) -> Result<Bitmap> {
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
pub(super) fn pack(is_white: &[bool], bits: &mut [u8]) {
    // The product gathers the low bit of each of eight bytes in its top byte, the first of them highest.
    const GATHER: u64 = 0x8040_2010_0804_0201;
    let flags = bytemuck::cast_slice::<bool, u8>(is_white).as_chunks::<8>().0;
    for (byte, eight) in bits.iter_mut().zip(flags) {
        *byte = (u64::from_le_bytes(*eight).wrapping_mul(GATHER) >> 56) as u8;
    }
}
