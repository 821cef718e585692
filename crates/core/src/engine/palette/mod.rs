//! Palettes: the named ones, the best one for an image, and the choice of an entry for a pixel.

pub(crate) mod adaptive;
mod colors;
mod fit;
mod grays;
mod indexing;
mod mix;
pub(crate) mod named;
mod nearest;
mod picker;

pub(crate) use colors::{Colors, Distance};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};
pub(crate) use grays::{Bilevel, Grays};
pub(crate) use picker::Mixes;

/// Chooses the palette entry for a value of `C` channels, each on the scale 0 to 255.
pub(crate) trait Quantizer<const C: usize>: Sync {
    /// The size of an index in a row of the result: 1 or 8.
    const BITS: u32 = 8;

    /// The entry's index, and the error to hand on, which is bounded.
    fn quantize(&self, value: [f32; C]) -> (u8, [f32; C]);

    /// [`Quantizer::quantize`] in each lane, to the last bit, for the values that a stable kernel makes.
    fn quantize_lanes<S: Simd>(&self, simd: S, values: [f32x16<S>; C]) -> (u32x16<S>, [f32x16<S>; C]);

    /// The bytes that `width` indices take.
    #[inline(always)]
    fn row_len(width: usize) -> usize {
        width.div_ceil((8 / Self::BITS) as usize)
    }

    /// Writes an index into a row that was all zeros.
    #[inline(always)]
    fn store(row: &mut [u8], x: usize, index: u8) {
        if Self::BITS == 1 { row[x / 8] |= index << (7 - x % 8) } else { row[x] = index }
    }
}

/// For palettes so large that a search in each lane beats trying every entry in all lanes.
#[inline(always)]
fn lane_by_lane<S: Simd, const C: usize>(
    quantizer: &impl Quantizer<C>,
    simd: S,
    mut values: [f32x16<S>; C],
) -> (u32x16<S>, [f32x16<S>; C]) {
    let mut indices = [0; 16];
    let mut lanes = [[0.0; 16]; C];
    for channel in 0..C {
        values[channel].store_slice(&mut lanes[channel]);
    }
    quantize_each(quantizer, &mut lanes, &mut indices);
    for channel in 0..C {
        values[channel] = f32x16::from_slice(simd, &lanes[channel]);
    }
    (u32x16::from_slice(simd, &indices), values)
}

/// Replaces each lane's value with its error.
#[inline(never)]
fn quantize_each<const C: usize>(quantizer: &impl Quantizer<C>, lanes: &mut [[f32; 16]; C], indices: &mut [u32; 16]) {
    for (lane, slot) in indices.iter_mut().enumerate() {
        let mut value = [0.0; C];
        for channel in 0..C {
            value[channel] = lanes[channel][lane];
        }
        let (index, error) = quantizer.quantize(value);
        *slot = index.into();
        for channel in 0..C {
            lanes[channel][lane] = error[channel];
        }
    }
}
