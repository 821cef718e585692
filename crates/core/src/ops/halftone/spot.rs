//! The predefined spot functions of the PDF standard (ISO 32000-1, section 10.5.3).

use std::f32::consts::PI;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The shape in which a dot grows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Spot {
    #[default]
    Round,
    SimpleDot,
    InvertedSimpleDot,
    DoubleDot,
    InvertedDoubleDot,
    CosineDot,
    Double,
    InvertedDouble,
    Line,
    LineX,
    LineY,
    Ellipse,
    EllipseA,
    InvertedEllipseA,
    EllipseB,
    EllipseC,
    InvertedEllipseC,
    Square,
    Cross,
    Rhomboid,
    Diamond,
}

impl Spot {
    /// Ink comes first where this is highest. The cell spans -1 to 1, with x along the screen's angle.
    pub fn value(self, x: f32, y: f32) -> f32 {
        let (across, up) = (x.abs(), y.abs());
        let from_center = 1.0 - (x * x + y * y);
        let from_corner = (across - 1.0) * (across - 1.0) + (up - 1.0) * (up - 1.0) - 1.0;
        match self {
            Self::Round if across + up <= 1.0 => from_center,
            Self::Round => from_corner,
            Self::SimpleDot => from_center,
            Self::InvertedSimpleDot => -from_center,
            Self::DoubleDot => ((2.0 * PI * x).sin() + (2.0 * PI * y).sin()) / 2.0,
            Self::InvertedDoubleDot => -Self::DoubleDot.value(x, y),
            Self::CosineDot => ((PI * x).cos() + (PI * y).cos()) / 2.0,
            Self::Double => Self::DoubleDot.value(x / 2.0, y),
            Self::InvertedDouble => -Self::Double.value(x, y),
            Self::Line => -up,
            Self::LineX => x,
            Self::LineY => y,
            Self::Ellipse => ellipse(across, up),
            Self::EllipseA => 1.0 - (x * x + 0.9 * y * y),
            Self::InvertedEllipseA => -Self::EllipseA.value(x, y),
            Self::EllipseB => 1.0 - (x * x + 0.625 * y * y).sqrt(),
            Self::EllipseC => Self::EllipseA.value(y, x),
            Self::InvertedEllipseC => -Self::EllipseC.value(x, y),
            Self::Square => -across.max(up),
            Self::Cross => -across.min(up),
            Self::Rhomboid => (0.9 * across + up) / 2.0,
            Self::Diamond if across + up <= 0.75 => from_center,
            Self::Diamond if across + up <= 1.23 => 1.0 - (0.85 * across + up),
            Self::Diamond => from_corner,
        }
    }

    /// How many dots a cell has along x and along y.
    pub fn repeats(self) -> [i64; 2] {
        match self {
            Self::DoubleDot | Self::InvertedDoubleDot => [2, 2],
            Self::Double | Self::InvertedDouble => [1, 2],
            _ => [1, 1],
        }
    }

    /// Where the first dot starts, from the cell's corner, in quarters of the distance between dots.
    pub fn dot_center(self) -> [i64; 2] {
        match self {
            Self::InvertedSimpleDot | Self::InvertedEllipseA | Self::InvertedEllipseC | Self::Rhomboid => [0, 0],
            Self::DoubleDot => [1, 1],
            Self::InvertedDoubleDot => [3, 3],
            Self::Double => [3, 1],
            Self::InvertedDouble => [1, 3],
            Self::LineX => [0, 2],
            Self::LineY => [2, 0],
            _ => [2, 2],
        }
    }
}

fn ellipse(across: f32, up: f32) -> f32 {
    let squared_radius = |x: f32, y: f32| (x * x + (y / 0.75) * (y / 0.75)) / 4.0;
    match 3.0 * across + 4.0 * up - 3.0 {
        ..0.0 => 1.0 - squared_radius(across, up),
        between @ ..=1.0 => 0.5 - between,
        _ => squared_radius(1.0 - across, 1.0 - up) - 1.0,
    }
}
