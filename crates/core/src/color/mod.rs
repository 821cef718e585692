//! What colors mean: color models, ICC profiles, and the conversions between them.

pub(crate) mod cie;
pub(crate) mod difference;
mod flatten;
mod gray;
mod hue;
mod icc;
mod ink;
pub(crate) mod lookup;
mod math;
mod models;
pub(crate) mod munsell;
pub(crate) mod observer;
mod picture;
mod planes;
mod presses;
mod separation;
pub(crate) mod srgb;

pub(crate) use gray::GrayWeights;
pub(crate) use icc::{Intent, Rendering};
pub(crate) use models::LUMA;
pub(crate) use presses::{PressName, chosen_profile, usual_cmyk};
pub(crate) use separation::{Press, Separation};
