//! Requests as one JSON object, with their files as base64.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use serde_json::{Value, json};

use crate::client::{Request, Response, Server, eventually};
use crate::pictures::{flat_pgm, png};

fn post(server: &Server, path: &str, body: Value) -> Response {
    server.send(Request::new("POST", path, body.to_string().as_bytes()).header("Content-Type", "application/json"))
}

fn pixel(tone: u8) -> String {
    STANDARD.encode(flat_pgm(1, 1, tone))
}

#[test]
fn every_spelling_of_base64_gives_the_same_pixels() {
    let server = Server::start(&[]);
    let samples: Vec<_> = (0..10_000u32).map(|index| (index * index / 7) as u8).collect();
    let file = [b"P5 100 100 255\n", &samples[..]].concat();
    let plain = STANDARD.encode(&file);
    assert!(["+", "/", "="].iter().all(|letter| plain.contains(letter)));
    let lines: Vec<_> = plain.as_bytes().chunks(76).map(|line| str::from_utf8(line).unwrap()).collect();
    for text in [
        plain.clone(),
        URL_SAFE_NO_PAD.encode(&file),
        lines.join(r"\r\n") + r"\n",
        // As PHP, .NET and Gson escape it.
        plain.replace('/', r"\/").replace('+', r"\u002B").replace('=', r"\u003d"),
        format!("data:image/png;base64,{plain}"),
        format!(r"DATA:image\/x;name=a.pgm;BASE64,{}", plain.replace('+', "%2B").replace('=', "%3D")),
    ] {
        let body = format!("\u{feff}\n{{\"image\": \"{text}\"}}");
        assert!(server.post("/convert/format", body.as_bytes()).picture().as_bytes() == samples, "{text:.60}");
    }
}

#[test]
fn parameters_and_extra_files_go_beside_the_image() {
    let server = Server::start(&[]);
    let result = |path, body| post(&server, path, body).picture().into_luma8().into_raw();
    for body in [
        json!({"image": pixel(100), "threshold": 90}),
        json!({"params": {"threshold": 90}, "File": pixel(100)}),
        json!({"image": [pixel(100)], "params": r#"{"threshold": 90}"#}),
    ] {
        assert_eq!(result("/threshold/fixed", body), [255]);
    }
    assert_eq!(result("/threshold/fixed?threshold=110", json!({"image": pixel(100)})), [0]);
    assert_eq!(result("/arithmetic/add", json!({"image": pixel(100), "other": pixel(30)})), [130]);
    let steps = json!([{"op": "arithmetic/add", "other": "lamp"}, {"op": "arithmetic/subtract"}]);
    let body = json!({"image": pixel(100), "lamp": pixel(30), "other": pixel(7), "mask": null, "steps": steps});
    assert_eq!(result("/pipeline", body), [123]);
}

#[test]
fn a_list_of_images_is_a_batch() {
    let (entries, _) = post(&Server::start(&[]), "/tone/invert", json!({"image": [pixel(1), pixel(2)]})).unzip();
    let tones: Vec<_> = entries.iter().map(|(_, file)| image::load_from_memory(file).unwrap().as_bytes()[0]).collect();
    assert_eq!(tones, [254, 253]);
}

#[test]
fn each_fault_of_a_json_body_is_named() {
    let server = Server::start(&[]);
    for (image, cause) in [
        (json!(format!("http://{}/sample.png", server.address)), "never opens"),
        (json!("photo.jpg"), "`.` at character 6"),
        (json!("Größe"), "character 3"),
        (json!("data:image/png,abc"), ";base64,"),
        (json!("Zg==Zg=="), "after its base64 padding"),
        (json!("Zm9vY"), "middle of a byte"),
        (json!([137, 80]), "must be a string"),
    ] {
        let problem = post(&server, "/tone/invert", json!({"image": image})).problem(400, "invalid_base64", cause);
        assert_eq!(problem["param"], "image");
    }
    assert!(server.log().iter().all(|line| line["route"] != "sample.png"));
    let image = pixel(0);
    for (body, status, code, cause) in [
        (json!({"format": "png"}), 400, "missing_image", "no image"),
        (json!({"imgae": image}), 422, "unused_part", "Did you mean `image`?"),
        (json!({"image": image, "fromat": "png"}), 422, "unknown_parameter", "Did you mean `format`?"),
        (json!({"image": image, "page": 1, "params": {"page": 2}}), 422, "invalid_parameter", "twice"),
        (json!({"image": vec![&image; 65]}), 413, "too_many_files", "65"),
        (json!({"image": image, "dpi": " ".repeat(1 << 20)}), 413, "parameters_too_large", "1048576"),
    ] {
        post(&server, "/tone/invert", body).problem(status, code, cause);
    }
    server.post("/tone/invert", br#"{"image": "Zm9v"#).problem(400, "invalid_json", "column 15");
}

#[test]
fn a_json_body_keeps_to_the_upload_limit_and_the_memory_budget() {
    let body = |side| json!({"image": STANDARD.encode(flat_pgm(side, side, 0))});
    let limited = Server::start(&["--max-upload-bytes", "1MB"]);
    post(&limited, "/analyze/info", body(900)).problem(413, "upload_too_large", "1000000");

    let server = Server::start(&["--memory-budget", "16MiB"]);
    assert_eq!(post(&server, "/analyze/info", body(3400)).ok().json()["width"], 3400);
    post(&server, "/analyze/info", body(3600)).problem(413, "memory_limit", "16 MiB");
    post(&server, "/convert/gray", json!({"image": STANDARD.encode(png())})).ok();
    eventually("all memory is given back", || server.metric("memory_reserved_bytes") == Some(0.0));
}
