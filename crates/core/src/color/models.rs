//! From sRGB (0 to 1) to each model's float units, and back.

use super::math::{Affine, Matrix};
use super::planes::{Planes, convert_color};
use super::{GrayWeights, cie, hue, srgb};
use crate::image::InkFormula;
use crate::{Color, ColorModel, Depth, Layout, Primaries, Sample};

/// The shares of red, green and blue in BT.601 gray.
pub(crate) const LUMA: [f32; 3] = [0.299, 0.587, 0.114];
const YCBCR: Matrix = Matrix([LUMA, [-0.168_736, -0.331_264, 0.5], [0.5, -0.418_688, -0.081_312]]);
const YCBCR_OF_BLACK: [f32; 3] = [0.0, 128.0 / 255.0, 128.0 / 255.0];
const YUV: Matrix =
    Matrix([LUMA, [-0.147_141_2, -0.288_869_2, 0.436_010_4], [0.614_975_4, -0.514_965_1, -0.100_010_3]]);
const YIQ: Matrix = Matrix([LUMA, [0.595_900_6, -0.274_556_7, -0.321_343_9], [0.211_536_6, -0.522_736_2, 0.311_199_6]]);

impl ColorModel {
    /// Turns planes of sRGB into planes of this model.
    pub(super) fn encode(self, planes: &mut Planes) {
        if self.starts_from_light() {
            planes.map_values(0..3, srgb::to_linear);
        }
        self.encode_after_curve(planes);
    }

    /// Whether the first step from sRGB is its curve to linear light.
    pub(super) fn starts_from_light(self) -> bool {
        self.route_to_xyz().is_some_and(|(_, has_curve)| has_curve)
    }

    /// The matrix and the offset that are all of [`Self::encode`], for the models of video.
    fn affine(self) -> Option<Affine> {
        match self {
            Self::YCbCr => Some((YCBCR, YCBCR_OF_BLACK)),
            Self::Yuv => Some((YUV, [0.0; 3])),
            Self::Yiq => Some((YIQ, [0.0; 3])),
            _ => None,
        }
    }

    /// The same from samples to samples, which spares scaling each to float units and back.
    pub(super) fn affine_at(self, depth: Depth) -> Option<Affine> {
        let (matrix, offset) = self.affine()?;
        let (full, scales) = (depth.value_of(255.0), [0, 1, 2].map(|row| self.packing(row).at(depth)));
        let matrix = Matrix([0, 1, 2].map(|row| matrix.0[row].map(|weight| weight * (scales[row][0] / full))));
        Some((matrix, [0, 1, 2].map(|row| offset[row] * scales[row][0] + scales[row][1])))
    }

    /// [`Self::encode`] for planes that are already linear if the model starts from light.
    pub(super) fn encode_after_curve(self, planes: &mut Planes) {
        if let Some((matrix, _)) = self.route_to_xyz() {
            planes.multiply(matrix);
        } else if let Some((matrix, offset)) = self.affine() {
            planes.affine(matrix, offset);
        }
        match self {
            Self::Rgb | Self::Xyz(_) | Self::YCbCr | Self::Yuv | Self::Yiq => {}
            Self::Gray => planes.map(|rgb| [GrayWeights::Bt601.mix(rgb); 3]),
            Self::Cmyk => InkFormula::Normalized.separate(1.0, planes),
            Self::Hsv => planes.map(hue::hsv_from_rgb),
            Self::Hsl => planes.map(hue::hsl_from_rgb),
            Self::Xyy(primaries) => {
                let white = primaries.matrix().apply([1.0; 3]);
                planes.map(move |xyz| cie::xyy_from_xyz(xyz, white));
            }
            Self::Lab(white) => planes.lab_from_xyz(white.xyz()),
            Self::Luv(white) => {
                let white = white.xyz();
                planes.map(
                    #[inline(always)]
                    move |xyz| cie::luv_from_xyz(xyz, white),
                );
            }
        }
    }

    /// Turns planes of this model into planes of sRGB, which are not clipped.
    pub(super) fn decode(self, planes: &mut Planes) {
        match self {
            Self::Rgb | Self::Xyz(_) => {}
            Self::Gray => planes.spread_gray(),
            Self::Cmyk => InkFormula::Normalized.overprint(planes),
            Self::YCbCr => {
                let inverse = const { YCBCR.inverse() };
                planes.affine(inverse, inverse.apply(YCBCR_OF_BLACK).map(|offset| -offset));
            }
            Self::Yuv => planes.multiply(const { YUV.inverse() }),
            Self::Yiq => planes.multiply(const { YIQ.inverse() }),
            Self::Hsv => planes.map(hue::hsv_to_rgb),
            Self::Hsl => planes.map(hue::hsl_to_rgb),
            Self::Xyy(_) => planes.map(cie::xyy_to_xyz),
            Self::Lab(white) => planes.lab_to_xyz(white.xyz()),
            Self::Luv(white) => {
                let white = white.xyz();
                planes.map(
                    #[inline(always)]
                    move |luv| cie::luv_to_xyz(luv, white),
                );
            }
        }
        if let Some((matrix, has_curve)) = self.route_to_xyz() {
            planes.multiply(matrix.inverse());
            if has_curve {
                planes.map_values(0..3, srgb::from_linear);
            }
        }
    }

    /// For the CIE models, the matrix from linear RGB to XYZ and whether the sRGB curve comes before it.
    fn route_to_xyz(self) -> Option<(Matrix, bool)> {
        match self {
            Self::Xyz(primaries) | Self::Xyy(primaries) => Some((primaries.matrix(), primaries == Primaries::Srgb)),
            Self::Lab(white) | Self::Luv(white) => Some((cie::srgb_to_xyz(white), true)),
            _ => None,
        }
    }

    /// The components of an sRGB color, in float units.
    pub(crate) fn components(self, rgb: [f32; 3]) -> Vec<f32> {
        convert_color(&rgb, |planes| self.encode(planes))[..self.channels()].to_vec()
    }

    /// The sRGB color that has these `components`. Outside the gamut it is not within 0 to 1.
    pub(crate) fn rgb(self, components: &[f32]) -> [f32; 3] {
        let [red, green, blue, _] = convert_color(components, |planes| self.decode(planes));
        [red, green, blue]
    }
}

impl Planes {
    pub(super) fn spread_gray(&mut self) {
        let [gray, others @ ..] = &mut self.channels;
        others[..2].fill(*gray);
    }

    pub(super) fn lab_from_xyz(&mut self, white: [f32; 3]) {
        self.map(
            #[inline(always)]
            move |xyz| cie::lab_from_xyz(xyz, white),
        );
    }

    pub(super) fn lab_to_xyz(&mut self, white: [f32; 3]) {
        self.map(
            #[inline(always)]
            move |lab| cie::lab_to_xyz(lab, white),
        );
    }
}

impl Color {
    /// The color as a pixel of `layout`.
    pub(crate) fn to_pixel<T: Sample>(self, layout: Layout) -> Vec<T> {
        // By the same arithmetic as an image, so that a half rounds the same way.
        let colors: Vec<T> = if let Some((matrix, offset)) = layout.model.affine_at(T::DEPTH) {
            let samples = matrix.apply(self.rgb().map(|level| T::from_level(level.into()).to_f32()));
            samples.into_iter().zip(offset).map(|(sample, offset)| T::from_f32(sample + offset)).collect()
        } else {
            let components = layout.model.components(self.rgb().map(Sample::to_unit)).into_iter().enumerate();
            components.map(|(channel, value)| layout.model.packing(channel).pack(value)).collect()
        };
        colors.into_iter().chain(layout.alpha.then(|| T::from_unit(self.alpha.to_unit()))).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ColorModel::*;
    use crate::testing::{image, samples};
    use crate::{Job, White};

    const MODELS: [ColorModel; 14] = [
        Cmyk,
        YCbCr,
        Yuv,
        Yiq,
        Hsv,
        Hsl,
        Xyz(Primaries::Srgb),
        Xyz(Primaries::CieRgb),
        Xyy(Primaries::Srgb),
        Xyy(Primaries::CieRgb),
        Lab(White::D65),
        Lab(White::D50),
        Luv(White::D65),
        Luv(White::D50),
    ];

    #[test]
    fn red_has_its_published_components() {
        let cases: [(ColorModel, &[f32], f32); 9] = [
            (Cmyk, &[0.0, 1.0, 1.0, 0.0], 0.0),
            (Yuv, &[0.299, -0.147, 0.615], 1e-3),
            (Yiq, &[0.299, 0.596, 0.212], 1e-3),
            (Hsl, &[0.0, 1.0, 0.5], 0.0),
            (Xyy(Primaries::Srgb), &[0.64, 0.33, 0.2127], 1e-4),
            (Xyy(Primaries::CieRgb), &[0.7347, 0.2653, 0.177], 1e-4),
            (Lab(White::D65), &[53.24, 80.09, 67.20], 0.01),
            (Lab(White::D50), &[54.29, 80.81, 69.89], 0.01),
            (Luv(White::D65), &[53.24, 175.01, 37.76], 0.01),
        ];
        for (model, expected, tolerance) in cases {
            let actual = model.components([1.0, 0.0, 0.0]);
            let is_close = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
            assert!(is_close, "{model:?}: {actual:?}");
        }
    }

    #[test]
    fn a_color_is_packed_like_a_picture_of_it() {
        assert_eq!(Color::WHITE.to_pixel::<u8>(Layout::new(Lab(White::D50), true)), [255, 128, 128, 255]);
        assert_eq!(Color::opaque([0, 0, 255]).to_pixel::<u8>(Layout::new(Hsv, false)), [170, 255, 255]);
        assert_eq!(Color::BLACK.to_pixel::<f32>(Layout::CMYK), [0.0, 0.0, 0.0, 1.0]);
    }

    #[test]
    fn every_model_returns_to_the_same_rgb_and_alpha() {
        let job = Job::new();
        let steps = [0u8, 1, 40, 128, 200, 254, 255];
        let cube: Vec<u8> = (0..343).flat_map(|i| [steps[i % 7], steps[i / 7 % 7], steps[i / 49], i as u8]).collect();
        for (model, depth) in MODELS.iter().flat_map(|&model| [(model, Depth::U16), (model, Depth::F32)]) {
            let picture = image(49, Layout::RGBA, &cube).into_depth(depth, &job).unwrap();
            let back = picture.into_model(model, &job).unwrap().into_rgb(&job).unwrap();
            let error = samples::<u8>(back).iter().zip(&cube).map(|(a, b)| a.abs_diff(*b)).max();
            assert!(error <= Some(u8::from(depth == Depth::U16)), "{model:?} at {depth:?}: {error:?}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(3))]
        #[test]
        fn every_vector_level_gives_what_one_color_at_a_time_does(colors in prop::collection::vec(any::<[u8; 3]>(), 256..300)) {
            for model in MODELS {
                let layout = Layout::new(model, false);
                let expected: Vec<u8> = colors.iter().flat_map(|&rgb| Color::opaque(rgb).to_pixel(layout)).collect();
                for job in Job::at_each_vector_level() {
                    let picture = image(colors.len(), Layout::RGB, colors.as_flattened());
                    prop_assert_eq!(&samples::<u8>(picture.into_model(model, &job).unwrap()), &expected);
                }
            }
        }
    }
}
