//! The angles of the inks' screens.

use serde::{Deserialize, Serialize};

use super::inks::INKS;

/// The `angles` parameter: those of cyan, magenta, yellow and black.
#[derive(Debug, PartialEq, Deserialize, Serialize)]
pub(super) struct Angles(pub [f64; INKS]);

crate::params::json_schema!(Angles, {
    "type": "array",
    "minItems": INKS,
    "maxItems": INKS,
    "items": {"type": "number", "minimum": -360, "maximum": 360},
});

impl Default for Angles {
    fn default() -> Self {
        Self([15.0, 75.0, 0.0, 45.0])
    }
}

/// Gives an angle to each ink that has none, in the order of `darkest_first`.
///
/// The three darkest are 30 degrees apart, where moiré is least. Later ones take the middle of the widest gap.
pub(super) fn completed(mut angles: Vec<Option<f64>>, darkest_first: &[usize]) -> Vec<f64> {
    for &ink in darkest_first {
        // Screens repeat every 90 degrees.
        let mut taken: Vec<_> = angles.iter().flatten().map(|angle| angle.rem_euclid(90.0)).collect();
        taken.sort_by(f64::total_cmp);
        let Some(&first) = taken.first() else {
            angles[ink] = Some(45.0);
            continue;
        };
        taken.push(first + 90.0);
        let widest = taken.array_windows().min_by(|[a, b], [c, d]| (d - c).total_cmp(&(b - a)));
        let between =
            |&[low, high]: &[f64; 2]| (if high - low == 90.0 { low + 30.0 } else { (low + high) / 2.0 }) % 90.0;
        angles[ink] = angles[ink].or(widest.map(between));
    }
    angles.into_iter().flatten().collect()
}
