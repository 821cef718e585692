//! The Netpbm formats PBM, PGM, PPM and PAM, binary and plain. Binary images that follow each other are pages.

use std::sync::atomic::{AtomicBool, Ordering};

use tonepress_core::{
    Bitmap, ColorModel, DecodeHint, Depth, Error, ErrorKind, Header, Image, Job, Layout, Raster, Result, Sample,
    Storage,
};

use super::salvage::{self, Area};
use super::{Decoder, Opened, ReadOptions, admit_pages, cut_off, damaged, stated_size, unsupported};
use crate::read::{band_size, decoded_in_bands};
use crate::syntax::ByteOrder;
use tonepress_core::internal::Page;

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

pub(super) fn open<'a>(mut rest: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let (mut pages, mut bodies) = (Vec::new(), Vec::new());
    while let [b'P', kind @ b'1'..=b'7', after_signature @ ..] = rest {
        admit_pages(pages.len() + 1)?;
        let (header, body) = match read_header(*kind, Text(after_signature)) {
            Err(error) if !pages.is_empty() && error.kind() == ErrorKind::DamagedImage => {
                job.warn("The PNM file ends in what may be the start of another image; pages may be missing.");
                break;
            }
            outcome => outcome?,
        };
        if options.salvage && !pages.is_empty() && body.bytes.is_empty() {
            salvage::warn_of_lost_pages(&cut_off(NAME), pages.len(), job);
            break;
        }
        let after_body = body.bytes.get(header.byte_len()..).filter(|_| !body.is_plain);
        rest = after_body.unwrap_or_default().trim_ascii_start();
        pages.push(header.into());
        bodies.push(body);
    }
    Ok(Opened { pages, decoder: Box::new(Images { bodies, options }) })
}

/// The samples of one image, and whatever follows them.
#[derive(Clone, Copy)]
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

struct Images<'a> {
    bodies: Vec<Body<'a>>,
    options: ReadOptions,
}

/// How many pixels could be read, and why no more.
type Shortfall = Option<(usize, Error)>;

impl Decoder for Images<'_> {
    fn page<'b>(&'b mut self, page: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        let (mut body, options, is_only_page) = (self.bodies[page], self.options, self.bodies.len() == 1);
        // A plain sample can be as short as a digit and a space, and the last needs no space.
        if body.bytes.len() + usize::from(body.is_plain) < header.byte_len() {
            salvage::tolerate(cut_off(NAME), options)?;
        }
        decoded_in_bands(header.clone(), Some(job.band_rows(header.row_len())), options, job, move |rows| {
            let band = Header::new(band_size(header.size, &rows)?, header.layout, header.storage);
            let (image, shortfall) = match band.storage {
                Storage::Continuous(Depth::U8) => body.raster::<u8>(&band, options, job)?,
                Storage::Continuous(_) => body.raster::<u16>(&band, options, job)?,
                _ => body.bitmap(&band, job)?,
            };
            if !body.is_plain {
                body.bytes = body.bytes.get(band.byte_len()..).unwrap_or_default();
            }
            let Some((count, error)) = shortfall else { return Ok(image) };
            let (lost, cause) = (Area::after(count, band.size), salvage::tolerate(error, options)?);
            if is_only_page {
                salvage::require_remains(&lost, band.size, &cause)?;
            }
            salvage::patch(image, &lost, &cause, job)
        })
    }
}

/// Each reads a band with this header. Plain text is read past; binary samples are left for the caller to skip.
impl Body<'_> {
    fn bitmap(&mut self, header: &Header, job: &Job) -> Result<(Image, Shortfall)> {
        let (width, mut text, mut shortfall) = (header.size.width(), Text(self.bytes), None);
        let (stride, len) = (width.div_ceil(8), self.bytes.len());
        let bitmap = Bitmap::build(header.size, job, |rows| {
            if !self.is_plain {
                rows.iter_mut().zip(self.bytes).for_each(|(white, black)| *white = !black);
                shortfall = (len < rows.len()).then(|| (len / stride * width + len % stride * 8, cut_off(NAME)));
                return Ok(());
            }
            for (y, row) in rows.chunks_exact_mut(stride).enumerate() {
                job.check()?;
                for x in 0..width {
                    match text.bit() {
                        Ok(is_black) => row[x / 8] |= u8::from(!is_black) << (7 - x % 8),
                        Err(error) => {
                            shortfall = Some((y * width + x, error));
                            return Ok(());
                        }
                    }
                }
            }
            Ok(())
        })?;
        self.bytes = text.0;
        Ok((bitmap.into(), shortfall))
    }

    fn raster<T: Sample>(&mut self, header: &Header, options: ReadOptions, job: &Job) -> Result<(Image, Shortfall)> {
        let mut raster = Raster::<T>::blank(header.size, header.layout, job)?;
        let (white, scale, is_clipped) = (self.white, T::FULL.to_f32() / self.white as f32, AtomicBool::new(false));
        let sample = |value: usize| {
            if value > white {
                is_clipped.store(true, Ordering::Relaxed);
            }
            T::from_f32(value as f32 * scale)
        };
        let shortfall = match self.is_plain {
            true => self.read_plain(&mut raster, sample, job)?,
            false => self.read_binary(&mut raster, sample, job)?,
        };
        if is_clipped.into_inner() {
            let error = damaged(NAME, format!("a sample is past its maximum of {}", self.white));
            job.warn(format!("{} It was salvaged as the maximum.", salvage::tolerate(error, options)?));
        }
        Ok((raster.into(), shortfall))
    }

    fn read_plain<T: Sample>(
        &mut self,
        raster: &mut Raster<T>,
        sample: impl Fn(usize) -> T,
        job: &Job,
    ) -> Result<Shortfall> {
        let (row_len, channels, mut text) = (raster.row_len(), raster.layout().channels(), Text(self.bytes));
        for (y, row) in raster.samples_mut().chunks_exact_mut(row_len).enumerate() {
            job.check()?;
            for (index, target) in row.iter_mut().enumerate() {
                match text.number() {
                    Ok(value) => *target = sample(value),
                    Err(error) => return Ok(Some(((y * row_len + index) / channels, error))),
                }
            }
        }
        self.bytes = text.0;
        Ok(None)
    }

    fn read_binary<T: Sample>(
        &self,
        raster: &mut Raster<T>,
        sample: impl Fn(usize) -> T + Sync,
        job: &Job,
    ) -> Result<Shortfall> {
        let row_len = raster.row_len();
        job.for_each_band(raster.samples_mut(), row_len, |rows, band| {
            let source = self.bytes.get(rows.start * row_len * size_of::<T>()..).unwrap_or_default();
            if let (255, Some(source)) = (self.white, source.get(..size_of_val(band))) {
                bytemuck::cast_slice_mut(band).copy_from_slice(source);
                return Ok(());
            }
            for (target, bytes) in band.iter_mut().zip(source.chunks_exact(size_of::<T>())) {
                *target = sample(ByteOrder::Big.number(bytes) as usize);
            }
            Ok(())
        })?;
        let count = self.bytes.len() / size_of::<T>() / raster.layout().channels();
        Ok((count < raster.size().area()).then(|| (count, cut_off(NAME))))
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
