//! From the plain rows of a page to pixels as we hold them: interleaved, 0 for black, alpha not premultiplied.

use tonepress_core::{Depth, Job, Pixels, Raster, Result, Sample, Size};

use super::chunks::Chunks;
use super::fields::{Fields, Photometric};
use super::reading::Reading;
use super::{NAME, planes, ycbcr};
use crate::read::numbers::Number;
use crate::read::packed::unpack;
use crate::read::unsupported;
use crate::syntax::ByteOrder;

pub(super) fn decode(fields: &Fields, reading: &Reading, job: &Job) -> Result<Pixels> {
    if let Some(table) = &fields.table {
        return table.pixels(reading.size, Chunks::new(fields, 0, reading)?.read(job)?, job);
    }
    if fields.number == Number::Signed && fields.photometric == Photometric::YCbCr {
        job.warn("The TIFF file has signed samples; the lowest possible value became black, and zero mid-gray.");
    }
    Ok(match fields.depth() {
        Depth::U8 if fields.photometric == Photometric::YCbCr => ycbcr::decode(fields, reading, job)?.into(),
        _ if fields.photometric == Photometric::YCbCr && !ycbcr::is_plain(fields) => {
            return Err(unsupported(
                NAME,
                format!("{}-bit YCbCr that is subsampled or not full-range BT.601", fields.bits),
            ));
        }
        Depth::U8 => raster::<u8>(fields, reading, job)?.into(),
        Depth::U16 => raster::<u16>(fields, reading, job)?.into(),
        Depth::F32 => raster::<f32>(fields, reading, job)?.into(),
    })
}

pub(super) fn raster<T: Sample>(fields: &Fields, reading: &Reading, job: &Job) -> Result<Raster<T>> {
    let is_lab = fields.photometric == Photometric::Lab;
    if is_lab && !matches!((fields.number, fields.bits), (_, 8 | 16) | (Number::Float, _)) {
        return Err(unsupported(NAME, format!("{}-bit CIELab", fields.bits)));
    }
    let mut raster: Raster<T> = match fields.takes_input_range() {
        _ if fields.photometric == Photometric::Palette => planes::palette_colors(fields, reading, job)?,
        true if is_surveyed(fields) => planes::measurements(fields, reading, job)?,
        true => scaled(fields, reading, job).inspect(|raster| reading.blank_check().add(raster))?,
        false => scaled(fields, reading, job)?,
    };
    if is_lab && T::DEPTH != Depth::F32 {
        change_pixels(&mut raster, job, |pixel| pixel[1..3].iter_mut().for_each(center_chroma))?;
    }
    if fields.alpha.is_some_and(|alpha| alpha.is_premultiplied) && !is_lab {
        change_pixels(&mut raster, job, divide_by_alpha)?;
    }
    if fields.photometric == Photometric::WhiteIsZero {
        change_pixels(&mut raster, job, |pixel| pixel[0] = T::from_f32(T::FULL.to_f32() - pixel[0].to_f32()))?;
    }
    Ok(raster)
}

/// Whether what is black and white depends on the values that the whole page has.
pub(super) fn is_surveyed(fields: &Fields) -> bool {
    let is_usual = matches!((fields.number, fields.bits), (Number::Float, _) | (Number::Unsigned, ..=16));
    fields.takes_input_range() && (fields.options.input_range.is_some() || !is_usual)
}

/// The samples on the scale of their type.
fn scaled<T: Sample>(fields: &Fields, reading: &Reading, job: &Job) -> Result<Raster<T>> {
    let (first_plane, places) = (Chunks::new(fields, 0, reading)?, fields.places());
    let mut raster = Raster::<T>::blank(reading.size, fields.layout(), job)?;
    let own_number = if T::DEPTH == Depth::F32 { Number::Float } else { Number::Unsigned };
    if fields.is_planar {
        for (channel, &plane) in places.iter().enumerate() {
            copy_samples(
                fields,
                reading.size,
                &Chunks::new(fields, plane, reading)?,
                &[(0, channel)],
                &mut raster,
                job,
            )?;
        }
    } else if (fields.number, fields.bits, fields.samples_per_pixel) == (own_number, 8 * size_of::<T>(), places.len()) {
        first_plane.read_into(bytemuck::cast_slice_mut(raster.samples_mut()), job)?;
    } else {
        let moves: Vec<_> = places.into_iter().zip(0..).collect();
        copy_samples(fields, reading.size, &first_plane, &moves, &mut raster, job)?;
    }
    Ok(raster)
}

/// Reads a plane, and moves samples from their places in its pixels to channels of `raster`.
fn copy_samples<T: Sample>(
    fields: &Fields,
    size: Size,
    plane: &Chunks,
    moves: &[(usize, usize)],
    raster: &mut Raster<T>,
    job: &Job,
) -> Result<()> {
    let (channels, row_len, stride) = (raster.layout().channels(), raster.row_len(), plane.stride());
    let stored_samples = if fields.is_planar { 1 } else { fields.samples_per_pixel };
    job.scoped(|| {
        let rows = plane.read(job)?;
        let stored_len = size.width() * stored_samples;
        job.reserve(rayon::current_num_threads().min(size.height()) * stored_len * size_of::<T>())?;
        job.for_each_band(raster.samples_mut(), row_len, |range, band| {
            let mut samples = vec![T::default(); stored_len];
            for (y, row) in range.zip(band.chunks_exact_mut(row_len)) {
                convert_row(fields, &rows[y * stride..][..stride], &mut samples);
                for &(place, channel) in moves {
                    let pixels = row.chunks_exact_mut(channels).zip(samples.chunks_exact(stored_samples));
                    pixels.for_each(|(pixel, stored)| pixel[channel] = stored[place]);
                }
            }
            Ok(())
        })
    })
}

/// Scales integers to the range of `T`, and gives floats its precision.
fn convert_row<T: Sample>(fields: &Fields, row: &[u8], samples: &mut [T]) {
    let bits = fields.bits;
    let mut fill = |values: &mut dyn Iterator<Item = f32>| {
        samples.iter_mut().zip(values).for_each(|(sample, value)| *sample = T::from_f32(value));
    };
    let numbers = || row.chunks_exact(bits / 8).map(|bytes| ByteOrder::NATIVE.number(bytes));
    let is_signed = fields.number == Number::Signed && fields.photometric != Photometric::Lab;
    let scale = f64::from(T::FULL.to_f32()) / (u64::MAX >> (64 - bits)) as f64;
    let scaled = |number: u64| ((number ^ u64::from(is_signed) << (bits - 1)) as f64 * scale) as f32;
    match (fields.number, bits) {
        (Number::Float, 16 | 64) => fill(&mut numbers().map(|number| fields.sample_type().value(number) as f32)),
        (Number::Float, _) | (Number::Unsigned, 8 | 16) => bytemuck::cast_slice_mut(samples).copy_from_slice(row),
        (_, 8 | 16 | 24 | 32 | 64) => fill(&mut numbers().map(scaled)),
        _ => fill(&mut unpack(row, bits).map(|number| scaled(number.into()))),
    }
}

pub(super) fn change_pixels<T: Sample>(
    raster: &mut Raster<T>,
    job: &Job,
    change: impl Fn(&mut [T]) + Sync,
) -> Result<()> {
    let (channels, row_len) = (raster.layout().channels(), raster.row_len());
    job.for_each_row(raster.samples_mut(), row_len, |_, row| row.chunks_exact_mut(channels).for_each(&change))
}

/// TIFF stores a* and b* signed, with the high byte in whole units. We add 128 and use the scale of all levels.
fn center_chroma<T: Sample>(sample: &mut T) {
    let units = sample.to_f32() / (T::FULL.to_f32() + 1.0) * 256.0;
    *sample = T::from_level(if units < 128.0 { units + 128.0 } else { units - 128.0 });
}

fn divide_by_alpha<T: Sample>(pixel: &mut [T]) {
    if let Some((alpha, colors)) = pixel.split_last_mut()
        && alpha.to_unit() > 0.0
    {
        colors.iter_mut().for_each(|color| *color = T::from_f32(color.to_f32() / alpha.to_unit()));
    }
}
