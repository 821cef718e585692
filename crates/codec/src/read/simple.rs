//! ICO, TGA and QOI, which have no metadata and which the `image` crate decodes in one go.

use std::borrow::Cow;
use std::io::{Cursor, Read, repeat};

use image::codecs::ico::IcoDecoder;
use image::codecs::qoi::QoiDecoder;
use image::codecs::tga::TgaDecoder;
use image::{ImageDecoder, ImageError, ImageResult};
use tonepress_core::internal::Page;
use tonepress_core::{ColorModel, DecodeHint, Depth, Error, Header, Image, Job, Layout, Raster, Result, Storage};

use super::salvage::{self, Area};
use super::{
    Decoder, Opened, ReadOptions, cut_off, damaged, decoded_whole, png, stated_size, unsupported, without_panic,
};
use crate::syntax::ByteOrder::Little;

pub(super) const ICO: &str = "ico";
pub(super) const QOI: &str = "qoi";
pub(super) const TGA: &str = "tga";

const QOI_END_MARK: [u8; 8] = [0, 0, 0, 0, 0, 0, 0, 1];

/// TGA has no signature, so every field of its header must be plausible.
pub(super) fn is_tga(bytes: &[u8]) -> bool {
    let Some(&[_, has_map, kind, .., map_bits, _, _, _, _, w0, w1, h0, h1, bits, descriptor]) =
        bytes.first_chunk::<18>()
    else {
        return false;
    };
    let is_map_sound = has_map == 0 || (has_map == 1 && matches!(map_bits, 15 | 16 | 24 | 32));
    // 8 more means run-length coding.
    let has_its_depth = match kind & !8 {
        1 => has_map == 1 && matches!(bits, 8 | 16),
        2 => matches!(bits, 15 | 16 | 24 | 32),
        3 => matches!(bits, 8 | 16),
        _ => false,
    };
    is_map_sound && has_its_depth && w0 | w1 != 0 && h0 | h1 != 0 && descriptor >> 6 == 0
}

pub(super) fn open_tga<'a>(bytes: &'a [u8], options: ReadOptions, _: &Job) -> Result<Opened<'a>> {
    Picture { format: TGA, bytes: bytes.into(), options }.opened()
}

pub(super) fn open_qoi<'a>(bytes: &'a [u8], options: ReadOptions, _: &Job) -> Result<Opened<'a>> {
    Picture { format: QOI, bytes: bytes.into(), options }.opened()
}

/// Opens the largest of an icon's sizes. The crate would prefer depth to size, and takes only RGBA in a PNG.
pub(super) fn open_ico<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    const HEADER_LEN: usize = 6;
    const ENTRY_LEN: usize = 16;
    let list = Little.at(bytes, 4, 2).and_then(|count| bytes[HEADER_LEN..].get(..count * ENTRY_LEN));
    // A side of 0 stands for 256.
    let side = |byte: u8| usize::from(byte.wrapping_sub(1)) + 1;
    let largest = list.and_then(|list| {
        list.chunks_exact(ENTRY_LEN).max_by_key(|entry| (side(entry[0]) * side(entry[1]), Little.at(entry, 6, 2)))
    });
    let entry = largest.ok_or_else(|| cut_off(ICO))?;
    let data = Little.at(entry, 12, 4).and_then(|offset| bytes.get(offset..)).ok_or_else(|| cut_off(ICO))?;
    let data = &data[..data.len().min(Little.number(&entry[8..12]) as usize)];
    if data.starts_with(b"\x89PNG") {
        return png::open(data, options, job);
    }
    job.reserve(data.len())?;
    let offset = ((HEADER_LEN + ENTRY_LEN) as u32).to_le_bytes();
    let alone = [&[0, 0, 1, 0, 1, 0], &entry[..12], &offset, data].concat();
    Picture { format: ICO, bytes: alone.into(), options }.opened()
}

struct Picture<'a> {
    format: &'static str,
    bytes: Cow<'a, [u8]>,
    options: ReadOptions,
}

impl<'a> Picture<'a> {
    fn opened(self) -> Result<Opened<'a>> {
        let ((width, height), color) = self.call(None, |decoder| Ok((decoder.dimensions(), decoder.color_type())))?;
        let model = if color.has_color() { ColorModel::Rgb } else { ColorModel::Gray };
        let size = stated_size(self.format, width as usize, height as usize)?;
        let header = Header::new(size, Layout::new(model, color.has_alpha()), Storage::Continuous(Depth::U8));
        Ok(Opened { pages: vec![header.into()], decoder: Box::new(self) })
    }

    /// With a `filler`, a TGA file goes on with that byte: the crate orders rows and channels only at the end.
    fn call<T>(
        &self,
        filler: Option<u8>,
        work: impl FnOnce(Box<dyn ImageDecoder + '_>) -> ImageResult<T>,
    ) -> Result<T> {
        let bytes = &self.bytes[..];
        let decoder = || -> ImageResult<Box<dyn ImageDecoder + '_>> {
            Ok(match (self.format, filler) {
                (ICO, _) => Box::new(IcoDecoder::new(Cursor::new(bytes))?),
                (QOI, _) => Box::new(QoiDecoder::new(bytes)?),
                (_, None) => Box::new(TgaDecoder::new(bytes)?),
                (_, Some(filler)) => Box::new(TgaDecoder::new(bytes.chain(repeat(filler)))?),
            })
        };
        without_panic(self.format, || decoder().and_then(work).map_err(|error| self.failure(&error)))
    }

    fn failure(&self, error: &ImageError) -> Error {
        match error {
            ImageError::Unsupported(_) | ImageError::Limits(_) => unsupported(self.format, "a rare kind of pixel"),
            ImageError::IoError(_) => cut_off(self.format),
            _ if self.lacks_end_mark() => cut_off(self.format),
            _ => damaged(self.format, "its header or its image data is corrupt"),
        }
    }

    fn lacks_end_mark(&self) -> bool {
        self.format == QOI && !self.bytes.ends_with(&QOI_END_MARK)
    }

    /// The crate doesn't say how far it came. The rows that it lacks are those that differ between two fillers.
    fn remains(&self, cause: Error, header: &Header, job: &Job) -> Result<Image> {
        let attempt = |filler: u8| -> Result<Raster<u8>> {
            let mut raster = Raster::blank(header.size, header.layout, job)?;
            raster.samples_mut().fill(filler);
            let outcome = self.call(Some(filler), |decoder| decoder.read_image_boxed(raster.samples_mut()));
            if outcome.is_ok() || self.format == QOI { Ok(raster) } else { Err(salvage::nothing_left(&cause)) }
        };
        let (raster, other) = (attempt(0)?, attempt(1)?);
        let [rows, others] = [&raster, &other].map(|raster| raster.samples().chunks_exact(header.row_len()));
        let differing = rows.zip(others).enumerate().filter(|(_, (row, other))| row != other);
        let lost: Vec<Area> = differing.map(|(y, _)| Area::rows(y..y + 1)).collect();
        if lost.is_empty() && self.lacks_end_mark() {
            job.warn("The QOI file lacks its end mark, but has all its pixels.");
            return Ok(raster.into());
        }
        let cause = salvage::tolerate(cause, self.options)?;
        salvage::require_remains(&lost, header.size, &cause)?;
        salvage::patch(raster.into(), &lost, &cause, job)
    }
}

impl Decoder for Picture<'_> {
    fn page<'b>(&'b mut self, _: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        decoded_whole(header, job, || {
            let mut raster = Raster::<u8>::blank(header.size, header.layout, job)?;
            // The crate copies a TGA's palette indices.
            job.reserve(if self.format == TGA { 2 * header.size.area() } else { 0 })?;
            match self.call(None, |decoder| decoder.read_image_boxed(raster.samples_mut())) {
                Err(cause) if self.options.salvage || self.lacks_end_mark() => return self.remains(cause, header, job),
                outcome => outcome?,
            }
            // A fourth byte that the header doesn't call alpha often is, but not if it is zero throughout.
            let is_undeclared = self.format == TGA && self.bytes[17] & 15 == 0 && header.layout.channels() == 4;
            if is_undeclared && raster.samples().chunks_exact(4).all(|pixel| pixel[3] == 0) {
                raster.samples_mut().chunks_exact_mut(4).for_each(|pixel| pixel[3] = u8::MAX);
            }
            Ok(raster.into())
        })
    }
}
