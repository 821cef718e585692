//! One color as a parameter, in any of the ways that it can be written.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::color::munsell::Munsell;
use crate::color::{cie, observer};
use crate::params::{json_schema, quoted};
use crate::{Color, ColorModel, Job, Primaries, Sample, White};

const XYZ: ColorModel = ColorModel::Xyz(Primaries::Srgb);
const LAB: ColorModel = ColorModel::Lab(White::D65);

/// The models of several channels that a color can be given in, with the range of each channel.
const MODELS: [(ColorModel, [f32; 2]); 10] = [
    (ColorModel::YCbCr, [0.0, 1.01]),
    (ColorModel::Yuv, [-1.0, 1.0]),
    (ColorModel::Yiq, [-1.0, 1.0]),
    (ColorModel::Hsv, [0.0, 360.0]),
    (ColorModel::Hsl, [0.0, 360.0]),
    (XYZ, [0.0, 10.0]),
    (ColorModel::Xyy(Primaries::Srgb), [0.0, 10.0]),
    (LAB, [-500.0, 500.0]),
    (ColorModel::Luv(White::D65), [-500.0, 500.0]),
    (ColorModel::Cmyk, [0.0, 1.0]),
];

const SYNTAX: &str = "a color: `#rrggbb`, a CSS name, `[r,g,b]`, a Munsell notation such as `5R 4/14`, or an object \
                      with one model, such as `{\"lab\":[50,20,-30]}`";

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "[f32; 3]")]
pub(super) struct GivenColor {
    /// sRGB on the scale 0 to 1, and beyond it for a color outside the gamut.
    pub rgb: [f32; 3],
    /// Under D65. If the color was given as Lab, these are the very numbers.
    pub lab: [f64; 3],
    is_translucent: bool,
}

json_schema!(GivenColor, {
    "title": SYNTAX,
    "anyOf": [
        {"type": "string", "examples": ["tomato", "#3060c0", "5R 4/14"]},
        numbers(3, 4, [0.0, 255.0]),
        {"type": "object", "properties": keys(), "examples": [{"lab": [50, 20, -30]}, {"wavelength": 500}]},
    ],
});

fn numbers(least: usize, most: usize, [minimum, maximum]: [f32; 2]) -> Value {
    let number = json!({"type": "number", "minimum": minimum, "maximum": maximum});
    json!({"type": "array", "items": number, "minItems": least, "maxItems": most})
}

pub(super) fn spectrum_schema() -> Value {
    json!({"type": "array", "items": numbers(2, 2, [0.0, 1e6]), "minItems": 2, "maxItems": 10_000})
}

fn keys() -> Map<String, Value> {
    let models = MODELS.map(|(model, range)| (model.name(), numbers(model.channels(), model.channels(), range)));
    let others = [
        ("hex", json!({"type": "string", "examples": ["#3060c0"]})),
        ("number", json!({"type": "integer", "minimum": 0, "maximum": 0xff_ffff})),
        ("rgb", numbers(3, 3, [0.0, 255.0])),
        ("gray", json!({"type": "number", "minimum": 0, "maximum": 1})),
        ("munsell", json!({"type": "string", "examples": ["5R 4/14"]})),
        ("wavelength", json!({"type": "number", "minimum": 360, "maximum": 830})),
        ("spectrum", spectrum_schema()),
    ];
    others.into_iter().chain(models).map(|(name, schema)| (name.to_owned(), schema)).collect()
}

impl TryFrom<Value> for GivenColor {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let unreadable = || format!("{} is not {SYNTAX}", quoted(&value));
        match &value {
            Value::String(text) => match Munsell::parse(text) {
                Some(munsell) => munsell.to_xyz().map(Self::from_xyz),
                None => {
                    let color = Color::try_from(value.clone()).map_err(|_| unreadable())?;
                    Ok(Self::from_levels(&color.rgba().map(f32::from)))
                }
            },
            Value::Object(fields) => match Vec::from_iter(fields)[..] {
                [(key, value)] => Self::from_key(key, value),
                _ => Err(format!("a color has exactly one model, not {}", fields.len())),
            },
            list => Ok(Self::from_levels(&read::<Vec<f32>>(list)?)),
        }
    }
}

fn read<'a, T: Deserialize<'a>>(value: &'a Value) -> Result<T, String> {
    T::deserialize(value).map_err(|error| error.to_string())
}

impl GivenColor {
    fn new(rgb: [f32; 3]) -> Self {
        Self { rgb, lab: cie::lab_from_rgb(rgb).map(f64::from), is_translucent: false }
    }

    fn from_levels(levels: &[f32]) -> Self {
        let is_translucent = levels.get(3).is_some_and(|&alpha| alpha < 255.0);
        Self { is_translucent, ..Self::new([0, 1, 2].map(|channel| levels[channel] / 255.0)) }
    }

    fn from_xyz(xyz: [f32; 3]) -> Self {
        Self::new(XYZ.rgb(&xyz))
    }

    pub fn from_wavelength(nanometers: f64) -> Self {
        Self::from_xyz(observer::xyz_of_wavelength(nanometers))
    }

    pub fn from_spectrum(samples: &[[f64; 2]]) -> Result<Self, String> {
        match samples.windows(2).find(|pair| pair[1][0] <= pair[0][0]) {
            Some(pair) => Err(format!("the wavelengths must rise, but {} follows {}", pair[1][0], pair[0][0])),
            None => Ok(Self::from_xyz(observer::xyz_of_spectrum(samples))),
        }
    }

    fn from_key(key: &str, value: &Value) -> Result<Self, String> {
        match (key, MODELS.iter().find(|(model, _)| model.name() == key)) {
            (_, Some(&(model, _))) => Self::from_components(model, &read::<Vec<f64>>(value)?),
            ("number", _) => Ok(Self::new(Color::new((read::<u32>(value)? << 8).to_be_bytes()).rgb().map(u8::to_unit))),
            ("gray", _) => Ok(Self::new([read(value)?; 3])),
            ("wavelength", _) => Ok(Self::from_wavelength(read(value)?)),
            ("spectrum", _) => Self::from_spectrum(&read::<Vec<_>>(value)?),
            _ => Self::try_from(value.clone()),
        }
    }

    /// The schema has one range for all channels, so those with a narrower one are checked here.
    fn from_components(model: ColorModel, components: &[f64]) -> Result<Self, String> {
        let (channels, most) = match model {
            ColorModel::Hsv | ColorModel::Hsl => (1..3, 1.0),
            ColorModel::Xyy(_) => (0..2, 1.0),
            ColorModel::Lab(_) | ColorModel::Luv(_) => (0..1, 100.0),
            _ => (0..0, 0.0),
        };
        if let Some(channel) = channels.into_iter().find(|&channel| !(0.0..=most).contains(&components[channel])) {
            let (name, actual) = (model.channel_names()[channel], components[channel]);
            return Err(format!("in {}, {name} is from 0 to {most}, not {actual}", model.name()));
        }
        let color = Self::new(model.rgb(&components.iter().map(|&value| value as f32).collect::<Vec<_>>()));
        if !color.lab.iter().all(|component| component.abs() < 1e6) {
            return Err(format!("{components:?} is no color in {}", model.name()));
        }
        Ok(match *components {
            [lightness, a, b] if model == LAB => Self { lab: [lightness, a, b], ..color },
            _ => color,
        })
    }

    /// The color without its alpha, which the caller is told of.
    pub fn opaque(&self, job: &Job) -> &Self {
        if self.is_translucent {
            job.warn("No color model has transparency, so the color was taken to be opaque.");
        }
        self
    }
}

impl From<GivenColor> for [f32; 3] {
    fn from(color: GivenColor) -> Self {
        color.rgb
    }
}
