//! The image type, the operations and the pipelines of Tonepress. No HTTP, no async, no file formats.
//!
//! Operations are reached by the names and parameters that the HTTP service uses:
//!
//! ```
//! use serde_json::json;
//! use tonepress_core::{Image, Job, Layout, Output, Pipeline, Pixels, Raster, Size};
//!
//! let gray = Raster::new(Size::new(4, 1)?, Layout::GRAY, vec![20u8, 30, 200, 220])?;
//! let pipeline = Pipeline::from_steps(&json!([{"op": "threshold/otsu"}]))?;
//! let job = Job::new();
//!
//! let Output::Image(result) = pipeline.run(Image::from(gray), &job)? else { panic!("not an image") };
//! let Pixels::Bilevel(bitmap) = result.pixels() else { panic!("not bilevel") };
//! assert_eq!(bitmap.row(0), [0b0011_0000]);
//! assert_eq!(job.take_report().steps[0]["threshold"], 30);
//! # Ok::<(), tonepress_core::Error>(())
//! ```

pub mod catalog;
mod color;
mod drawing;
mod engine;
mod error;
mod image;
mod job;
mod operation;
mod ops;
mod page;
pub mod params;
mod pipeline;
#[cfg(test)]
mod testing;

pub use engine::inks::riso::named_inks;
pub use engine::palette::named::named_palettes;
pub use error::{Error, ErrorKind, Result};
pub use job::{Attachment, Job, MemoryAccount, Report, Timings};
pub use operation::{DecodeHint, Form, Input, InputKind, Output, OutputKind};
#[doc(hidden)]
pub use params::json;
pub use pipeline::Pipeline;

/// What our other crates need, and nobody else should rely on.
#[doc(hidden)]
pub mod internal {
    pub use crate::drawing::*;
    pub use crate::engine::draw::drawn_page;
    pub use crate::job::{Phase, Reservation};
    pub use crate::operation::{Inflow, Outflow};
    pub use crate::page::{Collector, Page, PageSet};
}

pub use self::image::{
    AnyRaster, Bitmap, Calibration, Color, ColorModel, Depth, FrameTiming, Header, Image, Indexed, Layout, Metadata,
    Orientation, Palette, Pixels, Primaries, Profile, Raster, Reduction, Resolution, Sample, Size, Storage, White,
};
