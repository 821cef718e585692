//! The parameters of a conversion to CMYK, which `/convert/cmyk` and the separated plates share.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::{Intent, PressName, Rendering, chosen_profile, ink};
use crate::image::InkFormula;
use crate::job::ProfileFile;
use crate::{ColorModel, Error, Image, Job, Layout, Metadata, Profile, Raster, Result, Size, Storage, with_raster};

#[derive(Debug, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(crate) struct Separation {
    /// How inks are found without a profile: `normalized` is C = (1-R-K)/(1-K), and `subtractive` is C = 1-R-K.
    formula: InkFormula,
    /// Without a profile, the share of min(1-R, 1-G, 1-B) that is printed with black ink.
    #[default = 1.0]
    #[schema(minimum = 0, maximum = 1)]
    gcr: f32,
    /// The most that the inks may add up to, in percent; past it, cyan, magenta and yellow are thinned alike.
    #[default = 400.0]
    #[schema(minimum = 100, maximum = 400)]
    pub ink_limit: f32,
    /// The press's CMYK ICC profile. Without it, `formula` is used.
    profile: ProfileFile,
    /// A built-in profile, in place of `profile`: `gracol` for sheetfed offset, `swop` for web offset, `snap` for newsprint.
    press: Option<PressName>,
    /// Print pure black, and the grays of a gray image, with black ink alone. Without it, that holds for a bilevel image
    /// and for a PDF's text.
    keep_black: Option<bool>,
    /// How colors that the press can't reach are rendered, with a `profile`. With `inks`, `absolute` matches colors as
    /// they are, and the others fit the picture to what can be printed.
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
    pub fn separate(&self, image: Image, is_line_art: bool, job: &Job) -> Result<Image> {
        if image.layout().model != ColorModel::Cmyk {
            return self.convert(image, is_line_art, job);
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
    pub fn convert(&self, image: Image, is_line_art: bool, job: &Job) -> Result<Image> {
        if image.metadata().has_lost_inks {
            job.warn(
                "The page's own inks went through RGB. They reach plates unchanged only if `halftone/separations` is the \
                 first step, or follows a resize.",
            );
        }
        let convert = |image: Image| match self.profile(job)? {
            Some(profile) => image.into_profile(&profile, self.rendering(), job),
            None if image.layout().model == ColorModel::Cmyk && self.has_plain_formula() => Ok(image),
            None => self.convert_by_formula(image, job),
        };
        let keeps_black = self.keep_black.unwrap_or(is_line_art || image.storage() == Storage::Bilevel);
        self.limit_ink(if keeps_black { ink::keeping_black(image, job, convert) } else { convert(image) }?, job)
    }

    /// Whether black could get colored inks although the request didn't say whether it may.
    pub fn may_enrich_black(&self, job: &Job) -> bool {
        self.keep_black.is_none() && (self.press.is_some() || self.profile.is_supplied(job) || self.gcr < 1.0)
    }

    pub fn is_absolute(&self) -> bool {
        self.intent == Intent::Absolute
    }

    /// The parameters that mean nothing for other inks, and whether each was given.
    pub fn process_parameters(&self, job: &Job) -> [(&'static str, bool); 6] {
        [
            ("profile", self.profile.is_supplied(job)),
            ("press", self.press.is_some()),
            ("formula", self.formula != InkFormula::default()),
            ("gcr", self.gcr != 1.0),
            ("keep_black", self.keep_black == Some(true)),
            ("black_point_compensation", !self.black_point_compensation),
        ]
    }

    /// The press for a drawing: the request's, or else the one that the document is meant for.
    pub fn press(&self, output_intent: Option<&Profile>, job: &Job) -> Result<Press<'_>> {
        let is_usable = |intent: &&Profile| {
            let is_usable = intent.check_destination(ColorModel::Cmyk, self.rendering()).is_ok();
            if !is_usable {
                job.warn("Colors can't be converted to the file's output intent, so `formula` was used.");
            } else if !self.has_plain_formula() {
                job.warn("The file has an output intent, so `formula` and `gcr` were not applied.");
            }
            is_usable
        };
        let profile = self.profile(job)?.or_else(|| output_intent.filter(is_usable).cloned());
        Ok(Press { separation: self, profile })
    }

    fn has_plain_formula(&self) -> bool {
        self.formula == InkFormula::Normalized && self.gcr == 1.0
    }

    fn rendering(&self) -> Rendering {
        Rendering { intent: self.intent, compensates_black: self.black_point_compensation }
    }

    fn profile(&self, job: &Job) -> Result<Option<Profile>> {
        let profile = chosen_profile(self.press, self.profile.load(job)?)?;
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

/// What turns a drawing's colors into process inks.
pub(crate) struct Press<'a> {
    separation: &'a Separation,
    profile: Option<Profile>,
}

impl Press<'_> {
    /// A picture as CMYK. An `intent` that the request chose wins over the document's.
    pub fn separate(&self, image: Image, intent: Option<Intent>, job: &Job) -> Result<Image> {
        let asked = self.separation.rendering();
        let intent = intent.filter(|_| asked.intent == Rendering::PRINT.intent).unwrap_or(asked.intent);
        let convert = |image: Image| match &self.profile {
            Some(profile) => image.into_profile(profile, Rendering { intent, ..asked }, job),
            None => self.separation.convert_by_formula(image, job),
        };
        if self.separation.keep_black == Some(true) { ink::keeping_black(image, job, convert) } else { convert(image) }
    }

    pub fn keeps_black_text(&self) -> bool {
        self.separation.keep_black != Some(false)
    }

    /// Whether samples with this profile are this press's amounts of ink already.
    pub fn prints_unchanged(&self, own: &Profile, job: &Job) -> Result<bool> {
        /// Profiles of one printing condition differ by less, in levels of sRGB on average.
        const SAME_PRESS: usize = 1;
        let profile = match (own.model(), &self.profile) {
            (ColorModel::Cmyk, Some(profile)) if profile != own => profile,
            (ColorModel::Gray, Some(_)) => return Ok(own.is_for_output()),
            (model, _) => return Ok(model != ColorModel::Rgb),
        };
        let look = |profile: &Profile| {
            let mixes = (0..81u8).flat_map(|mix| [27, 9, 3, 1].map(|place| mix / place % 3 * 127));
            let patches = Image::from(Raster::new(Size::new(81, 1)?, Layout::CMYK, mixes.collect())?);
            let patches = patches.with_metadata(|metadata| metadata.profile = Some(profile.clone()));
            // Their black points depend on their ink limits.
            patches.into_srgb_by(Rendering { compensates_black: false, ..Rendering::PRINT }, job)
        };
        let (first, second) = (look(own)?, look(profile)?);
        let [first, second] = [&first, &second].map(|colors| colors.byte_rows().row(0));
        let difference: usize = first.iter().zip(second).map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
        Ok(difference <= SAME_PRESS * first.len())
    }

    /// What says how its CMYK looks.
    pub fn metadata(&self) -> Metadata {
        Metadata { profile: self.profile.clone(), ink_formula: self.separation.formula, ..Metadata::default() }
    }

    /// What applies `ink_limit` to one pixel, if there is a limit.
    pub fn limiter(&self) -> Option<impl Fn(&mut [u8]) + Sync + use<>> {
        let percent = self.separation.ink_limit;
        (percent < Separation::default().ink_limit).then(|| ink::limiter(percent))
    }
}
