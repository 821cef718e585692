//! The parts of the formats that reading and writing both need.

mod byte_order;
pub(crate) mod density;
pub(crate) mod jpeg;
pub(crate) mod tags;
pub(crate) mod tiff_tag;
pub(crate) mod webp;

pub(crate) use byte_order::ByteOrder;
