//! The list of all operations, from which routes, documents, forms and tests are made.

use std::sync::LazyLock;

pub use crate::operation::entry::Entry;
use crate::{Error, ErrorKind, Result, params};

/// Every operation, family by family.
pub fn entries() -> &'static [Entry] {
    static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
        let named = |(family, entries): (&'static str, Vec<Entry>)| {
            entries.into_iter().map(move |entry| entry.in_family(family))
        };
        crate::ops::families().into_iter().flat_map(named).collect()
    });
    &ENTRIES
}

/// The operation called `name`, however that is spelled. The error suggests the nearest one.
pub fn find(name: &str) -> Result<&'static Entry> {
    let name = name.trim().trim_matches('/');
    let exact = entries().iter().find(|entry| entry.name() == name);
    exact.or_else(|| entries().iter().find(|entry| params::same_name(entry.name(), name))).ok_or_else(|| {
        let hint = params::suggestion(name, entries().iter().map(Entry::name));
        let detail = format!("There is no operation {}.{hint}", params::quoted(&name.into()));
        Error::new(ErrorKind::UnknownOperation, detail)
    })
}
