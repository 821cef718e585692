//! The `shape` of a neighborhood or a structuring element.

use serde::{Deserialize, Serialize};

use crate::engine::border::Reach;
use crate::engine::footprint::Footprint;
use crate::params::matrix_size;
use crate::{Error, Result};

#[derive(Debug, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Shape {
    Square,
    Cross,
    Disk,
    Diamond,
    Star,
    Diagonal,
    #[serde(untagged)]
    Matrix(Vec<Vec<u8>>),
}

crate::params::json_schema!(Shape, {
    "title": "one of `square`, `cross`, `disk`, `diamond`, `star`, `diagonal`, or rows of 0 and 1",
    "anyOf": [
        {"type": "string", "enum": ["square", "cross", "disk", "diamond", "star", "diagonal"]},
        {
            "type": "array", "minItems": 1, "maxItems": 255, "examples": [[[0, 1, 0], [0, 1, 1], [0, 0, 0]]],
            "items": {
                "type": "array", "minItems": 1, "maxItems": 255,
                "items": {"type": "integer", "minimum": 0, "maximum": 1},
            },
        },
    ],
});

impl Shape {
    const DEFAULT_SIZE: usize = 3;

    pub fn check(&self, size: Option<usize>) -> Result<()> {
        let Self::Matrix(rows) = self else { return Ok(()) };
        let (width, height) = matrix_size("shape", rows)?;
        if width % 2 == 0 || height % 2 == 0 {
            let detail = format!("`shape` is {width}x{height}, but both sides must be odd for it to have a center.");
            return Err(Error::parameter("shape", detail));
        }
        if !rows.iter().any(|row| row.contains(&1)) {
            return Err(Error::parameter("shape", "`shape` is all 0, but needs at least one 1."));
        }
        match size {
            Some(size) if (size, size) != (width, height) => Err(Error::parameter(
                "size",
                format!("`size` is {size}, but the matrix in `shape` is {width}x{height}; leave `size` out."),
            )),
            _ => Ok(()),
        }
    }

    pub fn footprint(&self, size: Option<usize>) -> Footprint {
        let reach = match self {
            Self::Matrix(rows) => Reach { x: rows[0].len() / 2, y: rows.len() / 2 },
            _ => Reach::square(size.unwrap_or(Self::DEFAULT_SIZE)),
        };
        if matches!(self, Self::Square) {
            return Footprint::rectangle(reach);
        }
        let radius = reach.x as isize;
        Footprint::from_fn(reach, |x, y| match self {
            Self::Square => true,
            Self::Cross => x == 0 || y == 0,
            Self::Disk => x * x + y * y <= radius * radius,
            Self::Diamond => x.abs() + y.abs() <= radius,
            Self::Star => x == 0 || y == 0 || x.abs() == y.abs(),
            Self::Diagonal => (x + y).abs() <= 1,
            Self::Matrix(rows) => rows[reach.y.wrapping_add_signed(y)][reach.x.wrapping_add_signed(x)] == 1,
        })
    }
}
