//! The arithmetic of color formulas, without branches or library calls, so that loops over it vectorize and give
//! the same bits on every machine.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

/// A 3x3 matrix, row by row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Matrix(pub [[f32; 3]; 3]);

/// A matrix, and the offset to add after it.
pub(super) type Affine = (Matrix, [f32; 3]);

impl Matrix {
    pub const fn diagonal([a, b, c]: [f32; 3]) -> Self {
        Self([[a, 0.0, 0.0], [0.0, b, 0.0], [0.0, 0.0, c]])
    }

    #[inline(always)]
    pub fn apply(&self, [a, b, c]: [f32; 3]) -> [f32; 3] {
        each(self.0, |row| row[0] * a + row[1] * b + row[2] * c)
    }

    /// The matrix that applies this one and then `next`.
    pub fn then(&self, next: &Self) -> Self {
        let columns = [0, 1, 2].map(|column| next.apply(self.0.map(|row| row[column])));
        Self([0, 1, 2].map(|row| columns.map(|column| column[row])))
    }

    /// The inverse; a matrix that has none gives entries that aren't finite.
    pub const fn inverse(&self) -> Self {
        let determinant = self.entry(0, 0) * self.cofactor(0, 0)
            + self.entry(0, 1) * self.cofactor(0, 1)
            + self.entry(0, 2) * self.cofactor(0, 2);
        let mut inverse = [[0.0; 3]; 3];
        let mut index = 0;
        while index < 9 {
            let (row, column) = (index / 3, index % 3);
            inverse[row][column] = (self.cofactor(column, row) / determinant) as f32;
            index += 1;
        }
        Self(inverse)
    }

    const fn entry(&self, row: usize, column: usize) -> f64 {
        self.0[row % 3][column % 3] as f64
    }

    const fn cofactor(&self, row: usize, column: usize) -> f64 {
        self.entry(row + 1, column + 1) * self.entry(row + 2, column + 2)
            - self.entry(row + 1, column + 2) * self.entry(row + 2, column + 1)
    }
}

/// `array::map`, but sure to be inlined into a vectorized loop.
#[inline(always)]
pub(super) fn each<T>([a, b, c]: [T; 3], map: impl Fn(T) -> f32) -> [f32; 3] {
    [map(a), map(b), map(c)]
}

/// The quotient, or `otherwise` where it has none.
#[inline(always)]
pub(super) fn ratio(dividend: f32, divisor: f32, otherwise: f32) -> f32 {
    if divisor.abs() > 1e-20 { dividend / divisor } else { otherwise }
}

/// The nearest value from 0 to 1; NaN gives 0.
#[inline(always)]
pub(super) fn clip(value: f32) -> f32 {
    let floored = if value > 0.0 { value } else { 0.0 };
    if floored < 1.0 { floored } else { 1.0 }
}

/// `base` to the power of `exponent`, to about one part in a million; 0 unless the base is positive.
#[inline(always)]
pub(super) fn power(base: f32, exponent: f32) -> f32 {
    if base > 0.0 { exp2(log2(base) * exponent) } else { 0.0 }
}

#[inline(always)]
fn log2(value: f32) -> f32 {
    // Splits the value into a power of two and a factor near 1, whose logarithm is a short series.
    let bits = value.to_bits().cast_signed();
    let exponent = bits.wrapping_sub(FRAC_1_SQRT_2.to_bits().cast_signed()) >> 23;
    let factor = f32::from_bits(bits.wrapping_sub(exponent << 23).cast_unsigned());
    let s = (factor - 1.0) / (factor + 1.0);
    let square = s * s;
    let series = 1.0 + square * (1.0 / 3.0 + square * (1.0 / 5.0 + square * (1.0 / 7.0)));
    exponent as f32 + s * (2.0 / LN_2) * series
}

#[inline(always)]
fn exp2(value: f32) -> f32 {
    // Adding this rounds to a whole number, and leaves it in the low bits with the bias of an exponent.
    const ROUNDER: f32 = 8_388_608.0 + 127.0;
    let floored = if value > -126.0 { value } else { -126.0 };
    let value = if floored < 127.0 { floored } else { 127.0 };
    let whole = value + ROUNDER;
    let x = (value - (whole - ROUNDER)) * LN_2;
    let tail = 1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0 + x * (1.0 / 720.0)));
    (1.0 + x * (1.0 + x * (0.5 + x * tail))) * f32::from_bits(whole.to_bits() << 23)
}

/// The cube root of a positive number: a guess from its bits, then a step each of Halley's and Newton's methods.
#[inline(always)]
pub(super) fn cube_root(value: f32) -> f32 {
    let guess = f32::from_bits(value.to_bits() / 3 + 0x2a51_37a0);
    let cube = guess * guess * guess;
    let closer = guess * ((cube + 2.0 * value) / (2.0 * cube + value));
    closer + (value / (closer * closer) - closer) * (1.0 / 3.0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn powers_and_roots_match_the_library(magnitude in -4.0f32..2.0, exponent in 0.3f32..2.6) {
            let base = 10f32.powf(magnitude);
            let error = |ours: f32, exact: f64| (f64::from(ours) / exact - 1.0).abs();
            prop_assert!(error(power(base, exponent), f64::from(base).powf(exponent.into())) < 3e-6);
            prop_assert!(error(cube_root(base), f64::from(base).cbrt()) < 2e-7);
        }
    }

    #[test]
    fn the_ends_of_the_scale_are_exact() {
        assert_eq!([power(0.0, 2.4), power(1.0, 2.4), cube_root(1.0)], [0.0, 1.0, 1.0]);
    }
}
