//! Dithers that repeat a matrix of thresholds.

use std::rc::Rc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::matrix::{checked_ranks, checked_width, matrix_parameter};
use super::ranks;
use crate::engine::blue_noise;
use crate::engine::dither::{ColorSet, Dither, Pass};
use crate::engine::palette::{Distance, Mixes, named};
use crate::engine::screen::{self, FromRow, Levels, Thresholds, Tile};
use crate::engine::tones::Scale;
use crate::operation::{Entry, Outflow, Streaming};
use crate::ops::common::target::Target;
use crate::page::Page;
use crate::params::json_schema;
use crate::{DecodeHint, Error, Header, Job, Result, Size};

/// The [`Dither`] of every dither that compares with thresholds.
pub(super) struct Thresholding(pub Rc<dyn Thresholds>);

impl Thresholding {
    fn between_levels<'a, const C: usize>(&self, levels: &[u8], scale: Scale, job: &'a Job) -> Pass<'a, C> {
        let (thresholds, levels) = (self.0.clone(), Levels::new(levels, scale));
        Pass::new(1, move |tones, top, indices| {
            screen::between_levels(tones, &FromRow(top, &*thresholds), &levels, indices, job)
        })
    }
}

impl Dither for Thresholding {
    fn black_and_white<'a>(&self, _: Size, job: &'a Job) -> Result<Pass<'a, 1>> {
        let thresholds = self.0.clone();
        Ok(Pass::new(1, move |tones, top, bits| screen::black_and_white(tones, &FromRow(top, &*thresholds), bits, job)))
    }

    fn grays<'a>(&self, _: Size, grays: &[u8], scale: Scale, job: &'a Job) -> Result<Pass<'a, 1>> {
        Ok(self.between_levels(grays, scale, job))
    }

    fn colors<'a>(&self, size: Size, set: ColorSet, job: &'a Job) -> Result<Pass<'a, 3>> {
        let ColorSet { colors, scale, distance } = set;
        if let Some(levels) = named::cube_levels(colors).filter(|_| distance == Distance::Rgb) {
            return Ok(self.between_levels(&levels, scale, job));
        }
        let (thresholds, mixes) = (self.0.clone(), Mixes::new(colors, scale, distance));
        Ok(Pass::new(screen::task_rows(size.width()), move |tones, top, indices| {
            screen::among_colors(tones, &FromRow(top, &*thresholds), &mixes, indices, job)
        }))
    }
}

/// An ordered dither is its palette and its tile.
trait Tiled: Send + Sync + 'static {
    fn target(&self) -> &Target;

    fn tile(&self, job: &Job) -> Result<Tile>;

    fn check(&self) -> Result<()> {
        Ok(())
    }
}

struct Ordered<T>(T);

impl<T: Tiled> Streaming for Ordered<T> {
    fn check(&self, job: &Job) -> Result<()> {
        self.0.check()?;
        self.0.target().check(job)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.0.target().decode_hint()
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        Ok(self.0.target().reduce(&Thresholding(Rc::new(self.0.tile(job)?)), page, job)?.into())
    }
}

pub(super) fn entries() -> [Entry; 4] {
    fn entry<T: Tiled + ToSchema + DeserializeOwned>(name: &str) -> Entry {
        Entry::streaming_variant(name, "", Ordered::<T>)
    }
    [
        entry::<Bayer>("bayer"),
        entry::<ClusteredDot>("clustered-dot"),
        entry::<BlueNoise>("blue-noise"),
        entry::<Custom>("ordered"),
    ]
}

/// Compares each pixel with a dispersed-dot matrix, for a regular crosshatch that compresses well (Bayer, 1973).
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
struct Bayer {
    /// The side of the matrix, which gives its square plus one tones.
    #[default(BayerSize(8))]
    size: BayerSize,
    /// How the matrix doubles: `standard` starts `0 8 2 10` at size 4, and `rotated` starts `5 9 6 10`.
    variant: BayerVariant,
    #[serde(flatten)]
    target: Target,
}

#[derive(Debug, Deserialize, Serialize)]
struct BayerSize(usize);

json_schema!(BayerSize, {"type": "integer", "enum": [2, 4, 8, 16, 32, 64, 128, 256]});

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum BayerVariant {
    #[default]
    Standard,
    Rotated,
}

impl Tiled for Bayer {
    fn target(&self) -> &Target {
        &self.target
    }

    fn tile(&self, _: &Job) -> Result<Tile> {
        let quadrants = match self.variant {
            BayerVariant::Standard => [[0, 2], [3, 1]],
            BayerVariant::Rotated => [[1, 2], [3, 0]],
        };
        Ok(Tile::from_ranks(self.size.0, &ranks::bayer(self.size.0, quadrants)))
    }
}

/// Grows one dot in each cell of a square grid, for printers that can't hold single pixels.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
struct ClusteredDot {
    /// The side of a cell.
    #[default(CellSize(8))]
    size: CellSize,
    #[serde(flatten)]
    target: Target,
}

#[derive(Debug, Deserialize, Serialize)]
struct CellSize(usize);

json_schema!(CellSize, {"type": "integer", "enum": [2, 4, 8, 16]});

impl Tiled for ClusteredDot {
    fn target(&self) -> &Target {
        &self.target
    }

    fn tile(&self, _: &Job) -> Result<Tile> {
        Ok(Tile::from_ranks(self.size.0, ranks::clustered(self.size.0)))
    }
}

/// Compares each pixel with a void-and-cluster mask, for an even grain without any pattern (Ulichney, 1993).
///
/// A pixel depends on no other, so the grain stays still from one frame of an animation to the next.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
struct BlueNoise {
    /// The side of the mask. A larger one repeats less often and takes longer to make.
    #[default(blue_noise::DEFAULT_SIZE)]
    #[schema(minimum = 4, maximum = 512)]
    size: usize,
    /// Chooses the mask.
    #[schema(minimum = 0, maximum = 4_294_967_295u32)]
    seed: u64,
    #[serde(flatten)]
    target: Target,
}

impl Tiled for BlueNoise {
    fn target(&self) -> &Target {
        &self.target
    }

    fn tile(&self, job: &Job) -> Result<Tile> {
        Ok(Tile::from_ranks(self.size, &blue_noise::ranks(self.size, self.seed, job)?))
    }
}

matrix_parameter!(
    /// Indices or thresholds.
    Cells, rows: 256, columns: 256, numbers: 0, 65_535
);

/// Compares each pixel with a matrix of your own, tiled from the top left.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(example = json!({"matrix": [[0, 4, 8, 12], [13, 1, 5, 9], [10, 14, 2, 6], [7, 11, 15, 3]]}))]
struct Custom {
    /// Rows of indices from 0. In a matrix of N cells, the cell with index I is white above 255 (I + 0.5) / N.
    #[schema(required)]
    matrix: Cells,
    /// The matrix holds the thresholds themselves, from 0 to 255.
    thresholds: bool,
    #[serde(flatten)]
    target: Target,
}

impl Custom {
    fn checked_tile(&self) -> Result<Tile> {
        let Cells(rows) = &self.matrix;
        let width = checked_width("matrix", rows)?;
        if !self.thresholds {
            return Ok(Tile::from_ranks(width, &checked_ranks("matrix", rows)?));
        }
        let levels = rows.concat();
        match levels.iter().find(|&&level| level > 255.0) {
            Some(level) => Err(Error::parameter(
                "matrix",
                format!("With `thresholds=true`, `matrix` holds tones from 0 to 255, not {level}."),
            )),
            None => Ok(Tile::from_levels(width, &levels)),
        }
    }
}

impl Tiled for Custom {
    fn target(&self) -> &Target {
        &self.target
    }

    fn tile(&self, _: &Job) -> Result<Tile> {
        self.checked_tile()
    }

    fn check(&self) -> Result<()> {
        self.checked_tile().map(drop)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use crate::Layout;
    use crate::testing::{apply, gray_from_fn, image, samples};

    /// Every tone meets every cell of a matrix of up to 4 by 4.
    fn assert_screens(route: &str, parameters: Value, expected: impl Fn(f64, usize, usize) -> u8) {
        let result = samples::<u8>(apply(route, parameters, gray_from_fn(1024, 4, |x, _| (x / 4) as u8)));
        for (position, actual) in result.into_iter().enumerate() {
            let (x, y) = (position % 1024, position / 1024);
            assert_eq!(actual, expected((x / 4) as f64, x % 4, y), "{route} at {x}, {y}");
        }
    }

    const BAYER: [[u8; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];

    #[test]
    fn a_pixel_is_white_above_the_threshold_of_its_cell() {
        let white_above = |tone: f64, threshold: f64| if tone > threshold { 255 } else { 0 };
        let by_index = |tone, x: usize, y: usize| white_above(tone, 255.0 * (f64::from(BAYER[y][x]) + 0.5) / 16.0);
        assert_screens("dither/bayer", json!({"size": 4}), by_index);
        assert_screens("dither/ordered", json!({"matrix": BAYER}), by_index);
        assert_screens("dither/ordered", json!({"matrix": [[10, 200.5]], "thresholds": true}), |tone, x, _| {
            white_above(tone, [10.0, 200.5][x % 2])
        });
    }

    #[test]
    fn more_levels_use_the_same_rule_between_neighbors() {
        assert_screens("dither/bayer", json!({"size": 4, "palette": "gray-4"}), |tone, x, y| {
            let is_above = tone % 85.0 / 85.0 > (f64::from(BAYER[y][x]) + 0.5) / 16.0;
            85 * ((tone / 85.0) as u8 + u8::from(is_above))
        });
    }

    #[test]
    fn a_flat_color_is_the_average_of_its_mix() {
        for palette in ["uniform-27", "windows-16", "mac-16", "mac-256", "epaper-7"] {
            for (route, distance) in [("dither/bayer", "rgb"), ("dither/blue-noise", "lab")] {
                let color = [150u8, 110, 60];
                let flat = image(128, Layout::RGB, &color.repeat(128 * 128));
                let result = samples::<u8>(apply(route, json!({"palette": palette, "distance": distance}), flat));
                for (channel, expected) in color.into_iter().enumerate() {
                    let sum: f64 = result[channel..].iter().step_by(3).copied().map(f64::from).sum();
                    let mean = sum / 16384.0;
                    assert!((mean - f64::from(expected)).abs() < 3.0, "{route}, {palette}: {mean} for {expected}");
                }
            }
        }
    }
}
