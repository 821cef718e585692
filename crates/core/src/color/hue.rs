//! HSV and HSL, with the hue in degrees.

use super::math::{clip, each, ratio};

/// The hue, which is 0 for grays, and the smallest and the largest component.
#[inline(always)]
fn hue_and_range([red, green, blue]: [f32; 3]) -> [f32; 3] {
    let (least, most) = (red.min(green).min(blue), red.max(green).max(blue));
    let (start, difference) = if most == red {
        (0.0, green - blue)
    } else if most == green {
        (120.0, blue - red)
    } else {
        (240.0, red - green)
    };
    let hue = start + 60.0 * ratio(difference, most - least, 0.0);
    let hue = if hue < 0.0 { hue + 360.0 } else { hue };
    [if hue < 360.0 { hue } else { 0.0 }, least, most]
}

/// The color of a hue whose largest component is `most`, and whose smallest is `chroma` below that.
#[inline(always)]
fn from_hue(hue: f32, most: f32, chroma: f32) -> [f32; 3] {
    each(
        [0.0, 120.0, 240.0],
        #[inline(always)]
        |primary| {
            let turns = (hue - primary) * (1.0 / 360.0);
            let sixths_away = 6.0 * (turns - (turns + 0.5).floor()).abs();
            most - chroma * clip(sixths_away - 1.0)
        },
    )
}

#[inline(always)]
pub(super) fn hsv_from_rgb(rgb: [f32; 3]) -> [f32; 3] {
    let [hue, least, most] = hue_and_range(rgb);
    [hue, ratio(most - least, most, 0.0), most]
}

#[inline(always)]
pub(super) fn hsv_to_rgb([hue, saturation, value]: [f32; 3]) -> [f32; 3] {
    from_hue(hue, value, value * saturation)
}

#[inline(always)]
pub(super) fn hsl_from_rgb(rgb: [f32; 3]) -> [f32; 3] {
    let [hue, least, most] = hue_and_range(rgb);
    let room = (most + least).min((1.0 - most) + (1.0 - least));
    [hue, ratio(most - least, room, 0.0), (most + least) / 2.0]
}

#[inline(always)]
pub(super) fn hsl_to_rgb([hue, saturation, lightness]: [f32; 3]) -> [f32; 3] {
    let half_chroma = saturation * lightness.min(1.0 - lightness);
    from_hue(hue, lightness + half_chroma, 2.0 * half_chroma)
}
