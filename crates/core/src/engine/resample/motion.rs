//! Where in the source each pixel of a warp lies.

use super::Filter;
use crate::Size;

/// Fixed-point places are in units of one pixel shifted right by this.
pub(super) const FRACTION_BITS: u32 = 32;

/// Takes a point of the result to the point of the source that it shows.
///
/// Nothing is averaged where it shrinks the picture, so a large reduction is for [`scaled`](super::scaled).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Motion {
    /// The source's x and y, each as factors of the result's x, its y and 1.
    rows: [[f64; 3]; 2],
    /// In perspective, the divisor of both, in the same terms.
    depth: Option<[f64; 3]>,
}

impl Motion {
    /// The orthogonal `matrix` about a pivot, which is at `result_pivot` in the result.
    pub fn about(source_pivot: [f64; 2], result_pivot: [f64; 2], matrix: [[f64; 2]; 2]) -> Self {
        let row = |[a, b]: [f64; 2], pivot| [a, b, pivot - a * result_pivot[0] - b * result_pivot[1]];
        Self { rows: [row(matrix[0], source_pivot[0]), row(matrix[1], source_pivot[1])], depth: None }
    }

    /// The homography from a result of `size` to a convex quadrilateral, whose corners go clockwise from the top left.
    ///
    /// This is the closed form for a square (Heckbert, 1989).
    pub fn onto(corners: [[f64; 2]; 4], size: Size) -> Self {
        let [[x0, y0], [x1, y1], [x2, y2], [x3, y3]] = corners;
        let cross = |[a, b]: [f64; 2], [c, d]: [f64; 2]| a * d - b * c;
        let (right, bottom, excess) = ([x1 - x2, y1 - y2], [x3 - x2, y3 - y2], [x0 - x1 + x2 - x3, y0 - y1 + y2 - y3]);
        let [g, h] = [cross(excess, bottom), cross(right, excess)].map(|area| area / cross(right, bottom));
        let [width, height] = size.sides();
        let row = |first: f64, second: f64, last: f64| {
            [(second * (1.0 + g) - first) / width, (last * (1.0 + h) - first) / height, first]
        };
        let depth = (excess != [0.0; 2]).then_some([g / width, h / height, 1.0]);
        Self { rows: [row(x0, x1, x3), row(y0, y1, y3)], depth }
    }

    /// Where the center of a pixel of the result lies in the source.
    pub(super) fn source_of(self, x: usize, y: usize) -> [f64; 2] {
        let value = |[a, b, c]: [f64; 3]| a * (x as f64 + 0.5) + b * (y as f64 + 0.5) + c;
        let depth = self.depth.map_or(1.0, value);
        self.rows.map(|row| value(row) / depth)
    }

    /// Gives `visit` each of `targets`, a run of the result from `start`, with its fixed-point place from `origin`.
    #[inline(always)]
    pub(super) fn along_run<T>(
        self,
        [left, top]: [usize; 2],
        origin: [f64; 2],
        targets: impl Iterator<Item = T>,
        mut visit: impl FnMut(T, [i64; 2]),
    ) {
        let place_of = |column| {
            let [x, y] = self.source_of(column, top);
            [fixed(x - origin[0]), fixed(y - origin[1])]
        };
        let (mut place, step) = (place_of(left), self.rows.map(|row| fixed(row[0])));
        if self.depth.is_some() {
            targets.zip(left..).for_each(|(target, column)| visit(target, place_of(column)));
        } else {
            for target in targets {
                visit(target, place);
                place = [place[0].wrapping_add(step[0]), place[1].wrapping_add(step[1])];
            }
        }
    }

    /// Whether pixels need to be mixed: not if the nearest is wanted, or if pixel centers fall on pixel centers.
    pub(super) fn mixes(self, filter: Filter) -> bool {
        let is_whole = |value: f64| (value - value.round()).abs() < 1e-9;
        let is_exact = self.depth.is_none()
            && self.source_of(0, 0).iter().all(|place| is_whole(place - 0.5))
            && self.rows.iter().all(|&[a, b, _]| is_whole(a) && is_whole(b));
        !(is_exact || matches!(filter, Filter::Nearest | Filter::Box))
    }
}

fn fixed(pixels: f64) -> i64 {
    (pixels * (1u64 << FRACTION_BITS) as f64).round() as i64
}
