//! The weights of an error diffusion.

/// One share of a pixel's error, and where it goes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tap {
    /// Columns in the direction of travel.
    pub ahead: isize,
    pub down: usize,
    pub weight: f32,
}

/// The shares in which a pixel hands on its error.
#[derive(Clone, Debug, Default)]
pub(crate) struct Kernel {
    /// All shares but the next pixel's, the farthest row first.
    pub(super) taps: Vec<Tap>,
    /// The next pixel's share. It is added last, because everything waits for it.
    pub(super) next: f32,
}

impl Kernel {
    /// From rows of odd length, with the current pixel at the center of the first.
    pub fn new(rows: &[impl AsRef<[f64]>], divisor: f64) -> Self {
        let mut kernel = Self::default();
        for (down, row) in rows.iter().map(AsRef::as_ref).enumerate().rev() {
            for (column, &weight) in row.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                let ahead = column as isize - row.len() as isize / 2;
                let weight = (weight / divisor) as f32;
                match (ahead, down) {
                    (1, 0) => kernel.next = weight,
                    _ => kernel.taps.push(Tap { ahead, down, weight }),
                }
            }
        }
        kernel
    }

    /// Whether a pixel is never handed more error than any one of its neighbors had, apart from rounding.
    pub(super) fn is_stable(&self) -> bool {
        let weights = || self.taps.iter().map(|tap| tap.weight).chain([self.next]);
        weights().all(|weight| weight >= 0.0) && weights().sum::<f32>() < 1.0 + 1e-6
    }

    /// The most columns that error moves to either side.
    pub(super) fn reach(&self) -> usize {
        self.taps.iter().map(|tap| tap.ahead.unsigned_abs()).max().unwrap_or(0)
    }

    /// The most rows that error moves down.
    pub(super) fn depth(&self) -> usize {
        self.taps.first().map_or(0, |tap| tap.down)
    }
}
