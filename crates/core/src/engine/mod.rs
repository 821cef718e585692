//! The few engines that the many operations share.

pub(crate) mod alpha;
pub(crate) mod histogram;
pub(crate) mod orient;
pub(crate) mod random;
pub(crate) mod weighting;
