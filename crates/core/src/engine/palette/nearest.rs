//! The nearest of up to 256 points, without trying them all.
//!
//! Space is cut into cells, and each cell lists the few points that are nearest to some part of it (Heckbert, "Color
//! image quantization for frame buffer display", 1982). A picture visits few cells, so lists are made on first use.

use std::sync::OnceLock;

pub(super) type Point = [f32; 3];

#[inline(always)]
pub(super) fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline(always)]
pub(super) fn squared_length([x, y, z]: Point) -> f32 {
    x * x + y * y + z * z
}

#[inline(always)]
pub(super) fn squared_distance(a: Point, b: Point) -> f32 {
    squared_length(difference(a, b))
}

type Candidates = Box<[(Point, u8)]>;

pub(super) struct Nearest {
    all: Candidates,
    corner: Point,
    cells_per_unit: f32,
    /// Empty if there are too few points to gain from cells.
    cells: Vec<OnceLock<Candidates>>,
}

impl Nearest {
    const CELLS_PER_SIDE: usize = 32;
    const MOST_TO_TRY_IN_TURN: usize = 8;

    /// Searches are fast in the cube from `corner` with sides of `side`, and right everywhere.
    pub fn new(points: Vec<Point>, corner: Point, side: f32) -> Self {
        let has_cells = points.len() > Self::MOST_TO_TRY_IN_TURN;
        Self {
            all: points.into_iter().zip(0..=u8::MAX).collect(),
            corner,
            cells_per_unit: Self::CELLS_PER_SIDE as f32 / side,
            cells: vec![OnceLock::new(); if has_cells { Self::CELLS_PER_SIDE.pow(3) } else { 0 }],
        }
    }

    /// The index of the point nearest to `target`; the lowest, if several are as near.
    #[inline(always)]
    pub fn find(&self, target: Point) -> u8 {
        let place = difference(target, self.corner).map(|offset| offset * self.cells_per_unit);
        let is_covered = |place: &f32| (0.0..Self::CELLS_PER_SIDE as f32).contains(place);
        if self.cells.is_empty() || !place.iter().all(is_covered) {
            return closest(&self.all, target);
        }
        let cell = place.map(|place| usize::from(place as u8));
        let number = cell.iter().fold(0, |number, cell| number * Self::CELLS_PER_SIDE + cell);
        closest(self.cells[number].get_or_init(|| self.candidates(cell)), target)
    }

    /// The points that beat the one nearest to the cell's center in at least one corner of the cell.
    fn candidates(&self, cell: [usize; 3]) -> Candidates {
        let side = 1.0 / self.cells_per_unit;
        let center =
            std::array::from_fn(|axis| self.corner[axis] + (cell[axis] as f32 + 0.5) * side);
        let (favorite, _) = self.all[usize::from(closest(&self.all, center))];
        let least = squared_distance(favorite, center);
        let can_win = |(point, _): &&(Point, u8)| {
            let swing = side * difference(*point, favorite).map(f32::abs).iter().sum::<f32>();
            // The slack covers rounding, in this test and in the search.
            squared_distance(*point, center) <= (least + swing) * 1.001
        };
        self.all.iter().filter(can_win).copied().collect()
    }
}

#[inline(always)]
fn closest(candidates: &[(Point, u8)], target: Point) -> u8 {
    // Positive floats order as their bits do, so one minimum finds the distance and the index without a branch.
    let key = |&(point, index): &(Point, u8)| {
        u64::from(squared_distance(target, point).to_bits()) << 8 | u64::from(index)
    };
    candidates.iter().map(key).fold(u64::MAX, u64::min) as u8
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(20))]

        #[test]
        fn cells_give_what_trying_every_point_gives(
            points in prop::collection::vec(any::<[u8; 3]>(), 1..=256),
            targets in prop::collection::vec([-100i16..400, -100i16..400, -100i16..400], 500),
        ) {
            let floats = points.iter().map(|point| point.map(f32::from)).collect();
            let nearest = Nearest::new(floats, [-64.0; 3], 384.0);
            for target in targets {
                let distance = |index: &usize| -> i32 {
                    (0..3).map(|axis| (i32::from(points[*index][axis]) - i32::from(target[axis])).pow(2)).sum()
                };
                let expected = (0..points.len()).min_by_key(distance).unwrap();
                prop_assert_eq!(usize::from(nearest.find(target.map(f32::from))), expected);
            }
        }
    }

    #[test]
    fn a_cell_lists_few_of_many_points() {
        let cube = (0..216).map(|n| [n / 36, n / 6 % 6, n % 6].map(|step| step as f32 * 51.0));
        let nearest = Nearest::new(cube.collect(), [0.0; 3], 256.0);
        assert!((0..32).all(|step| nearest.candidates([step, step, 31 - step]).len() <= 10));
    }
}
