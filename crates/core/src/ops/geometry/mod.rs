//! The `/geometry` routes.

use crate::catalog::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![]
}
