//! The `/tone` routes: a curve applied to every color channel, and the evening out of a page's light.

mod flatten;
mod lut;
mod spline;

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::color::lookup::{self, signed_power};
use crate::operation::{Entry, Needs, Operation};
use crate::{ColorModel, Header, Image, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    vec![
        Entry::of::<Gamma>("gamma"),
        Entry::of::<BrightnessContrast>("brightness-contrast"),
        Entry::of::<lut::Lut>("lut"),
        Entry::of::<Invert>("invert"),
        Entry::of::<flatten::Flatten>("flatten"),
    ]
}

/// Lightens or darkens the midtones, and leaves black and white as they are.
///
/// On the scale 0 to 1, out = in^(1 / `gamma`). In CMYK the curve applies to the light that each ink leaves.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
struct Gamma {
    /// Above 1 lightens, and below 1 darkens.
    #[default = 1.0]
    #[schema(minimum = 0.01, maximum = 100, example = 1.8)]
    gamma: f32,
}

impl Operation for Gamma {
    type Input = Image;
    type Output = Image;

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        map_light(image, job, |level| 255.0 * signed_power(level / 255.0, self.gamma.recip()))
    }
}

/// Changes the contrast about mid-gray, then the brightness.
///
/// out = `contrast` (in - 127.5) + 127.5 + `brightness`. In CMYK this applies to the light that each ink leaves.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
struct BrightnessContrast {
    /// The levels to add.
    #[schema(minimum = -255, maximum = 255, example = 20)]
    brightness: f32,
    /// The factor for each tone's distance from mid-gray.
    #[default = 1.0]
    #[schema(minimum = 0, maximum = 255, example = 1.5)]
    contrast: f32,
}

impl Operation for BrightnessContrast {
    type Input = Image;
    type Output = Image;

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let offset = 127.5 * (1.0 - self.contrast) + self.brightness;
        map_light(image, job, |level| self.contrast * level + offset)
    }
}

/// Makes the negative: 255 - v.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Invert {}

impl Operation for Invert {
    type Input = Image;
    type Output = Image;

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        lookup::map_image(image, job, |_, level| 255.0 - level)
    }
}

/// Applies a `curve` in which more is lighter, so that it does the same to a picture in inks.
fn map_light(image: Image, job: &Job, curve: impl Fn(f32) -> f32 + Sync) -> Result<Image> {
    let is_ink = image.layout().model == ColorModel::Cmyk;
    lookup::map_image(image, job, |_, level| if is_ink { 255.0 - curve(255.0 - level) } else { curve(level) })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::testing::{apply, image, samples};
    use crate::{ColorModel, Depth, Job, Layout, Pixels};

    #[test]
    fn curves_follow_their_formulas_at_every_depth_and_spare_alpha() {
        let cases = [
            ("tone/gamma", json!({"gamma": 2}), [0, 128, 255]),
            ("tone/brightness-contrast", json!({"brightness": 10, "contrast": 0.5}), [74, 106, 201]),
            ("tone/invert", json!({}), [255, 191, 0]),
        ];
        for (name, parameters, [black, dark, white]) in cases {
            for depth in [Depth::U8, Depth::U16, Depth::F32] {
                let tones = image(3, Layout::new(ColorModel::Gray, true), &[0u8, 1, 64, 2, 255, 3]);
                let result = apply(name, parameters.clone(), tones.into_depth(depth, &Job::new()).unwrap());
                assert_eq!(result.depth(), depth);
                assert_eq!(samples::<u8>(result), [black, 1, dark, 2, white, 3], "{name}");
            }
        }
    }

    #[test]
    fn lighter_means_less_ink() {
        let inks = image(1, Layout::CMYK, &[0u8, 50, 100, 255]);
        assert_eq!(samples::<u8>(apply("tone/brightness-contrast", json!({"brightness": 20}), inks)), [0, 30, 80, 235]);
    }

    #[test]
    fn the_negative_of_a_bilevel_image_is_bilevel() {
        let bilevel = apply("threshold/fixed", json!({}), image(3, Layout::GRAY, &[0u8, 255, 0]));
        let negative = apply("tone/invert", json!({}), bilevel);
        assert!(matches!(negative.pixels(), Pixels::Bilevel(bits) if bits.bytes() == [0b1010_0000]));
    }
}
