//! The mix of palette colors that averages to a given color.
//!
//! The shares minimize the squared error of the average plus a little of the mix's own variance. Inside the palette's
//! gamut that gives the corners of the Delaunay tetrahedron around the color, which is the quietest exact mix; outside,
//! those of the nearest face. Colors enter and leave the mix one at a time, as in Wolfe, "Finding the nearest point in a
//! polytope" (1976), and the best one to enter is the nearest to a certain point, so large palettes cost little more.

use std::cmp::Reverse;

use super::Distance;
use super::adaptive::luma;
use super::nearest::{Nearest, Point};
use crate::engine::tones::{Scale, level_of};

type Vector = [f64; 3];

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// `a + factor * b`
fn add_scaled(a: Vector, factor: f64, b: Vector) -> Vector {
    [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]]
}

/// Four colors span space, and a fifth is there while it pushes out another.
const MOST: usize = 5;

/// Palette entries with positive shares that add up to 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mix {
    parts: [(u8, f64); MOST],
    len: usize,
}

impl Mix {
    pub const FIRST_COLOR: Self = Self { parts: [(0, 1.0); MOST], len: 1 };

    pub fn parts(&self) -> &[(u8, f64)] {
        &self.parts[..self.len]
    }
}

/// Finds mixes of one palette.
pub(crate) struct Mixer {
    /// Linear, so that an average in its space is an average of the tones too.
    metric: [Vector; 3],
    points: Vec<Vector>,
    lumas: Vec<u32>,
    nearest: Nearest,
    variance_weight: f64,
}

impl Mixer {
    /// Moves the average by half a level at most between black and white.
    const VARIANCE_WEIGHT: f64 = 1.0 / 256.0;
    /// A guard against rounding; a search takes a few.
    const MOST_EXCHANGES: usize = 32;

    /// From 1 to 256 sRGB colors, in index order.
    pub fn new(colors: &[[u8; 3]], scale: Scale, distance: Distance) -> Self {
        let metric = distance.linear_map();
        let place = |color: &[u8; 3]| placed(&metric, color.map(|sample| scale.level(sample)));
        let points: Vec<_> = colors.iter().map(place).collect();
        let center = placed(&metric, [127.5; 3]);
        let corner = center.map(|center| center as f32 - 192.0);
        Self {
            nearest: Nearest::new(
                points.iter().map(|&point| narrowed(point)).collect(),
                corner,
                384.0,
            ),
            lumas: colors.iter().copied().map(luma).collect(),
            metric,
            points,
            variance_weight: Self::VARIANCE_WEIGHT,
        }
    }

    /// Changes `mix` into the best one for a color of these `levels`. The nearer it already is, the faster.
    pub(super) fn solve(&self, levels: Point, mix: &mut Mix) {
        let target = placed(&self.metric, levels);
        let offset = |index: u8| add_scaled(self.points[usize::from(index)], -1.0, target);
        for _ in 0..Self::MOST_EXCHANGES {
            self.balance(target, mix);
            let miss = (mix.parts().iter())
                .fold([0.0; 3], |miss, &(index, share)| add_scaled(miss, share, offset(index)));
            // What a little more of a color adds to the cost. It is the same for all colors in a balanced mix.
            let slope = |index: u8| {
                let offset = offset(index);
                2.0 * dot(offset, miss) + self.variance_weight * dot(offset, offset)
            };
            let best =
                self.nearest.find(narrowed(add_scaled(target, -1.0 / self.variance_weight, miss)));
            let is_in_mix = mix.parts().iter().any(|&(index, _)| index == best);
            if is_in_mix || mix.len == MOST || slope(best) > slope(mix.parts[0].0) - 1e-6 {
                return;
            }
            mix.parts[mix.len] = (best, 0.0);
            mix.len += 1;
        }
        self.balance(target, mix);
    }

    /// Moves the shares toward the ideal ones, and drops each color whose share reaches zero on the way.
    fn balance(&self, target: Vector, mix: &mut Mix) {
        loop {
            let ideal = match mix.len {
                1 => self.ideal_shares::<0>(target, mix),
                2 => self.ideal_shares::<1>(target, mix),
                3 => self.ideal_shares::<2>(target, mix),
                4 => self.ideal_shares::<3>(target, mix),
                _ => self.ideal_shares::<4>(target, mix),
            };
            let (mut way, mut leaving) = (1.0, None);
            for (place, (&(_, share), ideal)) in mix.parts().iter().zip(ideal).enumerate() {
                if ideal < 0.0 && share <= way * (share - ideal) {
                    (way, leaving) = (share / (share - ideal), Some(place));
                }
            }
            for ((_, share), ideal) in mix.parts.iter_mut().zip(ideal) {
                *share = (*share + way * (ideal - *share)).max(0.0);
            }
            let Some(leaving) = leaving else { return };
            mix.len -= 1;
            mix.parts[leaving] = mix.parts[mix.len];
        }
    }

    /// The best shares of the mix's `N + 1` colors, if they could be negative too.
    fn ideal_shares<const N: usize>(&self, target: Vector, mix: &Mix) -> [f64; MOST] {
        // Makes colors that lie in one plane give very large shares, of which some are negative, and not infinite ones.
        const RIDGE: f64 = 1e-7;
        let point = |place: usize| self.points[usize::from(mix.parts[place].0)];
        let to_target = add_scaled(target, -1.0, point(0));
        let edges: [Vector; N] =
            std::array::from_fn(|edge| add_scaled(point(edge + 1), -1.0, point(0)));
        let mut matrix = [[0.0; N]; N];
        let mut right = [0.0; N];
        for (row, &edge) in edges.iter().enumerate() {
            for column in row..N {
                matrix[row][column] = dot(edge, edges[column]);
            }
            let along = dot(edge, to_target);
            right[row] = along + self.variance_weight * (along - matrix[row][row] / 2.0);
            matrix[row][row] += RIDGE;
        }
        // Gaussian elimination on the upper half of a symmetric matrix.
        for pivot in 0..N {
            matrix[pivot][pivot] = 1.0 / matrix[pivot][pivot];
            let pivot_row = matrix[pivot];
            for row in pivot + 1..N {
                let factor = pivot_row[row] * pivot_row[pivot];
                right[row] -= factor * right[pivot];
                for column in row..N {
                    matrix[row][column] -= factor * pivot_row[column];
                }
            }
        }
        let mut shares = [1.0, 0.0, 0.0, 0.0, 0.0];
        for row in (0..N).rev() {
            let known: f64 =
                (row + 1..N).map(|column| matrix[row][column] * shares[column + 1]).sum();
            shares[row + 1] = (right[row] - known) * matrix[row][row];
            shares[0] -= shares[row + 1];
        }
        shares
    }

    /// A picker for a run of pixels on one thread.
    pub fn remembering(&self) -> Picker<'_> {
        Picker { mixer: self, last: Mix::FIRST_COLOR, recent: vec![None; 1 << Picker::HASH_BITS] }
    }
}

fn placed(metric: &[Vector; 3], levels: Point) -> Vector {
    metric.map(|row| dot(row, levels.map(f64::from)))
}

fn narrowed(vector: Vector) -> Point {
    vector.map(|coordinate| coordinate as f32)
}

/// Picks colors from mixes, and remembers the mixes of recent colors.
pub(crate) struct Picker<'a> {
    mixer: &'a Mixer,
    last: Mix,
    recent: Vec<Option<Ladder>>,
}

/// A mix from light to dark, with the running total of its shares.
#[derive(Clone, Copy)]
struct Ladder {
    tones: [u16; 3],
    indices: [u8; MOST],
    totals: [f32; MOST - 1],
}

impl Picker<'_> {
    const HASH_BITS: u32 = 13;

    /// The color of the mix for `tones` that has the place `threshold`, from 0 for the lightest to 1 for the darkest.
    #[inline]
    pub fn pick(&mut self, tones: [u16; 3], threshold: f32) -> u8 {
        let key = tones.iter().fold(0, |key, &tone| key << 16 | u64::from(tone));
        let slot =
            (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - Self::HASH_BITS)) as usize;
        let ladder = match self.recent[slot] {
            Some(ladder) if ladder.tones == tones => ladder,
            _ => {
                let ladder = self.ladder(tones);
                *self.recent[slot].insert(ladder)
            }
        };
        ladder.indices[ladder.totals.iter().filter(|&&total| total <= threshold).count()]
    }

    fn ladder(&mut self, tones: [u16; 3]) -> Ladder {
        self.mixer.solve(tones.map(level_of), &mut self.last);
        let parts = &mut self.last.parts[..self.last.len];
        parts.sort_unstable_by_key(|&(index, _)| {
            (Reverse(self.mixer.lumas[usize::from(index)]), index)
        });
        let mut ladder =
            Ladder { tones, indices: [parts[0].0; MOST], totals: [f32::MAX; MOST - 1] };
        let mut total = 0.0;
        for (rung, [(_, share), (darker, _)]) in parts.array_windows().enumerate() {
            total += share;
            (ladder.totals[rung], ladder.indices[rung + 1]) = (total as f32, *darker);
        }
        ladder
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn average(colors: &[[u8; 3]], parts: &[(u8, f64)]) -> Vector {
        let add = |sum, &(index, share): &(u8, f64)| {
            add_scaled(sum, share, colors[usize::from(index)].map(f64::from))
        };
        parts.iter().fold([0.0; 3], add)
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(100))]

        /// Coarse levels make many colors repeat, or share a line, a plane or a sphere.
        #[test]
        fn any_color_that_can_be_mixed_is(
            steps in prop::collection::vec([0u8..4, 0u8..4, 0u8..4], 1..40),
            recipes in prop::collection::vec(prop::collection::vec((any::<u8>(), 0.01..1.0), 1..5), 20),
        ) {
            let colors: Vec<_> = steps.iter().map(|steps| steps.map(|step| step * 85)).collect();
            let mixer = Mixer::new(&colors, Scale::Encoded, Distance::Rgb);
            let mut mix = Mix::FIRST_COLOR;
            for mut recipe in recipes {
                let total: f64 = recipe.iter().map(|(_, amount)| amount).sum();
                recipe.iter_mut().for_each(|part| *part = (part.0 % colors.len() as u8, part.1 / total));
                let target = average(&colors, &recipe);
                mixer.solve(narrowed(target), &mut mix);
                let miss = add_scaled(average(&colors, mix.parts()), -1.0, target);
                prop_assert!(dot(miss, miss) < 4.0 * 4.0, "{:?} for {:?}", mix, target);
                prop_assert!((mix.parts().iter().map(|(_, share)| share).sum::<f64>() - 1.0).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn gray_is_mixed_from_black_and_white_whatever_came_before() {
        let corners: Vec<_> =
            (0..8).map(|bits| [4, 2, 1].map(|bit| if bits & bit == 0 { 0 } else { 255 })).collect();
        let mixer = Mixer::new(&corners, Scale::Encoded, Distance::Rgb);
        let mut picker = mixer.remembering();
        for (gray, before) in (1..255).zip(corners.iter().cycle()) {
            picker.pick(before.map(|sample| u16::from(sample) * 250 + gray), 0.5);
            for threshold in [0.01, 0.3, 0.5, 0.7, 0.99] {
                assert!([0, 7].contains(&picker.pick([gray * 257; 3], threshold)));
            }
        }
    }
}
