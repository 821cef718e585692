//! How different two Lab colors look.

/// The CIE 1976 difference: the straight distance.
pub(crate) fn delta_e76(first: [f64; 3], second: [f64; 3]) -> f64 {
    first.iter().zip(second).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// CIEDE2000, with the choices at the hue's discontinuities that Sharma, Wu and Dalal (2005) spell out.
pub(crate) fn delta_e2000(first: [f64; 3], second: [f64; 3]) -> f64 {
    let length = |a: f64, b: f64| (a * a + b * b).sqrt();
    let vividness = |chroma: f64| (chroma.powi(7) / (chroma.powi(7) + 25f64.powi(7))).sqrt();
    let cos = |degrees: f64| degrees.to_radians().cos();
    let sin = |degrees: f64| degrees.to_radians().sin();

    let plain_chroma = (length(first[1], first[2]) + length(second[1], second[2])) / 2.0;
    let stretch = 1.5 - vividness(plain_chroma) / 2.0;
    let [(chroma_1, hue_1), (chroma_2, hue_2)] =
        [first, second].map(|[_, a, b]| (length(a * stretch, b), b.atan2(a * stretch).to_degrees().rem_euclid(360.0)));

    // Exactly opposite hues must not be pushed past 180 degrees by rounding.
    let wraps = (hue_2 - hue_1).abs() > 180.0 + 1e-10;
    let hue_step = hue_2 - hue_1 - if wraps { 360f64.copysign(hue_2 - hue_1) } else { 0.0 };
    let hue = (hue_1 + hue_step / 2.0).rem_euclid(360.0);
    let chroma = (chroma_1 + chroma_2) / 2.0;
    let from_middle = ((first[0] + second[0]) / 2.0 - 50.0).powi(2);

    let hue_weight = 1.0 - 0.17 * cos(hue - 30.0) + 0.24 * cos(2.0 * hue) + 0.32 * cos(3.0 * hue + 6.0)
        - 0.20 * cos(4.0 * hue - 63.0);
    let in_lightness = (second[0] - first[0]) / (1.0 + 0.015 * from_middle / (20.0 + from_middle).sqrt());
    let in_chroma = (chroma_2 - chroma_1) / (1.0 + 0.045 * chroma);
    let in_hue = 2.0 * (chroma_1 * chroma_2).sqrt() * sin(hue_step / 2.0) / (1.0 + 0.015 * chroma * hue_weight);
    let blue_rotation = -2.0 * vividness(chroma) * sin(60.0 * (-((hue - 275.0) / 25.0).powi(2)).exp());
    (in_lightness.powi(2) + in_chroma.powi(2) + in_hue.powi(2) + blue_rotation * in_chroma * in_hue).sqrt()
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
