//! Whole images from any model and profile to sRGB or gray: how operations that interpret color begin.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::models;
use crate::{
    AnyRaster, Color, ColorModel, Image, Job, Metadata, Pixels, Raster, Result, Sample, with_raster,
};

/// How red, green and blue add up to gray.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum GrayWeights {
    #[default]
    Bt601,
    Bt709,
    Average,
}

impl GrayWeights {
    /// Written as offsets from green, so that a neutral pixel keeps its exact value.
    #[inline(always)]
    pub fn mix(self, [red, green, blue]: [f32; 3]) -> f32 {
        let (red_share, blue_share) = match self {
            Self::Bt601 => (0.299, 0.114),
            Self::Bt709 => (0.2126, 0.0722),
            Self::Average => (1.0 / 3.0, 1.0 / 3.0),
        };
        green + red_share * (red - green) + blue_share * (blue - green)
    }
}

impl Image {
    /// The picture in sRGB, without a profile. Gray stays gray; bilevel and indexed images keep their form.
    pub fn into_srgb(self, job: &Job) -> Result<Self> {
        let (pixels, mut metadata) = self.into_parts();
        metadata.is_data = false;
        let pixels = match (pixels, metadata.profile.take().filter(|profile| !profile.is_srgb())) {
            (Pixels::Continuous(raster), Some(profile)) => {
                profile.raster_to_srgb(raster, job)?.into()
            }
            (Pixels::Continuous(raster), None) => {
                with_raster!(raster, raster => model_to_srgb(raster, job)?.into())
            }
            (Pixels::Indexed(indexed), Some(profile)) => profile.palette_to_srgb(indexed)?.into(),
            (pixels, _) => pixels,
        };
        Ok(Self::new(pixels, metadata))
    }

    /// The picture in continuous-tone sRGB with three color channels, even if it is gray.
    pub fn into_rgb(self, job: &Job) -> Result<Self> {
        let (raster, metadata) = self.into_srgb(job)?.into_raster(job)?;
        if raster.layout().model == ColorModel::Rgb {
            return Ok(Self::new(raster, metadata));
        }
        with_raster!(raster, gray => Ok(Self::new(gray.map_colors(ColorModel::Rgb, job, |[tone]| [tone; 3])?, metadata)))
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

    /// One channel of gray, flattened onto the background: what thresholds and bilevel dithers work on.
    pub(crate) fn into_flat_gray(self, job: &Job) -> Result<(AnyRaster, Metadata)> {
        self.into_srgb(job)?.flatten(job)?.into_gray(job)?.into_raster(job)
    }

    /// The channels for an operation that treats each on its own. An uploaded Lab or YCbCr picture becomes sRGB.
    pub(crate) fn into_channels(self, job: &Job) -> Result<(AnyRaster, Metadata)> {
        let is_device =
            matches!(self.layout().model, ColorModel::Gray | ColorModel::Rgb | ColorModel::Cmyk);
        if is_device || self.metadata().is_data { self } else { self.into_srgb(job)? }
            .into_raster(job)
    }

    /// The picture's YCbCr components.
    pub(crate) fn into_ycbcr(self, job: &Job) -> Result<Self> {
        let (raster, mut metadata) = self.into_rgb(job)?.into_raster(job)?;
        metadata.is_data = true;
        with_raster!(raster, rgb => Ok(Self::new(convert(&rgb, ColorModel::YCbCr, job, models::ycbcr_from_rgb)?, metadata)))
    }
}

impl Color {
    /// The color as a pixel of a gray, RGB or CMYK `layout`. Other models have no fixed place for it.
    pub(crate) fn to_pixel<T: Sample>(self, layout: crate::Layout) -> Vec<T> {
        let rgb = self.rgb().map(Sample::to_unit);
        let colors = match layout.model {
            ColorModel::Gray => vec![GrayWeights::Bt601.mix(rgb)],
            ColorModel::Cmyk => models::cmyk_from_rgb(rgb).to_vec(),
            _ => rgb.to_vec(),
        };
        colors
            .into_iter()
            .chain(layout.alpha.then(|| self.alpha.to_unit()))
            .map(T::from_unit)
            .collect()
    }
}

fn rgb_to_gray<T: Sample>(raster: Raster<T>, weights: GrayWeights, job: &Job) -> Result<Raster<T>> {
    if raster.layout().model == ColorModel::Gray {
        return Ok(raster);
    }
    raster.map_colors(
        ColorModel::Gray,
        job,
        #[inline(always)]
        move |rgb: [T; 3]| [T::from_f32(weights.mix(rgb.map(T::to_f32)))],
    )
}

fn model_to_srgb<T: Sample>(raster: Raster<T>, job: &Job) -> Result<Raster<T>> {
    match raster.layout().model {
        ColorModel::Gray | ColorModel::Rgb => Ok(raster),
        ColorModel::Cmyk => convert(&raster, ColorModel::Rgb, job, models::cmyk_to_rgb),
        ColorModel::YCbCr => convert(&raster, ColorModel::Rgb, job, models::ycbcr_to_rgb),
        ColorModel::Lab(white) => {
            convert(&raster, ColorModel::Rgb, job, |lab| models::lab_to_rgb(lab, white))
        }
    }
}

/// Applies a `formula` in float units to every pixel, unpacking and packing integers around it.
fn convert<T: Sample, const N: usize, const M: usize>(
    raster: &Raster<T>,
    model: ColorModel,
    job: &Job,
    formula: impl Fn([f32; N]) -> [f32; M] + Sync,
) -> Result<Raster<T>> {
    let from: [_; N] = std::array::from_fn(|channel| raster.layout().model.packing(channel));
    let to: [_; M] = std::array::from_fn(|channel| model.packing(channel));
    raster.map_colors::<N, M>(
        model,
        job,
        #[inline(always)]
        move |pixel| {
            let result =
                formula(std::array::from_fn(|channel| from[channel].unpack(pixel[channel])));
            std::array::from_fn(|channel| to[channel].pack(result[channel]))
        },
    )
}
