//! The quantizer of three channels.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::nearest::{Nearest, Point, difference, squared_distance, widest_gap};
use super::{Quantizer, lane_by_lane};
use crate::color::cie::lab_from_rgb;
use crate::color::{LUMA, srgb};
use crate::engine::tones::Scale;

/// What makes a color the nearest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Distance {
    #[default]
    Rgb,
    Lab,
}

impl Distance {
    /// Much the same measure as a linear map of the levels, under which an average stays an average.
    pub(crate) fn linear_map(self) -> [[f64; 3]; 3] {
        use std::array::from_fn;
        match self {
            // In an RGB cube many mixes are equally good. Counting lightness a little less settles on the least colorful.
            Self::Rgb => {
                from_fn(|row| from_fn(|column| f64::from(row == column) - 0.1 * f64::from(LUMA[row] * LUMA[column])))
            }
            // The slope at mid-gray, scaled to be about as large as the levels.
            Self::Lab => {
                let lab = |channel: usize, step: f32| {
                    lab_from_rgb(from_fn(|other| if other == channel { 0.5 + step } else { 0.5 }))
                };
                from_fn(|row| from_fn(|column| f64::from(lab(column, 0.005)[row] - lab(column, -0.005)[row])))
            }
        }
    }
}

/// A space in which the nearest color is the one at the least straight distance.
#[derive(Clone, Copy, Debug)]
enum Space {
    Levels,
    Linear([Point; 3]),
    Lab(Scale),
}

impl Space {
    #[inline(always)]
    fn place(&self, [red, green, blue]: Point) -> Point {
        let unit = [red / 255.0, green / 255.0, blue / 255.0];
        let along = |row: &Point| row[0] * red + row[1] * green + row[2] * blue;
        match self {
            Self::Levels => [red, green, blue],
            Self::Linear(rows) => [along(&rows[0]), along(&rows[1]), along(&rows[2])],
            Self::Lab(Scale::Encoded) => lab_from_rgb(unit),
            Self::Lab(Scale::Linear) => lab_from_rgb(unit.map(srgb::from_linear)),
        }
    }
}

/// Any colors.
pub(crate) struct Colors {
    levels: Vec<Point>,
    space: Space,
    nearest: Nearest,
    /// The length to which errors are cut. Cutting each channel on its own would turn their hue.
    error_limit: f32,
}

impl Colors {
    const MOST_TO_TRY_IN_TURN: usize = 40;

    /// From 1 to 256 sRGB colors, in index order, for a dither.
    ///
    /// Error takes values far outside the gamut, where Lab itself bends so much that some colors would never be picked.
    pub fn new(colors: &[[u8; 3]], scale: Scale, distance: Distance) -> Self {
        let space = match distance {
            Distance::Rgb => Space::Levels,
            Distance::Lab => Space::Linear(distance.linear_map().map(|row| row.map(|x| x as f32))),
        };
        Self::in_space(colors, scale, space)
    }

    /// The same for pixels that have no error added.
    pub fn undithered(colors: &[[u8; 3]], scale: Scale, distance: Distance) -> Self {
        Self::in_space(colors, scale, if distance == Distance::Lab { Space::Lab(scale) } else { Space::Levels })
    }

    fn in_space(colors: &[[u8; 3]], scale: Scale, space: Space) -> Self {
        let levels: Vec<Point> = colors.iter().map(|color| color.map(|sample| scale.level(sample))).collect();
        let places: Vec<_> = levels.iter().map(|&levels| space.place(levels)).collect();
        // Lab stretches the gamut into flat slivers, inside which errors grow longer.
        let error_limit = widest_gap(&places) * if matches!(space, Space::Levels) { 1.0 } else { 2.0 };
        Self { nearest: Nearest::around(places, space.place([127.5; 3])), levels, space, error_limit }
    }
}

impl Quantizer<3> for Colors {
    #[inline(always)]
    fn quantize(&self, value: Point) -> (u8, Point) {
        let place = self.space.place(value);
        let index = self.nearest.find(place);
        let error = difference(value, self.levels[usize::from(index)]);
        let (squared, limit) = (squared_distance(place, self.nearest.point(index)), self.error_limit);
        if squared <= limit * limit {
            return (index, error);
        }
        let cut = limit / squared.sqrt();
        (index, [error[0] * cut, error[1] * cut, error[2] * cut])
    }

    #[inline(always)]
    fn quantize_lanes<S: Simd>(&self, simd: S, values: [f32x16<S>; 3]) -> (u32x16<S>, [f32x16<S>; 3]) {
        if !matches!(self.space, Space::Levels) || self.levels.len() > Self::MOST_TO_TRY_IN_TURN {
            return lane_by_lane(self, simd, values);
        }
        let (mut index, mut error) = (u32x16::splat(simd, 0), values);
        let mut least = f32x16::splat(simd, f32::MAX);
        for (candidate, color) in self.levels.iter().enumerate() {
            let [r, g, b] = [values[0] - color[0], values[1] - color[1], values[2] - color[2]];
            let squared = r * r + g * g + b * b;
            let wins = squared.simd_lt(least);
            least = squared.min(least);
            index = wins.select(u32x16::splat(simd, candidate as u32), index);
            error = [wins.select(r, error[0]), wins.select(g, error[1]), wins.select(b, error[2])];
        }
        let limit = f32x16::splat(simd, self.error_limit);
        let cut = limit / least.max(limit * limit).sqrt();
        (index, [error[0] * cut, error[1] * cut, error[2] * cut])
    }
}
