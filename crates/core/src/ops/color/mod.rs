//! The `/color` routes, which take single colors instead of an image.

mod convert;
mod difference;
mod given;
#[cfg(test)]
mod tests;

use crate::operation::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::of::<convert::Convert>("convert"), Entry::of::<difference::Difference>("difference")]
}

fn rounded(value: impl Into<f64>, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    (value.into() * scale).round() / scale
}
