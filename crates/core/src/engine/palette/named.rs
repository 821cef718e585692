//! The palettes that have a name.

use crate::{Color, Palette};

const WINDOWS_DARK: [u32; 8] = [0x000000, 0x800000, 0x008000, 0x808000, 0x000080, 0x800080, 0x008080, 0xc0c0c0];
const WINDOWS_BRIGHT: [u32; 8] = [0x808080, 0xff0000, 0x00ff00, 0xffff00, 0x0000ff, 0xff00ff, 0x00ffff, 0xffffff];
const WINDOWS_RESERVED: [u32; 4] = [0xc0dcc0, 0xa6caf0, 0xfffbf0, 0xa0a0a4];
const MAC_16: [u32; 16] = [
    0xffffff, 0xfcf305, 0xff6402, 0xdd0806, 0xf20884, 0x4600a5, 0x0000d4, 0x02abea, 0x1fb714, 0x006411, 0x562c05,
    0x90713a, 0xc0c0c0, 0x808080, 0x404040, 0x000000,
];
const EPAPER_6: [u32; 6] = [0x000000, 0xffffff, 0xffff00, 0xff0000, 0x0000ff, 0x00ff00];
const EPAPER_6_CODES: [u8; 6] = [0, 1, 2, 3, 5, 6];
const EPAPER_7: [u32; 7] = [0x000000, 0xffffff, 0x00ff00, 0x0000ff, 0xff0000, 0xffff00, 0xff8000];

/// The palettes that the `palette` parameter knows by name. `gray-4` and `gray-16` stand for every `gray-N`.
pub fn named_palettes() -> Vec<(&'static str, Palette)> {
    let palettes = [
        ("bw", Palette::new(grays(2))),
        ("gray-4", Palette::new(grays(4))),
        ("gray-16", Palette::new(grays(16))),
        ("uniform-8", Palette::new(cube(2))),
        ("uniform-27", Palette::new(cube(3))),
        ("uniform-64", Palette::new(cube(4))),
        ("uniform-125", Palette::new(cube(5))),
        ("uniform-216", Palette::new(cube(6))),
        ("web-safe", Palette::new(cube(6))),
        ("windows-16", Palette::new(from_hex(&[WINDOWS_DARK, WINDOWS_BRIGHT].concat()))),
        ("windows-20", Palette::new(from_hex(&[&WINDOWS_DARK[..], &WINDOWS_RESERVED, &WINDOWS_BRIGHT].concat()))),
        ("mac-16", Palette::new(from_hex(&MAC_16))),
        ("mac-256", Palette::new(mac_256())),
        ("epaper-bwr", Palette::with_codes(from_hex(&[0x000000, 0xffffff, 0xff0000]), (0..3).collect())),
        ("epaper-6", Palette::with_codes(from_hex(&EPAPER_6), EPAPER_6_CODES.to_vec())),
        ("epaper-7", Palette::with_codes(from_hex(&EPAPER_7), (0..7).collect())),
    ];
    let valid = |(name, palette): (_, crate::Result<_>)| (name, palette.expect("a literal palette is valid"));
    palettes.into_iter().map(valid).collect()
}

/// `count` evenly spaced grays from black to white; at least 2.
pub(crate) fn grays(count: usize) -> Vec<Color> {
    let gray = |step: usize| ((2 * 255 * step + count - 1) / (2 * (count - 1))) as u8;
    (0..count).map(|step| Color::opaque([gray(step); 3])).collect()
}

/// Every combination of `levels` even steps per channel, with blue changing fastest.
fn cube(levels: usize) -> Vec<Color> {
    let grays = grays(levels);
    let steps = |index: usize| [index / levels / levels, index / levels % levels, index % levels];
    (0..levels.pow(3)).map(|index| Color::opaque(steps(index).map(|step| grays[step].red))).collect()
}

/// The levels of each channel, if `colors` are a [`cube`].
pub(crate) fn cube_levels(colors: &[[u8; 3]]) -> Option<Vec<u8>> {
    let is_cube = |&levels: &usize| cube(levels).iter().map(|color| color.rgb()).eq(colors.iter().copied());
    (2..=6).find(is_cube).map(|levels| grays(levels).iter().map(|gray| gray.red).collect())
}

/// The web-safe cube from white down, ramps of red, green, blue and gray between its steps, and black.
fn mac_256() -> Vec<Color> {
    let between = (1..15).rev().filter(|step| step % 3 != 0).map(|step| step * 0x11);
    let ramp = |unit: u32| between.clone().map(move |level| level * unit);
    let ramps: Vec<_> = [0x010000, 0x000100, 0x000001, 0x010101].into_iter().flat_map(ramp).collect();
    cube(6).into_iter().skip(1).rev().chain(from_hex(&ramps)).chain([Color::BLACK]).collect()
}

fn from_hex(numbers: &[u32]) -> Vec<Color> {
    let color = |number: &u32| Color::opaque([16, 8, 0].map(|shift| (number >> shift) as u8));
    numbers.iter().map(color).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn a_number_in_a_name_counts_distinct_colors() {
        for (name, palette) in named_palettes() {
            if let Some(count) = name.rsplit('-').next().and_then(|end| end.parse::<usize>().ok()) {
                assert_eq!(palette.colors().iter().collect::<HashSet<_>>().len(), count, "{name}");
            }
        }
    }

    #[test]
    fn steps_round_to_nearest_and_blue_changes_fastest() {
        assert_eq!(grays(5).iter().map(|gray| gray.red).collect::<Vec<_>>(), [0, 64, 128, 191, 255]);
        assert_eq!(cube(6)[3 + 6 * (2 + 6)].rgb(), [51, 102, 153]);
    }
}
