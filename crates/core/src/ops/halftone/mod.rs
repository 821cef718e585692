//! The `/halftone` routes: screens for presses, film and printers.
//!
//! A plate can have a hundred times the pixels of its picture, so the tones are enlarged a band at a time, straight
//! into packed bits.

mod angles;
mod clustered;
mod coverage;
mod device;
mod gain;
mod growth;
mod ink_list;
mod inks;
mod knockout;
mod lattice;
mod marks;
mod min_dot;
mod planar;
mod preview;
mod ruling;
mod screen;
mod separations;
mod spot;
mod stochastic;
#[cfg(test)]
mod tests;
mod trap;

use device::{Device, Plate};
use inks::{InkScreen, Inks, Separated};
use ruling::{Grain, Ruling};
use screen::Screen;
use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::engine::alpha::keeping_alpha;
use crate::operation::{Entry, Outflow, Streaming};
use crate::page::Page;
use crate::{DecodeHint, Error, Header, Image, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    vec![
        Entry::streaming::<Am>("am"),
        Entry::streaming::<Fm>("fm"),
        Entry::streaming::<separations::Separations>("separations"),
        Entry::streaming::<knockout::Knockout>("knockout"),
    ]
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

impl Streaming for Am {
    fn check(&self, _: &Job) -> Result<()> {
        check_single(&self.device, self.keep_alpha).and_then(|()| self.ruling.check(&self.device))
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::BILEVEL
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let plate = self.device.plate(&page, job)?;
        let dots = self.ruling.reported_dots(self.angle, &self.device, plate, job)?;
        single_plate(page, Screen::Clustered(dots), &self.device, plate, self.keep_alpha, job)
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

impl Streaming for Fm {
    fn check(&self, _: &Job) -> Result<()> {
        check_single(&self.device, self.keep_alpha)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::BILEVEL
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let plate = self.device.plate(&page, job)?;
        let noise = self.grain.noise(&self.device, job)?;
        single_plate(page, Screen::BlueNoise(noise), &self.device, plate, self.keep_alpha, job)
    }
}

fn check_single(device: &Device, keep_alpha: bool) -> Result<()> {
    if keep_alpha && device.marks {
        return Err(Error::parameter("marks", "`marks` need an opaque plate; leave them or `keep_alpha` out."));
    }
    device.check()
}

/// The picture's gray, screened.
fn single_plate<'a>(
    page: Page<'a>,
    screen: Screen,
    device: &'a Device,
    plate: Plate,
    keep_alpha: bool,
    job: &'a Job,
) -> Result<Outflow<'a>> {
    let screened = if keep_alpha && page.header().layout.alpha {
        // The cut-out is made pixel for pixel, so it needs the whole picture at the plate's size.
        let mut page = plate.redrawn(page, plate.size, job);
        let is_line_art = inks::is_line_art(&mut page)?;
        let screen = |image| opaque_plate(Page::of(image, job)?, screen, device, plate, job)?.collect();
        let cut_out =
            || keeping_alpha(true, inks::resized(page, plate.size, is_line_art, job)?.collect()?, job, screen);
        Page::of(job.scoped(cut_out)?, job)?
    } else {
        opaque_plate(page, screen, device, plate, job)?
    };
    Ok(screened.map(|band, _| device.orient(band, job))?.into())
}

fn opaque_plate<'a>(
    page: Page<'a>,
    screen: Screen,
    device: &'a Device,
    mut plate: Plate,
    job: &'a Job,
) -> Result<Page<'a>> {
    device.add_margin(&mut plate, &screen, job)?;
    let metadata = page.header().metadata.clone();
    let to_gray = |band: Image| {
        let is_ink = inks::is_gray_ink(band.metadata());
        if is_ink { inks::flat_gray_ink(band, job) } else { Ok(band.into_flat_gray(job)?.0.into()) }
    };
    let inks = Inks::Picture(Separated::new(page, plate, screen.grid(plate.size)?, job, to_gray)?.into());
    let name = metadata.ink.clone().unwrap_or_else(|| "black".to_owned());
    inks.screened(vec![InkScreen { screen, curve: device.curve(), name }], plate, job)?.merged(move |mut bands| {
        let band = bands.pop().ok_or_else(|| Error::internal("A screen made no plate."))?;
        device.expose(plate.image(band, &metadata))
    })
}
