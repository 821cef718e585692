//! Rational-tangent supercells: where a screen's cells lie on the device's pixels.
//!
//! A single cell can't have whole pixels for its sides at just any ruling and angle, but a square of many cells, a
//! supercell, comes as close as one likes. The screen then repeats exactly, so its thresholds are worked out once.

use super::device::Plate;
use crate::Resolution;

/// The most pixels in a supercell. Even if no smaller one fits well, rounding the corners of one this large is off
/// by less than 0.07%.
pub(super) const LARGEST_AREA: f64 = (1 << 21) as f64;
/// Enough cells for the noise between them not to look repeated.
const FEWEST_CELLS: f64 = 1024.0;
/// How many cells the dots may be off at the far end of a plate, with the rosette still in shape.
const HARMLESS_DRIFT: f64 = 0.05;
/// The relative error that is close enough on a plate too small to drift.
const LOOSEST_FIT: f64 = 1e-4;

type Vector = [i64; 2];

/// Pixel coordinates have y down. Cell coordinates have `u` along the angle and `v` a quarter turn counterclockwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Lattice {
    /// The supercell's first side, in cells. The second is this after a quarter turn.
    cells: Vector,
    /// Both sides, in pixels.
    sides: [Vector; 2],
    /// The ruling achieved.
    pub lpi: f64,
    /// The angle achieved.
    pub angle: f64,
}

impl Lattice {
    /// The smallest supercell that is close enough, or else the closest. A cell is no larger than [`LARGEST_AREA`].
    pub fn new(lpi: f64, angle: f64, Plate { size, resolution, .. }: Plate) -> Self {
        let (sin, cos) = angle.to_radians().sin_cos();
        let (pitch_x, pitch_y) = (resolution.x() / lpi, resolution.y() / lpi);
        let in_pixels = |[u, v]: Vector| {
            let (u, v) = (u as f64, v as f64);
            [(u * cos - v * sin) * pitch_x, -(u * sin + v * cos) * pitch_y]
        };
        let squared_miss = |[x, y]: [f64; 2]| ((x - x.round()) / pitch_x).powi(2) + ((y - y.round()) / pitch_y).powi(2);
        let lines = (size.width() as f64 / pitch_x).max(size.height() as f64 / pitch_y);
        let close_enough = LOOSEST_FIT.min(HARMLESS_DRIFT / lines);
        let most = (LARGEST_AREA / (pitch_x * pitch_y)).max(1.0);
        let counts = FEWEST_CELLS.min(most / 4.0)..=most;

        let (mut cells, mut least) = ([1, 0], (f64::INFINITY, 0.0));
        for m in 1..=most.sqrt() as i64 {
            for n in 0..=(most - (m * m) as f64).sqrt() as i64 {
                let count = (m * m + n * n) as f64;
                let miss = squared_miss(in_pixels([m, n])).max(squared_miss(in_pixels([-n, m])));
                let cost = ((miss / count).max(close_enough * close_enough), count);
                if counts.contains(&count) && cost < least {
                    (cells, least) = ([m, n], cost);
                }
            }
        }
        let sides = [cells, [-cells[1], cells[0]]].map(|side| in_pixels(side).map(|length| length.round() as i64));
        Self { cells, sides, lpi, angle }.measured(resolution)
    }

    /// With the ruling and angle that the pixels really have, to four decimals.
    fn measured(self, resolution: Resolution) -> Self {
        let [along_x, along_y] = self.phase_steps()[0].map(|step| step as f64 / self.area() as f64);
        let (right, up) = (along_x * resolution.x(), -along_y * resolution.y());
        let turn = (up.atan2(right).to_degrees() - self.angle + 180.0).rem_euclid(360.0) - 180.0;
        let rounded = |value: f64| (value * 1e4).round() / 1e4 + 0.0;
        Self { lpi: rounded(right.hypot(up)), angle: rounded(self.angle + turn), ..self }
    }

    /// The pixels in the supercell.
    pub fn area(&self) -> i64 {
        let [first, second] = self.sides;
        first[1] * second[0] - first[0] * second[1]
    }

    /// How much `u` and `v`, times the area, grow with x and with y. They are whole numbers, so that no rounding can
    /// give a pixel to two cells or to none.
    pub fn phase_steps(&self) -> [Vector; 2] {
        let ([m, n], [first, second]) = (self.cells, self.sides);
        let (along_first, along_second) = ([-second[1], second[0]], [first[1], -first[0]]);
        let mix = |a: i64, b: i64| [0, 1].map(|axis| a * along_first[axis] + b * along_second[axis]);
        [mix(m, -n), mix(n, m)]
    }

    /// The pixel coordinates of a point given in cells.
    pub fn to_pixels(self, [u, v]: [f64; 2]) -> [f64; 2] {
        let [m, n] = self.cells.map(|count| count as f64);
        let [first, second] = [m * u + n * v, m * v - n * u].map(|share| share / (m * m + n * n));
        [0, 1].map(|axis| first * self.sides[0][axis] as f64 + second * self.sides[1][axis] as f64)
    }

    /// The column and row of each dot in the supercell, when a cell has `repeats` of them along `u` and `v`.
    pub fn dots(&self, [across, up]: Vector) -> Vec<Vector> {
        let [m, n] = self.cells;
        let inside = 0..(m * m + n * n) * across * up;
        let is_inside = |&[column, row]: &Vector| {
            let (u, v) = (column * up, row * across);
            inside.contains(&(m * u + n * v)) && inside.contains(&(m * v - n * u))
        };
        let row_of = |row| (-n * across..=m * across).map(move |column| [column, row]);
        (0..=(m + n) * up).flat_map(row_of).filter(is_inside).collect()
    }

    /// The upright rectangle that tiles the plane as the supercell does.
    pub fn brick(&self) -> Brick {
        Brick::tiling_as(self.sides)
    }

    /// The same for [`Lattice::dots`], with a dot in place of a pixel.
    pub fn brick_of_dots(&self, [across, up]: Vector) -> Brick {
        let [m, n] = self.cells;
        Brick::tiling_as([[m * across, n * up], [-n * across, m * up]])
    }
}

/// A rectangle laid in courses, each shifted against the one above (Holladay, 1980).
#[derive(Clone, Copy, Debug)]
pub(super) struct Brick {
    width: i64,
    height: i64,
    shift: i64,
}

impl Brick {
    fn tiling_as(sides: [Vector; 2]) -> Self {
        // Euclid's algorithm on the sides' heights leaves one side level.
        let [mut slanted, mut level] = sides;
        while level[1] != 0 {
            let times = slanted[1] / level[1];
            (slanted, level) = (level, [0, 1].map(|axis| slanted[axis] - times * level[axis]));
        }
        let width = level[0].abs();
        let shift = (slanted[0] * slanted[1].signum()).rem_euclid(width);
        Self { width, height: slanted[1].abs(), shift }
    }

    /// Which of the brick's pixels, counted row after row, lies at a place in the plane.
    #[inline]
    pub fn index(self, [x, y]: Vector) -> usize {
        let column = (x - y.div_euclid(self.height) * self.shift).rem_euclid(self.width);
        (y.rem_euclid(self.height) * self.width + column) as usize
    }

    /// Fills row `y` of the plane from `values`, which has one for each of the brick's pixels.
    pub fn fill_row<T: Copy>(self, values: &[T], y: usize, mut row: &mut [T]) {
        let (first, width) = (self.index([0, y as i64]), self.width as usize);
        let course = &values[first - first % width..][..width];
        let mut source = &course[first % width..];
        while !row.is_empty() {
            let len = source.len().min(row.len());
            let (filled, rest) = row.split_at_mut(len);
            filled.copy_from_slice(&source[..len]);
            (row, source) = (rest, course);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Size;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(48))]
        #[test]
        fn any_request_is_met_closely(
            dpi in 203.0..2540.0f64,
            aspect in prop_oneof![Just(1.0), 0.45..2.0f64],
            // Just off a whole pitch and a right angle is where small supercells fit worst.
            pitch in prop_oneof![4.0..60.0f64, 7.99..8.01f64],
            angle in prop_oneof![-360.0..360.0f64, -0.1..0.1f64],
        ) {
            let resolution = Resolution::new(dpi, dpi * aspect).unwrap();
            let lpi = dpi * aspect.min(1.0) / pitch;
            let lattice = Lattice::new(lpi, angle, Plate { frame: None, size: Size::new(5000, 5000).unwrap(), resolution });
            prop_assert!((lattice.lpi / lpi - 1.0).abs() < 0.001);
            prop_assert!((lattice.angle - angle).abs() < 0.05);
            let brick = lattice.brick();
            prop_assert_eq!(brick.width * brick.height, lattice.area());
            prop_assert_eq!(lattice.sides.map(|side| brick.index(side)), [0, 0]);
        }
    }
}
