//! The `/dither` routes.

mod dbs;
mod diffusion;
mod dot_diffusion;
mod matrix;
mod ordered;
mod ostromoukhov;
mod pattern;
mod random;
mod ranks;
mod riemersma;
#[cfg(test)]
mod tests;
mod variable;
mod zhou_fang;

use crate::operation::Entry;

pub(super) fn entries() -> Vec<Entry> {
    let others = [
        Entry::of::<pattern::Pattern>("pattern"),
        Entry::streaming::<random::RandomDither>("random"),
        Entry::streaming::<riemersma::Riemersma>("riemersma"),
        Entry::streaming::<ostromoukhov::Ostromoukhov>("ostromoukhov"),
        Entry::streaming::<zhou_fang::ZhouFang>("zhou-fang"),
        Entry::of::<dot_diffusion::DotDiffusion>("dot-diffusion"),
        Entry::of::<dbs::Dbs>("dbs"),
    ];
    diffusion::entries().chain(ordered::entries()).chain(others).collect()
}
