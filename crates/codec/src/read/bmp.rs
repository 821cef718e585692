//! BMP. The `image` crate decodes true color; palette images are read here, so that they stay indexed.

use std::io::Cursor;

use image::codecs::bmp::BmpDecoder;
use image::{ImageDecoder, ImageError};
use tonepress_core::{Color, ColorModel, DecodeHint, Depth, Error, Header, Job, Layout, Raster, Result, Size, Storage};

use super::packed::ColorTable;
use super::salvage::{self, Area};
use super::{Decoder, Opened, ReadOptions, cut_off, damaged, metadata, stated_size, unsupported, without_panic};
use crate::read::decoded_whole;
use crate::syntax::{ByteOrder, density};
use tonepress_core::internal::Page;

pub(super) const NAME: &str = "bmp";

/// The header that describes the image follows one that describes the file.
const FILE_HEADER_LEN: usize = 14;
/// The lengths of that second header in OS/2 1.x, and from Windows 98 on.
const CORE_HEADER_LEN: usize = 12;
const V5_HEADER_LEN: usize = 124;

/// The fields of the headers that we use.
struct Info<'a> {
    size: Size,
    is_top_down: bool,
    bits: usize,
    compression: usize,
    pixels_per_meter: [usize; 2],
    palette: &'a [u8],
    palette_entry_len: usize,
    profile: Option<&'a [u8]>,
    pixels: &'a [u8],
}

impl<'a> Info<'a> {
    fn parse(bytes: &'a [u8]) -> Result<Self> {
        let number = |offset, len| ByteOrder::Little.at(bytes, offset, len).ok_or_else(|| cut_off(NAME));
        let (pixels_offset, header_len) = (number(10, 4)?, number(FILE_HEADER_LEN, 4)?);
        let (before_pixels, pixels) = bytes.split_at_checked(pixels_offset).ok_or_else(|| cut_off(NAME))?;
        let (header, palette) = before_pixels
            .get(FILE_HEADER_LEN..)
            .and_then(|rest| rest.split_at_checked(header_len))
            .ok_or_else(|| damaged(NAME, "its pixels overlap its header"))?;
        // Each version of the header adds fields at its end.
        let field = |offset, len| ByteOrder::Little.at(header, offset, len).unwrap_or(0);
        let (width, height, bits, palette_entry_len) = match header_len {
            CORE_HEADER_LEN => (field(4, 2), field(6, 2) as i32, field(10, 2), 3),
            _ => (field(4, 4), field(8, 4) as i32, field(14, 2), 4),
        };
        let has_profile = header_len >= V5_HEADER_LEN && header[56..].starts_with(b"DEBM");
        let profile = bytes.get(FILE_HEADER_LEN + field(112, 4)..).and_then(|rest| rest.get(..field(116, 4)));
        Ok(Self {
            size: stated_size(NAME, width, height.unsigned_abs() as usize)?,
            is_top_down: height < 0,
            bits,
            compression: field(16, 4),
            pixels_per_meter: [field(24, 4), field(28, 4)],
            palette: palette.get(..field(32, 4) * 4).filter(|used| !used.is_empty()).unwrap_or(palette),
            palette_entry_len,
            profile: has_profile.then(|| profile.unwrap_or_default()),
            pixels,
        })
    }

    /// The bytes that the pixels of an uncompressed row take, and the same with its padding.
    fn row_lens(&self) -> (usize, usize) {
        let len = (self.size.width() * self.bits).div_ceil(8);
        (len, len.next_multiple_of(4))
    }

    /// How many uncompressed rows are there. The last needs no padding.
    fn rows_present(&self, job: &Job) -> usize {
        let ((len, stride), height) = (self.row_lens(), self.size.height());
        let count = height.min((self.pixels.len() + stride - len) / stride);
        if count == height && self.pixels.len() < stride * height {
            job.warn("The BMP file lacks the padding of its last row, but has all its pixels.");
        }
        count
    }

    /// What is lost if only `count` rows are there, and why.
    fn loss(&self, count: usize, options: ReadOptions) -> Result<Option<([Area; 1], Error)>> {
        let height = self.size.height();
        if count == height {
            return Ok(None);
        }
        let cause = salvage::tolerate(cut_off(NAME), options)?;
        let lost = [Area::rows(if self.is_top_down { count..height } else { 0..height - count })];
        salvage::require_remains(&lost, self.size, &cause)?;
        Ok(Some((lost, cause)))
    }
}

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let info = Info::parse(bytes)?;
    let ([x, y], profile) = (info.pixels_per_meter, info.profile);
    let (mut header, decoder): (_, Box<dyn Decoder>) = match (info.bits, info.compression) {
        (1 | 2 | 4 | 8, 0) | (8, 1) | (4, 2) => {
            let paletted = Paletted::new(info, options)?;
            let mut header = paletted.table.header(paletted.info.size);
            header.bits = paletted.info.bits as u8;
            (header, Box::new(paletted))
        }
        (16 | 24 | 32, 0 | 3 | 6) => {
            let alpha =
                without_panic(NAME, || BmpDecoder::new(Cursor::new(bytes)).map_err(failure))?.color_type().has_alpha();
            let header = Header::new(info.size, Layout::new(ColorModel::Rgb, alpha), Storage::Continuous(Depth::U8));
            (header, Box::new(TrueColor { file: bytes, info, options }))
        }
        (0, 4 | 5) => return Err(unsupported(NAME, "an embedded JPEG or PNG")),
        (bits, compression) => {
            return Err(unsupported(NAME, format!("compression number {compression} with {bits} bits per pixel")));
        }
    };
    header.metadata.resolution = density::from_per_meter(x, y);
    if let Some(profile) = profile {
        header.metadata.profile = metadata::profile_for(&header, profile, job)?;
    }
    Ok(Opened { pages: vec![header.into()], decoder })
}

struct TrueColor<'a> {
    file: &'a [u8],
    info: Info<'a>,
    options: ReadOptions,
}

impl Decoder for TrueColor<'_> {
    fn page<'b>(&'b mut self, _: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        decoded_whole(header, job, || {
            let loss = self.info.loss(self.info.rows_present(job), self.options)?;
            let mut raster = Raster::blank(header.size, header.layout, job)?;
            let missing = (self.info.row_lens().1 * header.size.height()).saturating_sub(self.info.pixels.len());
            // The library takes only whole files.
            let mut padded: Vec<u8> = job.buffer(if missing > 0 { self.file.len() + missing } else { 0 })?;
            padded.iter_mut().zip(self.file).for_each(|(copy, byte)| *copy = *byte);
            let file = Cursor::new(if missing > 0 { &padded } else { self.file });
            let samples = raster.samples_mut();
            without_panic(NAME, || {
                BmpDecoder::new(file).and_then(|decoder| decoder.read_image(samples)).map_err(failure)
            })?;
            match loss {
                Some((lost, cause)) => salvage::patch(raster.into(), &lost, &cause, job),
                None => Ok(raster.into()),
            }
        })
    }
}

struct Paletted<'a> {
    info: Info<'a>,
    table: ColorTable,
    options: ReadOptions,
}

impl<'a> Paletted<'a> {
    fn new(info: Info<'a>, options: ReadOptions) -> Result<Self> {
        let entries = info.palette.chunks_exact(info.palette_entry_len).take(1 << info.bits);
        if entries.len() == 0 {
            return Err(damaged(NAME, "its palette is missing"));
        }
        // Runs expand to a byte for each pixel.
        let bits = if info.compression == 0 { info.bits } else { 8 };
        let table = ColorTable::new(bits, entries.map(|bgr| Color::opaque([bgr[2], bgr[1], bgr[0]])))?;
        Ok(Self { info, table, options })
    }

    /// Gives the number of rows that are there.
    fn copy_rows<'r>(&self, rows: impl Iterator<Item = &'r mut [u8]>, job: &Job) -> usize {
        let count = self.info.rows_present(job);
        for (row, stored) in rows.zip(self.info.pixels.chunks(self.info.row_lens().1)).take(count) {
            row.copy_from_slice(&stored[..row.len()]);
        }
        count
    }

    /// Gives the number of rows that are there.
    fn read_runs<'r>(&self, rows: impl Iterator<Item = &'r mut [u8]>, job: &Job) -> usize {
        let (size, mut reached) = (self.info.size, [0, 0]);
        if self.expand_runs(rows, &mut reached).is_some() {
            return size.height();
        }
        let count = reached[1] + usize::from(reached[0] >= size.width());
        if count == size.height() {
            job.warn("The BMP file lacks its end mark, but has all its pixels.");
        }
        count
    }

    /// Pixels that the runs skip keep the first color. Those past the end of a row pad it.
    fn expand_runs<'r>(&self, mut rows: impl Iterator<Item = &'r mut [u8]>, [x, y]: &mut [usize; 2]) -> Option<()> {
        let (mut data, bits) = (self.info.pixels, self.info.bits);
        let mut row = rows.next()?;
        let index = |byte: u8, nth: usize| if bits == 8 { byte } else { [byte >> 4, byte & 15][nth % 2] };
        loop {
            let (right, down) = match *data.split_off(..2)?.first_chunk()? {
                [0, 0] => {
                    *x = 0;
                    (0, 1)
                }
                [0, 1] => return Some(()),
                [0, 2] => (*data.split_off_first()?, *data.split_off_first()?),
                [0, count] => {
                    let len = (usize::from(count) * bits).div_ceil(8);
                    let bytes = data.split_off(..len)?;
                    data = data.get(len % 2..).unwrap_or_default();
                    let pixels = row.iter_mut().skip(*x).take(count.into()).enumerate();
                    pixels.for_each(|(nth, pixel)| *pixel = index(bytes[nth * bits / 8], nth));
                    (count, 0)
                }
                [count, byte] => {
                    let pixels = row.iter_mut().skip(*x).take(count.into()).enumerate();
                    pixels.for_each(|(nth, pixel)| *pixel = index(byte, nth));
                    (count, 0)
                }
            };
            *x += usize::from(right);
            *y += usize::from(down);
            if down > 0 {
                let Some(next) = rows.nth(usize::from(down) - 1) else { return Some(()) };
                row = next;
            }
        }
    }
}

impl Decoder for Paletted<'_> {
    fn page<'b>(&'b mut self, _: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        decoded_whole(header, job, || {
            let stride = self.table.stride(header.size.width());
            let mut packed = job.buffer(stride * header.size.height())?;
            let mut rows = packed.chunks_exact_mut(stride);
            let in_file_order =
                std::iter::from_fn(|| if self.info.is_top_down { rows.next() } else { rows.next_back() });
            let count = match self.info.compression {
                0 => self.copy_rows(in_file_order, job),
                _ => self.read_runs(in_file_order, job),
            };
            let loss = self.info.loss(count, self.options)?;
            let image = self.table.read(header.size, packed, self.options, job)?;
            match loss {
                Some((lost, cause)) => salvage::patch(image.into(), &lost, &cause, job),
                None => Ok(image.into()),
            }
        })
    }
}

fn failure(error: ImageError) -> Error {
    match error {
        ImageError::IoError(_) => cut_off(NAME),
        ImageError::Unsupported(_) | ImageError::Limits(_) => unsupported(NAME, "a rare kind of header or bit mask"),
        _ => damaged(NAME, "its header or its bit masks make no sense"),
    }
}
