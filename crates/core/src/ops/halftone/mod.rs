//! The `/halftone` routes: screens for presses, film and printers.
//!
//! A plate can have a hundred times the pixels of its picture, so the tones are enlarged a band at a time, straight
//! into packed bits.

mod clustered;
mod device;
mod gain;
mod growth;
mod lattice;
mod min_dot;
mod preview;
mod screen;
mod separations;
mod spot;
mod stochastic;
#[cfg(test)]
mod tests;
mod tones;

use device::{Device, Plate};
use screen::{Grain, Ruling, Screen};
use serde::Deserialize;
use smart_default::SmartDefault;
use tones::Inks;
use utoipa::ToSchema;

use crate::catalog::Entry;
use crate::engine::alpha::keeping_alpha;
use crate::operation::Operation;
use crate::{DecodeHint, Header, Image, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::of::<Am>("am"), Entry::of::<Fm>("fm"), Entry::of::<separations::Separations>("separations")]
}

/// Screens with clustered dots at any ruling and angle, as for offset and screen printing.
///
/// Reports the `lpi` and `angle` achieved.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
struct Am {
    #[serde(flatten)]
    ruling: Ruling,
    /// The direction of the rows of dots, in degrees counterclockwise.
    #[default = 45.0]
    #[schema(minimum = -360, maximum = 360)]
    angle: f64,
    #[serde(flatten)]
    device: Device,
    /// Keep transparency, with a hard edge, instead of flattening onto `background`.
    keep_alpha: bool,
}

impl Operation for Am {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.ruling.check(&self.device)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::GRAY
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let plate = self.device.plate(&image, job)?;
        let dots = self.ruling.dots(self.angle, &self.device, plate)?;
        job.report("lpi", dots.lattice.lpi);
        job.report("angle", dots.lattice.angle);
        single_plate(image, &Screen::Clustered(dots), &self.device, plate, self.keep_alpha, job)
    }
}

/// Screens with dots of one size spread as blue noise, which gives fine detail and no moiré.
///
/// Reports the `dot_size` used, which `min_dot` may have raised.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Fm {
    #[serde(flatten)]
    grain: Grain,
    #[serde(flatten)]
    device: Device,
    /// Keep transparency, with a hard edge, instead of flattening onto `background`.
    keep_alpha: bool,
}

impl Operation for Fm {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::GRAY
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let plate = self.device.plate(&image, job)?;
        let noise = self.grain.noise(&self.device, job)?;
        single_plate(image, &Screen::BlueNoise(noise), &self.device, plate, self.keep_alpha, job)
    }
}

/// The picture's gray, screened.
fn single_plate(
    image: Image,
    screen: &Screen,
    device: &Device,
    plate: Plate,
    keep_alpha: bool,
    job: &Job,
) -> Result<Image> {
    // The cut-out is made pixel for pixel, so it needs the picture at the plate's size.
    let image = if keep_alpha && image.layout().alpha { tones::resized(image, plate.size, job)? } else { image };
    let screened = keeping_alpha(keep_alpha, image, job, |image| {
        let (inks, metadata) =
            Inks::new(image, screen.grid(plate.size)?, job, |image| Ok(image.into_flat_gray(job)?.0))?;
        let bitmap = screen.apply(&inks.plane(0, device.curve().as_deref()), plate.size, job)?;
        Ok(plate.image(device.expose(bitmap)?, &metadata))
    })?;
    device.orient(screened, job)
}
