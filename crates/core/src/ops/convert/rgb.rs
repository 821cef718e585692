//! The route that leads back to RGB.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::model::OnlyChannel;
use crate::color::{Intent, PressName, Rendering, chosen_profile};
use crate::image::InkFormula;
use crate::job::ProfileFile;
use crate::operation::{Needs, Operation};
use crate::{ColorModel, Error, Header, Image, Job, Layout, Primaries, Profile, Raster, Result, White, with_raster};

/// Converts from any color model or ICC profile to sRGB, or to another RGB profile.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Rgb {
    /// The model that the channels are in, for a file that doesn't say, such as a PNG from `/convert/lab`. Without
    /// it, the file is believed.
    from: Option<ModelName>,
    /// The reference white, if `from` is `lab` or `luv`.
    white: White,
    /// The primaries, if `from` is `xyz` or `xyy`.
    primaries: Primaries,
    /// The formula that made the inks, if the image is CMYK without a profile.
    formula: InkFormula,
    /// An RGB ICC profile to convert to instead of sRGB, or a CMYK one that says how the image's inks print.
    profile: ProfileFile,
    /// A built-in press profile that says how a CMYK image's inks print, in place of `profile`.
    press: Option<PressName>,
    /// How colors are rendered where an ICC profile is involved.
    #[default(Rendering::DISPLAY.intent)]
    intent: Intent,
    /// Map the darkest color of one ICC profile to that of the other. The `absolute` intent never does, and toward
    /// sRGB `perceptual` and `saturation` always do.
    #[default(Rendering::DISPLAY.compensates_black)]
    black_point_compensation: bool,
    #[serde(flatten)]
    only: OnlyChannel,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum ModelName {
    Rgb,
    Ycbcr,
    Yuv,
    Yiq,
    Hsv,
    Hsl,
    Xyz,
    Xyy,
    Lab,
    Luv,
    Cmyk,
}

impl Operation for Rgb {
    type Input = Image;
    type Output = Image;

    fn check(&self, job: &Job) -> Result<()> {
        use ModelName::{Lab, Luv, Xyy, Xyz};
        if self.white != White::default() && !matches!(self.from, Some(Lab | Luv)) {
            return Err(needless("white", "`from` is `lab` or `luv`"));
        }
        if self.primaries != Primaries::default() && !matches!(self.from, Some(Xyz | Xyy)) {
            return Err(needless("primaries", "`from` is `xyz` or `xyy`"));
        }
        self.only.check(ColorModel::Rgb)?;
        match chosen_profile(self.press, self.profile.load(job)?)? {
            Some(profile) if profile.model() != ColorModel::Cmyk => {
                profile.check_destination(ColorModel::Rgb, self.rendering())
            }
            _ => Ok(()),
        }
    }

    fn interpret(&self, image: Image, job: &Job) -> Result<Image> {
        match self.declared_model() {
            Some(model) => declare(image, model, job),
            None => Ok(image),
        }
    }

    fn needs(&self, _: &Header) -> Needs {
        Needs::Band
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let image = self.interpret(image, job)?;
        let (inks, destination) = match chosen_profile(self.press, self.profile.load(job)?)? {
            Some(profile) if profile.model() == ColorModel::Cmyk => (Some(profile), None),
            other => (None, other),
        };
        let image = self.describe_inks(image, inks)?;
        let image = match destination {
            Some(profile) => image.into_profile(&profile, self.rendering(), job)?,
            None => {
                if self.rendering() != Rendering::DISPLAY && image.metadata().profile.is_none() {
                    job.warn("The image has no ICC profile, so `intent` and `black_point_compensation` had no effect.");
                }
                image.into_srgb_by(self.rendering(), job)?.into_rgb(job)?
            }
        };
        self.only.of(image, job)
    }
}

impl Rgb {
    fn rendering(&self) -> Rendering {
        Rendering { intent: self.intent, compensates_black: self.black_point_compensation }
    }

    fn declared_model(&self) -> Option<ColorModel> {
        Some(match self.from? {
            ModelName::Rgb => ColorModel::Rgb,
            ModelName::Ycbcr => ColorModel::YCbCr,
            ModelName::Yuv => ColorModel::Yuv,
            ModelName::Yiq => ColorModel::Yiq,
            ModelName::Hsv => ColorModel::Hsv,
            ModelName::Hsl => ColorModel::Hsl,
            ModelName::Xyz => ColorModel::Xyz(self.primaries),
            ModelName::Xyy => ColorModel::Xyy(self.primaries),
            ModelName::Lab => ColorModel::Lab(self.white),
            ModelName::Luv => ColorModel::Luv(self.white),
            ModelName::Cmyk => ColorModel::Cmyk,
        })
    }

    /// Gives a CMYK image the `profile` or the formula that the caller says it has.
    fn describe_inks(&self, image: Image, profile: Option<Profile>) -> Result<Image> {
        let model = image.layout().model;
        if self.press.is_some() && model != ColorModel::Cmyk {
            return Err(needless("press", "the image is CMYK"));
        }
        if profile.is_some() && model != ColorModel::Cmyk {
            let detail = format!("`profile` must be for RGB, not CMYK, since the image is {}.", model.name());
            return Err(Error::parameter("profile", detail));
        }
        let image = image.with_metadata(|metadata| metadata.profile = profile.or(metadata.profile.take()));
        if self.formula == InkFormula::default() {
            return Ok(image);
        }
        if model != ColorModel::Cmyk || image.metadata().profile.is_some() {
            return Err(needless("formula", "the image is CMYK without a profile"));
        }
        Ok(image.with_metadata(|metadata| metadata.ink_formula = self.formula))
    }
}

fn needless(name: &str, condition: &str) -> Error {
    Error::parameter(name, format!("`{name}` has no effect unless {condition}; leave it out."))
}

/// The same samples, read as `model`. A fourth channel that was taken for alpha is the black of CMYK.
fn declare(image: Image, model: ColorModel, job: &Job) -> Result<Image> {
    let known = image.layout().model;
    if known == ColorModel::Lab(White::D65) && model == ColorModel::Lab(White::D50) {
        return Err(Error::parameter("white", "`white` is `d50`, but the image says that it is `d65`."));
    }
    if known.name() == model.name() {
        return Ok(image);
    }
    let mismatch =
        |actual: String| Error::parameter("from", format!("`from` is `{}`, but the image {actual}.", model.name()));
    if !matches!(known, ColorModel::Gray | ColorModel::Rgb) {
        return Err(mismatch(format!("says that it is {}", known.name())));
    }
    let untagged = image.with_metadata(|metadata| metadata.profile = None);
    let (raster, metadata) = untagged.into_rgb(job)?.into_raster(job)?;
    let (channels, colors) = (raster.layout().channels(), model.channels());
    if channels < colors {
        return Err(mismatch(format!("has {channels} channels, not {colors}")));
    }
    let layout = Layout::new(model, channels > colors);
    with_raster!(raster, raster => Ok(Image::new(Raster::new(raster.size(), layout, raster.into_samples())?, metadata)))
}
