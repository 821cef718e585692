//! The Netpbm formats PBM, PGM, PPM and PAM, binary and plain. Binary images that follow each other are pages.

use tonepress_core::{
    Bitmap, ColorModel, DecodeHint, Depth, Header, Image, Job, Layout, Raster, Result, Sample, Storage,
};

use super::{Decoder, Opened, admit_pages, cut_off, damaged, stated_size, unsupported};
use crate::syntax::ByteOrder;

const NAME: &str = "pnm";

/// The name of the format whose signature has this digit.
pub(super) fn name(kind: u8) -> &'static str {
    match kind {
        b'1' | b'4' => "pbm",
        b'2' | b'5' => "pgm",
        b'3' | b'6' => "ppm",
        _ => "pam",
    }
}

pub(super) fn open<'a>(mut rest: &'a [u8], _: super::ReadOptions, _: &Job) -> Result<Opened<'a>> {
    let (mut pages, mut bodies) = (Vec::new(), Vec::new());
    while let [b'P', kind @ b'1'..=b'7', after_signature @ ..] = rest {
        admit_pages(pages.len() + 1)?;
        let (header, body) = read_header(*kind, Text(after_signature))?;
        let after_body = body.bytes.get(header.byte_len()..).filter(|_| !body.is_plain);
        rest = after_body.unwrap_or_default().trim_ascii_start();
        pages.push(header.into());
        bodies.push(body);
    }
    Ok(Opened { pages, decoder: Box::new(bodies) })
}

/// The samples of one image, and whatever follows them.
struct Body<'a> {
    bytes: &'a [u8],
    is_plain: bool,
    white: usize,
}

fn read_header(kind: u8, mut text: Text<'_>) -> Result<(Header, Body<'_>)> {
    let is_bilevel = matches!(kind, b'1' | b'4');
    let (width, height, layout, white) = match kind {
        b'1' | b'4' => (text.number()?, text.number()?, Layout::GRAY, 1),
        b'2' | b'5' => (text.number()?, text.number()?, Layout::GRAY, text.number()?),
        b'3' | b'6' => (text.number()?, text.number()?, Layout::RGB, text.number()?),
        _ => read_pam_header(&mut text)?,
    };
    let storage = match white {
        _ if is_bilevel => Storage::Bilevel,
        1..=255 => Storage::Continuous(Depth::U8),
        256..=65535 => Storage::Continuous(Depth::U16),
        _ => return Err(damaged(NAME, format!("its maximum value is {white}, not 1 to 65535"))),
    };
    let mut header = Header::new(stated_size(NAME, width, height)?, layout, storage);
    header.bits = white.ilog2() as u8 + 1;
    // One byte ends the header. Some Windows programs write two, which shows in the length of the file.
    let is_crlf = text.0.starts_with(b"\r\n") && text.0.len() == header.byte_len() + 2;
    let bytes = text.0.get(1 + usize::from(is_crlf)..).unwrap_or_default();
    Ok((header, Body { bytes, is_plain: kind <= b'3', white }))
}

fn read_pam_header(text: &mut Text) -> Result<(usize, usize, Layout, usize)> {
    let (mut width, mut height, mut channels, mut white, mut is_cmyk) = (0, 0, 0, 0, false);
    loop {
        match text.word()? {
            b"WIDTH" => width = text.number()?,
            b"HEIGHT" => height = text.number()?,
            b"DEPTH" => channels = text.number()?,
            b"MAXVAL" => white = text.number()?,
            b"TUPLTYPE" => is_cmyk = text.word()?.starts_with(b"CMYK"),
            b"ENDHDR" => break,
            _ => {}
        }
    }
    let model = match (channels, is_cmyk) {
        (4 | 5, true) => ColorModel::Cmyk,
        (1 | 2, _) => ColorModel::Gray,
        (3 | 4, _) => ColorModel::Rgb,
        _ => return Err(unsupported(NAME, format!("{channels} channels"))),
    };
    Ok((width, height, Layout::new(model, channels > model.channels()), white))
}

impl Decoder for Vec<Body<'_>> {
    fn decode(&mut self, page: usize, header: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        let body = &self[page];
        // A plain sample can be as short as a digit and a space, and the last needs no space.
        if body.bytes.len() + usize::from(body.is_plain) < header.byte_len() {
            return Err(cut_off(NAME));
        }
        Ok(match header.storage {
            Storage::Continuous(Depth::U8) => body.raster::<u8>(header, job)?.into(),
            Storage::Continuous(_) => body.raster::<u16>(header, job)?.into(),
            _ => body.bitmap(header, job)?.into(),
        })
    }
}

impl Body<'_> {
    fn bitmap(&self, header: &Header, job: &Job) -> Result<Bitmap> {
        let (width, mut text) = (header.size.width(), Text(self.bytes));
        Bitmap::build(header.size, job, |rows| {
            if !self.is_plain {
                rows.iter_mut().zip(self.bytes).for_each(|(white, black)| *white = !black);
                return Ok(());
            }
            for row in rows.chunks_exact_mut(width.div_ceil(8)) {
                job.check()?;
                for x in 0..width {
                    row[x / 8] |= u8::from(!text.bit()?) << (7 - x % 8);
                }
            }
            Ok(())
        })
    }

    fn raster<T: Sample>(&self, header: &Header, job: &Job) -> Result<Raster<T>> {
        let mut raster = Raster::<T>::blank(header.size, header.layout, job)?;
        let row_len = raster.row_len();
        let scale = T::FULL.to_f32() / self.white as f32;
        let sample = |value: usize| {
            if value > self.white {
                return Err(damaged(NAME, format!("a sample is {value}, past its maximum of {}", self.white)));
            }
            Ok(T::from_f32(value as f32 * scale))
        };
        if self.is_plain {
            let mut text = Text(self.bytes);
            for row in raster.samples_mut().chunks_exact_mut(row_len) {
                job.check()?;
                for target in row {
                    *target = sample(text.number()?)?;
                }
            }
            return Ok(raster);
        }
        job.for_each_band(raster.samples_mut(), row_len, |rows, band| {
            let source = &self.bytes[rows.start * row_len * size_of::<T>()..][..size_of_val(band)];
            if self.white == 255 {
                bytemuck::cast_slice_mut(band).copy_from_slice(source);
                return Ok(());
            }
            for (target, bytes) in band.iter_mut().zip(source.chunks_exact(size_of::<T>())) {
                *target = sample(ByteOrder::Big.number(bytes) as usize)?;
            }
            Ok(())
        })?;
        Ok(raster)
    }
}

/// Words between white space and comments.
struct Text<'a>(&'a [u8]);

impl<'a> Text<'a> {
    fn take_until(&mut self, is_end: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(self.0.iter().position(is_end).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn skip_space(&mut self) -> Result<()> {
        loop {
            self.0 = self.0.trim_ascii_start();
            match self.0.first() {
                Some(b'#') => self.take_until(|byte| matches!(byte, b'\n' | b'\r')),
                Some(_) => return Ok(()),
                None => return Err(cut_off(NAME)),
            };
        }
    }

    fn word(&mut self) -> Result<&'a [u8]> {
        self.skip_space()?;
        Ok(self.take_until(|&byte| byte.is_ascii_whitespace() || byte == b'#'))
    }

    fn number(&mut self) -> Result<usize> {
        let number = str::from_utf8(self.word()?).ok().and_then(|word| word.parse().ok());
        number.ok_or_else(|| damaged(NAME, "it has other text where a number belongs"))
    }

    /// The digits of a plain PBM need no space between them.
    fn bit(&mut self) -> Result<bool> {
        self.skip_space()?;
        match self.0.split_off_first() {
            Some(digit @ (b'0' | b'1')) => Ok(*digit == b'1'),
            _ => Err(damaged(NAME, "a pixel is neither 0 nor 1")),
        }
    }
}
