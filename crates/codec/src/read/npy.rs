//! NumPy arrays of shape `(height, width)` or `(height, width, channels)`.

use tonepress_core::{
    Bitmap, ColorModel, DecodeHint, Depth, Header, Image, Job, Layout, Raster, Result, Sample, Storage,
};

use super::{Decoder, Opened, cut_off, damaged, stated_size, unsupported};
use crate::syntax::ByteOrder;

pub(super) const NAME: &str = "npy";

pub(super) fn open<'a>(bytes: &'a [u8], _: super::ReadOptions, _: &Job) -> Result<Opened<'a>> {
    let (dictionary, data) = split(bytes).ok_or_else(|| cut_off(NAME))?;
    let (descr, is_fortran, shape) = str::from_utf8(dictionary)
        .ok()
        .and_then(parse_dictionary)
        .ok_or_else(|| damaged(NAME, "its header doesn't describe an array of numbers"))?;
    let order = if descr.starts_with('>') { ByteOrder::Big } else { ByteOrder::Little };
    let (storage, item_len) = match descr.trim_start_matches(['<', '>', '|', '=']) {
        "b1" => (Storage::Bilevel, 1),
        "u1" => (Storage::Continuous(Depth::U8), 1),
        "u2" => (Storage::Continuous(Depth::U16), 2),
        "f4" => (Storage::Continuous(Depth::F32), 4),
        "f8" => (Storage::Continuous(Depth::F32), 8),
        _ => {
            let allowed = "bool, uint8, uint16, float32 or float64";
            return Err(unsupported(NAME, format!("the type {descr:.16} instead of {allowed}")));
        }
    };
    let (height, width, model, channels) = match (&shape[..], storage) {
        (&[height, width] | &[height, width, 1], _) => (height, width, ColorModel::Gray, 1),
        (&[height, width, channels @ 2..=5], Storage::Continuous(_)) => {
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
    let header = Header::new(stated_size(NAME, width, height)?, layout, storage);
    let steps = if is_fortran { [1, height, height * width] } else { [width * channels, channels, 1] };
    Ok(Opened { pages: vec![header.into()], decoder: Box::new(Array { data, order, item_len, steps }) })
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
    item_len: usize,
    /// How many items lie between neighboring rows, columns and channels.
    steps: [usize; 3],
}

impl Decoder for Array<'_> {
    fn decode(&mut self, _: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        if self.data.len() / self.item_len < header.size.area() * header.layout.channels() {
            return Err(cut_off(NAME));
        }
        Ok(match (header.storage, self.item_len) {
            (Storage::Bilevel, _) => self.bitmap(header, job)?.into(),
            (_, 1) => self.raster(header, job, |bits| bits as u8)?.into(),
            (_, 2) => self.raster(header, job, |bits| bits as u16)?.into(),
            (_, 4) => self.raster(header, job, |bits| f32::from_bits(bits as u32))?.into(),
            _ => self.raster(header, job, |bits| f64::from_bits(bits) as f32)?.into(),
        })
    }
}

impl Array<'_> {
    fn item(&self, y: usize, x: usize, channel: usize) -> u64 {
        let index = y * self.steps[0] + x * self.steps[1] + channel * self.steps[2];
        self.order.number(&self.data[index * self.item_len..][..self.item_len])
    }

    fn bitmap(&self, header: &Header, job: &Job) -> Result<Bitmap> {
        let width = header.size.width();
        Bitmap::build(header.size, job, |rows| {
            job.for_each_row(rows, width.div_ceil(8), |y, row| {
                (0..width).for_each(|x| row[x / 8] |= u8::from(self.item(y, x, 0) != 0) << (7 - x % 8));
            })
        })
    }

    fn raster<T: Sample>(&self, header: &Header, job: &Job, sample: fn(u64) -> T) -> Result<Raster<T>> {
        let mut raster = Raster::<T>::blank(header.size, header.layout, job)?;
        let (row_len, channels) = (raster.row_len(), header.layout.channels());
        let is_native = self.order == ByteOrder::NATIVE;
        let is_copy = is_native && self.item_len == size_of::<T>() && self.steps == [row_len, channels, 1];
        job.for_each_row(raster.samples_mut(), row_len, |y, row| {
            if is_copy {
                let row: &mut [u8] = bytemuck::cast_slice_mut(row);
                return row.copy_from_slice(&self.data[y * row.len()..][..row.len()]);
            }
            for (x, pixel) in row.chunks_exact_mut(channels).enumerate() {
                for (channel, target) in pixel.iter_mut().enumerate() {
                    *target = sample(self.item(y, x, channel));
                }
            }
        })?;
        Ok(raster)
    }
}
