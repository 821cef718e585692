//! Serpentine error diffusion whose weights, and perhaps threshold, depend on the pixel's tone.

use crate::engine::dither::Pass;
use crate::engine::palette::{Bilevel, Quantizer};
use crate::engine::tones::{ToneRows, Tones, level_of};
use crate::{Job, Result};

/// The shares of an error that go ahead, behind in the next row, and straight down, at some levels up to 127.
pub(super) type KeyLevels = [(u8, [u32; 3])];

/// The value at `level` of a table that is linear between its keys and symmetric about mid-gray.
pub(super) fn interpolated<T: Copy, const N: usize>(
    keys: &[(u8, T)],
    level: u8,
    value: impl Fn(T) -> [f32; N],
) -> [f32; N] {
    let level = level.min(u8::MAX - level);
    let upper = keys.partition_point(|&(key, _)| key < level).max(1);
    let [(low, from), (high, to)] = [keys[upper - 1], keys[upper]].map(|(key, entry)| (key, value(entry)));
    let way = f32::from(level - low) / f32::from(high - low);
    std::array::from_fn(|tap| from[tap] + way * (to[tap] - from[tap]))
}

pub(super) fn shares(keys: &KeyLevels, level: u8) -> [f32; 3] {
    interpolated(keys, level, |parts| parts.map(|part| part as f32 / parts.iter().sum::<u32>() as f32))
}

/// `quantizer` is asked once for each pixel, in the order of the scan, with the pixel's level.
pub(super) fn pass<'a>(
    keys: &KeyLevels,
    width: usize,
    mut quantizer: impl FnMut(u8) -> Bilevel + 'a,
    job: &'a Job,
) -> Result<Pass<'a, 1>> {
    let table: [_; 256] = std::array::from_fn(|level| shares(keys, level as u8));
    let mut errors = job.buffer(width + 2)?;
    Ok(Pass::new(1, move |tones, top, bits| diffuse(tones, top, &table, &mut quantizer, &mut errors, bits, job)))
}

/// The weights belong to the pixel that gives the error, so this pushes errors where the shared diffuser pulls them.
///
/// The `errors` for the next row replace this row's as they are used. Pixel x is at x + 1, between two margins.
fn diffuse(
    tones: &dyn Tones<1>,
    top: usize,
    table: &[[f32; 3]; 256],
    quantizer: &mut impl FnMut(u8) -> Bilevel,
    errors: &mut [f32],
    bits: &mut [u8],
    job: &Job,
) -> Result<()> {
    let width = tones.size().width();
    ToneRows::for_each_row(tones, job, |y, [row]| {
        let bits = &mut bits[y * Bilevel::row_len(width)..];
        let mut from_behind = 0.0;
        for step in 0..width {
            let (x, behind) =
                if (top + y).is_multiple_of(2) { (step, step) } else { (width - 1 - step, width + 1 - step) };
            let (tone, level) = (row[x], (row[x] >> 8) as u8);
            let (is_white, [error]) = quantizer(level).quantize([level_of(tone) + errors[x + 1] + from_behind]);
            let [ahead, down_behind, down] = table[usize::from(level)];
            from_behind = error * ahead;
            errors[behind] += error * down_behind;
            errors[x + 1] = error * down;
            // Where the weights change, a pixel can be handed more than one whole error. That must not speckle paper.
            Bilevel::store(bits, x, is_white & u8::from(tone > 0) | u8::from(tone == u16::MAX));
        }
    })
}
