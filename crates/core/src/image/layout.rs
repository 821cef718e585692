use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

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
    /// CIE 1976 L\*a\*b\*.
    Lab(White),
}

impl ColorModel {
    /// The name that the API uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gray => "gray",
            Self::Rgb => "rgb",
            Self::Cmyk => "cmyk",
            Self::YCbCr => "ycbcr",
            Self::Lab(_) => "lab",
        }
    }

    /// The color channels, in order.
    pub fn channel_names(self) -> &'static [&'static str] {
        match self {
            Self::Gray => &["gray"],
            Self::Rgb => &["red", "green", "blue"],
            Self::Cmyk => &["cyan", "magenta", "yellow", "black"],
            Self::YCbCr => &["y", "cb", "cr"],
            Self::Lab(_) => &["l", "a", "b"],
        }
    }

    /// The number of color channels.
    pub fn channels(self) -> usize {
        self.channel_names().len()
    }

    /// How a channel's float units pack into integers. A channel past the colors is alpha.
    pub(crate) fn packing(self, channel: usize) -> Packing {
        match (self, channel) {
            (Self::Lab(_), 0) => Packing { scale: 2.55, offset: 0.0 },
            (Self::Lab(_), 1 | 2) => Packing { scale: 1.0, offset: 128.0 },
            _ => Packing { scale: 255.0, offset: 0.0 },
        }
    }
}

/// Integer samples hold `value * scale + offset` on the scale 0 to 255; float samples hold `value` itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Packing {
    pub scale: f32,
    pub offset: f32,
}

impl Packing {
    #[inline(always)]
    pub fn unpack<T: super::Sample>(self, sample: T) -> f32 {
        match T::DEPTH {
            super::Depth::F32 => sample.to_f32(),
            _ => (sample.to_level() - self.offset) / self.scale,
        }
    }

    #[inline(always)]
    pub fn pack<T: super::Sample>(self, value: f32) -> T {
        match T::DEPTH {
            super::Depth::F32 => T::from_f32(value),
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
    pub fn channel_names(self) -> impl Iterator<Item = &'static str> {
        self.model.channel_names().iter().copied().chain(self.alpha.then_some("alpha"))
    }
}
