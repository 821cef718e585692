use proptest::prelude::*;
use serde_json::json;

use crate::testing::{apply, image, run, samples};
use crate::{Depth, Image, Job, Layout, Output, Pipeline};

fn orange() -> Image {
    image(1, Layout::RGB, &[204u8, 102, 51])
}

#[test]
fn integers_are_packed_as_documented() {
    let cases = [
        ("convert/gray", json!({}), &[127u8][..]),
        ("convert/ycbcr", json!({}), &[127, 85, 183]),
        ("convert/hsv", json!({}), &[14, 191, 204]),
        ("convert/hsl", json!({"channel": "s"}), &[153]),
        ("convert/cmyk", json!({"formula": "subtractive"}), &[0, 102, 153, 51]),
        ("convert/cmyk", json!({"gcr": 0}), &[51, 153, 204, 0]),
    ];
    for (name, parameters, expected) in cases {
        assert_eq!(samples::<u8>(apply(name, parameters, orange())), expected, "{name}");
    }
}

#[test]
fn from_reads_components_that_a_file_took_for_rgb() {
    let cases = [
        (Layout::RGB, &[255u8, 128, 128][..], json!({"from": "lab", "white": "d50"}), [255, 255, 255]),
        (Layout::RGB, &[85, 255, 200], json!({"from": "hsv"}), [0, 200, 0]),
        (Layout::RGBA, &[0, 255, 51, 0], json!({"from": "cmyk"}), [255, 0, 204]),
        (Layout::RGBA, &[0, 102, 153, 51], json!({"from": "cmyk", "formula": "subtractive"}), [204, 102, 51]),
    ];
    for (layout, components, parameters, expected) in cases {
        assert_eq!(samples::<u8>(apply("convert/rgb", parameters, image(1, layout, components))), expected);
    }
}

#[test]
fn inks_remember_their_formula() {
    let inks = apply("convert/cmyk", json!({"formula": "subtractive", "gcr": 0.6}), orange());
    assert_eq!(samples::<u8>(apply("convert/rgb", json!({}), inks)), [204, 102, 51]);
}

#[test]
fn models_compose_in_a_pipeline() {
    let steps = json!([
        {"op": "convert/hsv"}, {"op": "channel/extract", "channel": "saturation"}, {"op": "threshold/otsu"},
    ]);
    let colors = image(3, Layout::RGB, &[250u8, 240, 240, 90, 10, 10, 20, 20, 20]);
    let result = Pipeline::from_steps(&steps).unwrap().run(colors, &Job::new()).unwrap();
    let Output::Image(vivid) = result else { panic!("not an image") };
    assert_eq!(samples::<u8>(vivid), [0, 255, 0]);
}

#[test]
fn a_parameter_without_effect_is_refused() {
    let cases = [
        ("convert/cmyk", json!({"intent": "absolute"}), "intent"),
        ("convert/rgb", json!({"white": "d50"}), "white"),
        ("convert/rgb", json!({"formula": "subtractive"}), "formula"),
        ("convert/rgb", json!({"from": "cmyk"}), "from"),
        ("convert/lab", json!({"channel": "hue"}), "channel"),
    ];
    for (name, parameters, param) in cases {
        assert_eq!(run(name, parameters, orange(), &Job::new()).unwrap_err().param(), Some(param));
    }
}

proptest! {
    #[test]
    fn ink_is_thinned_to_the_limit_and_no_further(inks: [u8; 4], limit in 100.0..400.0f32) {
        let total = |inks: &[f32]| inks.iter().map(|&ink| f64::from(ink) * 100.0).sum::<f64>();
        for depth in [Depth::U8, Depth::U16, Depth::F32] {
            let before = image(1, Layout::CMYK, &inks).into_depth(depth, &Job::new()).unwrap();
            let after = samples::<f32>(apply("convert/cmyk", json!({"ink_limit": limit}), before.clone()));
            let before = samples::<f32>(before);
            prop_assert!(total(&after) <= f64::from(limit) + 1e-5);
            prop_assert!(total(&after) > total(&before).min(limit.into()) - 0.4);
            prop_assert_eq!(after[3], before[3]);
        }
    }
}
