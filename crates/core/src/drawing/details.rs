//! What a document says about a page besides its picture.

use serde::Serialize;
use utoipa::ToSchema;

/// One page of a PDF.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct PageDetails {
    /// Its number, counted from 1.
    pub page: usize,
    /// The upright width of the chosen `box`.
    pub width_mm: f64,
    /// The upright height of the chosen `box`.
    pub height_mm: f64,
    /// The degrees clockwise by which it is turned upright.
    pub rotation: u16,
    /// Each box as left, bottom, right and top, in points and before rotation.
    pub boxes: PageBoxes,
    /// The plates that it separates into.
    pub inks: Vec<String>,
    /// The fonts that it names but doesn't hold.
    pub fonts_not_embedded: Vec<String>,
}

/// The boxes of a page, with their defaults where it gives none.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct PageBoxes {
    /// The whole sheet.
    pub media: [f64; 4],
    /// What a viewer shows.
    pub crop: [f64; 4],
    /// What is printed.
    pub bleed: [f64; 4],
    /// The page after cutting.
    pub trim: [f64; 4],
    /// The content that matters.
    pub art: [f64; 4],
}
