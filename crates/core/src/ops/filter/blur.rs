//! Blurs, and the sharpening that subtracts one.

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::masks;
use super::neighborhood::Neighborhood;
use crate::engine::convolve::Kernel;
use crate::engine::sums;
use crate::operation::{Needs, Operation};
use crate::ops::common::canvas::Setup;
use crate::{DecodeHint, Header, Image, Job, Result, with_raster};

/// Replaces each pixel with the mean of its neighborhood.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct BoxBlur {
    #[serde(flatten)]
    neighborhood: Neighborhood,
}

impl Operation for BoxBlur {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.neighborhood.check()
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.neighborhood.setup.decode_hint()
    }

    fn needs(&self, header: &Header) -> Needs {
        let setup = &self.neighborhood.setup;
        // Running sums of floats round differently depending on the row where they start.
        if setup.may_need_floats(header) {
            Needs::Page
        } else {
            setup.needs_weighted(self.neighborhood.footprint().reach().y)
        }
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let footprint = self.neighborhood.footprint();
        let mut canvas = self.neighborhood.setup.weighted(image, job)?;
        with_raster!(&mut canvas.raster, raster => sums::mean(raster, &footprint, canvas.border, job)?);
        canvas.finish(job)
    }
}

/// Blurs with a Gaussian.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Gaussian {
    /// The standard deviation, in pixels.
    #[default = 1.0]
    #[schema(exclusive_minimum = 0, maximum = 125, example = 2.5)]
    sigma: f64,
    /// The width and height of the kernel; without it, the kernel reaches four times `sigma` each way.
    #[schema(minimum = 1, maximum = 1001, format = "odd")]
    size: Option<usize>,
    #[serde(flatten)]
    setup: Setup,
}

impl Operation for Gaussian {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.setup.outside.check()
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.setup.decode_hint()
    }

    fn needs(&self, _: &Header) -> Needs {
        self.setup.needs_weighted(Kernel::gaussian(self.sigma, self.size).reach().y)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.setup.weighted(image, job)?.correlate(&Kernel::gaussian(self.sigma, self.size), job)
    }
}

/// Sharpens by adding the difference between the image and a Gaussian blur of it.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Unsharp {
    /// The standard deviation of the blur, in pixels: about the size of the details that gain.
    #[default = 1.0]
    #[schema(exclusive_minimum = 0, maximum = 125, example = 2)]
    sigma: f64,
    /// How many times the difference is added.
    #[default = 1.0]
    #[schema(minimum = 0, maximum = 100, example = 1.5)]
    amount: f32,
    /// Differences below this, on the scale 0 to 255, are not added, so that noise and skin stay smooth.
    #[schema(minimum = 0, maximum = 255)]
    threshold: f32,
    #[serde(flatten)]
    setup: Setup,
}

impl Operation for Unsharp {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.setup.outside.check()
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.setup.decode_hint()
    }

    fn needs(&self, _: &Header) -> Needs {
        self.setup.needs_weighted(Kernel::gaussian(self.sigma, None).reach().y)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let canvas = self.setup.weighted(image, job)?;
        let (amount, threshold) = (self.amount, canvas.raster.depth().value_of(self.threshold));
        let kernels = [masks::IDENTITY.kernel(1.0), Kernel::gaussian(self.sigma, None)];
        canvas.combine(&kernels, job, &|samples, blurred| {
            job.vectorized(
                #[inline(always)]
                || {
                    for (sample, blurred) in samples.iter_mut().zip(&blurred[0]) {
                        let detail = *sample - blurred;
                        *sample += if detail.abs() >= threshold { amount * detail } else { 0.0 };
                    }
                },
            );
        })
    }
}
