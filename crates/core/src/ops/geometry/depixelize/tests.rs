use serde_json::json;

use super::graph::{Diagonal, diagonals};
use super::*;
use crate::engine::random::Random;
use crate::testing::{apply, gray_from_fn, image, samples};
use crate::{Layout, Size};

/// The diagonal at a corner of a drawing in `#` and `.`.
fn diagonal_at(x: usize, y: usize, rows: &[&str]) -> Diagonal {
    let color = |cell| if cell == b'#' { [0, 0, 0, 255] } else { [255; 4] };
    let colors: Vec<_> = rows.concat().bytes().map(color).collect();
    let size = Size::new(rows[0].len(), rows.len()).unwrap();
    diagonals(&colors, size, &Job::new()).unwrap()[y * (size.width() + 1) + x]
}

#[test]
fn crossings_go_to_curves_sparse_colors_and_islands() {
    // Each comes out another way without the heuristic that it is named for.
    let curve = ["#.....", ".#....", "..#...", "...###", "######", "######"];
    assert_eq!(diagonal_at(2, 2, &curve), Diagonal::Falling);
    let sparse = ["......", "...##.", "...##.", ".##...", ".##...", "......"];
    assert_eq!(diagonal_at(3, 3, &sparse), Diagonal::Rising);
    let island = ["..###", "..###", ".#.##", "...##"];
    assert_eq!(diagonal_at(2, 2, &island), Diagonal::Rising);
    let tie = ["##..", "##..", "..##", "..##"];
    assert_eq!(diagonal_at(2, 2, &tie), Diagonal::Neither);
}

#[test]
fn a_diagonal_of_single_pixels_becomes_one_even_stroke() {
    let line = gray_from_fn(16, 16, |x, y| if x == y && (2..14).contains(&x) { 0 } else { 255 });
    let drawn = samples::<u8>(apply("geometry/depixelize", json!({}), line));
    for (y, row) in drawn.chunks(128).enumerate().take(88).skip(40) {
        let ink = |x: usize| 1.0 - f32::from(row[x]) / 255.0;
        let width: f32 = (0..128).map(ink).sum();
        let middle = (0..128).map(|x| x as f32 * ink(x)).sum::<f32>() / width;
        assert!(row[y] == 0 && (width - 8.0).abs() < 0.3, "row {y} is {width} wide");
        assert!((middle - y as f32).abs() < 0.1, "row {y} is centered on {middle}");
    }
}

fn confetti() -> Image {
    let colors = [[255u8, 0, 0, 255], [255, 200, 0, 255], [255, 0, 200, 255], [255, 4, 4, 255]];
    let mut random = Random::new(4, 0);
    let pixels: Vec<_> = (0..23 * 19).flat_map(|_| colors[random.below(4)]).collect();
    image(23, Layout::RGBA, &pixels)
}

#[test]
fn regions_cover_every_pixel_exactly_once() {
    for scale in [1, 3, 8] {
        let drawn = samples::<u8>(apply("geometry/depixelize", json!({"scale": scale}), confetti()));
        assert_eq!(drawn.len(), 23 * 19 * 4 * scale * scale);
        assert!(drawn.chunks(4).all(|pixel| pixel[0] == 255 && pixel[3] == 255));
    }
}

/// The signed area within a path of `M`, `Q` and `Z` commands.
fn area_of(path: &str) -> f32 {
    let cross = |a: [f32; 2], b: [f32; 2]| a[0] * b[1] - a[1] * b[0];
    let outline_area = |outline: &str| {
        let numbers: Vec<f32> = outline.split(['Q', ' ', 'Z']).flat_map(str::parse).collect();
        let points = numbers.as_chunks::<2>().0;
        assert_eq!(points.first(), points.last());
        let curves = points.windows(3).step_by(2);
        curves.map(|p| (cross(p[0], p[1]) + cross(p[1], p[2])) / 3.0 + cross(p[0], p[2]) / 6.0).sum::<f32>()
    };
    path.split('M').map(outline_area).sum()
}

#[test]
fn the_shapes_of_the_svg_add_up_to_the_canvas() {
    let svg = Drawing { image: confetti(), scale: 8 }.to_svg(&Job::new()).unwrap();
    assert!(svg.contains(r#"width="184" height="152" viewBox="0 0 23 19""#));
    let fills = svg.lines().filter(|line| line.starts_with("<path fill"));
    let areas: Vec<_> = fills.map(|line| area_of(line.split('"').nth(3).unwrap())).collect();
    assert_eq!(areas.len(), 4);
    assert!((areas.iter().sum::<f32>() - 23.0 * 19.0).abs() < 0.2, "{areas:?}");
}
