use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Depth, Image, Layout, Size, Transparency};
use crate::drawing::PageDetails;
use crate::{Job, Profile};

/// Pixels per inch along each axis, both positive and finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resolution {
    x: f64,
    y: f64,
}

impl Resolution {
    /// What an image without a resolution counts as, where its physical size is needed.
    pub const ASSUMED: Self = Self { x: 300.0, y: 300.0 };

    /// `None` for the zeros and infinities that files use to mean "unknown".
    pub fn new(x: f64, y: f64) -> Option<Self> {
        [x, y].iter().all(|dpi| dpi.is_finite() && *dpi > 0.0).then_some(Self { x, y })
    }

    /// Pixels per inch along a row.
    pub fn x(self) -> f64 {
        self.x
    }

    /// Rows per inch.
    pub fn y(self) -> f64 {
        self.y
    }

    /// The resolution after a quarter turn.
    #[must_use]
    pub fn transposed(self) -> Self {
        Self { x: self.y, y: self.x }
    }

    pub(crate) fn times(self, [x, y]: [f64; 2]) -> Option<Self> {
        Self::new(self.x * x, self.y * y)
    }

    /// The physical width and height of an image of `size`.
    pub fn millimeters(self, size: Size) -> [f64; 2] {
        [size.width() as f64 / self.x * 25.4, size.height() as f64 / self.y * 25.4]
    }
}

/// How a frame of an animation is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameTiming {
    /// How long the frame stays.
    pub delay: Duration,
    /// How often the whole animation plays; `None` is forever.
    pub plays: Option<u32>,
}

/// Says that the decoder shrank the picture, as the first step's [`DecodeHint`](crate::DecodeHint) allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reduction {
    /// The upright size of the whole picture. The image's resolution still refers to this size.
    pub full_size: Size,
    /// How many pixels of the file, along each axis, became one.
    pub factor: usize,
    /// Whether partial blocks are at the left and at the top, where turning the picture upright has put them.
    pub mirrored: [bool; 2],
}

impl Reduction {
    /// A reduction of the picture as it is stored, with any partial blocks at the right and bottom.
    pub fn new(full_size: Size, factor: usize) -> Self {
        Self { full_size, factor, mirrored: [false; 2] }
    }
}

/// How cyan, magenta and yellow make room for black.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum InkFormula {
    #[default]
    Normalized,
    Subtractive,
}

/// A PNG's `gAMA` and `cHRM`, in units of 1/100,000. They are passed on, but colors are not converted by them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Calibration {
    /// The exponent that turned light into samples.
    pub gamma: Option<u32>,
    /// The x and y of white, red, green and blue.
    pub chromaticities: Option<[u32; 8]>,
}

impl Calibration {
    /// Warns, unless it is sRGB's anyway, that the samples are taken for sRGB.
    #[doc(hidden)]
    pub fn warn_of_ignoring(&self, job: &Job) {
        const SRGB_GAMMA: u32 = 45_455;
        const SRGB_CHROMATICITIES: [u32; 8] = [31_270, 32_900, 64_000, 33_000, 30_000, 60_000, 15_000, 6_000];
        // Writers round differently, some to two decimals.
        let differs = |value: u32, srgb: u32| value.abs_diff(srgb) > 500;
        if let Some(gamma) = self.gamma.filter(|&gamma| differs(gamma, SRGB_GAMMA)) {
            let gamma = f64::from(gamma) / 1e5;
            job.warn(format!("The PNG's gAMA chunk (gamma {gamma}) was ignored: the samples were taken for sRGB."));
        }
        if self.chromaticities.into_iter().flatten().zip(SRGB_CHROMATICITIES).any(|(own, srgb)| differs(own, srgb)) {
            job.warn("The PNG's cHRM chunk (its primaries and white) was ignored: the samples were taken for sRGB.");
        }
    }
}

/// What an image carries besides its pixels.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Metadata {
    /// The resolution, if one is known.
    pub resolution: Option<Resolution>,
    /// The ICC profile. Without one, gray and RGB are sRGB.
    pub profile: Option<Profile>,
    /// Set on an image without a profile, for as long as its samples mean what they did in the file.
    pub calibration: Option<Box<Calibration>>,
    /// The channels are the wanted result of a conversion, so formats without their model store them unconverted.
    pub is_data: bool,
    /// How CMYK without a profile relates to RGB.
    pub(crate) ink_formula: InkFormula,
    /// Set on a band for a filter, whose arithmetic depends on the transparency of the whole page.
    pub(crate) page_transparency: Option<Transparency>,
    /// Set on the picture of a page that had inks of its own.
    pub(crate) has_lost_inks: bool,
    /// The ink that this image is the printing plate for.
    pub ink: Option<String>,
    /// On a plate with printer's marks: its size, and that of the picture in its middle.
    #[doc(hidden)]
    pub trim: Option<Box<[Size; 2]>>,
    /// Set on the frames of an animation.
    pub timing: Option<FrameTiming>,
    /// Set between a scaled decode and the step that asked for it.
    pub reduction: Option<Reduction>,
    /// Whether that decode shrank the picture evenly, so that none of its blocks is partial.
    #[doc(hidden)]
    pub has_even_blocks: bool,
}

/// The form that pixels have once they are decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// Packed bits.
    Bilevel,
    /// Palette indices.
    Indexed,
    /// Samples of this depth.
    Continuous(Depth),
}

/// What a file says about one of its pages, without any pixel being decoded.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// The file's format, such as `png`; `None` for an image that came from no file.
    pub format: Option<&'static str>,
    /// The upright size.
    pub size: Size,
    /// The channels.
    pub layout: Layout,
    /// The form that decoding gives.
    pub storage: Storage,
    /// Bits per sample or per index, as the file has them.
    pub bits: u8,
    /// The number of pages or frames in the whole file.
    pub pages: usize,
    /// Resolution, profile and the like.
    pub metadata: Metadata,
    /// What a document says about the pages that were asked for.
    #[doc(hidden)]
    pub page_details: Vec<PageDetails>,
}

impl Header {
    /// The samples in a row.
    #[doc(hidden)]
    pub fn row_len(&self) -> usize {
        self.size.width() * self.layout.channels()
    }

    /// The header of a single page with no metadata.
    pub fn new(size: Size, layout: Layout, storage: Storage) -> Self {
        let bits = match storage {
            Storage::Bilevel => 1,
            Storage::Indexed => 8,
            Storage::Continuous(depth) => depth.into(),
        };
        Self {
            format: None,
            size,
            layout,
            storage,
            bits,
            pages: 1,
            metadata: Metadata::default(),
            page_details: Vec::new(),
        }
    }

    /// The depth that the page has, or would have in continuous tone.
    pub fn depth(&self) -> Depth {
        if let Storage::Continuous(depth) = self.storage { depth } else { Depth::U8 }
    }

    /// The memory that the decoded page takes.
    pub fn byte_len(&self) -> usize {
        match self.storage {
            Storage::Bilevel => self.size.width().div_ceil(8) * self.size.height(),
            Storage::Indexed => self.size.area(),
            Storage::Continuous(depth) => self.size.area() * self.layout.channels() * depth.bytes(),
        }
    }
}

impl From<&Image> for Header {
    fn from(image: &Image) -> Self {
        Self { metadata: image.metadata().clone(), ..Self::new(image.size(), image.layout(), image.storage()) }
    }
}
