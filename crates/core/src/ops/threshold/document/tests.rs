use serde_json::json;

use crate::engine::random::Random;
use crate::testing::{apply, gray_from_fn, samples};

/// Rows of crosses with strokes `width` wide, on a page 100 by 60 strokes large.
fn is_writing(x: usize, y: usize, width: usize) -> bool {
    let (x, y) = (x / width, y / width);
    (5..95).contains(&x) && (30..54).contains(&y) && x % 8 < 5 && y % 8 < 5 && (x % 8 == 2 || y % 8 == 2)
}

/// The share of pixels that are wrong, out of those that are `ink`, on a grainy page that reflects `light`.
fn error(width: usize, ink: impl Fn(usize, usize) -> bool, light: impl Fn(usize, usize) -> f32) -> f32 {
    let (columns, rows) = (100 * width, 60 * width);
    let mut random = Random::new(7, 0);
    let page = gray_from_fn(columns, rows, |x, y| {
        (if ink(x, y) { 40.0 } else { 230.0 } * light(x, y)) as u8 + random.below(8) as u8
    });
    let truth = samples::<u8>(gray_from_fn(columns, rows, |x, y| if ink(x, y) { 0 } else { 255 }));
    let result = samples::<u8>(apply("threshold/document", json!({}), page));
    let wrong = result.iter().zip(&truth).filter(|(a, b)| a != b).count();
    wrong as f32 / truth.iter().filter(|&&tone| tone == 0).count().max(1) as f32
}

#[test]
fn thin_and_thick_strokes_are_found_across_a_shadow() {
    for width in [2, 5, 16] {
        let shadow =
            |x: usize, y: usize| 1.0 - 0.65 * (((x + y / 2) as f32 / width as f32 - 60.0) / 6.0).clamp(0.0, 1.0);
        let error = error(width, |x, y| is_writing(x, y, width), shadow);
        assert!(error < 0.03, "{error} at width {width}");
    }
}

#[test]
fn a_bar_far_wider_than_the_strokes_stays_solid() {
    let ink = |x, y| is_writing(x, y, 3) || ((30..200).contains(&x) && (20..65).contains(&y));
    assert!(error(3, ink, |_, _| 1.0) < 0.01);
}

#[test]
fn blurred_marks_from_the_back_are_dropped() {
    let through = |x: usize, y: usize| {
        let distance = ((x % 40) as f32 - 20.0).hypot(y as f32 - 50.0);
        1.0 - 0.5 * (-(distance / 6.0).powi(2)).exp()
    };
    assert!(error(4, |x, y| is_writing(x, y, 4), through) < 0.01);
}

#[test]
fn strokes_of_a_quarter_of_the_contrast_are_kept_beside_black_ones() {
    let is_pale = |x, y| x > 160 && is_writing(x, y, 3);
    let is_found = |result: &[u8], x: usize, y: usize| (result[y * 300 + x] == 0) == is_writing(x, y, 3);
    let page = gray_from_fn(300, 180, |x, y| {
        if is_pale(x, y) {
            180
        } else if is_writing(x, y, 3) {
            10
        } else {
            240
        }
    });
    let result = samples::<u8>(apply("threshold/document", json!({}), page));
    assert!((0..300).all(|x| (0..180).all(|y| !is_writing(x, y, 3) || is_found(&result, x, y))));
    assert!((0..300).all(|x| (0..85).all(|y| is_found(&result, x, y))));
}

#[test]
fn a_band_keeps_its_white_writing() {
    let is_band = |x, y| (8..392).contains(&x) && (16..72).contains(&y);
    let ink = |x, y| is_writing(x, y, 4) || (is_band(x, y) && !(y > 30 && y < 56 && is_writing(x, y + 96, 4)));
    assert!(error(4, ink, |_, _| 1.0) < 0.02);
}

#[test]
fn blank_paper_stays_white_in_any_light() {
    assert_eq!(error(3, |_, _| false, |_, _| 1.0), 0.0);
    assert_eq!(error(3, |_, _| false, |x, _| 0.3 + x as f32 / 500.0), 0.0);
}

#[test]
fn a_bilevel_page_passes_unchanged() {
    let page = || gray_from_fn(50, 40, |x, y| if x < 30 || (x + y) % 2 == 0 { 0 } else { 255 });
    assert_eq!(samples::<u8>(apply("threshold/document", json!({}), page())), samples::<u8>(page()));
}
