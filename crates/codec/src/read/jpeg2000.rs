//! JPEG 2000 (ISO/IEC 15444-1), as a JP2 file or a bare codestream, decoded by `hayro-jpeg2000`.

use std::borrow::Cow;

use hayro_jpeg2000::{ColorSpace, ComponentData, DecodeSettings, DecoderContext, Image as Codestream};
use tonepress_core::internal::Page;
use tonepress_core::{
    ColorModel, DecodeHint, Depth, Error, Header, Image, Job, Layout, Raster, Resolution, Result, Sample, Storage,
};

use super::metadata::tags::Blocks;
use super::signature::JPEG2000;
use super::{
    Decoder, Opened, ReadOptions, cut_off, damaged, decoded_whole, metadata, salvage, stated_size, unsupported,
    without_panic,
};
use crate::syntax::ByteOrder::Big;
use crate::syntax::density;

const END_OF_CODESTREAM: &[u8] = b"\xff\xd9";

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let image = parse(bytes, false)?;
    let model = match image.color_space().num_channels() {
        1 => ColorModel::Gray,
        3 => ColorModel::Rgb,
        4 => ColorModel::Cmyk,
        count => return Err(unsupported(JPEG2000, format!("{count} color channels"))),
    };
    let size = stated_size(JPEG2000, image.width() as usize, image.height() as usize)?;
    let depth = if image.original_bit_depth() > 8 { Depth::U16 } else { Depth::U8 };
    let mut header = Header::new(size, Layout::new(model, image.has_alpha()), Storage::Continuous(depth));
    (header.bits, header.metadata.resolution) = (image.original_bit_depth(), resolution(bytes));
    if let ColorSpace::Icc { profile, .. } = image.color_space() {
        header.metadata.profile = metadata::profile_for(&header, profile, job)?;
    }
    Ok(Opened { pages: vec![header.into()], decoder: Box::new(Picture { bytes, options }) })
}

/// Unless it is `strict`, the decoder passes over missing and corrupt data in silence.
fn parse(bytes: &[u8], strict: bool) -> Result<Codestream<'_>> {
    let settings = DecodeSettings { strict, ..DecodeSettings::default() };
    // The crate refuses a box that is cut off, but not the codestream in it.
    let bare = child(bytes, b"jp2c").filter(|_| !strict).unwrap_or(bytes);
    let parsed = || Codestream::new(bytes, &settings).or_else(|_| Codestream::new(bare, &settings));
    without_panic(JPEG2000, || parsed().map_err(|_| failure(bytes)))
}

/// A codestream that is cut off, with its last tile-part made to end where it does.
fn closed(bytes: &[u8]) -> Option<Vec<u8>> {
    const START_OF_TILE_PART: usize = 0xff90;
    let (stream, mut at) = (child(bytes, b"jp2c").unwrap_or(bytes), 2);
    loop {
        let is_part = Big.at(stream, at, 2)? == START_OF_TILE_PART;
        let len = if is_part { Big.at(stream, at + 6, 4)? } else { 2 + Big.at(stream, at + 2, 2)? };
        if is_part && (len == 0 || at + len + 12 > stream.len()) {
            let len = len.min(stream.len() - at) as u32;
            return Some([&stream[..at + 6], &len.to_be_bytes(), &stream[at + 10..], END_OF_CODESTREAM].concat());
        }
        at += len;
    }
}

fn failure(bytes: &[u8]) -> Error {
    match child(bytes, b"jp2c").unwrap_or(bytes).ends_with(END_OF_CODESTREAM) {
        true => damaged(JPEG2000, "its image data is corrupt, or uses an extension that we don't read"),
        false => cut_off(JPEG2000),
    }
}

/// Each box's name and content.
fn boxes(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let (start, len) = match Big.at(bytes, 0, 4)? {
            0 => (8, bytes.len()),
            1 => (16, Big.at(bytes, 8, 8)?),
            len => (8, len),
        };
        let whole = bytes.split_off(..len.min(bytes.len()))?;
        Some((whole.get(4..8)?, whole.get(start..)?))
    })
}

fn child<'a>(bytes: &'a [u8], wanted: &[u8; 4]) -> Option<&'a [u8]> {
    boxes(bytes).find(|(name, _)| name == wanted).map(|(_, content)| content)
}

/// That for display, or else that of the capture: a fraction and a power of ten, per meter, for rows and then columns.
fn resolution(bytes: &[u8]) -> Option<Resolution> {
    let both = child(child(bytes, b"jp2h")?, b"res ")?;
    let fields = child(both, b"resd").or(child(both, b"resc"))?;
    let per_centimeter = |axis: usize| {
        let fraction = Big.at(fields, 4 * axis, 2)? as f64 / Big.at(fields, 4 * axis + 2, 2)? as f64;
        Some(fraction * 10f64.powi(i32::from(*fields.get(8 + axis)? as i8) - 2))
    };
    density::from_per_centimeter(per_centimeter(1)?, per_centimeter(0)?)
}

pub(super) fn tags(bytes: &[u8]) -> Blocks<'_> {
    let with_id = |id: &[u8; 16]| {
        boxes(bytes).filter(|(name, _)| name == b"uuid").find_map(|(_, content)| content.strip_prefix(id))
    };
    Blocks {
        exif: with_id(b"JpgTiffExif->JP2").map(Cow::Borrowed),
        xmp: with_id(&0xbe7acfcb_97a9_42e8_9c71_999491e3afac_u128.to_be_bytes()).map(Cow::Borrowed),
    }
}

struct Picture<'a> {
    bytes: &'a [u8],
    options: ReadOptions,
}

impl Decoder for Picture<'_> {
    fn page<'b>(&'b mut self, _: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        decoded_whole(header, job, || {
            // The coefficients, the wavelet's scratch and the samples, all as floats.
            job.reserve(header.size.area() * header.layout.channels() * 3 * size_of::<f32>())?;
            decode(self.bytes, true, header, job).or_else(|error| {
                let cause = salvage::tolerate(error, self.options)?;
                let mended = |_| decode(&closed(self.bytes).unwrap_or_default(), false, header, job);
                let image = decode(self.bytes, false, header, job)
                    .or_else(mended)
                    .map_err(|_| salvage::nothing_left(&cause))?;
                salvage::warn_of_flaws(&cause, job);
                Ok(image)
            })
        })
    }
}

fn decode(bytes: &[u8], strict: bool, header: &Header, job: &Job) -> Result<Image> {
    let (image, mut context) = (parse(bytes, strict)?, DecoderContext::default());
    let (image, context) = (&image, &mut context);
    let decoded = without_panic(JPEG2000, move || image.decode(context).map_err(|_| failure(bytes)))?;
    let components = decoded.components();
    let is_whole = |component: &ComponentData| component.samples().len() >= header.size.area();
    if components.len() != header.layout.channels() || !components.iter().all(is_whole) {
        return Err(damaged(JPEG2000, "its channels aren't those that it lists"));
    }
    match header.depth() {
        Depth::U8 => interleaved::<u8>(components, header, job),
        _ => interleaved::<u16>(components, header, job),
    }
}

fn interleaved<T: Sample>(components: &[ComponentData], header: &Header, job: &Job) -> Result<Image> {
    let mut raster = Raster::<T>::blank(header.size, header.layout, job)?;
    job.for_each_row(raster.samples_mut(), header.row_len(), |y, row| {
        let start = y * header.size.width();
        match components {
            [gray] => interleave_row([gray], start, row, job),
            [gray, alpha] => interleave_row([gray, alpha], start, row, job),
            [a, b, c] => interleave_row([a, b, c], start, row, job),
            [a, b, c, d] => interleave_row([a, b, c, d], start, row, job),
            [a, b, c, d, alpha, ..] => interleave_row([a, b, c, d, alpha], start, row, job),
            [] => {}
        }
    })?;
    Ok(raster.into())
}

fn interleave_row<T: Sample, const N: usize>(components: [&ComponentData; N], start: usize, row: &mut [T], job: &Job) {
    let scales = components.map(|component| 1.0 / (f32::from(component.bit_depth()).exp2() - 1.0));
    job.vectorized(
        #[inline(always)]
        move || {
            let pixels = row.as_chunks_mut::<N>().0;
            let planes = components.map(|component| &component.samples()[start..][..pixels.len()]);
            for (x, pixel) in pixels.iter_mut().enumerate() {
                for (channel, sample) in pixel.iter_mut().enumerate() {
                    *sample = T::from_unit(planes[channel][x] * scales[channel]);
                }
            }
        },
    );
}
