//! `/geometry/mirror`: symmetry about a line.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::motion::{Redrawing, center};
use crate::engine::moves;
use crate::engine::resample::Motion;
use crate::operation::Operation;
use crate::{Error, Image, Job, Result, Size};

/// Makes the picture symmetric by reflecting one side of a line onto the other.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Mirror {
    /// `vertical` or `horizontal` through the center, or `[x1,y1,x2,y2]`, where `0,0` is the picture's top left corner.
    line: Line,
    /// The side that stays. Without it that is the left, or the top if the line is flatter than 45 degrees.
    keep: Option<Side>,
    #[serde(flatten)]
    redrawing: Redrawing,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Side {
    Left,
    Right,
    Top,
    Bottom,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "Value")]
enum Line {
    #[default]
    Vertical,
    Horizontal,
    Through([f64; 4]),
}

const SYNTAX: &str = "`vertical`, `horizontal` or two different points `[x1,y1,x2,y2]`";

crate::params::json_schema!(Line, {
    "title": SYNTAX,
    "anyOf": [
        {"type": "string", "enum": ["vertical", "horizontal"]},
        {
            "type": "array", "minItems": 4, "maxItems": 4, "examples": [[0, 0, 160, 160]],
            "items": {"type": "number", "minimum": -1_000_000, "maximum": 1_000_000},
        },
    ],
});

impl TryFrom<Value> for Line {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match (value.as_str(), <[f64; 4]>::deserialize(&value)) {
            (Some("vertical"), _) => Ok(Self::Vertical),
            (Some("horizontal"), _) => Ok(Self::Horizontal),
            (_, Ok(points @ [x1, y1, x2, y2])) if (x2 - x1).hypot(y2 - y1) > 1e-9 => Ok(Self::Through(points)),
            _ => Err(format!("{} is not {SYNTAX}", crate::params::quoted(&value))),
        }
    }
}

impl From<Line> for Value {
    fn from(line: Line) -> Self {
        match line {
            Line::Vertical => json!("vertical"),
            Line::Horizontal => json!("horizontal"),
            Line::Through(points) => json!(points),
        }
    }
}

impl Mirror {
    /// The unit vector across the line that points to the side that stays.
    fn normal(&self) -> Result<[f64; 2]> {
        let [x, y] = match self.line {
            Line::Vertical => [1.0, 0.0],
            Line::Horizontal => [0.0, 1.0],
            Line::Through([x1, y1, x2, y2]) => [y2 - y1, x1 - x2],
        };
        let default = if x.abs() >= y.abs() { Side::Left } else { Side::Top };
        let (agreement, problem) = match self.keep.unwrap_or(default) {
            side @ (Side::Left | Side::Right) => (
                if matches!(side, Side::Left) { -x } else { x },
                "`keep` must be `top` or `bottom` for a horizontal line.",
            ),
            side @ (Side::Top | Side::Bottom) => (
                if matches!(side, Side::Top) { -y } else { y },
                "`keep` must be `left` or `right` for a vertical line.",
            ),
        };
        if agreement == 0.0 {
            return Err(Error::parameter("keep", problem));
        }
        Ok([x, y].map(|part| part * agreement.signum() / x.hypot(y)))
    }
}

impl Operation for Mirror {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        if self.redrawing.uncovered.fill.is_some() && !matches!(self.line, Line::Through(_)) {
            let detail = "`fill` needs a `line` of two points; one through the center uncovers nothing.";
            return Err(Error::parameter("fill", detail));
        }
        self.normal().map(drop)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (size, [nx, ny]) = (image.size(), self.normal()?);
        let Line::Through([x1, y1, ..]) = self.line else {
            let folded = |side: usize, toward: f64| {
                (0..side).map(move |at| match toward {
                    ..0.0 => at.min(side - 1 - at),
                    0.0 => at,
                    _ => at.max(side - 1 - at),
                })
            };
            return moves::gathered(image, size, folded(size.width(), nx), folded(size.height(), ny), job);
        };
        let distance = |[x, y]: [f64; 2]| (x - x1) * nx + (y - y1) * ny;
        check_crossing(distance(center(size)), [nx, ny], size)?;

        let matrix = [[1.0 - 2.0 * nx * nx, -2.0 * nx * ny], [-2.0 * nx * ny, 1.0 - 2.0 * ny * ny]];
        let warp = self.redrawing.warp(size, Motion::about([x1, y1], [x1, y1], matrix));
        let (reflection, image) = warp.apply_and_keep(image, job)?;
        moves::spliced(&image, &reflection, job, |y| {
            let at_first_pixel = distance([0.5, y as f64 + 0.5]);
            let crossing = || ((-at_first_pixel / nx).ceil() as usize).min(size.width());
            match nx {
                ..0.0 => crossing()..size.width(),
                0.0 => 0..if at_first_pixel < 0.0 { size.width() } else { 0 },
                _ => 0..crossing(),
            }
        })
    }
}

fn check_crossing(distance_of_center: f64, [nx, ny]: [f64; 2], size: Size) -> Result<()> {
    let [half_width, half_height] = center(size);
    if distance_of_center.abs() < half_width * nx.abs() + half_height * ny.abs() {
        return Ok(());
    }
    Err(Error::parameter("line", format!("`line` must cross the image of {size} pixels, but passes outside it.")))
}
