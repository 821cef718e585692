//! The forms of a request, pipelines, and the headers of an answer.

use serde_json::json;

use crate::client::Part::{Field, File};
use crate::client::{Request, Server};
use crate::pictures::{colorful, flat_pgm, png};

const DITHER: &str = "/dither/floyd-steinberg";

#[test]
fn every_form_of_a_request_gives_the_same_bytes() {
    let (server, png) = (Server::start(&[]), png());
    let expected = server.post(&format!("{DITHER}?palette=gray-4&serpentine=true"), &png).ok();
    let params = r#"{"palette": "gray-4", "serpentine": true}"#;
    let utf16: Vec<u8> = format!("\u{feff}{params}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let image = File("image", "a.jpg", &png);
    let answers = [
        server.post_form(DITHER, &[image, Field("params", params)]),
        server.post_form(DITHER, &[Field("Palette", " Grey_4 "), Field("serpentine", "On"), File("file", "", &png)]),
        server.post_form(DITHER, &[File("params", "p.json", &utf16), image, Field("strength", ""), Field("other", "")]),
        server.post_form(&format!("{DITHER}?serpentine=1"), &[image, File("palette", "palette.txt", b"gray-4\n")]),
        server.post(&format!("/Dither/floyd_steinberg/?params={params}"), &png),
        server
            .post(r#"/pipeline?steps=[{"op": "dither/floyd-steinberg", "palette": "gray-4", "serpentine": 1}]"#, &png),
    ];
    for (index, answer) in answers.into_iter().enumerate() {
        assert!(answer.ok().body == expected.body, "form {index}");
    }
    assert!(expected.picture().into_luma8().iter().all(|tone| [0, 85, 170, 255].contains(tone)));
}

#[test]
fn a_chunked_body_is_read_whole() {
    let (server, png) = (Server::start(&[]), png());
    let request = Request::new("POST", "/convert/format", &png).chunked(100);
    assert_eq!(server.send(request).picture().into_rgb8(), colorful());
}

#[test]
fn an_answer_has_its_report_timings_id_and_name() {
    let server = Server::start(&[]);
    let image = [File("image", "../Größe 100%.scan.pgm", b"P2 4 1 255 20 30 200 220\n")];
    let answer = server.send(Request::form("/threshold/otsu?format=tif", &image).header("X-Request-Id", "job-7")).ok();
    assert_eq!(answer.report(), json!({"width": 4, "height": 1, "threshold": 30, "warnings": []}));
    assert_eq!((answer.header("content-type"), answer.header("x-request-id")), ("image/tiff", "job-7"));
    assert_eq!(
        answer.header("content-disposition"),
        "inline; filename=\"Gr__e 100_.scan.tif\"; filename*=UTF-8''Gr%C3%B6%C3%9Fe%20100%25.scan.tif"
    );
    let stages = answer.header("server-timing").split(", ").map(|stage| stage.split_once(";dur=").unwrap());
    let timed: Vec<_> = stages.filter(|(_, time)| time.parse::<f64>().is_ok()).map(|(name, _)| name).collect();
    assert_eq!(timed, ["queue", "decode", "process", "encode"]);

    let ill_formed = server.send(Request::new("GET", "/healthz", &[]).header("X-Request-Id", "<a b>"));
    assert_eq!(ill_formed.header("x-request-id").len(), 36);
}

#[test]
fn a_pipeline_equals_its_steps_and_reports_each() {
    let (server, png) = (Server::start(&[]), png());
    let steps = r#"{"steps": [{"op": "convert/gray"}, {"op": "/filter/sobel"}, {"op": "threshold/otsu"}]}"#;
    let piped = server.post_form("/pipeline", &[File("image", "a.png", &png), Field("params", steps)]).ok();
    let edges = server.post("/filter/sobel", &server.post("/convert/gray", &png).ok().body).ok();
    let last = server.post("/threshold/otsu", &edges.body).ok();
    assert!(piped.body == last.body);
    assert_eq!(piped.report()["steps"][2], json!({"op": "threshold/otsu", "threshold": last.report()["threshold"]}));

    let analyzed = server.post(r#"/pipeline?steps=[{"op": "threshold/fixed"}, {"op": "analyze/info"}]"#, &png).ok();
    assert_eq!((&analyzed.json()["color_model"], &analyzed.json()["width"]), (&json!("bilevel"), &json!(64)));
}

#[test]
fn a_step_may_name_any_uploaded_part() {
    let server = Server::start(&[]);
    let steps = r#"[{"op": "arithmetic/add", "other": "lamp"}, {"op": "arithmetic/subtract"}]"#;
    let [image, lamp, other] = [100, 30, 7].map(|tone| flat_pgm(1, 1, tone));
    let parts =
        [File("lamp", "l", &lamp), Field("steps", steps), File("image", "i", &image), File("other", "o", &other)];
    assert_eq!(server.post_form("/pipeline", &parts).picture().as_bytes(), [123]);
}

#[test]
fn file_inputs_that_a_browser_sends_empty_are_no_files() {
    let (server, pgm) = (Server::start(&[]), flat_pgm(1, 1, 100));
    let parts = [File("image", "a.pgm", &pgm), File("file", "", b""), File("other", "", b""), Field("profile", "")];
    assert_eq!(server.post_form(r#"/pipeline?steps=[{"op": "tone/invert"}]"#, &parts).picture().as_bytes(), [155]);
}

#[test]
fn several_results_are_a_zip_with_a_manifest() {
    let (entries, manifest) = Server::start(&[]).post("/channel/split", &png()).unzip();
    assert_eq!(entries.len(), 3);
    for (channel, name) in ["red", "green", "blue"].into_iter().enumerate() {
        assert_eq!(manifest["files"][channel], json!({"name": name, "file": entries[channel].0}));
        let expected: Vec<_> = colorful().pixels().map(|pixel| pixel[channel]).collect();
        assert_eq!(image::load_from_memory(&entries[channel].1).unwrap().as_bytes(), expected);
    }
}

#[test]
fn a_route_without_an_image_takes_its_parameters_in_any_form() {
    let server = Server::start(&[]);
    for answer in [
        server.post("/color/convert", br#"{"color": "red"}"#),
        server.post("/color/convert", b"color=%23f00"),
        server.post("/color/convert?color=255,0,0", b""),
        server.post_form("/color/convert", &[Field("color", "ff0000")]),
    ] {
        assert_eq!(answer.ok().json()["number"], 255 * 65536);
    }
}

#[test]
fn the_service_describes_itself() {
    let server = Server::start(&[]);
    assert_eq!(server.get("/sample.png").picture().width(), 768);
    let palettes = server.get("/palettes").ok().json();
    assert_eq!(palettes["palettes"][0]["colors"], json!(["#000000", "#ffffff"]));
    let operations = server.get("/operations").ok().json();
    let openapi = server.get("/openapi.json").ok().json();
    for operation in operations["operations"].as_array().unwrap() {
        assert!(openapi["paths"][operation["route"].as_str().unwrap()]["post"].is_object());
    }
    assert!(server.get("/docs/swagger-ui-bundle.js").ok().body.len() > 100_000);
}
