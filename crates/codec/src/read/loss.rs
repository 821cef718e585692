//! What a picture that is decoded from top to bottom lacks if its data fails on the way.

use tonepress_core::{Error, Image, Job, Result};

use super::ReadOptions;
use super::salvage::{self, Area};

pub(super) struct Loss {
    /// The rows, from the top, that have pixels. An interlaced picture can have them all and lack only detail.
    pub held_rows: usize,
    pub cause: Error,
}

impl Loss {
    /// Refuses the picture, or fills the lost rows if `options` ask to salvage.
    pub fn settle(loss: Option<Self>, image: Image, options: ReadOptions, job: &Job) -> Result<Image> {
        let Some(Self { held_rows, cause }) = loss else { return Ok(image) };
        let (cause, height) = (salvage::tolerate(cause, options)?, image.size().height());
        match held_rows {
            0 => Err(salvage::nothing_left(&cause)),
            _ if held_rows < height => salvage::patch(image, &[Area::rows(held_rows..height)], &cause, job),
            _ => {
                salvage::warn_of_flaws(&cause, job);
                Ok(image)
            }
        }
    }
}
