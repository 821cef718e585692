//! Convolution with the caller's kernel, and sharpening.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::masks::{self, Mask, PRESETS};
use crate::engine::border::Reach;
use crate::engine::convolve::Kernel;
use crate::operation::{Needs, Operation};
use crate::ops::common::canvas::Setup;
use crate::params::matrix_size;
use crate::{DecodeHint, Error, Header, Image, Job, Result};

/// Convolves the image with any kernel.
///
/// The result is the weighted sum divided by `divisor`, plus `offset`. Integer results are clipped; at `depth=32`
/// negative ones survive. A kernel that is the product of a row and a column is found to be so, and runs in two passes.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"kernel": [[-2, -1, 0], [-1, 1, 1], [0, 1, 2]]}))]
pub(super) struct Convolve {
    /// Rows of weights, or the name of a 3x3 preset. The center of an even side is just after its middle.
    #[default(masks::IDENTITY.into())]
    #[schema(required)]
    kernel: Matrix,
    /// Lay the kernel over the image as it is written, instead of turning it by half a turn.
    correlate: bool,
    /// What the weighted sum is divided by; without it, the sum of the weights, or 1 if that is 0.
    #[schema(minimum = -1e9, maximum = 1e9)]
    divisor: Option<f64>,
    /// Added to the result, on the scale 0 to 255.
    #[schema(minimum = -255, maximum = 255)]
    offset: f32,
    /// Take the absolute value before adding `offset`.
    absolute: bool,
    #[serde(flatten)]
    setup: Setup,
}

/// Sums and divisors nearer to 0 than this count as 0.
const NEGLIGIBLE: f64 = 1e-9;

impl Convolve {
    fn divisor(&self) -> f64 {
        let sum = self.kernel.sum();
        self.divisor.unwrap_or(if sum == 0.0 { 1.0 } else { sum })
    }

    fn keeps_flat_areas(&self) -> bool {
        (self.kernel.sum() / self.divisor() - 1.0).abs() < 1e-3 && self.offset == 0.0 && !self.absolute
    }
}

impl Operation for Convolve {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        matrix_size("kernel", &self.kernel.0)?;
        if let Some(divisor) = self.divisor.filter(|divisor| divisor.abs() < NEGLIGIBLE) {
            let detail = format!("`divisor` must be at least {NEGLIGIBLE:e} away from 0, not `{divisor:?}`.");
            return Err(Error::parameter("divisor", detail));
        }
        self.setup.outside.check()
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.setup.decode_hint()
    }

    fn needs(&self, _: &Header) -> Needs {
        let reach = self.kernel.0.len() / 2;
        if self.keeps_flat_areas() { self.setup.needs_weighted(reach) } else { self.setup.needs_flattened(reach) }
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (divisor, keeps_flat_areas) = (self.divisor(), self.keeps_flat_areas());
        job.report("divisor", divisor);
        if image.layout().alpha && !keeps_flat_areas {
            job.warn(
                "The convolution changes the tone of flat areas, so transparency was flattened onto `background`.",
            );
        }
        let canvas =
            if keeps_flat_areas { self.setup.weighted(image, job)? } else { self.setup.flattened(image, job)? };
        let (divisor, offset, absolute) = (divisor as f32, canvas.raster.depth().value_of(self.offset), self.absolute);
        canvas.combine(&[self.kernel.laid_over(self.correlate)], job, &|sums, _| {
            job.vectorized(
                #[inline(always)]
                || {
                    for sum in sums {
                        let quotient = *sum / divisor;
                        *sum = if absolute { quotient.abs() } else { quotient } + offset;
                    }
                },
            );
        })
    }
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(try_from = "Value")]
struct Matrix(Vec<Vec<f64>>);

crate::params::json_schema!(Matrix, {
    "anyOf": [
        {
            "type": "array", "minItems": 1, "maxItems": 255, "title": "up to 255 rows of up to 255 numbers",
            "items": {
                "type": "array", "minItems": 1, "maxItems": 255,
                "items": {"type": "number", "minimum": -1e9, "maximum": 1e9},
            },
        },
        {"type": "string", "enum": PRESETS.iter().map(|(name, _)| name).collect::<Vec<_>>()},
    ],
});

impl From<Mask> for Matrix {
    fn from(Mask(rows): Mask) -> Self {
        Self(rows.map(|row| row.map(f64::from).to_vec()).to_vec())
    }
}

impl TryFrom<Value> for Matrix {
    type Error = serde_json::Error;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match PRESETS.iter().find(|(name, _)| value == *name) {
            Some(&(_, mask)) => Ok(mask.into()),
            None => serde_json::from_value(value).map(Self),
        }
    }
}

impl Matrix {
    /// The sum of the weights; exactly 0 if they cancel as nearly as floats can tell.
    fn sum(&self) -> f64 {
        let weights = self.0.iter().flatten();
        let (sum, bulk) = (weights.clone().sum::<f64>(), weights.map(|weight| weight.abs()).sum::<f64>());
        if sum.abs() < (1e-7 * bulk).max(NEGLIGIBLE) { 0.0 } else { sum }
    }

    /// The weights as they meet the pixels. An even side gets a zero at its end, which makes the center SciPy's.
    fn laid_over(&self, as_written: bool) -> Kernel {
        let reach = Reach { x: self.0[0].len() / 2, y: self.0.len() / 2 };
        let mut weights = vec![0.0; reach.area()];
        for (padded, row) in weights.chunks_mut(reach.width()).zip(&self.0) {
            padded.iter_mut().zip(row).for_each(|(to, &from)| *to = from as f32);
        }
        if !as_written {
            weights.reverse();
        }
        Kernel::new(reach, weights)
    }
}

/// Sharpens with a 3x3 mask.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Sharpen {
    /// The mask, which is divided by its sum: `cross` is `0 -1 0 / -1 5 -1 / 0 -1 0`, `strong` is -1 all around 9,
    /// `soft` is -1 all around 14, and `diagonal` is `1 -2 1 / -2 5 -2 / 1 -2 1`.
    kernel: SharpenMask,
    #[serde(flatten)]
    setup: Setup,
}

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum SharpenMask {
    #[default]
    Cross,
    Strong,
    Soft,
    Diagonal,
}

impl Operation for Sharpen {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.setup.outside.check()
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.setup.decode_hint()
    }

    fn needs(&self, _: &Header) -> Needs {
        self.setup.needs_weighted(1)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let mask = match self.kernel {
            SharpenMask::Cross => masks::SHARPEN_CROSS,
            SharpenMask::Strong => masks::SHARPEN_STRONG,
            SharpenMask::Soft => masks::SHARPEN_SOFT,
            SharpenMask::Diagonal => masks::SHARPEN_DIAGONAL,
        };
        self.setup.weighted(image, job)?.correlate(&mask.kernel(mask.sum()), job)
    }
}
