//! What never changes while the server runs: the playground, Swagger UI, the descriptions and the sample picture.

use std::sync::{Arc, OnceLock};

use axum::Router;
use axum::extract::Path;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{MethodRouter, get};
use bytes::Bytes;
use tonepress_core::{Error, Result};

use super::{Config, Problem, Service};
use crate::{describe, sample};

const JSON: &str = "application/json";

pub fn router(config: &Config) -> Router<Arc<Service>> {
    let _ = config;
    Router::new()
        .route("/openapi.json", made_once(JSON, || Ok(describe::openapi().to_string().into())))
        .route("/operations", made_once(JSON, || Ok(describe::operations().to_string().into())))
        .route("/sample.png", made_once("image/png", sample::png))
        .route("/docs", get(Redirect::to("docs/")))
        .route("/docs/", get(async || swagger_ui("")))
        .route(
            "/docs/{file}",
            get(async |file: Result<Path<String>, _>| {
                swagger_ui(file.as_ref().map_or("?", |file| file))
            }),
        )
}

/// Content that is made for its first request, off the async threads.
fn made_once(
    media_type: &'static str,
    make: fn() -> Result<Vec<u8>>,
) -> MethodRouter<Arc<Service>> {
    let content = Arc::new(OnceLock::new());
    get(async move || {
        let made = tokio::task::spawn_blocking(move || {
            content.get_or_init(|| make().map(Bytes::from)).clone()
        });
        Ok::<_, Problem>((
            [(header::CONTENT_TYPE, media_type)],
            made.await.map_err(|_| Problem::panicked())??,
        ))
    })
}

fn swagger_ui(file: &str) -> Result<Response, Problem> {
    let config =
        utoipa_swagger_ui::Config::new(["../openapi.json"]).use_base_layout().validator_url("none");
    let config = config.filter(true).try_it_out_enabled(true).default_models_expand_depth(-1);
    let file = utoipa_swagger_ui::serve(file, Arc::new(config)).map_err(Error::internal)?;
    let file = file.ok_or_else(|| {
        Problem::new(StatusCode::NOT_FOUND, "not_found", "Swagger UI has no such file.")
    })?;
    Ok(([(header::CONTENT_TYPE, file.content_type)], file.bytes).into_response())
}
