//! Tiling patterns. A few tiles are each drawn as they are; of many, one cell is drawn and its pixels are repeated.

use std::ops::RangeInclusive;
use std::sync::Arc;

use tiny_skia_path::{PathBuilder, Rect, Transform};

use super::area::Area;
use super::layer::{Channels, Coat, Layer};
use super::scene::{self, Bounds, Builder, Fill, Frame, Kind, Node};
use super::source::{Picker, Slope, Source};
use super::strip::Strip;
use super::tints::Plane;
use crate::drawing::{Compositing, Pattern};
use crate::{Result, Size};

/// The most items that tiles may add up to before a cell is drawn instead.
const MOST_ITEMS: f64 = 20_000.0;
const LARGEST_CELL: f32 = 4e6;

impl Builder<'_> {
    pub(super) fn pattern(
        &mut self,
        pattern: &Pattern,
        compositing: Compositing,
        transform: Transform,
        bounds: Bounds,
    ) -> Result<Option<Node>> {
        let transform = transform.pre_concat(pattern.transform);
        let Some(tiles) = tiles_in(bounds.area, pattern, transform) else { return Ok(None) };
        let count: f64 = tiles.iter().map(|range| *range.end() as f64 - *range.start() as f64 + 1.0).product();
        let from_square = transform.pre_scale(pattern.steps[0], pattern.steps[1]);
        let sides = super::image::sides(from_square);
        if count * pattern.items.len() as f64 <= MOST_ITEMS || sides[0] * sides[1] > LARGEST_CELL {
            return Ok(scene::group(self.tiles(pattern, transform, bounds)?, false, false, compositing));
        }
        let Some(place) = Slope::inverse(from_square) else { return Ok(None) };
        let [width, height] = sides.map(|side| (side.round() as usize).max(1));
        let size = Size::new(width, height)?;
        let (mut planes, painted) = self.cell(pattern, size)?;
        let (stencil, picker) = (planes.pop().map(Box::new), Picker::Grid { place, size, repeats: true }.into());
        let source = Source::Picked { planes: planes.into(), stencil, picker };
        self.fill(Fill { outline: None, region: bounds.region, source, painted }, compositing, bounds)
    }

    fn tiles(&mut self, pattern: &Pattern, transform: Transform, bounds: Bounds) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        let Some([columns, rows]) = tiles_in(bounds.area, pattern, transform) else { return Ok(nodes) };
        for (column, row) in rows.flat_map(|row| columns.clone().map(move |column| (column, row))) {
            self.job.check()?;
            let tile = transform.pre_translate(column as f32 * pattern.steps[0], row as f32 * pattern.steps[1]);
            let outline = PathBuilder::from_rect(pattern.bounds).transform(tile);
            let bounds = self.narrowed(bounds, outline.map(|path| (path, false)))?;
            nodes.extend(self.nodes(&pattern.items, &mut Frame::new(tile, bounds), false)?);
        }
        Ok(nodes)
    }

    /// One step of the pattern at `size`: a plane for each channel and one for alpha, and the channels that it paints.
    fn cell(&mut self, pattern: &Pattern, size: Size) -> Result<(Vec<Plane>, Channels)> {
        let (area, channels) = (Area::of(size), self.converter.target.channels());
        let [across, down] = [size.width() as f32 / pattern.steps[0], size.height() as f32 / pattern.steps[1]];
        let nodes = self.tiles(pattern, Transform::from_scale(across, down), Bounds { area, region: None })?;
        self.charge(area.len() * (channels + 1))?;
        let (mut colors, mut coat, mut planes) = (Vec::new(), Coat::default(), vec![Vec::new(); channels + 1]);
        let _layer_memory = self.job.hold(2 * area.len() * (channels + 2))?;
        let mut layer = Layer::group(area, channels, false, None, &mut colors);
        Strip::new(&self.regions, area, self.job).draw(&nodes, &mut layer, None)?;
        for y in area.rows() {
            layer.lift(y, &mut coat);
            let rows = coat.colors.chunks(size.width()).chain([&coat.alpha[..]]);
            planes.iter_mut().zip(rows).for_each(|(plane, row)| plane.extend_from_slice(row));
        }
        let painted = |node: &Node| if let Kind::Fill(fill) = &node.kind { fill.painted } else { Channels::MAX };
        let painted = nodes.iter().fold(0, |all, node| all | painted(node));
        Ok((planes.into_iter().map(|plane| Plane::of(Arc::new(plane))).collect(), painted))
    }
}

/// The numbers, along each axis, of the tiles that can reach into `area`.
fn tiles_in(area: Area, pattern: &Pattern, transform: Transform) -> Option<[RangeInclusive<i64>; 2]> {
    let pixels = Rect::from_ltrb(area.left as f32, area.top as f32, area.right as f32, area.bottom as f32)?;
    let (seen, tile) = (pixels.transform(transform.invert()?)?, pattern.bounds);
    let numbers = |from: f32, to: f32, step: f32| (from / step).ceil() as i64..=(to / step).floor() as i64;
    Some([
        numbers(seen.left() - tile.right(), seen.right() - tile.left(), pattern.steps[0]),
        numbers(seen.top() - tile.bottom(), seen.bottom() - tile.top(), pattern.steps[1]),
    ])
}
