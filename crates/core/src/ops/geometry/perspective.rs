//! `/geometry/perspective`: a quadrilateral of the picture, made a rectangle.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::motion::Redrawing;
use crate::engine::resample::{self, Filter, Motion, Scaling};
use crate::operation::Operation;
use crate::{Error, Image, Job, Result, Size};

/// Maps four corners to a rectangle, to straighten a photographed page.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"corners": [40, 10, 200, 25, 230, 150, 10, 135]}))]
pub(super) struct Perspective {
    /// The x and y of the page's top left, top right, bottom right and bottom left corners. The picture's own are
    /// 0, 0 and so on to its width and height.
    #[schema(required)]
    corners: Corners,
    /// The result's width. Without it, that of the longer of the top and bottom sides, or in proportion to `height`.
    #[schema(minimum = 1, maximum = 1_000_000)]
    width: Option<usize>,
    /// The result's height. Without it, that of the longer of the left and right sides, or in proportion to `width`.
    #[schema(minimum = 1, maximum = 1_000_000)]
    height: Option<usize>,
    #[serde(flatten)]
    redrawing: Redrawing,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, smart_default::SmartDefault)]
#[serde(untagged)]
enum Corners {
    #[default]
    Numbers([f64; 8]),
    Points([[f64; 2]; 4]),
}

crate::params::json_schema!(Corners, {
    "anyOf": [
        {
            "type": "array", "minItems": 8, "maxItems": 8, "title": "8 numbers",
            "items": {"type": "number", "minimum": -1_000_000, "maximum": 1_000_000},
        },
        {
            "type": "array", "minItems": 4, "maxItems": 4, "title": "4 pairs of numbers",
            "items": {
                "type": "array", "minItems": 2, "maxItems": 2,
                "items": {"type": "number", "minimum": -1_000_000, "maximum": 1_000_000},
            },
        },
    ],
});

impl Corners {
    fn points(self) -> [[f64; 2]; 4] {
        match self {
            Self::Numbers(numbers) => bytemuck::cast(numbers),
            Self::Points(points) => points,
        }
    }

    /// From each corner to the next.
    fn sides(self) -> [[f64; 2]; 4] {
        let points = self.points();
        std::array::from_fn(|corner| [0, 1].map(|axis| points[(corner + 1) % 4][axis] - points[corner][axis]))
    }
}

impl Operation for Perspective {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        let sides = self.corners.sides();
        let turns = [0, 1, 2, 3].map(|side| {
            let ([x, y], [next_x, next_y]) = (sides[side], sides[(side + 1) % 4]);
            x * next_y - y * next_x
        });
        let fault = match turns {
            _ if turns.iter().all(|&turn| turn >= 0.5) => return Ok(()),
            _ if turns.iter().all(|&turn| turn <= -0.5) => "go counterclockwise, which would mirror the page",
            _ if turns.iter().any(|turn| turn.abs() < 0.5) => "have three points on one line",
            _ => "don't make a convex shape",
        };
        let advice = "give the top left, top right, bottom right and bottom left, in that order";
        Err(Error::parameter("corners", format!("`corners` {fault}; {advice}.")))
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (points, [source_width, source_height]) = (self.corners.points(), image.size().sides());
        let is_beyond = |axis: usize, end: f64| {
            points.iter().all(|point| point[axis] <= 0.0) || points.iter().all(|point| point[axis] >= end)
        };
        if is_beyond(0, source_width) || is_beyond(1, source_height) {
            let detail = format!("`corners` lie outside the picture, which has {} pixels.", image.size());
            return Err(Error::parameter("corners", detail));
        }
        let [top, right, bottom, left] = self.corners.sides().map(|[x, y]| x.hypot(y));
        let natural = [top.max(bottom), left.max(right)];
        let given = [self.width, self.height];
        let zooms = [0, 1].map(|axis| given[axis].map(|side| side as f64 / natural[axis]));
        let zooms = [0, 1].map(|axis| zooms[axis].or(zooms[1 - axis]).unwrap_or(1.0));
        let size_at = |zooms: [f64; 2]| {
            let [width, height] = [0, 1].map(|axis| (natural[axis] * zooms[axis]).round().max(1.0) as usize);
            Size::new(width, height)
        };
        // The warp doesn't average, so a smaller result is reduced from a full-size one.
        let (size, filter) = (size_at(zooms)?, self.redrawing.filter);
        let full_size = if filter == Filter::Nearest { size } else { size_at(zooms.map(|zoom| zoom.max(1.0)))? };
        let warped = self.redrawing.warp(full_size, Motion::onto(points, full_size)).apply(image, job)?;
        Ok(resample::scaled(warped, Scaling::whole(full_size, size, filter), job)?.with_resolution_times(zooms))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::Layout;
    use crate::testing::{apply, assert_refused, gray_from_fn, image, samples};

    #[test]
    fn the_pictures_own_corners_keep_it_or_turn_it() {
        let picture = || image::<u8>(3, Layout::GRAY, &[1, 2, 3, 4, 5, 6]);
        let mapped = |corners| samples::<u8>(apply("geometry/perspective", json!({"corners": corners}), picture()));
        assert_eq!(mapped(json!("0,0,3,0,3,2,0,2")), [1, 2, 3, 4, 5, 6]);
        assert_eq!(mapped(json!([[0, 2], [0, 0], [3, 0], [3, 2]])), [4, 1, 5, 2, 6, 3]);
    }

    /// Perspective keeps lines straight, so the result's center shows the place where the diagonals cross.
    #[test]
    fn the_diagonals_cross_at_the_center() {
        let rows: Vec<_> = (0..400 * 400).map(|index| (index / 400) as f32 + 0.5).collect();
        let corners = json!({"corners": [180, 10, 220, 10, 380, 390, 20, 390], "width": 361, "height": 421});
        let result = samples::<f32>(apply("geometry/perspective", corners, image(400, Layout::GRAY, &rows)));
        // They divide each other as the parallel sides do, 40 to 360.
        assert!((result[210 * 361 + 180] - (10.0 + 380.0 * 0.1)).abs() < 0.01);
        assert!(result.chunks(361).map(|row| row[180]).is_sorted());
    }

    #[test]
    fn a_small_result_is_averaged() {
        let stripes = gray_from_fn(200, 200, |x, _| [0, 200][x % 2]);
        let corners = json!({"corners": [10, 10, 190, 20, 180, 190, 20, 180], "width": 20});
        assert!(
            samples::<u8>(apply("geometry/perspective", corners, stripes)).iter().all(|tone| tone.abs_diff(100) < 6)
        );
    }

    #[test]
    fn corners_that_are_no_page_are_refused() {
        let case = |corners: &str, words| ("perspective", json!({"corners": corners}), "corners", words);
        let cases = [
            case("0,0,0,9,9,9,9,0", "counterclockwise"),
            case("0,0,9,0,0,9,9,9", "convex"),
            case("0,0,4,0,9,0,0,9", "on one line"),
            case("20,0,29,0,29,9,20,9", "outside the picture"),
            case("0,0,9,0,9,9", "8 numbers"),
        ];
        assert_refused("geometry", &gray_from_fn(10, 10, |_, _| 0), &cases);
    }
}
