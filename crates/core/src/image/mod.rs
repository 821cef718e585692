//! The image type.
//!
//! Pixels are held in the smallest true form (packed bits, palette indices or continuous tone), and every part is
//! checked when it is built, so an operation never meets a buffer that disagrees with its size or its channels.

mod bitmap;
mod byte_rows;
mod color;
mod indexed;
mod interop;
mod layout;
mod metadata;
mod orient;
pub(crate) mod profile;
mod raster;
mod sample;
mod size;
pub(crate) mod stack;
mod transparency;

pub use bitmap::Bitmap;
pub(crate) use byte_rows::{ByteRows, with_pixel_bytes};
pub use color::Color;
pub use indexed::{Indexed, Palette};
pub use layout::{ColorModel, Layout, Primaries, White};
pub(crate) use metadata::InkFormula;
pub use metadata::{Calibration, FrameTiming, Header, Metadata, Reduction, Resolution, Storage};
pub use orient::Orientation;
pub use profile::{Intent, Profile};
pub use raster::{AnyRaster, Raster};
pub(crate) use sample::round_clipped;
pub use sample::{Depth, Sample};
pub use size::Size;
pub(crate) use transparency::Transparency;

use crate::{Job, Result, with_raster};

/// The pixels of an image, in one of three forms.
#[derive(Clone, Debug, PartialEq)]
pub enum Pixels {
    /// Black and white, one bit each.
    Bilevel(Bitmap),
    /// Indices into a palette of up to 256 colors.
    Indexed(Indexed),
    /// Continuous tone at 8 bits, 16 bits or float.
    Continuous(AnyRaster),
}

/// Pixels, and what is known about them.
#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    pixels: Pixels,
    metadata: Metadata,
}

impl Image {
    /// Joins pixels and metadata. A profile for another color model no longer describes the pixels and is left out.
    pub fn new(pixels: impl Into<Pixels>, mut metadata: Metadata) -> Self {
        let pixels = pixels.into();
        metadata.profile = metadata.profile.filter(|profile| match &pixels {
            Pixels::Bilevel(_) => false,
            Pixels::Indexed(_) => profile.model() == ColorModel::Rgb,
            Pixels::Continuous(raster) => profile.model() == raster.layout().model,
        });
        if metadata.profile.is_some() || matches!(pixels, Pixels::Bilevel(_)) {
            metadata.calibration = None;
        }
        Self { pixels, metadata }
    }

    /// The pixels, in whichever form they have.
    pub fn pixels(&self) -> &Pixels {
        &self.pixels
    }

    /// Resolution, profile and the like.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// Takes the image apart, to work on its pixels in place.
    pub fn into_parts(self) -> (Pixels, Metadata) {
        (self.pixels, self.metadata)
    }

    /// The same pixels with changed metadata.
    #[must_use]
    pub fn with_metadata(mut self, change: impl FnOnce(&mut Metadata)) -> Self {
        change(&mut self.metadata);
        Self::new(self.pixels, self.metadata)
    }

    /// Width and height in pixels.
    pub fn size(&self) -> Size {
        match &self.pixels {
            Pixels::Bilevel(bitmap) => bitmap.size(),
            Pixels::Indexed(indexed) => indexed.size(),
            Pixels::Continuous(raster) => raster.size(),
        }
    }

    /// The channels that the image has, or would have in continuous tone.
    pub fn layout(&self) -> Layout {
        match &self.pixels {
            Pixels::Bilevel(_) => Layout::GRAY,
            Pixels::Indexed(indexed) => {
                let is_gray = indexed.palette().is_gray() && self.metadata.profile.is_none();
                Layout::new(if is_gray { ColorModel::Gray } else { ColorModel::Rgb }, indexed.palette().has_alpha())
            }
            Pixels::Continuous(raster) => raster.layout(),
        }
    }

    /// The depth that the image has, or would have in continuous tone.
    pub fn depth(&self) -> Depth {
        match &self.pixels {
            Pixels::Bilevel(_) | Pixels::Indexed(_) => Depth::U8,
            Pixels::Continuous(raster) => raster.depth(),
        }
    }

    /// The form that the pixels have.
    pub fn storage(&self) -> Storage {
        match &self.pixels {
            Pixels::Bilevel(_) => Storage::Bilevel,
            Pixels::Indexed(_) => Storage::Indexed,
            Pixels::Continuous(raster) => Storage::Continuous(raster.depth()),
        }
    }

    /// The memory that the pixels take.
    pub fn byte_len(&self) -> usize {
        match &self.pixels {
            Pixels::Bilevel(bitmap) => bitmap.bytes().len(),
            Pixels::Indexed(indexed) => indexed.indices().len(),
            Pixels::Continuous(raster) => {
                with_raster!(raster, raster => size_of_val(raster.samples()))
            }
        }
    }

    /// A clone that is charged to the job.
    pub(crate) fn copy(&self, job: &Job) -> Result<Self> {
        job.reserve(self.byte_len())?;
        Ok(self.clone())
    }

    /// The image in continuous tone, with its color model and profile unchanged.
    pub fn into_raster(self, job: &Job) -> Result<(AnyRaster, Metadata)> {
        let layout = self.layout();
        let raster = match self.pixels {
            Pixels::Bilevel(bitmap) => bitmap.to_gray(job)?.into(),
            Pixels::Indexed(indexed) => indexed.expand(layout, job)?.into(),
            Pixels::Continuous(raster) => raster,
        };
        Ok((raster, self.metadata))
    }

    /// The image in continuous tone.
    #[doc(hidden)]
    pub fn expanded(self, job: &Job) -> Result<Self> {
        let (raster, metadata) = self.into_raster(job)?;
        Ok(Self::new(raster, metadata))
    }

    /// The image flipped or turned. Its pixels keep their form, and its resolution turns with it.
    pub fn oriented(self, orientation: Orientation, job: &Job) -> Result<Self> {
        orient::orient(self, orientation, job)
    }

    /// Multiplies the resolution, so that an image enlarged by `factors` keeps its physical size.
    pub(crate) fn with_resolution_times(self, factors: [f64; 2]) -> Self {
        self.with_metadata(|metadata| metadata.resolution = metadata.resolution.and_then(|dpi| dpi.times(factors)))
    }

    /// The image at another depth. Bilevel and indexed images already count as 8 bits, and stay as they are for it.
    pub fn into_depth(self, depth: Depth, job: &Job) -> Result<Self> {
        if self.depth() == depth {
            return Ok(self);
        }
        let (raster, metadata) = self.into_raster(job)?;
        Ok(match depth {
            Depth::U8 => Self::new(raster.into_depth::<u8>(job)?, metadata),
            Depth::U16 => Self::new(raster.into_depth::<u16>(job)?, metadata),
            Depth::F32 => Self::new(raster.into_depth::<f32>(job)?, metadata),
        })
    }
}

impl<P: Into<Pixels>> From<P> for Image {
    fn from(pixels: P) -> Self {
        Self::new(pixels, Metadata::default())
    }
}

impl From<Bitmap> for Pixels {
    fn from(bitmap: Bitmap) -> Self {
        Self::Bilevel(bitmap)
    }
}

impl From<Indexed> for Pixels {
    fn from(indexed: Indexed) -> Self {
        Self::Indexed(indexed)
    }
}

impl From<AnyRaster> for Pixels {
    fn from(raster: AnyRaster) -> Self {
        Self::Continuous(raster)
    }
}

impl<T: Sample> From<Raster<T>> for Pixels {
    fn from(raster: Raster<T>) -> Self {
        Self::Continuous(raster.into())
    }
}
