use serde::{Deserialize, Serialize};

use super::{AnyRaster, Raster};

/// The type of a continuous-tone sample. As a parameter it is its number of bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(try_from = "u8", into = "u8")]
pub enum Depth {
    /// 0 to 255.
    U8,
    /// 0 to 65535.
    U16,
    /// Float, nominally 0 to 1, and never clipped.
    F32,
}

crate::params::json_schema!(Depth, {"type": "integer", "enum": [8, 16, 32]});

impl Depth {
    /// Bytes per sample.
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::F32 => 4,
        }
    }

    /// A `level` on the scale 0 to 255 in the units of this depth's samples, unrounded.
    pub(crate) fn value_of(self, level: f32) -> f32 {
        match self {
            Self::U8 => level,
            Self::U16 => level * 257.0,
            Self::F32 => level / 255.0,
        }
    }

    /// A `value` in the units of this depth's samples on the scale 0 to 255.
    pub(crate) fn level_of(self, value: f32) -> f32 {
        match self {
            Self::U8 => value,
            Self::U16 => value / 257.0,
            Self::F32 => value * 255.0,
        }
    }
}

impl From<Depth> for u8 {
    fn from(depth: Depth) -> Self {
        8 * depth.bytes() as u8
    }
}

impl TryFrom<u8> for Depth {
    type Error = String;

    fn try_from(bits: u8) -> Result<Self, String> {
        let known = [Self::U8, Self::U16, Self::F32].into_iter().find(|&depth| u8::from(depth) == bits);
        known.ok_or_else(|| format!("a depth is 8, 16 or 32 bits, not {bits}"))
    }
}

mod private {
    use super::{AnyRaster, Raster};

    /// Moves a typed raster in and out of [`AnyRaster`], and keeps `Sample` to our three types.
    pub trait Variant: Sized {
        fn wrap(raster: Raster<Self>) -> AnyRaster;
        fn unwrap(raster: AnyRaster) -> Result<Raster<Self>, AnyRaster>;
    }
}

/// `u8`, `u16` or `f32`: what lets one kernel serve every depth.
pub trait Sample: private::Variant + bytemuck::Pod + Default + PartialOrd + Send + Sync + std::fmt::Debug {
    /// This type, as a value.
    const DEPTH: Depth;
    /// White, full ink or full opacity.
    const FULL: Self;

    /// The same number as a float.
    fn to_f32(self) -> f32;

    /// The nearest sample. Integers round ties to even, clip, and take NaN as 0.
    fn from_f32(value: f32) -> Self;

    /// The sample on the scale 0 to 1.
    #[inline(always)]
    fn to_unit(self) -> f32 {
        self.to_f32() / Self::FULL.to_f32()
    }

    /// The nearest sample to a value on the scale 0 to 1.
    #[inline(always)]
    fn from_unit(value: f32) -> Self {
        Self::from_f32(value * Self::FULL.to_f32())
    }

    /// The sample on the scale 0 to 255, which tone parameters use at every depth.
    #[inline(always)]
    fn to_level(self) -> f32 {
        match Self::DEPTH {
            Depth::F32 => self.to_f32() * 255.0,
            _ => self.to_f32() / (Self::FULL.to_f32() / 255.0),
        }
    }

    /// The nearest sample to a value on the scale 0 to 255.
    #[inline(always)]
    fn from_level(level: f32) -> Self {
        match Self::DEPTH {
            Depth::F32 => Self::from_f32(level / 255.0),
            _ => Self::from_f32(level * (Self::FULL.to_f32() / 255.0)),
        }
    }
}

/// Rounds by adding 2^23, which leaves the integer in the low bits. Unlike a cast, this vectorizes.
#[inline(always)]
pub(crate) fn round_clipped(value: f32, max: f32) -> u32 {
    let floored = if value > 0.0 { value } else { 0.0 };
    let clipped = if floored < max { floored } else { max };
    (clipped + 8_388_608.0).to_bits()
}

macro_rules! impl_sample {
    ($type:ty, $variant:ident, $full:expr, |$value:ident| $nearest:expr) => {
        impl private::Variant for $type {
            fn wrap(raster: Raster<Self>) -> AnyRaster {
                AnyRaster::$variant(raster)
            }

            fn unwrap(raster: AnyRaster) -> Result<Raster<Self>, AnyRaster> {
                if let AnyRaster::$variant(raster) = raster { Ok(raster) } else { Err(raster) }
            }
        }

        impl Sample for $type {
            const DEPTH: Depth = Depth::$variant;
            const FULL: Self = $full;

            #[inline(always)]
            fn to_f32(self) -> f32 {
                f32::from(self)
            }

            #[inline(always)]
            fn from_f32($value: f32) -> Self {
                $nearest
            }
        }
    };
}

impl_sample!(u8, U8, u8::MAX, |value| round_clipped(value, 255.0) as u8);
impl_sample!(u16, U16, u16::MAX, |value| round_clipped(value, 65535.0) as u16);
impl_sample!(f32, F32, 1.0, |value| value);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_round_to_nearest_and_clip() {
        let values = [-3.0, 0.49, 0.51, 2.5, 254.6, 1e9, f32::NAN, f32::INFINITY];
        assert_eq!(values.map(u8::from_f32), [0, 0, 1, 2, 255, 255, 0, 255]);
    }

    #[test]
    fn every_level_survives_every_depth() {
        for level in 0..=255u8 {
            assert_eq!(u16::from_level(level.into()), u16::from(level) * 257);
            assert_eq!((u16::from(level) * 257).to_level(), f32::from(level));
            assert_eq!(f32::from_level(level.into()).to_level(), f32::from(level));
        }
    }
}
