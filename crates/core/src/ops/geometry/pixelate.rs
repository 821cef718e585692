//! `/geometry/pixelate`.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::engine::moves;
use crate::engine::resample::{self, Filter, Scaling, Span};
use crate::operation::Operation;
use crate::{Image, Job, Result, Size};

/// Redraws the picture in square blocks of one color each.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Pixelate {
    /// The side of a block in pixels. Blocks start at the top left.
    #[default = 8]
    #[schema(minimum = 1, maximum = 10_000)]
    size: usize,
    /// A block takes the `mean` of its pixels, or the one at its `center`, which adds no colors.
    sample: BlockColor,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum BlockColor {
    #[default]
    Mean,
    Center,
}

impl Operation for Pixelate {
    type Input = Image;
    type Output = Image;

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let size = image.size();
        let [across, down] = [size.width(), size.height()].map(|side| side.div_ceil(self.size));
        let scaling = Scaling {
            window: [across, down].map(|blocks| Span::first(blocks * self.size)),
            size: Size::new(across, down)?,
            filter: match self.sample {
                BlockColor::Mean => Filter::Box,
                BlockColor::Center => Filter::Nearest,
            },
            linear: false,
        };
        let blocks = || (0..).map(|at| at / self.size);
        moves::gathered(resample::scaled(image, scaling, job)?, size, blocks(), blocks(), job)
    }
}
