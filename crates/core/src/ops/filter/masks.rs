//! The classic 3x3 masks, as they lie over the image.

use crate::engine::border::Reach;
use crate::engine::convolve::Kernel;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Mask(pub [[i8; 3]; 3]);

impl Mask {
    /// The mask with its outer ring moved clockwise by `eighths` of a turn.
    pub const fn turned(self, eighths: usize) -> Self {
        let [[a, b, c], [h, center, d], [g, f, e]] = self.0;
        if eighths == 0 { self } else { Self([[h, a, b], [g, center, c], [f, e, d]]).turned(eighths - 1) }
    }

    pub fn kernel(self, divisor: f32) -> Kernel {
        let weights = self.0.as_flattened().iter().map(|&weight| f32::from(weight) / divisor);
        Kernel::new(Reach::square(3), weights.collect())
    }

    pub fn sum(self) -> f32 {
        self.0.as_flattened().iter().copied().map(f32::from).sum()
    }
}

/// A mask with the same weight in each corner, and another on each side.
const fn symmetric(corner: i8, side: i8, center: i8) -> Mask {
    Mask([[corner, side, corner], [side, center, side], [corner, side, corner]])
}

pub(super) const IDENTITY: Mask = symmetric(0, 0, 1);
pub(super) const SHARPEN_CROSS: Mask = symmetric(0, -1, 5);
pub(super) const SHARPEN_STRONG: Mask = symmetric(-1, -1, 9);
pub(super) const SHARPEN_SOFT: Mask = symmetric(-1, -1, 14);
pub(super) const SHARPEN_DIAGONAL: Mask = symmetric(1, -2, 5);
pub(super) const LAPLACIAN_4: Mask = symmetric(0, 1, -4);
pub(super) const LAPLACIAN_8: Mask = symmetric(1, 1, -8);
pub(super) const LAPLACIAN_DIAGONAL: Mask = symmetric(1, 0, -4);
pub(super) const SOBEL: Mask = Mask([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]]);
pub(super) const PREWITT: Mask = Mask([[-1, 0, 1], [-1, 0, 1], [-1, 0, 1]]);
pub(super) const ROBERTS_X: Mask = Mask([[0, 0, 0], [0, -1, 0], [0, 0, 1]]);
pub(super) const ROBERTS_Y: Mask = Mask([[0, 0, 0], [0, 0, -1], [0, 1, 0]]);
pub(super) const EMBOSS: Mask = Mask([[-1, 0, 1], [-1, 1, 1], [-1, 0, 1]]);
const SECOND_DIFFERENCE: Mask = Mask([[0, 0, 0], [1, -2, 1], [0, 0, 0]]);

/// The names that `/filter/convolve` takes for a kernel.
pub(super) const PRESETS: &[(&str, Mask)] = &[
    ("mean", symmetric(1, 1, 1)),
    ("mean-center-2", symmetric(1, 1, 2)),
    ("mean-center-4", symmetric(1, 1, 4)),
    ("binomial", symmetric(1, 2, 4)),
    ("second-difference-horizontal", SECOND_DIFFERENCE),
    ("second-difference-diagonal", SECOND_DIFFERENCE.turned(1)),
    ("second-difference-vertical", SECOND_DIFFERENCE.turned(2)),
    ("second-difference-antidiagonal", SECOND_DIFFERENCE.turned(3)),
    ("sharpen-cross", SHARPEN_CROSS),
    ("sharpen-strong", SHARPEN_STRONG),
    ("sharpen-soft", SHARPEN_SOFT),
    ("sharpen-diagonal", SHARPEN_DIAGONAL),
    ("laplacian-4", LAPLACIAN_4),
    ("laplacian-8", LAPLACIAN_8),
    ("laplacian-diagonal", LAPLACIAN_DIAGONAL),
    ("sobel-x", SOBEL),
    ("sobel-diagonal", SOBEL.turned(1)),
    ("sobel-y", SOBEL.turned(2)),
    ("sobel-antidiagonal", SOBEL.turned(3)),
    ("prewitt-x", PREWITT),
    ("prewitt-y", PREWITT.turned(2)),
    ("roberts-x", ROBERTS_X),
    ("roberts-y", ROBERTS_Y),
    ("emboss-east", EMBOSS),
    ("emboss-south-east", EMBOSS.turned(1)),
    ("emboss-south", EMBOSS.turned(2)),
    ("emboss-south-west", EMBOSS.turned(3)),
    ("emboss-west", EMBOSS.turned(4)),
    ("emboss-north-west", EMBOSS.turned(5)),
    ("emboss-north", EMBOSS.turned(6)),
    ("emboss-north-east", EMBOSS.turned(7)),
];
