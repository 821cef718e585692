//! The `size` and `shape` of a neighborhood.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::Result;
use crate::engine::footprint::Footprint;
use crate::ops::common::canvas::Setup;
use crate::ops::common::shape::Shape;

/// The parameters of the box and rank filters.
#[derive(Debug, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Neighborhood {
    /// The width and height of a named `shape`, in pixels.
    #[schema(default = 3, minimum = 1, maximum = 1001, format = "odd", example = 7)]
    size: Option<usize>,
    /// Which pixels count as neighbors: a name, or rows of 0 and 1 with odd sides.
    #[default(Shape::Square)]
    shape: Shape,
    #[serde(flatten)]
    pub setup: Setup,
}

impl Neighborhood {
    pub fn check(&self) -> Result<()> {
        self.shape.check(self.size)?;
        self.setup.outside.check()
    }

    pub fn footprint(&self) -> Footprint {
        self.shape.footprint(self.size)
    }
}
