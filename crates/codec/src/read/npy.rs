//! NumPy arrays of shape `(height, width)` or `(height, width, channels)`.

use tonepress_core::{
    Bitmap, ColorModel, DecodeHint, Depth, Header, Image, Job, Layout, Raster, Result, Sample, Size, Storage,
};

use super::numbers::{Number, SampleType};
use super::range::{self, Extremes, Scale, Values};
use super::salvage::{self, Area};
use super::{Decoder, Opened, ReadOptions, cut_off, damaged, stated_size, unsupported};
use crate::read::decoded_whole;
use crate::syntax::ByteOrder;
use tonepress_core::internal::Page;

pub(super) const NAME: &str = "npy";

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, _: &Job) -> Result<Opened<'a>> {
    let (dictionary, data) = split(bytes).ok_or_else(|| cut_off(NAME))?;
    let (descr, is_fortran, shape) = str::from_utf8(dictionary)
        .ok()
        .and_then(parse_dictionary)
        .ok_or_else(|| damaged(NAME, "its header doesn't describe an array of numbers"))?;
    let order = if descr.starts_with('>') { ByteOrder::Big } else { ByteOrder::Little };
    let code = descr.trim_start_matches(['<', '>', '|', '=']);
    let is_bool = code == "b1";
    let kind = sample_type(code).ok_or_else(|| {
        unsupported(NAME, format!("the type {descr:.16} instead of bool, integers or floats of up to 64 bits"))
    })?;
    let (height, width, model, channels) = match (&shape[..], is_bool) {
        (&[height, width] | &[height, width, 1], _) => (height, width, ColorModel::Gray, 1),
        (&[height, width, channels @ 2..=5], false) => {
            let models = [ColorModel::Gray, ColorModel::Rgb, ColorModel::Rgb, ColorModel::Cmyk];
            (height, width, models[channels - 2], channels)
        }
        (&[_, _, channels @ 2..=5], _) => {
            return Err(unsupported(NAME, format!("the type bool with {channels} channels")));
        }
        _ => {
            let allowed = "[height, width] or [height, width, 1 to 5 channels]";
            return Err(unsupported(NAME, format!("the shape {shape:?} instead of {allowed}")));
        }
    };
    let layout = Layout::new(model, channels > model.channels());
    let size = stated_size(NAME, width, height)?;
    let data = &data[..data.len().min((size.area() * channels).saturating_mul(kind.bits / 8))];
    let steps = if is_fortran { [1, height, height * width] } else { [width * channels, channels, 1] };
    let mut array = Array { data, order, kind, is_fortran, steps, options, to_fit: None };
    let storage = match (kind.number, kind.bits) {
        _ if is_bool => Storage::Bilevel,
        (Number::Float, _) => Storage::Continuous(Depth::F32),
        (Number::Unsigned, 8) => Storage::Continuous(Depth::U8),
        (Number::Unsigned, 16) => Storage::Continuous(Depth::U16),
        _ if options.input_range.is_some() => Storage::Continuous(Depth::U16),
        _ => {
            // The depth, which the header must give, depends on the values.
            let values = data.chunks_exact(kind.bits / 8).map(|item| kind.value(order.number(item)));
            Storage::Continuous(array.to_fit.insert(Extremes::of(values)).fitting_depth().unwrap_or(Depth::U16))
        }
    };
    Ok(Opened { pages: vec![Header::new(size, layout, storage).into()], decoder: Box::new(array) })
}

/// The type of a code such as `u2`, which ends in its number of bytes.
fn sample_type(code: &str) -> Option<SampleType> {
    let (number, len) = match *code.as_bytes() {
        [b'b', len @ b'1'] | [b'u', len @ (b'1' | b'2' | b'4' | b'8')] => (Number::Unsigned, len),
        [b'i', len @ (b'1' | b'2' | b'4' | b'8')] => (Number::Signed, len),
        [b'f', len @ (b'2' | b'4' | b'8')] => (Number::Float, len),
        _ => return None,
    };
    Some(SampleType { number, bits: 8 * usize::from(len - b'0') })
}

/// The header's text and the array's data.
fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let len_len = if *bytes.get(6)? == 1 { 2 } else { 4 };
    let len = ByteOrder::Little.at(bytes, 8, len_len)?;
    bytes[8 + len_len..].split_at_checked(len)
}

/// Reads a Python literal such as `{'descr': '<u2', 'fortran_order': False, 'shape': (2, 3), }`.
fn parse_dictionary(text: &str) -> Option<(&str, bool, Vec<usize>)> {
    const QUOTES: [char; 2] = ['\'', '"'];
    const MAX_DIMENSIONS: usize = 64;
    let value = |key| Some(text.split_once(key)?.1.split_once(':')?.1.trim_start());
    let descr = value("descr")?.strip_prefix(QUOTES)?.split_once(QUOTES)?.0;
    let sides = value("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
    let sides = sides.filter(|side| !side.is_empty()).take(MAX_DIMENSIONS);
    let shape = sides.map(|side| side.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
    Some((descr, value("fortran_order")?.starts_with("True"), shape))
}

struct Array<'a> {
    data: &'a [u8],
    order: ByteOrder,
    kind: SampleType,
    is_fortran: bool,
    /// How many items lie between neighboring rows, columns and channels.
    steps: [usize; 3],
    options: ReadOptions,
    /// The values of integers that are to be taken for 8 or 16 bits.
    to_fit: Option<Extremes>,
}

impl Decoder for Array<'_> {
    fn page<'b>(&'b mut self, _: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        decoded_whole(header, job, || {
            let (size, channels, count) = (header.size, header.layout.channels(), self.data.len() / self.item_len());
            if count == size.area() * channels {
                return self.image(header, job);
            }
            let cause = salvage::tolerate(cut_off(NAME), self.options)?;
            if !self.is_fortran {
                let lost = Area::after(count / channels, size);
                salvage::require_remains(&lost, size, &cause)?;
                return salvage::patch(self.image(header, job)?, &lost, &cause, job);
            }
            // The channels follow each other, each of them column after column.
            let lost_in = |channel| {
                Area::after(count.saturating_sub(channel * size.area()), size.transposed())
                    .map(Area::transposed)
                    .to_vec()
            };
            let lost: Vec<_> = (0..channels).map(lost_in).collect();
            salvage::require_remains(&lost[0], size, &cause)?;
            salvage::warn_of_filling(&cause, job);
            salvage::fill_planes(self.image(header, job)?, &lost, job)
        })
    }

    fn takes_input_range(&self, _: usize) -> bool {
        self.kind.takes_input_range()
    }
}

impl Array<'_> {
    fn item_len(&self) -> usize {
        self.kind.bits / 8
    }

    /// The bits of an item, unless it is cut off.
    fn item(&self, y: usize, x: usize, channel: usize) -> Option<u64> {
        let start = (y * self.steps[0] + x * self.steps[1] + channel * self.steps[2]) * self.item_len();
        Some(self.order.number(self.data.get(start..start + self.item_len())?))
    }

    fn image(&self, header: &Header, job: &Job) -> Result<Image> {
        Ok(match header.storage {
            Storage::Continuous(Depth::U8) => self.raster::<u8>(header, job)?.into(),
            Storage::Continuous(Depth::U16) => self.raster::<u16>(header, job)?.into(),
            Storage::Continuous(Depth::F32) => self.raster::<f32>(header, job)?.into(),
            _ => self.bitmap(header.size, job)?.into(),
        })
    }

    fn bitmap(&self, size: Size, job: &Job) -> Result<Bitmap> {
        let width = size.width();
        Bitmap::build(size, job, |rows| {
            job.for_each_row(rows, width.div_ceil(8), |y, row| {
                (0..width).for_each(|x| row[x / 8] |= u8::from(self.item(y, x, 0) > Some(0)) << (7 - x % 8));
            })
        })
    }

    fn raster<T: Sample>(&self, header: &Header, job: &Job) -> Result<Raster<T>> {
        let read_row = |y, channel, row: &mut [f64]| {
            for (x, value) in row.iter_mut().enumerate() {
                *value = self.item(y, x, channel).map_or(f64::NAN, |item| self.kind.value(item));
            }
        };
        let values = Values { size: header.size, layout: header.layout, read_row: &read_row };
        if let Some(range) = self.options.input_range.filter(|_| self.kind.takes_input_range()) {
            return values.raster(Scale::asked(range, self.kind, values.survey(job)?, job), job);
        } else if let Some(found) = self.to_fit {
            return values.raster(Scale::fitting(NAME, self.kind, found, job)?, job);
        }
        let is_native = self.order == ByteOrder::NATIVE && self.item_len() == size_of::<T>();
        let raster = match is_native && !self.is_fortran {
            true => self.copied(header, job)?,
            false => values.raster(Scale::uniform(self.kind.range()), job)?,
        };
        let mut check = range::BlankCheck::new(self.kind);
        check.add(&raster);
        check.finish(NAME, job);
        Ok(raster)
    }

    fn copied<T: Sample>(&self, header: &Header, job: &Job) -> Result<Raster<T>> {
        let mut raster = Raster::<T>::blank(header.size, header.layout, job)?;
        let stride = raster.row_len() * size_of::<T>();
        job.for_each_band(bytemuck::cast_slice_mut(raster.samples_mut()), stride, |rows, band: &mut [u8]| {
            let source = self.data.get(rows.start * stride..).unwrap_or_default();
            let len = source.len().min(band.len()) / size_of::<T>() * size_of::<T>();
            band[..len].copy_from_slice(&source[..len]);
            Ok(())
        })?;
        Ok(raster)
    }
}
