//! `/geometry/pixel-art`: the Scale2x family.
//!
//! Which neighbor each part of an enlarged pixel copies depends on eight comparisons around the pixel. They are packed
//! into a bit pattern once, and the rules are a table that it indexes.

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::engine::moves;
use crate::engine::weighting;
use crate::image::with_pixel_bytes;
use crate::operation::Operation;
use crate::{Image, Job, Result, Size};

/// Enlarges pixel art with smoother diagonals and no new colors (Scale2x, Scale3x and Scale4x; Mazzoleni, 2001).
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct PixelArt {
    /// The factor for both axes.
    #[default = 2]
    #[schema(minimum = 2, maximum = 4)]
    scale: usize,
}

impl Operation for PixelArt {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        job.admit_as(image.storage(), times(image.size(), self.scale)?)?;
        let enlarged = match self.scale {
            2 => enlarge::<2>(&image, job),
            3 => enlarge::<3>(&image, job),
            _ => enlarge::<2>(&enlarge::<2>(&image, job)?, job),
        };
        Ok(enlarged?.with_resolution_times([self.scale as f64; 2]))
    }
}

pub(super) fn times(size: Size, scale: usize) -> Result<Size> {
    Size::new(size.width() * scale, size.height() * scale)
}

fn enlarge<const SCALE: usize>(image: &Image, job: &Job) -> Result<Image> {
    let (width, height) = (image.size().width(), image.size().height());
    let pattern = patterns_of(image, job)?;
    let rules: [[[[i8; 2]; SCALE]; SCALE]; 256] = std::array::from_fn(|pattern| {
        let offset = |part: usize| (2 * part as i8 + 1 - SCALE as i8).signum();
        std::array::from_fn(|y| std::array::from_fn(|x| copied(pattern as u8, [x, y].map(offset))))
    });
    moves::remapped(image, times(image.size(), SCALE)?, None, job, &|[left, top], places| {
        let (y, first) = (top / SCALE, left / SCALE);
        for (column, place) in (left as u32..).zip(&mut *places) {
            *place = [column / SCALE as u32, y as u32];
        }
        // Most pixels are only repeated.
        let pattern = &pattern[y * width..][first..(left + places.len()).div_ceil(SCALE)];
        for (x, &pattern) in (first..).zip(pattern).filter(|&(_, pattern)| pattern & CUT_CORNERS != 0) {
            let moved = |at: usize, by: i8, side: usize| at.saturating_add_signed(by.into()).min(side - 1) as u32;
            for (column, [dx, dy]) in (x * SCALE..).zip(rules[usize::from(pattern)][top % SCALE]) {
                if let Some(place) = places.get_mut(column.wrapping_sub(left)) {
                    *place = [moved(x, dx, width), moved(y, dy, height)];
                }
            }
        }
    })
}

const CUT_CORNERS: u8 = 0b1111;

/// The bit that says that an edge cuts across a corner. The bit four higher says that the pixel diagonally past
/// that corner differs from this one.
fn corner_bit([x, y]: [i8; 2]) -> u8 {
    1 << (u8::from(x > 0) + 2 * u8::from(y > 0))
}

/// The offset of the pixel to copy, for the part of an enlarged pixel that lies in `direction` from its middle.
fn copied(pattern: u8, direction: [i8; 2]) -> [i8; 2] {
    let is_cut = |corner| pattern & corner_bit(corner) != 0;
    let differs = |corner| pattern >> 4 & corner_bit(corner) != 0;
    let is_cut_between = |a, b| is_cut(a) && differs(b) || is_cut(b) && differs(a);
    match direction {
        [0, 0] => [0, 0],
        [0, y] if is_cut_between([-1, y], [1, y]) => direction,
        [x, 0] if is_cut_between([x, -1], [x, 1]) => direction,
        [x @ (-1 | 1), -1 | 1] if is_cut(direction) => [x, 0],
        _ => [0, 0],
    }
}

fn patterns_of(image: &Image, job: &Job) -> Result<Vec<u8>> {
    let size = image.size();
    let mut pattern = job.buffer(size.area())?;
    job.scoped(|| {
        let seen = weighting::as_seen(image, job)?;
        let grid = seen.byte_rows();
        let patterns_of_row = with_pixel_bytes!(grid.pixel_bytes(), N => patterns_of_row::<N>);
        job.for_each_row(&mut pattern, size.width(), |y, pattern| {
            let rows = [y.saturating_sub(1), y, (y + 1).min(size.height() - 1)];
            patterns_of_row(rows.map(|y| grid.row(y)), pattern);
        })
    })?;
    Ok(pattern)
}

fn patterns_of_row<const N: usize>(rows: [&[u8]; 3], pattern: &mut [u8]) {
    let rows = rows.map(|row| row.as_chunks::<N>().0);
    // A word stays in a register, and an array of three bytes doesn't.
    if N <= 4 {
        compare(rows, pattern, |pixel| pixel.iter().fold(0, |word, &byte| word << 8 | u32::from(byte)));
    } else {
        compare(rows, pattern, |&pixel| pixel);
    }
}

fn compare<P, K: Copy + Eq>([above, row, below]: [&[P]; 3], pattern: &mut [u8], key: impl Fn(&P) -> K) {
    let column = |x: usize| [key(&above[x]), key(&row[x]), key(&below[x])];
    let (mut left, mut middle) = (column(0), column(0));
    for (x, pattern) in pattern.iter_mut().enumerate() {
        let right = column((x + 1).min(row.len() - 1));
        let corner = |side: [K; 3], beyond: usize| {
            u8::from(side[1] == middle[beyond]) | u8::from(middle[1] != side[beyond]) << 4
        };
        let found = corner(left, 0) | corner(right, 0) << 1 | corner(left, 2) << 2 | corner(right, 2) << 3;
        // No branch, since in a busy picture it would often be mispredicted.
        *pattern = found * u8::from((middle[0] != middle[2]) & (left[1] != right[1]));
        (left, middle) = (middle, right);
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::engine::random::Random;
    use crate::testing::{apply, gray_from_fn, samples};

    /// The published rules, for the pixels `a` to `i` in reading order.
    fn published(scale: usize, [a, b, c, d, e, f, g, h, i]: [u8; 9]) -> Vec<u8> {
        let pick = |condition: bool, pixel| if b != h && d != f && condition { pixel } else { e };
        if scale == 2 {
            return vec![pick(d == b, d), pick(b == f, f), pick(d == h, d), pick(h == f, f)];
        }
        vec![
            pick(d == b, d),
            pick(d == b && e != c || b == f && e != a, b),
            pick(b == f, f),
            pick(d == b && e != g || d == h && e != a, d),
            e,
            pick(b == f && e != i || h == f && e != c, f),
            pick(d == h, d),
            pick(d == h && e != i || h == f && e != g, h),
            pick(h == f, f),
        ]
    }

    #[test]
    fn the_table_follows_the_published_rules() {
        const SIDE: usize = 40;
        let mut random = Random::new(3, 0);
        let source = gray_from_fn(SIDE, SIDE, |_, _| random.below(3) as u8);
        let before = samples::<u8>(source.clone());
        for scale in [2, 3] {
            let after = samples::<u8>(apply("geometry/pixel-art", json!({"scale": scale}), source.clone()));
            for (x, y) in (0..SIDE * SIDE).map(|index| (index % SIDE, index / SIDE)) {
                let near = |at: usize, step: usize| (at + step).clamp(1, SIDE) - 1;
                let around = std::array::from_fn(|i| before[near(y, i / 3) * SIDE + near(x, i % 3)]);
                let part = |i| after[(y * scale + i / scale) * SIDE * scale + x * scale + i % scale];
                assert_eq!((0..scale * scale).map(part).collect::<Vec<_>>(), published(scale, around));
            }
        }
    }
}
