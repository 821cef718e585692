//! Error diffusion (Floyd and Steinberg, 1976), for any kernel and any palette.
//!
//! Each pixel pulls in the errors of the pixels before it, in the order of [`Kernel::taps`]. The scalar and the
//! wavefront path do the same float operations in that order, so their results are identical.

mod kernel;
mod scalar;
#[cfg(test)]
mod tests;
mod wavefront;

pub(crate) use kernel::Kernel;

use super::palette::{Bilevel, Quantizer};
use super::tones::Tones;
use crate::{Bitmap, Job, Result, Size};

/// A kernel, and the order in which it visits the pixels.
#[derive(Clone, Debug)]
pub(crate) struct Diffuser {
    pub kernel: Kernel,
    /// Whether odd rows run from right to left.
    pub serpentine: bool,
}

impl Diffuser {
    /// Floyd-Steinberg, with every row from left to right.
    pub fn floyd_steinberg() -> Self {
        Self { kernel: Kernel::new(&[[0.0, 0.0, 7.0], [3.0, 5.0, 1.0]], 16.0), serpentine: false }
    }

    /// Black and white, divided at mid-gray.
    pub fn bitmap(&self, tones: &dyn Tones<1>, job: &Job) -> Result<Bitmap> {
        Bitmap::build(tones.size(), job, |bits| self.run(tones, &Bilevel::NEAREST, bits, job))
    }

    /// Fills `output`, which is all zeros, with rows of the quantizer's indices.
    pub fn run<const C: usize, Q: Quantizer<C>>(
        &self,
        tones: &dyn Tones<C>,
        quantizer: &Q,
        output: &mut [u8],
        job: &Job,
    ) -> Result<()> {
        self.clone().start(tones.size(), job)?.advance(tones, quantizer, output, job)
    }

    /// Begins a page of `size`.
    pub fn start<const C: usize>(self, size: Size, job: &Job) -> Result<PageDiffuser<C>> {
        let carry = if !self.serpentine && wavefront::suits(&self.kernel, size) {
            CarriedErrors::Wavefront(wavefront::LastLanes::new(size.width(), job)?)
        } else {
            CarriedErrors::Scalar(scalar::ErrorRing::new(&self.kernel, size, job)?)
        };
        Ok(PageDiffuser { diffuser: self, carry })
    }
}

/// A diffuser on its way down a page.
pub(crate) struct PageDiffuser<const C: usize> {
    diffuser: Diffuser,
    carry: CarriedErrors<C>,
}

/// The errors that the rows so far hand on to the next.
enum CarriedErrors<const C: usize> {
    Wavefront(wavefront::LastLanes<C>),
    Scalar(scalar::ErrorRing<C>),
}

impl<const C: usize> PageDiffuser<C> {
    /// Bands must start at multiples of this.
    pub fn alignment(&self) -> usize {
        if let CarriedErrors::Wavefront(_) = self.carry { wavefront::LANES } else { 1 }
    }

    /// [`Diffuser::run`] for the next band.
    pub fn advance<Q: Quantizer<C>>(
        &mut self,
        tones: &dyn Tones<C>,
        quantizer: &Q,
        output: &mut [u8],
        job: &Job,
    ) -> Result<()> {
        match &mut self.carry {
            CarriedErrors::Wavefront(carry) => {
                wavefront::diffuse(&self.diffuser.kernel, carry, tones, quantizer, output, job)
            }
            CarriedErrors::Scalar(carry) => scalar::diffuse(&self.diffuser, carry, tones, quantizer, output, job),
        }
    }
}
