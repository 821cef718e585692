use std::cmp::Reverse;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use crate::engine::palette::adaptive::Census;
use crate::operation::{Json, Operation};
use crate::{Color, Image, Job, Result};

/// Finds the colors that stand best for the image, and how much of it each covers.
///
/// The colors have the least squared error in sRGB. Transparency is flattened onto `background` first.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct DominantColors {
    /// How many colors to find. An image that has fewer gives all of its own.
    #[default = 8]
    #[schema(minimum = 1, maximum = 256)]
    colors: usize,
}

/// An image's dominant colors.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct Swatches {
    /// The most common first.
    colors: Vec<Swatch>,
}

/// One dominant color.
#[derive(Debug, Serialize, ToSchema)]
struct Swatch {
    /// As `#rrggbb`.
    color: String,
    /// Red, green and blue, from 0 to 255.
    rgb: [u8; 3],
    /// The part of the image that is nearest to this color, from 0 to 1. For a large image it comes from a sample.
    share: f32,
}

impl Operation for DominantColors {
    type Input = Image;
    type Output = Json<Swatches>;

    fn apply(&self, image: Image, job: &Job) -> Result<Json<Swatches>> {
        let image = image.into_srgb(job)?.flatten(job)?;
        let mut colors = Census::new(&image, job)?.best_colors(self.colors, job)?;
        colors.sort_by_key(|&(_, count)| Reverse(count));
        let total: usize = colors.iter().map(|(_, count)| count).sum();
        let swatch = |(rgb, count)| Swatch {
            color: Color::opaque(rgb).to_string(),
            rgb,
            share: (count as f64 / total as f64) as f32,
        };
        Ok(Json(Swatches { colors: colors.into_iter().map(swatch).collect() }))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::testing::{image, run};
    use crate::{Job, Layout, Output};

    #[test]
    fn near_colors_merge_and_the_most_common_comes_first() {
        let pixels = image(4, Layout::RGB, &[0u8, 0, 99, 250, 0, 0, 252, 0, 0, 254, 0, 0]);
        let Ok(Output::Json(answer)) = run("analyze/palette", json!({"colors": 2}), pixels, &Job::new()) else {
            panic!()
        };
        let expected = json!([
            {"color": "#fc0000", "rgb": [252, 0, 0], "share": 0.75},
            {"color": "#000063", "rgb": [0, 0, 99], "share": 0.25},
        ]);
        assert_eq!(answer["colors"], expected);
    }
}
