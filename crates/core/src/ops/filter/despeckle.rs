//! `/filter/despeckle`: an area opening and closing of a bilevel page.

use serde::Deserialize;
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::engine::binarize::above;
use crate::engine::histogram::Histogram;
use crate::engine::regions::{Connectivity, Regions};
use crate::operation::Operation;
use crate::{Bitmap, DecodeHint, Header, Image, Job, Pixels, Result};

/// Removes specks and pinholes from a bilevel page, and changes nothing else.
///
/// Black pixels that touch at a corner are one mark, so a thin slanted line is no row of specks. Any other image is
/// cut at mid-gray first. The numbers of `specks` and `pinholes` are reported.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Despeckle {
    /// The most pixels that a speck or a pinhole has. A period of 8-point type has about 12 at 300 dpi.
    #[default = 4]
    #[schema(minimum = 0, maximum = 1_000_000)]
    max_area: usize,
}

impl Operation for Despeckle {
    type Input = Image;
    type Output = Image;

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::BILEVEL
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let (page, metadata) = match image.into_parts() {
            (Pixels::Bilevel(page), metadata) => (page, metadata),
            (pixels, metadata) => {
                let (gray, metadata) = Image::new(pixels, metadata).into_flat_gray(job)?;
                let white = gray.depth().value_of(255.0);
                let is_bilevel =
                    Histogram::of(&gray, 0, job)?.bins().iter().all(|bin| [0.0, white].contains(&bin.most));
                if !is_bilevel {
                    job.warn("The image isn't bilevel, so it was cut at mid-gray; for a scan, put `threshold/document` first.");
                }
                (above(&gray, white / 2.0, job)?, metadata)
            }
        };
        let ink = self.without_small(page.inverted()?, Connectivity::Eight, "specks", job)?;
        Ok(Image::new(self.without_small(ink.inverted()?, Connectivity::Four, "pinholes", job)?, metadata))
    }
}

impl Despeckle {
    /// Clears the small regions of set bits, and reports their number under `name`.
    fn without_small(&self, mask: Bitmap, connectivity: Connectivity, name: &str, job: &Job) -> Result<Bitmap> {
        Bitmap::build(mask.size(), job, |bytes| {
            bytes.copy_from_slice(mask.bytes());
            // What fills a tiny image is its ground.
            let largest = self.max_area.min(mask.size().area() - 1);
            job.scoped(|| {
                let regions = Regions::of(mask, connectivity, job)?;
                let areas = regions.areas()?;
                job.report(name, areas.iter().filter(|&&area| area <= largest).count());
                regions.draw(bytes, |region| areas[region] <= largest);
                Ok(())
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::testing::{apply, gray_from_fn, samples};

    #[test]
    fn specks_and_pinholes_go_and_larger_or_slanted_marks_stay() {
        let page = |rows: [&str; 5]| gray_from_fn(18, 5, |x, y| if rows[y].as_bytes()[x] == b'#' { 0 } else { 255 });
        let before = [
            "#...#.....########",
            ".....#....#.##...#",
            "##....#...#.######",
            "..........##.#####",
            "...###..#.########",
        ];
        let after = [
            "....#.....########",
            ".....#....####...#",
            "......#...########",
            "..........########",
            "...###....########",
        ];
        let result = apply("filter/despeckle", json!({"max_area": 2}), page(before));
        assert_eq!(samples::<u8>(result), samples::<u8>(page(after)));
    }
}
