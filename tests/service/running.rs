//! What an operator relies on: the API key, CORS, metrics, logs, health and shutdown.

use std::process::Command;

use crate::client::{BINARY, Request, Server, eventually};
use crate::pictures::png;

#[test]
fn the_api_key_guards_work_and_metrics_and_is_never_logged() {
    let server = Server::start(&["--api-key", "open-sesame"]);
    let with = |authorization| {
        server.send(Request::new("POST", "/convert/gray", &png()).header("Authorization", authorization))
    };
    for wrong in ["", "Bearer open-sesamE", "Bearer open", "Basic open-sesame", "open-sesame"] {
        let refused = with(wrong);
        refused.problem(401, "unauthorized", "Bearer");
        assert_eq!(refused.header("www-authenticate"), "Bearer");
    }
    with("bearer open-sesame").ok();
    server.get("/metrics").problem(401, "unauthorized", "Bearer");
    for open in ["/", "/healthz", "/readyz", "/operations", "/openapi.json", "/docs/", "/playground/app.js"] {
        server.get(open).ok();
    }
    assert!(server.log().len() > 10 && server.log().iter().all(|line| !line.to_string().contains("open-sesam")));
}

#[test]
fn cors_is_off_unless_origins_are_named() {
    let from = |server: &Server, method, origin| {
        let request = Request::new(method, "/convert/gray", &[]).header("Origin", origin);
        let request = request.header("Access-Control-Request-Headers", "authorization,traceparent,x-requested-with");
        server.send(request.header("Access-Control-Request-Method", "POST"))
    };
    assert_eq!(from(&Server::start(&[]), "POST", "https://a.example").header("access-control-allow-origin"), "");

    let server = Server::start(&["--cors-origin", "https://a.example/,https://b.example", "--api-key", "k"]);
    let preflight = from(&server, "OPTIONS", "https://a.example").ok();
    assert_eq!(preflight.header("access-control-allow-headers"), "authorization,traceparent,x-requested-with");
    let refused = from(&server, "POST", "https://b.example");
    assert_eq!((refused.status, refused.header("access-control-allow-origin")), (401, "https://b.example"));
    assert!(refused.header("access-control-expose-headers").contains("x-report"));
    assert_eq!(from(&server, "POST", "https://c.example").header("access-control-allow-origin"), "");
}

#[test]
fn metrics_and_logs_name_routes_from_a_fixed_list() {
    let server = Server::start(&[]);
    server.post("/convert/gray", &png()).ok();
    server.send(Request::new("POST", "/Convert/GREY", &png()).header("X-Request-Id", "mine")).ok();
    (0..3).for_each(|index| drop(server.get(&format!("/made-up/{index}"))));
    assert_eq!(server.metric(r#"requests_total{route="convert/gray",status="200"}"#), Some(2.0));
    assert_eq!(server.metric(r#"requests_total{route="unknown",status="404"}"#), Some(3.0));
    assert_eq!(server.metric(r#"stage_duration_seconds_count{stage="decode"}"#), Some(2.0));

    let log = server.log();
    assert!(log[1..].iter().all(|line| line["request_id"].is_string()));
    let line = log.iter().find(|line| line["request_id"] == "mine").unwrap();
    assert_eq!((&line["route"], &line["status"]), (&"convert/gray".into(), &200.into()));
}

#[test]
fn the_health_command_tells_whether_the_server_answers() {
    let mut server = Server::start(&[]);
    let address = server.address.clone();
    let is_healthy = || Command::new(BINARY).args(["health", "--listen", &address]).output().unwrap().status.success();
    assert!(is_healthy());
    server.process.kill().unwrap();
    eventually("the health check fails", || !is_healthy());
}

#[cfg(unix)]
#[test]
fn sigterm_fails_readiness_and_lets_accepted_work_finish() {
    use std::io::Write;

    use crate::client::Response;

    let mut server = Server::start(&[]);
    let request = Request::new("POST", "/convert/gray", &png()).header("Expect", "100-continue");
    let mut accepted = server.connect();
    accepted.write_all(request.head().as_bytes()).unwrap();
    assert_eq!(Response::read(&accepted).status, 100);

    let kill = format!("kill -TERM {}", server.process.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    eventually("readiness fails", || server.get("/readyz").status == 503);
    server.get("/healthz").ok();
    server.post("/convert/gray", &png()).problem(503, "shutting_down", "shutting down");

    accepted.write_all(&request.body).unwrap();
    assert_eq!(Response::read(&accepted).picture().width(), 64);
    drop(accepted);
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
}
