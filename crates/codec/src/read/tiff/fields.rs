//! What the fields of a directory say about the pixels of its page.

use tonepress_core::{Color, ColorModel, Depth, Header, Job, Layout, Result, Size, Storage, White};

use super::NAME;
use super::compression::OLD_JPEG;
use super::ycbcr::Encoding;
use crate::read::directory::Directory;
use crate::read::numbers::{Number, SampleType};
use crate::read::packed::ColorTable;
use crate::read::{ReadOptions, cut_off, damaged, stated_size, unsupported};
use crate::syntax::tiff_tag as tag;

const MAX_SAMPLES_PER_PIXEL: usize = 32;

/// Lists are stored apart from their directory. If one of these were lost, its default would give a wrong picture.
fn lists_with_defaults(photometric: Photometric) -> impl Iterator<Item = u16> {
    let own: &[u16] = match photometric {
        Photometric::Lab => &[tag::WHITE_POINT],
        Photometric::YCbCr => &[tag::YCBCR_COEFFICIENTS, tag::REFERENCE_BLACK_WHITE],
        _ => &[],
    };
    [tag::BITS_PER_SAMPLE, tag::EXTRA_SAMPLES, tag::SAMPLE_FORMAT].into_iter().chain(own.iter().copied())
}

/// What the color samples stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Photometric {
    WhiteIsZero,
    BlackIsZero,
    Rgb,
    Palette,
    Cmyk,
    YCbCr,
    Lab,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Alpha {
    /// Its place among the samples of a pixel.
    pub sample: usize,
    pub is_premultiplied: bool,
}

pub(super) struct Fields<'a> {
    pub directory: Directory<'a>,
    pub options: ReadOptions,
    pub size: Size,
    pub photometric: Photometric,
    pub number: Number,
    pub bits: usize,
    pub samples_per_pixel: usize,
    /// Whether each sample has strips or tiles of its own.
    pub is_planar: bool,
    /// The model that decoding gives.
    pub model: ColorModel,
    pub alpha: Option<Alpha>,
    /// Set for a palette that stays one, and for gray of few levels.
    pub table: Option<ColorTable>,
}

impl<'a> Fields<'a> {
    pub fn new(directory: Directory<'a>, options: ReadOptions, job: &Job) -> Result<Self> {
        let side = |tag| directory.integer(tag).ok_or_else(|| damaged(NAME, "a page has no size"));
        let size = stated_size(NAME, side(tag::WIDTH)?, side(tag::HEIGHT)?)?;
        let samples_per_pixel = samples_per_pixel(&directory);
        let photometric = photometric(&directory, samples_per_pixel)?;
        if lists_with_defaults(photometric).any(|tag| directory.has_lost(tag)) {
            return Err(cut_off(NAME));
        }
        let SampleType { number, bits } = sample_type(&directory, samples_per_pixel.min(MAX_SAMPLES_PER_PIXEL))?;
        let model = match photometric {
            Photometric::Palette
                if bits > 16
                    || number == Number::Float
                    || (number == Number::Signed && (bits > 8 || samples_per_pixel > 1)) =>
            {
                return Err(unsupported(NAME, format!("a palette indexed by {}", SampleType { number, bits })));
            }
            Photometric::Palette if samples_per_pixel > 1 || bits > 8 => ColorModel::Rgb,
            Photometric::WhiteIsZero | Photometric::BlackIsZero | Photometric::Palette => ColorModel::Gray,
            Photometric::YCbCr if Encoding::new(&directory).stays_ycbcr => ColorModel::YCbCr,
            Photometric::Rgb | Photometric::YCbCr => ColorModel::Rgb,
            Photometric::Cmyk => ColorModel::Cmyk,
            Photometric::Lab => ColorModel::Lab(white(&directory)),
        };
        let colors = color_samples(photometric, model);
        if !(colors..=MAX_SAMPLES_PER_PIXEL).contains(&samples_per_pixel) {
            return Err(unsupported(
                NAME,
                format!("{samples_per_pixel} samples per pixel with {} color", model.name()),
            ));
        }
        let mut fields = Self {
            directory,
            options,
            size,
            photometric,
            number,
            bits,
            samples_per_pixel,
            is_planar: samples_per_pixel > 1 && directory.integer(tag::PLANAR_CONFIGURATION) == Some(2),
            model,
            alpha: alpha(&directory, colors, samples_per_pixel),
            table: None,
        };
        fields.table = fields.color_table()?;
        if samples_per_pixel > fields.places().len() {
            job.warn("The TIFF file has channels besides color and alpha, which were left out.");
        }
        Ok(fields)
    }

    pub fn layout(&self) -> Layout {
        Layout::new(self.model, self.alpha.is_some())
    }

    pub fn sample_type(&self) -> SampleType {
        SampleType { number: self.number, bits: self.bits }
    }

    /// The place of each color sample and of alpha among the samples of a stored pixel.
    pub fn places(&self) -> Vec<usize> {
        (0..color_samples(self.photometric, self.model)).chain(self.alpha.map(|alpha| alpha.sample)).collect()
    }

    pub fn takes_input_range(&self) -> bool {
        !matches!(self.photometric, Photometric::Palette | Photometric::YCbCr | Photometric::Lab)
            && self.sample_type().takes_input_range()
    }

    pub fn depth(&self) -> Depth {
        match (self.number, self.bits) {
            (Number::Float, _) | (_, 17..) => Depth::F32,
            (_, 9..) => Depth::U16,
            _ => Depth::U8,
        }
    }

    pub fn header(&self) -> Header {
        let mut header = match &self.table {
            Some(table) => table.header(self.size),
            None => Header::new(self.size, self.layout(), Storage::Continuous(self.depth())),
        };
        header.bits = self.bits as u8;
        header
    }

    fn color_table(&self) -> Result<Option<ColorTable>> {
        let has_profile = self.directory.field(tag::ICC_PROFILE).is_some();
        let has_few_levels = self.samples_per_pixel == 1 && (self.bits == 1 || (self.bits < 8 && !has_profile));
        match self.photometric {
            Photometric::Palette if self.model == ColorModel::Gray => self.palette(),
            Photometric::BlackIsZero if has_few_levels => ColorTable::new(self.bits, ColorTable::grays(self.bits)),
            Photometric::WhiteIsZero if has_few_levels => {
                ColorTable::new(self.bits, ColorTable::grays(self.bits).rev())
            }
            _ => return Ok(None),
        }
        .map(Some)
    }

    fn palette(&self) -> Result<ColorTable> {
        let (count, map) = (1usize << self.bits, self.color_map()?);
        // Programs widen 8-bit values by 256 or by 257, and the high byte undoes both.
        let color = |index: usize| Color::opaque([0, 1, 2].map(|channel| (map[channel * count + index] >> 8) as u8));
        ColorTable::new(self.bits, (0..count).map(color))
    }

    /// The red of every entry of the palette, then the green and the blue.
    pub fn color_map(&self) -> Result<Vec<u16>> {
        let map = self.directory.field(tag::COLOR_MAP);
        let values: Option<Vec<_>> = (0..3 << self.bits).map(|index| Some(map?.integer(index)? as u16)).collect();
        let values = values.ok_or_else(|| damaged(NAME, "its palette is missing or too short"))?;
        // Old programs wrote 8-bit values.
        let factor = if values.iter().all(|&value| value < 256) { 257 } else { 1 };
        Ok(values.into_iter().map(|value| value * factor).collect())
    }
}

fn color_samples(photometric: Photometric, model: ColorModel) -> usize {
    if photometric == Photometric::Palette { 1 } else { model.channels() }
}

fn is_old_jpeg(directory: &Directory) -> bool {
    directory.integer(tag::COMPRESSION) == Some(OLD_JPEG)
}

fn samples_per_pixel(directory: &Directory) -> usize {
    let has_color = is_old_jpeg(directory) && matches!(directory.integer(tag::PHOTOMETRIC), None | Some(2 | 6));
    directory.integer(tag::SAMPLES_PER_PIXEL).unwrap_or(if has_color { 3 } else { 1 })
}

fn photometric(directory: &Directory, samples_per_pixel: usize) -> Result<Photometric> {
    let is_fax = matches!(directory.integer(tag::COMPRESSION), Some(2..=4));
    let feature = match directory.integer(tag::PHOTOMETRIC) {
        None if is_fax => return Ok(Photometric::WhiteIsZero),
        None | Some(2) if is_old_jpeg(directory) && samples_per_pixel == 3 => return Ok(Photometric::YCbCr),
        Some(6) if is_old_jpeg(directory) && samples_per_pixel == 1 => return Ok(Photometric::BlackIsZero),
        None if samples_per_pixel >= 3 => return Ok(Photometric::Rgb),
        Some(0) => return Ok(Photometric::WhiteIsZero),
        Some(1 | 4) | None => return Ok(Photometric::BlackIsZero),
        Some(2) => return Ok(Photometric::Rgb),
        Some(3) => return Ok(Photometric::Palette),
        Some(5) if directory.integer(tag::INK_SET) == Some(2) => "inks other than CMYK".into(),
        Some(5) => return Ok(Photometric::Cmyk),
        Some(6) => return Ok(Photometric::YCbCr),
        Some(8) => return Ok(Photometric::Lab),
        Some(9) => "ICCLab color".into(),
        Some(10) => "ITULab color".into(),
        Some(32803 | 34892) => "raw sensor data".into(),
        Some(32844 | 32845) => "LogLuv color".into(),
        Some(other) => format!("photometric interpretation {other}"),
    };
    Err(unsupported(NAME, feature))
}

fn sample_type(directory: &Directory, samples_per_pixel: usize) -> Result<SampleType> {
    let bits = directory.integer(tag::BITS_PER_SAMPLE).unwrap_or(if is_old_jpeg(directory) { 8 } else { 1 });
    let all_bits = directory.field(tag::BITS_PER_SAMPLE);
    if (1..samples_per_pixel).filter_map(|sample| all_bits?.integer(sample)).any(|other| other != bits) {
        return Err(unsupported(NAME, "channels of unequal depth"));
    }
    let kind = match (directory.integer(tag::SAMPLE_FORMAT).unwrap_or(1), bits) {
        (1 | 4, 1..=32 | 64) => return Ok(SampleType { number: Number::Unsigned, bits }),
        (2, 8..=32 | 64) => return Ok(SampleType { number: Number::Signed, bits }),
        (3, 16 | 32 | 64) => return Ok(SampleType { number: Number::Float, bits }),
        (3, _) => "float",
        (5 | 6, _) => "complex",
        _ => "integer",
    };
    Err(unsupported(NAME, format!("{bits}-bit {kind} samples")))
}

fn alpha(directory: &Directory, colors: usize, samples_per_pixel: usize) -> Option<Alpha> {
    const PREMULTIPLIED: usize = 1;
    const STRAIGHT: usize = 2;
    let extras = directory.field(tag::EXTRA_SAMPLES);
    (colors..samples_per_pixel).find_map(|sample| {
        // Files that don't describe a fourth sample mean alpha by it.
        let kind = extras.map_or(Some(STRAIGHT), |extras| extras.integer(sample - colors))?;
        matches!(kind, PREMULTIPLIED | STRAIGHT).then_some(Alpha { sample, is_premultiplied: kind == PREMULTIPLIED })
    })
}

/// D50, as Photoshop and libtiff assume, unless the stated white is nearer to D65.
fn white(directory: &Directory) -> White {
    const X_BETWEEN: f64 = (0.3127 + 0.3457) / 2.0;
    let x = directory.field(tag::WHITE_POINT).and_then(|field| field.real(0));
    if x.is_some_and(|x| x < X_BETWEEN) { White::D65 } else { White::D50 }
}
