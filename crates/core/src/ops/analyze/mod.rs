//! The `/analyze` routes, which answer in JSON.

mod compare;
mod histogram;
mod info;
mod palette;
mod placeholder;

use crate::operation::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![
        Entry::of::<info::Info>("info"),
        Entry::of::<histogram::CountTones>("histogram"),
        Entry::of::<palette::DominantColors>("palette"),
        Entry::of::<placeholder::Placeholder>("placeholder"),
        Entry::of::<compare::Compare>("compare"),
    ]
}
