//! ICC profiles, and pictures converted from them to sRGB.

use std::fmt;
use std::sync::{Arc, OnceLock};

use moxcms::{ColorProfile, DataColorSpace, ProfileText, TransformExecutor, TransformOptions};

use crate::{AnyRaster, Color, ColorModel, Error, Indexed, Job, Layout, Raster, Result, Sample};

/// A gray, RGB or CMYK ICC profile that could be parsed. Cheap to clone.
#[derive(Clone)]
pub struct Profile(Arc<Parsed>);

struct Parsed {
    bytes: Vec<u8>,
    profile: ColorProfile,
    model: ColorModel,
    is_srgb: OnceLock<bool>,
}

type Transform<T> = Arc<dyn TransformExecutor<T> + Send + Sync>;

impl Profile {
    /// Fails if the profile is damaged, or is for another color model.
    pub fn new(bytes: Vec<u8>) -> Result<Self> {
        let profile = ColorProfile::new_from_slice(&bytes).map_err(unusable)?;
        let model = match profile.color_space {
            DataColorSpace::Gray => ColorModel::Gray,
            DataColorSpace::Rgb => ColorModel::Rgb,
            DataColorSpace::Cmyk => ColorModel::Cmyk,
            other => return Err(unusable(format!("it is for {other:?}, not gray, RGB or CMYK"))),
        };
        Ok(Self(Arc::new(Parsed { bytes, profile, model, is_srgb: OnceLock::new() })))
    }

    /// The profile as a file holds it.
    pub fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    /// The model of the pixels that it describes.
    pub fn model(&self) -> ColorModel {
        self.0.model
    }

    /// The name that the profile gives itself.
    pub fn name(&self) -> Option<&str> {
        let name = match self.0.profile.description.as_ref()? {
            ProfileText::PlainString(text) => text,
            ProfileText::Localizable(texts) => &texts.first()?.value,
            ProfileText::Description(text) => &text.ascii_string,
        };
        Some(name.trim_end_matches('\0'))
    }

    /// Whether converting to sRGB would move no color by more than a level, so that it can be skipped.
    pub fn is_srgb(&self) -> bool {
        *self.0.is_srgb.get_or_init(|| {
            let steps = || (0..=255u8).step_by(17);
            let probes: Vec<u8> = match self.model() {
                ColorModel::Gray => (0..=255).collect(),
                ColorModel::Rgb => {
                    steps().flat_map(|v| [v, v, v, v, 128, 128, 128, v, 128, 128, 128, v]).collect()
                }
                _ => return false,
            };
            let mut converted = vec![0; probes.len()];
            let transform = self.transform(ColorProfile::create_transform_8bit);
            transform.is_ok_and(|transform| transform.transform(&probes, &mut converted).is_ok())
                && probes.iter().zip(converted).all(|(before, after)| before.abs_diff(after) <= 1)
        })
    }

    pub(super) fn raster_to_srgb(&self, raster: AnyRaster, job: &Job) -> Result<AnyRaster> {
        Ok(match raster {
            AnyRaster::U8(raster) => {
                apply(&self.transform(ColorProfile::create_transform_8bit)?, &raster, job)?.into()
            }
            AnyRaster::U16(raster) => {
                apply(&self.transform(ColorProfile::create_transform_16bit)?, &raster, job)?.into()
            }
            AnyRaster::F32(raster) => {
                apply(&self.transform(ColorProfile::create_transform_f32)?, &raster, job)?.into()
            }
        })
    }

    pub(super) fn palette_to_srgb(&self, indexed: Indexed) -> Result<Indexed> {
        let colors: Vec<u8> =
            indexed.palette().colors().iter().flat_map(|color| color.rgb()).collect();
        let mut converted = vec![0; colors.len()];
        self.transform(ColorProfile::create_transform_8bit)?
            .transform(&colors, &mut converted)
            .map_err(unusable)?;
        let mut converted = converted.as_chunks::<3>().0.iter();
        Ok(indexed.recolor(|old| {
            converted.next().map_or(old, |&rgb| Color { alpha: old.alpha, ..Color::opaque(rgb) })
        }))
    }

    fn transform<T>(
        &self,
        create: impl Fn(
            &ColorProfile,
            moxcms::Layout,
            &ColorProfile,
            moxcms::Layout,
            TransformOptions,
        ) -> Result<Transform<T>, moxcms::CmsError>,
    ) -> Result<Transform<T>> {
        use moxcms::Layout::{Gray, Rgb, Rgba};
        let mut srgb = ColorProfile::new_srgb();
        let (from, to) = match self.model() {
            ColorModel::Gray => {
                let curve = srgb.red_trc;
                srgb = ColorProfile::new_gray_with_gamma(1.0);
                srgb.gray_trc = curve;
                (Gray, Gray)
            }
            ColorModel::Cmyk => (Rgba, Rgb),
            _ => (Rgb, Rgb),
        };
        create(&self.0.profile, from, &srgb, to, TransformOptions::default()).map_err(unusable)
    }
}

/// Transforms the color channels, and carries alpha around the transform.
fn apply<T: Sample>(transform: &Transform<T>, raster: &Raster<T>, job: &Job) -> Result<Raster<T>> {
    let from = raster.layout();
    let to = Layout::new(
        if from.model == ColorModel::Gray { ColorModel::Gray } else { ColorModel::Rgb },
        from.alpha,
    );
    let mut result = Raster::blank(raster.size(), to, job)?;
    let row_len = result.row_len();
    job.for_each_band(result.samples_mut(), row_len, |rows, target| {
        let source = &raster.samples()[rows.start * raster.row_len()..rows.end * raster.row_len()];
        if !from.alpha {
            return transform.transform(source, target).map_err(unusable);
        }
        let (from_colors, to_colors) = (from.model.channels(), to.model.channels());
        let pixels = source.chunks_exact(from.channels());
        let colors: Vec<T> =
            pixels.clone().flat_map(|pixel| &pixel[..from_colors]).copied().collect();
        let mut converted = vec![T::default(); pixels.len() * to_colors];
        transform.transform(&colors, &mut converted).map_err(unusable)?;
        for ((new, colors), old) in target
            .chunks_exact_mut(to.channels())
            .zip(converted.chunks_exact(to_colors))
            .zip(pixels)
        {
            new[..to_colors].copy_from_slice(colors);
            new[to_colors] = old[from_colors];
        }
        Ok(())
    })?;
    Ok(result)
}

fn unusable(cause: impl fmt::Display) -> Error {
    Error::damaged(format!("The ICC profile can't be used: {cause}."))
}

impl PartialEq for Profile {
    fn eq(&self, other: &Self) -> bool {
        self.bytes() == other.bytes()
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Profile").field(&self.name()).finish()
    }
}
