//! Printer's marks: a margin around a plate's tones, with crop and registration marks, a label and a step wedge.

use std::ops::Range;

use tiny_skia_path::{PathBuilder, Rect, Stroke, Transform};

use crate::drawing::{Artwork, Colors, Compositing, Content, Drawing, Item, Mark, Paint, Shape, Space};
use crate::engine::draw::{Sheet, Target};
use crate::engine::tones::{RowWork, TONES_PER_LEVEL, Tones};
use crate::ops::common::font;
use crate::{ColorModel, Job, Resolution, Result, Size};

// All in millimeters.
const MARGIN: f32 = 12.0;
/// Between the picture and any mark.
const GAP: f32 = 3.0;
const LINE: f32 = 0.15;
const TARGET_RADIUS: f32 = 1.8;
const LABEL_DOT: f32 = 0.3;
const WEDGE_STEP: f32 = 5.0;
const WEDGE_STEPS: u8 = 10;

/// The margin of a grid of tones.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// At each side, in tones.
    pub margin: [usize; 2],
    inner: Size,
    /// Of the tones.
    resolution: Resolution,
}

impl Frame {
    pub fn new(inner: Size, resolution: Resolution) -> Self {
        let margin = [resolution.x(), resolution.y()].map(|dpi| (f64::from(MARGIN) * dpi / 25.4).ceil() as usize);
        Self { margin, inner, resolution }
    }

    /// The picture's rows among `rows`, and at least one.
    pub fn inner_rows(&self, rows: Range<usize>) -> Range<usize> {
        let inner = |y: usize| y.saturating_sub(self.margin[1]).min(self.inner.height() - 1);
        inner(rows.start)..inner(rows.end - 1) + 1
    }

    /// The marks of plate `index` of `count`.
    pub fn marks<'a>(&self, label: &str, index: usize, count: usize, job: &'a Job) -> Result<Sheet<'a>> {
        let mm = |pixels: usize, dpi: f64| (pixels as f64 * 25.4 / dpi) as f32;
        let (across, down) = (self.resolution.x(), self.resolution.y());
        let (left, top) = (mm(self.margin[0], across), mm(self.margin[1], down));
        let (width, height) = (mm(self.inner.width(), across), mm(self.inner.height(), down));
        let (right, bottom) = (left + width, top + height);

        let mut lines = PathBuilder::new();
        let mut line = |x: f32, y: f32, dx: f32, dy: f32| {
            lines.move_to(x, y);
            lines.line_to(x + dx, y + dy);
        };
        for (x, outward_x) in [(left, -1.0), (right, 1.0)] {
            for (y, outward_y) in [(top, -1.0), (bottom, 1.0)] {
                line(x + outward_x * GAP, y, outward_x * 5.0, 0.0);
                line(x, y + outward_y * GAP, 0.0, outward_y * 5.0);
            }
        }
        let (middle, out) = ([left + width / 2.0, top + height / 2.0], GAP + 2.5);
        let targets =
            [(middle[0], top - out), (middle[0], bottom + out), (left - out, middle[1]), (right + out, middle[1])];
        for (x, y) in targets {
            line(x - 2.5, y, 5.0, 0.0);
            line(x, y - 2.5, 0.0, 5.0);
        }
        targets.into_iter().for_each(|(x, y)| lines.push_circle(x, y, TARGET_RADIUS));
        let pen = || Box::new(Stroke { width: LINE, ..Stroke::default() });
        let mut items =
            Vec::from_iter(lines.finish().map(|path| mark(Shape::Stroked(path, pen(), Transform::identity()), 0)));

        // The outermost 3 mm hold the label above and the wedge below. Plates take turns there if they have room.
        let slot = |needed: f32| {
            let (room, share) = (right + left - 2.0, (right + left - 2.0) / count as f32);
            let scale = (0.95 * share / needed).min(1.0);
            if scale >= 0.5 { (1.0 + index as f32 * share, scale) } else { (1.0, (room / needed).min(1.0)) }
        };
        let (start, scale) = slot((label.chars().count() * font::ADVANCE) as f32 * LABEL_DOT);
        let (dot, mut letters) = (LABEL_DOT * scale, PathBuilder::new());
        let dots = font::dots(label).into_iter();
        dots.filter_map(|(x, y)| Rect::from_xywh(start + x as f32 * dot, 1.0 + y as f32 * dot, dot, dot))
            .for_each(|dot| letters.push_rect(dot));
        items.extend(letters.finish().map(|path| mark(Shape::NonZero(path), 0)));
        let (start, scale) = slot(f32::from(WEDGE_STEPS) * WEDGE_STEP);
        for step in 0..WEDGE_STEPS {
            let patch = Rect::from_xywh(
                start + f32::from(step) * WEDGE_STEP * scale,
                bottom + top - 3.5,
                WEDGE_STEP * scale,
                3.0,
            );
            let gray = (255.0 * f32::from(step) / f32::from(WEDGE_STEPS)).round() as u8;
            items.extend(patch.map(|patch| mark(Shape::NonZero(PathBuilder::from_rect(patch)), gray)));
        }

        let extent = [right + left, bottom + top].map(f64::from);
        let mut view = Artwork::new(Content::Drawing(Default::default()), extent, 25.4, self.resolution)?.view;
        view.is_crisp = true;
        view.size = Size::new(self.inner.width() + 2 * self.margin[0], self.inner.height() + 2 * self.margin[1])?;
        Sheet::new(&Drawing { items, ..Drawing::default() }, view, Target::Gray, job)
    }
}

fn mark(shape: Shape, gray: u8) -> Item {
    let paint = Paint::Solid(Colors::new(Space::Device(ColorModel::Gray).into(), vec![gray]));
    Item::Mark(Mark { shape: Some(shape), clip: None, paint, compositing: Compositing::OPAQUE, is_text: false }.into())
}

/// A picture's tones within some rows of its marks.
pub(super) struct Framed<'a> {
    pub frame: Frame,
    pub picture: &'a dyn Tones<1>,
    /// The rows from `top` on.
    pub marks: &'a [u8],
    pub top: usize,
    pub curve: Option<&'a [u16]>,
}

impl Tones<1> for Framed<'_> {
    fn size(&self) -> Size {
        let Frame { inner, margin: [x, y], .. } = self.frame;
        Size::new(inner.width() + 2 * x, inner.height() + 2 * y).unwrap_or(inner)
    }

    fn read(&self, rows: Range<usize>, [plane]: [&mut [u16]; 1]) {
        let (top, width) = (rows.start, self.size().width());
        self.read_each(rows, &mut |y, [row]| plane[(y - top) * width..][..width].copy_from_slice(row));
    }

    fn read_each(&self, rows: Range<usize>, work: RowWork<1>) {
        let (Frame { inner, margin: [left, top], .. }, width) = (self.frame, self.size().width());
        let mut row = vec![0; width];
        let mut give = |y: usize, picture: &[u16]| {
            let marks = &self.marks[(y - self.top) * width..][..width];
            for x in (0..left).chain(left + picture.len()..width) {
                let tone = u16::from(marks[x]) * TONES_PER_LEVEL;
                row[x] = self.curve.map_or(tone, |curve| curve[usize::from(tone)]);
            }
            row[left..][..picture.len()].copy_from_slice(picture);
            work(y, [&row]);
        };
        let [first, past] = [top, top + inner.height()].map(|edge| edge.clamp(rows.start, rows.end));
        (rows.start..first).for_each(|y| give(y, &[]));
        if first < past {
            self.picture.read_each(first - top..past - top, &mut |y, [picture]| give(y + top, picture));
        }
        (past..rows.end).for_each(|y| give(y, &[]));
    }
}
