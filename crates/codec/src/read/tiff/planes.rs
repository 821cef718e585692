//! A page as the numbers that it stores, for samples that are not simply scaled: measurements and palette indices.

use tonepress_core::{Job, Layout, Raster, Result, Sample};

use super::NAME;
use super::chunks::Chunks;
use super::fields::Fields;
use super::reading::Reading;
use crate::read::numbers::Number;
use crate::read::packed::unpack;
use crate::read::range::{Scale, Values};
use crate::read::salvage::Area;
use crate::syntax::ByteOrder;

struct Plane {
    rows: Vec<u8>,
    stride: usize,
    lost: Vec<Area>,
}

struct Planes<'a> {
    fields: &'a Fields<'a>,
    places: Vec<usize>,
    /// One for each place, or one for all.
    planes: Vec<Plane>,
}

impl<'a> Planes<'a> {
    fn read(fields: &'a Fields, reading: &Reading, job: &Job) -> Result<Self> {
        let places = fields.places();
        let read = |&index: &usize| {
            let chunks = Chunks::new(fields, index, reading)?;
            Ok(Plane { rows: chunks.read(job)?, stride: chunks.stride(), lost: reading.losses.of_plane(index) })
        };
        let planes = if fields.is_planar { &places[..] } else { &[0] }.iter().map(read).collect::<Result<_>>()?;
        Ok(Self { fields, places, planes })
    }

    /// The values of row `y` in a channel. Those that are lost are not a number.
    fn read_row(&self, y: usize, channel: usize, values: &mut [f64]) {
        let (plane, place, step) = match self.fields.is_planar {
            true => (&self.planes[channel], 0, 1),
            false => (&self.planes[0], self.places[channel], self.fields.samples_per_pixel),
        };
        let (row, kind) = (&plane.rows[y * plane.stride..][..plane.stride], self.fields.sample_type());
        if kind.bits.is_multiple_of(8) {
            let stored = row.chunks_exact(kind.bits / 8).skip(place).step_by(step);
            values
                .iter_mut()
                .zip(stored)
                .for_each(|(value, bytes)| *value = kind.value(ByteOrder::NATIVE.number(bytes)));
        } else {
            let stored = unpack(row, kind.bits).skip(place).step_by(step);
            values.iter_mut().zip(stored).for_each(|(value, bits)| *value = kind.value(bits.into()));
        }
        // Each area reaches the bottom of its strip or row of tiles.
        let below = &plane.lost[plane.lost.partition_point(|area| area.rows.end <= y)..];
        for area in
            below.iter().take_while(|area| area.rows.end == below[0].rows.end).filter(|area| area.rows.start <= y)
        {
            values.iter_mut().take(area.columns.end).skip(area.columns.start).for_each(|value| *value = f64::NAN);
        }
    }
}

/// Samples whose black and white `input_range` gives, or their type if they are signed or wider than 16 bits.
pub(super) fn measurements<T: Sample>(fields: &Fields, reading: &Reading, job: &Job) -> Result<Raster<T>> {
    let (planes, kind) = (Planes::read(fields, reading, job)?, fields.sample_type());
    let read_row = |y, channel, values: &mut [f64]| planes.read_row(y, channel, values);
    let values = Values { size: reading.size, layout: fields.layout(), read_row: &read_row };
    let found = values.survey(job)?;
    let scale = match fields.options.input_range {
        Some(range) => Scale::asked(range, kind, found, job),
        // No picture has this depth, but it is NumPy's default.
        None if kind.bits == 64 => Scale::fitting(NAME, kind, found.colors.and(found.alpha), job)?,
        None => {
            if kind.number == Number::Signed || found.colors.look_blank(kind) {
                found.colors.warn(NAME, kind, kind.range(), job);
            }
            Scale::uniform(kind.range())
        }
    };
    values.raster(scale, job)
}

/// The colors of a palette that has more than 256, or whose pixels have an alpha of their own.
pub(super) fn palette_colors<T: Sample>(fields: &Fields, reading: &Reading, job: &Job) -> Result<Raster<T>> {
    let (map, planes) = (fields.color_map()?, Planes::read(fields, reading, job)?);
    let (count, full) = (1usize << fields.bits, f64::from(T::FULL.to_f32()));
    let read_row = |y, channel: usize, values: &mut [f64]| {
        let is_alpha = channel == Layout::RGB.channels();
        planes.read_row(y, usize::from(is_alpha), values);
        for value in values {
            *value = match is_alpha {
                true => *value * full / (count - 1) as f64,
                false => (map[channel * count + *value as usize] >> (16 - 8 * size_of::<T>())).into(),
            };
        }
    };
    Values { size: reading.size, layout: fields.layout(), read_row: &read_row }.raster(Scale::uniform([0.0, full]), job)
}
