//! One pixel between sRGB (0 to 1) and each model's float units.

use super::srgb;
use crate::White;

type Matrix = [[f32; 3]; 3];

#[inline(always)]
fn multiply(matrix: &Matrix, [a, b, c]: [f32; 3]) -> [f32; 3] {
    matrix.map(|row| row[0] * a + row[1] * b + row[2] * c)
}

const CHROMA_ZERO: f32 = 128.0 / 255.0;

#[inline(always)]
pub(super) fn ycbcr_from_rgb(rgb: [f32; 3]) -> [f32; 3] {
    let [y, cb, cr] = multiply(
        &[[0.299, 0.587, 0.114], [-0.168_736, -0.331_264, 0.5], [0.5, -0.418_688, -0.081_312]],
        rgb,
    );
    [y, cb + CHROMA_ZERO, cr + CHROMA_ZERO]
}

#[inline(always)]
pub(super) fn ycbcr_to_rgb([y, cb, cr]: [f32; 3]) -> [f32; 3] {
    multiply(
        &[[1.0, 0.0, 1.402], [1.0, -0.344_136, -0.714_136], [1.0, 1.772, 0.0]],
        [y, cb - CHROMA_ZERO, cr - CHROMA_ZERO],
    )
}

pub(super) fn cmyk_from_rgb(rgb: [f32; 3]) -> [f32; 4] {
    let lightest = rgb.into_iter().fold(0.0, f32::max);
    let [cyan, magenta, yellow] =
        rgb.map(|light| if lightest > 0.0 { 1.0 - light / lightest } else { 0.0 });
    [cyan, magenta, yellow, 1.0 - lightest]
}

#[inline(always)]
pub(super) fn cmyk_to_rgb([cyan, magenta, yellow, black]: [f32; 4]) -> [f32; 3] {
    [cyan, magenta, yellow].map(|ink| (1.0 - ink) * (1.0 - black))
}

pub(super) fn lab_to_rgb([lightness, a, b]: [f32; 3], white: White) -> [f32; 3] {
    const KNEE: f32 = 6.0 / 29.0;
    let expand = |f: f32| if f > KNEE { f * f * f } else { 3.0 * KNEE * KNEE * (f - 4.0 / 29.0) };
    let fy = (lightness + 16.0) / 116.0;
    let [x, y, z] = [fy + a / 500.0, fy, fy - b / 200.0].map(expand);
    let linear = match white {
        White::D65 => multiply(
            &[
                [3.240_454, -1.537_138, -0.498_531],
                [-0.969_266, 1.876_011, 0.041_556],
                [0.055_643, -0.204_026, 1.057_225],
            ],
            [x * 0.950_47, y, z * 1.088_83],
        ),
        White::D50 => multiply(
            &[
                [3.133_856, -1.616_867, -0.490_615],
                [-0.978_768, 1.916_141, 0.033_454],
                [0.071_945, -0.228_991, 1.405_243],
            ],
            [x * 0.964_22, y, z * 0.825_21],
        ),
    };
    linear.map(srgb::from_linear)
}
