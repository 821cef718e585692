//! What holds across methods and palettes.

use serde_json::{Value, json};

use crate::testing::{apply, apply_in, assert_refused, gray_from_fn, image, samples};
use crate::{ColorModel, Image, Indexed, Job, Layout, Pixels};

const TONE_KEEPING: [&str; 7] =
    ["zhou-fang", "floyd-steinberg", "blue-noise", "random", "ostromoukhov", "riemersma", "dbs"];

fn mean_of_flat(method: &str, parameters: Value, tone: u8) -> f64 {
    let result = apply(&format!("dither/{method}"), parameters, gray_from_fn(256, 256, |_, _| tone));
    samples::<u8>(result).into_iter().map(f64::from).sum::<f64>() / 65536.0
}

fn indexed(image: Image) -> Indexed {
    match image.into_parts().0 {
        Pixels::Indexed(indexed) => indexed,
        other => panic!("{other:?} is not indexed"),
    }
}

#[test]
fn flat_tones_keep_their_mean_and_the_ends_stay_pure() {
    for method in TONE_KEEPING {
        for tone in [0, 1, 4, 9, 64, 128, 240, 251, 255] {
            let (mean, is_pure) = (mean_of_flat(method, json!({}), tone), tone % 255 == 0);
            let tolerance = if is_pure { 0.0 } else { (f64::from(tone) * 0.9).min(1.5) };
            assert!((mean - f64::from(tone)).abs() <= tolerance, "{method}: {tone} became {mean}");
        }
    }
}

#[test]
fn in_linear_light_mid_gray_is_a_fifth_white() {
    for method in TONE_KEEPING {
        let share = mean_of_flat(method, json!({"linear": true}), 128) / 255.0;
        assert!((share - 0.216).abs() < 0.004, "{method}: {share}");
    }
}

#[test]
fn a_band_of_unreachable_color_does_not_tint_the_gray_below() {
    for (palette, unreachable) in [
        ("epaper-bwr", [0u8, 0, 255]),
        ("epaper-bwr", [255, 255, 0]),
        ("epaper-6", [0, 255, 255]),
        ("mac-16", [0, 255, 0]),
    ] {
        let pixels = [unreachable.repeat(200 * 100), vec![128; 3 * 200 * 20]].concat();
        let result = apply("dither/floyd-steinberg", json!({"palette": palette}), image(200, Layout::RGB, &pixels));
        let below = &samples::<u8>(result)[3 * 200 * 104..];
        for channel in 0..3 {
            let mean = below[channel..].iter().step_by(3).copied().map(f64::from).sum::<f64>() / 3200.0;
            assert!((mean - 128.0).abs() < 4.0, "{palette}: channel {channel} has {mean}");
        }
    }
}

#[test]
fn a_palettes_own_colors_come_out_unchanged() {
    for (name, palette) in crate::named_palettes().into_iter().filter(|(_, palette)| !palette.is_gray()) {
        let row: Vec<u8> = palette.colors().iter().flat_map(|color| color.rgb().repeat(2)).collect();
        let chart = image(row.len() / 3, Layout::RGB, &row.repeat(9));
        for route in [
            "dither/stucki",
            "dither/bayer",
            "dither/riemersma",
            "dither/dot-diffusion",
            "dither/dbs",
            "quantize/palette",
        ] {
            for (linear, distance) in [(false, "rgb"), (true, "lab")] {
                let result =
                    apply(route, json!({"palette": name, "linear": linear, "distance": distance}), chart.clone());
                assert!(samples::<u8>(result) == row.repeat(9), "{route} with {name} by {distance}");
            }
        }
    }
}

#[test]
fn a_list_is_matched_by_its_measured_colors_and_keeps_its_order_and_codes() {
    let palette = json!([{"color": "red", "measured": "#602020", "code": 7}, "white", [0, 0, 0]]);
    let pixels = image(3, Layout::RGB, &[0u8, 0, 0, 90, 30, 30, 250, 250, 250]);
    let result = indexed(apply("quantize/palette", json!({"palette": palette}), pixels));
    assert_eq!(result.indices(), [2, 0, 1]);
    assert_eq!(result.palette().colors()[0].rgb(), [255, 0, 0]);
    assert_eq!(result.palette().codes(), [7, 1, 2]);
}

#[test]
fn the_other_image_lends_its_colors() {
    let swatches = image(3, Layout::RGB, &[200u8, 0, 0, 0, 0, 90, 200, 0, 0]);
    let job = Job::new().with_attachment("other", std::sync::Arc::new(swatches));
    let pixels = image(2, Layout::RGB, &[0u8, 0, 0, 255, 99, 0]);
    let result = apply_in(&job, "quantize/palette", json!({"palette": "other"}), pixels).unwrap();
    assert_eq!(samples::<u8>(result), [0, 0, 90, 200, 0, 0]);
    assert_eq!(job.take_report().steps[0]["palette"], json!(["#c80000", "#00005a"]));
}

#[test]
fn an_adaptive_palette_leaves_room_for_transparency() {
    let pixels: Vec<u8> = (0..=255).flat_map(|gray| [gray, if gray == 255 { 0 } else { 255 }]).collect();
    let ramp = image(256, Layout::new(ColorModel::Gray, true), &pixels);
    let result = indexed(apply("dither/floyd-steinberg", json!({"palette": "adaptive-256", "keep_alpha": true}), ramp));
    assert_eq!(result.palette().colors()[usize::from(result.indices()[255])].alpha, 0);
}

#[test]
fn each_bad_parameter_is_named_with_its_fault() {
    let cases = [
        ("bayer", json!({"palette": []}), "palette", "is empty"),
        ("bayer", json!({"palette": vec!["red"; 257]}), "palette", "has 257"),
        ("bayer", json!({"palette": "gray-1"}), "palette", "from 2 to 256"),
        ("bayer", json!({"palette": "websave"}), "palette", "Did you mean `web-safe`?"),
        ("bayer", json!({"palette": ["red", "blurple"]}), "palette", "`blurple`"),
        ("bayer", json!({"palette": ["red", "#0008"]}), "palette", "not opaque"),
        ("bayer", json!({"palette": ["red", {"measured": "blue"}]}), "palette", "needs `color`"),
        ("bayer", json!({"palette": "other"}), "other", "not supplied"),
        ("bayer", json!({"size": 6}), "size", "not `6`"),
        ("bayer", json!({"distance": "lab"}), "distance", "gray palette"),
        ("stucki", json!({"palette": "gray-4", "threshold": 99}), "threshold", "only to `palette=bw`"),
        ("ordered", json!({"matrix": []}), "matrix", "is empty"),
        ("ordered", json!({"matrix": [[0, 1], [2]]}), "matrix", "`matrix[1]` has a length of 1"),
        ("ordered", json!({"matrix": [[0, 0]]}), "matrix", "all zeros"),
        ("ordered", json!({"matrix": [[1, 2], [3, 4]]}), "matrix", "from 0 to 3, not 4"),
        ("ordered", json!({"matrix": [[300]], "thresholds": true}), "matrix", "not 300"),
        ("ordered", json!({"matrix": vec![[1]; 257]}), "matrix", "has 257"),
        ("pattern", json!({"matrix": [[0, 1]], "size": 2}), "size", "only one"),
        ("diffusion", json!({"kernel": [[0, 0, "inf"]]}), "kernel", "`kernel[0][2]`"),
        ("diffusion", json!({"kernel": [[0, 0, 0]]}), "kernel", "all zeros"),
        ("diffusion", json!({"kernel": [[0, 1]]}), "kernel", "odd width"),
        ("diffusion", json!({"kernel": [[0, 1, 1]]}), "kernel", "`kernel[0][1]` must be 0"),
        ("diffusion", json!({"kernel": [[0, 0, 1], [0, -1, 0]]}), "kernel", "add up to 0"),
        ("diffusion", json!({"kernel": [[0, 0, 1]], "divisor": 1e-9}), "kernel", "at most 16 times"),
    ];
    assert_refused("dither", &gray_from_fn(1, 1, |_, _| 0), &cases);
}
