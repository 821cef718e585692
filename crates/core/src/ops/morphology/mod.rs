//! The `/morphology` routes.

mod surface;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use surface::Surface;
use utoipa::ToSchema;

use super::common::canvas::Setup;
use super::common::shape::Shape;
use crate::engine::border::{Border, Reach};
use crate::engine::footprint::Footprint;
use crate::engine::rank::Extreme;
use crate::operation::{Entry, Needs, Operation};
use crate::{ColorModel, DecodeHint, Header, Image, Job, Pixels, Result, Size};

const ROUTES: [(&str, Kind, &str); 7] = [
    ("erode", Kind::Erode, "Shrinks the foreground to where the whole neighborhood fits in it."),
    ("dilate", Kind::Dilate, "Grows the foreground by the neighborhood."),
    ("open", Kind::Open, "Erodes, then dilates, which removes foreground details smaller than the neighborhood."),
    ("close", Kind::Close, "Dilates, then erodes, which fills gaps in the foreground smaller than the neighborhood."),
    ("gradient", Kind::Gradient, "Outlines the foreground: its dilation minus its erosion."),
    ("top-hat", Kind::TopHat, "Keeps only the small foreground details: the image minus its opening."),
    ("black-hat", Kind::BlackHat, "Shows the small gaps in the foreground: the closing minus the image."),
];

pub(super) fn entries() -> Vec<Entry> {
    let entry =
        |(name, kind, description)| Entry::variant(name, description, move |options| Morphology { kind, options });
    ROUTES.map(entry).into()
}

#[derive(Clone, Copy)]
enum Kind {
    Erode,
    Dilate,
    Open,
    Close,
    Gradient,
    TopHat,
    BlackHat,
}

#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
struct Options {
    /// The width and height of a named `shape`, in pixels.
    #[schema(default = 3, minimum = 1, maximum = 1001, format = "odd", example = 5)]
    size: Option<usize>,
    /// The structuring element: a name, or rows of 0 and 1 with odd sides.
    #[default(Shape::Cross)]
    shape: Shape,
    /// How many times each erosion and each dilation is repeated.
    #[default = 1]
    #[schema(minimum = 1, maximum = 100)]
    iterations: usize,
    /// The tone of the objects, in the image and in the result: `black` for ink on paper.
    foreground: Foreground,
    #[serde(flatten)]
    setup: Setup,
}

#[derive(Debug, Default, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Foreground {
    #[default]
    White,
    Black,
}

struct Morphology {
    kind: Kind,
    options: Options,
}

impl Operation for Morphology {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.options.shape.check(self.options.size)?;
        self.options.setup.outside.check()
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.options.setup.decode_hint()
    }

    fn needs(&self, _: &Header) -> Needs {
        let Options { shape, size, iterations, setup, .. } = &self.options;
        let reach = shape.footprint(*size).reach().y * iterations;
        match self.kind {
            Kind::Erode | Kind::Dilate => setup.needs_weighted(reach),
            Kind::Open | Kind::Close => setup.needs_weighted(2 * reach),
            Kind::Gradient => setup.needs_flattened(reach),
            Kind::TopHat | Kind::BlackHat => setup.needs_flattened(2 * reach),
        }
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (pixels, metadata) = image.into_parts();
        match (pixels, self.options.setup.outside.bilevel_border()) {
            (Pixels::Bilevel(bitmap), Some(border)) => {
                let is_low = self.options.foreground == Foreground::Black;
                let steps = Steps::new(&self.options, bitmap.size(), border, is_low, job);
                Ok(Image::new(steps.run(self.kind, bitmap)?, metadata))
            }
            (pixels, _) => self.of_tones(Image::new(pixels, metadata), job),
        }
    }
}

impl Morphology {
    fn of_tones(&self, image: Image, job: &Job) -> Result<Image> {
        let mut canvas = match self.kind {
            Kind::Gradient | Kind::TopHat | Kind::BlackHat => self.options.setup.flattened(image, job)?,
            _ => self.options.setup.weighted_to_rank(image, job)?,
        };
        let is_ink = canvas.raster.layout().model == ColorModel::Cmyk;
        let is_low = (self.options.foreground == Foreground::Black) != is_ink;
        // Transparency is never the foreground: erosion must lower alpha even while it raises the colors.
        let is_inverted = is_low && canvas.is_weighted();
        if is_inverted {
            canvas.invert_weighted();
        }
        let steps = Steps::new(&self.options, canvas.raster.size(), canvas.border, is_low && !is_inverted, job);
        canvas.raster = steps.run(self.kind, canvas.raster)?;
        if is_inverted {
            canvas.invert_weighted();
        }
        canvas.finish(job)
    }
}

/// Erosion and dilation for one image, and what is made of them.
struct Steps<'a> {
    footprint: Footprint,
    repeats: usize,
    border: Border,
    /// Whether the foreground has the low samples.
    is_low: bool,
    job: &'a Job,
}

impl<'a> Steps<'a> {
    fn new(options: &Options, size: Size, border: Border, is_low: bool, job: &'a Job) -> Self {
        let (footprint, repeats) = (options.shape.footprint(options.size), options.iterations);
        if !footprint.is_rectangle() {
            return Self { footprint, repeats, border, is_low, job };
        }
        // Repeats of a rectangle are one larger rectangle, which sees nothing new once it spans the image.
        let Reach { x, y } = footprint.reach();
        let reach = Reach { x: size.width().min(x * repeats), y: size.height().min(y * repeats) };
        Self { footprint: Footprint::rectangle(reach), repeats: 1, border, is_low, job }
    }

    fn run<S: Surface>(&self, kind: Kind, image: S) -> Result<S> {
        let open = |image| self.dilate(self.erode(image)?);
        let close = |image| self.erode(self.dilate(image)?);
        let (more, less) = match kind {
            Kind::Erode => return self.erode(image),
            Kind::Dilate => return self.dilate(image),
            Kind::Open => return open(image),
            Kind::Close => return close(image),
            Kind::Gradient => (self.dilate(image.copy(self.job)?)?, self.erode(image)?),
            Kind::TopHat => (image.copy(self.job)?, open(image)?),
            Kind::BlackHat => (close(image.copy(self.job)?)?, image),
        };
        if self.is_low { less.excess(&more, true, self.job) } else { more.excess(&less, false, self.job) }
    }

    fn erode<S: Surface>(&self, image: S) -> Result<S> {
        self.repeat(image, if self.is_low { Extreme::Max } else { Extreme::Min }, &self.footprint)
    }

    /// The reflection makes dilation undo erosion's shift when the shape is lopsided.
    fn dilate<S: Surface>(&self, image: S) -> Result<S> {
        self.repeat(image, if self.is_low { Extreme::Min } else { Extreme::Max }, &self.footprint.reflected())
    }

    fn repeat<S: Surface>(&self, image: S, extreme: Extreme, footprint: &Footprint) -> Result<S> {
        (0..self.repeats).try_fold(image, |image, _| image.extreme(extreme, footprint, self.border, self.job))
    }
}

#[cfg(test)]
mod tests;
