//! The `/analyze` routes, which answer in JSON.

mod info;

use crate::catalog::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![Entry::of::<info::Info>("info")]
}
