//! The mix of palette colors that averages to a given color.
//!
//! The shares minimize the squared error of the average plus a little of the mix's own variance. Inside the palette's
//! gamut that gives the corners of the Delaunay tetrahedron around the color, which is the quietest exact mix; outside,
//! those of the nearest face. Colors enter and leave the mix one at a time, as in Wolfe, "Finding the nearest point in a
//! polytope" (1976), and the best one to enter is the nearest to a certain point, so large palettes cost little more.

use super::Distance;
use super::nearest::{Nearest, Point, widest_gap};
use crate::engine::tones::Scale;

type Vector = [f64; 3];

#[inline]
fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// `a + factor * b`
#[inline]
fn add_scaled(a: Vector, factor: f64, b: Vector) -> Vector {
    [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]]
}

/// Four colors span space, and a fifth is there while it pushes out another.
pub(super) const MOST: usize = 5;

/// Palette entries with positive shares that add up to 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mix {
    parts: [(u8, f64); MOST],
    len: usize,
}

impl Mix {
    pub const FIRST_COLOR: Self = Self { parts: [(0, 1.0); MOST], len: 1 };

    /// Equal shares of one to five entries.
    #[inline]
    pub fn even(indices: &[u8]) -> Self {
        let mut mix = Self { parts: [(0, 1.0 / indices.len() as f64); MOST], len: indices.len() };
        for (place, &index) in indices.iter().enumerate() {
            mix.parts[place].0 = index;
        }
        mix
    }

    #[inline]
    pub fn parts(&self) -> &[(u8, f64)] {
        &self.parts[..self.len]
    }
}

/// Finds mixes of one palette.
pub(super) struct Mixer {
    /// Linear, so that an average in its space is an average of the tones too.
    metric: [Vector; 3],
    points: Vec<Vector>,
    nearest: Nearest,
    /// The mean distance from a color to its nearest neighbor.
    spacing: f64,
    variance_weight: f64,
}

impl Mixer {
    /// A guard against rounding; a search takes a few.
    const MOST_EXCHANGES: usize = 32;

    /// From 1 to 256 sRGB colors, in index order.
    pub fn new(colors: &[[u8; 3]], scale: Scale, distance: Distance) -> Self {
        let metric = distance.linear_map();
        let place = |color: &[u8; 3]| placed(&metric, color.map(|sample| scale.level(sample)));
        let points: Vec<_> = colors.iter().map(place).collect();
        let places: Vec<_> = points.iter().map(|&point| narrowed(point)).collect();
        Self {
            // In a dense palette, a level or two of error is better than a speck of some far color.
            variance_weight: (32.0 / f64::from(widest_gap(&places)).powi(2)).clamp(1.0 / 512.0, 1.0 / 32.0),
            nearest: Nearest::around(places, narrowed(placed(&metric, [127.5; 3]))),
            spacing: mean_spacing(&points),
            metric,
            points,
        }
    }

    /// Lets the variance of a mix count this much against the squared error of its average.
    pub(super) fn with_variance_weight(self, variance_weight: f64) -> Self {
        Self { variance_weight, ..self }
    }

    /// The mix of one color that a search starts from if it has nothing better.
    pub fn nearest_color(&self, levels: Point) -> Mix {
        Mix::even(&[self.nearest.find(narrowed(placed(&self.metric, levels)))])
    }

    /// Changes `mix` into the best one for a color of these `levels`. The nearer it already is, the faster.
    pub(super) fn solve(&self, levels: Point, mix: &mut Mix) {
        let target = placed(&self.metric, levels);
        self.balance(target, mix);
        self.improve(target, mix);
    }

    /// Brings in colors until none makes the balanced `mix` better.
    fn improve(&self, target: Vector, mix: &mut Mix) {
        for _ in 0..Self::MOST_EXCHANGES {
            let Some(entering) = self.entering(target, mix).filter(|_| mix.len < MOST) else {
                return;
            };
            mix.parts[mix.len] = (entering, 0.0);
            mix.len += 1;
            self.balance(target, mix);
        }
    }

    fn entering(&self, target: Vector, mix: &Mix) -> Option<u8> {
        let offset = |index: u8| add_scaled(self.points[usize::from(index)], -1.0, target);
        let mut residual = [0.0; 3];
        for &(index, share) in mix.parts() {
            residual = add_scaled(residual, share, offset(index));
        }
        // What a little more of a color adds to the cost. It is the same for all colors in a balanced mix.
        let slope = |index: u8| {
            let offset = offset(index);
            2.0 * dot(offset, residual) + self.variance_weight * dot(offset, offset)
        };
        let to_beat = slope(mix.parts[0].0) - 1e-6;
        let beyond_target = |times: f64| {
            let index = self.nearest.find(narrowed(add_scaled(target, -times, residual)));
            (slope(index) < to_beat && mix.parts().iter().all(|part| part.0 != index)).then_some(index)
        };
        // With a large residual the best color is a far one that would soon leave again, so a near one is tried first.
        let (best, near) = (1.0 / self.variance_weight, self.spacing / dot(residual, residual).sqrt());
        if mix.len < 4 && near < best {
            beyond_target(near).or_else(|| beyond_target(best))
        } else {
            beyond_target(best)
        }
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
            for (place, &(_, share)) in mix.parts().iter().enumerate() {
                if ideal[place] < 0.0 && share <= way * (share - ideal[place]) {
                    (way, leaving) = (share / (share - ideal[place]), Some(place));
                }
            }
            for (place, (_, share)) in mix.parts[..mix.len].iter_mut().enumerate() {
                *share = (*share + way * (ideal[place] - *share)).max(0.0);
            }
            let Some(leaving) = leaving else { return };
            mix.len -= 1;
            mix.parts[leaving] = mix.parts[mix.len];
        }
    }

    /// The best shares of the mix's `N + 1` colors, if they could be negative too.
    #[inline]
    fn ideal_shares<const N: usize>(&self, target: Vector, mix: &Mix) -> [f64; MOST] {
        // Makes colors that lie in one plane give very large shares, of which some are negative, and not infinite ones.
        const RIDGE: f64 = 1e-7;
        let point = |place: usize| self.points[usize::from(mix.parts[place].0)];
        let to_target = add_scaled(target, -1.0, point(0));
        let mut edges = [[0.0; 3]; N];
        for (place, edge) in edges.iter_mut().enumerate() {
            *edge = add_scaled(point(place + 1), -1.0, point(0));
        }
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
            for column in row + 1..N {
                right[row] -= matrix[row][column] * shares[column + 1];
            }
            shares[row + 1] = right[row] * matrix[row][row];
            shares[0] -= shares[row + 1];
        }
        shares
    }

    /// Like [`Mixer::solve`], for a `mix` that this mixer found for some other color.
    pub(super) fn solve_again(&self, levels: Point, mix: &mut Mix) {
        let target = placed(&self.metric, levels);
        self.balance(target, mix);
        // A color inside a tetrahedron that was best for another has the same one.
        if mix.len < 4 {
            self.improve(target, mix);
        }
    }
}

fn mean_spacing(points: &[Vector]) -> f64 {
    let nearest = |&point: &Vector| {
        let gaps = points.iter().map(|&other| add_scaled(point, -1.0, other));
        gaps.map(|gap| dot(gap, gap)).filter(|&squared| squared > 0.0).fold(f64::MAX, f64::min).sqrt()
    };
    points.iter().map(nearest).sum::<f64>() / points.len() as f64
}

#[inline]
fn placed(metric: &[Vector; 3], [red, green, blue]: Point) -> Vector {
    let levels = [red.into(), green.into(), blue.into()];
    [dot(metric[0], levels), dot(metric[1], levels), dot(metric[2], levels)]
}

#[inline]
fn narrowed([x, y, z]: Vector) -> Point {
    [x as f32, y as f32, z as f32]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The squared error of the average, plus the weighted variance.
    fn cost(mixer: &Mixer, target: Point, parts: &[(u8, f64)]) -> f64 {
        let (mut residual, mut variance) = ([0.0; 3], 0.0);
        for &(index, share) in parts {
            let offset = add_scaled(mixer.points[usize::from(index)], -1.0, placed(&mixer.metric, target));
            residual = add_scaled(residual, share, offset);
            variance += share * dot(offset, offset);
        }
        dot(residual, residual) + mixer.variance_weight * variance
    }

    fn average(colors: &[[u8; 3]], parts: &[(u8, f64)]) -> Point {
        let add = |sum, &(index, share): &(u8, f64)| add_scaled(sum, share, colors[usize::from(index)].map(f64::from));
        narrowed(parts.iter().fold([0.0; 3], add))
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(100))]

        /// Coarse levels make many colors repeat, or share a line, a plane or a sphere.
        #[test]
        fn the_mix_is_at_least_as_good_as_the_recipe_of_its_color(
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
                mixer.solve(target, &mut mix);
                let [found, known] = [mix.parts(), &recipe].map(|parts| cost(&mixer, target, parts));
                prop_assert!(found <= known + 0.01, "{:?} for {:?}", mix, target);
                prop_assert!((mix.parts().iter().map(|(_, share)| share).sum::<f64>() - 1.0).abs() < 1e-6);
            }
        }
    }
}
