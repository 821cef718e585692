use serde_json::{Value, json};

use super::ROUTES;
use crate::engine::random::Random;
use crate::testing::{apply, gray_from_fn, image, samples};
use crate::{ColorModel, Image, Layout, Pixels};

fn morphed(name: &str, parameters: Value, image: Image) -> Vec<u8> {
    samples(apply(&format!("morphology/{name}"), parameters, image))
}

fn noise() -> Image {
    let mut random = Random::new(1, 0);
    gray_from_fn(43, 19, |_, _| random.below(256) as u8)
}

#[test]
fn each_route_follows_its_definition() {
    let row = [0u8, 9, 0, 0, 7, 7, 7, 2, 7, 7];
    let expected = [
        [0, 0, 0, 0, 0, 7, 2, 2, 2, 7],
        [9, 9, 9, 7, 7, 7, 7, 7, 7, 7],
        [0, 0, 0, 0, 7, 7, 7, 2, 7, 7],
        [9, 9, 7, 7, 7, 7, 7, 7, 7, 7],
        [9, 9, 9, 7, 7, 0, 5, 5, 5, 0],
        [0, 9, 0, 0, 0, 0, 0, 0, 0, 0],
        [9, 0, 7, 7, 0, 0, 0, 5, 0, 0],
    ];
    for ((name, ..), expected) in ROUTES.into_iter().zip(expected) {
        assert_eq!(morphed(name, json!({}), image(10, Layout::GRAY, &row)), expected, "{name}");
        let negative = image(10, Layout::GRAY, &row.map(|tone| 255 - tone));
        assert_eq!(morphed(name, json!({"foreground": "black"}), negative), expected.map(|tone| 255 - tone), "{name}");
    }
}

#[test]
fn dilating_a_point_stamps_the_shape() {
    let stamp = |parameters| -> String {
        let point = gray_from_fn(5, 5, |x, y| u8::from((x, y) == (2, 2)));
        let rows = morphed("dilate", parameters, point);
        rows.chunks(5).map(|row| row.iter().map(u8::to_string).collect()).collect::<Vec<String>>().join("/")
    };
    assert_eq!(stamp(json!({})), "00000/00100/01110/00100/00000");
    assert_eq!(stamp(json!({"iterations": 2})), "00100/01110/11111/01110/00100");
    assert_eq!(stamp(json!({"shape": "star", "size": 5})), "10101/01110/11111/01110/10101");
    assert_eq!(stamp(json!({"shape": "diagonal", "size": 5})), "00011/00111/01110/11100/11000");
    assert_eq!(stamp(json!({"shape": [[1, 1, 0], [0, 1, 0], [0, 0, 0]]})), "00000/01100/00100/00000/00000");
}

#[test]
fn repeats_of_a_square_equal_single_steps() {
    for border in ["replicate", "reflect", "wrap", "constant"] {
        let parameters = |iterations| json!({"shape": "square", "border": border, "iterations": iterations});
        let stepwise = (0..3).fold(noise(), |image, _| apply("morphology/erode", parameters(1), image));
        assert_eq!(apply("morphology/erode", parameters(3), noise()), stepwise, "{border}");
    }
}

#[test]
fn bilevel_stays_bilevel_and_agrees_with_gray() {
    let bilevel = apply("threshold/fixed", json!({}), noise());
    let gray = image(43, Layout::GRAY, &samples::<u8>(bilevel.clone()));
    for (name, ..) in ROUTES {
        for parameters in [json!({}), json!({"foreground": "black", "border": "constant", "fill": "white"})] {
            let result = apply(&format!("morphology/{name}"), parameters.clone(), bilevel.clone());
            assert!(matches!(result.pixels(), Pixels::Bilevel(_)));
            assert_eq!(samples::<u8>(result), morphed(name, parameters, gray.clone()), "{name}");
        }
    }
}

#[test]
fn transparency_is_background_for_either_foreground() {
    let layout = Layout::new(ColorModel::Gray, true);
    for (foreground, tone) in [("white", 230u8), ("black", 20)] {
        let dot = image(4, layout, &[255 - tone, 0, tone, 255, 99, 0, 99, 0]);
        let grown = morphed("dilate", json!({"foreground": foreground}), dot);
        assert_eq!(grown, [tone, 255, tone, 255, tone, 255, 0, 0]);
    }
}

#[test]
fn black_is_the_ink_in_cmyk() {
    let dot = image(2, Layout::CMYK, &[0u8, 0, 0, 0, 0, 0, 0, 255]);
    assert_eq!(morphed("dilate", json!({"foreground": "black"}), dot), [0, 0, 0, 255, 0, 0, 0, 255]);
}
