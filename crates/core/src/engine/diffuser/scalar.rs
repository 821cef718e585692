//! Diffusion a pixel at a time: the reference for the wavefront, and the only way to run serpentine.

use super::Diffuser;
use crate::engine::palette::Quantizer;
use crate::engine::tones::{ToneRows, Tones, level_of};
use crate::{Job, Result};

pub(super) fn diffuse<const C: usize, Q: Quantizer<C>>(
    Diffuser { kernel, serpentine }: &Diffuser,
    tones: &dyn Tones<C>,
    quantizer: &Q,
    output: &mut [u8],
    job: &Job,
) -> Result<()> {
    let (width, height) = (tones.size().width(), tones.size().height());
    let mut values: Vec<[f32; C]> = job.buffer(width)?;

    // The errors of the last rows, in a ring, between margins that stay zero.
    let (margin, ring_rows) = (kernel.reach(), height.min(kernel.depth() + 1));
    let stride = width + 2 * margin;
    let mut errors: Vec<[f32; C]> = job.buffer(ring_rows * stride)?;
    let row_start = |y: usize| y % ring_rows * stride + margin;
    let direction = |y: usize| if *serpentine && y % 2 == 1 { -1 } else { 1 };
    let (from_above, from_behind) = kernel.taps.split_at(kernel.taps.partition_point(|tap| tap.down > 0));

    ToneRows::for_each_row(tones, job, |y, planes| {
        for (channel, plane) in planes.into_iter().enumerate() {
            values.iter_mut().zip(plane).for_each(|(value, &tone)| value[channel] = level_of(tone));
        }
        for tap in from_above.iter().filter(|tap| tap.down <= y) {
            let source = y - tap.down;
            let start = row_start(source).wrapping_add_signed(-tap.ahead * direction(source));
            let errors = errors[start..].as_flattened();
            for (value, error) in values.as_flattened_mut().iter_mut().zip(errors) {
                *value += error * tap.weight;
            }
        }
        let row = &mut output[y * Q::row_len(width)..];
        let (start, direction, mut error) = (row_start(y), direction(y), [0.0; C]);
        for step in 0..width {
            let x = if direction > 0 { step } else { width - 1 - step };
            let mut value = values[x];
            for tap in from_behind {
                let source = (start + x).wrapping_add_signed(-tap.ahead * direction);
                add_share(&mut value, &errors[source], tap.weight);
            }
            add_share(&mut value, &error, kernel.next);
            let index;
            (index, error) = quantizer.quantize(value);
            errors[start + x] = error;
            Q::store(row, x, index);
        }
    })
}

#[inline(always)]
fn add_share<const C: usize>(value: &mut [f32; C], error: &[f32; C], weight: f32) {
    for channel in 0..C {
        value[channel] += error[channel] * weight;
    }
}
