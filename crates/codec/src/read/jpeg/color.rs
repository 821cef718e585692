//! From planes to pixels: enlarges subsampled components and converts YCbCr, rounding as libjpeg does.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use tonepress_core::{Job, Result};

use super::frame::Colors;
use super::planes::Plane;

/// The pixels of `rows`, which the planes must cover. A plane that is just those rows is taken.
pub(super) fn interleave(
    planes: &mut [Plane],
    width: usize,
    rows: Range<usize>,
    colors: Colors,
    job: &Job,
) -> Result<Vec<u8>> {
    if let [only] = planes
        && (only.shape.coverage, only.top, only.samples.len()) == ([1, 1], rows.start, rows.len() * width)
    {
        only.top = rows.end;
        return Ok(std::mem::take(&mut only.samples));
    }
    let (planes, top) = (&*planes, rows.start);
    let channels = planes.len();
    let mut samples = job.buffer_to_overwrite(rows.len() * width * channels)?;
    job.for_each_band(&mut samples, width * channels, |rows, band| {
        let mut enlargers: Vec<_> = planes.iter().map(Enlarger::new).collect();
        let mut rgb = vec![0; 3 * width];
        for (y, pixels) in rows.zip(band.chunks_exact_mut(width * channels)) {
            dispatch!(Level::new(), _ => fill_row(&mut enlargers, top + y, colors, &mut rgb, pixels));
        }
        Ok(())
    })?;
    Ok(samples)
}

/// Converting and interleaving are two loops, because each vectorizes only on its own.
#[inline(always)]
fn fill_row(enlargers: &mut [Enlarger], y: usize, colors: Colors, rgb: &mut [u8], pixels: &mut [u8]) {
    let mut rows: [&[u8]; 4] = [&[]; 4];
    for (row, enlarger) in rows.iter_mut().zip(enlargers) {
        *row = enlarger.row(y);
    }
    if matches!(colors, Colors::YCbCr | Colors::Ycck) {
        let (red, rest) = rgb.split_at_mut(rgb.len() / 3);
        let (green, blue) = rest.split_at_mut(red.len());
        // YCCK is the YCbCr of the complements of cyan, magenta and yellow.
        let flip = if colors == Colors::Ycck { u8::MAX } else { 0 };
        convert([rows[0], rows[1], rows[2]], red, green, blue, flip);
        rows = [red, green, blue, rows[3]];
    }
    match colors.channels() {
        1 => weave::<1>(rows, pixels),
        2 => weave::<2>(rows, pixels),
        3 => weave::<3>(rows, pixels),
        _ => weave::<4>(rows, pixels),
    }
}

/// The equations of JFIF, with 16 fractional bits.
#[inline(always)]
fn convert([luma, cb, cr]: [&[u8]; 3], red: &mut [u8], green: &mut [u8], blue: &mut [u8], flip: u8) {
    let width = red.len();
    let (luma, cb, cr, green, blue) =
        (&luma[..width], &cb[..width], &cr[..width], &mut green[..width], &mut blue[..width]);
    for x in 0..width {
        let (cb, cr) = (i32::from(cb[x]) - 128, i32::from(cr[x]) - 128);
        let add =
            |difference: i32| (i16::from(luma[x]) + ((difference + 32768) >> 16) as i16).clamp(0, 255) as u8 ^ flip;
        (red[x], green[x], blue[x]) = (add(91881 * cr), add(-22554 * cb - 46802 * cr), add(116130 * cb));
    }
}

#[inline(always)]
fn weave<const N: usize>(mut rows: [&[u8]; 4], pixels: &mut [u8]) {
    let width = pixels.len() / N;
    for row in &mut rows[..N] {
        *row = &row[..width];
    }
    let pixels = &mut pixels.as_chunks_mut::<N>().0[..width];
    for x in 0..width {
        for channel in 0..N {
            pixels[x][channel] = rows[channel][x];
        }
    }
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
        let Plane { shape, top, samples } = self.plane;
        let (width, [across, down]) = (shape.width, shape.coverage);
        let stored = |y: usize| &samples[(y.min(shape.height - 1) - top) * width..][..width];
        let (near, is_upper) = (stored(y / down), y.is_multiple_of(2));
        let far = if down == 2 { stored((y / 2).saturating_add_signed(if is_upper { -1 } else { 1 })) } else { near };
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
                for (pair, ((left, sum), right)) in self.row.as_chunks_mut().0.iter_mut().zip(neighbors) {
                    *pair = [((3 * sum + left + left_bias) >> 4) as u8, ((3 * sum + right + right_bias) >> 4) as u8];
                }
            }
            _ => self.row.chunks_exact_mut(across).zip(near).for_each(|(run, &sample)| run.fill(sample)),
        }
        &self.row
    }
}
