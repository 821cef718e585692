//! Pages that are described instead of sampled, in the imaging model of PDF (ISO 32000, clauses 8 and 11).
//!
//! Colors stay in their own spaces and shapes stay curves, so that a step can choose the pixels and the inks.

mod artwork;
mod colors;
mod details;

use std::sync::Arc;

pub use artwork::{Artwork, Content, Painter, View};
pub use colors::{Colorant, Colors, Space, Spot, TintTransform};
pub use details::{PageBoxes, PageDetails};
use tiny_skia_path::{Path, Point, Rect, Stroke, Transform};

pub use crate::image::Intent;
use crate::{Profile, Size};

/// One page. Its y axis points down.
#[derive(Default)]
pub struct Drawing {
    /// From the bottom up.
    pub items: Vec<Item>,
    /// What [`Mark::clip`] counts in.
    pub clips: Vec<Clip>,
    /// The page's inks besides the four of the process, in the order of their first use.
    pub spots: Vec<Spot>,
    /// Whether any color is an amount of ink.
    pub has_inks: bool,
    /// Whether an image or a shading of inks could be read only as RGB.
    pub has_lost_inks: bool,
    /// The press that its CMYK is meant for.
    pub output_intent: Option<Profile>,
}

/// A part of a drawing.
pub enum Item {
    /// Paint in a shape.
    Mark(Box<Mark>),
    /// Items that are composited with each other first.
    Group(Group),
    /// Items whose opacity a soft mask scales.
    Masked(SoftMask, Vec<Item>),
}

/// Paint in a shape.
pub struct Mark {
    /// Without one, an image or a mesh covers its own extent, and other paint the page.
    pub shape: Option<Shape>,
    /// The innermost clip.
    pub clip: Option<usize>,
    /// What it is painted with.
    pub paint: Paint,
    /// How it meets what is below.
    pub compositing: Compositing,
    /// Whether it is a glyph.
    pub is_text: bool,
}

/// An area.
pub enum Shape {
    /// Inside a path, by the nonzero winding rule.
    NonZero(Path),
    /// Inside a path, by the even-odd rule.
    EvenOdd(Path),
    /// Along a path, which is transformed with its pen.
    Stroked(Path, Box<Stroke>, Transform),
}

/// An area outside which nothing is painted.
pub struct Clip {
    /// `None` is no area at all.
    pub shape: Option<Shape>,
    /// The clip that it lies within.
    pub outer: Option<usize>,
}

/// The color at each point of a mark.
pub enum Paint {
    /// One color.
    Solid(Colors),
    /// Samples.
    Image(Picture),
    /// A ramp of colors along an axis or between circles.
    Gradient(Gradient),
    /// Gouraud-shaded triangles.
    Mesh(Mesh),
    /// A drawing that repeats.
    Pattern(Pattern),
}

/// A sampled image.
pub struct Picture {
    /// One for each pixel, or a single one for all.
    pub colors: Colors,
    /// For each pixel, how much of it is painted.
    pub stencil: Option<Arc<Vec<u8>>>,
    /// In pixels.
    pub size: Size,
    /// From the unit square, with the first pixel at its origin.
    pub transform: Transform,
    /// Whether it asks to be smoothed when it is enlarged.
    pub interpolates: bool,
}

/// An axial or radial shading.
pub struct Gradient {
    /// Evenly spaced from start to end.
    pub ramp: Colors,
    /// The ends of the axis, or the centers of the circles.
    pub ends: [Point; 2],
    /// Those of the circles, if it is radial.
    pub radii: Option<[f32; 2]>,
    /// Whether it goes on before its start, and after its end.
    pub extends: [bool; 2],
    /// From its own coordinates.
    pub transform: Transform,
}

/// Triangles whose colors are interpolated between their corners.
pub struct Mesh {
    /// One for each point; or with `positions`, a ramp.
    pub colors: Colors,
    /// The corners.
    pub points: Vec<Point>,
    /// Each point's place on the ramp, from 0 to 1.
    pub positions: Option<Vec<f32>>,
    /// Indices of points.
    pub triangles: Vec<[usize; 3]>,
}

/// A tiling pattern.
pub struct Pattern {
    /// One tile.
    pub items: Vec<Item>,
    /// What a tile is clipped to.
    pub bounds: Rect,
    /// From one tile to the next along each axis.
    pub steps: [f32; 2],
    /// From its own coordinates.
    pub transform: Transform,
}

/// A transparency group.
pub struct Group {
    /// From the bottom up.
    pub items: Vec<Item>,
    /// Whether its items blend with nothing but each other.
    pub is_isolated: bool,
    /// Whether each item replaces the earlier ones instead of showing them through.
    pub is_knockout: bool,
    /// How the whole meets what is below.
    pub compositing: Compositing,
}

/// Opacities that come from a drawing.
pub struct SoftMask {
    /// That drawing.
    pub items: Vec<Item>,
    /// With this gray behind it, its luminosity counts. Without one, its alpha does.
    pub backdrop: Option<u8>,
    /// Whether light hides instead of showing.
    pub is_inverted: bool,
}

/// How paint meets what is below it.
#[derive(Clone, Copy, PartialEq)]
pub struct Compositing {
    /// From 0 to 1.
    pub alpha: f32,
    /// How the two colors are mixed.
    pub blend: Blend,
    /// Which inks below are left standing.
    pub overprint: Overprint,
}

impl Compositing {
    /// Paint that hides what is below.
    pub const OPAQUE: Self = Self { alpha: 1.0, blend: Blend::Normal, overprint: Overprint::Off };
}

/// Which inks a mark leaves standing.
#[derive(Clone, Copy, PartialEq)]
pub enum Overprint {
    /// None: it knocks out.
    Off,
    /// Those that its color space doesn't name.
    Unnamed,
    /// Those too that a device CMYK color has none of (overprint mode 1).
    Zero,
}

/// The blend modes of ISO 32000, 11.3.5.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Blend {
    Normal,
    Multiply,
    Screen,
    Overlay,
    Darken,
    Lighten,
    ColorDodge,
    ColorBurn,
    HardLight,
    SoftLight,
    Difference,
    Exclusion,
    Hue,
    Saturation,
    Color,
    Luminosity,
}
