//! The `/geometry` routes.

mod margin;
mod mirror;
mod motion;
mod pixel_art;
mod pixelate;
mod region;
mod resize;
mod unify;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Color;
use crate::catalog::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![
        Entry::of::<resize::Resize>("resize"),
        Entry::of::<motion::Translate>("translate"),
        Entry::of::<motion::Rotate>("rotate"),
        Entry::of::<motion::Flip>("flip"),
        Entry::of::<mirror::Mirror>("mirror"),
        Entry::of::<region::Crop>("crop"),
        Entry::of::<region::Cut>("cut"),
        Entry::of::<region::CopyRegion>("copy"),
        Entry::of::<margin::Pad>("pad"),
        Entry::of::<margin::Trim>("trim"),
        Entry::of::<unify::Unify>("unify"),
        Entry::of::<pixelate::Pixelate>("pixelate"),
        Entry::of::<pixel_art::PixelArt>("pixel-art"),
    ]
}

/// What goes where the picture isn't.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
struct Uncovered {
    /// The color of uncovered areas. Without it they are transparent if the image has alpha, and otherwise white.
    fill: Option<Color>,
}

#[cfg(test)]
mod tests;
