//! The median, minimum and maximum filters.

use super::neighborhood::Neighborhood;
use crate::engine::binarize::above;
use crate::engine::border::Border;
use crate::engine::rank::{self, Extreme};
use crate::engine::sums;
use crate::operation::{Entry, Needs, Operation};
use crate::{Bitmap, DecodeHint, Header, Image, Job, Pixels, Result, with_raster};

pub(super) fn entries() -> Vec<Entry> {
    let entry = |name, description, rank| {
        Entry::variant(name, description, move |neighborhood| RankFilter { rank, neighborhood })
    };
    vec![
        entry(
            "median",
            "Replaces each sample with the median of its neighborhood, which removes specks and keeps edges.",
            Rank::Median,
        ),
        entry("min", "Replaces each sample with the least in its neighborhood.", Rank::Extreme(Extreme::Min)),
        entry("max", "Replaces each sample with the greatest in its neighborhood.", Rank::Extreme(Extreme::Max)),
    ]
}

#[derive(Clone, Copy)]
enum Rank {
    Median,
    Extreme(Extreme),
}

struct RankFilter {
    rank: Rank,
    neighborhood: Neighborhood,
}

impl Operation for RankFilter {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.neighborhood.check()
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.neighborhood.setup.decode_hint()
    }

    fn needs(&self, _: &Header) -> Needs {
        self.neighborhood.setup.needs_weighted(self.neighborhood.footprint().reach().y)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (pixels, metadata) = image.into_parts();
        match (pixels, self.neighborhood.setup.outside.bilevel_border()) {
            (Pixels::Bilevel(bitmap), Some(border)) => Ok(Image::new(self.of_bits(bitmap, border, job)?, metadata)),
            (pixels, _) => self.of_tones(Image::new(pixels, metadata), job),
        }
    }
}

impl RankFilter {
    fn of_tones(&self, image: Image, job: &Job) -> Result<Image> {
        let footprint = self.neighborhood.footprint();
        let mut canvas = self.neighborhood.setup.weighted_to_rank(image, job)?;
        with_raster!(&mut canvas.raster, raster => match self.rank {
            Rank::Median => rank::median(raster, &footprint, canvas.border, job)?,
            Rank::Extreme(extreme) => rank::extreme(raster, extreme, &footprint, canvas.border, job)?,
        });
        canvas.finish(job)
    }

    fn of_bits(&self, bitmap: Bitmap, border: Border, job: &Job) -> Result<Bitmap> {
        let footprint = self.neighborhood.footprint();
        match self.rank {
            Rank::Extreme(extreme) => rank::extreme_of_bitmap(bitmap, extreme, &footprint, border, job),
            // The median of two tones is the majority, which their mean tells at less cost.
            Rank::Median => {
                let mut gray = bitmap.to_gray(job)?;
                sums::mean(&mut gray, &footprint, border, job)?;
                above(&gray.into(), 127.0, job)
            }
        }
    }
}
