//! The `gravity` parameter: where a picture is held, or where something is put on it.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Gravity {
    NorthWest,
    North,
    NorthEast,
    West,
    Center,
    East,
    SouthWest,
    South,
    SouthEast,
    Attention,
    /// As shares of the width and the height.
    #[serde(untagged)]
    Point([f64; 2]),
}

crate::params::json_schema!(Gravity, {
    "title": "a compass point such as `north-east`, `center`, `attention`, or a point such as `[0.3,0.6]`",
    "anyOf": [
        {
            "type": "string",
            "enum": [
                "north-west", "north", "north-east", "west", "center", "east", "south-west", "south", "south-east",
                "attention",
            ],
        },
        {"type": "array", "minItems": 2, "maxItems": 2, "items": {"type": "number", "minimum": 0, "maximum": 1}},
    ],
});

impl Gravity {
    /// Where a rectangle of `inner` sides starts in one of `outer` sides, which it never leaves unless it is larger.
    ///
    /// It is centered on a point, and touches the edges that a compass point names. Attention counts as the center.
    pub fn place(self, inner: [f64; 2], outer: [f64; 2]) -> [f64; 2] {
        let shares = match self {
            Self::NorthWest => [0.0, 0.0],
            Self::North => [0.5, 0.0],
            Self::NorthEast => [1.0, 0.0],
            Self::West => [0.0, 0.5],
            Self::Center | Self::Attention => [0.5, 0.5],
            Self::East => [1.0, 0.5],
            Self::SouthWest => [0.0, 1.0],
            Self::South => [0.5, 1.0],
            Self::SouthEast => [1.0, 1.0],
            Self::Point(shares) => shares,
        };
        [0, 1].map(|axis| {
            let room = outer[axis] - inner[axis];
            match self {
                Self::Point(_) => (shares[axis] * outer[axis] - inner[axis] / 2.0).clamp(room.min(0.0), room.max(0.0)),
                _ => shares[axis] * room,
            }
        })
    }
}
