//! `/geometry/resize`: from the many ways to ask for a size to one [`Scaling`].

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Uncovered;
use crate::engine::draw::drawn_page;
use crate::engine::moves;
use crate::engine::resample::{self, Filter, Scaling, Span};
use crate::engine::saliency::Saliency;
use crate::operation::{Outflow, Streaming};
use crate::ops::common::gravity::Gravity;
use crate::page::Page;
use crate::params::Dpi;
use crate::{ColorModel, DecodeHint, Error, Header, Job, Metadata, Reduction, Resolution, Result, Size};

/// A scaled decode leaves at least this much of the shrinking to our own filter, which is the better one.
const SHRINK_LEFT_TO_FILTER: f64 = 2.0;

/// Scales the image to a size, by a factor or to a resolution.
///
/// Give `width` or `height` or both; or `scale`; or `scale_x` or `scale_y` or both; or `output_dpi`. The resolution
/// changes with the number of pixels, so the picture's physical size stays. A PDF or SVG is drawn at the new size.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Resize {
    /// The width in pixels. Without it, the width follows from `height` and the picture's proportions.
    #[schema(minimum = 1, maximum = 1_000_000, example = 120)]
    width: Option<usize>,
    /// The height in pixels. Without it, the height follows from `width` and the picture's proportions.
    #[schema(minimum = 1, maximum = 1_000_000)]
    height: Option<usize>,
    /// How the picture meets both a `width` and a `height`.
    ///
    /// `inside` gives the largest size within them, `contain` puts that on a canvas of `fill`, `cover` fills them
    /// and crops the excess, and `fill` stretches the picture.
    fit: Fit,
    /// The part that `cover` keeps, or where `contain` puts the picture; without it, the center.
    ///
    /// A point is in shares of the width and the height. `attention` finds the subject, for `cover`.
    gravity: Option<Gravity>,
    /// The factor for both axes, in place of a size.
    #[schema(exclusive_minimum = 0, maximum = 1000)]
    scale: Option<f64>,
    /// The factor for the width, which without it stays.
    #[schema(exclusive_minimum = 0, maximum = 1000)]
    scale_x: Option<f64>,
    /// The factor for the height, which without it stays.
    #[schema(exclusive_minimum = 0, maximum = 1000)]
    scale_y: Option<f64>,
    /// The resolution to resample to, in place of a size. The input needs one too, from its file or from `dpi`.
    output_dpi: Option<Dpi>,
    /// How pixels are mixed.
    ///
    /// `nearest` mixes none, so bilevel and indexed images stay so; the others antialias when shrinking. `bicubic`
    /// is Catmull-Rom, and `mitchell` has B = C = 1/3 (Mitchell and Netravali, 1988).
    filter: Filter,
    /// Mix in linear light, by the sRGB curve, so that fine bright detail keeps its brightness. For gray and RGB.
    linear: bool,
    #[serde(flatten)]
    uncovered: Uncovered,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Fit {
    #[default]
    Inside,
    Cover,
    Contain,
    Fill,
}

impl Streaming for Resize {
    fn check(&self, _: &Job) -> Result<()> {
        let ways = [
            self.width.map(|_| "width").or(self.height.map(|_| "height")),
            self.scale.map(|_| "scale"),
            self.scale_x.map(|_| "scale_x").or(self.scale_y.map(|_| "scale_y")),
            self.output_dpi.map(|_| "output_dpi"),
        ];
        let (param, detail) = match ways.into_iter().flatten().collect::<Vec<_>>()[..] {
            [] => (
                "width",
                "No size is given; use `width`, `height`, `scale`, `scale_x`, `scale_y` or `output_dpi`.".into(),
            ),
            [first, second, ..] => (second, format!("`{first}` and `{second}` both set the size; give only one.")),
            _ if self.fit != Fit::Inside && self.width.or(self.height).is_none() => {
                ("fit", "`fit` needs `width` or `height`.".into())
            }
            _ if self.uncovered.fill.is_some() && self.fit != Fit::Contain => {
                ("fill", "`fill` needs `fit=contain`; nothing else leaves an area uncovered.".into())
            }
            _ if self.gravity.is_some() && !matches!(self.fit, Fit::Cover | Fit::Contain) => {
                ("gravity", "`gravity` needs `fit=cover` or `fit=contain`; nothing else leaves a choice.".into())
            }
            _ if self.gravity == Some(Gravity::Attention) && self.fit != Fit::Cover => {
                ("gravity", "`gravity=attention` needs `fit=cover`; nothing else crops.".into())
            }
            _ if self.linear && self.filter == Filter::Nearest => {
                ("linear", "`linear` needs a `filter` that mixes pixels, not `nearest`.".into())
            }
            _ => return Ok(()),
        };
        Err(Error::parameter(param, detail))
    }

    fn decode_hint(&self, header: &Header) -> DecodeHint {
        // A decoder averages encoded values, and its blocks would show through filters with hard edges.
        let is_exacting = self.linear || matches!(self.filter, Filter::Nearest | Filter::Box);
        let max_reduction = (self.scaling(header.size.sides(), header.metadata.resolution).ok())
            .map(|scaling| scaling.factors())
            .map(|[x, y]| (1.0 / (x.max(y) * SHRINK_LEFT_TO_FILTER) + 1e-9) as usize)
            .filter(|&factor| factor > 1 && !is_exacting);
        DecodeHint { max_reduction, ..DecodeHint::default() }
    }

    fn start<'a>(&'a self, mut page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let (header, artwork) = (page.header().clone(), page.scalable_artwork().cloned());
        let (model, Metadata { resolution, reduction, has_even_blocks, .. }) = (header.layout.model, &header.metadata);
        if self.linear && !matches!(model, ColorModel::Gray | ColorModel::Rgb) {
            let detail = format!("`linear` needs a gray or RGB image, not {}.", model.name());
            return Err(Error::unsuitable(detail).in_param("linear"));
        }
        let full_size = reduction.map_or(page.exact_size(), |reduction| reduction.full_size.sides());
        let mut scaling = self.scaling(full_size, *resolution)?;
        let canvas = match (self.fit, self.width, self.height) {
            (Fit::Contain, Some(width), Some(height)) => Size::new(width, height)?,
            _ => scaling.size,
        };
        job.admit_as(header.storage, canvas)?;
        let asked = self.output_dpi.map(|Dpi(dpi)| dpi);

        let resolution = asked.or(resolution.and_then(|dpi| dpi.times(scaling.factors())));
        let (mut gravity, kept) = (self.gravity.unwrap_or(Gravity::Center), scaling.window.map(|span| span.len));
        if gravity == Gravity::Attention {
            let image = job.scoped(|| page.collect())?;
            let focus = Saliency::of(&image, job)?.focus([0, 1].map(|axis| kept[axis] / full_size[axis]));
            job.report("gravity", focus);
            (page, gravity) = (Page::sliced(image, job)?, Gravity::Point(focus));
        }
        scaling.window.iter_mut().zip(gravity.place(kept, full_size)).for_each(|(span, start)| span.start = start);
        if let Some(reduction) = *reduction {
            scaling.window = reduced_window(scaling.window, reduction, *has_even_blocks);
        }
        let scaled = match artwork {
            Some(artwork) => {
                let (corner, extent) = (scaling.window.map(|span| span.start), scaling.window.map(|span| span.len));
                drawn_page(artwork.resized(corner, extent, scaling.size, asked), job)
            }
            None => resample::scaled_page(page, scaling, job)?
                .with_metadata(move |metadata| (metadata.resolution, metadata.reduction) = (resolution, None)),
        };
        if canvas == scaling.size {
            return Ok(scaled.into());
        }
        let at = gravity.place(scaling.size.sides(), canvas.sides()).map(|start| start as i64);
        let contained = job.scoped(|| moves::placed(scaled.collect()?, canvas, at, self.uncovered.fill, job))?;
        Ok(Page::of(contained, job)?.into())
    }
}

impl Resize {
    fn scaling(&self, [width, height]: [f64; 2], resolution: Option<Resolution>) -> Result<Scaling> {
        let wanted = [self.width.map(|wanted| wanted as f64 / width), self.height.map(|wanted| wanted as f64 / height)];
        let [x, y] = match (wanted, self.output_dpi) {
            ([Some(x), Some(y)], _) if matches!(self.fit, Fit::Fill | Fit::Cover) => [x, y],
            ([Some(x), Some(y)], _) => [x.min(y); 2],
            ([Some(both), None] | [None, Some(both)], _) => [both; 2],
            (_, Some(Dpi(to))) => {
                let from = resolution.ok_or_else(|| {
                    let detail = "`output_dpi` needs the image's own resolution, which its file lacks; give `dpi`.";
                    Error::parameter("output_dpi", detail)
                })?;
                [to.x() / from.x(), to.y() / from.y()]
            }
            _ => [self.scale_x, self.scale_y].map(|scale| scale.or(self.scale).unwrap_or(1.0)),
        };
        let side = |pixels: f64| (pixels.round() as usize).max(1);
        let size = Size::new(side(width * x), side(height * y))?;
        let window = [width, height].map(|len| Span { start: 0.0, len });
        let mut scaling = Scaling { window, size, filter: self.filter, linear: self.linear };
        if self.fit == Fit::Cover {
            scaling.window =
                [(width, x), (height, y)].map(|(side, own)| Span { start: 0.0, len: side * (own / x.max(y)) });
        }
        Ok(scaling)
    }
}

/// A window of the whole picture, in the pixels that the decoder shrank it to.
fn reduced_window(window: [Span; 2], reduction: Reduction, has_even_blocks: bool) -> [Span; 2] {
    let Reduction { full_size, factor, mirrored } = reduction;
    std::array::from_fn(|axis| {
        let side = [full_size.width(), full_size.height()][axis];
        let block = if has_even_blocks { side as f64 / side.div_ceil(factor) as f64 } else { factor as f64 };
        let missing = if mirrored[axis] && !has_even_blocks { side.next_multiple_of(factor) - side } else { 0 };
        let Span { start, len } = window[axis];
        Span { start: (start + missing as f64) / block, len: len / block }
    })
}

#[cfg(test)]
mod tests;
