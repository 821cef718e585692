//! The parameters that choose a screen.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::clustered::Dots;
use super::device::{Device, Plate};
use super::lattice::{LARGEST_AREA, Lattice};
use super::spot::Spot;
use super::stochastic::Noise;
use crate::params::Dpi;
use crate::{Error, Job, Resolution, Result};

/// Device pixels per line of the screen.
const USUAL_PITCH: f64 = 8.0;
const LEAST_PITCH: f64 = 4.0;
const HIGHEST_DEFAULT_LPI: f64 = 175.0;
/// A smallest dot may cover one part in this many of its cell, which leaves the midtones a regular screen.
const CELL_PARTS: f64 = 4.0;

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Ruling {
    /// Lines of dots per inch, at most a quarter of `output_dpi`. Without it, an eighth, but no more than 175.
    #[schema(minimum = 1, maximum = 25_000)]
    pub lpi: Option<f64>,
    /// The shape of the dots: one of the spot functions of the PDF standard.
    pub dot: Spot,
}

impl Ruling {
    /// Fails if the device is already known to be unable to carry the screen.
    pub fn check(&self, device: &Device) -> Result<()> {
        device.output_dpi.map_or(Ok(()), |Dpi(resolution)| self.lpi(device, resolution).map(drop))
    }

    pub fn dots(&self, angle: f64, device: &Device, plate: Plate) -> Result<Dots> {
        let lattice = Lattice::new(self.lpi(device, plate.resolution)?, angle, plate);
        Ok(Dots { lattice, spot: self.dot, min_dot: device.min_dot })
    }

    /// [`Ruling::dots`] for a single plate, whose ruling and angle are reported.
    pub fn reported_dots(&self, angle: f64, device: &Device, plate: Plate, job: &Job) -> Result<Dots> {
        let dots = self.dots(angle, device, plate)?;
        job.report("lpi", dots.lattice.lpi);
        job.report("angle", dots.lattice.angle);
        Ok(dots)
    }

    fn lpi(&self, device: &Device, resolution: Resolution) -> Result<f64> {
        let (coarsest, density) = (resolution.x().min(resolution.y()), resolution.x() * resolution.y());
        let lpi = self.lpi.unwrap_or((coarsest / USUAL_PITCH).min(HIGHEST_DEFAULT_LPI));
        let (lowest, highest) = ((density / LARGEST_AREA).sqrt(), coarsest / LEAST_PITCH);
        let shown = |value: f64| (value * 100.0).round() / 100.0;
        // PNG and BMP store pixels per meter, so their 300 dpi is a hair less.
        if shown(lpi) > shown(highest) {
            let detail = format!(
                "`lpi` is {lpi}, but {} dpi carries at most {}; lower it, or raise `output_dpi`.",
                shown(coarsest),
                shown(highest)
            );
            return Err(Error::parameter("lpi", detail));
        }
        if lpi < lowest {
            let detail = format!(
                "`lpi` is {lpi}, but at {}x{} dpi it must be at least {}.",
                shown(resolution.x()),
                shown(resolution.y()),
                shown(lowest + 0.005)
            );
            return Err(Error::parameter("lpi", detail));
        }
        let dot_area = density / (lpi * lpi) / self.dot.repeats().iter().product::<i64>() as f64;
        let largest = (shown(dot_area / CELL_PARTS) as usize).max(1);
        if device.min_dot > largest {
            let detail = format!(
                "`min_dot` is {}, but at {} lpi it can be at most {largest}, a quarter of a full dot.",
                device.min_dot,
                shown(lpi)
            );
            return Err(Error::parameter("min_dot", detail));
        }
        Ok(lpi)
    }
}

#[derive(Debug, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Grain {
    /// The side of each square dot, in device pixels. It is raised if `min_dot` needs more.
    #[default = 1]
    #[schema(minimum = 1, maximum = 64)]
    pub dot_size: usize,
    /// Chooses the noise.
    #[schema(minimum = 0, maximum = 4_294_967_295u32)]
    pub seed: u64,
}

impl Grain {
    /// Reports the size of its dots.
    pub fn noise(&self, device: &Device, job: &Job) -> Result<Noise> {
        let dot_size = self.dot_size.max((device.min_dot - 1).isqrt() + 1);
        job.report("dot_size", dot_size);
        Noise::new(dot_size, self.seed, job)
    }
}
