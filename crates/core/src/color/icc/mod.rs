//! ICC profiles (ICC.1:2022) and the transforms between them.
//!
//! `moxcms` parses profiles. We evaluate them ourselves, because it has no black point compensation and its results
//! depend on the processor. Where the standard leaves a choice, we make the one that Little CMS makes.

mod black_point;
mod cache;
mod curve;
mod grid;
mod shaper;
mod stage;
mod tags;
#[cfg(test)]
mod tests;
mod transform;

use std::fmt;
use std::sync::Arc;

use moxcms::{ColorProfile, DataColorSpace, ProfileText};
use serde::{Deserialize, Serialize};
pub(super) use transform::Transform;
use utoipa::ToSchema;

use crate::params::ProfileFile;
use crate::{ColorModel, Error, Job, Result};

/// What a transform preserves where the destination can't show every color.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Intent {
    Perceptual,
    Relative,
    Saturation,
    Absolute,
}

/// The choices that a transform leaves to its user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rendering {
    pub intent: Intent,
    pub compensates_black: bool,
}

impl Rendering {
    /// How pictures are brought to sRGB unless the caller says otherwise.
    pub const DISPLAY: Self = Self { intent: Intent::Perceptual, compensates_black: true };
    /// How they are brought to other profiles.
    pub const PRINT: Self = Self { intent: Intent::Relative, compensates_black: true };
}

/// A gray, RGB or CMYK ICC profile that could be parsed. Cheap to clone.
#[derive(Clone)]
pub struct Profile(Arc<Parsed>);

struct Parsed {
    bytes: Arc<[u8]>,
    tags: ColorProfile,
    model: ColorModel,
}

impl Profile {
    /// Fails if the profile is damaged, or is for another color model.
    pub fn new(bytes: Vec<u8>) -> Result<Self> {
        let tags = ColorProfile::new_from_slice(&bytes).map_err(|_| unusable("it is damaged, or is no profile"))?;
        let model = match tags.color_space {
            DataColorSpace::Gray => ColorModel::Gray,
            DataColorSpace::Rgb => ColorModel::Rgb,
            DataColorSpace::Cmyk => ColorModel::Cmyk,
            other => return Err(unusable(format!("it is for {other:?}, not gray, RGB or CMYK"))),
        };
        Ok(Self(Arc::new(Parsed { bytes: bytes.into(), tags, model })))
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
        let name = match self.0.tags.description.as_ref()? {
            ProfileText::PlainString(text) => text,
            ProfileText::Localizable(texts) => &texts.first()?.value,
            ProfileText::Description(text) => &text.ascii_string,
        };
        Some(name.trim_end_matches('\0'))
    }

    /// Whether converting to sRGB would move no color by more than a level, so that it can be skipped.
    pub fn is_srgb(&self) -> bool {
        self.model() != ColorModel::Cmyk
            && Transform::between(Some(self), None, Rendering::DISPLAY).is_ok_and(|transform| transform.is_idle())
    }

    /// The profile in an uploaded `part`, if there is one.
    pub(crate) fn from_part(part: &ProfileFile, job: &Job) -> Result<Option<Self>> {
        let load = || Self::new(part.load(job)?.to_vec()).map_err(blame_part);
        part.is_supplied(job).then(load).transpose()
    }

    /// Fails unless pictures can be converted to this uploaded profile, and are then in `model`.
    pub(crate) fn check_destination(&self, model: ColorModel, rendering: Rendering) -> Result<()> {
        if self.model() != model {
            let [actual, wanted] = [self.model(), model].map(|model| model.name().to_uppercase());
            return Err(Error::parameter("profile", format!("`profile` must be for {wanted}, not {actual}.")));
        }
        Transform::between(None, Some(self), rendering).map(drop).map_err(blame_part)
    }

    fn is_version_4(&self) -> bool {
        self.0.bytes.get(8).is_some_and(|&major| major >= 4)
    }
}

fn unusable(cause: impl fmt::Display) -> Error {
    Error::damaged(format!("The ICC profile can't be used: {cause}."))
}

fn blame_part(error: Error) -> Error {
    Error::parameter("profile", error.to_string())
}

impl PartialEq for Profile {
    fn eq(&self, other: &Self) -> bool {
        self.0.bytes == other.0.bytes
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Profile").field(&self.name()).finish()
    }
}
