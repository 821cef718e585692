use serde::Deserialize;
use utoipa::ToSchema;

use crate::engine::dither::Pass;
use crate::engine::palette::{Bilevel, Quantizer};
use crate::engine::tones::{ToneRows, Tones, level_of};
use crate::operation::{Outflow, Streaming};
use crate::ops::common::target::ToneOptions;
use crate::page::Page;
use crate::{DecodeHint, Header, Job, Result};

/// Diffuses error with weights tuned for each tone, which avoids most worms and regular patches (Ostromoukhov, 2001).
///
/// The result is black and white, and rows run in alternating directions.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Ostromoukhov {
    #[serde(flatten)]
    tone_options: ToneOptions,
}

impl Streaming for Ostromoukhov {
    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::BILEVEL
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let mut errors = job.buffer(page.size().width() + 2)?;
        let pass = Pass::new(1, move |tones, top, bits| diffuse(tones, top, &mut errors, bits, job));
        Ok(self.tone_options.bilevel_page(page, pass, job)?.into())
    }
}

/// The shares ahead, behind in the next row, and straight down, from Victor Ostromoukhov's table for "A simple and
/// efficient error-diffusion algorithm". The table is linear between these levels and symmetric about mid-gray.
const KEY_LEVELS: [(u8, [u8; 3]); 15] = [
    (0, [13, 0, 5]),
    (1, [13, 0, 5]),
    (2, [21, 0, 10]),
    (3, [7, 0, 4]),
    (4, [8, 0, 5]),
    (10, [7, 3, 3]),
    (22, [3, 2, 1]),
    (36, [5, 3, 3]),
    (64, [1, 1, 0]),
    (72, [5, 7, 1]),
    (77, [4, 1, 1]),
    (85, [4, 1, 1]),
    (95, [5, 3, 2]),
    (107, [5, 3, 2]),
    (127, [4, 1, 1]),
];

fn shares(level: u8) -> [f32; 3] {
    let level = level.min(u8::MAX - level);
    let upper = KEY_LEVELS.partition_point(|&(key, _)| key < level).max(1);
    let [(low, from), (high, to)] = [KEY_LEVELS[upper - 1], KEY_LEVELS[upper]]
        .map(|(key, parts)| (key, parts.map(|part| f32::from(part) / f32::from(parts.iter().sum::<u8>()))));
    let way = f32::from(level - low) / f32::from(high - low);
    std::array::from_fn(|tap| from[tap] + way * (to[tap] - from[tap]))
}

/// The weights belong to the pixel that gives the error, so this pushes errors where the shared diffuser pulls them.
///
/// The `errors` for the next row replace this row's as they are used. Pixel x is at x + 1, between two margins.
fn diffuse(tones: &dyn Tones<1>, top: usize, errors: &mut [f32], bits: &mut [u8], job: &Job) -> Result<()> {
    let width = tones.size().width();
    let table: [_; 256] = std::array::from_fn(|level| shares(level as u8));
    ToneRows::for_each_row(tones, job, |y, [row]| {
        let bits = &mut bits[y * Bilevel::row_len(width)..];
        let mut from_behind = 0.0;
        for step in 0..width {
            let (x, behind) =
                if (top + y).is_multiple_of(2) { (step, step) } else { (width - 1 - step, width + 1 - step) };
            let tone = row[x];
            let (is_white, [error]) = Bilevel::NEAREST.quantize([level_of(tone) + errors[x + 1] + from_behind]);
            let [ahead, down_behind, down] = table[usize::from(tone >> 8)];
            from_behind = error * ahead;
            errors[behind] += error * down_behind;
            errors[x + 1] = error * down;
            // Where the weights change, a pixel can be handed more than one whole error. That must not speckle paper.
            Bilevel::store(bits, x, is_white & u8::from(tone > 0) | u8::from(tone == u16::MAX));
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_between_the_keys_have_the_published_weights() {
        let published =
            [(7, [15, 3, 8]), (32, [108, 67, 56]), (55, [299, 263, 54]), (181, [97, 76, 22]), (128, [4, 1, 1])];
        for (level, parts) in published {
            let expected = parts.map(|part| part as f32 / parts.iter().sum::<i32>() as f32);
            assert!(shares(level).iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "{level}");
        }
    }
}
