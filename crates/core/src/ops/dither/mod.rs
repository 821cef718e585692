//! The `/dither` routes.

mod dbs;
mod diffusion;
mod matrix;
mod ordered;
mod ostromoukhov;
mod pattern;
mod random;
mod ranks;
mod riemersma;
#[cfg(test)]
mod tests;

use crate::operation::Entry;

pub(super) fn entries() -> Vec<Entry> {
    let others = [
        Entry::of::<pattern::Pattern>("pattern"),
        Entry::streaming::<random::RandomDither>("random"),
        Entry::streaming::<riemersma::Riemersma>("riemersma"),
        Entry::streaming::<ostromoukhov::Ostromoukhov>("ostromoukhov"),
        Entry::of::<dbs::Dbs>("dbs"),
    ];
    diffusion::entries().chain(ordered::entries()).chain(others).collect()
}
