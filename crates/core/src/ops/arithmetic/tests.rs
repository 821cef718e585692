use std::sync::Arc;

use serde_json::{Value, json};

use crate::testing::{apply, apply_in, image, samples};
use crate::{ColorModel, Depth, Image, Job, Layout, Result};

const GRAY_ALPHA: Layout = Layout::new(ColorModel::Gray, true);

fn row(tones: &[u8]) -> Image {
    image(tones.len(), Layout::GRAY, tones)
}

fn with_other(name: &str, parameters: Value, image: Image, other: Image) -> Result<Image> {
    let job = Job::new().with_attachment("other", Arc::new(other));
    apply_in(&job, &format!("arithmetic/{name}"), parameters, image)
}

fn at_each_depth(image: &Image) -> [Image; 3] {
    [Depth::U8, Depth::U16, Depth::F32].map(|depth| image.clone().into_depth(depth, &Job::new()).unwrap())
}

#[test]
fn one_image_follows_the_formulas_at_every_depth() {
    let cases = [
        ("add", json!({"value": 100}), [100, 150, 255]),
        ("add", json!({"value": 100, "range": "normalize"}), [0, 64, 255]),
        ("subtract", json!({"value": 60}), [0, 0, 140]),
        ("multiply", json!({"value": 2, "range": "scale"}), [0, 64, 255]),
        ("multiply", json!({"value": 1.1, "range": "scale"}), [0, 55, 220]),
        ("multiply", json!({"value": -1, "range": "normalize"}), [255, 191, 0]),
        ("divide", json!({"value": 5}), [0, 10, 40]),
        ("power", json!({}), [0, 16, 255]),
        ("root", json!({"degree": 4}), [0, 180, 255]),
        ("log", json!({}), [0, 189, 255]),
    ];
    for (name, parameters, expected) in cases {
        for input in at_each_depth(&row(&[0, 50, 200])) {
            let result = apply(&format!("arithmetic/{name}"), parameters.clone(), input);
            assert_eq!(samples::<u8>(result), expected, "{name} {parameters}");
        }
    }
}

#[test]
fn two_images_follow_the_formulas_at_any_two_depths() {
    let cases = [
        ("add", json!({}), [1, 150, 255]),
        ("add", json!({"range": "scale"}), [1, 87, 255]),
        ("subtract", json!({"range": "normalize"}), [255, 0, 50]),
        ("multiply", json!({}), [0, 20, 188]),
        ("divide", json!({"range": "scale"}), [255, 128, 212]),
        ("blend", json!({"alpha": 0.2}), [0, 90, 232]),
    ];
    for (name, parameters, expected) in cases {
        for (first, second) in
            at_each_depth(&row(&[1, 50, 200])).into_iter().zip(at_each_depth(&row(&[0, 100, 240])).into_iter().rev())
        {
            let depth = first.depth();
            let result = with_other(name, parameters.clone(), first, second).unwrap();
            assert_eq!(result.depth(), depth);
            assert!(
                samples::<u8>(result).iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= u8::from(name == "divide")),
                "{name}"
            );
        }
    }
}

#[test]
fn floats_are_not_clipped_and_black_gives_no_nan() {
    let floats = image(2, Layout::GRAY, &[0.25f32, 1.5]);
    assert_eq!(samples::<f32>(apply("arithmetic/subtract", json!({"value": 127.5}), floats)), [-0.25, 1.0]);
    for name in ["arithmetic/power", "arithmetic/root", "arithmetic/log"] {
        assert_eq!(samples::<f32>(apply(name, json!({"range": "normalize"}), image(1, Layout::GRAY, &[0f32]))), [0.0]);
    }
}

#[test]
fn gray_meets_color_in_rgb_and_the_lesser_alpha_stays() {
    let (gray, color) = (image(1, GRAY_ALPHA, &[10u8, 200]), image(1, Layout::RGBA, &[1u8, 2, 3, 90]));
    assert_eq!(samples::<u8>(with_other("add", json!({}), gray, color).unwrap()), [11, 12, 13, 90]);
}

#[test]
fn different_sizes_need_unify() {
    let add = |parameters| with_other("add", parameters, row(&[1, 2, 3]), row(&[10]));
    assert!(add(json!({})).unwrap_err().to_string().contains("`unify`"));
    assert_eq!(samples::<u8>(add(json!({"unify": "pad"})).unwrap()), [1, 12, 3]);
    assert_eq!(samples::<u8>(add(json!({"unify": "resize"})).unwrap()), [11, 12, 13]);
}

#[test]
fn a_stamp_is_cut_off_at_the_edge_and_shows_what_is_below() {
    let stamp = || image(3, GRAY_ALPHA, &[9u8, 255, 0, 255, 0, 102]);
    let stamped = with_other("composite", json!({"x": -1, "opacity": 0.5}), row(&[200; 3]), stamp());
    assert_eq!(samples::<u8>(stamped.unwrap()), [100, 160, 200]);
    let clear = image(3, GRAY_ALPHA, &[77u8, 0, 77, 0, 77, 0]);
    assert_eq!(with_other("composite", json!({}), clear, stamp()).unwrap(), stamp());
}

#[test]
fn a_stamp_on_inks_becomes_ink() {
    let stamped = with_other("composite", json!({"x": 1}), image(2, Layout::CMYK, &[9u8; 8]), row(&[0]));
    assert_eq!(samples::<u8>(stamped.unwrap()), [9, 9, 9, 9, 0, 0, 0, 255]);
}

#[test]
fn hidden_color_does_not_set_the_range_of_two_images() {
    let (cut_out, other) = (image(3, GRAY_ALPHA, &[10u8, 255, 30, 255, 250, 0]), row(&[5, 5, 5]));
    let result = with_other("add", json!({"range": "normalize"}), cut_out, other).unwrap();
    assert_eq!(samples::<u8>(result)[..4], [0, 255, 255, 255]);
}
