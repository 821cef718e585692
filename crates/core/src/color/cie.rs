//! The CIE models: XYZ, and xyY, Lab and Luv on top of it (CIE 15).

use super::math::{Matrix, cube_root, each, ratio};
use super::srgb;
use crate::{Primaries, White};

/// Linear sRGB to XYZ. For D50 the primaries are adapted by the Bradford method, as in ICC profiles.
pub(super) const fn srgb_to_xyz(white: White) -> Matrix {
    Matrix(match white {
        White::D65 => [
            [0.412_456_4, 0.357_576_1, 0.180_437_5],
            [0.212_672_9, 0.715_152_1, 0.072_175],
            [0.019_333_9, 0.119_192, 0.950_304_1],
        ],
        White::D50 => {
            [[0.436_041, 0.385_113, 0.143_046], [0.222_485, 0.716_905, 0.060_61], [0.013_92, 0.097_067, 0.713_913]]
        }
    })
}

impl Primaries {
    /// From linear amounts of the primaries to XYZ, in which their white has Y = 1.
    pub(super) fn matrix(self) -> Matrix {
        const CIE_RGB: Matrix =
            Matrix([[2.768_892, 1.751_748, 1.130_16], [1.0, 4.5907, 0.0601], [0.0, 0.056_508, 5.594_292]]);
        match self {
            Self::Srgb => srgb_to_xyz(White::D65),
            Self::CieRgb => CIE_RGB.then(&Matrix::diagonal([1.0 / 5.6508; 3])),
        }
    }
}

/// Lab under D65 of an sRGB color on the scale 0 to 1.
#[inline(always)]
pub(crate) fn lab_from_rgb([red, green, blue]: [f32; 3]) -> [f32; 3] {
    lab_from_light([srgb::to_linear(red), srgb::to_linear(green), srgb::to_linear(blue)])
}

/// The same of linear sRGB.
#[inline(always)]
pub(crate) fn lab_from_light(light: [f32; 3]) -> [f32; 3] {
    lab_from_xyz(const { srgb_to_xyz(White::D65) }.apply(light), White::D65.xyz())
}

/// Below this cube root of relative luminance, lightness is linear.
const KNEE: f32 = 6.0 / 29.0;

/// Lightness on the scale 0 to 100 / 116, which is exactly 0 for black.
#[inline(always)]
fn compress(relative: f32) -> f32 {
    if relative > KNEE * KNEE * KNEE {
        cube_root(relative) - 4.0 / 29.0
    } else {
        relative * (1.0 / (3.0 * KNEE * KNEE))
    }
}

#[inline(always)]
fn expand(compressed: f32) -> f32 {
    let root = compressed + 4.0 / 29.0;
    if root > KNEE { root * root * root } else { compressed * (3.0 * KNEE * KNEE) }
}

#[inline(always)]
pub(super) fn lab_from_xyz([x, y, z]: [f32; 3], white: [f32; 3]) -> [f32; 3] {
    let [x, y, z] = each([x * (1.0 / white[0]), y, z * (1.0 / white[2])], compress);
    [116.0 * y, 500.0 * (x - y), 200.0 * (y - z)]
}

#[inline(always)]
pub(super) fn lab_to_xyz([lightness, a, b]: [f32; 3], white: [f32; 3]) -> [f32; 3] {
    let y = lightness / 116.0;
    [expand(y + a / 500.0) * white[0], expand(y), expand(y - b / 200.0) * white[2]]
}

/// The chromaticity u′, v′.
#[inline(always)]
fn uniform_chromaticity([x, y, z]: [f32; 3]) -> [f32; 2] {
    let scale = ratio(1.0, x + 15.0 * y + 3.0 * z, 0.0);
    [4.0 * x * scale, 9.0 * y * scale]
}

#[inline(always)]
pub(super) fn luv_from_xyz(xyz: [f32; 3], white: [f32; 3]) -> [f32; 3] {
    let ([u, v], [white_u, white_v]) = (uniform_chromaticity(xyz), uniform_chromaticity(white));
    let lightness = 116.0 * compress(xyz[1]);
    [lightness, 13.0 * lightness * (u - white_u), 13.0 * lightness * (v - white_v)]
}

#[inline(always)]
pub(super) fn luv_to_xyz([lightness, u, v]: [f32; 3], white: [f32; 3]) -> [f32; 3] {
    let [white_u, white_v] = uniform_chromaticity(white);
    let scale = ratio(1.0, 13.0 * lightness, 0.0);
    let (u, v) = (u * scale + white_u, v * scale + white_v);
    let y = expand(lightness / 116.0);
    let scale = ratio(y, 4.0 * v, 0.0);
    [9.0 * u * scale, y, (12.0 - 3.0 * u - 20.0 * v) * scale]
}

/// Black, which has no chromaticity, gets that of `white`.
#[inline(always)]
pub(super) fn xyy_from_xyz([x, y, z]: [f32; 3], white: [f32; 3]) -> [f32; 3] {
    let (sum, white_sum) = (x + y + z, white[0] + white[1] + white[2]);
    [ratio(x, sum, white[0] / white_sum), ratio(y, sum, white[1] / white_sum), y]
}

#[inline(always)]
pub(super) fn xyy_to_xyz([x, y, luminance]: [f32; 3]) -> [f32; 3] {
    let sum = ratio(luminance, y, 0.0);
    [x * sum, luminance, (1.0 - x - y) * sum]
}
