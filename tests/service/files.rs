//! The parameters that every image route has, and the mistakes with files that other tools commonly make.

use image::{ImageBuffer, ImageFormat, Luma, LumaA, Rgba, RgbaImage};
use serde_json::json;

use crate::client::Server;
use crate::pictures::{colorful, encoded, flat_pgm, png, tiff_pages};

#[test]
fn black_artwork_on_transparent_black_is_ink_on_the_background() {
    let server = Server::start(&[]);
    let eight_bits = RgbaImage::from_fn(2, 1, |x, _| Rgba([0, 0, 0, 255 * x as u8]));
    let sixteen_bits = ImageBuffer::from_fn(2, 1, |x, _| LumaA([0, 65535 * x as u16]));
    for file in [encoded(eight_bits, ImageFormat::Png), encoded(sixteen_bits, ImageFormat::Png)] {
        for route in ["/dither/floyd-steinberg", "/threshold/otsu", "/convert/format?format=pgm&depth=8"] {
            assert_eq!(server.post(route, &file).picture().into_luma8().into_raw(), [255, 0], "{route}");
        }
        let on_orange = server.post("/convert/format?format=ppm&depth=8&background=f80", &file).picture();
        assert_eq!(on_orange.as_bytes(), [255, 136, 0, 0, 0, 0]);
    }
}

#[test]
fn a_16_bit_ramp_keeps_its_depth_unless_another_is_asked_for() {
    let server = Server::start(&[]);
    let ramp = ImageBuffer::from_fn(256, 1, |x, _| Luma([x as u16 * 256 + 3]));
    let file = encoded(ramp.clone(), ImageFormat::Png);
    assert_eq!(server.post("/convert/gray", &file).picture().as_luma16(), Some(&ramp));
    let rounded: Vec<_> = ramp.iter().map(|&tone| (f64::from(tone) / 257.0).round() as u8).collect();
    assert_eq!(server.post("/convert/gray?depth=8", &file).picture().as_bytes(), rounded);
    assert_eq!(server.post("/convert/gray?depth=32", &file).ok().header("content-type"), "image/tiff");
}

#[test]
fn a_fax_keeps_its_shape_from_format_to_format() {
    let server = Server::start(&[]);
    let mut file = server.post("/threshold/fixed?dpi=204x98&format=tiff", &flat_pgm(204, 49, 9)).ok().body;
    for format in ["png", "bmp", "jpeg", "tiff"] {
        file = server.post(&format!("/convert/format?format={format}"), &file).ok().body;
        let info = server.post("/analyze/info", &file).ok().json();
        let inches = ["width_mm", "height_mm"].map(|side| (info[side].as_f64().unwrap() / 0.254).round() / 100.0);
        assert_eq!((&info["format"], inches), (&json!(format), [1.0, 0.5]));
    }
}

#[test]
fn an_indexed_png_stays_indexed() {
    let server = Server::start(&[]);
    let indexed = server.post("/dither/atkinson?palette=red,navy,white", &png()).ok().body;
    let converted = server.post("/convert/format", &indexed).ok().body;
    // The header's bit depth and color type.
    assert_eq!((&indexed[24..26], &converted[24..26]), (&[2, 3][..], &[2, 3][..]));
    assert_eq!(image::load_from_memory(&indexed).unwrap(), image::load_from_memory(&converted).unwrap());
}

#[test]
fn extra_pages_never_vanish_without_a_warning() {
    let (server, file) = (Server::start(&[]), tiff_pages(&[10, 20, 30]));
    assert_eq!(server.post("/analyze/info", &file).ok().json()["pages"], 3);
    for route in ["/convert/format", "/analyze/histogram", "/channel/split"] {
        let report = server.post(route, &file).ok().report();
        assert!(report["warnings"][0].as_str().unwrap().contains("3 pages"), "{route}");
    }

    let all = server.post("/tone/invert?format=tiff", &file).ok();
    assert_eq!(all.report(), json!({"width": 4, "height": 2, "pages": 3, "warnings": []}));
    for (page, tone) in [(1, 245), (2, 235), (3, 225)] {
        let one = server.post(&format!("/convert/format?page={page}"), &all.body).ok();
        assert_eq!(one.report()["warnings"], json!([]));
        assert_eq!(one.picture().as_bytes(), [tone; 8]);
    }
    server.post("/convert/format?page=4", &file).problem(422, "invalid_parameter", "only 3");
}

#[test]
fn formats_for_halftones_refuse_continuous_tone() {
    let server = Server::start(&[]);
    for format in ["raw", "pbm", "escpos", "zpl"] {
        server.post(&format!("/convert/gray?format={format}"), &png()).problem(422, "unsuitable_image", "ither");
        server.post(&format!("/dither/bayer?format={format}"), &png()).ok();
    }
}

#[test]
fn a_tiff_says_which_model_it_is_in() {
    let (server, png) = (Server::start(&[]), png());
    for conversion in ["lab?depth=16", "lab?depth=32", "lab?depth=16&white=d50", "ycbcr?depth=16", "ycbcr?depth=32"] {
        let tiff = server.post(&format!("/convert/{conversion}&format=tiff"), &png).ok().body;
        let rgb = server.post("/convert/rgb?format=tiff", &tiff).ok().body;
        assert!(server.post("/convert/format?depth=8", &rgb).picture().into_rgb8() == colorful(), "{conversion}");
    }
}

#[test]
fn hidden_color_does_not_change_visible_tones() {
    let server = Server::start(&[]);
    for route in ["/histogram/stretch", "/histogram/equalize", "/arithmetic/add?value=1&range=normalize"] {
        let pixels = image::GrayAlphaImage::from_raw(4, 1, vec![100, 255, 150, 255, 0, 0, 255, 0]).unwrap();
        let result = server.post(route, &encoded(pixels, ImageFormat::Png)).picture();
        assert_eq!(result.as_bytes()[..4], [0, 255, 255, 255], "{route}");
    }
}
