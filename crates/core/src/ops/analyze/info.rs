use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::drawing::PageDetails;
use crate::operation::{Json, Operation};
use crate::{Header, Job, Result, Storage};

/// Describes a file from its headers alone, without decoding any pixels.
///
/// For a PDF it also gives each page's size, boxes and inks, and the fonts that aren't embedded.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Info {}

/// What a file's headers say. What they don't say is left out.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct Description {
    /// The file's format; absent after other pipeline steps.
    #[serde(skip_serializing_if = "Option::is_none")]
    format: Option<&'static str>,
    /// The upright width in pixels.
    width: usize,
    /// The upright height in pixels.
    height: usize,
    /// `bilevel`, `indexed`, `gray`, `rgb`, `cmyk`, `ycbcr`, `lab` and so on.
    color_model: &'static str,
    /// Bits per sample, or per palette index.
    depth: u8,
    /// Whether there is transparency.
    alpha: bool,
    /// The number of pages or frames.
    pages: usize,
    /// The resolution along x and y.
    #[serde(skip_serializing_if = "Option::is_none")]
    dpi: Option<[f64; 2]>,
    /// The physical width.
    #[serde(skip_serializing_if = "Option::is_none")]
    width_mm: Option<f64>,
    /// The physical height.
    #[serde(skip_serializing_if = "Option::is_none")]
    height_mm: Option<f64>,
    /// The name of the embedded ICC profile.
    #[serde(skip_serializing_if = "Option::is_none")]
    profile: Option<String>,
    /// Each page of a PDF, or those that `page` chooses.
    #[serde(skip_serializing_if = "Option::is_none")]
    page_details: Option<Vec<PageDetails>>,
}

impl Operation for Info {
    type Input = Header;
    type Output = Json<Description>;

    fn apply(&self, header: Header, _: &Job) -> Result<Json<Description>> {
        let to_hundredths = |value: f64| (value * 100.0).round() / 100.0;
        let resolution = header.metadata.resolution;
        let millimeters = resolution.map(|resolution| resolution.millimeters(header.size).map(to_hundredths));
        Ok(Json(Description {
            format: header.format,
            width: header.size.width(),
            height: header.size.height(),
            color_model: match header.storage {
                Storage::Bilevel => "bilevel",
                Storage::Indexed => "indexed",
                Storage::Continuous(_) => header.layout.model.name(),
            },
            depth: header.bits,
            alpha: header.layout.alpha,
            pages: header.pages,
            dpi: resolution.map(|resolution| [resolution.x(), resolution.y()].map(to_hundredths)),
            width_mm: millimeters.map(|[width, _]| width),
            height_mm: millimeters.map(|[_, height]| height),
            profile: header.metadata.profile.map(|profile| profile.name().unwrap_or("unnamed").to_owned()),
            page_details: Some(header.page_details).filter(|pages| !pages.is_empty()),
        }))
    }
}
