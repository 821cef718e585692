use std::ops::Range;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::matrix::{checked_ranks, checked_width, matrix_parameter};
use super::ranks;
use crate::engine::resample::{self, Filter, Scaling};
use crate::engine::screen::{self, Tile};
use crate::engine::tones::Tones;
use crate::operation::Operation;
use crate::ops::common::target::ToneOptions;
use crate::{Bitmap, DecodeHint, Error, Header, Image, Job, Result, Size};

/// Replaces each pixel with a cell of black and white dots, so the image grows and no pixel's tone leaks into another.
///
/// With k = round((255 - v) N / 255) for a cell of N dots, those with an index below k are black. The resolution grows
/// with the image, so its physical size stays.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Pattern {
    /// The side of a cell, which gives its square plus one tones. Without it or `matrix`, 3.
    size: Option<CellSize>,
    /// A cell of your own, as rows of indices from 0. Without it, a dot that grows from the center.
    matrix: Option<Indices>,
    #[serde(flatten)]
    tone_options: ToneOptions,
}

#[derive(Debug, Deserialize, Serialize)]
struct CellSize(usize);

crate::params::json_schema!(CellSize, {"type": "integer", "enum": [2, 3, 4, 8, 16]});

matrix_parameter!(
    /// The order in which a cell's dots turn black.
    Indices, rows: 32, columns: 32, numbers: 0, 1023
);

impl Pattern {
    /// The size of a cell, and its thresholds.
    fn cell(&self) -> Result<(Size, Tile)> {
        let side = self.size.as_ref().map(|size| size.0);
        let (width, ranks) = match &self.matrix {
            Some(Indices(rows)) => (checked_width("matrix", rows)?, checked_ranks("matrix", rows)?),
            None => (side.unwrap_or(3), ranks::clustered(side.unwrap_or(3)).to_vec()),
        };
        let cell = Size::new(width, ranks.len() / width)?;
        if let Some(side) = side.filter(|&side| [side; 2] != [cell.width(), cell.height()]) {
            let detail = format!("`size` is {side}, but `matrix` is {cell}; give only one of them.");
            return Err(Error::parameter("size", detail));
        }
        // The first dot to turn black is the last to turn white.
        let reversed: Vec<_> = ranks.iter().map(|rank| ranks.len() as u32 - 1 - rank).collect();
        Ok((cell, Tile::from_ranks(width, &reversed)))
    }
}

impl Operation for Pattern {
    type Input = Image;
    type Output = Image;

    fn check(&self, _: &Job) -> Result<()> {
        self.cell().map(drop)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        DecodeHint::BILEVEL
    }

    fn apply(&self, mut image: Image, job: &Job) -> Result<Image> {
        let (cell, tile) = self.cell()?;
        let size = Size::new(image.size().width() * cell.width(), image.size().height() * cell.height())?;
        let scaling = Scaling::whole(image.size(), size, Filter::Nearest);
        // Transparency is cut out of a result as large as its input, so only then is the enlarged image really made.
        image = if self.tone_options.keep_alpha && image.layout().alpha {
            resample::scaled(image, scaling, job)?.with_resolution_times(scaling.factors())
        } else {
            image.with_resolution_times(scaling.factors())
        };
        self.tone_options.bilevel(image, job, |source| {
            Bitmap::build(size, job, |bits| screen::black_and_white(&Enlarged { source, size }, &tile, bits, job))
        })
    }
}

/// Tones that repeat a whole number of times in each direction.
struct Enlarged<'a> {
    source: &'a dyn Tones<1>,
    size: Size,
}

impl Tones<1> for Enlarged<'_> {
    fn size(&self) -> Size {
        self.size
    }

    fn read(&self, rows: Range<usize>, [plane]: [&mut [u16]; 1]) {
        let (small, width) = (self.source.size(), self.size.width());
        let (across, down) = (width / small.width(), self.size.height() / small.height());
        let mut source_row = vec![0; small.width()];
        for (y, start) in rows.zip((0..).step_by(width)) {
            if start > 0 && y % down > 0 {
                plane.copy_within(start - width..start, start);
                continue;
            }
            self.source.read(y / down..y / down + 1, [&mut source_row]);
            // A run of unknown length costs a loop's set-up for each pixel.
            match across {
                2 => repeat(&source_row, 2, &mut plane[start..]),
                3 => repeat(&source_row, 3, &mut plane[start..]),
                4 => repeat(&source_row, 4, &mut plane[start..]),
                _ => repeat(&source_row, across, &mut plane[start..]),
            }
        }
    }
}

#[inline(always)]
fn repeat(tones: &[u16], times: usize, row: &mut [u16]) {
    for (run, &tone) in row.chunks_exact_mut(times).zip(tones) {
        run.fill(tone);
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::testing::{apply, gray_from_fn, image, samples};
    use crate::{ColorModel, Layout, Resolution};

    #[test]
    fn dots_with_an_index_below_the_darkness_are_black() {
        let indices = [[6, 8, 4], [1, 0, 3], [5, 2, 7]];
        let ramp = gray_from_fn(64, 4, |x, y| (64 * y + x) as u8)
            .with_metadata(|metadata| metadata.resolution = Resolution::new(100.0, 50.0));
        let result = apply("dither/pattern", json!({}), ramp);
        assert_eq!(result.metadata().resolution, Resolution::new(300.0, 150.0));
        let expected = gray_from_fn(192, 12, |x, y| {
            let darkness = ((255 - (64 * (y / 3) + x / 3)) as f64 * 9.0 / 255.0).round();
            if f64::from(indices[y % 3][x % 3]) < darkness { 0 } else { 255 }
        });
        assert_eq!(samples::<u8>(result), samples::<u8>(expected));
    }

    #[test]
    fn a_transparent_pixel_becomes_a_transparent_cell() {
        let pixels = image(2, Layout::new(ColorModel::Gray, true), &[128u8, 255, 0, 0]);
        let result = apply("dither/pattern", json!({"matrix": [[1, 0]], "keep_alpha": true}), pixels);
        assert_eq!(samples::<u8>(result), [255, 255, 0, 255, 255, 0, 255, 0]);
    }
}
