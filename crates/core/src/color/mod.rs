//! What colors mean: single colors, color models, ICC profiles, and the conversions between them.

pub(crate) mod cie;
pub(crate) mod difference;
mod flatten;
mod hue;
mod icc;
mod ink;
mod math;
mod models;
pub(crate) mod munsell;
pub(crate) mod observer;
mod picture;
mod planes;
mod separation;
pub(crate) mod srgb;
mod value;

pub use icc::Profile;
pub(crate) use icc::{Intent, Rendering};
pub(crate) use ink::InkFormula;
pub(crate) use models::LUMA;
pub(crate) use picture::GrayWeights;
pub(crate) use separation::Separation;
pub use value::Color;
