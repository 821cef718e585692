//! TIFF 6.0, little-endian, in strips.

mod directory;
mod fax;
mod strips;

use directory::Directory;
use strips::Strips;
use tonepress_core::{AnyRaster, ColorModel, Depth, Error, Image, Job, Metadata, Pixels, Result, White};

use super::rows::Rows;
use super::{Compression, ccitt, fit};
use crate::syntax::{ByteOrder, tiff_tag as tag};

/// A file that takes pages one by one, and is whole after each.
pub(super) struct Tiff {
    /// Without one, each page gets the usual one for its pixels.
    compression: Option<Compression>,
    file: Vec<u8>,
    /// Where each fax page states the number of pages.
    page_counts: Vec<usize>,
}

impl Tiff {
    pub fn new(compression: Option<Compression>) -> Self {
        Self { compression, file: b"II*\0\0\0\0\0".to_vec(), page_counts: Vec::new() }
    }

    pub fn add(&mut self, image: Image, job: &Job) -> Result<()> {
        let compression = self.compression.unwrap_or(match image.pixels() {
            Pixels::Bilevel(_) => Compression::G4,
            _ => Compression::Lzw,
        });
        let mut metadata = image.metadata().clone();
        if image.layout().model == ColorModel::Lab(White::D65) {
            job.warn(
                "The Lab values are relative to D65. The TIFF says so, but most programs assume D50 and will shift its \
                 colors; for them, convert to Lab with `white=d50`.",
            );
        }
        let (start, width) = (self.file.len(), image.size().width());
        let (pixels, strips) = append_pixels(image, compression, &mut self.file, job)?;

        let mut directory = Directory::default();
        if compression == Compression::G3 {
            fax::describe(self.page_counts.len() as u16, &mut directory);
            metadata.resolution = metadata.resolution.or_else(|| fax::assumed_resolution(width, job));
        }
        describe_samples(&pixels, &mut directory);
        describe_colors(&pixels, &mut directory);
        describe_metadata(Image::new(pixels, metadata).metadata(), &mut directory);
        describe_strips(&strips, start, compression, &mut directory);

        let link = start - 4;
        let page_number = directory.value_position(tag::PAGE_NUMBER);
        let offset = directory.write(&mut self.file) as u32;
        self.page_counts.extend(page_number.map(|position| offset as usize + position + 2));
        self.file[link..][..4].copy_from_slice(&offset.to_le_bytes());
        fit::check_file_len(self.file.len(), "tiff")
    }

    pub fn byte_len(&self) -> usize {
        self.file.len()
    }

    pub fn finish(mut self) -> Vec<u8> {
        let count = u16::try_from(self.page_counts.len()).unwrap_or(0).to_le_bytes();
        self.page_counts.iter().for_each(|&at| self.file[at..][..2].copy_from_slice(&count));
        self.file
    }
}

fn describe_strips(strips: &Strips, start: usize, compression: Compression, directory: &mut Directory) {
    let scheme = match compression {
        Compression::G3 => 3,
        Compression::G4 => 4,
        Compression::Lzw => 5,
        Compression::Deflate => 8,
        Compression::Packbits => 32_773,
        _ => 1,
    };
    directory.shorts(tag::COMPRESSION, &[scheme]);
    if strips.has_predictor {
        directory.shorts(tag::PREDICTOR, &[2]);
    }
    let advance = |next: &mut usize, len| Some(std::mem::replace(next, *next + len));
    let offsets: Vec<_> = strips.lens.iter().copied().scan(start, advance).collect();
    directory.longs(tag::ROWS_PER_STRIP, &[strips.rows_per_strip]);
    directory.longs(tag::STRIP_OFFSETS, &offsets);
    directory.longs(tag::STRIP_BYTE_COUNTS, &strips.lens);
}

/// Gives the pixels in the form that was stored, and their strips.
fn append_pixels(image: Image, compression: Compression, file: &mut Vec<u8>, job: &Job) -> Result<(Pixels, Strips)> {
    if matches!(compression, Compression::G3 | Compression::G4) {
        let needed_by = format!("`compression={}`", compression.name());
        let bitmap = fit::into_bitmap(image, &needed_by, job).map_err(blame_compression)?;
        let encode = if compression == Compression::G3 { ccitt::encode_g3 } else { ccitt::encode_g4 };
        // One strip, since RIPs and fax software often take no more.
        let (rows_per_strip, start) = (bitmap.size().height(), file.len());
        encode(&bitmap, file, job)?;
        return Ok((bitmap.into(), Strips { rows_per_strip, has_predictor: false, lens: vec![file.len() - start] }));
    }
    let (mut pixels, _) = fit::without_palette_alpha(image, job)?.into_parts();
    if let Pixels::Continuous(raster) = &mut pixels {
        sign_lab_chroma(raster, job)?;
    }
    let rows = Rows::new(&pixels, ByteOrder::Little);
    let rows = if matches!(pixels, Pixels::Bilevel(_)) { rows.inverted() } else { rows };
    let strips = Strips::append(&rows, compression, file, job)?;
    Ok((pixels, strips))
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

fn describe_samples(pixels: &Pixels, directory: &mut Directory) {
    let rows = Rows::new(pixels, ByteOrder::Little);
    directory.longs(tag::WIDTH, &[rows.width]);
    directory.longs(tag::HEIGHT, &[rows.height]);
    directory.shorts(tag::SAMPLES_PER_PIXEL, &[rows.channels as u16]);
    directory.shorts(tag::BITS_PER_SAMPLE, &vec![rows.bits as u16; rows.channels]);
    directory.shorts(tag::PLANAR_CONFIGURATION, &[1]);
    if let Pixels::Continuous(raster) = pixels {
        const FLOAT: u16 = 3;
        const STRAIGHT_ALPHA: u16 = 2;
        if raster.depth() == Depth::F32 {
            directory.shorts(tag::SAMPLE_FORMAT, &vec![FLOAT; rows.channels]);
        }
        if raster.layout().alpha {
            directory.shorts(tag::EXTRA_SAMPLES, &[STRAIGHT_ALPHA]);
        }
    }
}

enum Photometric {
    WhiteIsZero = 0,
    BlackIsZero = 1,
    Rgb = 2,
    Palette = 3,
    Separated = 5,
    YCbCr = 6,
    CieLab = 8,
}

fn describe_colors(pixels: &Pixels, directory: &mut Directory) {
    let photometric = match pixels {
        Pixels::Bilevel(_) => Photometric::WhiteIsZero,
        Pixels::Indexed(indexed) => {
            let entries = 1 << Rows::new(pixels, ByteOrder::Little).bits;
            let mut map = vec![0; 3 * entries];
            for (index, color) in indexed.palette().colors().iter().enumerate() {
                for (channel, level) in color.rgb().into_iter().enumerate() {
                    map[channel * entries + index] = u16::from(level) * 257;
                }
            }
            directory.shorts(tag::COLOR_MAP, &map);
            Photometric::Palette
        }
        Pixels::Continuous(raster) => describe_model(raster, directory),
    };
    directory.shorts(tag::PHOTOMETRIC, &[photometric as u16]);
}

fn describe_model(raster: &AnyRaster, directory: &mut Directory) -> Photometric {
    match raster.layout().model {
        ColorModel::Gray => Photometric::BlackIsZero,
        ColorModel::Cmyk => {
            directory.shorts(tag::INK_SET, &[1]);
            Photometric::Separated
        }
        ColorModel::YCbCr => {
            let level = match raster.depth() {
                Depth::U8 => 1.0,
                Depth::U16 => 257.0,
                Depth::F32 => 1.0 / 255.0,
            };
            let ranges = [0.0, 255.0, 128.0, 255.0, 128.0, 255.0].map(|end| end * level);
            directory.rationals(tag::REFERENCE_BLACK_WHITE, &ranges);
            directory.shorts(tag::YCBCR_SUBSAMPLING, &[1, 1]);
            Photometric::YCbCr
        }
        ColorModel::Lab(white) => {
            let chromaticity = match white {
                White::D65 => [0.3127, 0.3290],
                White::D50 => [0.3457, 0.3585],
            };
            directory.rationals(tag::WHITE_POINT, &chromaticity);
            Photometric::CieLab
        }
        _ => Photometric::Rgb,
    }
}

fn describe_metadata(metadata: &Metadata, directory: &mut Directory) {
    const NO_UNIT: u16 = 1;
    const INCH: u16 = 2;
    // The fields are required, so an unknown resolution is written as square pixels of no size.
    let (x, y, unit) = metadata.resolution.map_or((1.0, 1.0, NO_UNIT), |dpi| (dpi.x(), dpi.y(), INCH));
    directory.rationals(tag::X_RESOLUTION, &[x]);
    directory.rationals(tag::Y_RESOLUTION, &[y]);
    directory.shorts(tag::RESOLUTION_UNIT, &[unit]);
    if let Some(profile) = &metadata.profile {
        directory.bytes(tag::ICC_PROFILE, profile.bytes());
    }
    if let Some(ink) = &metadata.ink {
        directory.text(tag::PAGE_NAME, ink);
    }
}
