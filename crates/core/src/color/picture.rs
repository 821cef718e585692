//! Whole images from any model and profile to sRGB or gray: how operations that interpret color begin.

use super::flatten;
use super::gray::{GrayWeights, rgb_to_gray};
use super::icc::{Rendering, Transform};
use super::planes::{self, Formula};
use crate::image::InkFormula;
use crate::{AnyRaster, ColorModel, Depth, Image, Job, Layout, Metadata, Pixels, Profile, Result, with_raster};

impl Image {
    /// The picture in sRGB, without a profile. Gray stays gray; bilevel and indexed images keep their form.
    pub fn into_srgb(self, job: &Job) -> Result<Self> {
        self.into_srgb_by(Rendering::DISPLAY, job)
    }

    pub(crate) fn into_srgb_by(self, rendering: Rendering, job: &Job) -> Result<Self> {
        let transform = self.usable_profile(job).filter(|profile| !profile.is_srgb());
        let transform = transform.map(|profile| Transform::between(Some(profile), None, rendering));
        let transform = transform.transpose()?;
        let is_srgb = matches!(self.layout().model, ColorModel::Gray | ColorModel::Rgb);
        if transform.is_none() && !is_srgb {
            return self.through_srgb(ColorModel::Rgb, job, &|_| {});
        }
        let (pixels, metadata) = self.into_parts();
        let pixels = match (pixels, transform) {
            (Pixels::Continuous(raster), Some(transform)) => transform.raster(raster, job)?.into(),
            (Pixels::Indexed(indexed), Some(transform)) => transform.palette(indexed).into(),
            (pixels, _) => pixels,
        };
        Ok(Self::new(pixels, converted(metadata)))
    }

    /// The picture in continuous-tone sRGB with three color channels, even if it is gray.
    pub fn into_rgb(self, job: &Job) -> Result<Self> {
        let (raster, metadata) = self.into_srgb(job)?.into_raster(job)?;
        let picture = Self::new(raster, metadata);
        if picture.layout().model == ColorModel::Rgb {
            return Ok(picture);
        }
        picture.through_srgb(ColorModel::Rgb, job, &|_| {})
    }

    /// The picture in BT.601 gray. Alpha is kept, and a bilevel image stays bilevel.
    pub fn into_gray(self, job: &Job) -> Result<Self> {
        self.into_gray_by(GrayWeights::Bt601, job)
    }

    pub(crate) fn into_gray_by(self, weights: GrayWeights, job: &Job) -> Result<Self> {
        let picture = self.into_srgb(job)?;
        if matches!(picture.pixels(), Pixels::Bilevel(_)) {
            return Ok(picture);
        }
        let (raster, metadata) = picture.into_raster(job)?;
        with_raster!(raster, raster => Ok(Self::new(rgb_to_gray(raster, weights, job)?, metadata)))
    }

    /// The image on the job's background, without alpha. It keeps its model where that can show the background.
    pub fn flatten(self, job: &Job) -> Result<Self> {
        flatten::onto_background(self, job)
    }

    /// One channel of gray, flattened onto the background: what thresholds and bilevel dithers work on.
    pub(crate) fn into_flat_gray(self, job: &Job) -> Result<(AnyRaster, Metadata)> {
        self.into_srgb(job)?.flatten(job)?.into_gray(job)?.into_raster(job)
    }

    /// The image for an operation that treats each channel on its own. An uploaded Lab or YCbCr picture becomes sRGB.
    pub(crate) fn into_own_channels(self, job: &Job) -> Result<Self> {
        let is_device = matches!(self.layout().model, ColorModel::Gray | ColorModel::Rgb | ColorModel::Cmyk);
        if is_device || self.metadata().is_data { Ok(self) } else { self.into_srgb(job) }
    }

    /// The same in continuous tone.
    pub(crate) fn into_channels(self, job: &Job) -> Result<(AnyRaster, Metadata)> {
        self.into_own_channels(job)?.into_raster(job)
    }

    /// The picture's components in `model`, marked as data.
    pub(crate) fn into_model(self, model: ColorModel, job: &Job) -> Result<Self> {
        let image = if self.layout().model == model {
            self
        } else if (self.layout(), self.depth()) == (Layout::RGB, Depth::U8) && model.starts_from_light() {
            let (raster, metadata) = self.into_srgb(job)?.into_raster(job)?;
            let encode: Formula = &|planes| model.encode_after_curve(planes);
            Self::new(planes::convert_light(raster.into_depth(job)?, Layout::new(model, false), job, encode)?, metadata)
        } else if let (ColorModel::Rgb, Some(affine)) = (self.layout().model, model.affine_at(self.depth())) {
            let (raster, metadata) = self.into_srgb(job)?.into_raster(job)?;
            let layout = Layout::new(model, raster.layout().alpha);
            Self::new(planes::convert_samples(raster, layout, job, affine)?, converted(metadata))
        } else {
            self.through_srgb(model, job, &|planes| model.encode(planes))?
        };
        Ok(image.with_metadata(|metadata| metadata.is_data = true))
    }

    /// The picture in the colors of an RGB or CMYK `profile`, which it then carries.
    pub(crate) fn into_profile(self, profile: &Profile, rendering: Rendering, job: &Job) -> Result<Self> {
        let image = match self.usable_profile(job) {
            Some(own) if own == profile => return Ok(self),
            // Straight from profile to profile, so that colors outside sRGB survive.
            Some(own) if own.model() != ColorModel::Gray && !own.is_srgb() => {
                let transform = Transform::between(Some(own), Some(profile), rendering)?;
                let (raster, metadata) = self.into_raster(job)?;
                Self::new(transform.raster(raster, job)?, converted(metadata))
            }
            _ => {
                let transform = Transform::between(None, Some(profile), rendering)?;
                if self.layout().model == ColorModel::Rgb {
                    let (raster, metadata) = self.into_srgb(job)?.into_raster(job)?;
                    Self::new(transform.raster(raster, job)?, converted(metadata))
                } else {
                    self.through_srgb(profile.model(), job, &|planes| transform.apply(planes))?
                }
            }
        };
        Ok(image.with_metadata(|metadata| metadata.profile = Some(profile.clone())))
    }

    /// The picture in the inks or the RGB profile of `host`, where it has those and they can be converted to.
    pub(crate) fn into_colors_of(self, host: &Self, job: &Job) -> Result<Self> {
        let (model, profile) = (host.layout().model, &host.metadata().profile);
        let is_reachable = |profile: &&Profile| {
            model != ColorModel::Gray && Transform::between(None, Some(profile), Rendering::PRINT).is_ok()
        };
        let image = match profile.as_ref().filter(is_reachable) {
            Some(profile) => return self.into_profile(profile, Rendering::PRINT, job),
            None if model != ColorModel::Cmyk => return Ok(self),
            None if self.layout().model == model => self,
            None => self.through_srgb(model, job, &|planes| model.encode(planes))?,
        };
        Ok(image.with_metadata(|metadata| metadata.profile.clone_from(profile)))
    }

    /// Gives `encode` the picture as planes of sRGB, to turn into planes of `model`.
    pub(super) fn through_srgb(self, model: ColorModel, job: &Job, encode: Formula) -> Result<Self> {
        let image = if self.usable_profile(job).is_some() { self.into_srgb(job)? } else { self };
        let (raster, metadata) = image.into_raster(job)?;
        let from = raster.layout();
        let raster = planes::convert(raster, Layout::new(model, from.alpha), job, &|planes| {
            match from.model {
                ColorModel::Cmyk => metadata.ink_formula.overprint(planes),
                other => other.decode(planes),
            }
            encode(planes);
        })?;
        Ok(Self::new(raster, converted(metadata)))
    }

    /// The image's profile. One that says nothing about its colors is passed over with a warning, as is a
    /// calibration.
    fn usable_profile(&self, job: &Job) -> Option<&Profile> {
        if let Some(calibration) = &self.metadata().calibration {
            calibration.warn_of_ignoring(job);
        }
        let profile = self.metadata().profile.as_ref()?;
        let transform = Transform::between(Some(profile), None, Rendering::DISPLAY);
        transform.inspect_err(|error| job.warn(format!("{error} The image is read without it."))).ok()?;
        Some(profile)
    }
}

/// Without what described the colors before a conversion.
fn converted(metadata: Metadata) -> Metadata {
    Metadata { profile: None, calibration: None, is_data: false, ink_formula: InkFormula::default(), ..metadata }
}
