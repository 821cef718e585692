//! A drawing made ready for one view and one set of channels: curves flattened, colors converted, images scaled.

use std::collections::HashMap;

use tiny_skia_path::{Path, PathBuilder, PathVerb, Rect, Transform};

use super::area::Area;
use super::blend::level;
use super::image::Images;
use super::layer::Channels;
use super::outline::{Outline, Sampling, Scanner, filled_path};
use super::source::Source;
use super::tints::{Converter, Target};
use crate::drawing::{Blend, Compositing, Drawing, Group, Item, Mark, Paint, SoftMask, View};
use crate::{Job, Result};

pub(super) struct Scene {
    pub nodes: Vec<Node>,
    pub regions: Vec<Region>,
    /// The most layers that are open at once.
    pub depth: usize,
}

pub(super) struct Node {
    /// Never empty.
    pub area: Area,
    pub alpha: u8,
    pub blend: Blend,
    pub kind: Kind,
}

pub(super) enum Kind {
    Fill(Box<Fill>),
    Group { nodes: Vec<Node>, is_isolated: bool, is_knockout: bool },
    Masked(Mask, Vec<Node>),
}

pub(super) struct Fill {
    /// Without one, all of the node's area.
    pub outline: Option<Outline>,
    pub region: Option<usize>,
    pub source: Source,
    pub painted: Channels,
}

pub(super) struct Mask {
    /// In one channel.
    pub nodes: Vec<Node>,
    pub backdrop: Option<u8>,
    pub is_inverted: bool,
}

/// A clip that is not just a rectangle.
pub(super) struct Region {
    pub outline: Outline,
    pub outer: Option<usize>,
}

/// Where paint may go.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub area: Area,
    pub region: Option<usize>,
}

/// The coordinates that items are in: the page's, or those of one tile of a pattern.
pub(super) struct Frame {
    pub transform: Transform,
    bounds: Bounds,
    clips: HashMap<usize, Bounds>,
}

impl Frame {
    pub fn new(transform: Transform, bounds: Bounds) -> Self {
        Self { transform, bounds, clips: HashMap::new() }
    }
}

pub(super) struct Builder<'a> {
    drawing: &'a Drawing,
    pub view: View,
    pub converter: Converter<'a>,
    pub images: Images,
    pub regions: Vec<Region>,
    scanner: Scanner,
    /// Held by the scene so far.
    bytes: usize,
    pub job: &'a Job,
}

impl<'a> Builder<'a> {
    pub fn new(drawing: &'a Drawing, view: View, target: Target<'a>, job: &'a Job) -> Self {
        let converter = Converter::new(drawing, target, view.is_crisp, job);
        let (images, regions, scanner) = Default::default();
        Self { drawing, view, converter, images, regions, scanner, bytes: 0, job }
    }

    /// The scene, and the memory that it takes.
    pub fn finish(mut self) -> Result<(Scene, usize)> {
        let mut frame = Frame::new(self.view.transform(), Bounds { area: Area::of(self.view.size), region: None });
        let mut nodes = self.nodes(&self.drawing.items, &mut frame, false)?;
        // The page is an isolated group, which only these modes can't tell from white paper.
        if any_node(&nodes, &|node| !matches!(node.blend, Blend::Normal | Blend::Multiply | Blend::Darken)) {
            nodes = Vec::from_iter(group(nodes, true, false, Compositing::OPAQUE));
        }
        let depth = depth(&nodes);
        Ok((Scene { nodes, regions: self.regions, depth }, self.bytes + self.converter.bytes))
    }

    pub fn charge(&mut self, bytes: usize) -> Result<()> {
        self.bytes += bytes;
        self.job.reserve(bytes)
    }

    /// Groups that change nothing are dissolved, unless a knockout or a mask has to see each item whole.
    pub fn nodes(&mut self, items: &[Item], frame: &mut Frame, keeps_groups: bool) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        for item in items {
            self.job.check()?;
            let node = match item {
                Item::Mark(mark) => self.mark(mark, frame)?,
                Item::Masked(mask, items) => self.masked(mask, items, frame)?,
                Item::Group(Group { items, is_isolated, is_knockout, compositing }) => {
                    group(self.nodes(items, frame, *is_knockout)?, *is_isolated, *is_knockout, *compositing)
                }
            };
            match node {
                Some(Node {
                    kind: Kind::Group { nodes: inner, is_isolated, is_knockout: false },
                    alpha,
                    blend,
                    ..
                }) if (alpha, blend, keeps_groups) == (u8::MAX, Blend::Normal, false)
                    && !(is_isolated && any_node(&inner, &|node| self.depends_on_backdrop(node))) =>
                {
                    nodes.extend(inner);
                }
                node => nodes.extend(node),
            }
        }
        Ok(nodes)
    }

    fn depends_on_backdrop(&self, node: &Node) -> bool {
        let overprints = |fill: &Fill| (fill.painted.trailing_ones() as usize) < self.converter.target.channels();
        node.blend != Blend::Normal || matches!(&node.kind, Kind::Fill(fill) if overprints(fill))
    }

    fn masked(&mut self, mask: &SoftMask, items: &[Item], frame: &mut Frame) -> Result<Option<Node>> {
        let nodes = self.nodes(items, frame, true)?;
        let Some(area) = area_of(&nodes) else { return Ok(None) };
        let target = std::mem::replace(&mut self.converter.target, Target::Luminosity);
        let mask_nodes = self.nodes(&mask.items, frame, false);
        self.converter.target = target;
        let mask = Mask { nodes: mask_nodes?, backdrop: mask.backdrop, is_inverted: mask.is_inverted };
        Ok(Some(Node { area, alpha: u8::MAX, blend: Blend::Normal, kind: Kind::Masked(mask, nodes) }))
    }

    fn mark(&mut self, mark: &Mark, frame: &mut Frame) -> Result<Option<Node>> {
        let bounds = self.clip(mark.clip, frame)?;
        if bounds.area.is_empty() {
            return Ok(None);
        }
        let (transform, compositing) = (frame.transform, mark.compositing);
        let mut path = mark.shape.as_ref().map(|shape| filled_path(shape, transform));
        let as_clip = path.take_if(|_| !matches!(mark.paint, Paint::Solid(_)));
        let bounds = as_clip.map_or(Ok(bounds), |path| self.narrowed(bounds, path))?;
        let colors = match &mark.paint {
            _ if bounds.area.is_empty() => return Ok(None),
            Paint::Image(picture) => return self.image(picture, compositing, transform, bounds),
            Paint::Gradient(gradient) => return self.gradient(gradient, compositing, transform, bounds),
            Paint::Mesh(mesh) => return self.mesh(mesh, compositing, transform, bounds),
            Paint::Pattern(pattern) => return self.pattern(pattern, compositing, transform, bounds),
            Paint::Solid(colors) => colors,
        };
        let outline = match path {
            Some(Some((path, is_even_odd))) => Some(self.solid_outline(path, is_even_odd, mark.is_text, bounds)?),
            Some(None) => return Ok(None),
            None => None,
        };
        let (samples, scope) = self.converter.solid(colors, mark.is_text)?;
        let (painted, compositing) = scope.of_solid(&samples, compositing);
        self.fill(Fill { outline, region: bounds.region, source: Source::Solid(samples), painted }, compositing, bounds)
    }

    fn solid_outline(&mut self, path: Path, is_even_odd: bool, is_text: bool, bounds: Bounds) -> Result<Outline> {
        /// A glyph of this many pixels has no part thinner than one.
        const LARGE_GLYPH: f32 = 100.0;
        const THINNEST: f32 = 0.25;
        let rect = path.bounds();
        let sampling = match self.view.is_crisp {
            true if is_text && rect.height() > LARGE_GLYPH => Sampling::Centers,
            true => Sampling::CentersWithoutDropouts,
            false => Sampling::Smooth,
        };
        // A rule that is drawn as a filled box of no height must still show.
        let [across, down] = [rect.width(), rect.height()].map(|side| (THINNEST - side).max(0.0) / 2.0);
        let widened = rect.outset(across, down).filter(|_| !is_text && (across > 0.0) != (down > 0.0));
        let is_rule = |_: &Rect| as_rect(&path).is_some();
        let path = widened.filter(is_rule).map_or(path, PathBuilder::from_rect);
        self.outline(&path, is_even_odd, sampling, bounds)
    }

    pub fn outline(&mut self, path: &Path, is_even_odd: bool, sampling: Sampling, bounds: Bounds) -> Result<Outline> {
        let outline = Outline::new(path, is_even_odd, sampling, bounds.area, &mut self.scanner);
        self.charge(outline.byte_len())?;
        Ok(outline)
    }

    pub fn edge_sampling(&self) -> Sampling {
        if self.view.is_crisp { Sampling::Centers } else { Sampling::Smooth }
    }

    /// `None` if nothing of it would show.
    pub fn fill(&mut self, fill: Fill, compositing: Compositing, bounds: Bounds) -> Result<Option<Node>> {
        let area = fill.outline.as_ref().map_or(bounds.area, |outline| outline.area);
        if area.is_empty() || fill.painted == 0 {
            return Ok(None);
        }
        self.charge(size_of::<Node>() + size_of::<Fill>())?;
        Ok(Some(Node {
            area,
            alpha: level(compositing.alpha),
            blend: compositing.blend,
            kind: Kind::Fill(fill.into()),
        }))
    }

    fn clip(&mut self, clip: Option<usize>, frame: &mut Frame) -> Result<Bounds> {
        let clips = &self.drawing.clips;
        let outward = std::iter::successors(clip, |&clip| clips[clip].outer);
        let unknown: Vec<_> = outward.take_while(|clip| !frame.clips.contains_key(clip)).collect();
        let known = |clip: Option<usize>, frame: &Frame| clip.map_or(frame.bounds, |clip| frame.clips[&clip]);
        for index in unknown.into_iter().rev() {
            let path = clips[index].shape.as_ref().and_then(|shape| filled_path(shape, frame.transform));
            let bounds = self.narrowed(known(clips[index].outer, frame), path)?;
            frame.clips.insert(index, bounds);
        }
        Ok(known(clip, frame))
    }

    /// The part of `bounds` that is inside a path.
    pub fn narrowed(&mut self, bounds: Bounds, path: Option<(Path, bool)>) -> Result<Bounds> {
        let Some((path, is_even_odd)) = path else { return Ok(Bounds { area: Area::default(), region: None }) };
        if let Some(rect) = as_rect(&path) {
            // With antialiasing, whole pixels keep seams from showing between parts that abut.
            let slack = if self.view.is_crisp || rect.width() * rect.height() == 0.0 { 0.0 } else { 0.49 };
            let [left, top] = [rect.left(), rect.top()].map(|edge| (edge - slack - 0.5).ceil() as usize);
            let [right, bottom] = [rect.right(), rect.bottom()].map(|edge| (edge + slack - 0.5).ceil() as usize);
            return Ok(Bounds { area: bounds.area.within(Area { left, top, right, bottom }), ..bounds });
        }
        let outline = self.outline(&path, is_even_odd, self.edge_sampling(), bounds)?;
        let narrowed = Bounds { area: outline.area, region: Some(self.regions.len()) };
        self.regions.push(Region { outline, outer: bounds.region });
        Ok(narrowed)
    }
}

/// The upright rectangle that a path is, if it is one.
fn as_rect(path: &Path) -> Option<Rect> {
    let (points, verbs) = (path.points(), &path.verbs()[1..]);
    let corners = if points.len() == 5 && points[4] == points[0] { &points[..4] } else { points };
    let &[a, b, c, d] = corners else { return None };
    let is_upright = (a.x == b.x && b.y == c.y && c.x == d.x && d.y == a.y)
        || (a.y == b.y && b.x == c.x && c.y == d.y && d.x == a.x);
    (is_upright && verbs.iter().all(|verb| matches!(verb, PathVerb::Line | PathVerb::Close))).then(|| path.bounds())
}

/// `None` if it is empty.
pub(super) fn group(nodes: Vec<Node>, is_isolated: bool, is_knockout: bool, compositing: Compositing) -> Option<Node> {
    let (area, alpha) = (area_of(&nodes)?, level(compositing.alpha));
    Some(Node { area, alpha, blend: compositing.blend, kind: Kind::Group { nodes, is_isolated, is_knockout } })
}

fn area_of(nodes: &[Node]) -> Option<Area> {
    nodes.iter().map(|node| node.area).reduce(Area::joined)
}

/// Whether any node that is composited with the backdrop of `nodes` passes `test`.
fn any_node(nodes: &[Node], test: &dyn Fn(&Node) -> bool) -> bool {
    nodes.iter().any(|node| match &node.kind {
        Kind::Group { nodes, is_isolated: false, .. } | Kind::Masked(_, nodes) => test(node) || any_node(nodes, test),
        _ => test(node),
    })
}

fn depth(nodes: &[Node]) -> usize {
    let own = |node: &Node| match &node.kind {
        Kind::Fill(_) => 0,
        Kind::Group { nodes, .. } => 1 + depth(nodes),
        Kind::Masked(mask, nodes) => 1 + depth(nodes).max(depth(&mask.nodes)),
    };
    nodes.iter().map(own).fold(0, usize::max)
}
