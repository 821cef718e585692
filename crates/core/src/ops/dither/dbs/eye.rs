//! The model of the eye: a Gaussian blur whose borders replicate, as in the `hvs_rmse` of `/analyze/compare`.

use crate::Size;

/// Overlaps are padded with zeros to whole groups of this many, which are added at once.
pub(super) const GROUP: usize = 16;

/// How much the blurs of two dots overlap, which is the product of their overlaps along each axis.
pub(super) struct Eye {
    pub across: Axis,
    pub down: Axis,
    /// Dots farther apart than this don't overlap.
    pub reach: usize,
}

impl Eye {
    pub fn new(sigma: f64, size: Size) -> Self {
        let radius = (2.0 * sigma).ceil() as i32;
        let bell = (-radius..=radius).map(|x| (-0.5 * (f64::from(x) / sigma).powi(2)).exp());
        let total: f64 = bell.clone().sum();
        let blur: Vec<_> = bell.map(|weight| weight / total).collect();
        Self { across: Axis::new(&blur, size.width()), down: Axis::new(&blur, size.height()), reach: blur.len() - 1 }
    }

    /// The overlap of the dot at (`x`, `y`) with the one that is `offset` away.
    #[inline]
    pub fn overlap(&self, [x, y]: [usize; 2], offset: [isize; 2]) -> f32 {
        self.across.overlaps(x)[self.reach.wrapping_add_signed(offset[0])]
            * self.down.overlaps(y)[self.reach.wrapping_add_signed(offset[1])]
    }

    /// The share of dots below which toggles would wipe a tint clean: a lone dot gains above half its own overlap.
    pub fn sparse_share(&self) -> f32 {
        0.6 * self.inner_overlaps()[self.reach].powi(2).min(0.2)
    }

    /// The overlaps along either axis, away from the edges.
    pub fn inner_overlaps(&self) -> &[f32] {
        &self.across.inner[..=2 * self.reach]
    }
}

pub(super) struct Axis {
    len: usize,
    /// The overlaps of a place with those from a reach before it to a reach after it.
    inner: Vec<f32>,
    /// The same for each place near the start, and by their distance from it for those near the end.
    ends: [Vec<Vec<f32>>; 2],
}

impl Axis {
    fn new(blur: &[f64], len: usize) -> Self {
        let reach = blur.len() - 1;
        let near = || 0..len.min(reach + 1);
        Self {
            len,
            inner: overlaps(blur, 2 * reach + 3, reach + 1),
            ends: [
                near().map(|place| overlaps(blur, len, place)).collect(),
                near().map(|back| overlaps(blur, len, len - 1 - back)).collect(),
            ],
        }
    }

    /// Whether `place` is more than `distance` from both ends.
    #[inline]
    pub fn is_inside(&self, place: usize, distance: usize) -> bool {
        place > distance && place + distance + 1 < self.len
    }

    /// Places past the ends are taken as the nearest end.
    #[inline]
    pub fn overlaps(&self, place: usize) -> &[f32] {
        let near_end = || self.ends[1].get((self.len - 1).saturating_sub(place));
        self.ends[0].get(place).or_else(near_end).unwrap_or(&self.inner)
    }
}

/// Sums, over every blurred pixel of a line of `len`, its weight for `place` times its weight for each other place.
fn overlaps(blur: &[f64], len: usize, place: usize) -> Vec<f32> {
    let (radius, reach) = (blur.len() / 2, blur.len() - 1);
    let mut sums = vec![0.0; (2 * reach + 1).next_multiple_of(GROUP)];
    for center in place.saturating_sub(radius)..len.min(place + radius + 1) {
        let source = |tap: usize| (center + tap).saturating_sub(radius).min(len - 1);
        let own: f64 = (0..blur.len()).filter(|&tap| source(tap) == place).map(|tap| blur[tap]).sum();
        for (tap, weight) in blur.iter().enumerate() {
            sums[source(tap) + reach - place] += own * weight;
        }
    }
    sums.into_iter().map(|sum| sum as f32).collect()
}
