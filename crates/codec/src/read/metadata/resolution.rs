//! Which of the resolutions that a file states is believed.

use std::ops::RangeInclusive;

use tonepress_core::{Job, Resolution};

use crate::read::StoredPage;

/// From a billboard to well past any film scanner. Writers that know no resolution put 1 or 65,535.
const PLAUSIBLE_DPI: RangeInclusive<f64> = 10.0..=50_000.0;
/// What programs write when nobody has chosen a resolution.
const PLACEHOLDER_DPI: [f64; 2] = [72.0, 96.0];

/// Chooses between the format's `own` field and those of the `blocks` in the file, which a placeholder loses to.
pub(in crate::read) fn most_credible(own: Option<Resolution>, blocks: &[Option<Resolution>]) -> Option<Resolution> {
    let is_chosen = |&resolution: &Resolution| is_plausible(resolution) && !is_placeholder(resolution);
    let all = || blocks.iter().copied().chain([own]).flatten();
    own.filter(is_chosen)
        .or_else(|| all().find(is_chosen))
        .or_else(|| all().find(|&resolution| is_plausible(resolution)))
        .or_else(|| all().next())
}

/// Takes from each page a resolution that no device has, with a warning.
pub(in crate::read) fn drop_implausible(pages: &mut [StoredPage], job: &Job) {
    for page in pages {
        if let Some(stated) = page.header.metadata.resolution.take_if(|resolution| !is_plausible(*resolution)) {
            let [x, y] = [stated.x(), stated.y()].map(|dpi| (dpi * 100.0).round() / 100.0);
            job.warn(format!(
                "The file's resolution, {x}x{y} dpi, is implausible and counts as none; `dpi` declares the true one."
            ));
        }
    }
}

fn is_plausible(resolution: Resolution) -> bool {
    [resolution.x(), resolution.y()].iter().all(|dpi| PLAUSIBLE_DPI.contains(dpi))
}

/// Whole pixels per centimeter miss a placeholder by up to 1 dpi.
fn is_placeholder(resolution: Resolution) -> bool {
    PLACEHOLDER_DPI.iter().any(|usual| [resolution.x(), resolution.y()].iter().all(|dpi| (dpi - usual).abs() < 1.0))
}
