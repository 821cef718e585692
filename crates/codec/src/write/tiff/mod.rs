//! TIFF 6.0, little-endian, in strips.

mod describe;
mod directory;
mod fax;
mod strips;

pub(super) use directory::Directory;
use strips::Strips;
use tonepress_core::{AnyRaster, ColorModel, Error, Image, Job, Pixels, Result, Size, White};

use super::ccitt::FaxEncoder;
use super::rows::Rows;
use super::{Compression, FileBytes, fit};
use crate::Tags;
use crate::syntax::tags::XMP;
use crate::syntax::{ByteOrder, tiff_tag as tag};

/// A file that takes pages one by one.
#[derive(Default)]
pub(super) struct Tiff {
    file: FileBytes,
    /// Where each fax page states the number of pages.
    page_counts: Vec<usize>,
}

impl Tiff {
    pub fn add(&mut self, page: TiffPage, tags: &Tags, job: &Job) -> Result<()> {
        if self.file.is_empty() {
            self.file.push(b"II*\0\0\0\0\0", job)?;
        }
        let (start, TiffPage { mut directory, coder, data, compression, .. }) = (self.file.len(), page);
        let lens = if let StripCoder::Other(strips) = coder { strips.lens } else { vec![data.len()] };
        let advance = |next: &mut usize, len| Some(std::mem::replace(next, *next + len));
        directory.longs(tag::STRIP_OFFSETS, &lens.iter().copied().scan(start, advance).collect::<Vec<_>>());
        directory.longs(tag::STRIP_BYTE_COUNTS, &lens);
        if compression == Compression::G3 {
            fax::describe(self.page_counts.len() as u16, &mut directory);
        }
        self.file.join(data);
        self.file.push(&tags.add_exif(&mut directory, self.file.len()), job)?;
        tags.xmp.iter().for_each(|xmp| directory.bytes(XMP, xmp));

        let page_number = directory.value_position(tag::PAGE_NUMBER);
        let (written, offset) = directory.write(self.file.len());
        self.page_counts.extend(page_number.map(|position| offset + position + 2));
        self.file.push(&written, job)?;
        // The header, and each directory, ends in the link to the next.
        self.file.overwrite(start - 4, &(offset as u32).to_le_bytes());
        fit::check_file_len(self.file.len(), "tiff")
    }

    pub fn byte_len(&self) -> usize {
        self.file.len()
    }

    pub fn finish(mut self) -> FileBytes {
        let count = u16::try_from(self.page_counts.len()).unwrap_or(0).to_le_bytes();
        self.page_counts.iter().for_each(|&at| self.file.overwrite(at, &count));
        self.file
    }
}

/// A page whose bands are still coming, each in its [`stored_form`].
pub(super) struct TiffPage {
    directory: Directory,
    compression: Compression,
    coder: StripCoder,
    data: FileBytes,
}

enum StripCoder {
    /// One strip, since RIPs and fax software often take no more.
    Fax(FaxEncoder),
    Other(Strips),
}

impl TiffPage {
    /// Without a `compression`, the page gets the usual one for its pixels.
    pub fn new(first: &Image, size: Size, compression: Option<Compression>, job: &Job) -> Self {
        let usual = if let Pixels::Bilevel(_) = first.pixels() { Compression::G4 } else { Compression::Lzw };
        let (compression, mut metadata) = (compression.unwrap_or(usual), first.metadata().clone());
        if first.layout().model == ColorModel::Lab(White::D65) {
            job.warn(
                "The Lab values are relative to D65. The TIFF says so, but most programs assume D50 and will shift its \
                 colors; for them, convert to Lab with `white=d50`.",
            );
        }
        if compression == Compression::G3 {
            metadata.resolution = metadata.resolution.or_else(|| fax::assumed_resolution(size.width(), job));
        }
        let (rows, mut directory) = (Rows::new(first.pixels(), ByteOrder::Little), Directory::default());
        let coder = match compression {
            Compression::G3 | Compression::G4 => StripCoder::Fax(FaxEncoder::new(&rows, size.height(), compression)),
            _ => StripCoder::Other(Strips::new(&rows, size.height(), compression)),
        };
        describe::samples(first.pixels(), size, &mut directory);
        describe::colors(first.pixels(), &mut directory);
        describe::metadata(&metadata, &mut directory);
        describe_strips(&coder, size, compression, &mut directory);
        Self { directory, compression, coder, data: FileBytes::default() }
    }

    pub fn write(&mut self, band: &Image, job: &Job) -> Result<()> {
        let (rows, is_bilevel) =
            (Rows::new(band.pixels(), ByteOrder::Little), matches!(band.pixels(), Pixels::Bilevel(_)));
        match &mut self.coder {
            StripCoder::Fax(fax) => fax.encode(&rows, &mut self.data, job),
            StripCoder::Other(strips) => {
                strips.encode(&if is_bilevel { rows.inverted() } else { rows }, &mut self.data, job)
            }
        }?;
        fit::check_file_len(self.data.len(), "tiff")
    }
}

fn describe_strips(coder: &StripCoder, size: Size, compression: Compression, directory: &mut Directory) {
    let scheme = match compression {
        Compression::G3 => 3,
        Compression::G4 => 4,
        Compression::Lzw => 5,
        Compression::Deflate => 8,
        Compression::Packbits => 32_773,
        _ => 1,
    };
    directory.shorts(tag::COMPRESSION, &[scheme]);
    let StripCoder::Other(strips) = coder else { return directory.longs(tag::ROWS_PER_STRIP, &[size.height()]) };
    directory.longs(tag::ROWS_PER_STRIP, &[strips.rows_per_strip]);
    if strips.has_predictor {
        directory.shorts(tag::PREDICTOR, &[2]);
    }
}

/// The pixels in the form that TIFF has for them with this compression.
pub(super) fn stored_form(image: Image, compression: Option<Compression>, job: &Job) -> Result<Image> {
    if let Some(fax @ (Compression::G3 | Compression::G4)) = compression {
        return fit::into_bilevel(image, &format!("`compression={}`", fax.name()), job).map_err(blame_compression);
    }
    let (mut pixels, metadata) = fit::without_palette_alpha(image, job)?.into_parts();
    if let Pixels::Continuous(raster) = &mut pixels {
        sign_lab_chroma(raster, job)?;
    }
    Ok(Image::new(pixels, metadata))
}

fn blame_compression(error: Error) -> Error {
    if error.param() == Some("format") { error.in_param("compression") } else { error }
}

/// TIFF's integer a\* and b\* are signed, and at 16 bits count in steps of 1/256.
fn sign_lab_chroma(raster: &mut AnyRaster, job: &Job) -> Result<()> {
    fn change<T: Copy + Send>(
        samples: &mut [T],
        channels: usize,
        job: &Job,
        signed: impl Fn(T) -> T + Sync,
    ) -> Result<()> {
        job.for_each_row(samples, channels, |_, pixel| {
            pixel[1..3].iter_mut().for_each(|chroma| *chroma = signed(*chroma));
        })
    }

    let layout = raster.layout();
    match (layout.model, raster) {
        (ColorModel::Lab(_), AnyRaster::U8(raster)) => {
            change(raster.samples_mut(), layout.channels(), job, |chroma| chroma ^ 0x80)
        }
        (ColorModel::Lab(_), AnyRaster::U16(raster)) => {
            let signed = |chroma: u16| ((u32::from(chroma) * 256 + 128) / 257) as u16 ^ 0x8000;
            change(raster.samples_mut(), layout.channels(), job, signed)
        }
        _ => Ok(()),
    }
}
