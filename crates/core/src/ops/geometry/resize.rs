//! `/geometry/resize`: from the many ways to ask for a size to one [`Scaling`].

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Uncovered;
use crate::engine::draw::drawn_page;
use crate::engine::moves;
use crate::engine::resample::{self, Filter, Scaling, Span};
use crate::operation::{Outflow, Streaming};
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
    /// `inside` gives the largest size within them, `contain` centers that on a canvas of `fill`, `cover` fills them
    /// and crops the excess evenly, and `fill` stretches the picture.
    fit: Fit,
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

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let header = page.header();
        let (model, Metadata { resolution, reduction, .. }) = (header.layout.model, &header.metadata);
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
        if let Some(reduction) = *reduction {
            scaling.window = reduced_window(scaling.window, reduction);
        }
        let scaled = match page.scalable_artwork() {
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
        let contained = job.scoped(|| moves::centered(scaled.collect()?, canvas, self.uncovered.fill, job))?;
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
            let middle = |side: f64, factor: f64| {
                let len = side * (factor / x.max(y));
                Span { start: (side - len) / 2.0, len }
            };
            scaling.window = [middle(width, x), middle(height, y)];
        }
        Ok(scaling)
    }
}

/// A window of the whole picture, in the pixels that the decoder shrank it to.
fn reduced_window(window: [Span; 2], reduction: Reduction) -> [Span; 2] {
    let Reduction { full_size, factor, mirrored } = reduction;
    std::array::from_fn(|axis| {
        let side = [full_size.width(), full_size.height()][axis];
        let missing = if mirrored[axis] { side.next_multiple_of(factor) - side } else { 0 };
        let Span { start, len } = window[axis];
        Span { start: (start + missing as f64) / factor as f64, len: len / factor as f64 }
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::testing::{apply, gray_from_fn, image, samples};
    use crate::{Header, Image, Layout, Orientation, Pipeline, Storage};

    fn resize(parameters: Value, image: Image) -> Image {
        apply("geometry/resize", parameters, image)
    }

    #[test]
    fn each_way_to_ask_gives_its_size_and_resolution() {
        let cases = [
            (json!({"width": 20}), "20x10", [100.0, 50.0]),
            (json!({"height": 40}), "80x40", [400.0, 200.0]),
            (json!({"width": 10, "height": 10}), "10x5", [50.0, 25.0]),
            (json!({"width": 10, "height": 10, "fit": "contain"}), "10x10", [50.0, 25.0]),
            (json!({"width": 10, "height": 10, "fit": "cover"}), "10x10", [100.0, 50.0]),
            (json!({"width": 10, "height": 10, "fit": "fill"}), "10x10", [50.0, 50.0]),
            (json!({"scale": 0.001}), "1x1", [5.0, 5.0]),
            (json!({"scale_y": 2}), "40x40", [200.0, 200.0]),
            (json!({"output_dpi": 72}), "14x14", [72.0, 72.0]),
        ];
        for (parameters, size, [x, y]) in cases {
            let source = gray_from_fn(40, 20, |_, _| 9)
                .with_metadata(|metadata| metadata.resolution = Resolution::new(200.0, 100.0));
            let result = resize(parameters.clone(), source);
            assert_eq!(result.size().to_string(), size, "{parameters}");
            assert_eq!(result.metadata().resolution, Resolution::new(x, y), "{parameters}");
        }
    }

    #[test]
    fn cover_keeps_the_middle_and_contain_fills_the_rest() {
        let source = || image(4, Layout::GRAY, &[1u8, 2, 3, 4]);
        let cover = resize(json!({"width": 2, "height": 1, "fit": "cover"}), source());
        assert_eq!(samples::<u8>(cover), [2, 3]);
        let contain = resize(json!({"width": 6, "height": 1, "fit": "contain"}), source());
        assert_eq!(samples::<u8>(contain), [255, 1, 2, 3, 4, 255]);
    }

    #[test]
    fn black_and_white_mix_to_half_the_light_if_linear() {
        let mix = |linear| {
            let stripes = image(2, Layout::GRAY, &[0u8, 255]);
            samples::<u8>(resize(json!({"width": 1, "linear": linear}), stripes))[0]
        };
        assert_eq!([mix(false), mix(true)], [128, 188]);
    }

    #[test]
    fn a_scaled_decode_is_allowed_only_well_above_the_result() {
        let header = Header::new(Size::new(4000, 3000).unwrap(), Layout::RGB, Storage::Indexed);
        let hint = |mut step: Value| {
            step["op"] = "geometry/resize".into();
            Pipeline::from_steps(&json!([step])).unwrap().decode_hint(&header).max_reduction
        };
        assert_eq!(hint(json!({"width": 1001})), None);
        assert_eq!(hint(json!({"width": 1000})), Some(2));
        assert_eq!(hint(json!({"width": 200})), Some(10));
        assert_eq!(hint(json!({"width": 200, "height": 1500, "fit": "fill"})), None);
        assert_eq!(hint(json!({"width": 200, "linear": true})), None);
    }

    #[test]
    fn a_reduced_picture_resizes_like_the_whole_one() {
        // A ramp of 2 levels per pixel, 121 wide, and its blocks of 4; the last is three quarters padding.
        for orientation in [Orientation::Upright, Orientation::FlipHorizontal] {
            let whole = gray_from_fn(121, 8, |x, _| 2 * x as u8);
            let reduced = gray_from_fn(31, 2, |x, _| 8 * x as u8 + 3)
                .with_metadata(|metadata| metadata.reduction = Some(Reduction::new(whole.size(), 4)));
            let [whole, reduced] = [whole, reduced]
                .map(|image| resize(json!({"width": 15}), image.oriented(orientation, &Job::new()).unwrap()));
            assert_eq!(reduced.metadata().reduction, None);
            assert_eq!(samples::<u8>(reduced)[4..11], samples::<u8>(whole)[4..11]);
        }
    }
}
