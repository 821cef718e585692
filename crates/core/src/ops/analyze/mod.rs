//! The `/analyze` routes, which answer in JSON.

mod compare;
mod histogram;
mod info;
mod palette;

use crate::operation::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![
        Entry::of::<info::Info>("info"),
        Entry::of::<histogram::CountTones>("histogram"),
        Entry::of::<palette::DominantColors>("palette"),
        Entry::of::<compare::Compare>("compare"),
    ]
}
