//! Which path leads where. Operations and presets have no routes of their own: their lists are asked.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};
use tonepress_core::params::same_name;
use tonepress_core::{Error, catalog};

use super::process::process;
use super::{Service, metrics, middleware, site};
use crate::problem::Problem;
use tonepress_task::Route;

pub fn router(service: &Arc<Service>) -> Router {
    let router = site::router()
        .route("/healthz", get(Json(json!({"status": "ok"}))))
        .route("/readyz", get(ready))
        .route("/metrics", get(render_metrics))
        .route("/pipeline", post(pipeline))
        .route("/pipeline/", post(pipeline))
        .method_not_allowed_fallback(async |method: Method, uri: Uri| wrong_method(&method, &uri))
        .fallback(operation)
        .with_state(service.clone());
    middleware::wrap(router, service)
}

/// The name of a path in logs and metrics, from a fixed list.
pub fn label(path: &str) -> &'static str {
    const OWN: [&str; 12] = [
        "pipeline",
        "preset",
        "presets",
        "healthz",
        "readyz",
        "metrics",
        "operations",
        "palettes",
        "inks",
        "openapi.json",
        "sample.png",
        "docs",
    ];
    let first = path.trim_start_matches('/').split('/').next().unwrap_or_default();
    match OWN.into_iter().find(|own| *own == first) {
        Some(own) => own,
        None if first.is_empty() || first == "playground" => "playground",
        None => catalog::find(path).map_or("unknown", catalog::Entry::name),
    }
}

async fn ready(State(service): State<Arc<Service>>) -> Result<Json<Value>, Problem> {
    service.admission.check_ready().map(|()| Json(json!({"status": "ok"})))
}

async fn render_metrics(State(service): State<Arc<Service>>) -> Result<Response, Problem> {
    let text = metrics::render(&service).map_err(Error::internal)?;
    Ok(([(header::CONTENT_TYPE, metrics::MEDIA_TYPE)], text).into_response())
}

async fn pipeline(State(service): State<Arc<Service>>, request: Request) -> Result<Response, Problem> {
    process(&service, Route::Pipeline, None, request).await
}

async fn operation(State(service): State<Arc<Service>>, request: Request) -> Result<Response, Problem> {
    let path = request.uri().path();
    let (route, preset) = match path.trim_matches('/').split_once('/') {
        Some((family, name)) if same_name(family, "preset") => (Route::Pipeline, Some(service.presets.find(name)?)),
        _ => {
            let with_hint = |error: Error| Error::new(error.kind(), format!("{error} GET /operations lists them all."));
            (Route::Operation(catalog::find(path).map_err(with_hint)?), None)
        }
    };
    if request.method() != Method::POST {
        return Ok(([(header::ALLOW, "POST")], wrong_method(request.method(), request.uri())).into_response());
    }
    process(&service, route, preset, request).await
}

fn wrong_method(method: &Method, uri: &Uri) -> Problem {
    let detail = format!("{} doesn't take {method}; the Allow header says what it takes.", uri.path());
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", detail)
}
