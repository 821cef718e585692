//! What the fields of a directory say about the pixels of its page.

use tonepress_core::{Color, ColorModel, Depth, Header, Job, Layout, Result, Size, Storage, White};

use super::NAME;
use super::ycbcr::Encoding;
use crate::read::directory::Directory;
use crate::read::packed::ColorTable;
use crate::read::{cut_off, damaged, stated_size, unsupported};
use crate::syntax::tiff_tag as tag;

const MAX_SAMPLES_PER_PIXEL: usize = 32;

/// Lists are stored apart from their directory. If one of these were lost, its default would give a wrong picture.
const LISTS_WITH_DEFAULTS: [u16; 6] = [
    tag::BITS_PER_SAMPLE,
    tag::EXTRA_SAMPLES,
    tag::SAMPLE_FORMAT,
    tag::WHITE_POINT,
    tag::YCBCR_COEFFICIENTS,
    tag::REFERENCE_BLACK_WHITE,
];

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Alpha {
    /// Its place among the samples of a pixel.
    pub sample: usize,
    pub is_premultiplied: bool,
}

pub(super) struct Fields<'a> {
    pub directory: Directory<'a>,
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
    /// Set for a palette, and for gray of few levels.
    pub table: Option<ColorTable>,
}

impl<'a> Fields<'a> {
    pub fn new(directory: Directory<'a>, job: &Job) -> Result<Self> {
        if LISTS_WITH_DEFAULTS.iter().any(|&tag| directory.has_lost(tag)) {
            return Err(cut_off(NAME));
        }
        let side = |tag| directory.integer(tag).ok_or_else(|| damaged(NAME, "a page has no size"));
        let size = stated_size(NAME, side(tag::WIDTH)?, side(tag::HEIGHT)?)?;
        let samples_per_pixel = directory.integer(tag::SAMPLES_PER_PIXEL).unwrap_or(1);
        let photometric = photometric(&directory, samples_per_pixel)?;
        let model = match photometric {
            Photometric::WhiteIsZero | Photometric::BlackIsZero | Photometric::Palette => ColorModel::Gray,
            Photometric::YCbCr if Encoding::new(&directory).stays_ycbcr => ColorModel::YCbCr,
            Photometric::Rgb | Photometric::YCbCr => ColorModel::Rgb,
            Photometric::Cmyk => ColorModel::Cmyk,
            Photometric::Lab => ColorModel::Lab(white(&directory)),
        };
        let max_samples = if photometric == Photometric::Palette { 1 } else { MAX_SAMPLES_PER_PIXEL };
        if !(model.channels()..=max_samples).contains(&samples_per_pixel) {
            return Err(unsupported(NAME, format!("{samples_per_pixel} samples per pixel with {photometric:?} color")));
        }
        let (number, bits) = sample_type(&directory, samples_per_pixel)?;
        let mut fields = Self {
            directory,
            size,
            photometric,
            number,
            bits,
            samples_per_pixel,
            is_planar: samples_per_pixel > 1 && directory.integer(tag::PLANAR_CONFIGURATION) == Some(2),
            model,
            alpha: alpha(&directory, model.channels(), samples_per_pixel),
            table: None,
        };
        fields.table = fields.color_table()?;
        if samples_per_pixel > fields.layout().channels() {
            job.warn("The TIFF file has channels besides color and alpha, which were left out.");
        }
        Ok(fields)
    }

    pub fn layout(&self) -> Layout {
        Layout::new(self.model, self.alpha.is_some())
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
            Photometric::Palette => self.palette(),
            Photometric::BlackIsZero if has_few_levels => ColorTable::new(self.bits, ColorTable::grays(self.bits)),
            Photometric::WhiteIsZero if has_few_levels => {
                ColorTable::new(self.bits, ColorTable::grays(self.bits).rev())
            }
            _ => return Ok(None),
        }
        .map(Some)
    }

    fn palette(&self) -> Result<ColorTable> {
        if self.bits > 8 {
            return Err(unsupported(NAME, format!("a palette with {}-bit indices", self.bits)));
        }
        let (count, map) = (1 << self.bits, self.directory.field(tag::COLOR_MAP));
        let values: Option<Vec<_>> = (0..3 * count).map(|index| Some(map?.integer(index)? as u16)).collect();
        let values = values.ok_or_else(|| damaged(NAME, "its palette is missing or too short"))?;
        // Old programs wrote 8-bit values. Others widen them by 256 or by 257, and the high byte undoes both.
        let shift = if values.iter().all(|&value| value < 256) { 0 } else { 8 };
        let color = |index| Color::opaque([0, 1, 2].map(|channel| (values[channel * count + index] >> shift) as u8));
        ColorTable::new(self.bits, (0..count).map(color))
    }
}

fn photometric(directory: &Directory, samples_per_pixel: usize) -> Result<Photometric> {
    let is_fax = matches!(directory.integer(tag::COMPRESSION), Some(2..=4));
    let feature = match directory.integer(tag::PHOTOMETRIC) {
        None if is_fax => return Ok(Photometric::WhiteIsZero),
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

fn sample_type(directory: &Directory, samples_per_pixel: usize) -> Result<(Number, usize)> {
    let bits = directory.integer(tag::BITS_PER_SAMPLE).unwrap_or(1);
    let all_bits = directory.field(tag::BITS_PER_SAMPLE);
    if (1..samples_per_pixel).filter_map(|sample| all_bits?.integer(sample)).any(|other| other != bits) {
        return Err(unsupported(NAME, "channels of unequal depth"));
    }
    let kind = match (directory.integer(tag::SAMPLE_FORMAT).unwrap_or(1), bits) {
        (1 | 4, 1..=16 | 32) => return Ok((Number::Unsigned, bits)),
        (2, 8 | 16 | 32) => return Ok((Number::Signed, bits)),
        (3, 16 | 32 | 64) => return Ok((Number::Float, bits)),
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
