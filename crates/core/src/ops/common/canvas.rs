//! What all filters share: the options for gray and for the border, and the two ways to treat alpha.

use bytemuck::pod_collect_to_vec;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::engine::border::Border;
use crate::engine::convolve::{self, Combine, Kernel};
use crate::engine::moves;
use crate::engine::weighting::{self, premultiply, unpremultiplied};
use crate::image::Transparency;
use crate::operation::Needs;
use crate::{
    AnyRaster, Color, DecodeHint, Depth, Error, Header, Image, Job, Layout, Metadata, Raster, Result, Sample, Size,
    with_raster,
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

    /// The border for packed bits, unless the fill would bring in another tone.
    pub fn bilevel_border(&self) -> Option<Border> {
        let fill = self.fill();
        [Color::BLACK, Color::WHITE].contains(&fill).then(|| self.border(&[fill.red]))
    }

    /// A canvas of what `prepare` makes of the image, with what it makes of the fill around it.
    pub fn canvas(&self, image: Image, job: &Job, prepare: &dyn Fn(Image) -> Result<Image>) -> Result<Canvas> {
        let swatch = Raster::new(Size::new(1, 1)?, Layout::RGBA, self.fill().rgba().to_vec())?;
        let (swatch, _) = prepare(swatch.into())?.into_rgb(job)?.into_raster(job)?;
        let swatch = swatch.into_depth::<u8>(job)?.into_samples();
        let color = Color::new(std::array::from_fn(|index| *swatch.get(index).unwrap_or(&u8::MAX)));

        let (raster, metadata) = prepare(image)?.into_raster(job)?;
        let (image, fill) = moves::with_fill(Image::new(raster, metadata), Some(color), job)?;
        let (raster, metadata) = image.into_raster(job)?;
        let border = match raster.depth() {
            Depth::U8 => self.border(fill.pixel()),
            Depth::U16 => self.border::<u16>(&pod_collect_to_vec(fill.pixel())),
            Depth::F32 => self.border::<f32>(&pod_collect_to_vec(fill.pixel())),
        };
        Ok(Canvas { raster, border, metadata, weighted_from: None })
    }

    fn border<T: Sample>(&self, fill: &[T]) -> Border {
        match self.border {
            BorderMode::Replicate => Border::Replicate,
            BorderMode::Reflect => Border::Reflect,
            BorderMode::Wrap => Border::Wrap,
            BorderMode::Constant => {
                Border::Constant(std::array::from_fn(|channel| fill.get(channel).map_or(0.0, |sample| sample.to_f32())))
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

    /// For a filter on a [`Setup::weighted`] canvas that reaches so many rows up and down.
    pub fn needs_weighted(&self, reach: usize) -> Needs {
        if self.outside.border == BorderMode::Wrap { Needs::Page } else { Needs::MarginAndTransparency(reach) }
    }

    /// The same for a [`Setup::flattened`] one.
    pub fn needs_flattened(&self, reach: usize) -> Needs {
        if self.outside.border == BorderMode::Wrap { Needs::Page } else { Needs::Margin(reach) }
    }

    /// Whether the weighted canvas of such a page can be of floats.
    pub fn may_need_floats(&self, header: &Header) -> bool {
        header.depth() == Depth::F32 || header.layout.alpha || self.outside.fill().alpha < u8::MAX
    }

    /// For filters that leave a flat area as it is. They work on alpha too, and on color weighted by it.
    pub fn weighted(&self, image: Image, job: &Job) -> Result<Canvas> {
        let canvas = self.outside.canvas(image, job, &|image| self.grayed(image, job))?;
        if self.transparency(&canvas) == Transparency::Opaque { Ok(canvas) } else { canvas.into_weighted(job) }
    }

    /// The same for filters that pick a sample instead of mixing several. A cut-out then needs no floats.
    pub fn weighted_to_rank(&self, image: Image, job: &Job) -> Result<Canvas> {
        let canvas = self.outside.canvas(image, job, &|image| self.grayed(image, job))?;
        match self.transparency(&canvas) {
            Transparency::Opaque => Ok(canvas),
            Transparency::CutOut => Ok(self.without_hidden_color(canvas)),
            Transparency::Partial => canvas.into_weighted(job),
        }
    }

    /// Of the page and the fill around it.
    fn transparency(&self, canvas: &Canvas) -> Transparency {
        let own = || with_raster!(&canvas.raster, raster => Transparency::of_raster(raster));
        canvas.metadata.page_transparency.unwrap_or_else(own).max(Transparency::of_alphas([self.outside.fill().alpha]))
    }

    fn without_hidden_color(&self, mut canvas: Canvas) -> Canvas {
        with_raster!(&mut canvas.raster, raster => weighting::clear_hidden_color(raster));
        if self.outside.fill().alpha == 0 {
            canvas.border = self.outside.border::<u8>(&[]);
        }
        Canvas { weighted_from: Some(canvas.raster.depth()), ..canvas }
    }

    /// For filters that answer with differences. These would make flat alpha 0, and so hide their own result: they
    /// work on the picture as it shows on the background.
    pub fn flattened(&self, image: Image, job: &Job) -> Result<Canvas> {
        self.outside.canvas(image, job, &|image| {
            // No difference must mean no color, which isn't so where chroma has its zero in mid-scale.
            let image = image.into_own_channels(job)?;
            self.grayed(image.flatten(job)?, job)
        })
    }

    fn grayed(&self, image: Image, job: &Job) -> Result<Image> {
        if self.gray { image.into_gray(job) } else { Ok(image) }
    }
}

/// An image made ready for an engine to filter in place.
pub(crate) struct Canvas {
    pub raster: AnyRaster,
    pub border: Border,
    pub metadata: Metadata,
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

    fn into_weighted(mut self, job: &Job) -> Result<Self> {
        let (depth, channels) = (self.raster.depth(), self.raster.layout().channels());
        if let Border::Constant(fill) = &mut self.border {
            let straight = fill.map(|sample| sample / depth.value_of(255.0));
            premultiply(&straight[..channels], &mut fill[..channels], channels);
        }
        let raster = with_raster!(&self.raster, raster => weighting::premultiplied(raster, job)?).into();
        Ok(Self { raster, weighted_from: Some(depth), ..self })
    }

    pub fn is_weighted(&self) -> bool {
        self.weighted_from.is_some()
    }

    /// Inverts weighted colors, in the image and in its border. What is transparent stays all zeros.
    pub fn invert_weighted(&mut self) {
        fn invert<T: Sample>(pixels: &mut [T], channels: usize) {
            for pixel in pixels.chunks_exact_mut(channels) {
                let (colors, alpha) = pixel.split_at_mut(channels - 1);
                colors.iter_mut().for_each(|color| *color = T::from_f32(alpha[0].to_f32() - color.to_f32()));
            }
        }

        let channels = self.raster.layout().channels();
        with_raster!(&mut self.raster, raster => invert(raster.samples_mut(), channels));
        if let Border::Constant(pixel) = &mut self.border {
            invert(&mut pixel[..channels], channels);
        }
    }

    pub fn finish(self, job: &Job) -> Result<Image> {
        let raster = match (self.raster, self.weighted_from) {
            (AnyRaster::F32(weighted), Some(Depth::U8)) => unpremultiplied::<u8>(&weighted, job)?.into(),
            (AnyRaster::F32(weighted), Some(Depth::U16)) => unpremultiplied::<u16>(&weighted, job)?.into(),
            (AnyRaster::F32(weighted), Some(Depth::F32)) => unpremultiplied::<f32>(&weighted, job)?.into(),
            (raster, _) => raster,
        };
        Ok(Image::new(raster, self.metadata))
    }
}
