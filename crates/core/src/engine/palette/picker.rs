//! Colors picked from mixes by a threshold: ordered dithering with any palette.

use std::cmp::Reverse;

use super::Distance;
use super::adaptive::luma;
use super::mix::{MOST, Mix, Mixer};
use crate::engine::tones::{Scale, level_of};

/// A palette, ready for [`Picker`]s.
pub(crate) struct Mixes {
    /// Of the colors from light to dark, so that a mix in index order is in the order that thresholds pick from.
    mixer: Mixer,
    /// The palette's index for each of the mixer's.
    indices: Vec<u8>,
}

impl Mixes {
    /// From 1 to 256 sRGB colors, in index order.
    pub fn new(colors: &[[u8; 3]], scale: Scale, distance: Distance) -> Self {
        let mut entries: Vec<_> = colors.iter().copied().zip(0..=u8::MAX).collect();
        entries.sort_by_key(|&(color, _)| Reverse(luma(color)));
        let (colors, indices): (Vec<_>, _) = entries.into_iter().unzip();
        Self { mixer: Mixer::new(&colors, scale, distance), indices }
    }

    /// A picker for a run of pixels on one thread.
    pub fn picker(&self) -> Picker<'_> {
        let empty = vec![None; 1 << HASH_BITS];
        Picker { mixes: self, by_color: empty.clone(), by_cell: empty }
    }
}

const HASH_BITS: u32 = 13;
/// The low bits of a tone, in which the colors of one cell differ.
const CELL_BITS: u32 = 10;

/// Remembers recent mixes: to use for the same color again, and to start from for a near one.
pub(crate) struct Picker<'a> {
    mixes: &'a Mixes,
    by_color: Vec<Option<CumulativeMix>>,
    by_cell: Vec<Option<CumulativeMix>>,
}

/// A mix from light to dark, with the running total of its shares.
#[derive(Clone, Copy)]
struct CumulativeMix {
    tones: [u16; 3],
    len: u8,
    colors: [u8; MOST],
    totals: [f32; MOST - 1],
}

#[inline]
fn slot([red, green, blue]: [u16; 3], ignored_bits: u32) -> usize {
    let part = |tone: u16| u64::from(tone >> ignored_bits);
    let key = part(red) << 32 | part(green) << 16 | part(blue);
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - HASH_BITS)) as usize
}

impl Picker<'_> {
    /// The index that has the place `threshold` in the mix for `tones`, from 0 for its lightest to 1 for its darkest.
    #[inline]
    pub fn pick(&mut self, tones: [u16; 3], threshold: f32) -> u8 {
        let known = match self.by_color[slot(tones, 0)] {
            Some(known) if known.tones == tones => known,
            _ => self.solve(tones),
        };
        let mut position = 0;
        for total in known.totals {
            position += usize::from(total <= threshold);
        }
        self.mixes.indices[usize::from(known.colors[position])]
    }

    fn solve(&mut self, tones: [u16; 3]) -> CumulativeMix {
        let (mixer, cell) = (&self.mixes.mixer, slot(tones, CELL_BITS));
        let levels = [level_of(tones[0]), level_of(tones[1]), level_of(tones[2])];
        let is_near =
            |known: &CumulativeMix| (0..3).all(|channel| (known.tones[channel] ^ tones[channel]) >> CELL_BITS == 0);
        let mut mix = match self.by_cell[cell].filter(is_near) {
            Some(near) => Mix::even(&near.colors[..near.len.into()]),
            None => mixer.nearest_color(levels),
        };
        mixer.solve_again(levels, &mut mix);

        let parts = mix.parts();
        let mut known =
            CumulativeMix { tones, len: parts.len() as u8, colors: [0; MOST], totals: [f32::MAX; MOST - 1] };
        for &(color, _) in parts {
            let (mut position, mut lighter) = (0, 0.0);
            for &(other, share) in parts {
                position += usize::from(other < color);
                lighter += share * f64::from(other < color);
            }
            known.colors[position] = color;
            if position > 0 {
                known.totals[position - 1] = lighter as f32;
            }
        }
        self.by_cell[cell] = Some(known);
        *self.by_color[slot(tones, 0)].insert(known)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gray_is_mixed_from_black_and_white_whatever_came_before() {
        let corners: Vec<_> = (0..8).map(|bits| [4, 2, 1].map(|bit| if bits & bit == 0 { 0 } else { 255 })).collect();
        let mixes = Mixes::new(&corners, Scale::Encoded, Distance::Rgb);
        let mut picker = mixes.picker();
        for (gray, before) in (1..255).zip(corners.iter().cycle()) {
            picker.pick(before.map(|sample| (gray * 257) ^ u16::from(sample)), 0.5);
            for threshold in [0.01, 0.3, 0.5, 0.7, 0.99] {
                assert!([0, 7].contains(&picker.pick([gray * 257; 3], threshold)));
            }
        }
    }
}
