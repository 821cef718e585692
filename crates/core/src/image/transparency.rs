use super::{Image, Pixels, Raster, Sample};
use crate::with_raster;

/// How far an image's pixels use their alpha.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Transparency {
    Opaque,
    /// Each pixel is either opaque or fully transparent.
    CutOut,
    Partial,
}

impl Transparency {
    pub fn of(image: &Image) -> Self {
        match image.pixels() {
            Pixels::Continuous(raster) => with_raster!(raster, raster => Self::of_raster(raster)),
            Pixels::Indexed(indexed) if indexed.palette().has_alpha() => {
                let colors = indexed.palette().colors();
                Self::of_alphas(indexed.indices().iter().map(|&index| colors[usize::from(index)].alpha))
            }
            _ => Self::Opaque,
        }
    }

    pub fn of_raster<T: Sample>(raster: &Raster<T>) -> Self {
        if !raster.layout().alpha {
            return Self::Opaque;
        }
        let channels = raster.layout().channels();
        Self::of_alphas(raster.samples().chunks_exact(channels).map(|pixel| pixel[channels - 1]))
    }

    pub fn of_alphas<T: Sample>(alphas: impl IntoIterator<Item = T>) -> Self {
        let mut seen = Self::Opaque;
        for alpha in alphas.into_iter().filter(|&alpha| alpha != T::FULL) {
            if alpha != T::default() {
                return Self::Partial;
            }
            seen = Self::CutOut;
        }
        seen
    }
}
