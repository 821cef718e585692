//! The inverse cosine transform of Loeffler, Ligtenberg and Moschytz (1989), with the precision that libjpeg gives it.

use fearless_simd::prelude::*;
use fearless_simd::{i16x16, i32x8, u8x32};

/// Coefficients, row after row.
pub(super) type Block = [i16; 64];

/// The position in a block of each coefficient, in the order of the file: back and forth along the diagonals.
pub(super) const ZIGZAG: [u8; 64] = {
    let (mut order, mut index, mut step) = ([0; 64], 0, 0);
    while index < 64 {
        let (diagonal, along) = (step / 8, step % 8);
        if along <= diagonal && diagonal - along < 8 {
            let other = diagonal - along;
            order[index] = if diagonal % 2 == 0 { 8 * other + along } else { 8 * along + other };
            index += 1;
        }
        step += 1;
    }
    order
};

/// The fractional bits of the constants, and those that are kept between the two passes.
const CONSTANT_BITS: u32 = 13;
const KEPT_BITS: u32 = 2;

/// The samples of a block. With a `shrink` of n, 2^n of them become their mean, across and down, at the top left.
#[inline(always)]
pub(super) fn samples<S: Simd>(simd: S, block: &Block, quantizer: &Block, shrink: [u32; 2]) -> [[u8; 8]; 8] {
    let lines = average(transform(dequantized(simd, block, quantizer)), shrink[1], CONSTANT_BITS - KEPT_BITS);
    let columns = average(transform(transposed(simd, lines)), shrink[0], CONSTANT_BITS + KEPT_BITS + 3);
    let mut left = narrow(simd, [columns[0], columns[1], columns[2], columns[3]]);
    let mut right = narrow(simd, [columns[4], columns[5], columns[6], columns[7]]);
    for _ in 0..3 {
        (left, right) = simd.interleave_u8x32(left, right);
    }
    bytemuck::cast::<[u8; 64], _>(simd.combine_u8x32(left, right).into())
}

/// What [`samples`] gives for two blocks at half their size, side by side. Together they fill the second pass's lanes.
#[inline(always)]
pub(super) fn halved_samples<S: Simd>(simd: S, [left, right]: [&Block; 2], quantizer: &Block) -> [[u8; 8]; 4] {
    let [l0, l1, l2, l3] = halved_transform(dequantized(simd, left, quantizer), CONSTANT_BITS - KEPT_BITS);
    let [r0, r1, r2, r3] = halved_transform(dequantized(simd, right, quantizer), CONSTANT_BITS - KEPT_BITS);
    let columns = halved_transform(transposed(simd, [l0, r0, l1, r1, l2, r2, l3, r3]), CONSTANT_BITS + KEPT_BITS + 3);
    let mut rows = i32x8::splat(simd, 0);
    for x in 0..4 {
        rows = rows << 8 | (columns[3 - x] + 128).max(0).min(255);
    }
    bytemuck::cast::<[i32; 8], _>(rows.into())
}

#[inline(always)]
fn dequantized<S: Simd>(simd: S, block: &Block, quantizer: &Block) -> [i32x8<S>; 8] {
    let mut rows = [i32x8::splat(simd, 0); 8];
    for pair in 0..4 {
        let coefficients = i16x16::from_slice(simd, &block[16 * pair..][..16]);
        let steps = i16x16::from_slice(simd, &quantizer[16 * pair..][..16]);
        (rows[2 * pair], rows[2 * pair + 1]) = simd.widen_i16x16(coefficients * steps);
    }
    rows
}

/// Three perfect shuffles transpose 64 elements.
#[inline(always)]
fn transposed<S: Simd>(simd: S, mut lines: [i32x8<S>; 8]) -> [i32x8<S>; 8] {
    for _ in 0..3 {
        let before = lines;
        for pair in 0..4 {
            (lines[2 * pair], lines[2 * pair + 1]) = simd.interleave_i32x8(before[pair], before[pair + 4]);
        }
    }
    lines
}

/// Clips signed samples and centers them on 128.
#[inline(always)]
fn narrow<S: Simd>(simd: S, [a, b, c, d]: [i32x8<S>; 4]) -> u8x32<S> {
    let (first, second) = (simd.saturating_narrow_i32x8(a, b), simd.saturating_narrow_i32x8(c, d));
    simd.saturating_narrow_i16x16(first, second).bitcast::<u8x32<S>>() ^ 128
}

/// Replaces the first lines with the means of 2^`shrink` neighbors, and rounds off `fraction_bits`.
#[inline(always)]
fn average<S: Simd>(mut lines: [i32x8<S>; 8], shrink: u32, fraction_bits: u32) -> [i32x8<S>; 8] {
    for round in 0..3 {
        if round < shrink {
            for pair in 0..4 >> round {
                lines[pair] = lines[2 * pair] + lines[2 * pair + 1];
            }
        }
    }
    let bits = fraction_bits + shrink;
    for line in &mut lines {
        *line = (*line + (1 << (bits - 1))) >> bits;
    }
    lines
}

/// Eight one-dimensional transforms, one in each lane.
#[inline(always)]
fn transform<S: Simd>([c0, c1, c2, c3, c4, c5, c6, c7]: [i32x8<S>; 8]) -> [i32x8<S>; 8] {
    let (sum, difference) = ((c0 + c4) << CONSTANT_BITS, (c0 - c4) << CONSTANT_BITS);
    let rotation = (c2 + c6) * 4433;
    let (outer, inner) = (rotation + c2 * 6270, rotation - c6 * 15137);
    let [e0, e1, e2, e3] = [sum + outer, difference + inner, difference - inner, sum - outer];

    let rotation = (c1 + c3 + c5 + c7) * 9633;
    let (from_1_7, from_3_5) = ((c1 + c7) * 7373, (c3 + c5) * 20995);
    let (from_3_7, from_1_5) = (rotation - (c3 + c7) * 16069, rotation - (c1 + c5) * 3196);
    let o0 = c1 * 12299 - from_1_7 + from_1_5;
    let o1 = c3 * 25172 - from_3_5 + from_3_7;
    let o2 = c5 * 16819 - from_3_5 + from_1_5;
    let o3 = c7 * 2446 - from_1_7 + from_3_7;
    [e0 + o0, e1 + o1, e2 + o2, e3 + o3, e3 - o3, e2 - o2, e1 - o1, e0 - o0]
}

/// [`transform`] and one round of [`average`], multiplied out. The middle frequency cancels.
#[inline(always)]
fn halved_transform<S: Simd>([c0, c1, c2, c3, _, c5, c6, c7]: [i32x8<S>; 8], fraction_bits: u32) -> [i32x8<S>; 4] {
    let (base, rotation) = ((c0 << (CONSTANT_BITS + 1)) + (1 << fraction_bits), c2 * 15136 - c6 * 6271);
    let (e0, e1) = (base + rotation, base - rotation);
    let o0 = c1 * 20996 + c3 * 7374 - c5 * 4925 - c7 * 4176;
    let o1 = c1 * 8697 - c3 * 17798 + c5 * 11894 - c7 * 1730;
    let bits = fraction_bits + 1;
    [(e0 + o0) >> bits, (e1 + o1) >> bits, (e1 - o1) >> bits, (e0 - o0) >> bits]
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_1_SQRT_2, PI};

    use fearless_simd::{Level, dispatch};
    use proptest::prelude::*;

    use super::*;

    /// T.81 A.3.3, in real numbers.
    fn defined_sample(block: &Block, x: usize, y: usize) -> f64 {
        let wave = |frequency: usize, at: usize| match frequency {
            0 => FRAC_1_SQRT_2,
            _ => (((2 * at + 1) * frequency) as f64 * PI / 16.0).cos(),
        };
        (0..64).map(|i| f64::from(block[i]) * wave(i % 8, x) * wave(i / 8, y) / 4.0).sum::<f64>() + 128.0
    }

    proptest! {
        #[test]
        fn two_blocks_are_halved_as_each_is_alone(left: [i8; 64], right: [i8; 64], step in 1..9i16) {
            let (left, right, quantizer) = (left.map(i16::from), right.map(i16::from), [step; 64]);
            for level in [Level::new(), Level::baseline()] {
                let together = dispatch!(level, simd => halved_samples(simd, [&left, &right], &quantizer));
                let alone = [left, right].map(|block| dispatch!(level, simd => samples(simd, &block, &quantizer, [1, 1])));
                prop_assert!((0..4).all(|y| (0..8).all(|x| together[y][x] == alone[x / 4][y][x % 4])));
            }
        }

        #[test]
        fn every_vector_level_follows_the_definition(block: [i8; 64], across in 0..4u32, down in 0..4u32) {
            let block = block.map(i16::from);
            let at = |level| dispatch!(level, simd => samples(simd, &block, &[1; 64], [across, down]));
            let found = at(Level::new());
            prop_assert_eq!(found, at(Level::baseline()));
            let (width, height) = (1 << across, 1 << down);
            for (x, y) in (0..8 / width).flat_map(|x| (0..8 / height).map(move |y| (x, y))) {
                let cell = (0..width * height).map(|i| (x * width + i % width, y * height + i / width));
                let mean = cell.map(|(x, y)| defined_sample(&block, x, y)).sum::<f64>() / (width * height) as f64;
                prop_assert!((f64::from(found[y][x]) - mean.clamp(0.0, 255.0)).abs() < 0.75);
            }
        }
    }
}
