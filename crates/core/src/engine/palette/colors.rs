//! The quantizer of three channels.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::nearest::{Nearest, Point, difference, squared_distance, squared_length};
use super::{Quantizer, lane_by_lane};
use crate::color::cie::lab_from_rgb;
use crate::color::srgb;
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
    /// The same measure as a linear map of the levels, for mixes, whose averages must stay averages.
    pub(super) fn linear_map(self) -> [[f64; 3]; 3] {
        use std::array::from_fn;
        match self {
            // In an RGB cube many mixes are equally good. Counting lightness a little less settles on the least colorful.
            Self::Rgb => from_fn(|row| {
                from_fn(|column| f64::from(row == column) - 0.1 * LUMA[row] * LUMA[column])
            }),
            // The slope at mid-gray, scaled to be about as large as the levels.
            Self::Lab => {
                let lab = |channel: usize, step: f32| {
                    lab_from_rgb(from_fn(|other| if other == channel { 0.5 + step } else { 0.5 }))
                };
                from_fn(|row| {
                    from_fn(|column| f64::from(lab(column, 0.005)[row] - lab(column, -0.005)[row]))
                })
            }
        }
    }

    /// Where a color of these `levels` is in the space whose straight distances this measures.
    #[inline(always)]
    fn place(self, levels: Point, scale: Scale) -> Point {
        let unit = |level: f32| level / 255.0;
        match (self, scale) {
            (Self::Rgb, _) => levels,
            (Self::Lab, Scale::Encoded) => lab_from_rgb(levels.map(unit)),
            (Self::Lab, Scale::Linear) => lab_from_rgb(levels.map(unit).map(srgb::from_linear)),
        }
    }
}

const LUMA: [f64; 3] = [0.299, 0.587, 0.114];

/// Any colors.
pub(crate) struct Colors {
    levels: Vec<Point>,
    scale: Scale,
    distance: Distance,
    nearest: Nearest,
    /// The length to which errors are cut. Cutting each channel on its own would turn their hue.
    error_limit: f32,
}

impl Colors {
    const MOST_TO_TRY_IN_TURN: usize = 40;

    /// From 1 to 256 sRGB colors, in index order.
    pub fn new(colors: &[[u8; 3]], scale: Scale, distance: Distance) -> Self {
        let levels: Vec<Point> =
            colors.iter().map(|color| color.map(|sample| scale.level(sample))).collect();
        let places = levels.iter().map(|&levels| distance.place(levels, scale)).collect();
        // Diffused error takes values some way outside the gamut.
        let nearest = match distance {
            Distance::Rgb => Nearest::new(places, [-64.0; 3], 384.0),
            Distance::Lab => Nearest::new(places, [-78.0, -128.0, -128.0], 256.0),
        };
        Self { error_limit: widest_gap(&levels).max(1.0), levels, scale, distance, nearest }
    }
}

/// The longest edge of the shortest tree that joins all points (Prim): the widest gap that a dither has to bridge.
fn widest_gap(points: &[Point]) -> f32 {
    let mut outside: Vec<_> = points[1..].iter().map(|&point| (point, f32::MAX)).collect();
    let (mut joined, mut widest) = (points[0], 0.0f32);
    loop {
        for (point, gap) in &mut outside {
            *gap = gap.min(squared_distance(*point, joined));
        }
        let closest = (0..outside.len()).min_by(|&a, &b| outside[a].1.total_cmp(&outside[b].1));
        let Some(closest) = closest else { return widest.sqrt() };
        let (point, gap) = outside.swap_remove(closest);
        (joined, widest) = (point, widest.max(gap));
    }
}

impl Quantizer<3> for Colors {
    #[inline(always)]
    fn quantize(&self, value: Point) -> (u8, Point) {
        let index = self.nearest.find(self.distance.place(value, self.scale));
        let error = difference(value, self.levels[usize::from(index)]);
        let (squared, limit) = (squared_length(error), self.error_limit);
        if squared <= limit * limit {
            return (index, error);
        }
        let cut = limit / squared.sqrt();
        (index, error.map(|error| error * cut))
    }

    #[inline(always)]
    fn quantize_lanes<S: Simd>(
        &self,
        simd: S,
        values: [f32x16<S>; 3],
    ) -> (u32x16<S>, [f32x16<S>; 3]) {
        if self.distance == Distance::Lab || self.levels.len() > Self::MOST_TO_TRY_IN_TURN {
            return lane_by_lane(self, simd, values);
        }
        let (mut index, mut error) = (u32x16::splat(simd, 0), values);
        let mut least = f32x16::splat(simd, f32::MAX);
        for (color, candidate) in self.levels.iter().zip(0..) {
            let [r, g, b] = [values[0] - color[0], values[1] - color[1], values[2] - color[2]];
            let squared = r * r + g * g + b * b;
            let wins = squared.simd_lt(least);
            least = squared.min(least);
            index = wins.select(u32x16::splat(simd, candidate), index);
            error = [wins.select(r, error[0]), wins.select(g, error[1]), wins.select(b, error[2])];
        }
        let limit = f32x16::splat(simd, self.error_limit);
        let cut = limit / least.max(limit * limit).sqrt();
        (index, [error[0] * cut, error[1] * cut, error[2] * cut])
    }
}
