//! What all filters share: the options for gray and for the border, and the two ways to treat alpha.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::engine::border::Border;
use crate::engine::convolve::{self, Combine, Kernel};
use crate::engine::weighting::premultiply;
use crate::{
    AnyRaster, Color, ColorModel, DecodeHint, Depth, Error, Image, Job, Layout, Metadata, Result,
    Sample, with_raster,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum BorderMode {
    #[default]
    Replicate,
    Reflect,
    Wrap,
    Constant,
}

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(crate) struct Outside {
    /// What lies past the edges: the nearest pixel, the mirror image, the opposite side, or `fill`.
    border: BorderMode,
    /// The color past the edges with `border=constant`; black without it.
    fill: Option<Color>,
}

impl Outside {
    pub fn check(&self) -> Result<()> {
        if self.fill.is_some() && self.border != BorderMode::Constant {
            let detail = "`fill` has no effect with this `border`; add `border=constant` or leave `fill` out.";
            return Err(Error::parameter("fill", detail));
        }
        Ok(())
    }

    fn fill(&self) -> Color {
        self.fill.unwrap_or(Color::BLACK)
    }

    /// The border for samples of type `T`, as they are.
    pub fn border<T: Sample>(&self, layout: Layout) -> Border {
        self.border_with(self.fill().to_pixel::<T>(layout).into_iter().map(T::to_f32))
    }

    /// The border for packed bits, unless the fill would bring in another tone.
    pub fn bilevel_border(&self) -> Option<Border> {
        [Color::BLACK, Color::WHITE].contains(&self.fill()).then(|| self.border::<u8>(Layout::GRAY))
    }

    fn weighted_border(&self, layout: Layout) -> Border {
        let mut weighted = vec![0.0; layout.channels()];
        premultiply(&self.fill().to_pixel::<f32>(layout), &mut weighted, layout.channels());
        self.border_with(weighted.into_iter())
    }

    fn border_with(&self, mut fill: impl Iterator<Item = f32>) -> Border {
        match self.border {
            BorderMode::Replicate => Border::Replicate,
            BorderMode::Reflect => Border::Reflect,
            BorderMode::Wrap => Border::Wrap,
            BorderMode::Constant => {
                Border::Constant(std::array::from_fn(|_| fill.next().unwrap_or_default()))
            }
        }
    }
}

#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(crate) struct Setup {
    /// Make the image gray first, instead of filtering each channel on its own.
    gray: bool,
    #[serde(flatten)]
    pub outside: Outside,
}

impl Setup {
    pub fn decode_hint(&self) -> DecodeHint {
        DecodeHint { gray: self.gray, ..DecodeHint::default() }
    }

    /// For filters that leave a flat area as it is. They work on alpha too, and on color weighted by it.
    pub fn weighted(&self, image: Image, job: &Job) -> Result<Canvas> {
        let image = if self.gray { image.into_gray(job)? } else { image };
        let (raster, metadata) = image.into_raster(job)?;
        let layout = raster.layout();
        let has_clear_fill = layout.alpha && self.outside.fill().alpha < u8::MAX;
        if !has_clear_fill && !with_raster!(&raster, raster => raster.has_transparency()) {
            return Ok(self.straight(raster, metadata));
        }
        Ok(Canvas {
            raster: with_raster!(&raster, raster => raster.premultiplied(job)?).into(),
            border: self.outside.weighted_border(layout),
            metadata,
            weighted_from: Some(raster.depth()),
        })
    }

    /// For filters that answer with differences. These would make flat alpha 0, and so hide their own result: they
    /// work on the picture as it shows on the background.
    pub fn flattened(&self, image: Image, job: &Job) -> Result<Canvas> {
        // No difference must mean no color, which isn't so where chroma has its zero in mid-scale.
        let starts_at_zero =
            matches!(image.layout().model, ColorModel::Gray | ColorModel::Rgb | ColorModel::Cmyk);
        let image = if starts_at_zero || image.metadata().is_data {
            image
        } else {
            image.into_srgb(job)?
        };
        let (raster, metadata) = if self.gray {
            image.into_flat_gray(job)?
        } else {
            image.flatten(job)?.into_raster(job)?
        };
        Ok(self.straight(raster, metadata))
    }

    fn straight(&self, raster: AnyRaster, metadata: Metadata) -> Canvas {
        let border = match &raster {
            AnyRaster::U8(raster) => self.outside.border::<u8>(raster.layout()),
            AnyRaster::U16(raster) => self.outside.border::<u16>(raster.layout()),
            AnyRaster::F32(raster) => self.outside.border::<f32>(raster.layout()),
        };
        Canvas { raster, border, metadata, weighted_from: None }
    }
}

/// An image made ready for an engine to filter in place.
pub(crate) struct Canvas {
    pub raster: AnyRaster,
    pub border: Border,
    metadata: Metadata,
    /// The image's own depth, if the raster holds its colors weighted by alpha.
    weighted_from: Option<Depth>,
}

impl Canvas {
    /// Filters with one `kernel`, laid over the image as it is.
    pub fn correlate(mut self, kernel: &Kernel, job: &Job) -> Result<Image> {
        with_raster!(&mut self.raster, raster => convolve::correlate(raster, kernel, self.border, job)?);
        self.finish(job)
    }

    /// Filters with `kernels`, whose responses `combine` turns into the result.
    pub fn combine(mut self, kernels: &[Kernel], job: &Job, combine: Combine) -> Result<Image> {
        with_raster!(&mut self.raster, raster => convolve::combine(raster, kernels, self.border, job, combine)?);
        self.finish(job)
    }

    pub fn is_weighted(&self) -> bool {
        self.weighted_from.is_some()
    }

    /// Inverts weighted colors, in the image and in its border. What is transparent stays all zeros.
    pub fn invert_weighted(&mut self) {
        let AnyRaster::F32(raster) = &mut self.raster else { return };
        let channels = raster.layout().channels();
        let invert = |pixel: &mut [f32]| {
            let (colors, alpha) = pixel.split_at_mut(channels - 1);
            colors.iter_mut().for_each(|color| *color = alpha[0] - *color);
        };
        raster.samples_mut().chunks_exact_mut(channels).for_each(invert);
        if let Border::Constant(pixel) = &mut self.border {
            invert(pixel);
        }
    }

    pub fn finish(self, job: &Job) -> Result<Image> {
        let raster = match (self.raster, self.weighted_from) {
            (AnyRaster::F32(weighted), Some(Depth::U8)) => {
                weighted.unpremultiplied::<u8>(job)?.into()
            }
            (AnyRaster::F32(weighted), Some(Depth::U16)) => {
                weighted.unpremultiplied::<u16>(job)?.into()
            }
            (AnyRaster::F32(weighted), Some(Depth::F32)) => {
                weighted.unpremultiplied::<f32>(job)?.into()
            }
            (raster, _) => raster,
        };
        Ok(Image::new(raster, self.metadata))
    }
}
