//! The `/threshold` routes.

mod binarize;
mod document;
mod global;
mod local;
mod local_otsu;
mod multi;
mod windows;

use crate::operation::Entry;

pub(super) fn entries() -> Vec<Entry> {
    vec![
        Entry::of::<global::Fixed>("fixed"),
        Entry::of::<global::Mean>("mean"),
        Entry::of::<global::Otsu>("otsu"),
        Entry::of::<multi::MultiOtsu>("multi-otsu"),
        Entry::of::<multi::Multi>("multi"),
        Entry::of::<multi::LocalMulti>("local-multi"),
        Entry::of::<local::LocalMean>("local-mean"),
        Entry::of::<local_otsu::LocalOtsu>("local-otsu"),
        Entry::of::<local::Sauvola>("sauvola"),
        Entry::of::<local::Niblack>("niblack"),
        Entry::of::<document::Document>("document"),
    ]
}
