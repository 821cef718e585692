//! From planes to pixels: enlarges subsampled components and converts YCbCr, rounding as libjpeg does.

use fearless_simd::{Level, dispatch};
use tonepress_core::{Job, Result, Size};

use super::frame::Colors;
use super::planes::Plane;

pub(super) fn interleave(
    mut planes: Vec<Plane>,
    size: Size,
    colors: Colors,
    job: &Job,
) -> Result<Vec<u8>> {
    if let [only] = &mut planes[..]
        && only.shape.coverage == [1, 1]
    {
        return Ok(std::mem::take(&mut only.samples));
    }
    let (width, channels) = (size.width(), planes.len());
    let mut samples = vec![0; size.area() * channels];
    job.for_each_band(&mut samples, width * channels, |rows, band| {
        let mut enlargers: Vec<_> = planes.iter().map(Enlarger::new).collect();
        for (y, pixels) in rows.zip(band.chunks_exact_mut(width * channels)) {
            dispatch!(Level::new(), _ => fill_row(&mut enlargers, y, colors, pixels));
        }
        Ok(())
    })?;
    Ok(samples)
}

#[inline(always)]
fn fill_row(enlargers: &mut [Enlarger], y: usize, colors: Colors, pixels: &mut [u8]) {
    let mut rows: [&[u8]; 4] = [&[]; 4];
    for (row, enlarger) in rows.iter_mut().zip(enlargers) {
        *row = enlarger.row(y);
    }
    let ycbcr = rows[0].iter().zip(rows[1]).zip(rows[2]);
    match colors {
        Colors::YCbCr => {
            for (pixel, ((&luma, &cb), &cr)) in pixels.as_chunks_mut().0.iter_mut().zip(ycbcr) {
                *pixel = to_rgb(luma, cb, cr);
            }
        }
        Colors::Ycck => {
            for (pixel, (((&luma, &cb), &cr), &black)) in
                pixels.as_chunks_mut().0.iter_mut().zip(ycbcr.zip(rows[3]))
            {
                let [red, green, blue] = to_rgb(luma, cb, cr);
                *pixel = [!red, !green, !blue, black];
            }
        }
        Colors::Luma | Colors::Plain(_) => {
            for (channel, row) in rows.iter().enumerate() {
                let targets = pixels.iter_mut().skip(channel).step_by(colors.channels());
                targets.zip(*row).for_each(|(target, &sample)| *target = sample);
            }
        }
    }
}

/// The equations of JFIF, with 16 fractional bits.
#[inline(always)]
fn to_rgb(luma: u8, cb: u8, cr: u8) -> [u8; 3] {
    let (cb, cr) = (i32::from(cb) - 128, i32::from(cr) - 128);
    let add = |difference: i32| {
        (i16::from(luma) + ((difference + 32768) >> 16) as i16).clamp(0, 255) as u8
    };
    [add(91881 * cr), add(-22554 * cb - 46802 * cr), add(116130 * cb)]
}

/// Gives the rows of a plane at the size of the picture. Doubling interpolates; any other ratio repeats samples.
struct Enlarger<'a> {
    plane: &'a Plane,
    /// A row that has been interpolated down the plane, times four, with its ends repeated.
    sums: Vec<u16>,
    row: Vec<u8>,
}

impl<'a> Enlarger<'a> {
    fn new(plane: &'a Plane) -> Self {
        let width = plane.shape.width;
        Self { plane, sums: vec![0; width + 2], row: vec![0; width * plane.shape.coverage[0]] }
    }

    #[inline(always)]
    fn row(&mut self, y: usize) -> &[u8] {
        let Plane { shape, samples } = self.plane;
        let (width, [across, down]) = (shape.width, shape.coverage);
        let stored = |y: usize| &samples[y.min(shape.height - 1) * width..][..width];
        let (near, is_upper) = (stored(y / down), y.is_multiple_of(2));
        let far = if down == 2 {
            stored((y / 2).saturating_add_signed(if is_upper { -1 } else { 1 }))
        } else {
            near
        };
        let sums = near.iter().zip(far).map(|(&near, &far)| 3 * u16::from(near) + u16::from(far));
        // Neighbors round in opposite directions, so that no tint builds up.
        match (across, down) {
            (1, 1) => return near,
            (1, 2) => {
                let bias = if is_upper { 1 } else { 2 };
                for (sample, sum) in self.row.iter_mut().zip(sums) {
                    *sample = ((sum + bias) >> 2) as u8;
                }
            }
            (2, 1 | 2) if width > 2 => {
                for (target, sum) in self.sums[1..].iter_mut().zip(sums) {
                    *target = sum;
                }
                (self.sums[0], self.sums[width + 1]) = (self.sums[1], self.sums[width]);
                let [left_bias, right_bias] = if down == 2 { [8, 7] } else { [4, 8] };
                let neighbors = self.sums.iter().zip(&self.sums[1..]).zip(&self.sums[2..]);
                for (pair, ((left, sum), right)) in
                    self.row.as_chunks_mut().0.iter_mut().zip(neighbors)
                {
                    *pair = [
                        ((3 * sum + left + left_bias) >> 4) as u8,
                        ((3 * sum + right + right_bias) >> 4) as u8,
                    ];
                }
            }
            _ => self
                .row
                .chunks_exact_mut(across)
                .zip(near)
                .for_each(|(run, &sample)| run.fill(sample)),
        }
        &self.row
    }
}
