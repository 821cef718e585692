//! The vector instructions that a job's kernels use, chosen at run time.

use fearless_simd::{Level, dispatch};

use super::Job;

impl Job {
    /// The level to give to `fearless_simd::dispatch!`.
    pub(crate) fn vector_level(&self) -> Level {
        self.vector_level
    }

    /// Runs a plain loop as compiled for this machine's vectors. Mark the closure with `#[inline(always)]`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn vectorized<R>(&self, work: impl FnOnce() -> R) -> R {
        dispatch!(self.vector_level(), _ => work())
    }

    /// One job for each vector level that this machine has.
    #[cfg(test)]
    pub(crate) fn at_each_vector_level() -> Vec<Self> {
        let best = Level::new();
        let mut levels = vec![Level::baseline()];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        levels.extend(best.as_sse4_2().map(Level::Sse4_2).into_iter().chain(best.as_avx2().map(Level::Avx2)));
        levels.push(best);
        levels.into_iter().map(|vector_level| Self { vector_level, ..Self::new() }).collect()
    }
}
