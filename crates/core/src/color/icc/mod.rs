//! ICC profiles (ICC.1:2022) and the transforms between them.
//!
//! `moxcms` parses profiles. We evaluate them ourselves, because it has no black point compensation and its results
//! depend on the processor. Where the standard leaves a choice, we make the one that Little CMS makes.

mod black_point;
mod curve;
mod grid;
mod shaper;
mod stage;
mod tags;
#[cfg(test)]
mod tests;
mod transform;

pub(super) use transform::Transform;

pub(crate) use crate::image::Intent;
use crate::image::profile::unusable;
use crate::{ColorModel, Error, Profile, Result};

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

impl Profile {
    /// Whether converting to sRGB would move no color by more than a level, so that it can be skipped.
    pub fn is_srgb(&self) -> bool {
        self.model() != ColorModel::Cmyk
            && Transform::between(Some(self), None, Rendering::DISPLAY).is_ok_and(|transform| transform.is_idle())
    }

    /// Fails unless pictures can be converted to this uploaded profile, and are then in `model`.
    pub(crate) fn check_destination(&self, model: ColorModel, rendering: Rendering) -> Result<()> {
        if self.model() != model {
            let [actual, wanted] = [self.model(), model].map(|model| model.name().to_uppercase());
            return Err(Error::parameter("profile", format!("`profile` must be for {wanted}, not {actual}.")));
        }
        Transform::between(None, Some(self), rendering).map(drop).map_err(Self::blame_part)
    }
}
