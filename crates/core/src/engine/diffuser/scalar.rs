//! Diffusion a pixel at a time: the reference for the wavefront, and the only way to run serpentine.

use super::{Diffuser, Kernel};
use crate::engine::palette::Quantizer;
use crate::engine::tones::{ToneRows, Tones, level_of};
use crate::{Job, Result, Size};

/// The errors of the last rows, in a ring, between margins that stay zero.
pub(super) struct ErrorRing<const C: usize> {
    errors: Vec<[f32; C]>,
    rows: usize,
    rows_done: usize,
}

impl<const C: usize> ErrorRing<C> {
    pub fn new(kernel: &Kernel, size: Size, job: &Job) -> Result<Self> {
        let rows = size.height().min(kernel.depth() + 1);
        Ok(Self { errors: job.buffer(rows * (size.width() + 2 * kernel.reach()))?, rows, rows_done: 0 })
    }
}

pub(super) fn diffuse<const C: usize, Q: Quantizer<C>>(
    Diffuser { kernel, serpentine }: &Diffuser,
    ring: &mut ErrorRing<C>,
    tones: &dyn Tones<C>,
    quantizer: &Q,
    output: &mut [u8],
    job: &Job,
) -> Result<()> {
    let (width, height) = (tones.size().width(), tones.size().height());
    let mut values: Vec<[f32; C]> = job.buffer(width)?;

    let (margin, ring_rows, top, errors) = (kernel.reach(), ring.rows, ring.rows_done, &mut ring.errors[..]);
    let stride = width + 2 * margin;
    ring.rows_done += height;
    let row_start = |y: usize| y % ring_rows * stride + margin;
    let direction = |y: usize| if *serpentine && y % 2 == 1 { -1 } else { 1 };
    let (from_above, from_behind) = kernel.taps.split_at(kernel.taps.partition_point(|tap| tap.down > 0));

    ToneRows::for_each_row(tones, job, |band_row, planes| {
        let y = top + band_row;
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
        let row = &mut output[band_row * Q::row_len(width)..];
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
