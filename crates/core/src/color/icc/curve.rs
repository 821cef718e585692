//! The one-dimensional curves of a profile.

use moxcms::ToneReprCurve;

use super::unusable;
use crate::Result;
use crate::color::math::{clip, power, ratio};
use crate::color::planes::Planes;

#[derive(Clone, Debug)]
pub(super) enum Curve {
    /// The standard's most general formula, with its letters: (a x + b)^g + e from d on, and c x + f below.
    Power { g: f32, a: f32, b: f32, c: f32, d: f32, e: f32, f: f32 },
    /// Two or more evenly spaced samples.
    Table(Vec<f32>),
    /// The inverse of a rising table.
    InverseTable(Vec<f32>),
}

impl Curve {
    pub const SRGB: Self =
        Self::Power { g: 2.4, a: 1.0 / 1.055, b: 0.055 / 1.055, c: 1.0 / 12.92, d: 0.04045, e: 0.0, f: 0.0 };

    pub fn read(curve: &ToneReprCurve) -> Result<Self> {
        let gamma = |g| Self::Power { g, a: 1.0, b: 0.0, c: 0.0, d: 0.0, e: 0.0, f: 0.0 };
        Ok(match curve {
            ToneReprCurve::Lut(table) => match table[..] {
                [] => gamma(1.0),
                [fixed_point] => gamma(f32::from(fixed_point) / 256.0),
                _ => Self::Table(table.iter().map(|&entry| f32::from(entry) / 65535.0).collect()),
            },
            ToneReprCurve::Parametric(parameters) => match parameters[..] {
                [g] => gamma(g),
                [g, a, b] => Self::Power { g, a, b, c: 0.0, d: ratio(-b, a, 0.0), e: 0.0, f: 0.0 },
                [g, a, b, e] => Self::Power { g, a, b, c: 0.0, d: ratio(-b, a, 0.0), e, f: e },
                [g, a, b, c, d] => Self::Power { g, a, b, c, d, e: 0.0, f: 0.0 },
                [g, a, b, c, d, e, f] => Self::Power { g, a, b, c, d, e, f },
                _ => return Err(unusable("it has a curve of an unknown kind")),
            },
        })
    }

    pub fn inverse(self) -> Self {
        match self {
            // x = ((y - e)^(1/g) - b) / a has the same form once 1/a is moved into the power.
            Self::Power { g, a, b, c, d, e, f } => {
                let scale = power(a, -g);
                Self::Power {
                    g: ratio(1.0, g, 1.0),
                    a: scale,
                    b: -e * scale,
                    c: ratio(1.0, c, 0.0),
                    d: power(a * d + b, g) + e,
                    e: ratio(-b, a, 0.0),
                    f: ratio(-f, c, 0.0),
                }
            }
            Self::Table(table) => Self::InverseTable(table),
            Self::InverseTable(table) => Self::Table(table),
        }
    }

    pub fn apply(&self, planes: &mut Planes, channel: usize) {
        match *self {
            Self::Power { g, a, b, c, d, e, f } => planes.map_values(
                channel..channel + 1,
                #[inline(always)]
                move |x| if x >= d { power(a * x + b, g) + e } else { c * x + f },
            ),
            Self::Table(ref table) => {
                for value in &mut planes.channels[channel] {
                    let position = clip(*value) * (table.len() - 1) as f32;
                    let index = (position as u32).min(table.len() as u32 - 2);
                    let (low, high) = (table[index as usize], table[index as usize + 1]);
                    *value = low + (high - low) * (position - index as f32);
                }
            }
            Self::InverseTable(ref table) => {
                for value in &mut planes.channels[channel] {
                    let index = table.partition_point(|entry| entry < value).clamp(1, table.len() - 1) - 1;
                    let fraction = clip(ratio(*value - table[index], table[index + 1] - table[index], 0.0));
                    *value = (index as f32 + fraction) / (table.len() - 1) as f32;
                }
            }
        }
    }
}
