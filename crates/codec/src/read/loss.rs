//! What a picture that is decoded from top to bottom lacks if its data fails on the way.

use tonepress_core::{Color, Error, Image, Job, Result, Size};

use super::ReadOptions;
use super::packed::ColorTable;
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
            0 => Err(nothing_left(&cause)),
            _ if held_rows < height => salvage::patch(image, &[Area::rows(held_rows..height)], &cause, job),
            _ => {
                warn_of_flaws(&cause, job);
                Ok(image)
            }
        }
    }
}

pub(super) fn nothing_left(cause: &Error) -> Error {
    Error::damaged(format!("{cause} It holds no pixels that `salvage` can recover."))
}

/// Warns of a salvaged picture that has nothing to fill.
pub(super) fn warn_of_flaws(cause: &Error, job: &Job) {
    job.warn(format!("{cause} What it still holds was salvaged, and may lack detail or have wrong pixels."));
}

/// The picture in packed `rows` of indices. Those past the end of `colors` are lost pixels.
pub(super) fn indexed(
    bits: usize,
    colors: &[Color],
    size: Size,
    rows: Vec<u8>,
    options: ReadOptions,
    job: &Job,
) -> Result<Image> {
    let spare = if options.salvage { job.reserve(rows.len()).map(|()| rows.clone())? } else { Vec::new() };
    let colors = colors.iter().copied();
    let pixels = ColorTable::new(bits, colors.clone())?.pixels(size, rows, job).or_else(|error| {
        salvage::warn_of_filling(&salvage::tolerate(error, options)?, job);
        ColorTable::new(bits, colors.chain(std::iter::repeat(job.background())))?.pixels(size, spare, job)
    });
    pixels.map(Image::from)
}
