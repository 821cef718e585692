use serde_json::{Value, json};

use crate::engine::random::Random;
use crate::testing::{apply, apply_in, gray_from_fn};
use crate::{Image, Job, Pixels};

/// Dashed lines that rise to the right by `tilt` degrees.
fn page(tilt: f64) -> Image {
    let (sin, cos) = tilt.to_radians().sin_cos();
    gray_from_fn(600, 400, |x, y| {
        let (x, y) = (x as f64 - 300.0, y as f64 - 200.0);
        let (along, across) = (x * cos - y * sin, x * sin + y * cos);
        let is_dash = along.abs() < 220.0 && across.abs() < 120.0 && along.rem_euclid(9.0) < 4.0;
        let cover = (4.5 - (across.rem_euclid(24.0) - 12.0).abs()).clamp(0.0, 1.0);
        (235.0 - if is_dash { 200.0 * cover } else { 0.0 }) as u8
    })
}

/// The result, the angle, and the warnings.
fn deskew(parameters: Value, image: Image) -> (Image, f64, String) {
    let job = Job::new();
    let result = apply_in(&job, "geometry/deskew", parameters, image).unwrap();
    let report = job.take_report();
    (result, report.steps[0]["angle"].as_f64().unwrap(), report.warnings.concat())
}

#[test]
fn the_tilt_is_found_and_undone() {
    for tilt in [-15.0, -3.33, 0.2, 8.0] {
        let (straight, angle, _) = deskew(json!({}), page(tilt));
        assert!((angle - tilt).abs() < 0.1, "{angle} for {tilt}");
        assert_eq!(straight.size(), page(tilt).size());
        assert!(deskew(json!({}), straight).1.abs() < 0.1);
    }
}

#[test]
fn a_bilevel_page_stays_bilevel() {
    let (straight, angle, _) = deskew(json!({}), apply("threshold/otsu", json!({}), page(4.0)));
    assert!((angle - 4.0).abs() < 0.1 && matches!(straight.pixels(), Pixels::Bilevel(_)));
}

#[test]
fn a_tilt_past_the_limit_is_left_with_a_warning() {
    let (result, angle, warnings) = deskew(json!({}), page(25.0));
    assert!(result == page(25.0) && angle == 0.0 && warnings.contains("`max_angle`"), "{warnings}");
    assert!((deskew(json!({"max_angle": 30}), page(25.0)).1 - 25.0).abs() < 0.1);
}

#[test]
fn level_blank_and_noisy_pages_are_left_as_they_are() {
    let mut random = Random::new(1, 0);
    for image in [page(0.0), gray_from_fn(90, 70, |_, _| 200), gray_from_fn(500, 300, |_, _| random.below(256) as u8)] {
        let (result, angle, warnings) = deskew(json!({}), image.clone());
        assert!(result == image && angle == 0.0 && !warnings.contains("tilted"));
    }
}
