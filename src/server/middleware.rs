//! All middleware, from the outside in: request id with log and metrics, CORS, panics, the API key.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::HttpBody;
use axum::extract::{Request, State};
use axum::http::{HeaderName, HeaderValue, Method, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};
use tracing::Instrument;

use super::response::{REPORT, SERVER_TIMING};
use super::{Service, routes};
use crate::problem::Problem;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// The status that nginx logs for a client that left before its answer.
const CLIENT_LEFT: u16 = 499;

pub fn wrap(router: Router, service: &Arc<Service>) -> Router {
    let mut router = router
        .layer(from_fn_with_state(service.clone(), require_key))
        .layer(CatchPanicLayer::custom(|_| Problem::panicked().into_response()));
    if !service.config.cors_origin.is_empty() {
        router = router.layer(cors(&service.config.cors_origin));
    }
    router.layer(from_fn_with_state(service.clone(), observe))
}

async fn observe(State(service): State<Arc<Service>>, request: Request, next: Next) -> Response {
    let id = request_id(&request);
    let has_body = !request.body().is_end_stream();
    let span = tracing::info_span!("request", request_id = id);
    let mut entry = LogEntry {
        service,
        id: id.clone(),
        method: request.method().clone(),
        route: routes::label(request.uri().path()),
        start: Instant::now(),
        status: CLIENT_LEFT,
        problem: None,
    };
    let mut response = next.run(request).instrument(span).await;
    entry.status = response.status().as_u16();
    entry.problem = response.extensions_mut().remove();
    let headers = response.headers_mut();
    headers.extend(HeaderValue::from_str(&id).map(|id| (REQUEST_ID, id)));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if has_body && entry.problem.as_ref().is_some_and(Problem::interrupts_upload) {
        headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    response
}

fn request_id(request: &Request) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.:=/+".contains(&byte);
    let given = request.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok());
    let given = given.filter(|id| (1..=128).contains(&id.len()) && id.bytes().all(is_plain));
    given.map_or_else(|| uuid::Uuid::new_v4().to_string(), str::to_owned)
}

/// Written when dropped, so that a request whose client left is logged too.
struct LogEntry {
    service: Arc<Service>,
    id: String,
    method: Method,
    route: &'static str,
    start: Instant,
    status: u16,
    problem: Option<Problem>,
}

impl Drop for LogEntry {
    fn drop(&mut self) {
        let Self { id: request_id, method, route, status, .. } = &*self;
        let elapsed = self.start.elapsed();
        self.service.metrics.record_request(route, *status, elapsed.as_secs_f64());
        let ms = elapsed.as_micros() as f64 / 1e3;
        let code = self.problem.as_ref().map(|problem| problem.code);
        match &self.problem {
            Some(bug) if *status == 500 => {
                tracing::error!(request_id, %method, route, status, ms, code, bug.detail, "failed")
            }
            _ => tracing::info!(request_id, %method, route, status, ms, code, "answered"),
        }
    }
}

fn cors(origins: &[HeaderValue]) -> CorsLayer {
    let is_open = origins.iter().any(|origin| origin == "*");
    CorsLayer::new()
        .allow_origin(if is_open { AllowOrigin::any() } else { AllowOrigin::list(origins.iter().cloned()) })
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([REPORT, SERVER_TIMING, REQUEST_ID, header::CONTENT_DISPOSITION, header::RETRY_AFTER])
        .max_age(Duration::from_secs(3600))
}

async fn require_key(State(service): State<Arc<Service>>, request: Request, next: Next) -> Result<Response, Problem> {
    let is_open = request.method().is_safe() && request.uri().path() != "/metrics";
    if let Some(key) = service.config.api_key.as_ref().filter(|_| !is_open) {
        let credentials = request.headers().get(header::AUTHORIZATION).map_or(&[][..], HeaderValue::as_bytes);
        let (scheme, offered) = credentials.split_at_checked("Bearer ".len()).unwrap_or_default();
        if !(scheme.eq_ignore_ascii_case(b"Bearer ") && bool::from(offered.trim_ascii().ct_eq(key.as_bytes()))) {
            let detail = "This server needs its API key, sent as `Authorization: Bearer KEY`.";
            return Err(Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", detail));
        }
    }
    Ok(next.run(request).await)
}
