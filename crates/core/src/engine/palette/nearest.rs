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
pub(super) fn squared_distance(a: Point, b: Point) -> f32 {
    let [x, y, z] = difference(a, b);
    x * x + y * y + z * z
}

/// Points that are tried side by side.
const GROUP: usize = 8;

#[derive(Clone)]
struct Group {
    axes: [[f32; GROUP]; 3],
    indices: [u32; GROUP],
}

impl Group {
    #[inline(always)]
    fn point(&self, lane: usize) -> Point {
        [self.axes[0][lane], self.axes[1][lane], self.axes[2][lane]]
    }
}

type Candidates = Box<[Group]>;

/// The points at `indices`, with the last repeated to fill its group.
fn grouped(points: &[Point], indices: &[usize]) -> Candidates {
    let group = |indices: &[usize]| {
        let mut group = Group { axes: [[0.0; GROUP]; 3], indices: [0; GROUP] };
        for lane in 0..GROUP {
            let index = indices[lane.min(indices.len() - 1)];
            group.indices[lane] = index as u32;
            [group.axes[0][lane], group.axes[1][lane], group.axes[2][lane]] = points[index];
        }
        group
    };
    indices.chunks(GROUP).map(group).collect()
}

pub(super) struct Nearest {
    points: Vec<Point>,
    all: Candidates,
    corner: Point,
    /// Empty if there are too few points to gain from cells.
    cells: Vec<OnceLock<Candidates>>,
}

impl Nearest {
    /// Covers the RGB cube, and the values around it that diffused error makes.
    const REACH: f32 = 160.0;
    const CELLS_PER_SIDE: usize = 32;
    const CELL_SIDE: f32 = 2.0 * Self::REACH / Self::CELLS_PER_SIDE as f32;

    /// Searches are fast within [`Nearest::REACH`] of `center` along each axis, and right everywhere.
    pub fn around(points: Vec<Point>, center: Point) -> Self {
        let has_cells = points.len() > 3 * GROUP;
        Self {
            all: grouped(&points, &Vec::from_iter(0..points.len())),
            points,
            corner: center.map(|center| center - Self::REACH),
            cells: vec![OnceLock::new(); if has_cells { Self::CELLS_PER_SIDE.pow(3) } else { 0 }],
        }
    }

    #[inline(always)]
    pub fn point(&self, index: u8) -> Point {
        self.points[usize::from(index)]
    }

    /// The index of the point nearest to `target`; the lowest, if several are as near.
    #[inline(always)]
    pub fn find(&self, target: Point) -> u8 {
        let mut number = 0;
        for offset in difference(target, self.corner) {
            let place = offset * (1.0 / Self::CELL_SIDE);
            if self.cells.is_empty() || !(0.0..Self::CELLS_PER_SIDE as f32).contains(&place) {
                return closest(&self.all, target);
            }
            number = number * Self::CELLS_PER_SIDE + usize::from(place as u8);
        }
        closest(self.cells[number].get_or_init(|| self.candidates(number)), target)
    }

    /// The points that beat the one nearest to the cell's center in at least one corner of the cell.
    fn candidates(&self, number: usize) -> Candidates {
        let side = Self::CELL_SIDE;
        let center = std::array::from_fn(|axis| {
            let cell = number / Self::CELLS_PER_SIDE.pow(2 - axis as u32) % Self::CELLS_PER_SIDE;
            self.corner[axis] + (cell as f32 + 0.5) * side
        });
        let favorite = self.points[usize::from(closest(&self.all, center))];
        let least = squared_distance(favorite, center);
        let mut candidates = Vec::with_capacity(self.points.len());
        for (index, &point) in self.points.iter().enumerate() {
            let [x, y, z] = difference(point, favorite);
            let swing = side * (x.abs() + y.abs() + z.abs());
            // The slack covers rounding, in this test and in the search.
            if squared_distance(point, center) <= (least + swing) * 1.001 {
                candidates.push(index);
            }
        }
        grouped(&self.points, &candidates)
    }
}

#[inline(always)]
fn closest(candidates: &[Group], target: Point) -> u8 {
    let (mut least, mut indices) = ([f32::MAX; GROUP], [0; GROUP]);
    for group in candidates {
        for lane in 0..GROUP {
            let distance = squared_distance(target, group.point(lane));
            let wins = u32::from(distance < least[lane]).wrapping_neg();
            indices[lane] = group.indices[lane] & wins | indices[lane] & !wins;
            least[lane] = if distance < least[lane] { distance } else { least[lane] };
        }
    }
    // Positive floats order as their bits do, so one minimum finds the distance and the index without a branch.
    let mut best = u64::MAX;
    for (lane, least) in least.iter().enumerate() {
        best = best.min(u64::from(least.to_bits()) << 32 | u64::from(indices[lane]));
    }
    best as u8
}

/// The longest edge of the shortest tree that joins all points (Prim): the widest gap that a dither has to bridge.
pub(super) fn widest_gap(points: &[Point]) -> f32 {
    let mut outside: Vec<_> = points[1..].iter().map(|&point| (point, f32::MAX)).collect();
    let (mut joined, mut widest) = (points[0], 0.0f32);
    loop {
        for (point, gap) in &mut outside {
            *gap = gap.min(squared_distance(*point, joined));
        }
        let closest = (0..outside.len()).min_by(|&a, &b| outside[a].1.total_cmp(&outside[b].1));
        let Some(closest) = closest else { return widest.sqrt().max(1.0) };
        let (point, gap) = outside.swap_remove(closest);
        (joined, widest) = (point, widest.max(gap));
    }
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
            let nearest = Nearest::around(floats, [127.5; 3]);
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
        let nearest = Nearest::around(cube.collect(), [127.5; 3]);
        assert!((0..32).all(|step| nearest.candidates(step * 1000).len() <= 2));
    }
}
