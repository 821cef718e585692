use serde_json::{Value, json};

use super::*;
use crate::testing::{apply, gray_from_fn, image, samples};
use crate::{Header, Image, Layout, Orientation, Pipeline, Storage};

fn resize(parameters: Value, image: Image) -> Image {
    apply("geometry/resize", parameters, image)
}

#[test]
fn each_way_to_ask_gives_its_size_and_resolution() {
    let cases = [
        (json!({"width": 20}), "20x10", [100.0, 50.0]),
        (json!({"height": 40}), "80x40", [400.0, 200.0]),
        (json!({"width": 10, "height": 10}), "10x5", [50.0, 25.0]),
        (json!({"width": 10, "height": 10, "fit": "contain"}), "10x10", [50.0, 25.0]),
        (json!({"width": 10, "height": 10, "fit": "cover"}), "10x10", [100.0, 50.0]),
        (json!({"width": 10, "height": 10, "fit": "fill"}), "10x10", [50.0, 50.0]),
        (json!({"scale": 0.001}), "1x1", [5.0, 5.0]),
        (json!({"scale_y": 2}), "40x40", [200.0, 200.0]),
        (json!({"output_dpi": 72}), "14x14", [72.0, 72.0]),
    ];
    for (parameters, size, [x, y]) in cases {
        let source = gray_from_fn(40, 20, |_, _| 9)
            .with_metadata(|metadata| metadata.resolution = Resolution::new(200.0, 100.0));
        let result = resize(parameters.clone(), source);
        assert_eq!(result.size().to_string(), size, "{parameters}");
        assert_eq!(result.metadata().resolution, Resolution::new(x, y), "{parameters}");
    }
}

#[test]
fn cover_keeps_the_middle_and_contain_fills_the_rest() {
    let source = || image(4, Layout::GRAY, &[1u8, 2, 3, 4]);
    let cover = resize(json!({"width": 2, "height": 1, "fit": "cover"}), source());
    assert_eq!(samples::<u8>(cover), [2, 3]);
    let contain = resize(json!({"width": 6, "height": 1, "fit": "contain"}), source());
    assert_eq!(samples::<u8>(contain), [255, 1, 2, 3, 4, 255]);
}

#[test]
fn black_and_white_mix_to_half_the_light_if_linear() {
    let mix = |linear| {
        let stripes = image(2, Layout::GRAY, &[0u8, 255]);
        samples::<u8>(resize(json!({"width": 1, "linear": linear}), stripes))[0]
    };
    assert_eq!([mix(false), mix(true)], [128, 188]);
}

#[test]
fn a_scaled_decode_is_allowed_only_well_above_the_result() {
    let header = Header::new(Size::new(4000, 3000).unwrap(), Layout::RGB, Storage::Indexed);
    let hint = |mut step: Value| {
        step["op"] = "geometry/resize".into();
        Pipeline::from_steps(&json!([step])).unwrap().decode_hint(&header).max_reduction
    };
    assert_eq!(hint(json!({"width": 1001})), None);
    assert_eq!(hint(json!({"width": 1000})), Some(2));
    assert_eq!(hint(json!({"width": 200})), Some(10));
    assert_eq!(hint(json!({"width": 200, "height": 1500, "fit": "fill"})), None);
    assert_eq!(hint(json!({"width": 200, "linear": true})), None);
}

#[test]
fn a_reduced_picture_resizes_like_the_whole_one() {
    // A ramp of 2 levels per pixel, 121 wide, and its blocks of 4; the last is three quarters padding.
    for orientation in [Orientation::Upright, Orientation::FlipHorizontal] {
        let whole = gray_from_fn(121, 8, |x, _| 2 * x as u8);
        let reduced = gray_from_fn(31, 2, |x, _| 8 * x as u8 + 3)
            .with_metadata(|metadata| metadata.reduction = Some(Reduction::new(whole.size(), 4)));
        let [whole, reduced] = [whole, reduced]
            .map(|image| resize(json!({"width": 15}), image.oriented(orientation, &Job::new()).unwrap()));
        assert_eq!(reduced.metadata().reduction, None);
        assert_eq!(samples::<u8>(reduced)[4..11], samples::<u8>(whole)[4..11]);
    }
}

#[test]
fn gravity_chooses_what_cover_keeps_and_where_contain_puts_it() {
    let row = |gravity: Value, width: usize, fit: &str| {
        let source = image(6, Layout::GRAY, &[1u8, 2, 3, 4, 5, 6]);
        samples::<u8>(resize(json!({"width": width, "height": 1, "fit": fit, "gravity": gravity}), source))
    };
    assert_eq!(row(json!("west"), 2, "cover"), [1, 2]);
    assert_eq!(row(json!("southeast"), 2, "cover"), [5, 6]);
    assert_eq!(row(json!([2.0 / 3.0, 0.5]), 2, "cover"), [4, 5]);
    assert_eq!(row(json!("0.99,0"), 2, "cover"), [5, 6]);
    assert_eq!(row(json!("east"), 8, "contain"), [255, 255, 1, 2, 3, 4, 5, 6]);
}

#[test]
fn attention_keeps_the_subject_and_not_the_texture() {
    for left in [10, 130, 270] {
        let tone = |x: usize, y: usize| match (x, y) {
            (_, 40..60) if (left..left + 20).contains(&x) => 0,
            _ => 170 + (x * 7 + y * 13) as u8 % 60,
        };
        let parameters =
            json!({"width": 100, "height": 100, "fit": "cover", "gravity": "attention", "filter": "nearest"});
        let kept = samples::<u8>(resize(parameters, gray_from_fn(300, 100, tone)));
        assert_eq!(kept.iter().filter(|&&tone| tone == 0).count(), 400, "{left}");
    }
}
