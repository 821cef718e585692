//! The `/threshold` routes.

mod binarize;
mod global;
mod otsu;

pub(super) use binarize::above;

use crate::catalog::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::of::<global::Fixed>("fixed"), Entry::of::<global::Otsu>("otsu")]
}
