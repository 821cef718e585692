//! One plate for each process ink, or a preview of how they print together.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::device::{Device, Plate};
use super::preview;
use super::screen::{Grain, Ruling, Screen};
use super::spot::Spot;
use super::tones::{INKS, Inks, Plane};
use crate::color::Separation;
use crate::engine::tones::Tones;
use crate::operation::{Images, Operation};
use crate::{AnyRaster, ColorModel, Depth, Error, Image, Job, Layout, Metadata, Raster, Result, Sample, Size};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Method {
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

/// Separates into cyan, magenta, yellow and black, and screens one plate for each, with its ink as black.
///
/// CMYK input goes to the plates as it is. Reports each ink's `coverage` and the `highest_total` of all four, in
/// percent, and for `am` the `angles` achieved and black's `lpi`.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Separations {
    /// `am` is clustered dots, `fm` blue noise and `diffusion` error diffusion; `none` gives gray plates.
    screen: Method,
    #[serde(flatten)]
    ruling: Ruling,
    /// For `am`, the angles of cyan, magenta, yellow and black, in degrees counterclockwise.
    angles: Angles,
    #[serde(flatten)]
    grain: Grain,
    #[serde(flatten)]
    device: Device,
    #[serde(flatten)]
    separation: Separation,
    /// Give one RGB picture of the inks printed over each other, instead of the plates.
    #[schema(example = true)]
    preview: bool,
}

impl Operation for Separations {
    type Input = Image;
    type Output = Images;

    fn check(&self, job: &Job) -> Result<()> {
        let (is_am, is_screened) = (self.screen == Method::Am, self.screen != Method::None);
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

    fn apply(&self, image: Image, job: &Job) -> Result<Images> {
        let plate = self.device.plate(&image, job)?;
        if self.preview || self.screen == Method::None {
            job.admit(plate.size)?;
        }
        let screens = self.screens(plate, job)?;
        let grid = screens.first().map_or(Ok(plate.size), |screen| screen.grid(plate.size))?;
        let depth = image.depth();
        let mut press = Metadata::default();
        let (inks, metadata) = Inks::new(image, grid, job, |image| {
            let cmyk;
            (cmyk, press) = self.separation.separate(image.flatten(job)?, job)?.into_raster(job)?;
            Ok(cmyk)
        })?;
        report_coverage(&inks, job)?;
        if self.preview {
            if self.device.differs_from_print() {
                job.warn("The preview shows the print, in which `dot_gain`, `negative` and `mirror` cancel out.");
            }
            let print = preview::simulate(inks, &screens, plate.size, press, job)?;
            return Ok(Images::Combined(plate.image(print, &metadata)));
        }

        let curve = self.device.curve();
        let make_plate = |(ink, &name): (usize, &&str)| {
            let plane = inks.plane(ink, curve.as_deref());
            let image = match screens.get(ink) {
                Some(screen) => plate.image(self.device.expose(screen.apply(&plane, plate.size, job)?)?, &metadata),
                None => plate.image(self.gray_plate(plane, plate.size, depth, job)?, &metadata),
            };
            let image = job.scoped(|| self.device.orient(image, job))?;
            Ok((name.to_owned(), image.with_metadata(|own| own.ink = Some(name.to_owned()))))
        };
        let names = ColorModel::Cmyk.channel_names();
        names.iter().enumerate().map(make_plate).collect::<Result<_>>().map(Images::Named)
    }
}

impl Separations {
    /// One for each ink, or none for gray plates.
    fn screens(&self, plate: Plate, job: &Job) -> Result<Vec<Screen>> {
        let stochastic = |screen: fn(_) -> Screen| {
            let noise = self.grain.noise(&self.device, job)?;
            Ok((0..INKS).map(|ink| screen(noise.for_ink(ink))).collect())
        };
        match self.screen {
            Method::Am => {
                let dots = |&angle| self.ruling.dots(angle, &self.device, plate);
                let all = self.angles.0.iter().map(dots).collect::<Result<Vec<_>>>()?;
                job.report("lpi", all[INKS - 1].lattice.lpi);
                job.report("angles", all.iter().map(|dots| dots.lattice.angle).collect::<Vec<_>>());
                Ok(all.into_iter().map(Screen::Clustered).collect())
            }
            Method::Fm => stochastic(Screen::BlueNoise),
            Method::Diffusion => stochastic(Screen::Diffusion),
            Method::None => Ok(Vec::new()),
        }
    }

    fn gray_plate(&self, plane: Plane, size: Size, depth: Depth, job: &Job) -> Result<AnyRaster> {
        fn render<T: Sample>(tones: &dyn Tones<1>, flip: u16, job: &Job) -> Result<AnyRaster> {
            let mut gray = Raster::<T>::blank(tones.size(), Layout::GRAY, job)?;
            job.for_each_band(gray.samples_mut(), tones.size().width(), |rows, samples| {
                let mut band = vec![0; samples.len()];
                tones.read(rows, [&mut band]);
                for (sample, tone) in samples.iter_mut().zip(band) {
                    *sample = T::from_unit((tone ^ flip).to_unit());
                }
                Ok(())
            })?;
            Ok(gray.into())
        }

        let render = match depth {
            Depth::U8 => render::<u8>,
            Depth::U16 => render::<u16>,
            Depth::F32 => render::<f32>,
        };
        render(&plane.enlarged(size)?, if self.device.negative { u16::MAX } else { 0 }, job)
    }
}

fn report_coverage(inks: &Inks, job: &Job) -> Result<()> {
    let coverage = inks.coverage()?;
    let names = ColorModel::Cmyk.channel_names().iter().map(|name| name.to_string());
    job.report("coverage", names.zip(coverage.means.map(Value::from)).collect::<Map<_, _>>());
    job.report("highest_total", coverage.highest_total);
    Ok(())
}
