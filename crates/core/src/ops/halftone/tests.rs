use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::engine::random::Random;
use crate::testing::{apply, gray_from_fn, image, run, samples};
use crate::{Error, ErrorKind, Image, Job, Layout, Output, Resolution, catalog};

fn at_dpi(image: Image, dpi: f64) -> Image {
    image.with_metadata(|metadata| metadata.resolution = Resolution::new(dpi, dpi))
}

fn tint(side: usize, tone: u8) -> Image {
    at_dpi(gray_from_fn(side, side, |_, _| tone), 600.0)
}

/// The share of the pixels that have ink.
fn coverage(plate: Image) -> f64 {
    let pixels = samples::<u8>(plate);
    pixels.iter().filter(|&&pixel| pixel == 0).count() as f64 / pixels.len() as f64
}

fn ink_of(tone: u8) -> f64 {
    1.0 - f64::from(tone) / 255.0
}

fn refusal(name: &str, parameters: Value, image: Image) -> Error {
    run(name, parameters, image, &Job::new()).unwrap_err()
}

fn plates(parameters: Value, image: Image) -> Vec<(String, Image)> {
    match run("halftone/separations", parameters, image, &Job::new()).unwrap() {
        Output::Images(plates) => plates,
        other => panic!("not plates: {other:?}"),
    }
}

fn dot_shapes() -> Vec<Value> {
    let schema = &catalog::find("halftone/am").unwrap().schema().find("dot").unwrap().schema;
    schema["enum"].as_array().unwrap().clone()
}

/// The fewest pixels in any patch of one color.
fn smallest_patch(plate: Image) -> usize {
    let width = plate.size().width();
    let mut unseen: Vec<_> = samples::<u8>(plate).into_iter().map(Some).collect();
    let mut smallest = usize::MAX;
    for start in 0..unseen.len() {
        let Some(color) = unseen[start].take() else { continue };
        let (mut stack, mut count) = (vec![start], 0);
        while let Some(at) = stack.pop() {
            count += 1;
            let left = (at % width > 0).then(|| at - 1);
            let right = (at % width + 1 < width).then_some(at + 1);
            for next in [left, right, at.checked_sub(width), Some(at + width)].into_iter().flatten() {
                if unseen.get_mut(next).and_then(|own| own.take_if(|own| *own == color)).is_some() {
                    stack.push(next);
                }
            }
        }
        smallest = smallest.min(count);
    }
    smallest
}

#[test]
fn the_dots_repeat_at_the_ruling_and_counterclockwise_angle() {
    let plate = apply("halftone/am", json!({"lpi": 50, "angle": 15, "output_dpi": [600, 300]}), tint(480, 128));
    let (width, pixels) = (plate.size().width(), samples::<u8>(plate));
    assert_eq!((width, pixels.len()), (480, 480 * 240));
    let strength = |lpi: f64, degrees: f64| {
        let (sin, cos) = degrees.to_radians().sin_cos();
        let wave = |(at, &pixel): (usize, &u8)| {
            let (right, down) = ((at % width) as f64 / 600.0, (at / width) as f64 / 300.0);
            let (sin, cos) = (TAU * lpi * (right * cos - down * sin)).sin_cos();
            [sin, cos].map(|part| part * (ink_of(pixel) - 0.5) / pixels.len() as f64)
        };
        let [sin, cos] = pixels.iter().enumerate().map(wave).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
        sin.hypot(cos)
    };
    // A checkerboard's fundamental is 2 / pi squared.
    assert!(strength(50.0, 15.0) > 0.19 && strength(50.0, 105.0) > 0.19);
    assert!(strength(50.0, -15.0) < 0.01 && strength(52.5, 15.0) < 0.01);
}

#[test]
fn every_shape_has_its_own_dots_and_the_right_coverage() {
    let steps = [0, 30, 128, 200, 255];
    let wedge = at_dpi(gray_from_fn(256, 5 * 256, |_, y| steps[y / 256]), 600.0);
    let mut seen = Vec::new();
    for dot in dot_shapes() {
        let pixels = samples::<u8>(apply("halftone/am", json!({"dot": dot, "angle": 0, "lpi": 37.5}), wedge.clone()));
        for (patch, tone) in pixels.chunks(256 * 256).zip(steps) {
            let error = (coverage(image(256, Layout::GRAY, patch)) - ink_of(tone)).abs();
            assert!(error <= if tone % 255 == 0 { 0.0 } else { 0.002 }, "{dot} at {tone}: {error}");
        }
        assert!(!seen.contains(&pixels), "{dot}");
        seen.push(pixels);
    }
    assert_eq!(seen.len(), 21);
}

#[test]
fn cells_of_eight_by_eight_pixels_give_256_tones() {
    let wedge = at_dpi(gray_from_fn(64, 256 * 64, |_, y| (y / 64) as u8), 600.0);
    let pixels = samples::<u8>(apply("halftone/am", json!({"lpi": 75, "angle": 0}), wedge));
    let white = |step: &[u8]| step.iter().filter(|&&pixel| pixel == 255).count();
    let counts: Vec<_> = pixels.chunks(64 * 64).map(white).collect();
    assert!(counts.is_sorted_by(|darker, lighter| darker < lighter), "{counts:?}");
}

#[test]
fn dot_gain_is_undone() {
    // 20% at the middle is 15% at a quarter, so 25% prints as 40%, and 50% as 70%.
    for gain in [json!(20), json!([[25, 40], [50, 70]])] {
        for (printed, nominal) in [(0.0, 0.0), (0.4, 0.25), (0.7, 0.5), (1.0, 1.0)] {
            let flat = image(256, Layout::GRAY, &[1.0f32 - printed; 256 * 256]);
            let plate = apply("halftone/fm", json!({"dot_gain": gain}), flat);
            assert!((coverage(plate) - nominal).abs() < 2e-4, "{gain} {printed}");
        }
    }
    let falling = refusal("halftone/am", json!({"dot_gain": [[20, 40], [50, 30]]}), tint(1, 0));
    assert_eq!(falling.param(), Some("dot_gain"));
}

#[test]
fn min_dot_thins_dots_and_holes_out_and_keeps_the_tone() {
    let mut random = Random::new(0, 0);
    for (route, tone) in [("halftone/am", 248), ("halftone/am", 7), ("halftone/fm", 248)] {
        let grainy = at_dpi(gray_from_fn(510, 510, |_, _| tone - 5 + random.below(11) as u8), 600.0);
        let plate = apply(route, json!({"min_dot": 6}), grainy);
        assert!(smallest_patch(plate.clone()) >= 6, "{route} {tone}");
        assert!((coverage(plate) - ink_of(tone)).abs() < 0.002, "{route} {tone}");
    }
    let busy = at_dpi(gray_from_fn(200, 200, |_, _| random.below(256) as u8), 600.0);
    assert!(smallest_patch(apply("halftone/am", json!({"min_dot": 9, "dot": "line"}), busy)) >= 9);
}

#[test]
fn film_is_the_exact_mirrored_complement() {
    let ramp = at_dpi(gray_from_fn(37, 20, |x, y| (6 * x + y) as u8), 150.0);
    let plate = samples::<u8>(apply("halftone/am", json!({"output_dpi": 300}), ramp.clone()));
    let film = apply("halftone/am", json!({"output_dpi": 300, "negative": true, "mirror": true}), ramp);
    let expected: Vec<_> = plate.chunks(74).flat_map(|row| row.iter().rev().map(|pixel| !pixel)).collect();
    assert_eq!(samples::<u8>(film), expected);
}

#[test]
fn the_physical_size_is_kept_or_set() {
    let picture = at_dpi(gray_from_fn(300, 150, |_, _| 90), 300.0);
    for (parameters, width, height) in [
        (json!({"output_dpi": 1200}), 1200, 600),
        (json!({"output_dpi": [204, 98]}), 204, 49),
        (json!({"output_dpi": 254, "width_mm": 48, "dot_size": 7}), 480, 240),
    ] {
        let plate = apply("halftone/fm", parameters, picture.clone());
        assert_eq!((plate.size().width(), plate.size().height()), (width, height));
    }
}

#[test]
fn line_art_is_enlarged_without_a_fringe() {
    let art = apply("threshold/fixed", json!({}), at_dpi(image(2, Layout::GRAY, &[0u8, 255]), 100.0));
    let plate = apply("halftone/fm", json!({"output_dpi": 800}), art);
    assert_eq!(samples::<u8>(plate), [[0; 8], [255; 8]].concat().repeat(8));
}

#[test]
fn refusals_say_what_would_work() {
    let photo = at_dpi(gray_from_fn(4000, 3, |_, _| 0), 72.0);
    let huge = refusal("halftone/am", json!({"output_dpi": 600}), photo).to_string();
    assert!(["1411 x 1 mm", "`dpi`", "`width_mm`"].iter().all(|part| huge.contains(part)), "{huge}");
    let vast = refusal("halftone/fm", json!({"width_mm": 90_000}), tint(9, 0));
    assert_eq!(vast.kind(), ErrorKind::TooManyPixels);
    let fine = refusal("halftone/am", json!({"lpi": 60, "output_dpi": 203}), tint(9, 0));
    assert!(fine.to_string().contains("at most 50.75"), "{fine}");
    let needless = refusal("halftone/separations", json!({"screen": "fm", "lpi": 60}), tint(9, 0));
    assert_eq!(needless.param(), Some("lpi"));
}

#[test]
fn cmyk_goes_to_the_plates_unchanged() {
    let inks = at_dpi(image(2, Layout::CMYK, &[0u8, 0, 0, 255, 10, 20, 30, 40]), 300.0);
    let job = Job::new();
    let gray = run("halftone/separations", json!({"screen": "none"}), inks, &job).unwrap();
    let Output::Images(gray) = gray else { panic!("not plates") };
    let expected = [("cyan", [255, 245]), ("magenta", [255, 235]), ("yellow", [255, 225]), ("black", [0, 215])];
    for ((name, plate), (ink, tones)) in gray.into_iter().zip(expected) {
        assert_eq!((name.as_str(), plate.metadata().ink.as_deref()), (ink, Some(ink)));
        assert_eq!(samples::<u8>(plate), tones);
    }
    let report = &job.take_report().steps[0];
    assert_eq!((&report["coverage"]["black"], &report["highest_total"]), (&json!(57.84), &json!(100)));
}

#[test]
fn equal_inks_overlap_only_by_chance() {
    for screen in ["fm", "diffusion"] {
        let all = plates(json!({"screen": screen}), image(256, Layout::CMYK, &vec![77u8; 4 * 256 * 256]));
        let all: Vec<_> = all.into_iter().map(|(_, plate)| samples::<u8>(plate)).collect();
        for (a, b) in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)] {
            let both: Vec<_> = all[a].iter().zip(&all[b]).map(|(a, b)| a | b).collect();
            let overlap = coverage(image(256, Layout::GRAY, &both));
            assert!((overlap - ink_of(255 - 77).powi(2)).abs() < 0.015, "{screen} {a} {b}: {overlap}");
        }
    }
}

#[test]
fn the_preview_averages_to_the_input() {
    let color = [200u8, 120, 60];
    for screen in ["am", "fm", "diffusion", "none"] {
        let flat = image(300, Layout::RGB, &color.repeat(300 * 300));
        let print = samples::<u8>(apply("halftone/separations", json!({"screen": screen, "preview": true}), flat));
        for (channel, level) in color.into_iter().enumerate() {
            let sum: f64 = print.iter().skip(channel).step_by(3).map(|&sample| f64::from(sample)).sum();
            assert!((sum / 90_000.0 - f64::from(level)).abs() < 2.5, "{screen} {channel}");
        }
    }
}
