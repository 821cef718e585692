//! The color that amounts of inks give on a paper.

use crate::Sample;
use crate::color::{cie, srgb};

/// Twelve, and an underbase.
pub(crate) const MOST_INKS: usize = 13;

/// The share of the area that each ink covers.
pub(crate) type Amounts = [f32; MOST_INKS];

/// An ink, as far as its color goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pigment {
    /// Its solid on white paper.
    pub color: [u8; 3],
    /// How much it hides what is under it, from 0 to 1.
    pub opacity: f32,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Model {
    pub paper: [u8; 3],
    /// In printing order.
    pub inks: Vec<Pigment>,
    /// Whether the first ink is a white that the others are printed on.
    pub has_underbase: bool,
    /// The square roots of the paper's linear color, and of each ink's.
    paper_root: [f32; 3],
    roots: Vec<[f32; 3]>,
}

pub(crate) fn lab_of(color: [u8; 3]) -> [f32; 3] {
    cie::lab_from_rgb(color.map(Sample::to_unit))
}

impl Model {
    pub fn new(paper: [u8; 3], inks: impl IntoIterator<Item = Pigment>, has_underbase: bool) -> Self {
        let underbase = has_underbase.then_some(Pigment { color: [u8::MAX; 3], opacity: 1.0 });
        let inks: Vec<_> = underbase.into_iter().chain(inks).collect();
        let root = |color: [u8; 3]| color.map(|level| srgb::to_linear(level.to_unit()).sqrt());
        Self {
            paper,
            has_underbase,
            paper_root: root(paper),
            roots: inks.iter().map(|ink| root(ink.color)).collect(),
            inks,
        }
    }

    pub fn srgb(&self, amounts: &Amounts) -> [u8; 3] {
        self.light(amounts).map(|light| u8::from_unit(srgb::from_linear(light)))
    }

    pub fn lab(&self, amounts: &Amounts) -> [f32; 3] {
        cie::lab_from_light(self.light(amounts))
    }

    fn light(&self, amounts: &Amounts) -> [f32; 3] {
        self.mean_root(0, self.paper_root, amounts).map(|root| root * root)
    }

    /// The mean square root of the light, by Demichel's shares, once the inks from `first` on are laid on one color.
    fn mean_root(&self, first: usize, mut root: [f32; 3], amounts: &Amounts) -> [f32; 3] {
        let mix =
            |bare: [f32; 3], inked: [f32; 3], share: f32| [0, 1, 2].map(|at| bare[at] + (inked[at] - bare[at]) * share);
        let is_partial = |ink: &usize| amounts[*ink] != 0.0 && self.inks[*ink].opacity.fract() != 0.0;
        // Only a partly opaque ink is not linear in the root. Up to the last of those, each overprint is followed alone.
        let last_partial = (first..self.inks.len()).rfind(is_partial);
        for ink in (first..self.inks.len()).filter(|&ink| amounts[ink] != 0.0) {
            let (own, opacity) = (self.roots[ink], self.inks[ink].opacity);
            let inked = match opacity {
                0.0 => [0, 1, 2].map(|at| own[at] * root[at]),
                _ => [0, 1, 2].map(|at| own[at] * (opacity + (1.0 - opacity) * root[at] * root[at]).sqrt()),
            };
            if Some(ink) < last_partial && amounts[ink] != 1.0 {
                return mix(
                    self.mean_root(ink + 1, root, amounts),
                    self.mean_root(ink + 1, inked, amounts),
                    amounts[ink],
                );
            }
            root = mix(root, inked, amounts[ink]);
        }
        root
    }
}
