//! Each fault gets its own status, code and sentence.

use image::ImageFormat;

use crate::client::Part::{Field, File};
use crate::client::{Request, Server};
use crate::pictures::{colorful, encoded, png};

const DITHER: &str = "/dither/floyd-steinberg";

#[test]
fn bad_images_are_named_and_the_next_request_succeeds() {
    let server = Server::start(&[]);
    let jpeg = encoded(colorful(), ImageFormat::Jpeg);
    let cases: [(&[u8], _, _, _); 6] = [
        (b"Dear printer,\nplease dither this.\n", 415, "unsupported_format", "text"),
        (b"%!PS-Adobe\n", 415, "unsupported_format", "PostScript"),
        (b"%PDF-1.7\n", 422, "damaged_image", "cut off"),
        (b"", 400, "missing_image", "no image"),
        (&jpeg[..jpeg.len() * 3 / 4], 422, "damaged_image", "JPEG"),
        (b"P5 90000 90000 255\n\0", 413, "too_many_pixels", "90000x90000"),
    ];
    for (body, status, code, cause) in cases {
        server.post(DITHER, body).problem(status, code, cause);
        server.post(DITHER, &jpeg).ok();
    }
}

#[test]
fn parameters_are_checked_before_the_image_is_looked_at() {
    let server = Server::start(&[]);
    for (query, code, param, cause) in [
        ("serpentin=true", "unknown_parameter", "serpentin", "Did you mean `serpentine`?"),
        ("fromat=png", "unknown_parameter", "fromat", "Did you mean `format`?"),
        ("strength=0,5", "invalid_parameter", "strength", "decimal point"),
        ("threshold=300", "invalid_parameter", "threshold", "255, not `300`"),
        ("linear=true&Linear=false", "invalid_parameter", "linear", "twice"),
        (r#"params={"page":1,"page":2}"#, "invalid_parameter", "page", "twice"),
        ("dpi=204,98", "invalid_parameter", "dpi", "decimal comma"),
        ("depth=12", "invalid_parameter", "depth", "`8`, `16`, `32`"),
        ("format=svg", "invalid_parameter", "format", "no `svg` form"),
        ("format=png&quality=50", "invalid_parameter", "quality", "quality"),
        ("background=transparent", "invalid_parameter", "background", "opaque"),
    ] {
        let problem = server.post(&format!("{DITHER}?{query}"), b"no image").problem(422, code, cause);
        assert_eq!(problem["param"], param);
    }
    server.post(r#"/pipeline/?dpi=300&steps=[{"op":"color/convert","color":"red"}]"#, b"").problem(
        422,
        "invalid_parameter",
        "no effect",
    );
    server.post("/analyze/info?quality=5", &png()).problem(422, "invalid_parameter", "no effect");
}

#[test]
fn broken_requests_get_a_400() {
    let (server, png) = (Server::start(&[]), png());
    let image = File("image", "a.png", &png);
    server.post_form(DITHER, &[image, Field("params", "{'a': 1}")]).problem(400, "invalid_json", "line 1");
    server.post_form(DITHER, &[image, Field("params", "4")]).problem(400, "invalid_json", "object");
    server.post_form(DITHER, &[image, Field("params", &"[".repeat(50_000))]).problem(400, "invalid_json", "recursion");
    server.post_form(DITHER, &[Field("image", "photo.jpg")]).problem(400, "missing_image", "image=@FILE");
    server.post_form(DITHER, &[Field("palette", "bw")]).problem(400, "missing_image", "no image");

    server.post_form(DITHER, &[image, Field("params", "p.json")]).problem(400, "invalid_multipart", "params=@FILE");
    server.post_form(DITHER, &[image, File("params", "p.json", b"")]).problem(400, "invalid_json", "empty");

    let mut cut_off = Request::form(DITHER, &[image]);
    cut_off.body.truncate(200);
    server.send(cut_off.header("Content-Length", "200")).problem(400, "invalid_multipart", "broken");
    let no_boundary = Request::new("POST", DITHER, &png).header("Content-Type", "multipart/form-data");
    server.send(no_boundary).problem(400, "invalid_multipart", "boundary");
}

#[test]
fn no_file_part_is_ignored() {
    let (server, png) = (Server::start(&[]), png());
    let [image, other, misspelled] = ["image", "other", "imgae"].map(|name| File(name, "a.png", &png));
    server.post_form("/filter/sobel", &[image, other]).problem(422, "unused_part", "`other`");
    server.post_form(DITHER, &[image, other]).problem(422, "unused_part", "`other`");
    server.post_form(DITHER, &[misspelled]).problem(422, "unused_part", "Did you mean `image`?");
    server.post_form("/arithmetic/blend", &[image]).problem(422, "missing_part", "`other`");
    server.post_form("/arithmetic/blend", &[image, other, other]).problem(422, "invalid_parameter", "twice");
    server.post_form("/color/convert?color=red", &[image]).problem(422, "unused_part", "no image");
    let not_an_image = server.post_form("/arithmetic/blend", &[image, File("other", "b.txt", b"Some words.\n")]);
    assert_eq!(not_an_image.problem(415, "unsupported_format", "text")["param"], "other");
}

#[test]
fn a_pipeline_s_error_says_which_step() {
    let (server, png) = (Server::start(&[]), png());
    for (second, code, cause) in [
        (r#"{"op": "dither/atkinsen"}"#, "unknown_operation", "`dither/atkinson`"),
        (r#"{"op": "threshold/fixed", "threshold": -1}"#, "invalid_parameter", "`threshold`"),
        (r#"{"op": "analyze/info"}, {"op": "convert/gray"}"#, "invalid_parameter", "last step"),
        (r#"{"op": "arithmetic/add", "other": "lamp"}"#, "missing_part", "`lamp`"),
        (r#"{"op": "geometry/crop", "x": 500, "y": 0, "width": 2, "height": 2}"#, "invalid_parameter", "500"),
        ("7", "invalid_parameter", "`op`"),
    ] {
        let answer = server.post(&format!(r#"/pipeline?steps=[{{"op": "convert/gray"}}, {second}]"#), &png);
        assert_eq!(answer.problem(422, code, cause)["step"], 2);
    }
    server.post("/pipeline", &png).problem(422, "invalid_parameter", "`steps` is required");
    let too_many = [r#"{"op":"convert/gray"}"#; 33].join(",");
    server.post(&format!("/pipeline?steps=[{too_many}]"), &png).problem(422, "invalid_parameter", "1 to 32");
}

#[test]
fn unknown_paths_and_methods_are_problems_too() {
    let server = Server::start(&[]);
    server.post("/dither/floyd-steinburg", &png()).problem(404, "unknown_operation", "`dither/floyd-steinberg`");
    server.get("/docs/nothing.js").problem(404, "not_found", "no such file");
    for (answer, allowed) in [(server.get(DITHER), "POST"), (server.post("/healthz", b""), "GET,HEAD")] {
        answer.problem(405, "method_not_allowed", "Allow");
        assert_eq!(answer.header("allow"), allowed);
    }
}
