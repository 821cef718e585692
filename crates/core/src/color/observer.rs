//! From light to XYZ, by the CIE 1931 standard observer.

use std::sync::LazyLock;

/// Each row: a wavelength in nanometers, then the three matching functions there.
static OBSERVER: LazyLock<Vec<[f64; 4]>> = LazyLock::new(|| {
    let rows = include_str!("data/observer.txt").lines().filter(|line| !line.starts_with('#'));
    let numbers: Vec<f64> = rows.flat_map(str::split_whitespace).flat_map(str::parse).collect();
    numbers.as_chunks().0.to_vec()
});

/// Light of one wavelength, on the scale where Y is 1 at 555 nm.
pub(crate) fn xyz_of_wavelength(nanometers: f64) -> [f32; 3] {
    let [_, x, y, z] = interpolate(&OBSERVER, nanometers);
    [x, y, z].map(|value| value as f32)
}

/// Light with this power at each of two or more rising wavelengths, and none beyond them. A power of 1 at all
/// wavelengths has Y = 1.
pub(crate) fn xyz_of_spectrum(samples: &[[f64; 2]]) -> [f32; 3] {
    let white: f64 = OBSERVER.iter().map(|row| row[2]).sum();
    let response = |cone: usize| OBSERVER.iter().map(|row| row[cone] * interpolate(samples, row[0])[1]).sum::<f64>();
    [1, 2, 3].map(|cone| (response(cone) / white) as f32)
}

/// The row whose first number would be `key`, on a straight line between its neighbors; zeros outside the table.
fn interpolate<const N: usize>(rows: &[[f64; N]], key: f64) -> [f64; N] {
    let index = rows.partition_point(|row| row[0] < key).clamp(1, rows.len() - 1);
    let (low, high) = (rows[index - 1], rows[index]);
    let share = (key - low[0]) / (high[0] - low[0]);
    if !(0.0..=1.0).contains(&share) {
        return [0.0; N];
    }
    std::array::from_fn(|column| low[column] + (high[column] - low[column]) * share)
}
