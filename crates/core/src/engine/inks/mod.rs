//! Separation into any inks: a model of how they print, inverted on a grid of colors.
//!
//! The model is Neugebauer's with a Yule-Nielsen n of 2. It needs only the paper's color and each ink's solid, where an
//! ICC profile needs a measured chart for every set of inks.

mod choose;
mod model;
pub(crate) mod riso;
mod solve;
mod table;

pub(crate) use choose::best_inks;
pub(crate) use model::{MOST_INKS, Model, Pigment, lab_of};
pub(crate) use table::{Goal, Table};
