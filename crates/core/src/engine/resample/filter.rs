//! The curves that weigh a pixel's neighbors by their distance.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// How values between pixels are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Filter {
    Nearest,
    Bilinear,
    Bicubic,
    Mitchell,
    BSpline,
    Box,
    #[default]
    Lanczos3,
}

impl Filter {
    /// The distance, in pixels, from which the weight is zero.
    pub(super) fn support(self) -> f64 {
        match self {
            Self::Nearest | Self::Box => 0.5,
            Self::Bilinear => 1.0,
            Self::Bicubic | Self::Mitchell | Self::BSpline => 2.0,
            Self::Lanczos3 => 3.0,
        }
    }

    pub(super) fn weight(self, offset: f64) -> f64 {
        let distance = offset.abs();
        match self {
            _ if distance > self.support() => 0.0,
            Self::Nearest | Self::Box => 1.0,
            Self::Bilinear => 1.0 - distance,
            Self::Bicubic => cubic(0.0, 0.5, distance),
            Self::Mitchell => cubic(1.0 / 3.0, 1.0 / 3.0, distance),
            Self::BSpline => cubic(1.0, 0.0, distance),
            Self::Lanczos3 => sinc(distance) * sinc(distance / 3.0),
        }
    }
}

/// The family of Mitchell and Netravali (1988).
fn cubic(b: f64, c: f64, x: f64) -> f64 {
    let coefficients = if x < 1.0 {
        [12.0 - 9.0 * b - 6.0 * c, -18.0 + 12.0 * b + 6.0 * c, 0.0, 6.0 - 2.0 * b]
    } else {
        [-b - 6.0 * c, 6.0 * b + 30.0 * c, -12.0 * b - 48.0 * c, 8.0 * b + 24.0 * c]
    };
    coefficients.into_iter().fold(0.0, |sum, coefficient| sum * x + coefficient) / 6.0
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}
