//! Postl's measure of a tilt (1986): how abruptly the ink changes from row to row when it is summed along that angle.

use crate::engine::paper::Plane;
use crate::{Job, Result};

/// Bins per pixel. With whole pixels, the image's own rows would make an angle of 0 look best.
const FINENESS: usize = 4;
/// The slope of a Gaussian of one pixel is taken out to this many bins.
const REACH: usize = 3 * FINENESS;

#[derive(Clone, Copy)]
pub(super) struct Dot {
    pub x: f32,
    pub y: f32,
    pub weight: f32,
}

/// The ink of a page as weighted points around its center.
pub(super) struct Ink {
    pub dots: Vec<Dot>,
    /// No dot is farther from the center.
    pub radius: f32,
}

impl Ink {
    /// A dot for each square of `cell` pixels with any `darkness`.
    pub fn of(darkness: &Plane, cell: usize) -> Result<Self> {
        let (size, job) = (darkness.size(), darkness.job);
        let [width, height] = [size.width(), size.height()].map(|side| side.div_ceil(cell));
        let mut dots = Vec::new();
        for y in 0..height {
            job.check()?;
            let mut sums = vec![0u32; width];
            for row in (y * cell..size.height().min((y + 1) * cell)).map(|y| darkness.row(y)) {
                for (sum, pixels) in sums.iter_mut().zip(row.chunks(cell)) {
                    *sum += pixels.iter().map(|&dark| u32::from(dark)).sum::<u32>();
                }
            }
            // Fading out keeps the image's own top and bottom from counting as lines.
            let fade = ((y.min(height - 1 - y) as f32 + 0.5) / (0.04 * height as f32)).min(1.0);
            let before = dots.len();
            dots.extend(sums.iter().enumerate().filter(|(_, sum)| **sum > 0).map(|(x, &sum)| Dot {
                x: x as f32 - width as f32 / 2.0,
                y: y as f32 - height as f32 / 2.0,
                weight: fade * sum as f32,
            }));
            job.reserve((dots.len() - before) * 2 * size_of::<Dot>())?;
        }
        Ok(Self { dots, radius: (width as f32).hypot(height as f32) / 2.0 + 1.0 })
    }
}

/// The measure at each of `angles`, in degrees. Each of `parts` is projected on its own.
pub fn scores(parts: &[&[Dot]], radius: f32, angles: &[f64], job: &Job) -> Result<Vec<f64>> {
    let mut scores = vec![0.0; angles.len()];
    job.for_each_band_of(1, &mut scores, 1, |index, score| {
        score[0] = parts.iter().map(|dots| score_at(dots, radius, angles[index.start])).sum();
        Ok(())
    })?;
    Ok(scores)
}

fn score_at(dots: &[Dot], radius: f32, angle: f64) -> f64 {
    let (sin, cos) = angle.to_radians().sin_cos();
    let [sin, cos] = [sin, cos].map(|factor| factor as f32 * FINENESS as f32);
    let middle = radius * FINENESS as f32 + 2.0 * REACH as f32;
    let mut profile = vec![0f32; 2 * middle as usize + 2];
    for dot in dots {
        let place = middle + dot.x * sin + dot.y * cos;
        let bin = place as u32;
        let upper = dot.weight * (place - bin as f32);
        profile[bin as usize] += dot.weight - upper;
        profile[bin as usize + 1] += upper;
    }
    let kernel: [f32; 2 * REACH + 1] = std::array::from_fn(|tap| {
        let pixels = (tap as f32 - REACH as f32) / FINENESS as f32;
        pixels * (-pixels * pixels / 2.0).exp()
    });
    let slope = |bins: &[f32]| bins.iter().zip(kernel).map(|(sum, weight)| sum * weight).sum::<f32>();
    let first = profile.iter().position(|&sum| sum > 0.0).unwrap_or(0).saturating_sub(2 * REACH);
    let end = profile.len().min(profile.iter().rposition(|&sum| sum > 0.0).unwrap_or(0) + 2 * REACH + 1);
    profile[first..end].windows(kernel.len()).step_by(2).map(|bins| f64::from(slope(bins)).powi(2)).sum()
}
