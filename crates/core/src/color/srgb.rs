//! The sRGB transfer curve (IEC 61966-2-1), on the scale 0 to 1.

use super::math::power;

#[inline(always)]
pub(crate) fn to_linear(encoded: f32) -> f32 {
    if encoded > 0.04045 { power(1.0 + (encoded - 1.0) * (1.0 / 1.055), 2.4) } else { encoded * (1.0 / 12.92) }
}

#[inline(always)]
pub(crate) fn from_linear(linear: f32) -> f32 {
    if linear > 0.003_130_8 { 1.0 + 1.055 * (power(linear, 1.0 / 2.4) - 1.0) } else { linear * 12.92 }
}
