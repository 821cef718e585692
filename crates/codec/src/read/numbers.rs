//! The types of number that NPY and TIFF store samples as.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SampleType {
    pub number: Number,
    /// From 1 to 64; for floats 16, 32 or 64.
    pub bits: usize,
}

impl SampleType {
    /// The number that the low bits of `stored` stand for.
    #[inline]
    pub fn value(self, stored: u64) -> f64 {
        match (self.number, self.bits) {
            (Number::Unsigned, _) => stored as f64,
            (Number::Signed, bits) => ((stored << (64 - bits)) as i64 >> (64 - bits)) as f64,
            (Number::Float, 16) => from_half(stored as u16).into(),
            (Number::Float, 32) => f32::from_bits(stored as u32).into(),
            (Number::Float, _) => f64::from_bits(stored),
        }
    }

    /// The lowest and highest possible integer, or 0 and 1 for floats.
    pub fn range(self) -> [f64; 2] {
        let count = 2f64.powi(self.bits as i32);
        match self.number {
            Number::Unsigned => [0.0, count - 1.0],
            Number::Signed => [-count / 2.0, count / 2.0 - 1.0],
            Number::Float => [0.0, 1.0],
        }
    }

    /// Ordinary pictures have one meaning. They stay as they are in a request whose other files need a range.
    pub fn takes_input_range(self) -> bool {
        self.number != Number::Unsigned || self.bits > 8
    }
}

impl fmt::Display for SampleType {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let name = match self.number {
            Number::Unsigned => "integers",
            Number::Signed => "signed integers",
            Number::Float => "floats",
        };
        write!(formatter, "{}-bit {name}", self.bits)
    }
}

/// Widens a 16-bit float of IEEE 754.
fn from_half(half: u16) -> f32 {
    let (exponent, fraction) = (i32::from(half >> 10 & 31), f32::from(half & 1023) / 1024.0);
    let magnitude = match exponent {
        0 => fraction * 2f32.powi(-14),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        _ => (1.0 + fraction) * 2f32.powi(exponent - 15),
    };
    if half >> 15 == 0 { magnitude } else { -magnitude }
}
