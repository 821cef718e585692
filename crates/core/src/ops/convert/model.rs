//! The routes that lead away from RGB.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::color::Separation;
use crate::operation::{Entry, Needs, Operation};
use crate::ops::common::channel::{self, Channel};
use crate::{ColorModel, Header, Image, Job, Layout, Primaries, Result, White};

pub(super) fn entries() -> Vec<Entry> {
    let plain =
        |model: ColorModel, description| Entry::variant(model.name(), description, move |only| ToModel { model, only });
    let tristimulus = |model: fn(Primaries) -> ColorModel, description| {
        Entry::variant(model(Primaries::default()).name(), description, move |given: WithPrimaries| ToModel {
            model: model(given.primaries),
            only: given.only,
        })
    };
    let uniform = |model: fn(White) -> ColorModel, description| {
        Entry::variant(model(White::default()).name(), description, move |given: WithWhite| ToModel {
            model: model(given.white),
            only: given.only,
        })
    };
    vec![
        plain(
            ColorModel::YCbCr,
            "Converts to full-range YCbCr, as JPEG uses it.\n\nFloat samples are the 8-bit values divided by 255.",
        ),
        plain(
            ColorModel::Yuv,
            "Converts to YUV, the signals of PAL television.\n\nFloat Y is from 0 to 1, and U and V are signed. \
             Integers hold 128 + 127 U / 0.436 and 128 + 127 V / 0.615.",
        ),
        plain(
            ColorModel::Yiq,
            "Converts to YIQ, the signals of NTSC television.\n\nFloat Y is from 0 to 1, and I and Q are signed. \
             Integers hold 128 + 127 I / 0.596 and 128 + 127 Q / 0.523.",
        ),
        plain(
            ColorModel::Hsv,
            "Converts to hue, saturation and value.\n\nFloat hue is in degrees, and integers hold it times 255 / 360. \
             Grays have hue 0.",
        ),
        plain(
            ColorModel::Hsl,
            "Converts to hue, saturation and lightness.\n\nFloat hue is in degrees, and integers hold it times \
             255 / 360. Grays have hue 0.",
        ),
        tristimulus(
            ColorModel::Xyz,
            "Converts to CIE 1931 XYZ.\n\nIn float, white has Y = 1. In integers, white is 255 in every channel.",
        ),
        tristimulus(
            ColorModel::Xyy,
            "Converts to CIE 1931 chromaticity and luminance.\n\nAll three are from 0 to 1. Black has the \
             chromaticity of white.",
        ),
        uniform(
            ColorModel::Lab,
            "Converts to CIE 1976 Lab.\n\nFloat L is from 0 to 100. Integers hold L times 255 / 100, a + 128 and \
             b + 128.",
        ),
        uniform(
            ColorModel::Luv,
            "Converts to CIE 1976 Luv.\n\nFloat L is from 0 to 100. Integers hold L times 255 / 100, \
             255 (u + 134) / 354 and 255 (v + 140) / 262.",
        ),
        Entry::of::<Cmyk>("cmyk"),
    ]
}

/// The choice of a single channel of a conversion's result.
#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct OnlyChannel {
    /// Give only this channel, as gray: its name, its initial or its index from 0. Without it, all are given.
    channel: Option<Channel>,
}

impl OnlyChannel {
    pub fn check(&self, model: ColorModel) -> Result<()> {
        self.channel.iter().try_for_each(|channel| channel.index_in(Layout::new(model, true)).map(drop))
    }

    pub fn of(&self, image: Image, job: &Job) -> Result<Image> {
        match &self.channel {
            Some(channel) => channel::extract(image, channel, job),
            None => Ok(image),
        }
    }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct WithPrimaries {
    /// What the image's channels are: `srgb`, or with `cie-rgb` linear amounts of the CIE 1931 primaries.
    primaries: Primaries,
    #[serde(flatten)]
    only: OnlyChannel,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct WithWhite {
    /// The reference white. Colors are adapted to `d50` by the Bradford method, as in ICC profiles.
    white: White,
    #[serde(flatten)]
    only: OnlyChannel,
}

struct ToModel {
    model: ColorModel,
    only: OnlyChannel,
}

impl Operation for ToModel {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.only.check(self.model)
    }

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.only.of(image.into_model(self.model, job)?, job)
    }
}

/// Separates the picture into cyan, magenta, yellow and black ink, by a formula or through an ICC profile.
///
/// The result carries the profile. CMYK input keeps its inks unless a profile, `formula` or `gcr` asks for others.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Cmyk {
    #[serde(flatten)]
    separation: Separation,
    #[serde(flatten)]
    only: OnlyChannel,
}

impl Operation for Cmyk {
    type Input = Image;
    type Output = Image;

    fn check(&self, job: &Job) -> Result<()> {
        self.only.check(ColorModel::Cmyk)?;
        self.separation.check(job)
    }

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.only.of(self.separation.convert(image, false, job)?, job)
    }
}
