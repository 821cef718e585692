//! The parameters of a conversion to CMYK, which `/convert/cmyk` and the separated plates share.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::{Intent, Rendering, ink};
use crate::image::InkFormula;
use crate::job::ProfileFile;
use crate::{ColorModel, Error, Image, Job, Profile, Result, with_raster};

#[derive(Debug, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(crate) struct Separation {
    /// How inks are found without a profile: `normalized` is C = (1-R-K)/(1-K), and `subtractive` is C = 1-R-K.
    formula: InkFormula,
    /// Without a profile, the share of min(1-R, 1-G, 1-B) that is printed with black ink.
    #[default = 1.0]
    #[schema(minimum = 0, maximum = 1)]
    gcr: f32,
    /// The most that the four inks may add up to, in percent; past it, cyan, magenta and yellow are thinned alike.
    #[default = 400.0]
    #[schema(minimum = 100, maximum = 400)]
    ink_limit: f32,
    /// The press's CMYK ICC profile. Without it, `formula` is used.
    profile: ProfileFile,
    /// How colors that the press can't reach are rendered, with a `profile`.
    #[default(Rendering::PRINT.intent)]
    intent: Intent,
    /// With a `profile`, map black to the darkest that the press can print instead of clipping the shadows. The
    /// `absolute` intent never does.
    #[default(Rendering::PRINT.compensates_black)]
    black_point_compensation: bool,
}

impl Separation {
    /// Fails if the profile is unfit, or a parameter would have no effect.
    pub fn check(&self, job: &Job) -> Result<()> {
        let default = Self::default();
        let (needless, reason) = if self.profile(job)?.is_some() {
            let needless = [("formula", self.formula != default.formula), ("gcr", self.gcr != default.gcr)];
            (needless, "with a `profile`, which decides the inks itself")
        } else {
            let needless = [
                ("intent", self.intent != default.intent),
                ("black_point_compensation", !self.black_point_compensation),
            ];
            (needless, "without a `profile`")
        };
        match needless.into_iter().find(|(_, is_given)| *is_given) {
            Some((name, _)) => Err(Error::parameter(name, format!("`{name}` has no effect {reason}; leave it out."))),
            None => Ok(()),
        }
    }

    /// The image as continuous-tone CMYK, with any alpha. CMYK input is left as it is, apart from the ink limit.
    pub fn separate(&self, image: Image, job: &Job) -> Result<Image> {
        if image.layout().model != ColorModel::Cmyk {
            return self.convert(image, job);
        }
        if self.profile(job)?.is_some() || !self.has_plain_formula() {
            job.warn("The image is already CMYK, so `profile`, `formula` and `gcr` were not applied to it.");
        }
        self.limit_ink(image, job)
    }

    /// Gray that is an amount of ink as CMYK, with all of it in black.
    pub fn black_alone(&self, gray: Image, job: &Job) -> Result<Image> {
        if self.profile(job)?.is_some() || !self.has_plain_formula() {
            job.warn("The image is gray ink already, so `profile`, `formula` and `gcr` were not applied to it.");
        }
        Self::default().convert_by_formula(gray, job)
    }

    fn convert_by_formula(&self, image: Image, job: &Job) -> Result<Image> {
        let inks = image.through_srgb(ColorModel::Cmyk, job, &|planes| self.formula.separate(self.gcr, planes))?;
        Ok(inks.with_metadata(|metadata| metadata.ink_formula = self.formula))
    }

    /// Like [`Self::separate`], but CMYK input is separated anew if a profile or a formula asks for other inks.
    pub fn convert(&self, image: Image, job: &Job) -> Result<Image> {
        let inks = match self.profile(job)? {
            Some(profile) => image.into_profile(&profile, self.rendering(), job)?,
            None if image.layout().model == ColorModel::Cmyk && self.has_plain_formula() => image,
            None => self.convert_by_formula(image, job)?,
        };
        self.limit_ink(inks, job)
    }

    fn has_plain_formula(&self) -> bool {
        self.formula == InkFormula::Normalized && self.gcr == 1.0
    }

    fn rendering(&self) -> Rendering {
        Rendering { intent: self.intent, compensates_black: self.black_point_compensation }
    }

    fn profile(&self, job: &Job) -> Result<Option<Profile>> {
        let profile = self.profile.load(job)?;
        profile.iter().try_for_each(|profile| profile.check_destination(ColorModel::Cmyk, self.rendering()))?;
        Ok(profile)
    }

    fn limit_ink(&self, image: Image, job: &Job) -> Result<Image> {
        if self.ink_limit == Self::default().ink_limit {
            return Ok(image);
        }
        let (mut raster, metadata) = image.into_raster(job)?;
        with_raster!(&mut raster, raster => ink::limit(raster, self.ink_limit, job))?;
        Ok(Image::new(raster, metadata))
    }
}
