//! What colors mean: single colors, color models, ICC profiles, and the conversions between them.

mod flatten;
mod icc;
mod models;
mod picture;
pub(crate) mod srgb;
mod value;

pub use icc::Profile;
pub(crate) use picture::GrayWeights;
pub use value::Color;
