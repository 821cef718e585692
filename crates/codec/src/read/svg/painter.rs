//! Draws an SVG in tiles of whole rows, whose height depends only on the picture.

use std::ops::Range;
use std::sync::OnceLock;

use resvg::tiny_skia::{PixmapMut, Transform};
use resvg::usvg::{self, Group, Node, Resolvers, ShapeRendering, Tree, WriteOptions, roxmltree};
use tonepress_core::internal::{Painter, View};
use tonepress_core::{Error, Image, Job, Layout, Raster, Result, Size};

use super::NAME;
use super::fonts::Fonts;
use crate::read::{damaged, without_panic};

const TILE_PIXELS: usize = 1 << 20;
/// Embedded images are decoded anew for each tile.
const TILE_PIXELS_WITH_IMAGES: usize = 1 << 23;

pub(super) struct SvgPainter {
    tree: Tree,
    has_images: bool,
    /// For the one view that a page is drawn in.
    crisp_tree: OnceLock<Result<Tree>>,
}

fn has_images(group: &Group) -> bool {
    group.children().iter().any(|node| match node {
        Node::Group(group) => has_images(group),
        node => matches!(node, Node::Image(_)),
    })
}

impl SvgPainter {
    pub fn new(tree: Tree) -> Self {
        let has_images = has_images(tree.root()) || tree.patterns().iter().any(|pattern| has_images(pattern.root()));
        Self { tree, has_images, crisp_tree: OnceLock::new() }
    }

    fn tile_rows(&self, size: Size) -> usize {
        match (self.tree.filters(), self.has_images) {
            // A filter reads pixels outside any tile.
            ([_, ..], _) => size.height(),
            ([], true) => TILE_PIXELS_WITH_IMAGES.div_ceil(size.width()),
            ([], false) => TILE_PIXELS.div_ceil(size.width()),
        }
    }

    /// The tree without antialiasing, and with no stroke thinner than a pixel, which could miss every pixel's center.
    ///
    /// A tree can't be changed, so it is written out, with its text as outlines, and read again.
    fn crisp(&self, view: Transform, job: &Job) -> Result<Tree> {
        let text = self.tree.to_string(&WriteOptions::default());
        let (xml, mut edited, mut copied) =
            (roxmltree::Document::parse(&text).map_err(Error::internal)?, String::new(), 0);
        for path in xml.descendants().filter(|node| node.has_tag_name("path")) {
            let scales = path.ancestors().filter_map(|node| node.attribute("transform")).map(scale_of_matrix);
            let thinnest = 1.0 / (view.sx.min(view.sy) * scales.product::<f32>());
            if path.attribute("stroke-width").map_or(Ok(1.0), str::parse).is_ok_and(|width: f32| width < thinnest) {
                let attributes = path.range().start + "<path".len();
                edited += &format!("{} style='stroke-width:{thinnest}'", &text[copied..attributes]);
                copied = attributes;
            }
        }
        edited += &text[copied..];
        let options = usvg::Options { shape_rendering: ShapeRendering::CrispEdges, ..Default::default() };
        let image_href = usvg::ImageHrefResolver { resolve_string: Box::new(|_, _, _| None), ..Default::default() };
        let resolvers = Resolvers { image_href, font: &Fonts { job } };
        without_panic(NAME, || Tree::from_str(&edited, &options, &resolvers).map_err(|error| damaged(NAME, error)))
    }
}

/// The mean scale of `matrix(a b c d e f)`.
fn scale_of_matrix(matrix: &str) -> f32 {
    let numbers: Vec<f32> = matrix.split(['(', ' ', ')']).filter_map(|number| number.parse().ok()).collect();
    if let [a, b, c, d, _, _] = numbers[..] { (a * d - b * c).abs().sqrt() } else { 1.0 }
}

impl Painter for SvgPainter {
    fn band_rows(&self, view: &View, job: &Job) -> usize {
        self.tile_rows(view.size) * job.threads()
    }

    fn paint(&self, view: &View, rows: Range<usize>, job: &Job) -> Result<Image> {
        let crisp = || self.crisp_tree.get_or_init(|| self.crisp(view.transform(), job)).as_ref().map_err(Error::clone);
        let (tree, width) = (if view.is_crisp { crisp()? } else { &self.tree }, view.size.width());
        let mut band = Raster::<u8>::blank(Size::new(width, rows.len())?, Layout::new(Layout::RGB.model, true), job)?;
        job.for_each_band_of(self.tile_rows(view.size), band.samples_mut(), 4 * width, |own, samples| {
            let transform = view.transform().post_translate(0.0, -((rows.start + own.start) as f32));
            let tile = PixmapMut::from_bytes(samples, width as u32, own.len() as u32);
            let mut tile =
                tile.ok_or_else(|| Error::unsuitable(format!("An SVG can't be drawn {width} pixels wide.")))?;
            without_panic(NAME, || {
                resvg::render(tree, transform, &mut tile);
                Ok(())
            })?;
            for pixel in samples.as_chunks_mut::<4>().0.iter_mut().filter(|pixel| (1..u8::MAX).contains(&pixel[3])) {
                let alpha = u32::from(pixel[3]);
                pixel[..3].iter_mut().for_each(|light| *light = ((255 * u32::from(*light) + alpha / 2) / alpha) as u8);
            }
            Ok(())
        })?;
        Ok(band.into())
    }
}
