//! What lies outside an image, and how far a window reaches, for everything that looks at a pixel's neighbors.

/// How the image goes on past its edges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Border {
    /// `a a | a b c | c c`
    Replicate,
    /// `b a | a b c | c b`
    Reflect,
    /// `c b | a b c | b a`
    Mirror,
    /// `b c | a b c | a b`
    Wrap,
    /// One pixel everywhere, in the units of the samples. Channels that the image lacks are ignored.
    Constant([f32; 5]),
}

impl Border {
    /// The place in `0..len` that stands in for `position`, or none for the constant.
    pub fn locate(self, position: isize, len: usize) -> Option<usize> {
        let len = len as isize;
        let place = match self {
            _ if (0..len).contains(&position) => position,
            Self::Replicate => position.clamp(0, len - 1),
            Self::Reflect => {
                let phase = position.rem_euclid(2 * len);
                phase.min(2 * len - 1 - phase)
            }
            Self::Mirror => {
                let phase = position.rem_euclid((2 * len - 2).max(1));
                phase.min(2 * len - 2 - phase)
            }
            Self::Wrap => position.rem_euclid(len),
            Self::Constant(_) => return None,
        };
        Some(place as usize)
    }
}

/// Fills `row` with its first `len` elements, over and over.
pub(crate) fn repeat_start<T: Copy>(row: &mut [T], mut len: usize) {
    while len < row.len() {
        row.copy_within(..len.min(row.len() - len), len);
        len *= 2;
    }
}

/// How many pixels a window extends to each side of its center.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reach {
    pub x: usize,
    pub y: usize,
}

impl Reach {
    /// The reach of a square window with an odd `side`.
    pub fn square(side: usize) -> Self {
        Self { x: side / 2, y: side / 2 }
    }

    pub fn width(self) -> usize {
        2 * self.x + 1
    }

    pub fn height(self) -> usize {
        2 * self.y + 1
    }

    pub fn area(self) -> usize {
        self.width() * self.height()
    }
}
