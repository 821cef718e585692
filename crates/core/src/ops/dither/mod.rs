//! The `/dither` routes.

mod diffusion;
mod matrix;
mod palette;
mod target;

use crate::catalog::Entry;

pub(super) fn entries() -> Vec<Entry> {
    diffusion::entries().collect()
}
