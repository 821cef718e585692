use serde_json::{Value, json};

use crate::engine::random::Random;
use crate::testing::{apply, assert_refused, gray_from_fn, image, samples};
use crate::{ColorModel, Depth, Image, Job, Layout, Pixels, Sample};

fn filtered<T: Sample>(name: &str, parameters: Value, image: Image) -> Vec<T> {
    samples(apply(&format!("filter/{name}"), parameters, image))
}

#[test]
fn convolving_a_point_draws_the_kernel_and_correlating_turns_it() {
    let point = || gray_from_fn(3, 3, |x, y| u8::from((x, y) == (1, 1)));
    let kernel = json!([[1, 2, 3], [4, 5, 6], [7, 8, 9]]);
    let convolved: Vec<u8> = filtered("convolve", json!({"kernel": kernel, "divisor": 1}), point());
    assert_eq!(convolved, [1, 2, 3, 4, 5, 6, 7, 8, 9]);
    let correlated: Vec<u8> = filtered("convolve", json!({"kernel": kernel, "divisor": 1, "correlate": true}), point());
    assert_eq!(correlated, [9, 8, 7, 6, 5, 4, 3, 2, 1]);
}

#[test]
fn weights_that_cancel_are_not_divided_by_their_rounding_error() {
    let parameters = json!({"kernel": [[0.1, 0.2, -0.3]], "offset": 128});
    assert_eq!(filtered::<u8>("convolve", parameters, image(3, Layout::GRAY, &[0u8, 100, 0])), [138, 148, 98]);
}

#[test]
fn a_gradient_is_absolute_in_integers_and_signed_in_float() {
    let plane = || gray_from_fn(3, 3, |x, y| (100 - 3 * x + 4 * y) as u8);
    let float = || plane().into_depth(Depth::F32, &Job::new()).unwrap();
    for (direction, expected) in [("x", -6.0f32), ("y", 8.0), ("magnitude", 10.0)] {
        let parameters = json!({"direction": direction});
        assert_eq!(filtered::<u8>("sobel", parameters.clone(), plane())[4], expected.abs() as u8);
        assert!((filtered::<f32>("sobel", parameters, float())[4].to_level() - expected).abs() < 1e-3);
    }
}

#[test]
fn hidden_color_never_bleeds() {
    let red_beside_hidden_green = |x| if x < 4 { [200u8, 0, 0, 255] } else { [0, 255, 0, 0] };
    let pixels: Vec<u8> = (0..8).flat_map(red_beside_hidden_green).collect();
    for name in ["box", "gaussian", "sharpen", "unsharp", "median", "min", "max"] {
        let result: Vec<u8> = filtered(name, json!({}), image(8, Layout::RGBA, &pixels));
        assert_eq!(result[..4], [200, 0, 0, 255], "{name}");
        assert!(result.chunks(4).all(|pixel| pixel[..3] == [200, 0, 0] || pixel == [0; 4]), "{name}: {result:?}");
    }
}

#[test]
fn a_cut_out_is_ranked_as_any_transparent_image_is() {
    let mut random = Random::new(4, 0);
    let mut pixels: Vec<u8> = (0..40 * 12 * 4).map(|_| random.below(256) as u8).collect();
    pixels.iter_mut().skip(3).step_by(4).for_each(|alpha| *alpha = 255 * u8::from(*alpha > 70));
    // One half-transparent pixel in the last row sends the whole image through floats.
    let mut soft = pixels.clone();
    soft[40 * 12 * 4 - 1] = 128;
    let hidden_fill = json!({"size": 3, "border": "constant", "fill": "#ff000000"});
    for (name, parameters) in [
        ("filter/median", json!({"size": 9})),
        ("filter/median", hidden_fill.clone()),
        ("filter/max", hidden_fill),
        ("morphology/close", json!({"foreground": "black", "border": "constant", "fill": "#4080c0"})),
    ] {
        let ranked = |pixels: &[u8]| samples::<u8>(apply(name, parameters.clone(), image(40, Layout::RGBA, pixels)));
        assert_eq!(ranked(&pixels)[..40 * 7 * 4], ranked(&soft)[..40 * 7 * 4], "{name}");
    }
}

#[test]
fn a_transparent_fill_fades_the_edge_without_tinting_it() {
    let opaque = image(1, Layout::RGBA, &[200u8, 100, 0, 255]);
    let parameters = json!({"shape": [[1, 1, 1]], "border": "constant", "fill": "#0000ff00"});
    assert_eq!(filtered::<u8>("box", parameters, opaque), [200, 100, 0, 85]);
}

#[test]
fn an_image_gains_the_channels_that_its_fill_needs() {
    let blurred = |fill: &str, gray: bool| {
        let parameters = json!({"shape": [[1, 1, 1]], "border": "constant", "fill": fill, "gray": gray});
        filtered::<u8>("box", parameters, image(1, Layout::GRAY, &[90u8]))
    };
    assert_eq!(blurred("red", false), [200, 30, 30]);
    assert_eq!(blurred("red", true), [(90 + 2 * 76 + 1) / 3]);
    assert_eq!(blurred("transparent", false), [90, 85]);
}

#[test]
fn the_outline_of_black_on_transparency_is_visible() {
    let ink = image(4, Layout::new(ColorModel::Gray, true), &[0u8, 255, 0, 255, 0, 0, 0, 0]);
    assert_eq!(filtered::<u8>("sobel", json!({}), ink), [0, 255, 255, 0]);
}

#[test]
fn rank_filters_keep_an_image_bilevel() {
    let mut random = Random::new(2, 0);
    let gray = gray_from_fn(37, 9, |_, _| 255 * random.below(2) as u8);
    let bilevel = apply("threshold/fixed", json!({}), gray.clone());
    for name in ["filter/median", "filter/min", "filter/max"] {
        for parameters in [json!({}), json!({"shape": [[1, 0, 1]], "border": "wrap"})] {
            let result = apply(name, parameters.clone(), bilevel.clone());
            assert!(matches!(result.pixels(), Pixels::Bilevel(_)));
            assert_eq!(samples::<u8>(result), samples::<u8>(apply(name, parameters, gray.clone())), "{name}");
        }
    }
    let gray_fill = json!({"border": "constant", "fill": "#808080"});
    assert!(filtered::<u8>("max", gray_fill, apply("threshold/fixed", json!({"threshold": 255}), gray)).contains(&128));
}

fn canny_columns(image: Image) -> Vec<usize> {
    let width = image.size().width();
    let edges: Vec<u8> = filtered("canny", json!({}), image);
    (0..edges.len()).filter(|&index| edges[index] == 255).map(|index| index % width).collect()
}

#[test]
fn canny_draws_a_step_one_pixel_wide() {
    assert_eq!(canny_columns(gray_from_fn(20, 5, |x, _| if x < 10 { 31 } else { 200 })), [9; 5]);
}

#[test]
fn canny_follows_a_faint_edge_only_from_a_strong_one() {
    // A rise of 12 levels twice over has a gradient between the two default thresholds.
    let ramp =
        |rise: fn(usize) -> usize| gray_from_fn(20, 49, |x, y| (128 + rise(y) * x.clamp(9, 11) - rise(y) * 10) as u8);
    assert_eq!(canny_columns(ramp(|y| 60 - y)), [10; 49]);
    assert!(canny_columns(ramp(|_| 12)).is_empty());
}

#[test]
fn each_fault_names_its_parameter() {
    let cases = [
        ("median", json!({"size": 4}), "size", "an odd number"),
        ("median", json!({"shape": [[1, 1]]}), "shape", "2x1"),
        ("median", json!({"shape": [[0]]}), "shape", "at least one 1"),
        ("median", json!({"shape": "disc"}), "shape", "Did you mean `disk`?"),
        ("box", json!({"shape": [[1]], "size": 3}), "size", "leave `size` out"),
        ("gaussian", json!({"fill": "red"}), "fill", "`border=constant`"),
        ("convolve", json!({}), "kernel", "required"),
        ("convolve", json!({"kernel": [[1, 2], [3]]}), "kernel", "`kernel[1]` has a length of 1"),
        ("convolve", json!({"kernel": "mean", "divisor": 0}), "divisor", "away from 0"),
        ("canny", json!({"gray": false}), "gray", "`channel/extract`"),
        ("canny", json!({"low": 30, "high": 10}), "low", "at most `high`"),
    ];
    assert_refused("filter", &gray_from_fn(1, 1, |_, _| 0), &cases);
}
