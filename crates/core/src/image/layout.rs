use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Depth, Sample};

/// The reference white of a CIE model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum White {
    /// Daylight, as in sRGB.
    #[default]
    D65,
    /// The viewing light of print, as in ICC profiles and TIFF.
    D50,
}

impl White {
    /// The white's tristimulus values.
    pub(crate) const fn xyz(self) -> [f32; 3] {
        match self {
            Self::D65 => [0.950_47, 1.0, 1.088_83],
            Self::D50 => [0.9642, 1.0, 0.8249],
        }
    }
}

/// What the red, green and blue behind XYZ are taken to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Primaries {
    /// sRGB, with its transfer curve and D65.
    #[default]
    Srgb,
    /// Linear amounts of the CIE 1931 primaries, whose white has equal energy.
    CieRgb,
}

/// What the color channels of a pixel mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorModel {
    /// One channel; 0 is black.
    Gray,
    /// sRGB, unless the image has a profile.
    Rgb,
    /// Amounts of ink; 0 is bare paper.
    Cmyk,
    /// Full-range BT.601, as in JPEG.
    YCbCr,
    /// PAL television's luma and color differences.
    Yuv,
    /// NTSC television's luma and color axes.
    Yiq,
    /// Hue, saturation and value.
    Hsv,
    /// Hue, saturation and lightness.
    Hsl,
    /// CIE 1931 tristimulus values.
    Xyz(Primaries),
    /// CIE 1931 chromaticity and luminance.
    Xyy(Primaries),
    /// CIE 1976 L\*a\*b\*.
    Lab(White),
    /// CIE 1976 L\*u\*v\*.
    Luv(White),
}

impl ColorModel {
    /// The name that the API uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gray => "gray",
            Self::Rgb => "rgb",
            Self::Cmyk => "cmyk",
            Self::YCbCr => "ycbcr",
            Self::Yuv => "yuv",
            Self::Yiq => "yiq",
            Self::Hsv => "hsv",
            Self::Hsl => "hsl",
            Self::Xyz(_) => "xyz",
            Self::Xyy(_) => "xyy",
            Self::Lab(_) => "lab",
            Self::Luv(_) => "luv",
        }
    }

    /// The color channels, in order.
    #[doc(hidden)]
    pub fn channel_names(self) -> &'static [&'static str] {
        match self {
            Self::Gray => &["gray"],
            Self::Rgb => &["red", "green", "blue"],
            Self::Cmyk => &["cyan", "magenta", "yellow", "black"],
            Self::YCbCr => &["y", "cb", "cr"],
            Self::Yuv => &["y", "u", "v"],
            Self::Yiq => &["y", "i", "q"],
            Self::Hsv => &["hue", "saturation", "value"],
            Self::Hsl => &["hue", "saturation", "lightness"],
            Self::Xyz(_) => &["x", "y", "z"],
            Self::Xyy(_) => &["x", "y", "luminance"],
            Self::Lab(_) => &["l", "a", "b"],
            Self::Luv(_) => &["l", "u", "v"],
        }
    }

    /// The number of color channels.
    pub fn channels(self) -> usize {
        self.channel_names().len()
    }

    /// How a channel's float units pack into integers. A channel past the colors is alpha.
    pub(crate) fn packing(self, channel: usize) -> Packing {
        let unsigned = |largest: f32| (255.0 / largest, 0.0);
        let signed = |largest: f32| (127.0 / largest, 128.0);
        let (scale, offset) = match (self, channel) {
            (Self::Yuv, 1) => signed(0.436),
            (Self::Yuv, 2) => signed(0.615),
            (Self::Yiq, 1) => signed(0.596),
            (Self::Yiq, 2) => signed(0.523),
            (Self::Hsv | Self::Hsl, 0) => unsigned(360.0),
            (Self::Xyz(Primaries::Srgb), 0..3) => unsigned(White::D65.xyz()[channel]),
            (Self::Lab(_) | Self::Luv(_), 0) => unsigned(100.0),
            (Self::Lab(_), 1 | 2) => signed(127.0),
            // As in OpenCV: u from -134 to 220, and v from -140 to 122.
            (Self::Luv(_), 1) => (255.0 / 354.0, 134.0 * 255.0 / 354.0),
            (Self::Luv(_), 2) => (255.0 / 262.0, 140.0 * 255.0 / 262.0),
            _ => unsigned(1.0),
        };
        Packing { scale, offset }
    }
}

/// Integer samples hold `value * scale + offset` on the scale 0 to 255; float samples hold `value` itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Packing {
    pub scale: f32,
    pub offset: f32,
}

impl Packing {
    /// The factor and the term that take float units to the samples of `depth`.
    pub fn at(self, depth: Depth) -> [f32; 2] {
        match depth {
            Depth::F32 => [1.0, 0.0],
            _ => [self.scale, self.offset].map(|level| depth.value_of(level)),
        }
    }

    #[inline(always)]
    pub fn unpack<T: Sample>(self, sample: T) -> f32 {
        match T::DEPTH {
            Depth::F32 => sample.to_f32(),
            _ => (sample.to_level() - self.offset) / self.scale,
        }
    }

    #[inline(always)]
    pub fn pack<T: Sample>(self, value: f32) -> T {
        match T::DEPTH {
            Depth::F32 => T::from_f32(value),
            _ => T::from_level(value * self.scale + self.offset),
        }
    }
}

/// The channels of a pixel: its colors, then straight (not premultiplied) alpha if it has any.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    /// What the color channels mean.
    pub model: ColorModel,
    /// Whether an alpha channel follows them.
    pub alpha: bool,
}

impl Layout {
    /// Gray without alpha.
    pub const GRAY: Self = Self::new(ColorModel::Gray, false);
    /// RGB without alpha.
    pub const RGB: Self = Self::new(ColorModel::Rgb, false);
    /// RGB with alpha.
    pub const RGBA: Self = Self::new(ColorModel::Rgb, true);
    /// CMYK without alpha.
    pub const CMYK: Self = Self::new(ColorModel::Cmyk, false);

    /// The channels of `model`, followed by alpha or not.
    pub const fn new(model: ColorModel, alpha: bool) -> Self {
        Self { model, alpha }
    }

    /// Samples per pixel, alpha included.
    pub fn channels(self) -> usize {
        self.model.channels() + usize::from(self.alpha)
    }

    /// The name of each channel, alpha included.
    pub(crate) fn channel_names(self) -> impl Iterator<Item = &'static str> {
        self.model.channel_names().iter().copied().chain(self.alpha.then_some("alpha"))
    }
}
