//! The colors of a mark along a run of pixels.

use std::sync::Arc;

use tiny_skia_path::Transform;

use super::area::Run;
use super::layer::Coat;
use super::tints::Plane;
use crate::Size;

pub(super) enum Source {
    /// One sample for each channel.
    Solid(Arc<[u8]>),
    /// Colors that are picked from a list.
    Picked { planes: Arc<[Plane]>, stencil: Option<Box<Plane>>, picker: Box<Picker> },
    /// For each channel, a sample that changes evenly.
    Sloped(Vec<Slope>),
}

/// A linear function of a pixel's center.
#[derive(Clone, Copy)]
pub(super) struct Slope {
    pub per_x: f64,
    pub per_y: f64,
    pub at_origin: f64,
}

impl Slope {
    /// The two coordinates that `transform` takes to a pixel.
    pub fn inverse(transform: Transform) -> Option<[Self; 2]> {
        let [a, b, c, d, x, y] =
            [transform.sx, transform.ky, transform.kx, transform.sy, transform.tx, transform.ty].map(f64::from);
        let scale = Some(1.0 / (a * d - b * c)).filter(|scale| scale.is_finite())?;
        let slope = |per_x: f64, per_y: f64| Self { per_x, per_y, at_origin: -per_x * x - per_y * y };
        Some([slope(d * scale, -c * scale), slope(-b * scale, a * scale)])
    }

    #[inline(always)]
    fn at(self, x: usize, y: usize) -> f64 {
        self.per_x * (x as i32 as f64 + 0.5) + (self.per_y * (y as f64 + 0.5) + self.at_origin)
    }
}

/// Which color of a list each pixel has.
pub(super) enum Picker {
    /// The one under it in a grid on the unit square, which is repeated or has its edges extended.
    Grid { place: [Slope; 2], size: Size, repeats: bool },
    /// The one at its position on a ramp.
    Axial(Slope, Ramp),
    /// The same for the last of a row of circles that passes through it. The first is centered on the origin.
    Radial { place: [Slope; 2], shift: [f64; 2], radius: f64, growth: f64, ramp: Ramp },
}

#[derive(Clone, Copy)]
pub(super) struct Ramp {
    pub len: usize,
    pub extends: [bool; 2],
}

const UNPAINTED: usize = usize::MAX;

impl Ramp {
    fn index(self, position: f64) -> Option<usize> {
        let is_painted = (position >= 0.0 || self.extends[0]) && (position <= 1.0 || self.extends[1]);
        is_painted.then(|| (position.clamp(0.0, 1.0) * (self.len - 1) as f64 + 0.5) as usize)
    }
}

impl Picker {
    /// Equal for rows that have equal colors, as most of an enlarged image's do.
    fn row_class(&self, y: usize) -> usize {
        match self {
            Self::Grid { place: [across, down], size, repeats } if across.per_y == 0.0 && down.per_x == 0.0 => {
                cell(down.at(0, y), size.height(), *repeats)
            }
            Self::Grid { place: [across, down], size, repeats } if across.per_x == 0.0 && down.per_y == 0.0 => {
                cell(across.at(0, y), size.width(), *repeats)
            }
            Self::Axial(position, _) if position.per_y == 0.0 => 0,
            _ => y,
        }
    }

    fn pick(&self, run: Run, indices: &mut Vec<usize>) {
        let (columns, y) = (run.left..run.right, run.y);
        indices.clear();
        match *self {
            Self::Grid { place: [across, down], size, repeats } => indices.extend(columns.map(|x| {
                cell(down.at(x, y), size.height(), repeats) * size.width()
                    + cell(across.at(x, y), size.width(), repeats)
            })),
            Self::Axial(position, ramp) => {
                indices.extend(columns.map(|x| ramp.index(position.at(x, y)).unwrap_or(UNPAINTED)));
            }
            Self::Radial { place, shift, radius, growth, ramp } => indices.extend(columns.map(|x| {
                let (u, v) = (place[0].at(x, y), place[1].at(x, y));
                // The circle at t passes through the point where a t^2 - 2 b t + c = 0.
                let a = shift[0] * shift[0] + shift[1] * shift[1] - growth * growth;
                let (b, c) = (u * shift[0] + v * shift[1] + radius * growth, u * u + v * v - radius * radius);
                let sum = b + (b * b - a * c).sqrt().copysign(b);
                let (first, second) = (sum / a, c / sum);
                let circles = [first.max(second), first.min(second)].into_iter();
                let mut real = circles.filter(|t| t.is_finite() && radius + t * growth >= 0.0);
                real.find_map(|t| ramp.index(t)).unwrap_or(UNPAINTED)
            })),
        }
    }
}

#[inline(always)]
fn cell(place: f64, count: usize, repeats: bool) -> usize {
    let place = if repeats { place - place.floor() } else { place };
    ((place * count as f64) as i32).clamp(0, count as i32 - 1) as usize
}

/// Makes the colors of one source, run by run.
#[derive(Default)]
pub(super) struct Sampler {
    indices: Vec<usize>,
    /// The run that the coat's colors are for, with the class of its row.
    last: Option<[usize; 3]>,
    /// How much of each pixel of that run is painted. Empty if all of each is.
    pub stencil: Vec<u8>,
}

impl Sampler {
    /// Call this when the source or the coat has changed.
    pub fn forget(&mut self) {
        self.last = None;
    }

    /// Sets the colors of `coat`.
    pub fn sample(&mut self, source: &Source, run: Run, coat: &mut Coat) {
        let class = match source {
            Source::Solid(_) => 0,
            Source::Picked { picker, .. } => picker.row_class(run.y),
            Source::Sloped(_) => run.y,
        };
        if self.last.replace([run.left, run.right, class]) == self.last {
            return;
        }
        coat.colors.clear();
        self.stencil.clear();
        match source {
            Source::Solid(samples) => {
                samples.iter().for_each(|&sample| coat.colors.resize(coat.colors.len() + run.len(), sample));
            }
            Source::Sloped(slopes) => {
                for slope in slopes {
                    coat.colors.extend((run.left..run.right).map(|x| (slope.at(x, run.y) + 0.5) as u8));
                }
            }
            Source::Picked { planes, stencil, picker } => {
                picker.pick(run, &mut self.indices);
                if let Some(stencil) = stencil {
                    stencil.gather(&self.indices, &mut self.stencil);
                } else if self.indices.contains(&UNPAINTED) {
                    self.stencil.extend(self.indices.iter().map(|&index| u8::MAX * u8::from(index != UNPAINTED)));
                    self.indices.iter_mut().filter(|index| **index == UNPAINTED).for_each(|index| *index = 0);
                }
                planes.iter().for_each(|plane| plane.gather(&self.indices, &mut coat.colors));
            }
        }
    }
}
