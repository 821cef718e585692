//! Scan conversion against geometry, and rows against the same rows drawn with others.

use proptest::collection::vec;
use proptest::prelude::*;
use tiny_skia_path::{Path, PathBuilder, Rect};

use super::{Sheet, Target};
use crate::drawing::{Artwork, Blend, Colors, Compositing, Content, Drawing, Item, Mark, Paint, Shape, Space};
use crate::{ColorModel, Job, Resolution};

const SIDE: usize = 40;

fn mark(shape: Shape, gray: u8, compositing: Compositing) -> Item {
    let paint = Paint::Solid(Colors::new(Space::Device(ColorModel::Gray).into(), vec![gray]));
    Item::Mark(Mark { shape: Some(shape), clip: None, paint, compositing, is_text: false }.into())
}

fn polygon(corners: &[(f32, f32)]) -> Path {
    let mut path = PathBuilder::new();
    path.move_to(corners[0].0, corners[0].1);
    corners[1..].iter().for_each(|&(x, y)| path.line_to(x, y));
    path.finish().unwrap()
}

fn drawn(items: Vec<Item>, is_crisp: bool, band_rows: usize) -> Vec<u8> {
    let (blank, job) = (Content::Drawing(Default::default()), Job::new());
    let mut view = Artwork::new(blank, [SIDE as f64; 2], 300.0, Resolution::ASSUMED).unwrap().view;
    view.is_crisp = is_crisp;
    let sheet = Sheet::new(&Drawing { items, ..Drawing::default() }, view, Target::Gray, &job).unwrap();
    let mut samples = vec![0; SIDE * SIDE];
    for (index, band) in samples.chunks_mut(band_rows * SIDE).enumerate() {
        sheet.draw(index * band_rows, band, &|_| {}).unwrap();
    }
    samples
}

fn black(path: Path, is_crisp: bool) -> Vec<u8> {
    drawn(vec![mark(Shape::NonZero(path), 0, Compositing::OPAQUE)], is_crisp, SIDE)
}

proptest! {
    #[test]
    fn a_smooth_circle_inks_its_area(x in 15f32..25.0, y in 15f32..25.0, radius in 5f32..14.0) {
        let pixels = black(PathBuilder::from_circle(x, y, radius).unwrap(), false);
        let ink: f32 = pixels.iter().map(|&gray| f32::from(!gray) / 255.0).sum();
        prop_assert!((ink / (std::f32::consts::PI * radius * radius) - 1.0).abs() < 0.02);
    }

    #[test]
    fn a_crisp_box_has_the_pixels_whose_centers_it_holds(corner in [-90..200, -90..200], sides in [10..300, 10..300]) {
        // In tenths, and so never on a center.
        let [left, top] = corner.map(|tenths| tenths as f32 / 10.0 + 0.03);
        let rect = Rect::from_xywh(left, top, sides[0] as f32 / 10.0, sides[1] as f32 / 10.0).unwrap();
        for (index, gray) in black(PathBuilder::from_rect(rect), true).into_iter().enumerate() {
            let (x, y) = ((index % SIDE) as f32 + 0.5, (index / SIDE) as f32 + 0.5);
            let is_inside = (rect.left()..rect.right()).contains(&x) && (rect.top()..rect.bottom()).contains(&y);
            prop_assert_eq!(gray, if is_inside { 0 } else { 255 });
        }
    }

    #[test]
    fn a_crisp_hairline_never_breaks(from in 2f32..38.0, to in 2f32..38.0, is_upright: bool) {
        let corners = [(0.0, from), (40.0, to), (40.0, to + 0.05), (0.0, from + 0.05)];
        let pixels = black(polygon(&corners.map(|(x, y)| if is_upright { (y, x) } else { (x, y) })), true);
        let at = |along: usize, across: usize| if is_upright { along * SIDE + across } else { across * SIDE + along };
        prop_assert!((0..SIDE).all(|along| (0..SIDE).any(|across| pixels[at(along, across)] == 0)));
    }

    #[test]
    fn no_pixel_depends_on_the_height_of_the_bands(
        marks in vec((vec((-20f32..60.0, -20f32..60.0), 3..7), any::<u8>(), 0.2f32..1.2, 0..3usize), 1..5),
        is_crisp: bool,
        band_rows in 1..SIDE,
    ) {
        let items = || marks.iter().map(|(corners, gray, alpha, mode)| {
            let blend = [Blend::Normal, Blend::Multiply, Blend::Difference][*mode];
            mark(Shape::EvenOdd(polygon(corners)), *gray, Compositing { alpha: alpha.min(1.0), blend, ..Compositing::OPAQUE })
        });
        prop_assert_eq!(drawn(items().collect(), is_crisp, band_rows), drawn(items().collect(), is_crisp, SIDE));
    }
}
