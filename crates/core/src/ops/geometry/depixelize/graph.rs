//! The similarity graph: which diagonal neighbors belong together (section 3.2 of the paper).

use crate::color::LUMA;
use crate::{Job, Result, Size};

pub(super) type Rgba = [u8; 4];
type Pixel = [i32; 2];

/// Curves are followed this far at most. By then they outweigh the other heuristics.
const LONGEST_CURVE: i32 = 100;
const ISLAND_WEIGHT: i32 = 5;
const NEIGHBORS: [Pixel; 8] = [[-1, -1], [0, -1], [1, -1], [-1, 0], [1, 0], [-1, 1], [0, 1], [1, 1]];

/// Which two of the four pixels around a corner are joined through it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Diagonal {
    #[default]
    Neither,
    /// Top left to bottom right.
    Falling,
    /// Bottom left to top right.
    Rising,
}

/// How far apart two colors are in Y, U, V and alpha.
pub(super) fn difference(a: Rgba, b: Rgba) -> [f32; 4] {
    let part = |channel: usize| f32::from(a[channel]) - f32::from(b[channel]);
    let (red, green, blue, alpha) = (part(0), part(1), part(2), part(3));
    let luma = LUMA[0] * red + LUMA[1] * green + LUMA[2] * blue;
    [luma, 0.492 * (blue - luma), 0.877 * (red - luma), alpha]
}

/// By the limits of hqx, which the paper adopts.
pub(super) fn is_similar(a: Rgba, b: Rgba) -> bool {
    let [y, u, v, alpha] = difference(a, b);
    y.abs() <= 48.0 && u.abs() <= 7.0 && v.abs() <= 6.0 && alpha.abs() <= 48.0
}

/// The diagonal at each corner, in rows of one more than the width.
pub(super) fn diagonals(colors: &[Rgba], size: Size, job: &Job) -> Result<Vec<Diagonal>> {
    let count = (size.width() + 1) * (size.height() + 1);
    job.reserve(count)?;
    let mut diagonals = vec![Diagonal::Neither; count];
    let graph = Graph { colors, size };
    job.for_each_row(&mut diagonals, size.width() + 1, |y, row| {
        for (x, diagonal) in row.iter_mut().enumerate() {
            *diagonal = graph.diagonal_at([x as i32, y as i32]).unwrap_or_default();
        }
    })?;
    Ok(diagonals)
}

/// The graph with its crossings unresolved, so that no choice depends on the order in which they are made.
struct Graph<'a> {
    colors: &'a [Rgba],
    size: Size,
}

impl Graph<'_> {
    fn color(&self, [x, y]: Pixel) -> Option<Rgba> {
        let (x, y) = (usize::try_from(x).ok()?, usize::try_from(y).ok()?);
        (x < self.size.width() && y < self.size.height()).then(|| self.colors[y * self.size.width() + x])
    }

    fn are_similar(&self, a: Pixel, b: Pixel) -> bool {
        self.color(a).zip(self.color(b)).is_some_and(|(a, b)| is_similar(a, b))
    }

    /// Whether the 2x2 block with these opposite corners is similar all around, and so has no use for diagonals.
    fn is_flat(&self, a: Pixel, b: Pixel) -> bool {
        [[a[0], b[1]], [b[0], a[1]]].into_iter().all(|side| self.are_similar(a, side) && self.are_similar(b, side))
    }

    fn neighbors(&self, pixel @ [x, y]: Pixel) -> impl Iterator<Item = Pixel> {
        NEIGHBORS.into_iter().map(move |[dx, dy]| [x + dx, y + dy]).filter(move |&other| {
            let is_diagonal = other[0] != x && other[1] != y;
            self.are_similar(pixel, other) && !(is_diagonal && self.is_flat(pixel, other))
        })
    }

    /// `None` on the border of the image.
    fn diagonal_at(&self, [x, y]: [i32; 2]) -> Option<Diagonal> {
        let ends = [[[x - 1, y - 1], [x, y]], [[x - 1, y], [x, y - 1]]];
        let [falling, rising] = ends;
        let colors =
            [[self.color(falling[0])?, self.color(falling[1])?], [self.color(rising[0])?, self.color(rising[1])?]];
        let weights = match colors.map(|[a, b]| is_similar(a, b)) {
            // Shades are drawn flat here, so their borders need diagonals too.
            [true, true] if self.is_flat(falling[0], falling[1]) => colors.map(|[a, b]| i32::from(a == b)),
            [true, true] => ends.map(|ends| self.weight(ends, [x, y])),
            [true, false] if !self.would_shrink_dot(falling, rising) => [1, 0],
            [false, true] if !self.would_shrink_dot(rising, falling) => [0, 1],
            _ => [0, 0],
        };
        Some(match weights[0] - weights[1] {
            0 => Diagonal::Neither,
            1.. => Diagonal::Falling,
            _ => Diagonal::Rising,
        })
    }

    /// Whether `joined` has a way around anyway, and only cuts the corner off a lone pixel such as an eye.
    fn would_shrink_dot(&self, joined: [Pixel; 2], [a, b]: [Pixel; 2]) -> bool {
        [(a, b), (b, a)].into_iter().any(|(dot, around)| {
            joined.iter().all(|&end| self.are_similar(end, around)) && self.neighbors(dot).next().is_none()
        })
    }

    /// The three heuristics: keep long curves, keep the sparser color, and leave no pixel an island.
    fn weight(&self, [a, b]: [Pixel; 2], corner: [i32; 2]) -> i32 {
        let saves_island = [a, b].iter().any(|&end| self.neighbors(end).count() == 1);
        self.curve_length(a, b) - self.component_size(a, corner) + i32::from(saves_island) * ISLAND_WEIGHT
    }

    /// The number of links in the chain, of pixels with two neighbors each, that runs through `a` and `b`.
    fn curve_length(&self, a: Pixel, b: Pixel) -> i32 {
        let mut length = 1;
        for (mut previous, mut pixel) in [(a, b), (b, a)] {
            while length < LONGEST_CURVE {
                let mut onward = self.neighbors(pixel).filter(|&next| next != previous);
                let (Some(next), None) = (onward.next(), onward.next()) else { break };
                (previous, pixel) = (pixel, next);
                length += 1;
                if pixel == a {
                    return length;
                }
            }
        }
        length
    }

    /// How many pixels of the 8x8 window around `corner` are connected to `start` within it.
    fn component_size(&self, start: Pixel, corner: [i32; 2]) -> i32 {
        let (left, top) = (corner[0] - 4, corner[1] - 4);
        let bit = |[x, y]: Pixel| match (x - left, y - top) {
            (x @ 0..8, y @ 0..8) => 1u64 << (8 * y + x),
            _ => 0,
        };
        let (mut found, mut visited) = (bit(start), 0);
        while found != visited {
            let index = (found & !visited).trailing_zeros() as i32;
            visited |= 1 << index;
            found = self.neighbors([left + index % 8, top + index / 8]).fold(found, |found, next| found | bit(next));
        }
        found.count_ones() as i32
    }
}
