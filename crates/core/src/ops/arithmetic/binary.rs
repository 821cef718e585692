//! The image combined with a number, or with another image of its size.

use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;
use utoipa::ToSchema;

use super::pair;
use super::range::{Range, extremes, widest};
use crate::engine::unify::{UnifyMethod, unify};
use crate::job::OtherImage;
use crate::operation::{Entry, Operation};
use crate::{AnyRaster, Error, Image, Job, Raster, Result, Sample, with_raster};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// With the share of the first image.
    Blend(f32),
}

impl Operator {
    pub fn entry(self, name: &str, description: &str) -> Entry {
        Entry::variant(name, description, move |operand| Arithmetic { operator: self, operand })
    }

    /// Replaces each of `firsts` by its result. `full` is the sample for level 255.
    fn combine(self, firsts: &mut [f32], seconds: &[f32], full: f32) {
        let pairs = firsts.iter_mut().zip(seconds);
        match self {
            Self::Add => pairs.for_each(|(a, b)| *a += b),
            Self::Subtract => pairs.for_each(|(a, b)| *a -= b),
            Self::Multiply => pairs.for_each(|(a, b)| *a = *a * b / full),
            Self::Divide => pairs.for_each(|(a, &b)| *a = full * *a / if b == 0.0 { full / 255.0 } else { b }),
            Self::Blend(share) => pairs.for_each(|(a, b)| *a = share * *a + (1.0 - share) * b),
        }
    }
}

/// The parameters of a sum of two images, or the like.
#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
struct SecondImage {
    /// The second image. If both have alpha the result has the lesser; otherwise this one's is flattened.
    other: OtherImage,
    /// How images of different sizes are matched: `pad` centers the smaller on black, and `resize` scales it up.
    /// Without it they are refused.
    unify: Option<UnifyMethod>,
    #[serde(flatten)]
    range: Range,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Operand {
    /// The number to use. Without it, the `other` image is used.
    #[schema(minimum = -1_000_000, maximum = 1_000_000)]
    value: Option<f32>,
    #[serde(flatten)]
    second: SecondImage,
}

struct Arithmetic {
    operator: Operator,
    operand: Operand,
}

impl Operation for Arithmetic {
    type Input = Image;
    type Output = Image;

    fn check(&self, job: &Job) -> Result<()> {
        let Operand { value, second } = &self.operand;
        match value {
            None if !second.other.is_supplied(job) => {
                Err(Error::parameter("value", "Give either a number as `value` or a second image as `other`."))
            }
            Some(_) if second.unify.is_some() => {
                Err(Error::parameter("unify", "`unify` has no effect with `value`; leave it out."))
            }
            Some(0.0) if self.operator == Operator::Divide => {
                Err(Error::parameter("value", "`value` must be a number to divide by, not 0."))
            }
            _ => Ok(()),
        }
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        let Operand { value, second } = &self.operand;
        let Some(value) = *value else { return second.combine(image, self.operator, job) };
        let (mut raster, metadata) = image.into_channels(job)?;
        let amount = raster.depth().value_of(value);
        let ends = |raster: &AnyRaster| extremes(raster, job);
        second.range.map(&mut raster, job, ends, |sample| match self.operator {
            Operator::Subtract => sample - amount,
            Operator::Multiply => sample * value,
            Operator::Divide => sample / value,
            _ => sample + amount,
        })?;
        Ok(Image::new(raster, metadata))
    }
}

/// Mixes the image with `other`: `alpha` a + (1 - `alpha`) b.
#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Blend {
    /// The share of the first image.
    #[default = 0.5]
    #[schema(minimum = 0, maximum = 1)]
    alpha: f32,
    #[serde(flatten)]
    second: SecondImage,
}

impl Operation for Blend {
    type Input = Image;
    type Output = Image;

    fn check(&self, job: &Job) -> Result<()> {
        self.second.other.require(job)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.second.combine(image, Operator::Blend(self.alpha), job)
    }
}

impl SecondImage {
    fn combine(&self, image: Image, operator: Operator, job: &Job) -> Result<Image> {
        let depth = image.depth();
        let other = self.other.load(job)?;
        let other = if image.layout().alpha { other } else { other.flatten(job)? };
        let (image, other) = match self.unify {
            _ if image.size() == other.size() => (image, other),
            Some(method) => unify(image, other, method, job)?,
            None => {
                let (size, other) = (image.size(), other.size());
                let detail = format!("The image is {size} but `other` is {other}; set `unify` to `pad` or `resize`.");
                return Err(Error::parameter("unify", detail));
            }
        };
        let (mut raster, other, metadata) = pair::alike(image, other, job)?;
        with_raster!(&mut raster, raster => self.combine_into(raster, &other.into_depth(job)?, operator, job))?;
        Image::new(raster, metadata).into_depth(depth, job)
    }

    fn combine_into<T: Sample>(
        &self,
        raster: &mut Raster<T>,
        other: &Raster<T>,
        operator: Operator,
        job: &Job,
    ) -> Result<()> {
        let (layout, row_len, full) = (raster.layout(), raster.row_len(), T::FULL.to_f32());
        let (channels, colors) = (layout.channels(), layout.model.channels());
        let other_channels = other.layout().channels();
        let mut for_each_run = |finish: Finish<T>| {
            job.for_each_band(raster.samples_mut(), row_len, |rows, band| {
                let (mut firsts, mut seconds) = (Vec::new(), Vec::new());
                let others = other.samples()[rows.start * other.row_len()..].chunks(RUN * other_channels);
                for (pixels, others) in band.chunks_mut(RUN * channels).zip(others) {
                    read_colors(pixels, channels, colors, &mut firsts);
                    read_colors(others, other_channels, colors, &mut seconds);
                    operator.combine(&mut firsts, &seconds, full);
                    finish(pixels, others, &firsts);
                }
                Ok(())
            })
        };
        let fit = self.range.fit(full, || {
            const NOTHING: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];
            let extremes = Mutex::new(NOTHING);
            for_each_run(&|pixels, others, results| {
                let shows = |pixel: &[T]| pixel.get(colors).is_none_or(|&alpha| alpha > T::default());
                let sources = pixels.chunks_exact(channels).zip(others.chunks_exact(other_channels));
                let visible = results.chunks_exact(colors).zip(sources).filter(|(_, (a, b))| shows(a) && shows(b));
                let finite = visible.flat_map(|(results, _)| results).filter(|result| result.is_finite());
                let of_run = finite.fold(NOTHING, |range, &result| widest(range, [result; 2]));
                let mut extremes = extremes.lock().unwrap_or_else(PoisonError::into_inner);
                *extremes = widest(*extremes, of_run);
            })?;
            job.pooled(extremes.into_inner().unwrap_or_else(PoisonError::into_inner), widest)
        })?;
        for_each_run(&|pixels, others, results| {
            let store = |(sample, &result): (&mut T, &f32)| *sample = T::from_f32(fit.apply(result));
            if !layout.alpha {
                return pixels.iter_mut().zip(results).for_each(store);
            }
            let sources = results.chunks_exact(colors).zip(others.chunks_exact(other_channels));
            for (pixel, (results, other)) in pixels.chunks_exact_mut(channels).zip(sources) {
                pixel.iter_mut().zip(results).for_each(store);
                if let Some(&lesser) = other.get(colors).filter(|&&alpha| alpha < pixel[colors]) {
                    pixel[colors] = lesser;
                }
            }
        })
    }
}

/// Gets a run of the image, the same run of `other`, and their results without alpha.
type Finish<'a, T> = &'a (dyn Fn(&mut [T], &[T], &[f32]) + Sync);

/// Pixels that are combined at a time.
const RUN: usize = 1024;

fn read_colors<T: Sample>(pixels: &[T], channels: usize, colors: usize, values: &mut Vec<f32>) {
    values.clear();
    if channels == colors {
        values.extend(pixels.iter().map(|sample| sample.to_f32()));
    } else {
        values.extend(pixels.chunks_exact(channels).flat_map(|pixel| &pixel[..colors]).map(|sample| sample.to_f32()));
    }
}
