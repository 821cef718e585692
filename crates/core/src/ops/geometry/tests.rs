//! What all the geometry routes promise, on pictures small enough to write out.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::testing::{apply, assert_refused, gray_from_fn, image, run, samples};
use crate::{Bitmap, Color, ErrorKind, Image, Indexed, Job, Layout, Output, Palette, Pixels, Profile, Size};

fn geometry(name: &str, parameters: &Value, image: Image) -> Image {
    apply(&format!("geometry/{name}"), parameters.clone(), image)
}

fn six() -> Image {
    image(3, Layout::GRAY, &[1u8, 2, 3, 4, 5, 6])
}

#[test]
fn pixels_land_where_they_should() {
    const W: u8 = 255;
    let cases: [(&str, Value, &[u8]); _] = [
        ("flip", json!({}), &[3, 2, 1, 6, 5, 4]),
        ("flip", json!({"axis": "vertical"}), &[4, 5, 6, 1, 2, 3]),
        ("rotate", json!({"angle": 90}), &[3, 6, 2, 5, 1, 4]),
        ("rotate", json!({"angle": -90}), &[4, 1, 5, 2, 6, 3]),
        ("rotate", json!({"angle": 89.9999999}), &[3, 6, 2, 5, 1, 4]),
        ("rotate", json!({"angle": 90, "expand": false}), &[3, 6, W, 2, 5, W]),
        ("translate", json!({"dx": 1, "dy": -1}), &[W, 4, 5, W, W, W]),
        ("translate", json!({"dy": 0.25, "filter": "bilinear", "fill": "black"}), &[1, 2, 2, 3, 4, 5]),
        ("mirror", json!({}), &[1, 2, 1, 4, 5, 4]),
        ("mirror", json!({"line": "horizontal", "keep": "bottom"}), &[4, 5, 6, 4, 5, 6]),
        ("mirror", json!({"line": [1, 0, 1, 9]}), &[1, 1, W, 4, 4, W]),
        ("mirror", json!({"line": "0,1,5,1"}), &[1, 2, 3, 1, 2, 3]),
        ("mirror", json!({"line": [0, 0, 2, 2], "keep": "top"}), &[1, 2, 3, 2, 5, 6]),
        ("crop", json!({"x": 1, "height": 1}), &[2, 3]),
        ("cut", json!({"x": 1, "width": 1, "fill": "black"}), &[1, 0, 3, 4, 0, 6]),
        ("copy", json!({"y": 1, "width": 2}), &[W, W, W, 4, 5, W]),
        ("copy", json!({"width": 2, "to_x": 2, "to_y": 1}), &[1, 2, 3, 4, 5, 1]),
        ("pad", json!({"left": 1}), &[W, 1, 2, 3, W, 4, 5, 6]),
        ("trim", json!({"tolerance": 3}), &[5, 6]),
        ("pixelate", json!({"size": 2}), &[3, 3, 4, 3, 3, 4]),
    ];
    for (name, parameters, expected) in cases {
        assert_eq!(samples::<u8>(geometry(name, &parameters, six())), expected, "{name} {parameters}");
    }
}

#[test]
fn exact_moves_keep_bilevel_and_indexed_images_so() {
    let size = Size::new(21, 10).unwrap();
    let bitmap = Bitmap::new(size, (0..30u8).map(|byte| byte.wrapping_mul(73)).collect()).unwrap();
    let palette = Palette::new(vec![Color::BLACK, Color::opaque([90; 3])]).unwrap();
    let indices = (0..size.area()).map(|index| u8::from(index % 5 < 2)).collect();
    let sources: [Image; 2] = [bitmap.into(), Indexed::new(size, palette, indices).unwrap().into()];
    let moves = [
        ("crop", json!({"x": 3, "y": 1, "width": 17})),
        ("cut", json!({"x": 5, "width": 13})),
        ("copy", json!({"x": 1, "to_x": 3})),
        ("pad", json!({"margin": 11})),
        ("trim", json!({})),
        ("translate", json!({"dx": -3, "fill": "black"})),
        ("flip", json!({"axis": "both"})),
        ("rotate", json!({"angle": 270})),
        ("rotate", json!({"angle": 20, "filter": "nearest"})),
        ("mirror", json!({"keep": "right"})),
        ("mirror", json!({"line": [4, 0, 14, 10]})),
        ("resize", json!({"scale": 1.7, "filter": "nearest"})),
        ("pixelate", json!({"size": 3, "sample": "center"})),
        ("pixel-art", json!({"scale": 4})),
    ];
    for (name, parameters) in &moves {
        for source in &sources {
            let result = geometry(name, parameters, source.clone());
            let form = |image: &Image| std::mem::discriminant(image.pixels());
            assert_eq!(form(&result), form(source), "{name} {parameters}");
            let in_gray = geometry(name, parameters, source.clone().expanded(&Job::new()).unwrap());
            assert_eq!(samples::<u8>(result), samples::<u8>(in_gray), "{name} {parameters}");
        }
    }
}

#[test]
fn hidden_color_tints_nothing() {
    let (faint_green, hidden_red) = ([10u8, 200, 30, 9], [255, 0, 0, 0]);
    let pixels: Vec<_> = (0..400).map(|at| if at % 20 < 9 { faint_green } else { hidden_red }).collect();
    let mixes = [
        ("resize", json!({"scale": 0.6})),
        ("resize", json!({"scale": 2.3, "linear": true})),
        ("rotate", json!({"angle": 33})),
        ("translate", json!({"dx": 0.5, "filter": "lanczos3"})),
        ("pixelate", json!({})),
    ];
    for (name, parameters) in &mixes {
        let result = geometry(name, parameters, image(20, Layout::RGBA, pixels.as_flattened()));
        let result = samples::<u8>(result);
        let visible: Vec<_> = result.chunks(4).filter(|pixel| pixel[3] > 0).collect();
        assert!(!visible.is_empty());
        assert!(visible.iter().all(|pixel| pixel[..3] == faint_green[..3]), "{name} {parameters}");
    }
}

#[test]
fn the_image_takes_the_form_that_its_fill_needs() {
    let black = || Image::from(Bitmap::new(Size::new(1, 1).unwrap(), vec![0]).unwrap());
    let padded = |fill: &str| geometry("pad", &json!({"left": 1, "fill": fill}), black());
    assert!(matches!(padded("white").pixels(), Pixels::Bilevel(_)));
    assert_eq!(samples::<u8>(padded("#808080")), [128, 0]);
    assert_eq!(samples::<u8>(padded("red")), [255, 0, 0, 0, 0, 0]);
    assert_eq!(samples::<u8>(padded("transparent")), [0, 0, 0, 255]);
}

#[test]
fn a_turned_ramp_is_the_ramp_at_that_angle() {
    let ramp = gray_from_fn(200, 200, |x, _| x as u8);
    let (sin, cos) = 40f64.to_radians().sin_cos();
    for filter in ["nearest", "bilinear", "bicubic", "mitchell", "b-spline", "lanczos3"] {
        let parameters = json!({"angle": 40, "expand": false, "filter": filter});
        let turned = samples::<u8>(geometry("rotate", &parameters, ramp.clone()));
        for (index, tone) in turned.into_iter().enumerate() {
            let [x, y] = [index % 200, index / 200].map(|at| at as f64 - 99.5);
            let expected = 99.5 + x * cos - y * sin;
            assert!(x.hypot(y) > 95.0 || (f64::from(tone) - expected).abs() < 0.53, "{filter} at {x}, {y}");
        }
    }
}

#[test]
fn each_fault_names_its_parameter() {
    let cases = [
        ("crop", json!({"x": 3}), "x", "at most 2"),
        ("cut", json!({"y": 1, "height": 2}), "height", "at most 1"),
        ("crop", json!({"width": 0}), "width", "from 1"),
        ("copy", json!({"to_x": 3}), "to_x", "from -2 to 2"),
        ("pad", json!({}), "margin", "No margin"),
        ("resize", json!({}), "width", "No size"),
        ("resize", json!({"width": 2, "scale": 2}), "scale", "only one"),
        ("resize", json!({"scale": 2, "fit": "cover"}), "fit", "`width` or `height`"),
        ("resize", json!({"output_dpi": 300}), "output_dpi", "give `dpi`"),
        ("mirror", json!({"keep": "top"}), "keep", "`left` or `right`"),
        ("mirror", json!({"line": [1, 1, 1, 1]}), "line", "two different points"),
        ("mirror", json!({"line": [9, 0, 9, 1]}), "line", "must cross"),
    ];
    assert_refused("geometry", &six(), &cases);
}

#[test]
fn results_past_the_pixel_limit_are_refused() {
    let cases = [
        ("resize", json!({"width": 1_000_000})),
        ("resize", json!({"width": 3, "height": 9, "fit": "contain"})),
        ("pad", json!({"margin": 1_000_000})),
        ("rotate", json!({"angle": 45})),
        ("pixel-art", json!({})),
    ];
    for (name, parameters) in cases {
        let job = Job::new().with_max_pixels(10);
        let error = run(&format!("geometry/{name}"), parameters, six(), &job).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TooManyPixels, "{name}");
    }
}

#[test]
fn a_fill_looks_the_same_under_any_profile() {
    let display_p3 = moxcms::ColorProfile::new_display_p3().encode().unwrap();
    let source =
        image(1, Layout::RGB, &[0u16; 3]).with_metadata(|metadata| metadata.profile = Profile::new(display_p3).ok());
    let padded = geometry("pad", &json!({"left": 1, "fill": [200, 60, 30]}), source);
    assert!(padded.metadata().profile.is_some());
    assert_eq!(samples::<u8>(padded.into_srgb(&Job::new()).unwrap())[..3], [200, 60, 30]);
}

#[test]
fn unify_brings_both_images_to_the_larger_of_each_side() {
    let tall = Arc::new(image(1, Layout::GRAY, &[7u8; 3]));
    let cases = [
        ("pad", [255, 255, 255, 9, 9, 9, 255, 255, 255], [255, 7, 255, 255, 7, 255, 255, 7, 255]),
        ("resize", [9; 9], [7; 9]),
    ];
    for (method, first, second) in cases {
        let (wide, job) = (image(3, Layout::GRAY, &[9u8; 3]), Job::new().with_attachment("other", tall.clone()));
        let Ok(Output::Images(images)) = run("geometry/unify", json!({"method": method}), wide, &job) else {
            panic!("no images");
        };
        let results: Vec<_> = images.into_iter().map(|(_, image)| samples::<u8>(image)).collect();
        assert_eq!(results, [first, second]);
    }
}
