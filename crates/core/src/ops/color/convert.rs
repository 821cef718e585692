use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::given::GivenColor;
use super::rounded;
use crate::color::munsell::Munsell;
use crate::operation::{Json, Operation};
use crate::{Color, ColorModel, Error, Job, Primaries, Result, Sample, White};

/// Gives one color in every model, and in Munsell notation.
///
/// Give one of `color`, `wavelength` and `spectrum`. Models have the float units of the `/convert` routes, under
/// D65; only `rgb` is from 0 to 255.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"color": "5R 4/14"}))]
pub(super) struct Convert {
    /// The color: CSS text, `[r,g,b]`, a Munsell notation, or an object with any one key of the answer.
    color: Option<GivenColor>,
    /// Light of one wavelength in nanometers, as the CIE 1931 observer sees it.
    #[schema(minimum = 360, maximum = 830)]
    wavelength: Option<f64>,
    /// Light as `[nanometers, power]` pairs, joined by straight lines. A power of 1 at all wavelengths has Y = 1.
    spectrum: Option<Spectrum>,
}

#[derive(Debug, Deserialize, Serialize)]
struct Spectrum(Vec<[f64; 2]>);

crate::params::json_schema!(Spectrum, (super::given::spectrum_schema()));

/// One color in every model. Outside sRGB the CIE models and Munsell give the true color, and the others the clipped one.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct Conversions {
    /// `#rrggbb`.
    hex: String,
    /// 65536 R + 256 G + B.
    number: u32,
    /// Red, green and blue from 0 to 255.
    rgb: [u32; 3],
    /// BT.601 gray from 0 to 1.
    gray: f64,
    /// Y, Cb and Cr, divided by 255.
    ycbcr: Vec<f64>,
    /// Y from 0 to 1, and the signed U and V.
    yuv: Vec<f64>,
    /// Y from 0 to 1, and the signed I and Q.
    yiq: Vec<f64>,
    /// Hue in degrees, and saturation and value from 0 to 1.
    hsv: Vec<f64>,
    /// Hue in degrees, and saturation and lightness from 0 to 1.
    hsl: Vec<f64>,
    /// Inks from 0 to 1, by the normalized formula.
    cmyk: Vec<f64>,
    /// Tristimulus values; white has Y = 1.
    xyz: Vec<f64>,
    /// Chromaticity and luminance.
    xyy: Vec<f64>,
    /// L from 0 to 100, a and b.
    lab: Vec<f64>,
    /// L from 0 to 100, u and v.
    luv: Vec<f64>,
    /// Hue, value and chroma, such as `5R 4/14` or `N5`; null beyond the renotation data.
    munsell: Option<String>,
    /// Whether sRGB holds the color, to within half a level.
    in_gamut: bool,
}

impl Operation for Convert {
    type Input = ();
    type Output = Json<Conversions>;

    fn check(&self, _: &Job) -> Result<()> {
        self.color().map(drop)
    }

    fn apply(&self, (): (), job: &Job) -> Result<Self::Output> {
        let exact = self.color()?.opaque(job).rgb;
        let nearest = Color::opaque(exact.map(u8::from_unit));
        let clipped = without_noise(exact.map(|value| value.clamp(0.0, 1.0)));
        let xyz = ColorModel::Xyz(Primaries::Srgb).components(exact);
        Ok(Json(Conversions {
            hex: nearest.to_string(),
            number: u32::from_be_bytes(nearest.rgba()) >> 8,
            rgb: nearest.rgb().map(u32::from),
            gray: components(ColorModel::Gray, clipped)[0],
            ycbcr: components(ColorModel::YCbCr, clipped),
            yuv: components(ColorModel::Yuv, clipped),
            yiq: components(ColorModel::Yiq, clipped),
            hsv: components(ColorModel::Hsv, clipped),
            hsl: components(ColorModel::Hsl, clipped),
            cmyk: components(ColorModel::Cmyk, clipped),
            xyz: components(ColorModel::Xyz(Primaries::Srgb), exact),
            xyy: components(ColorModel::Xyy(Primaries::Srgb), exact),
            lab: components(ColorModel::Lab(White::D65), exact),
            luv: components(ColorModel::Luv(White::D65), exact),
            munsell: Munsell::from_xyz([xyz[0], xyz[1], xyz[2]]).map(|munsell| munsell.to_string()),
            in_gamut: exact.iter().all(|value| (-0.5..=255.5).contains(&(value * 255.0))),
        }))
    }
}

impl Convert {
    fn color(&self) -> Result<GivenColor> {
        match (&self.color, self.wavelength, &self.spectrum) {
            (Some(color), None, None) => Ok(color.clone()),
            (None, Some(nanometers), None) => Ok(GivenColor::from_wavelength(nanometers)),
            (None, None, Some(Spectrum(samples))) => GivenColor::from_spectrum(samples)
                .map_err(|cause| Error::parameter("spectrum", format!("`spectrum` is not valid: {cause}."))),
            _ => Err(Error::parameter("color", "Give exactly one of `color`, `wavelength` and `spectrum`.")),
        }
    }
}

/// To the decimals that single precision gets right: three in large units such as degrees, and otherwise five.
fn components(model: ColorModel, rgb: [f32; 3]) -> Vec<f64> {
    let decimals = |channel| if model.packing(channel).scale < 10.0 { 3 } else { 5 };
    model.components(rgb).into_iter().enumerate().map(|(channel, value)| rounded(value, decimals(channel))).collect()
}

/// A color that only the arithmetic's noise keeps from being gray, made gray, so that it gets no hue.
fn without_noise(rgb: [f32; 3]) -> [f32; 3] {
    if rgb.iter().all(|value| (value - rgb[1]).abs() < 2e-5) { [rgb[1]; 3] } else { rgb }
}
