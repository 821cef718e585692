//! BMP. The `image` crate decodes true color; palette images are read here, so that they stay indexed.

use std::io::Cursor;

use image::codecs::bmp::BmpDecoder;
use image::{ImageDecoder, ImageError};
use tonepress_core::{
    Color, ColorModel, DecodeHint, Depth, Error, Header, Image, Job, Layout, Raster, Result, Size, Storage,
};

use super::packed::ColorTable;
use super::{Decoder, Opened, cut_off, damaged, metadata, stated_size, unsupported};
use crate::syntax::{ByteOrder, density};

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
}

pub(super) fn open<'a>(bytes: &'a [u8], _: super::ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let info = Info::parse(bytes)?;
    let ([x, y], profile) = (info.pixels_per_meter, info.profile);
    let (mut header, decoder): (_, Box<dyn Decoder>) = match (info.bits, info.compression) {
        (1 | 2 | 4 | 8, 0) | (8, 1) | (4, 2) => {
            let paletted = Paletted::new(info)?;
            let mut header = paletted.table.header(paletted.info.size);
            header.bits = paletted.info.bits as u8;
            (header, Box::new(paletted))
        }
        (16 | 24 | 32, 0 | 3 | 6) => {
            let alpha = BmpDecoder::new(Cursor::new(bytes)).map_err(failure)?.color_type().has_alpha();
            let header = Header::new(info.size, Layout::new(ColorModel::Rgb, alpha), Storage::Continuous(Depth::U8));
            (header, Box::new(TrueColor(bytes)))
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

struct TrueColor<'a>(&'a [u8]);

impl Decoder for TrueColor<'_> {
    fn decode(&mut self, _: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        let mut raster = Raster::blank(header.size, header.layout, job)?;
        let decoder = BmpDecoder::new(Cursor::new(self.0)).map_err(failure)?;
        decoder.read_image(raster.samples_mut()).map_err(failure)?;
        Ok(raster.into())
    }
}

struct Paletted<'a> {
    info: Info<'a>,
    table: ColorTable,
}

impl<'a> Paletted<'a> {
    fn new(info: Info<'a>) -> Result<Self> {
        let entries = info.palette.chunks_exact(info.palette_entry_len).take(1 << info.bits);
        if entries.len() == 0 {
            return Err(damaged(NAME, "its palette is missing"));
        }
        // Runs expand to a byte for each pixel.
        let bits = if info.compression == 0 { info.bits } else { 8 };
        let table = ColorTable::new(bits, entries.map(|bgr| Color::opaque([bgr[2], bgr[1], bgr[0]])))?;
        Ok(Self { info, table })
    }

    fn copy_rows<'r>(&self, rows: impl Iterator<Item = &'r mut [u8]>) -> Option<()> {
        for (y, row) in rows.enumerate() {
            row.copy_from_slice(self.info.pixels.get(y * row.len().next_multiple_of(4)..)?.get(..row.len())?);
        }
        Some(())
    }

    /// Pixels that the runs skip keep the first color. Those past the end of a row pad it.
    fn expand_runs<'r>(&self, mut rows: impl Iterator<Item = &'r mut [u8]>) -> Option<()> {
        let (mut data, bits) = (self.info.pixels, self.info.bits);
        let (mut row, mut x) = (rows.next()?, 0);
        let index = |byte: u8, nth: usize| if bits == 8 { byte } else { [byte >> 4, byte & 15][nth % 2] };
        loop {
            let (right, down) = match *data.split_off(..2)?.first_chunk()? {
                [0, 0] => {
                    x = 0;
                    (0, 1)
                }
                [0, 1] => return Some(()),
                [0, 2] => (*data.split_off_first()?, *data.split_off_first()?),
                [0, count] => {
                    let bytes = data.split_off(..(usize::from(count) * bits).div_ceil(16) * 2)?;
                    let pixels = row.iter_mut().skip(x).take(count.into()).enumerate();
                    pixels.for_each(|(nth, pixel)| *pixel = index(bytes[nth * bits / 8], nth));
                    (count, 0)
                }
                [count, byte] => {
                    let pixels = row.iter_mut().skip(x).take(count.into()).enumerate();
                    pixels.for_each(|(nth, pixel)| *pixel = index(byte, nth));
                    (count, 0)
                }
            };
            x += usize::from(right);
            if down > 0 {
                let Some(next) = rows.nth(usize::from(down) - 1) else { return Some(()) };
                row = next;
            }
        }
    }
}

impl Decoder for Paletted<'_> {
    fn decode(&mut self, _: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        let stride = self.table.stride(header.size.width());
        let mut packed = job.buffer(stride * header.size.height())?;
        let mut rows = packed.chunks_exact_mut(stride);
        let in_file_order = std::iter::from_fn(|| if self.info.is_top_down { rows.next() } else { rows.next_back() });
        let outcome =
            if self.info.compression == 0 { self.copy_rows(in_file_order) } else { self.expand_runs(in_file_order) };
        outcome.ok_or_else(|| cut_off(NAME))?;
        self.table.pixels(header.size, packed, job).map(Image::from)
    }
}

fn failure(error: ImageError) -> Error {
    match error {
        ImageError::IoError(_) => cut_off(NAME),
        ImageError::Unsupported(_) => unsupported(NAME, "a rare kind of header or bit mask"),
        other => damaged(NAME, other),
    }
}
