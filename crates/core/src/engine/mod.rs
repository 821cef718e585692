//! The few engines that the many operations share.

pub(crate) mod alpha;
pub(crate) mod binarize;
pub(crate) mod blue_noise;
pub(crate) mod border;
mod changes;
pub(crate) mod convolve;
pub(crate) mod diffuser;
pub(crate) mod dither;
pub(crate) mod draw;
pub(crate) mod footprint;
pub(crate) mod histogram;
pub(crate) mod inks;
pub(crate) mod moves;
pub(crate) mod otsu;
pub(crate) mod padded;
pub(crate) mod palette;
pub(crate) mod paper;
pub(crate) mod random;
pub(crate) mod rank;
pub(crate) mod regions;
pub(crate) mod resample;
pub(crate) mod saliency;
pub(crate) mod screen;
pub(crate) mod stillness;
pub(crate) mod sums;
pub(crate) mod tones;
pub(crate) mod unify;
pub(crate) mod weighting;
#[cfg(test)]
mod window_cases;
