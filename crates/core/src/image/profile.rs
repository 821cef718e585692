//! An ICC profile as an image carries it. What it does to colors is the color layer's business.

use std::fmt;
use std::sync::Arc;

use moxcms::{ColorProfile, DataColorSpace, ParsingOptions, ProfileText};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{ColorModel, Error, Result};

/// What a transform preserves where the destination can't show every color.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs)]
pub enum Intent {
    Perceptual,
    Relative,
    Saturation,
    Absolute,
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
        // Callers limit the size. The parser's own limits are lower, and no table has more entries than bytes.
        let limit = bytes.len() + 1;
        let options =
            ParsingOptions { max_profile_size: limit, max_allowed_clut_size: limit, max_allowed_trc_size: limit };
        // A panic in the parser is the profile's fault too.
        let parsed = std::panic::catch_unwind(|| ColorProfile::new_from_slice_with_options(&bytes, options).ok());
        let tags = parsed.ok().flatten().ok_or_else(|| unusable("it is damaged, or is no profile"))?;
        let model = match tags.color_space {
            DataColorSpace::Gray => ColorModel::Gray,
            DataColorSpace::Rgb => ColorModel::Rgb,
            DataColorSpace::Cmyk => ColorModel::Cmyk,
            _ => {
                let signature = bytes[16..20].trim_ascii().escape_ascii();
                return Err(unusable(format!("it is for {signature}, not gray, RGB or CMYK")));
            }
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

    pub(crate) fn shared_bytes(&self) -> Arc<[u8]> {
        self.0.bytes.clone()
    }

    pub(crate) fn tags(&self) -> &ColorProfile {
        &self.0.tags
    }

    pub(crate) fn is_version_4(&self) -> bool {
        self.0.bytes.get(8).is_some_and(|&major| major >= 4)
    }

    /// Whether it describes a printing process, so that samples are amounts of ink.
    #[doc(hidden)]
    pub fn is_for_output(&self) -> bool {
        self.0.tags.profile_class == moxcms::ProfileClass::OutputDevice
    }

    /// Makes `error` that of an uploaded profile.
    pub(crate) fn blame_part(error: Error) -> Error {
        Error::parameter("profile", error.to_string())
    }
}

pub(crate) fn unusable(cause: impl fmt::Display) -> Error {
    Error::damaged(format!("The ICC profile can't be used: {cause}."))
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
