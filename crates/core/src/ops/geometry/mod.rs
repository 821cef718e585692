//! The `/geometry` routes.

mod depixelize;
mod deskew;
mod margin;
mod mirror;
mod motion;
mod perspective;
mod pixel_art;
mod pixelate;
mod region;
mod resize;
mod seam_carve;
mod unify;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::operation::Entry;
use crate::{Color, Image, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    vec![
        Entry::streaming::<resize::Resize>("resize"),
        Entry::of::<motion::Translate>("translate"),
        Entry::of::<motion::Rotate>("rotate"),
        Entry::of::<deskew::Deskew>("deskew"),
        Entry::of::<perspective::Perspective>("perspective"),
        Entry::of::<motion::Flip>("flip"),
        Entry::of::<mirror::Mirror>("mirror"),
        Entry::streaming::<region::Crop>("crop"),
        Entry::of::<region::Cut>("cut"),
        Entry::of::<region::CopyRegion>("copy"),
        Entry::of::<margin::Pad>("pad"),
        Entry::of::<margin::Trim>("trim"),
        Entry::of::<unify::Unify>("unify"),
        Entry::of::<pixelate::Pixelate>("pixelate"),
        Entry::of::<seam_carve::SeamCarve>("seam-carve"),
        Entry::of::<pixel_art::PixelArt>("pixel-art"),
        Entry::of::<depixelize::Depixelize>("depixelize"),
    ]
}

/// What goes where the picture isn't.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
struct Uncovered {
    /// The color of uncovered areas. Without it they are transparent if the image has alpha, and otherwise white.
    fill: Option<Color>,
}

/// Each pixel as 8-bit sRGB and alpha, for the operations that judge content. Transparent pixels are all zeros.
fn colors_of(image: &Image, job: &Job) -> Result<Vec<[u8; 4]>> {
    let mut colors = job.buffer(image.size().area())?;
    job.scoped(|| {
        let raster = image.copy(job)?.into_rgb(job)?.into_raster(job)?.0.into_depth::<u8>(job)?;
        job.for_each_row(&mut colors, raster.size().width(), |y, row| {
            for (color, pixel) in row.iter_mut().zip(raster.row(y).chunks_exact(raster.layout().channels())) {
                let alpha = pixel.get(3).copied().unwrap_or(u8::MAX);
                *color = if alpha == 0 { [0; 4] } else { [pixel[0], pixel[1], pixel[2], alpha] };
            }
        })
    })?;
    Ok(colors)
}

#[cfg(test)]
mod tests;
