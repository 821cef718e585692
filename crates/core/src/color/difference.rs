//! How different two Lab colors look.

/// The CIE 1976 difference: the straight distance.
pub(crate) fn delta_e76(first: [f64; 3], second: [f64; 3]) -> f64 {
    first.iter().zip(second).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// CIEDE2000, with the choices at the hue's discontinuities that Sharma, Wu and Dalal (2005) spell out.
pub(crate) fn delta_e2000(first: [f64; 3], second: [f64; 3]) -> f64 {
    Terms::between(first, second).delta_e2000()
}

/// The part of CIEDE2000 that vectorizes. Hues are unit vectors in it, so that it needs no angles.
#[derive(Clone, Copy, Default)]
pub(crate) struct Terms {
    squares: f64,
    /// What the rotation term comes to at its strongest.
    interaction: f64,
    hue: Hue,
}

impl Terms {
    #[inline(always)]
    pub fn between(first: [f64; 3], second: [f64; 3]) -> Self {
        let plain_chroma = (length([first[1], first[2]]) + length([second[1], second[2]])) / 2.0;
        let stretch = 1.5 - vividness(plain_chroma) / 2.0;
        let (chroma_1, hue_1) = polar([first[1] * stretch, first[2]]);
        let (chroma_2, hue_2) = polar([second[1] * stretch, second[2]]);
        let (hue, hue_chord) = halfway(hue_1, hue_2);
        let chroma = (chroma_1 + chroma_2) / 2.0;
        let from_middle = ((first[0] + second[0]) / 2.0 - 50.0).powi(2);

        let in_lightness = (second[0] - first[0]) / (1.0 + 0.015 * from_middle / (20.0 + from_middle).sqrt());
        let in_chroma = (chroma_2 - chroma_1) / (1.0 + 0.045 * chroma);
        let in_hue = (chroma_1 * chroma_2).sqrt() * hue_chord / (1.0 + 0.015 * chroma * hue_weight(hue));
        Self {
            squares: in_lightness.powi(2) + in_chroma.powi(2) + in_hue.powi(2),
            interaction: -2.0 * vividness(chroma) * in_chroma * in_hue,
            hue,
        }
    }

    pub fn delta_e2000(self) -> f64 {
        // Up to 180 degrees, the rotation is less than a millionth.
        if self.hue[1] >= 0.0 {
            return self.squares.sqrt();
        }
        let from_blue = self.hue[1].atan2(self.hue[0]).to_degrees() + 360.0 - 275.0;
        let rotation = (60f64.to_radians() * (-(from_blue / 25.0).powi(2)).exp()).sin();
        (self.squares + rotation * self.interaction).sqrt()
    }
}

#[inline(always)]
fn vividness(chroma: f64) -> f64 {
    (chroma.powi(7) / (chroma.powi(7) + 25f64.powi(7))).sqrt()
}

/// The cosine and the sine of an angle.
type Hue = [f64; 2];

#[inline(always)]
fn length([a, b]: [f64; 2]) -> f64 {
    (a * a + b * b).sqrt()
}

/// Gray has the hue of 0 degrees.
#[inline(always)]
fn polar([a, b]: [f64; 2]) -> (f64, Hue) {
    let chroma = length([a, b]);
    (chroma, if chroma > 0.0 { [a / chroma, b / chroma] } else { [1.0, 0.0] })
}

/// The hue halfway along the shorter arc, and that arc's chord, which is negative if it runs clockwise.
#[inline(always)]
fn halfway([cos_1, sin_1]: Hue, [cos_2, sin_2]: Hue) -> (Hue, f64) {
    let (sum, chord) = ([cos_1 + cos_2, sin_1 + sin_2], [cos_2 - cos_1, sin_2 - sin_1]);
    if sum[0].abs() + sum[1].abs() > 1e-9 {
        return (polar(sum).1, length(chord).copysign(cos_1 * sin_2 - sin_1 * cos_2));
    }
    // Between opposite hues, the arc is the one that doesn't cross 0 degrees.
    let turn = if (sin_1 > sin_2) | (sin_1 == sin_2) & (cos_1 > cos_2) { 1.0 } else { -1.0 };
    ([-turn * sin_1, turn * cos_1], 2.0 * turn)
}

/// 1 - 0.17 cos(h - 30°) + 0.24 cos(2h) + 0.32 cos(3h + 6°) - 0.20 cos(4h - 63°)
#[inline(always)]
fn hue_weight(hue: Hue) -> f64 {
    let plus =
        |[cos_1, sin_1]: Hue, [cos_2, sin_2]: Hue| [cos_1 * cos_2 - sin_1 * sin_2, sin_1 * cos_2 + cos_1 * sin_2];
    let cos_after = |hue: Hue, degrees: f64| plus(hue, [degrees.to_radians().cos(), degrees.to_radians().sin()])[0];
    let twice = plus(hue, hue);
    1.0 - 0.17 * cos_after(hue, -30.0) + 0.24 * twice[0] + 0.32 * cos_after(plus(twice, hue), 6.0)
        - 0.20 * cos_after(plus(twice, twice), -63.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn published_pairs_match_in_both_orders() {
        // From Sharma, Wu and Dalal (2005): blue, a neutral, both sides of opposite hues, and near black.
        let pairs = [
            ([50.0, 2.6772, -79.7751], [50.0, 0.0, -82.7485], 2.0425),
            ([50.0, 0.0, 0.0], [50.0, -1.0, 2.0], 2.3669),
            ([50.0, 2.49, -0.001], [50.0, -2.49, 0.001], 7.1792),
            ([50.0, 2.49, -0.001], [50.0, -2.49, 0.0011], 7.2195),
            ([50.0, -0.001, 2.49], [50.0, 0.001, -2.49], 4.8045),
            ([2.0776, 0.0795, -1.135], [0.9033, -0.0636, -0.5514], 0.9082),
        ];
        for (first, second, expected) in pairs {
            assert!((delta_e2000(first, second) - expected).abs() < 1e-4, "{first:?}");
            assert!((delta_e2000(second, first) - expected).abs() < 1e-4, "{second:?}");
        }
    }
}
