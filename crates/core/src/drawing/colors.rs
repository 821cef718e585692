//! Colors as a document gives them.

use std::sync::Arc;

use super::Intent;
use crate::{ColorModel, Profile};

/// Any number of colors in one space.
#[derive(Clone)]
pub struct Colors {
    /// What the samples mean.
    pub space: Arc<Space>,
    /// Interleaved, from 0 to 255.
    pub samples: Arc<Vec<u8>>,
    /// The rendering intent, if the document asks for another than the usual one.
    pub intent: Option<Intent>,
}

impl Colors {
    /// With the usual rendering intent.
    pub fn new(space: Arc<Space>, samples: Vec<u8>) -> Self {
        Self { space, samples: Arc::new(samples), intent: None }
    }

    /// The number of colors.
    pub fn count(&self) -> usize {
        self.samples.len() / self.space.components()
    }
}

/// Fills a color in the alternate space from the tints of some inks.
pub type TintTransform = Box<dyn Fn(&[u8], &mut [u8]) + Send + Sync>;

/// A color space.
pub enum Space {
    /// Gray, RGB or CMYK that is meant for whatever device shows it.
    Device(ColorModel),
    /// Colors that a profile defines.
    Icc(Profile),
    /// Indices of these 256 colors.
    Indexed(Colors),
    /// Tints of named inks: Separation and DeviceN.
    Inks {
        /// One for each component.
        colorants: Vec<Colorant>,
        /// What stands in for them on a device that lacks any.
        alternate: Arc<Space>,
        /// The way there.
        transform: TintTransform,
    },
}

impl Space {
    /// The samples in one color.
    pub fn components(&self) -> usize {
        match self {
            Self::Device(model) => model.channels(),
            Self::Icc(profile) => profile.model().channels(),
            Self::Indexed(_) => 1,
            Self::Inks { colorants, .. } => colorants.len(),
        }
    }
}

/// What a component of [`Space::Inks`] prints with.
#[derive(Clone, PartialEq)]
pub enum Colorant {
    /// Cyan, magenta, yellow or black, counted from 0.
    Process(usize),
    /// Another ink.
    Spot(String),
    /// Every ink, as for registration marks.
    All,
    /// No ink.
    None,
}

impl Colorant {
    /// The one that a document means by `name`.
    pub fn named(name: &str) -> Self {
        let process = ColorModel::Cmyk.channel_names().iter().position(|ink| ink.eq_ignore_ascii_case(name));
        match name {
            "All" => Self::All,
            "None" => Self::None,
            _ => process.map_or_else(|| Self::Spot(name.to_owned()), Self::Process),
        }
    }
}

/// An ink besides those of the process.
pub struct Spot {
    /// As the document has it.
    pub name: String,
    /// Its 256 tints on their own.
    pub tints: Colors,
}
