//! One plate for each process ink, or a preview of how they print together.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::device::{Device, Plate};
use super::drawn::{self, DrawnInks};
use super::inks::{self, INKS, Inks, Separated};
use super::ruling::{Grain, Ruling};
use super::screen::Screen;
use super::spot::Spot;
use super::{coverage, preview};
use crate::color::Separation;
use crate::drawing::{self, Drawing};
use crate::operation::{Outflow, Streaming};
use crate::page::Page;
use crate::{Depth, Error, Image, Job, OutputKind, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Screening {
    #[default]
    Am,
    Fm,
    Diffusion,
    None,
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
struct Angles([f64; INKS]);

crate::params::json_schema!(Angles, {
    "type": "array",
    "minItems": INKS,
    "maxItems": INKS,
    "items": {"type": "number", "minimum": -360, "maximum": 360},
});

impl Default for Angles {
    fn default() -> Self {
        Self([15.0, 75.0, 0.0, 45.0])
    }
}

impl Angles {
    /// One for each of so many inks. A spot takes the middle of the widest gap; screens repeat every 90 degrees.
    fn with_spots(&self, inks: usize) -> Vec<f64> {
        let mut angles = self.0.to_vec();
        while angles.len() < inks {
            let mut taken: Vec<_> = angles.iter().map(|angle| angle.rem_euclid(90.0)).collect();
            taken.sort_by(f64::total_cmp);
            taken.push(taken[0] + 90.0);
            let widest = taken.array_windows().min_by(|[a, b], [c, d]| (d - c).total_cmp(&(b - a)));
            angles.extend(widest.map(|[low, high]| (low + high) / 2.0 % 90.0));
        }
        angles
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Spots {
    #[default]
    Plates,
    Process,
}

impl Spots {
    const MOST_PLATES: usize = 28;

    /// The spots that get plates of their own.
    fn on_plates(self, drawing: &Drawing) -> Result<&[drawing::Spot]> {
        match (self, drawing.spots.len()) {
            (Self::Process, _) => Ok(&[]),
            (Self::Plates, count) if count > Self::MOST_PLATES => {
                let detail =
                    format!("The page has {count} spot inks; the limit is {}. Use `spots=process`.", Self::MOST_PLATES);
                Err(Error::parameter("spots", detail))
            }
            (Self::Plates, _) => Ok(&drawing.spots),
        }
    }
}

/// Separates into cyan, magenta, yellow and black, and screens one plate for each, with its ink as black.
///
/// CMYK input goes to the plates as it is, and so does gray with an output profile, to black. A PDF is drawn in
/// its own inks, with overprint, and each spot ink gets a plate too. Reports each ink's `coverage` and the
/// `highest_total` of them all, in percent, and for `am` the `angles` achieved and black's `lpi`.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Separations {
    /// `am` is clustered dots, `fm` blue noise and `diffusion` error diffusion; `none` gives gray plates.
    screen: Screening,
    #[serde(flatten)]
    ruling: Ruling,
    /// For `am`, the angles of cyan, magenta, yellow and black, in degrees counterclockwise. Spots go between.
    angles: Angles,
    #[serde(flatten)]
    grain: Grain,
    #[serde(flatten)]
    device: Device,
    #[serde(flatten)]
    separation: Separation,
    /// What becomes of a PDF's spot inks: `plates` of their own, or a mix of the `process` inks.
    spots: Spots,
    /// Give one RGB picture of the inks printed over each other, instead of the plates.
    #[schema(example = true)]
    preview: bool,
}

impl Streaming for Separations {
    const OUTPUT: OutputKind = OutputKind::Images;

    fn check(&self, job: &Job) -> Result<()> {
        let (is_am, is_screened) = (self.screen == Screening::Am, self.screen != Screening::None);
        let (am_only, noise_only) = ("`screen=am`", "`screen=fm` and `screen=diffusion`");
        let needless = [
            ("lpi", self.ruling.lpi.is_some() && !is_am, am_only),
            ("dot", self.ruling.dot != Spot::default() && !is_am, am_only),
            ("angles", self.angles != Angles::default() && !is_am, am_only),
            ("dot_size", self.grain.dot_size > 1 && (is_am || !is_screened), noise_only),
            ("seed", self.grain.seed > 0 && (is_am || !is_screened), noise_only),
            ("min_dot", self.device.min_dot > 1 && !is_screened, "screened plates"),
        ];
        if let Some((name, _, users)) = needless.into_iter().find(|(_, is_needless, _)| *is_needless) {
            let detail = format!("`{name}` applies only to {users}; leave it out, or change `screen`.");
            return Err(Error::parameter(name, detail));
        }
        if is_am {
            self.ruling.check(&self.device)?;
        }
        self.separation.check(job)
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let (plate, metadata) = (self.device.plate(&page, job)?, page.header().metadata.clone());
        if self.preview || self.screen == Screening::None {
            job.admit(plate.size)?;
        }
        let artwork = page.artwork().cloned();
        let drawn = artwork.as_ref().and_then(|artwork| Some((artwork, artwork.drawing()?)));
        let spots = drawn.map_or(Ok(&[][..]), |(_, drawing)| self.spots.on_plates(drawing))?;
        let names = drawn::ink_names(spots);
        let screens = self.screens(plate, names.len(), page.header().depth(), job)?;
        let grid = screens[0].grid(plate.size)?;
        let (inks, press) = match drawn {
            Some((artwork, drawing)) => {
                let size = if artwork.keeps_resolution { inks::at_most(page.size(), grid)? } else { grid };
                let (view, press) =
                    (plate.view_of(artwork, size).view, self.separation.press(drawing.output_intent.as_ref(), job)?);
                (Inks::Drawn(DrawnInks::new(drawing, view, &press, spots, job)?), press.metadata())
            }
            None => {
                let mut separated = Separated::new(page, plate, grid, job, |band| self.separate(band, job))?;
                separated.page = coverage::reporting(separated.page, job)?;
                let press = separated.page.header().metadata.clone();
                (Inks::Picture(separated), press)
            }
        };
        if self.preview {
            if self.device.differs_from_print() {
                job.warn("The preview shows the print, in which `dot_gain`, `negative` and `mirror` cancel out.");
            }
            let print = preview::simulate(inks, screens, press, spots, plate.size, job)?;
            return Ok(print.map(move |band, _| Ok(plate.image(band, &metadata)))?.into());
        }

        let (ink_names, curve) = (names.clone(), self.device.curve());
        let screens = screens.into_iter().map(|screen| (screen, curve.clone())).collect();
        let plates = inks.screened(screens, plate.size, job)?.map(move |ink, band| {
            let band = self.device.orient(self.device.expose(plate.image(band, &metadata))?, job)?;
            Ok(band.with_metadata(|own| own.ink = Some(ink_names[ink].clone())))
        });
        Ok(Outflow::Pages(names, plates))
    }
}

impl Separations {
    fn separate(&self, band: Image, job: &Job) -> Result<Image> {
        if inks::is_gray_ink(band.metadata()) {
            return self.separation.black_alone(inks::flat_gray_ink(band, job)?, job);
        }
        self.separation.separate(band.flatten(job)?, job)
    }

    /// One for each ink.
    fn screens(&self, plate: Plate, inks: usize, depth: Depth, job: &Job) -> Result<Vec<Screen>> {
        let stochastic = |screen: fn(_) -> Screen| {
            let noise = self.grain.noise(&self.device, job)?;
            Ok((0..inks).map(|ink| screen(noise.for_ink(ink))).collect())
        };
        match self.screen {
            Screening::Am => {
                let dots = |&angle| self.ruling.dots(angle, &self.device, plate);
                let all = self.angles.with_spots(inks).iter().map(dots).collect::<Result<Vec<_>>>()?;
                job.report("lpi", all[INKS - 1].lattice.lpi);
                job.report("angles", all.iter().map(|dots| dots.lattice.angle).collect::<Vec<_>>());
                Ok(all.into_iter().map(Screen::Clustered).collect())
            }
            Screening::Fm => stochastic(Screen::BlueNoise),
            Screening::Diffusion => stochastic(Screen::Diffusion),
            Screening::None => {
                Ok((0..inks).map(|_| Screen::Continuous { depth, is_negative: self.device.negative }).collect())
            }
        }
    }
}
