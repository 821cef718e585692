//! Point operations: a function of one sample, applied in place through a table.

use crate::{AnyRaster, Bitmap, Image, Job, Pixels, Raster, Result, Sample};

/// Replaces each color sample by `map(channel, sample)` and leaves alpha alone.
///
/// Both are in the units of the samples. Integers are rounded and clipped; floats, which no table holds, are not.
pub(crate) fn map_samples(raster: &mut AnyRaster, job: &Job, map: &(dyn Fn(usize, f32) -> f32 + Sync)) -> Result<()> {
    match raster {
        AnyRaster::U8(raster) => look_up::<u8, 256>(raster, job, map),
        AnyRaster::U16(raster) => look_up::<u16, 65536>(raster, job, map),
        AnyRaster::F32(raster) => {
            let (layout, row_len) = (raster.layout(), raster.row_len());
            job.for_each_band(raster.samples_mut(), row_len, |_, band| {
                for pixel in band.chunks_exact_mut(layout.channels()) {
                    for (channel, sample) in pixel[..layout.model.channels()].iter_mut().enumerate() {
                        *sample = map(channel, *sample);
                    }
                }
                Ok(())
            })
        }
    }
}

/// [`map_samples`] on the scale 0 to 255, which tone parameters use at every depth and in every model.
pub(crate) fn map_levels(raster: &mut AnyRaster, job: &Job, map: impl Fn(usize, f32) -> f32 + Sync) -> Result<()> {
    let scales = LevelScale::of_each_channel(raster);
    map_samples(raster, job, &|channel, sample| scales[channel].sample(map(channel, scales[channel].level(sample))))
}

/// Converts between the samples of one channel and the scale 0 to 255.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LevelScale {
    /// The samples at level 0, and the distance from there to level 255.
    bottom: f64,
    span: f64,
}

impl LevelScale {
    /// Float channels with units of their own, such as degrees, have the levels of their 8-bit packing.
    pub fn of_each_channel(raster: &AnyRaster) -> Vec<Self> {
        let of = |channel| match raster {
            AnyRaster::F32(_) => {
                let packing = raster.layout().model.packing(channel);
                let [bottom, top] = [0, u8::MAX].map(|end| f64::from(packing.unpack(end)));
                Self { bottom, span: top - bottom }
            }
            _ => Self { bottom: 0.0, span: raster.depth().value_of(255.0).into() },
        };
        (0..raster.layout().channels()).map(of).collect()
    }

    pub fn level(self, sample: f32) -> f32 {
        self.exact_level(sample.into()) as f32
    }

    pub fn exact_level(self, value: f64) -> f64 {
        (value - self.bottom) * 255.0 / self.span
    }

    pub fn sample(self, level: f32) -> f32 {
        (f64::from(level) * self.span / 255.0 + self.bottom) as f32
    }
}

/// `LEN` is the number of values that `T` has, which spares the lookups a bounds check.
fn look_up<T: Sample + Into<usize>, const LEN: usize>(
    raster: &mut Raster<T>,
    job: &Job,
    map: &(dyn Fn(usize, f32) -> f32 + Sync),
) -> Result<()> {
    let (layout, row_len) = (raster.layout(), raster.row_len());
    let entry = |index: usize| {
        let (channel, value) = (index / LEN, (index % LEN) as f32);
        T::from_f32(if channel < layout.model.channels() { map(channel, value) } else { value })
    };
    let mut entries = vec![T::default(); layout.channels() * LEN];
    job.for_each_band_of(1 << 14, &mut entries, 1, |indices, entries| {
        indices.zip(entries).for_each(|(index, slot)| *slot = entry(index));
        Ok(())
    })?;
    let tables = entries.as_chunks::<LEN>().0;
    let is_shared = tables.iter().all(|table| *table == tables[0]);
    job.for_each_band(raster.samples_mut(), row_len, |_, band| {
        let mut through = |table: &[T; LEN], first: usize, stride: usize| {
            for sample in band[first..].iter_mut().step_by(stride) {
                *sample = table[(*sample).into()];
            }
        };
        if is_shared {
            through(&tables[0], 0, 1);
        } else {
            for (channel, table) in tables[..layout.model.channels()].iter().enumerate() {
                through(table, channel, tables.len());
            }
        }
        Ok(())
    })
}

/// [`map_levels`] on each channel of the image. A bilevel one stays so if black and white map to black or white.
pub(crate) fn map_image(image: Image, job: &Job, map: impl Fn(usize, f32) -> f32 + Sync) -> Result<Image> {
    let ends = [0.0, 255.0].map(|level| u8::from_f32(map(0, level)));
    match image.into_parts() {
        (Pixels::Bilevel(bitmap), metadata) if ends.iter().all(|end| [0, u8::MAX].contains(end)) => {
            let (size, mut bytes) = (bitmap.size(), bitmap.into_bytes());
            bytes.iter_mut().for_each(|byte| *byte = !*byte & ends[0] | *byte & ends[1]);
            Ok(Image::new(Bitmap::new(size, bytes)?, metadata))
        }
        (pixels, metadata) => {
            let (mut raster, metadata) = Image::new(pixels, metadata).into_channels(job)?;
            map_levels(&mut raster, job, map)?;
            Ok(Image::new(raster, metadata))
        }
    }
}

/// A power that mirrors negative floats instead of making them NaN.
pub(crate) fn signed_power(base: f32, exponent: f32) -> f32 {
    base.abs().powf(exponent).copysign(base)
}

/// The value of a `table` of 256 levels at any `level`: between its entries on a straight line, and flat past its ends.
#[inline(always)]
pub(crate) fn interpolate(table: &[f32], level: f32) -> f32 {
    let level = level.clamp(0.0, 255.0);
    let index = (level as usize).min(254);
    table[index] + (table[index + 1] - table[index]) * (level - index as f32)
}
