//! Resolutions in the metric units that some formats state them in.

use tonepress_core::Resolution;

const METERS_PER_INCH: f64 = 0.0254;
const CENTIMETERS_PER_INCH: f64 = 2.54;

pub(crate) fn from_per_centimeter(x: f64, y: f64) -> Option<Resolution> {
    Resolution::new(x * CENTIMETERS_PER_INCH, y * CENTIMETERS_PER_INCH)
}

/// Whole pixels per meter can't hold 300 dpi, so a value as close as they can get stands for the whole number.
pub(crate) fn from_per_meter(x: usize, y: usize) -> Option<Resolution> {
    let [x, y] = [x, y].map(|per_meter| {
        let dpi = per_meter as f64 * METERS_PER_INCH;
        if (dpi - dpi.round()).abs() < METERS_PER_INCH { dpi.round() } else { dpi }
    });
    Resolution::new(x, y)
}

/// At least 1, since 0 means unknown, and within 31 bits, as PNG and BMP require.
pub(crate) fn per_meter(resolution: Resolution) -> [u32; 2] {
    [resolution.x(), resolution.y()].map(|dpi| ((dpi / METERS_PER_INCH).round() as i32).max(1) as u32)
}
