//! The edges on a page: Canny's (1986), with their sharpness as well as their strength.
//!
//! An edge's sharpness is its slope over the height of its step. The optics give all print on a page the same, whatever
//! its color, while stains and writing that shows through from the back are blurred.

use crate::engine::otsu::{self, Class};
use crate::engine::paper::{Plane, Survey};
use crate::{Result, Sample};

/// The slope that rounding to 8 bits gives to perfect paper.
const LEAST_NOISE: f32 = 0.7;
/// A distance that rounds to one of the eight pixels around, in any direction.
const NEIGHBOR: f32 = 1.15;
/// Blur lowers a thin stroke's height more than its slope, so with the same optics it seems this much sharper than a wide one.
const THIN_STROKE_BIAS: f32 = 1.22;

/// The local maxima of the gradient that stand out from the noise.
pub(super) struct Edges<'a> {
    /// The darkness that they were found in.
    pub darkness: Plane<'a>,
    /// The change of darkness across two pixels.
    pub slopes: Plane<'a>,
    /// The height of the step at each edge, and 0 elsewhere.
    pub heights: Plane<'a>,
    /// The pixels for which a step is followed to each side.
    reach: usize,
    /// The usual slope of blank paper, where it has the tone `lit_paper`.
    noise: f32,
    lit_paper: f32,
    /// The mean slope of the edges above Otsu's threshold: those of the main writing.
    usual_slope: f32,
    /// Their median sharpness.
    usual_sharpness: f32,
}

/// The features of one edge pixel.
#[derive(Clone, Copy)]
pub(super) struct EdgeFeatures {
    /// The slope as a share of the main writing's, less for a blurred edge.
    pub strength: f32,
    /// As a share of the main writing's.
    pub sharpness: f32,
    /// The slope as a multiple of the noise.
    pub signal_to_noise: f32,
    /// Of the step, in 255ths of the paper.
    pub height: f32,
}

impl<'a> Edges<'a> {
    pub fn find(darkness: Plane<'a>, paper: &Plane, survey: Survey) -> Result<Self> {
        let slopes = slopes_of(&darkness)?;
        let (noise, lit_paper) = (noise_of(&darkness), paper.sampled(4)?.quantile(0.5)?);
        let reach = (3 * survey.stroke_width() / 4).clamp(3, 10);
        let heights = heights_of(&darkness, &slopes, (3.0 * noise) as u8, reach)?;
        let (usual_slope, usual_sharpness) = main_writing(&slopes, &heights, 4.0 * noise)?;
        Ok(Self { darkness, slopes, heights, reach, noise, lit_paper, usual_slope, usual_sharpness })
    }

    /// The pixels over which an edge of the main writing rises.
    pub fn blur(&self) -> f32 {
        2.0 / self.usual_sharpness
    }

    #[inline(always)]
    pub fn features(&self, x: usize, y: usize, paper: &Plane) -> EdgeFeatures {
        let (slope, height) = (f32::from(self.slopes.at(x, y)), f32::from(self.heights.at(x, y)));
        let sharpness = slope / height / self.usual_sharpness;
        // Dividing by the paper raises the noise in a shadow.
        let noise = self.noise * (self.lit_paper / f32::from(paper.at(x, y).max(1))).clamp(1.0, 3.0);
        EdgeFeatures {
            strength: slope / self.usual_slope * sharpness.min(1.2),
            sharpness: if sharpness < 1.0 && self.is_of_wide_stroke(x, y) {
                THIN_STROKE_BIAS * sharpness
            } else {
                sharpness
            },
            signal_to_noise: slope / noise,
            height,
        }
    }

    /// Whether the step ends in a plateau, as those of a heading beside smaller type do.
    fn is_of_wide_stroke(&self, x: usize, y: usize) -> bool {
        let (normal, height) = (Normal::new(&self.darkness, x, y), f32::from(self.heights.at(x, y)));
        let [edge, near, far] =
            [0, self.reach, self.reach + 1].map(|distance| f32::from(normal.at(&self.darkness, distance as f32)));
        far - edge > 0.3 * height && (far - near).abs() < 0.12 * height
    }
}

/// The line across an edge, from light to dark.
struct Normal {
    center: [f32; 2],
    direction: [f32; 2],
}

impl Normal {
    #[inline(always)]
    fn new(darkness: &Plane, x: usize, y: usize) -> Self {
        let gradient = gradient(darkness.rows_around(y), columns_around(x, darkness.size().width()));
        let unit = length(gradient).recip();
        Self { center: [x as f32 + 0.5, y as f32 + 0.5], direction: gradient.map(|part| part * unit) }
    }

    #[inline(always)]
    fn at(&self, plane: &Plane, distance: f32) -> u8 {
        let moved = |axis: usize, end: usize| {
            ((self.center[axis] + distance * self.direction[axis]) as i32).max(0).min(end as i32 - 1) as usize
        };
        plane.at(moved(0, plane.size().width()), moved(1, plane.size().height()))
    }
}

/// Sobel's gradient, scaled to the change across two pixels, at the middle one of `columns`.
#[inline(always)]
fn gradient([up, own, down]: [&[u8]; 3], [left, x, right]: [usize; 3]) -> [f32; 2] {
    let sum = |a: u8, b: u8, c: u8| i32::from(a) + 2 * i32::from(b) + i32::from(c);
    let across = sum(up[right], own[right], down[right]) - sum(up[left], own[left], down[left]);
    let along = sum(down[left], down[x], down[right]) - sum(up[left], up[x], up[right]);
    [across as f32 / 4.0, along as f32 / 4.0]
}

#[inline(always)]
fn length([x, y]: [f32; 2]) -> f32 {
    (x * x + y * y).sqrt()
}

fn columns_around(x: usize, width: usize) -> [usize; 3] {
    [x.saturating_sub(1), x, (x + 1).min(width - 1)]
}

fn slopes_of<'a>(darkness: &Plane<'a>) -> Result<Plane<'a>> {
    Plane::from_rows(
        darkness.size(),
        darkness.job,
        #[inline(always)]
        move |y, slopes| {
            let (rows @ [up, own, down], width) = (darkness.rows_around(y), slopes.len());
            let windows = up.windows(3).zip(own.windows(3)).zip(down.windows(3));
            for (slope, ((up, own), down)) in slopes[1..].iter_mut().zip(windows) {
                *slope = u8::from_f32(length(gradient([up, own, down], [0, 1, 2])));
            }
            for x in [0, width - 1] {
                slopes[x] = u8::from_f32(length(gradient(rows, columns_around(x, width))));
            }
        },
    )
}

/// A low quantile of the slopes at a sample of places, which is blank paper even on a crowded page.
fn noise_of(darkness: &Plane) -> f32 {
    let (width, height) = (darkness.size().width(), darkness.size().height());
    let places = (0..width * height).step_by((width * height / 50_000) | 1);
    let slope_at = |place| length(gradient(darkness.rows_around(place / width), columns_around(place % width, width)));
    let mut slopes: Vec<_> = places.map(slope_at).collect();
    let rank = slopes.len() * 3 / 10;
    (1.2 * *slopes.select_nth_unstable_by(rank, f32::total_cmp).1).max(LEAST_NOISE)
}

/// Where the slope is above `floor` and at its crest, the height of the step, which is followed for `reach` pixels.
fn heights_of<'a>(darkness: &Plane<'a>, slopes: &Plane, floor: u8, reach: usize) -> Result<Plane<'a>> {
    Plane::from_rows(
        darkness.size(),
        darkness.job,
        #[inline(always)]
        move |y, heights| {
            for (x, &slope) in slopes.row(y).iter().enumerate().filter(|(_, slope)| **slope > floor) {
                let normal = Normal::new(darkness, x, y);
                if slope <= normal.at(slopes, -NEIGHBOR) || slope < normal.at(slopes, NEIGHBOR) {
                    continue;
                }
                // A step ends where the tone levels off or turns, before the next stroke can add to it.
                let end = |direction: f32| {
                    let mut farthest = direction * f32::from(darkness.at(x, y));
                    for distance in 1..=reach {
                        let tone = direction * f32::from(normal.at(darkness, direction * distance as f32));
                        if tone < farthest - 0.2 * f32::from(slope) {
                            break;
                        }
                        farthest = farthest.max(tone);
                    }
                    farthest
                };
                heights[x] = u8::from_f32(end(1.0) + end(-1.0)).max(slope);
            }
        },
    )
}

/// The mean slope and the median sharpness of the edges above Otsu's threshold, which is at least `floor`.
fn main_writing(slopes: &Plane, heights: &Plane, floor: f32) -> Result<(f32, f32)> {
    const STEPS: usize = 100;
    let mut counts = slopes.job.buffer::<u32>(256 * (STEPS + 1))?;
    for y in 0..slopes.size().height() {
        slopes.job.check()?;
        for (&slope, &height) in slopes.row(y).iter().zip(heights.row(y)).filter(|(_, height)| **height > 0) {
            counts[usize::from(slope) * (STEPS + 1) + usize::from(slope) * STEPS / usize::from(height)] += 1;
        }
    }
    let by_slope = counts.as_chunks::<{ STEPS + 1 }>().0;
    let classes = by_slope.iter().zip(0u16..).map(|(counts, slope)| {
        let (slope, count) = (f32::from(slope).max(floor), f64::from(counts.iter().sum::<u32>()));
        (slope, Class { count, sum: count * f64::from(slope) })
    });
    let first = otsu::best_split(classes.clone()).map_or(0, |split| split as usize + 1);
    let main = classes.skip(first).fold(Class::default(), |all, (_, class)| all.plus(class));
    let mut seen = 0.0;
    let median = (0..=STEPS).position(|step| {
        seen += f64::from(by_slope.iter().skip(first).map(|counts| counts[step]).sum::<u32>());
        2.0 * seen > main.count
    });
    Ok(median.map_or((255.0, 1.0), |step| (main.mean() as f32, (step as f32 + 0.5) / STEPS as f32)))
}
