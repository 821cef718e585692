use serde_json::json;

use crate::Layout;
use crate::testing::{apply, image, samples};

/// Strokes in two grays, and a box far wider than they are.
fn reflectance(x: usize, y: usize) -> f32 {
    match (x, y) {
        (30..370, 20..100) if x % 12 < 3 && y % 20 < 12 => [0.1, 0.6][y / 20 % 2],
        (100..300, 130..200) => 0.5,
        _ => 1.0,
    }
}

#[test]
fn yellow_paper_in_fading_light_turns_white_and_keeps_its_grays() {
    let places = || (0..400 * 240).map(|index| (index % 400, index / 400));
    // The second white is that of 12 bits in a 16-bit file.
    for white in [65535.0, 4095.0] {
        let pixel = |(x, y)| {
            let [red, green, blue] = [0.95, 0.9, 0.7].map(|paper| paper * reflectance(x, y) * (1.0 - x as f32 / 800.0));
            [red * white, green * white, blue * white, 65535.0].map(|sample| sample as u16)
        };
        let page: Vec<_> = places().flat_map(pixel).collect();
        let flat = samples::<f32>(apply("tone/flatten", json!({}), image(400, Layout::RGBA, &page)));
        for ((x, y), pixel) in places().zip(flat.chunks(4)) {
            let is_right = pixel[..3].iter().all(|tone| (tone - reflectance(x, y)).abs() < 0.025);
            assert!(is_right && pixel[3] == 1.0, "{pixel:?} at {x}, {y}");
        }
    }
}
