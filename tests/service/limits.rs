//! Limits on bytes, pixels, memory, time and the queue.

use std::io::{Read, Write};

use serde_json::json;

use crate::client::Part::{Field, File};
use crate::client::{Request, Response, Server, eventually};
use crate::pictures::{flat_pgm, png, tiff_pages};

/// A small upload that would keep a worker busy for many minutes.
pub fn endless_job() -> Request {
    let mut steps = vec![json!({"op": "geometry/resize", "width": 4000})];
    steps.resize(32, json!({"op": "filter/median", "size": 31}));
    let (steps, png) = (json!(steps).to_string(), png());
    Request::form("/pipeline", &[&[Field("steps", &steps)][..], &[File("image", "a.png", &png); 64]].concat())
}

#[test]
fn a_client_that_sends_everything_before_reading_gets_its_refusal() {
    let (server, large) = (Server::start(&["--max-upload-bytes", "1MiB"]), flat_pgm(8000, 4000, 0));
    server.post("/convert/format", &large).problem(413, "upload_too_large", "1048576");
    server.post("/convert/nothing", &large).problem(404, "unknown_operation", "nothing");

    let form = Request::form("/convert/format", &[File("image", "a.pgm", &large)]);
    server.send(form.chunked(1 << 20)).problem(413, "upload_too_large", "1048576");
}

#[test]
fn parameters_and_multipart_framing_are_bounded() {
    let server = Server::start(&[]);
    let long = " ".repeat((1 << 20) + 1);
    server.post_form("/convert/format", &[Field("params", &long)]).problem(413, "parameters_too_large", "1048576");
    let junk = Request::new("POST", "/convert/format", &vec![b'x'; 20 << 20]);
    let junk = junk.header("Content-Type", "multipart/form-data; boundary=b");
    server.send(junk).problem(400, "invalid_multipart", "no part");
}

#[test]
fn the_pixel_limit_counts_all_pages_in_and_out() {
    let server = Server::start(&["--max-pixels", "20"]);
    let pages = tiff_pages(&[1, 2, 3]);
    server.post("/convert/format?format=tiff", &pages).problem(413, "too_many_pixels", "24 pixels");
    server.post("/convert/format?format=tiff&page=3", &pages).ok();
    server.post("/analyze/info", &flat_pgm(5, 5, 0)).ok();
    server.post("/convert/format", &flat_pgm(5, 5, 0)).problem(413, "too_many_pixels", "5x5");
    server.post("/geometry/resize?scale=3", &flat_pgm(2, 2, 0)).problem(413, "too_many_pixels", "6x6");
    server.post("/geometry/resize?scale=1.5&format=tiff", &tiff_pages(&[1, 2])).problem(
        413,
        "too_many_pixels",
        "page 2",
    );
    server.post("/dither/pattern?size=4", &flat_pgm(5, 4, 0)).ok();
    server.post("/dither/pattern?size=8", &flat_pgm(5, 4, 0)).problem(413, "too_many_pixels", "320");
}

#[test]
fn plates_reach_1400_by_1000_mm_at_2540_dpi() {
    let (server, picture) = (Server::start(&["--timeout", "1"]), flat_pgm(14, 10, 128));
    let plate = |width_mm| server.post(&format!("/halftone/am?output_dpi=2540&width_mm={width_mm}"), &picture);
    plate(1400).problem(504, "deadline_exceeded", "1 seconds");
    plate(1450).problem(413, "too_many_pixels", "145000x103571");
}

#[test]
fn work_that_could_never_fit_in_memory_is_refused() {
    let server = Server::start(&["--memory-budget", "16MiB"]);
    server.post("/threshold/otsu?salvage=true", b"P5 9000 9000 255\n\0").problem(413, "memory_limit", "16 MiB");
    server.post("/geometry/resize?width=9000", &png()).problem(413, "memory_limit", "16 MiB");
    server.post("/convert/format", &flat_pgm(5000, 5000, 0)).problem(413, "memory_limit", "16 MiB");
    server.post("/convert/format", &png()).ok();
    eventually("all memory is given back", || server.metric("memory_reserved_bytes") == Some(0.0));
}

#[test]
fn uploads_draw_on_the_memory_budget() {
    let server = Server::start(&["--memory-budget", "16MiB"]);
    let request = Request::new("POST", "/analyze/info", &flat_pgm(3000, 2000, 0));
    let mut first = server.connect();
    first.write_all(request.head().as_bytes()).unwrap();
    eventually("the upload is admitted", || server.metric("memory_reserved_bytes") > Some(6e6));

    let second = server.post("/analyze/info", &request.body);
    second.problem(503, "overloaded", "memory");
    assert_eq!(second.header("retry-after"), "1");
    first.write_all(&request.body).unwrap();
    Response::read(&first).ok();
}

#[test]
fn a_full_queue_answers_503_and_a_client_that_leaves_frees_its_worker() {
    let server = Server::start(&["--workers", "1", "--queue", "1", "--timeout", "3600"]);
    let running = server.begin(&endless_job());
    eventually("the first job runs", || server.metric("jobs_running") == Some(1.0));
    let waiting = server.begin(&Request::new("POST", "/convert/gray", &png()));
    eventually("the second job waits", || server.metric("jobs_waiting") == Some(1.0));

    let refused = server.post("/convert/gray", &png());
    refused.problem(503, "overloaded", "queue of 1");
    assert_eq!(refused.header("retry-after"), "1");
    server.get("/healthz").ok();

    drop(running);
    eventually("the abandoned job stops", || server.metric("jobs_running") == Some(0.0));
    Response::read(&waiting).ok();
    assert_eq!(server.metric(r#"requests_total{route="pipeline",status="499"}"#), Some(1.0));
}

#[test]
fn at_the_deadline_the_work_has_stopped() {
    let server = Server::start(&["--timeout", "0.3"]);
    server.send(endless_job()).problem(504, "deadline_exceeded", "0.3 seconds");
    assert_eq!(server.metric("jobs_running"), Some(0.0));
}

#[test]
fn stalled_uploads_and_idle_connections_time_out() {
    let server = Server::start(&["--idle-timeout", "1"]);
    let mut idle = server.connect();
    let stalled = Request::new("POST", "/convert/format", b"P5").header("Content-Length", "1000");
    server.send(stalled).problem(408, "upload_stalled", "2 bytes");
    assert_eq!(idle.read(&mut [0]).unwrap(), 0);
}
