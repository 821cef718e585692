use serde::Deserialize;
use utoipa::ToSchema;

use super::variable;
use crate::engine::palette::Bilevel;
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
        let pass = variable::pass(&KEY_LEVELS, page.size().width(), |_| Bilevel::NEAREST, job)?;
        Ok(self.tone_options.bilevel_page(page, pass, job)?.into())
    }
}

/// The shares ahead, behind in the next row, and straight down, from Victor Ostromoukhov's table for "A simple and
/// efficient error-diffusion algorithm". The table is linear between these levels and symmetric about mid-gray.
const KEY_LEVELS: [(u8, [u32; 3]); 15] = [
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_between_the_keys_have_the_published_weights() {
        let published =
            [(7, [15, 3, 8]), (32, [108, 67, 56]), (55, [299, 263, 54]), (181, [97, 76, 22]), (128, [4, 1, 1])];
        for (level, parts) in published {
            let expected = parts.map(|part| part as f32 / parts.iter().sum::<i32>() as f32);
            assert!(
                variable::shares(&KEY_LEVELS, level).iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6),
                "{level}"
            );
        }
    }
}
