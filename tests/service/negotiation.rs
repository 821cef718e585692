//! `Accept`: what chooses a format, and what must not.

use crate::client::{Request, Response, Server};
use crate::pictures::png;

const PICTURE: &str = "/convert/format";
const CMYK: &str = "/convert/cmyk";
const CHART: &str = "/analyze/histogram";
const DRAWING: &str = "/geometry/depixelize";

const STOCK_HEADERS: [&str; 23] = [
    "",
    "*/*",
    // Java 8 and 17.
    "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2",
    "text/html, image/gif, image/jpeg, */*; q=0.2",
    // Navigations and form posts: Chrome and Edge, Firefox, Safari, Internet Explorer.
    "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8,application/signed-exchange;v=b3;q=0.7",
    "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/png,image/svg+xml,*/*;q=0.8",
    "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
    "image/gif, image/jpeg, image/pjpeg, application/x-ms-application, application/xaml+xml, */*",
    // Images, in the same order.
    "image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8",
    "image/avif,image/webp,image/png,image/svg+xml,image/*;q=0.8,*/*;q=0.5",
    "image/avif,image/webp,*/*",
    "image/webp,*/*",
    "image/png,image/*;q=0.8,*/*;q=0.5",
    "image/webp,image/avif,image/jxl,image/heic,image/heic-sequence,video/*;q=0.8,image/png,image/svg+xml,image/*;q=0.8,*/*;q=0.5",
    "image/png, image/svg+xml, image/jxr, image/*;q=0.8, */*;q=0.5",
    // axios, HTTPie, RestSharp, Spring, Ruby's rest-client, Ktor, and generated clients.
    "application/json, text/plain, */*",
    "application/json, */*;q=0.5",
    "application/json, text/json, text/x-json, text/javascript, application/xml, text/xml",
    "application/octet-stream, application/json, application/*+json, */*",
    "*/*; q=0.5, application/xml",
    "application/json",
    "application/problem+json",
    "application/octet-stream",
];

fn ask(server: &Server, path: &str, accept: &str) -> Response {
    server.send(Request::new("POST", path, &png()).header("Accept", accept))
}

#[test]
fn no_stock_header_changes_the_format() {
    let server = Server::start(&[]);
    let document = server.get("/openapi.json").ok().json();
    let documented = document["components"]["responses"]["Image"]["content"].as_object().unwrap();
    let documented: Vec<_> = documented.keys().map(String::as_str).collect();
    for accept in STOCK_HEADERS.into_iter().chain([documented[0], &documented.join(", "), "image/*"]) {
        let types = [PICTURE, CMYK, CHART, DRAWING].map(|path| ask(&server, path, accept).ok());
        let types = types.each_ref().map(|answer| answer.header("content-type"));
        assert_eq!(types, ["image/png", "image/tiff", "application/json", "image/png"], "{accept}");
        let (plates, _) = ask(&server, "/halftone/separations?dpi=300&output_dpi=600&lpi=60", accept).unzip();
        assert!(plates.len() == 4 && plates.iter().all(|(name, _)| name.ends_with(".tif")), "{accept}");
    }
}

#[test]
fn the_most_specific_range_gives_the_weight_and_the_greatest_weight_wins() {
    let server = Server::start(&[]);
    for (path, accept, expected) in [
        (PICTURE, "image/webp", "image/webp"),
        (PICTURE, "image/avif", "image/avif"),
        (PICTURE, "image/jpg", "image/jpeg"),
        (PICTURE, "image/webp, image/png", "image/webp"),
        (PICTURE, "image/jpeg, */*", "image/jpeg"),
        (PICTURE, "image/webp, */*;q=0.8", "image/webp"),
        (PICTURE, "image/webp, image/*;q=0.8, */*;q=0.5", "image/webp"),
        (PICTURE, "text/html, application/pdf", "application/pdf"),
        (PICTURE, "image/heic, image/jpeg;q=0.5, Image/WebP;Q=0.8, image/gif;q=0", "image/webp"),
        (PICTURE, r#"image/gif;note="a,b";q=0.1, image/bmp;q=0.2"#, "image/bmp"),
        (PICTURE, "image/webp;q=0.5, */*", "image/png"),
        (CMYK, "image/webp;q=0.5, image/*", "image/tiff"),
        (PICTURE, "image/webp;q=0.5, image/*;q=0.1, */*", "image/webp"),
        (PICTURE, "image/webp;q=0", "image/png"),
        (PICTURE, "image/png;q=0, */*", "image/tiff"),
        (CMYK, "image/tiff;q=0, */*", "image/png"),
        (CMYK, "image/png;q=0", "image/tiff"),
        (PICTURE, "image/png;q=0.1, image/gif;q=0.5, */*", "image/tiff"),
        (CMYK, "image/png, */*;q=0.1", "image/png"),
        (PICTURE, "image/*;q=0, */*", "application/pdf"),
        (PICTURE, "*/*;q=0, image/bmp", "image/bmp"),
        ("/channel/split", "application/zip, */*;q=0", "application/zip"),
        ("/convert/format?quality=50", "image/jpeg, image/*;q=0.5", "image/jpeg"),
        ("/convert/format?format=JPG", "image/webp, image/jpeg;q=0", "image/jpeg"),
        ("/analyze/info", "image/png", "application/json"),
        (CHART, "image/png", "image/png"),
        (CHART, "image/png;q=0.5, */*", "application/json"),
        (CHART, "application/json;q=0, */*", "image/png"),
        (DRAWING, "image/svg+xml, */*", "image/svg+xml"),
    ] {
        assert_eq!(ask(&server, path, accept).ok().header("content-type"), expected, "{path} with {accept}");
    }
}

#[test]
fn ruling_out_every_format_is_a_406() {
    let server = Server::start(&[]);
    ask(&server, PICTURE, "*/*;q=0").problem(406, "not_acceptable", "image/png");
    ask(&server, CMYK, "image/tiff;q=0").problem(406, "not_acceptable", "rules out image/tiff");
    ask(&server, "/analyze/info", "application/json;q=0, */*").problem(406, "not_acceptable", "application/json");
}
