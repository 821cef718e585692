//! The operations, one module per family of routes.

mod analyze;
mod arithmetic;
mod channel;
mod color;
mod common;
mod convert;
mod dither;
mod filter;
mod geometry;
mod halftone;
mod histogram;
mod morphology;
mod quantize;
mod threshold;
mod tone;

use crate::operation::Entry;

pub(crate) fn families() -> Vec<(&'static str, Vec<Entry>)> {
    vec![
        ("dither", dither::entries()),
        ("quantize", quantize::entries()),
        ("halftone", halftone::entries()),
        ("threshold", threshold::entries()),
        ("convert", convert::entries()),
        ("channel", channel::entries()),
        ("color", color::entries()),
        ("tone", tone::entries()),
        ("histogram", histogram::entries()),
        ("arithmetic", arithmetic::entries()),
        ("filter", filter::entries()),
        ("morphology", morphology::entries()),
        ("geometry", geometry::entries()),
        ("analyze", analyze::entries()),
    ]
}
