//! Presets, through HTTP and the command line.

use std::fs;
use std::process::{Command, Output};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::client::{BINARY, Request, Server};
use crate::pictures::{flat_pgm, png};

const DRAWING: &[u8] = br#"<svg xmlns="http://www.w3.org/2000/svg" width="8" height="2"><path d="M0 0h4v2H0z"/></svg>"#;

fn own_presets() -> Value {
    json!({
        "stamp": {"steps": [{"op": "geometry/resize", "width": 8}, {"op": "threshold/fixed"}], "format": "raw"},
        "receipt-58mm": {"description": "Ours.", "steps": [{"op": "threshold/fixed"}], "format": "pbm"},
    })
}

/// Runs the binary in a folder with `in.png` and `presets.json`.
fn run(presets: &Value, arguments: &str) -> (Output, TempDir) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("in.png"), png()).unwrap();
    fs::write(folder.path().join("presets.json"), presets.to_string()).unwrap();
    (Command::new(BINARY).args(arguments.split(' ')).current_dir(folder.path()).output().unwrap(), folder)
}

#[test]
fn a_preset_is_the_pipeline_that_it_lists() {
    let server = Server::start(&[]);
    let listed = server.get("/presets").ok().json();
    let document = server.get("/openapi.json").ok().json();
    for preset in listed["presets"].as_array().unwrap() {
        let mut parameters = preset.as_object().unwrap().clone();
        let [_, route, description] = ["name", "route", "description"].map(|key| parameters.remove(key).unwrap());
        let route = route.as_str().unwrap();
        assert_eq!(document["paths"][route]["post"]["summary"], description);
        let answer = server.post(route, &png()).ok();
        let as_pipeline = server.post(&format!("/pipeline?params={}", json!(parameters)), &png()).ok();
        assert!(answer.body == as_pipeline.body, "{route}");
    }
}

#[test]
fn each_device_gets_its_own_size() {
    let server = Server::start(&[]);
    let answer = |name: &str| server.post(&format!("/preset/{name}"), &png()).ok();
    for (name, len) in [("epaper-spectra6-800x480", 192_000), ("epaper-bwr-800x480", 96_000), ("oled-128x64", 1024)] {
        assert_eq!(answer(name).body.len(), len, "{name}");
    }
    for (name, size) in [
        ("receipt-58mm", [384, 288]),
        ("receipt-80mm", [576, 432]),
        ("label-4x6", [812, 1218]),
        ("label-brother-62mm", [696, 522]),
    ] {
        let report = answer(name).report();
        assert_eq!(json!([report["width"], report["height"], report["warnings"]]), json!([size[0], size[1], []]));
    }
    assert!(answer("label-4x6?format=tspl").body.starts_with(b"SIZE 101.6 mm,152.4 mm\r\n"));
}

#[test]
fn a_requests_common_parameters_override_the_presets() {
    let server = Server::start(&[]);
    let oled = |query: &str| server.post(&format!("/preset/oled-128x64?{query}"), &png());
    let picture = oled("format=png").picture().into_luma8();
    let rows: Vec<u8> = picture.chunks(8).map(|eight| eight.iter().fold(0, |byte, dot| byte << 1 | dot & 1)).collect();
    assert_eq!(oled("layout=rows").ok().body, rows);
    assert_eq!(oled("format=").ok().body, oled("").ok().body);
    server.post("/preset/web-thumbnail?lossless=true", &png()).ok();

    oled("format=png&layout=pages").problem(422, "invalid_parameter", "is for raw");
    oled("width=9").problem(422, "unknown_parameter", "/pipeline");
    oled("steps=[]").problem(422, "unknown_parameter", "steps");
    server.post("/preset/reciept-58mm", &png()).problem(404, "unknown_operation", "Did you mean `receipt-58mm`?");
    server.get("/preset/receipt-58mm").problem(405, "method_not_allowed", "GET");
}

#[test]
fn an_operators_presets_take_drawings_batches_and_json_bodies() {
    let (_, folder) = run(&own_presets(), "presets");
    let server = Server::start(&["--presets", folder.path().join("presets.json").to_str().unwrap()]);
    assert_eq!(server.post("/preset/stamp", DRAWING).ok().body, [0x0f, 0x0f]);
    assert_eq!(server.post("/preset/receipt-58mm", &flat_pgm(8, 1, 0)).ok().body, b"P4\n8 1\n\xff");
    assert!(server.get("/openapi.json").json()["paths"]["/preset/stamp"].is_object());

    // "P2 8 1 1 0 0 0 0 0 0 1 1", twice.
    let image = "UDIgOCAxIDEgMCAwIDAgMCAwIDAgMSAx";
    let batch = Request::new("POST", "/preset/stamp", json!({"image": [image, image]}).to_string().as_bytes());
    let (files, _) = server.send(batch.header("Content-Type", "application/json")).unzip();
    assert_eq!(files.into_iter().map(|(_, bytes)| bytes).collect::<Vec<_>>(), [[0x03], [0x03]]);
}

#[test]
fn apply_runs_presets_and_an_extension_chooses_the_format() {
    let server = Server::start(&[]);
    for (arguments, output, route) in [
        ("apply preset/receipt-80mm in.png -o out.bin", "out.bin", "/preset/receipt-80mm"),
        ("apply oled-128x64 in.png -o out.png", "out.png", "/preset/oled-128x64?format=png"),
    ] {
        let (_, folder) = run(&own_presets(), arguments);
        assert_eq!(fs::read(folder.path().join(output)).unwrap(), server.post(route, &png()).ok().body);
    }
    assert_eq!(run(&own_presets(), "apply preset/stamp in.png --presets presets.json").0.stdout.len(), 6);
}

#[test]
fn a_faulty_file_stops_the_server_and_names_the_fault() {
    let step = json!([{"op": "dither/bayer"}]);
    for (presets, cause) in [
        (json!({"a": {"steps": [{"op": "dither/bayr"}]}}), "Preset `a`: Step 1: There is no operation"),
        (json!({"a": {"steps": [{"op": "geometry/resize"}]}}), "No size is given"),
        (json!({"a": {"steps": step, "fromat": "png"}}), "Did you mean `format`?"),
        (json!({"a": {"steps": step, "format": "png", "quality": 9}}), "`quality` is for"),
        (json!({"a": {"steps": step, "password": "x"}}), "can't hold a `password`"),
        (json!({"a": {"format": "png"}}), "`steps` is required"),
        (json!({"a": step}), "must be an object"),
        (json!({"a/b": {"steps": step}}), "A name has"),
        (json!({"a-b": {"steps": step}, "A_B": {"steps": step}}), "same name"),
    ] {
        let (output, _) = run(&presets, "serve --listen 127.0.0.1:0 --presets presets.json");
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains("presets.json") && message.contains(cause), "{message}");
    }
}
