//! Munsell notation, by interpolation in the renotation of 1943 after ASTM D1535.
//!
//! The data is for illuminant C. Colors are adapted to and from D65 by the Bradford method, so that N is sRGB's gray.

use std::f64::consts::TAU;
use std::fmt;
use std::sync::LazyLock;

use super::cie;
use super::math::Matrix;

const FAMILIES: [&str; 10] = ["R", "YR", "Y", "GY", "G", "BG", "B", "PB", "P", "RP"];
/// The data has 40 hues, from 2.5R to 10RP, at each of these values.
const VALUES: [f64; 13] = [0.4, 0.6, 0.8, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0];
const HUES: usize = 40;
const HUE_STEP: f64 = 2.5;
const CHROMA_STEP: f64 = 2.0;

/// The chromaticity of illuminant C.
const NEUTRAL: [f64; 2] = [0.310_06, 0.316_16];
const C_TO_D65: Matrix = Matrix([
    [0.990_462_9, -0.007_157_9, -0.011_609_2],
    [-0.012_354_5, 1.015_576_7, -0.002_927_1],
    [-0.003_560_9, 0.006_764_3, 0.918_213_9],
]);

/// A chromaticity, measured from the neutral one.
type Offset = [f64; 2];

/// For each value and hue, the offsets at chroma 0, 2, 4 and so on.
static LINES: LazyLock<Vec<Vec<Offset>>> = LazyLock::new(|| {
    let read = |line: &str| {
        let numbers: Vec<f64> = line.split(' ').skip(2).flat_map(str::parse).collect();
        let offsets = numbers.as_chunks().0.iter().map(|[x, y]| [x / 1e4 - NEUTRAL[0], y / 1e4 - NEUTRAL[1]]);
        [[0.0; 2]].into_iter().chain(offsets).collect()
    };
    include_str!("data/munsell.txt").lines().filter(|line| !line.starts_with('#')).map(read).collect()
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Munsell {
    /// Around the circle from 0 to 100: 5R is 5, and 5YR is 15.
    hue: f64,
    value: f64,
    chroma: f64,
}

impl Munsell {
    /// Reads `5R 4/14` or `N 5`. `None` if the text has another form; its numbers may still be out of range.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_uppercase();
        let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
        if let Some(rest) = text.strip_prefix('N') {
            let (value, chroma) = rest.split_once('/').unwrap_or((rest, ""));
            let is_neutral = chroma.trim().is_empty() || number(chroma)? == 0.0;
            return is_neutral.then_some(Self { hue: 0.0, value: number(value)?, chroma: 0.0 });
        }
        let (step, rest) = text.split_at(text.find(char::is_alphabetic)?);
        let (family, rest) = rest.split_at(rest.find(|letter: char| !letter.is_alphabetic())?);
        let (value, chroma) = rest.split_once('/')?;
        let family = FAMILIES.iter().position(|&name| name == family)?;
        let step = number(step).filter(|step| (0.0..=10.0).contains(step))?;
        Some(Self { hue: 10.0 * family as f64 + step, value: number(value)?, chroma: number(chroma)? })
    }

    /// XYZ under D65, or what is out of range.
    pub fn to_xyz(self) -> Result<[f32; 3], String> {
        if !(0.0..=10.0).contains(&self.value) {
            return Err(format!("a Munsell value is from 0 to 10, not {}", self.value));
        }
        let most = self.most_chroma();
        if !(0.0..=most).contains(&self.chroma) {
            return Err(format!("the Munsell chroma at this hue and value is from 0 to {most}, not {}", self.chroma));
        }
        let [x, y] = self.offset();
        let xyy = [x + NEUTRAL[0], y + NEUTRAL[1], luminance(self.value)];
        Ok(C_TO_D65.apply(cie::xyy_to_xyz(xyy.map(|component| component as f32))))
    }

    /// The notation of XYZ under D65; `None` if the data doesn't reach that far.
    pub fn from_xyz(xyz: [f32; 3]) -> Option<Self> {
        let [x, y, z] = C_TO_D65.inverse().apply(xyz).map(f64::from);
        if !(-1e-6..1.001).contains(&y) {
            return None;
        }
        let mut color = Self { hue: 0.0, value: bisect(0.0, 10.0, |value| luminance(value) < y), chroma: 0.0 };
        let target = [x / (x + y + z) - NEUTRAL[0], y / (x + y + z) - NEUTRAL[1]];
        if color.value < 0.05 || length(target) < 1e-5 {
            return Some(color);
        }
        // A ring of one chroma winds once around the neutral point, and grows with the chroma.
        let on_ring = |chroma: f64| {
            let at = |hue| Self { hue, chroma, ..color };
            let start = angle(at(0.0).offset());
            let turned = |offset| (angle(offset) - start).rem_euclid(TAU);
            at(bisect(0.0, 100.0, |hue| turned(at(hue).offset()) < turned(target)))
        };
        let is_inside = |chroma: f64| length(on_ring(chroma).offset()) < length(target);
        let outer = (1..32).map(|ring| f64::from(ring) * CHROMA_STEP).find(|&chroma| !is_inside(chroma))?;
        color = on_ring(bisect(outer - CHROMA_STEP, outer, is_inside));
        let [x, y] = color.offset();
        (color.chroma <= color.most_chroma() && length([x - target[0], y - target[1]]) < 1e-4).then_some(color)
    }

    /// The two planes of the data around this value, and the share of the upper, which goes by luminance.
    fn planes(self) -> ([usize; 2], f64) {
        let upper = VALUES.partition_point(|&value| value < self.value).clamp(1, VALUES.len() - 1);
        let [low, high, own] = [VALUES[upper - 1], VALUES[upper], self.value].map(luminance);
        ([upper - 1, upper], ((own - low) / (high - low)).clamp(0.0, 1.0))
    }

    /// The two lines of a plane around this hue, and the share of the second.
    fn lines(self, plane: usize) -> ([&'static [Offset]; 2], f64) {
        let position = (self.hue / HUE_STEP - 1.0).rem_euclid(HUES as f64);
        ([0, 1].map(|next| &LINES[plane * HUES + (position as usize + next) % HUES][..]), position.fract())
    }

    /// One step past the longest of the lines around this color.
    fn most_chroma(self) -> f64 {
        let lines = self.planes().0.into_iter().flat_map(|plane| self.lines(plane).0);
        lines.map(<[_]>::len).max().unwrap_or_default() as f64 * CHROMA_STEP
    }

    fn offset(self) -> Offset {
        let (planes, upper_share) = self.planes();
        let [lower, upper] = planes.map(|plane| {
            let (lines, share) = self.lines(plane);
            // Within the first ring, hues keep that ring's directions.
            let position = (self.chroma / CHROMA_STEP).max(1.0);
            let [first, second] = lines.map(|line| {
                let ring = (position as usize).min(line.len() - 2);
                mix(line[ring], line[ring + 1], position - ring as f64)
            });
            // Between two hues the ring is an arc around the neutral point.
            let turn = (angle(second) - angle(first) + TAU / 2.0).rem_euclid(TAU) - TAU / 2.0;
            let [direction, distance] =
                mix([angle(first), length(first)], [angle(first) + turn, length(second)], share);
            let distance = distance * (self.chroma / CHROMA_STEP).min(1.0);
            [distance * direction.cos(), distance * direction.sin()]
        });
        mix(lower, upper, upper_share)
    }
}

impl fmt::Display for Munsell {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [hue, value, chroma] = [self.hue, self.value, self.chroma].map(|number| (number * 10.0).round());
        if chroma == 0.0 {
            return write!(formatter, "N{}", value / 10.0);
        }
        // A family's hues run from just above 0 up to 10.
        let before = (hue as usize + 999) % 1000;
        let (step, family) = ((before % 100 + 1) as f64 / 10.0, FAMILIES[before / 100]);
        write!(formatter, "{step}{family} {}/{}", value / 10.0, chroma / 10.0)
    }
}

/// The luminance of a value, from 0 to 1.
fn luminance(value: f64) -> f64 {
    [0.000_819_39, -0.020_484, 0.233_52, -0.225_33, 1.1914].iter().fold(0.0, |sum, term| (sum + term) * value) / 100.0
}

/// Where between `low` and `high` the answer of `is_below` changes.
fn bisect(mut low: f64, mut high: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..24 {
        let middle = low.midpoint(high);
        *if is_below(middle) { &mut low } else { &mut high } = middle;
    }
    low.midpoint(high)
}

fn mix(from: [f64; 2], to: [f64; 2], share: f64) -> [f64; 2] {
    [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share)
}

fn angle([x, y]: Offset) -> f64 {
    y.atan2(x)
}

fn length([x, y]: Offset) -> f64 {
    x.hypot(y)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ColorModel, Primaries};

    #[test]
    fn the_data_is_complete_and_has_the_published_red() {
        assert_eq!(LINES.len(), VALUES.len() * HUES);
        let [x, y] = Munsell::parse("5R 4/14").unwrap().offset();
        assert!(length([x + NEUTRAL[0] - 0.5734, y + NEUTRAL[1] - 0.3057]) < 1e-9);
    }

    #[test]
    fn notations_come_back_as_they_were_written() {
        for notation in ["5R 4/14", "10RP 6/8", "0.3R 2.5/3.1", "4.2YR 8.1/5.3", "7.5PB 1/0.5", "N5.5", "N0", "N10"] {
            let xyz = Munsell::parse(notation).unwrap().to_xyz().unwrap();
            assert_eq!(Munsell::from_xyz(xyz).unwrap().to_string(), notation);
        }
    }

    #[test]
    fn every_srgb_color_has_a_notation_that_leads_back_to_it() {
        let steps = [0.0, 0.1, 0.3, 0.6, 0.9, 1.0];
        for index in 0..216 {
            let rgb = [steps[index % 6], steps[index / 6 % 6], steps[index / 36]];
            let xyz: [f32; 3] = ColorModel::Xyz(Primaries::Srgb).components(rgb).try_into().unwrap();
            let Some(munsell) = Munsell::from_xyz(xyz) else { panic!("{rgb:?} has none") };
            let back = munsell.to_xyz().unwrap();
            assert!(xyz.iter().zip(back).all(|(a, b)| (a - b).abs() < 1e-3), "{rgb:?}: {munsell}");
        }
    }

    #[test]
    fn other_text_is_no_notation() {
        for text in ["navy", "5X 4/14", "11R 4/2", "5R 4", "N5/2", "5e3", "", "nan"] {
            assert_eq!(Munsell::parse(text), None, "{text}");
        }
    }
}
