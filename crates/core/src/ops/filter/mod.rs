//! The `/filter` routes.

mod blur;
mod canny;
mod convolve;
mod despeckle;
mod edges;
mod masks;
mod neighborhood;
mod rank;

use crate::operation::Entry;

pub(super) fn entries() -> Vec<Entry> {
    let linear = [
        Entry::of::<convolve::Convolve>("convolve"),
        Entry::of::<blur::BoxBlur>("box"),
        Entry::of::<blur::Gaussian>("gaussian"),
        Entry::of::<convolve::Sharpen>("sharpen"),
        Entry::of::<blur::Unsharp>("unsharp"),
    ];
    let canny = Entry::of::<canny::Canny>("canny");
    let despeckle = Entry::of::<despeckle::Despeckle>("despeckle");
    linear.into_iter().chain(edges::entries()).chain([canny]).chain(rank::entries()).chain([despeckle]).collect()
}

#[cfg(test)]
mod tests;
