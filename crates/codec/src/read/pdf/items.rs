//! From the reader's display list to the items of a drawing.

use std::collections::HashMap;

use stet_fonts::geometry::{Matrix, PathSegment, PsPath};
use stet_graphics::color::{self, FillRule};
use stet_graphics::device::{ClipParams, PatternFillParams, StrokeParams, TransferState};
use stet_graphics::display_list::{DisplayElement, DisplayList, GroupParams, SoftMaskParams, SoftMaskSubtype};
use stet_pdf_reader::layers::layer_set_from_document;
use stet_pdf_reader::{LayerSet, PdfDocument};
use tiny_skia_path::{LineCap, LineJoin, Path, PathBuilder, Rect, Stroke, StrokeDash, Transform};
use tonepress_core::internal::{
    Blend, Clip, Colors, Compositing, Drawing, Group, Item, Mark, Overprint, Paint, Pattern, Shape, SoftMask,
};
use tonepress_core::{Job, Result, Sample};

use super::colors::{Spaces, Stated};
use super::images::{Doubts, Pictures};

/// In the order of the reader's numbers.
const BLEND_MODES: [Blend; 16] = {
    use Blend::*;
    [
        Normal, Multiply, Screen, Overlay, Darken, Lighten, ColorDodge, ColorBurn, HardLight, SoftLight, Difference,
        Exclusion, Hue, Saturation, Color, Luminosity,
    ]
};

pub(super) struct Translator<'a> {
    pub spaces: Spaces<'a>,
    pub pictures: Pictures,
    layers: LayerSet,
    clips: Vec<Clip>,
    /// The list states every clip again whenever one ends. This finds it by the one around it and by its path.
    known_clips: HashMap<(Option<usize>, Vec<u32>), usize>,
    pub job: &'a Job,
}

/// What the elements of a list share.
#[derive(Clone, Default)]
struct State {
    clip: Option<usize>,
    /// The blend mode of the group that they are in, which the reader doesn't reset for them.
    inherited_blend: u8,
    /// The color of a pattern that has none of its own.
    imposed_color: Option<Colors>,
}

impl State {
    /// The fields that every kind of paint has.
    fn compositing(&self, alpha: f64, blend: u8, overprints: bool, overprint_mode: i32) -> Compositing {
        let blend = BLEND_MODES.get(usize::from(blend)).filter(|_| blend != self.inherited_blend);
        let overprint = match (overprints, overprint_mode) {
            (false, _) => Overprint::Off,
            (true, 1) => Overprint::Zero,
            (true, _) => Overprint::Unnamed,
        };
        Compositing { alpha: alpha as f32, blend: blend.copied().unwrap_or(Blend::Normal), overprint }
    }
}

/// A [`Mark`] from any of the reader's structs of parameters, which have the same fields and no trait.
macro_rules! mark {
    ($self:ident, $state:ident, $params:ident, $shape:expr, $paint:expr, $is_text:expr) => {{
        $self.check_transfer(&$params.transfer);
        let compositing =
            $state.compositing($params.alpha, $params.blend_mode, $params.overprint, $params.overprint_mode);
        Item::Mark(Mark { shape: $shape, clip: $state.clip, paint: $paint, compositing, is_text: $is_text }.into())
    }};
}

/// The same for a fill or a stroke.
macro_rules! solid_mark {
    ($self:ident, $state:ident, $params:ident, $shape:expr) => {{
        let Some(shape) = $shape.filter(|_| $params.alpha > 0.0) else { return Ok(None) };
        let stated = Stated {
            color: &$params.color,
            spot: $params.spot_color.as_ref(),
            icc: $params.icc_color.as_ref(),
            painted_channels: $params.painted_channels,
            intent: $params.rendering_intent,
        };
        let colors = $state.imposed_color.clone().map_or_else(|| $self.spaces.solid(stated), Ok)?;
        mark!($self, $state, $params, Some(shape), Paint::Solid(colors), $params.is_text_glyph)
    }};
}

impl<'a> Translator<'a> {
    pub fn new(document: &'a PdfDocument<'a>, page: usize, job: &'a Job) -> Self {
        let (pictures, clips, known_clips) = Default::default();
        Self {
            spaces: Spaces::new(document, page, job),
            pictures,
            layers: layer_set_from_document(document),
            clips,
            known_clips,
            job,
        }
    }

    pub fn finish(mut self, lists: impl Iterator<Item = DisplayList>) -> Result<(Drawing, Doubts)> {
        let mut items = Vec::new();
        for list in lists {
            items.extend(self.items(list, &mut State::default())?);
        }
        let Spaces { spots, has_inks, .. } = self.spaces;
        Ok((Drawing { items, clips: self.clips, spots, has_inks, ..Drawing::default() }, self.pictures.doubts))
    }

    fn items(&mut self, list: DisplayList, state: &mut State) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        for element in list.into_elements() {
            self.job.check()?;
            match element {
                DisplayElement::InitClip => state.clip = None,
                DisplayElement::Clip { path, params } => state.clip = Some(self.clip(state.clip, &path, &params)),
                DisplayElement::OcgGroup { elements, visibility } if self.layers.evaluate(&visibility) => {
                    items.extend(self.items(elements, state)?);
                }
                // What is hidden still clips.
                DisplayElement::OcgGroup { elements, .. } => {
                    let mut clips = DisplayList::new();
                    let is_clip =
                        |it: &DisplayElement| matches!(it, DisplayElement::InitClip | DisplayElement::Clip { .. });
                    elements.into_elements().into_iter().filter(is_clip).for_each(|clip| clips.push(clip));
                    self.items(clips, state)?;
                }
                element => items.extend(self.item(element, state)?),
            }
        }
        self.job.reserve(items.len() * size_of::<Mark>())?;
        Ok(items)
    }

    fn item(&mut self, element: DisplayElement, state: &State) -> Result<Option<Item>> {
        Ok(Some(match element {
            DisplayElement::Fill { path, params } => solid_mark!(self, state, params, filled(&path, params.fill_rule)),
            DisplayElement::Stroke { path, params } => solid_mark!(self, state, params, stroked(&path, &params)),
            DisplayElement::Image { sample_data, params } => {
                let picture = self.picture(sample_data, &params, state.imposed_color.as_ref())?;
                mark!(self, state, params, None, Paint::Image(picture), false)
            }
            DisplayElement::AxialShading { params } => {
                mark!(self, state, params, boxed(params.bbox, &params.ctm), self.axial(&params)?, false)
            }
            DisplayElement::RadialShading { params } => {
                mark!(self, state, params, boxed(params.bbox, &params.ctm), self.radial(&params)?, false)
            }
            DisplayElement::MeshShading { params } => {
                mark!(self, state, params, boxed(params.bbox, &params.ctm), self.triangles(&params)?, false)
            }
            DisplayElement::PatchShading { params } => {
                mark!(self, state, params, boxed(params.bbox, &params.ctm), self.patches(&params)?, false)
            }
            DisplayElement::PatternFill { params } => return self.pattern(params, state),
            DisplayElement::Group { elements, params } => self.group(elements, &params, state)?,
            DisplayElement::SoftMasked { mask, content, params, .. } => {
                let items = self.items(content, &mut state.clone())?;
                Item::Masked(self.soft_mask(mask, &params)?, items)
            }
            _ => return Ok(None),
        }))
    }

    fn group(&mut self, list: DisplayList, params: &GroupParams, state: &State) -> Result<Item> {
        use DisplayElement::{AxialShading, Clip, Fill, MeshShading, PatchShading, RadialShading, Stroke};
        let mut compositing = state.compositing(params.alpha, params.blend_mode, false, 0);
        let (mut is_isolated, mut is_knockout) = (params.isolated, params.knockout);
        // The reader makes groups of its own, which a form's never are: those begin with a clip.
        match list.elements() {
            [Fill { params: fill, .. }, Stroke { params: stroke, .. }] if is_isolated => {
                (is_isolated, is_knockout) = (false, fill.alpha.min(stroke.alpha) < 1.0);
            }
            [Clip { .. }, shading] if is_isolated => {
                let own_alpha = match shading {
                    AxialShading { params } => params.alpha,
                    RadialShading { params } => params.alpha,
                    MeshShading { params } => params.alpha,
                    PatchShading { params } => params.alpha,
                    _ => 1.0,
                };
                // A shading pattern has the alpha both on itself and on its group.
                compositing.alpha = if own_alpha == params.alpha { 1.0 } else { compositing.alpha };
            }
            _ => {}
        }
        let items = self.items(list, &mut State { inherited_blend: params.blend_mode, ..state.clone() })?;
        Ok(Item::Group(Group { items, is_isolated, is_knockout, compositing }))
    }

    fn soft_mask(&mut self, list: DisplayList, params: &SoftMaskParams) -> Result<SoftMask> {
        // A mask prints nothing, so its inks are not the page's.
        let (spots, has_inks) = (self.spaces.spots.len(), self.spaces.has_inks);
        let items = self.items(list, &mut State::default())?;
        self.spaces.spots.truncate(spots);
        self.spaces.has_inks = has_inks;
        let [red, green, blue] = params.backdrop_color.unwrap_or_default();
        let gray = u8::from_unit((0.3 * red + 0.59 * green + 0.11 * blue) as f32);
        let backdrop = (params.subtype == SoftMaskSubtype::Luminosity).then_some(gray);
        Ok(SoftMask { items, backdrop, is_inverted: params.transfer_invert })
    }

    fn pattern(&mut self, params: PatternFillParams, state: &State) -> Result<Option<Item>> {
        let shape = area(&params.path, params.fill_rule, params.stroke_params.as_ref());
        let steps = [params.xstep, params.ystep].map(|step| step.abs() as f32);
        let (Some(shape), Some(bounds)) = (shape, rect(params.bbox)) else { return Ok(None) };
        let steps =
            [0, 1].map(|axis| if steps[axis] > 0.0 { steps[axis] } else { [bounds.width(), bounds.height()][axis] });
        if steps.contains(&0.0) {
            return Ok(None);
        }
        let imposed_color =
            params.underlying_color.map(|color| self.spaces.solid(Stated::plain(&color))).transpose()?;
        self.pictures.open_patterns += 1;
        let items = self.items(params.tile, &mut State { imposed_color, ..State::default() })?;
        self.pictures.open_patterns -= 1;
        let paint = Paint::Pattern(Pattern { items, bounds, steps, transform: transform(&params.pattern_matrix) });
        let mark =
            Mark { shape: Some(shape), clip: state.clip, paint, compositing: Compositing::OPAQUE, is_text: false };
        Ok(Some(Item::Mark(mark.into())))
    }

    fn clip(&mut self, outer: Option<usize>, path: &PsPath, params: &ClipParams) -> usize {
        let shape = area(path, params.fill_rule, params.stroke_params.as_ref());
        let next = self.clips.len();
        let index = match &shape {
            Some(Shape::NonZero(path) | Shape::EvenOdd(path)) => {
                let points = path.points().iter().flat_map(|point| [point.x.to_bits(), point.y.to_bits()]);
                let key = points.chain(path.verbs().iter().map(|&verb| verb as u32)).chain([params.fill_rule as u32]);
                *self.known_clips.entry((outer, key.collect())).or_insert(next)
            }
            _ => next,
        };
        self.clips.extend((index == next).then_some(Clip { shape, outer }));
        index
    }

    fn check_transfer(&self, transfer: &TransferState) {
        let changes =
            |table: &&[f64]| table.iter().zip(0..).any(|(value, step)| (value - f64::from(step) / 255.0).abs() > 0.004);
        if transfer.has_functions() && transfer.rgb_tables().iter().flatten().any(changes) {
            self.job.warn("The PDF file's transfer functions were not applied.");
        }
    }
}

pub(super) fn transform(matrix: &Matrix) -> Transform {
    let [a, b, c, d, x, y] = matrix.to_array().map(|value| value as f32);
    Transform::from_row(a, b, c, d, x, y)
}

fn rect(corners: [f64; 4]) -> Option<Rect> {
    let [x0, y0, x1, y1] = corners.map(|value| value as f32);
    Rect::from_ltrb(x0.min(x1), y0.min(y1), x0.max(x1), y0.max(y1))
}

fn boxed(corners: Option<[f64; 4]>, matrix: &Matrix) -> Option<Shape> {
    PathBuilder::from_rect(rect(corners?)?).transform(transform(matrix)).map(Shape::NonZero)
}

fn area(path: &PsPath, rule: FillRule, pen: Option<&StrokeParams>) -> Option<Shape> {
    pen.map_or_else(|| filled(path, rule), |pen| stroked(path, pen))
}

fn filled(path: &PsPath, rule: FillRule) -> Option<Shape> {
    curves(path).map(if rule == FillRule::EvenOdd { Shape::EvenOdd } else { Shape::NonZero })
}

fn stroked(path: &PsPath, params: &StrokeParams) -> Option<Shape> {
    let dashes: Vec<_> = params.dash_pattern.array.iter().map(|&len| len as f32).collect();
    let pen = Stroke {
        width: params.line_width.abs() as f32,
        miter_limit: params.miter_limit as f32,
        line_cap: match params.line_cap {
            color::LineCap::Round => LineCap::Round,
            color::LineCap::Square => LineCap::Square,
            _ => LineCap::Butt,
        },
        line_join: match params.line_join {
            color::LineJoin::Round => LineJoin::Round,
            color::LineJoin::Bevel => LineJoin::Bevel,
            _ => LineJoin::Miter,
        },
        dash: StrokeDash::new(dashes.repeat(1 + dashes.len() % 2), params.dash_pattern.offset as f32),
    };
    Some(Shape::Stroked(curves(path)?, pen.into(), transform(&params.ctm)))
}

fn curves(path: &PsPath) -> Option<Path> {
    let mut builder = PathBuilder::with_capacity(path.segments.len(), 2 * path.segments.len());
    for segment in &path.segments {
        match *segment {
            PathSegment::MoveTo(x, y) => builder.move_to(x as f32, y as f32),
            PathSegment::LineTo(x, y) => builder.line_to(x as f32, y as f32),
            PathSegment::CurveTo { x1, y1, x2, y2, x3, y3 } => {
                builder.cubic_to(x1 as f32, y1 as f32, x2 as f32, y2 as f32, x3 as f32, y3 as f32);
            }
            PathSegment::ClosePath => builder.close(),
        }
    }
    builder.finish()
}
