//! The steps that every transform is a chain of.

use super::curve::Curve;
use super::grid::Grid;
use crate::White;
use crate::color::math::Matrix;
use crate::color::planes::{self, Planes};

/// The white of the connection space, where one profile hands colors to the next.
pub(super) const D50: [f32; 3] = White::D50.xyz();

#[derive(Clone, Debug)]
pub(super) enum Stage {
    /// One curve for each channel.
    Curves(Vec<Curve>),
    /// A matrix, and an offset added after it.
    Affine(Matrix, [f32; 3]),
    Grid(Grid),
    /// Copies one channel to three.
    Spread,
    LabToXyz,
    XyzToLab,
}

impl Stage {
    pub fn linear(matrix: Matrix) -> Self {
        Self::Affine(matrix, [0.0; 3])
    }
}

pub(super) fn run(stages: &[Stage], planes: &mut Planes) {
    for stage in stages {
        match stage {
            Stage::Curves(curves) => {
                curves.iter().enumerate().for_each(|(channel, curve)| curve.apply(planes, channel));
            }
            Stage::Affine(matrix, offset) => planes.affine(*matrix, *offset),
            Stage::Grid(grid) => grid.apply(planes),
            Stage::Spread => planes.spread_gray(),
            Stage::LabToXyz => planes.lab_to_xyz(D50),
            Stage::XyzToLab => planes.lab_from_xyz(D50),
        }
    }
}

/// What the stages make of each color.
pub(super) fn evaluate(stages: &[Stage], colors: impl Iterator<Item = [f32; 4]>) -> Vec<[f32; 4]> {
    let mut colors: Vec<_> = colors.collect();
    planes::convert_colors(&mut colors, |planes| run(stages, planes));
    colors
}

/// The same chain with each run of matrices multiplied out.
pub(super) fn merged(mut stages: Vec<Stage>) -> Vec<Stage> {
    stages.dedup_by(|next, previous| {
        let (Stage::Affine(first, offset), Stage::Affine(second, more)) = (previous, next) else {
            return false;
        };
        let moved = second.apply(*offset);
        (*first, *offset) = (first.then(second), [0, 1, 2].map(|axis| moved[axis] + more[axis]));
        true
    });
    stages
}
