//! The `/dither` routes.

mod dbs;
mod diffusion;
mod matrix;
mod ordered;
mod ostromoukhov;
mod palette;
mod pattern;
mod random;
mod ranks;
mod riemersma;
mod target;
#[cfg(test)]
mod tests;

pub(super) use target::Target;

use crate::catalog::Entry;

pub(super) fn entries() -> Vec<Entry> {
    let others = [
        Entry::of::<pattern::Pattern>("pattern"),
        Entry::of::<random::RandomDither>("random"),
        Entry::of::<riemersma::Riemersma>("riemersma"),
        Entry::of::<ostromoukhov::Ostromoukhov>("ostromoukhov"),
        Entry::of::<dbs::Dbs>("dbs"),
    ];
    diffusion::entries().chain(ordered::entries()).chain(others).collect()
}
