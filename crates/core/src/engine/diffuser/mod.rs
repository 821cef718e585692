//! Error diffusion, for any kernel and any palette.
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
use crate::{Bitmap, Job, Result};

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
        if !self.serpentine && wavefront::suits(&self.kernel, tones.size()) {
            wavefront::diffuse(&self.kernel, tones, quantizer, output, job)
        } else {
            scalar::diffuse(self, tones, quantizer, output, job)
        }
    }
}
