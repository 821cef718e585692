//! Direct binary search (Analoui and Allebach, 1992), with simulated annealing.
//!
//! With e the halftone's error and h the eye's blur, the cost is the sum of (h * e)². Its change for a toggle or a swap
//! needs only two tables: the autocorrelation of h, called the overlap here (c_pp in the literature), and e correlated
//! with that (c_pe), which each accepted change updates.

mod color_strip;
mod colors;
mod entries;
mod eye;
mod search;
mod strip;
mod tables;
#[cfg(test)]
mod tests;

use colors::ColorSearch;
use entries::Entries;
use eye::Eye;
use search::Search;
use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::engine::diffuser::Diffuser;
use crate::engine::dither::{ColorSet, Dither, Pass};
use crate::engine::palette::{Colors, Distance, Grays, Quantizer};
use crate::engine::tones::Scale;
use crate::operation::Operation;
use crate::ops::common::target::Target;
use crate::page::Page;
use crate::{DecodeHint, Header, Image, Job, Result, Size};

/// Searches for the picture in a palette's colors that looks most like the image through a model of the eye (Analoui and Allebach, 1992).
///
/// From a diffused start, each pixel takes the best of the other colors and the swaps with its eight neighbors, pass after pass.
/// Early passes use a sharper eye and let some swaps lose a little, which leads out of poor local minima. Reports
/// `iterations` and the remaining `error`, which at the default `sigma` and `distance` is the `hvs_rmse` of `/analyze/compare`.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Dbs {
    /// The blur of the eye in pixels, over two `sigma` each way. Larger suits finer dots or a greater distance.
    #[default(std::f64::consts::SQRT_2)]
    #[schema(minimum = 0.5, maximum = 4)]
    sigma: f64,
    /// The most passes over the image. The search ends sooner if a pass changes nothing, or with a palette other
    /// than `bw` at most one pixel in 1000.
    #[default = 50]
    #[schema(minimum = 1, maximum = 1000)]
    max_iterations: u32,
    #[serde(flatten)]
    target: Target,
}

impl Operation for Dbs {
    type Input = Image;
    type Output = Image;

    fn check(&self, job: &Job) -> Result<()> {
        self.target.check(job)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.target.decode_hint()
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let schedule = Schedule { sigma: self.sigma, most_passes: self.max_iterations };
        self.target.reduce(&schedule, Page::of(image, job)?, job)?.collect()
    }
}

/// A halftone under iterative improvement.
trait Descent {
    /// A pass with no more changes than this is the last.
    fn settled_changes(&self) -> usize;

    /// Switches to another model of the eye.
    fn set_eye(&mut self, eye: Eye) -> Result<()>;

    /// Counts the changes. A swap may lose up to `temperature` times what a lone dot of its contrast costs.
    fn pass(&mut self, number: u32, temperature: f32) -> Result<usize>;
}

/// Passes of simulated annealing, whose temperature falls evenly to nothing.
struct Cooling {
    temperature: f32,
    most_passes: u32,
}

/// Higher temperatures coarsen the texture of the start beyond what the search can refine again.
const WITH_SHARPER_EYE: Cooling = Cooling { temperature: 0.1, most_passes: 16 };
const WITH_TRUE_EYE: Cooling = Cooling { temperature: 0.05, most_passes: 8 };
const SHARPER_SIGMA: f64 = 0.8;

/// The eyes and the passes of a search, which takes the page as one band.
#[derive(Clone, Copy)]
struct Schedule {
    sigma: f64,
    most_passes: u32,
}

impl Schedule {
    /// The sharper eye that a search starts with, and the true one.
    fn eyes(self, size: Size) -> [Eye; 2] {
        [SHARPER_SIGMA, 1.0].map(|share| Eye::new(share * self.sigma, size))
    }

    fn run(self, search: &mut dyn Descent, eye: Eye, job: &Job) -> Result<()> {
        let mut passes = 0;
        let mut cool = |search: &mut dyn Descent, Cooling { temperature, most_passes }| {
            let count = most_passes.min(self.most_passes / 3);
            (1..=count).rev().try_for_each(|left| {
                passes += 1;
                search.pass(passes, temperature * left as f32 / count as f32).map(drop)
            })
        };
        cool(search, WITH_SHARPER_EYE)?;
        search.set_eye(eye)?;
        cool(search, WITH_TRUE_EYE)?;
        passes += 1;
        while search.pass(passes, 0.0)? > search.settled_changes() && passes < self.most_passes {
            passes += 1;
        }
        job.report("iterations", passes);
        Ok(())
    }

    /// `quantizer` has the same colors as `entries`, and diffuses the start.
    fn with_palette<'a, const C: usize>(
        self,
        size: Size,
        entries: Entries<C>,
        quantizer: impl Quantizer<C> + 'a,
        job: &'a Job,
    ) -> Pass<'a, C> {
        Pass::new(size.height(), move |tones, _, indices| {
            job.scoped(|| Diffuser::floyd_steinberg().run(tones, &quantizer, indices, job))?;
            let [sharper, eye] = self.eyes(size);
            let mut search = ColorSearch::start(tones, &entries, indices, (sharper, eye.reach), job)?;
            self.run(&mut search, eye, job)?;
            search.finish(indices).map(|error| job.report("error", error as f32))
        })
    }
}

impl Dither for Schedule {
    fn black_and_white<'a>(&self, size: Size, job: &'a Job) -> Result<Pass<'a, 1>> {
        let schedule = *self;
        Ok(Pass::new(size.height(), move |tones, _, bits| {
            let [sharper, eye] = schedule.eyes(size);
            let mut search = Search::start(tones, sharper, eye.reach, job)?;
            schedule.run(&mut search, eye, job)?;
            search.finish(bits).map(|error| job.report("error", error as f32))
        }))
    }

    fn grays<'a>(&self, size: Size, grays: &[u8], scale: Scale, job: &'a Job) -> Result<Pass<'a, 1>> {
        let entries = Entries::new(grays.as_chunks().0, scale, [[1.0]], job)?;
        Ok(self.with_palette(size, entries, Grays::new(grays, scale), job))
    }

    fn colors<'a>(&self, size: Size, set: ColorSet, job: &'a Job) -> Result<Pass<'a, 3>> {
        let map = match set.distance {
            Distance::Rgb => [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
            Distance::Lab => set.distance.linear_map().map(|row| row.map(|weight| weight as f32)),
        };
        let entries = Entries::new(set.colors, set.scale, map, job)?;
        Ok(self.with_palette(size, entries, Colors::new(set.colors, set.scale, set.distance), job))
    }
}
