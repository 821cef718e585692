//! The 3x3 edge operators. Each is some masks and a way to join their responses.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::masks::{self, EMBOSS, Mask, PREWITT, ROBERTS_X, ROBERTS_Y, SOBEL};
use crate::operation::{Entry, Needs, Operation};
use crate::ops::common::canvas::Setup;
use crate::{DecodeHint, Depth, Header, Image, Job, Result};

pub(super) fn entries() -> Vec<Entry> {
    let gradient = |name, description, masks: [Mask; 2], divisor| {
        Entry::variant(name, description, move |gradient: Gradient| gradient.with(masks, divisor))
    };
    let largest = |name, description, masks: Vec<Mask>, divisor| {
        Entry::variant(name, description, move |setup| Edges {
            masks: masks.clone(),
            divisor,
            join: Join::Largest,
            setup,
        })
    };
    vec![
        Entry::variant("laplacian", "Finds edges by the absolute second derivative.", Laplacian::into_edges),
        gradient(
            "sobel",
            "Finds edges by the Sobel gradient.\n\nThe mask for `x` is `-1 0 1 / -2 0 2 / -1 0 1`.",
            [SOBEL, SOBEL.turned(2)],
            4.0,
        ),
        gradient(
            "prewitt",
            "Finds edges by the Prewitt gradient.\n\nThe mask for `x` is `-1 0 1 / -1 0 1 / -1 0 1`.",
            [PREWITT, PREWITT.turned(2)],
            2.0,
        ),
        gradient(
            "roberts",
            "Finds edges by the Roberts cross.\n\n`x` is f(x+1, y+1) - f(x, y), and `y` is f(x, y+1) - f(x+1, y).",
            [ROBERTS_X, ROBERTS_Y],
            1.0,
        ),
        // Opposite masks differ only in sign, so half of them are enough.
        largest(
            "compass",
            "Finds edges by the largest absolute response of the eight Sobel masks, divided by 4.",
            (0..4).map(|eighths| SOBEL.turned(eighths)).collect(),
            4.0,
        ),
        largest(
            "directional-gradient",
            "Finds edges by the largest absolute response of the four axis-aligned Prewitt masks, divided by 2.",
            vec![PREWITT, PREWITT.turned(2)],
            2.0,
        ),
        Entry::variant(
            "emboss",
            "Shows the image as a relief.\n\nThe result is the absolute response of a Prewitt mask with 1 at its \
             center: `-1 0 1 / -1 1 1 / -1 0 1` for `east`.",
            Emboss::into_edges,
        ),
    ]
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Gradient {
    /// The Euclidean length of the gradient, or one component. A component is absolute in integers; at `depth=32` it
    /// is signed, and positive where tone rises rightward or downward.
    direction: Component,
    /// What the response is divided by; without it, 4 for Sobel, 2 for Prewitt and 1 for Roberts.
    #[schema(minimum = 0.001, maximum = 1000)]
    divisor: Option<f32>,
    #[serde(flatten)]
    setup: Setup,
}

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Component {
    #[default]
    Magnitude,
    X,
    Y,
}

impl Gradient {
    fn with(self, [x, y]: [Mask; 2], divisor: f32) -> Edges {
        let (masks, join) = match self.direction {
            Component::Magnitude => (vec![x, y], Join::Length),
            Component::X => (vec![x], Join::SignedInFloat),
            Component::Y => (vec![y], Join::SignedInFloat),
        };
        Edges { masks, divisor: self.divisor.unwrap_or(divisor), join, setup: self.setup }
    }
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Laplacian {
    /// The neighbors that a pixel is compared with: the 4 at its sides, all 8, or the four at its corners.
    neighbors: Neighbors,
    #[serde(flatten)]
    setup: Setup,
}

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Neighbors {
    #[default]
    #[serde(rename = "4")]
    Four,
    #[serde(rename = "8")]
    Eight,
    Diagonal,
}

impl Laplacian {
    fn into_edges(self) -> Edges {
        let mask = match self.neighbors {
            Neighbors::Four => masks::LAPLACIAN_4,
            Neighbors::Eight => masks::LAPLACIAN_8,
            Neighbors::Diagonal => masks::LAPLACIAN_DIAGONAL,
        };
        Edges { masks: vec![mask], divisor: 1.0, join: Join::Largest, setup: self.setup }
    }
}

#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
struct Emboss {
    /// Edges come out bright where tone rises toward this side.
    direction: Bearing,
    /// What the response is divided by.
    #[default = 2.0]
    #[schema(minimum = 0.001, maximum = 1000)]
    divisor: f32,
    #[serde(flatten)]
    setup: Setup,
}

/// In clockwise order.
#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Bearing {
    #[default]
    East,
    SouthEast,
    South,
    SouthWest,
    West,
    NorthWest,
    North,
    NorthEast,
}

impl Emboss {
    fn into_edges(self) -> Edges {
        let masks = vec![EMBOSS.turned(self.direction as usize)];
        Edges { masks, divisor: self.divisor, join: Join::Largest, setup: self.setup }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Join {
    /// The Euclidean length of two responses.
    Length,
    /// The largest absolute response.
    Largest,
    /// One response, which is absolute only where samples have no sign.
    SignedInFloat,
}

struct Edges {
    masks: Vec<Mask>,
    divisor: f32,
    join: Join,
    setup: Setup,
}

impl Operation for Edges {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.setup.outside.check()
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.setup.decode_hint()
    }

    fn needs(&self, _: &Header) -> Needs {
        self.setup.needs_flattened(1)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let canvas = self.setup.flattened(image, job)?;
        let kernels: Vec<_> = self.masks.iter().map(|mask| mask.kernel(self.divisor)).collect();
        let has_sign = canvas.raster.depth() == Depth::F32;
        canvas.combine(&kernels, job, &|first, others| {
            job.vectorized(
                #[inline(always)]
                || match self.join {
                    Join::Length => length(first, &others[0]),
                    Join::SignedInFloat if has_sign => {}
                    Join::SignedInFloat | Join::Largest => largest(first, others),
                },
            );
        })
    }
}

#[inline(always)]
fn length(xs: &mut [f32], ys: &[f32]) {
    xs.iter_mut().zip(ys).for_each(|(x, y)| *x = (*x * *x + y * y).sqrt());
}

#[inline(always)]
fn largest(first: &mut [f32], others: &[Vec<f32>]) {
    first.iter_mut().for_each(|response| *response = response.abs());
    for other in others {
        for (most, response) in first.iter_mut().zip(other) {
            *most = if response.abs() > *most { response.abs() } else { *most };
        }
    }
}
