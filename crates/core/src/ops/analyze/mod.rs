//! The `/analyze` routes, which answer in JSON.

mod compare;
mod histogram;
mod info;
mod palette;

use crate::catalog::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![
        Entry::of::<info::Info>("info"),
        Entry::of::<histogram::Tones>("histogram"),
        Entry::of::<palette::DominantColors>("palette"),
        Entry::of::<compare::Compare>("compare"),
    ]
}
