//! Canny's edge detector: smoothing, non-maximum suppression, and hysteresis.

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::engine::binarize::above;
use crate::engine::border::Reach;
use crate::engine::convolve::{Kernel, correlate};
use crate::engine::padded::{Band, Bands};
use crate::operation::Operation;
use crate::ops::common::canvas::{Canvas, Outside};
use crate::{DecodeHint, Error, Header, Image, Job, Layout, Raster, Result, Sample};

/// Draws edges as white lines one pixel wide (Canny, 1986).
///
/// The thresholds apply to what `/filter/sobel` would give for the smoothed gray image. The result is bilevel.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Canny {
    /// The standard deviation of the smoothing, in pixels; 0 is none.
    #[default = 1.4]
    #[schema(minimum = 0, maximum = 125)]
    sigma: f64,
    /// An edge goes on for as long as the gradient reaches this; without it, 0.4 times `high`.
    #[schema(minimum = 0, maximum = 255)]
    low: Option<f32>,
    /// An edge must reach this gradient somewhere; without it, 20, or 2.5 times `low` if that is given.
    #[schema(minimum = 0, maximum = 255)]
    high: Option<f32>,
    /// Edges are always found in the gray image; this is here because the other filters take it.
    #[default = true]
    gray: bool,
    #[serde(flatten)]
    outside: Outside,
}

impl Canny {
    fn thresholds(&self) -> [f32; 2] {
        const RATIO: f32 = 2.5;
        let high = self.high.or(self.low.map(|low| low * RATIO)).unwrap_or(20.0);
        [self.low.unwrap_or(high / RATIO), high]
    }
}

impl Operation for Canny {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        let [low, high] = self.thresholds();
        if low > high {
            return Err(Error::parameter("low", format!("`low` must be at most `high`, which is {high}, not {low}.")));
        }
        if !self.gray {
            let detail =
                "`gray` must be `true`, since the result is bilevel; use `channel/extract` first for one channel.";
            return Err(Error::parameter("gray", detail));
        }
        self.outside.check()
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::GRAY
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let [low, high] = self.thresholds();
        job.report("low", low);
        job.report("high", high);
        let Canvas { raster, border, metadata, .. } = self.outside.canvas(image, job, &|image| {
            let (gray, metadata) = image.into_flat_gray(job)?;
            Ok(Image::new(gray.into_depth::<f32>(job)?, metadata))
        })?;
        let mut smooth = raster.into_depth::<f32>(job)?;
        correlate(&mut smooth, &Kernel::gaussian(self.sigma, None), border, job)?;

        let thresholds = [low, high].map(f32::from_level);
        let mut marks = Raster::blank(smooth.size(), Layout::GRAY, job)?;
        let bands = Bands::of(&smooth, Reach::square(5), border).with_row_scratch(9 * size_of::<f32>());
        bands.read(smooth.samples(), marks.samples_mut(), job, &|band, marks| {
            mark_band(band, thresholds, marks, job);
            Ok(())
        })?;
        follow_edges(&mut marks, job)?;
        Ok(Image::new(above(&marks.into(), STRONG.into(), job)?, metadata))
    }
}

/// The marks of a maximum are the number of thresholds that it reaches, until it is found to be part of an edge.
const WEAK: u8 = 1;
const STRONG: u8 = 2;
const EDGE: u8 = 3;

/// The Sobel gradient along a row, and one pixel past each end.
#[derive(Clone)]
struct Gradients {
    x: Vec<f32>,
    y: Vec<f32>,
    length: Vec<f32>,
}

fn mark_band(band: &Band<f32>, thresholds: [f32; 2], marks: &mut [u8], job: &Job) {
    let zeros = vec![0.0; band.row_len + 2];
    let mut rows = vec![Gradients { x: zeros.clone(), y: zeros.clone(), length: zeros }; 3];
    for y in 0..band.rows.len() + 2 {
        rows.rotate_left(1);
        job.vectorized(
            #[inline(always)]
            || {
                let Gradients { x: xs, y: ys, length } = &mut rows[2];
                differentiate(band, y, xs, ys, length);
                if y >= 2 {
                    mark_maxima(&rows, thresholds, &mut marks[(y - 2) * band.row_len..][..band.row_len]);
                }
            },
        );
    }
}

#[inline(always)]
fn differentiate(band: &Band<f32>, y: usize, xs: &mut [f32], ys: &mut [f32], lengths: &mut [f32]) {
    let len = xs.len();
    let (ys, lengths) = (&mut ys[..len], &mut lengths[..len]);
    let [north_west, north, north_east] = shifted(band.padded_row(y), len);
    let [west, _, east] = shifted(band.padded_row(y + 1), len);
    let [south_west, south, south_east] = shifted(band.padded_row(y + 2), len);
    for x in 0..len {
        let (falling, rising) = (south_east[x] - north_west[x], north_east[x] - south_west[x]);
        xs[x] = 0.25 * (falling + rising) + 0.5 * (east[x] - west[x]);
        ys[x] = 0.25 * (falling - rising) + 0.5 * (south[x] - north[x]);
        lengths[x] = (xs[x] * xs[x] + ys[x] * ys[x]).sqrt();
    }
}

/// Compares each gradient with those one pixel before and after it along its own direction, interpolated.
#[inline(always)]
fn mark_maxima(rows: &[Gradients], [low, high]: [f32; 2], marks: &mut [u8]) {
    let len = marks.len();
    let [north_west, north, north_east] = shifted(&rows[0].length, len);
    let [west, center, east] = shifted(&rows[1].length, len);
    let [south_west, south, south_east] = shifted(&rows[2].length, len);
    let (xs, ys) = (&rows[1].x[1..][..len], &rows[1].y[1..][..len]);
    for x in 0..len {
        let (across, down) = (xs[x].abs(), ys[x].abs());
        let (is_level, is_falling) = (across >= down, (xs[x] > 0.0) == (ys[x] > 0.0));
        let slope = pick(is_level, down, across) / pick(is_level, across, down);
        let between = |side: f32, corner: f32| side + slope * (corner - side);
        let before = between(
            pick(is_level, west[x], north[x]),
            pick(is_falling, north_west[x], pick(is_level, south_west[x], north_east[x])),
        );
        let after = between(
            pick(is_level, east[x], south[x]),
            pick(is_falling, south_east[x], pick(is_level, north_east[x], south_west[x])),
        );
        // A step between two pixels gives both the same gradient. Only the first is marked, whatever rounding says.
        let length = center[x];
        let is_maximum = (length > before * TIE) & (length * TIE >= after);
        marks[x] = u8::from(is_maximum & (length >= low)) + u8::from(is_maximum & (length >= high));
    }
}

/// Gradients whose ratio is within this count as equal.
const TIE: f32 = 1.000_1;

/// Both values are loaded before the choice, which lets the loop be vectorized.
#[inline(always)]
fn pick(condition: bool, yes: f32, no: f32) -> f32 {
    if condition { yes } else { no }
}

#[inline(always)]
fn shifted(row: &[f32], len: usize) -> [&[f32]; 3] {
    [&row[..len], &row[1..][..len], &row[2..][..len]]
}

/// Turns every strong maximum into an edge, with all the maxima that it is connected to.
fn follow_edges(marks: &mut Raster<u8>, job: &Job) -> Result<()> {
    let (width, height) = (marks.size().width(), marks.size().height());
    let marks = marks.samples_mut();
    let weak = marks.iter().filter(|&&mark| mark == WEAK).count();
    job.reserve(weak * size_of::<(usize, usize)>())?;
    let mut pending = Vec::with_capacity(weak + 1);
    for row in 0..height {
        job.check()?;
        let mut column = 0;
        while let Some(skipped) = marks[row * width..][column..width].iter().position(|&mark| mark == STRONG) {
            column += skipped;
            marks[row * width + column] = EDGE;
            pending.push((column, row));
            // Strong neighbors are left for the scan to reach.
            while let Some((x, y)) = pending.pop() {
                for y in y.saturating_sub(1)..height.min(y + 2) {
                    for x in x.saturating_sub(1)..width.min(x + 2) {
                        if marks[y * width + x] == WEAK {
                            marks[y * width + x] = EDGE;
                            pending.push((x, y));
                        }
                    }
                }
            }
        }
    }
    Ok(())
}
