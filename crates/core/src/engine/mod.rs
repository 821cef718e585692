//! The few engines that the many operations share.

pub(crate) mod alpha;
pub(crate) mod random;
