use serde_json::json;

use crate::testing::{apply, apply_in, gray_from_fn, image, samples};
use crate::{Image, Job, Layout};

/// The halftone, and the error that was reported for it.
fn search(image: &Image) -> (Vec<u8>, f64) {
    let job = Job::new();
    let result = apply_in(&job, "dither/dbs", json!({}), image.clone()).unwrap();
    (samples(result), job.take_report().steps[0]["error"].as_f64().unwrap())
}

/// Blurs the difference with exp(-(i² + j²) / 4), with borders that replicate.
fn brute_force_error(original: &[u8], halftone: &[u8], width: usize) -> f64 {
    let taps = || (0..7usize).flat_map(|i| (0..7usize).map(move |j| [i, j]));
    let weight = |tap: [usize; 2]| (-(tap.iter().map(|at| at.abs_diff(3).pow(2)).sum::<usize>() as f64) / 4.0).exp();
    let (total, height) = (taps().map(weight).sum::<f64>(), original.len() / width);
    let blurred = |at: usize| -> f64 {
        let term = |[i, j]: [usize; 2]| {
            let x = (at % width + i).saturating_sub(3).min(width - 1);
            let source = (at / width + j).saturating_sub(3).min(height - 1) * width + x;
            (f64::from(halftone[source]) - f64::from(original[source])) * weight([i, j]) / total
        };
        taps().map(term).sum()
    };
    ((0..original.len()).map(|at| blurred(at).powi(2)).sum::<f64>() / original.len() as f64).sqrt()
}

#[test]
fn images_smaller_than_the_eye_are_measured_right() {
    for (width, height) in [(1, 1), (1, 30), (30, 1), (2, 7), (14, 15)] {
        let image = gray_from_fn(width, height, |x, y| (90 + 3 * x + 2 * y) as u8);
        let (halftone, error) = search(&image);
        assert!((error - brute_force_error(&samples(image), &halftone, width)).abs() < 1e-2);
    }
}

#[test]
fn the_incremental_error_equals_a_brute_force_one_on_any_number_of_threads() {
    let image = gray_from_fn(50, 300, |x, y| ((x * x + y * y) / 90 % 300).min(255) as u8);
    let [one, many] = [1, 4].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| search(&image))
    });
    assert!(one == many);
    let expected = brute_force_error(&samples(image), &one.0, 50);
    assert!((one.1 - expected).abs() < 1e-3, "{} is not {expected}", one.1);
}

#[test]
fn no_toggle_and_no_swap_improves_the_result() {
    let image = gray_from_fn(9, 8, |x, y| (30 + 20 * x + 3 * y) as u8);
    let (original, (halftone, error)) = (samples(image.clone()), search(&image));
    for (a, b) in (0..72usize).flat_map(|a| (0..72usize).map(move |b| (a, b))) {
        if (a % 9).abs_diff(b % 9) <= 1 && (a / 9).abs_diff(b / 9) <= 1 {
            let mut changed = halftone.clone();
            if a == b {
                changed[a] ^= 255
            } else {
                changed.swap(a, b)
            }
            assert!(brute_force_error(&original, &changed, 9) > error - 1e-3);
        }
    }
}

fn colorful(width: usize, height: usize) -> Vec<u8> {
    let pixel = |x: usize, y: usize| [20 + 200 * x / width, 30 + 180 * y / height, 60 + x * y % 97];
    (0..width * height).flat_map(|at| pixel(at % width, at / width)).map(|sample| sample as u8).collect()
}

fn brute_force_color_error(original: &[u8], halftone: &[u8], width: usize) -> f64 {
    let plane = |pixels: &[u8], channel: usize| pixels[channel..].iter().step_by(3).copied().collect::<Vec<_>>();
    let squared = |channel| brute_force_error(&plane(original, channel), &plane(halftone, channel), width).powi(2);
    ((0..3).map(squared).sum::<f64>() / 3.0).sqrt()
}

#[test]
fn in_color_the_reported_error_is_that_of_the_measured_colors_on_any_number_of_threads() {
    let measured = [[30, 30, 40], [200, 200, 190], [140, 40, 30], [40, 70, 150]];
    let palette = measured.iter().zip(0..).map(|(seen, red)| json!({"color": [red, 0, 0], "measured": seen}));
    let (palette, original) = (palette.collect::<Vec<_>>(), colorful(40, 150));
    let [one, many] = [1, 4].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let job = Job::new();
            let result = apply_in(&job, "dither/dbs", json!({"palette": palette}), image(40, Layout::RGB, &original));
            (samples::<u8>(result.unwrap()), job.take_report().steps[0]["error"].as_f64().unwrap())
        })
    });
    assert!(one == many);
    let seen: Vec<u8> = one.0.iter().step_by(3).flat_map(|&index| measured[usize::from(index)]).collect();
    assert!((one.1 - brute_force_color_error(&original, &seen, 40)).abs() < 1e-2);
}

#[test]
fn in_color_no_other_entry_and_no_swap_improves_the_result() {
    let (original, palette) = (colorful(7, 6), [[0, 0, 0], [255, 255, 255], [255, 0, 0], [0, 255, 0], [0, 0, 255]]);
    let halftone = samples::<u8>(apply("dither/dbs", json!({"palette": palette}), image(7, Layout::RGB, &original)));
    let error = |pixels: &[[u8; 3]]| brute_force_color_error(&original, pixels.as_flattened(), 7);
    let pixels = halftone.as_chunks::<3>().0;
    for a in 0..42usize {
        for color in palette {
            let mut changed = pixels.to_vec();
            changed[a] = color;
            assert!(error(&changed) > error(pixels) - 1e-3);
        }
        for b in (0..42usize).filter(|b| (a % 7).abs_diff(b % 7) <= 1 && (a / 7).abs_diff(b / 7) <= 1) {
            let mut changed = pixels.to_vec();
            changed.swap(a, b);
            assert!(error(&changed) > error(pixels) - 1e-3);
        }
    }
}

#[test]
fn with_any_palette_faint_tints_keep_their_tone_and_paper_stays_clean() {
    for (palette, tint) in [("epaper-6", 252), ("gray-4", 254), ("gray-16", 100)] {
        let half_paper = gray_from_fn(256, 128, |_, y| if y < 64 { tint } else { 255 });
        let result = apply("dither/dbs", json!({"palette": palette}), half_paper);
        let pixels = samples::<u8>(result);
        let (tinted, paper) = pixels.split_at(pixels.len() / 2);
        let mean = tinted.iter().copied().map(f64::from).sum::<f64>() / tinted.len() as f64;
        assert!((mean - f64::from(tint)).abs() < 0.5, "{palette}: {tint} became {mean}");
        assert!(paper.iter().all(|&sample| sample == 255), "{palette}");
    }
}
