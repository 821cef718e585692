//! What never changes while the server runs: the playground, Swagger UI, the descriptions and the sample picture.

use std::sync::{Arc, OnceLock};

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{MethodRouter, get};
use bytes::Bytes;
use tonepress_core::{Error, Result};

use super::Service;
use crate::problem::Problem;
use crate::{describe, sample};

const JSON: &str = "application/json";

macro_rules! playground_files {
    ($($path:literal => $file:literal as $media_type:expr,)*) => {
        [$(($path, $media_type, include_str!(concat!("../playground/", $file)))),*]
    };
}

const SCRIPT: &str = "text/javascript; charset=utf-8";
const PLAYGROUND: [(&str, &str, &str); 24] = playground_files! {
    "/" => "index.html" as "text/html; charset=utf-8",
    "/playground/style.css" => "style.css" as "text/css; charset=utf-8",
    "/playground/address.js" => "address.js" as SCRIPT,
    "/playground/api.js" => "api.js" as SCRIPT,
    "/playground/app.js" => "app.js" as SCRIPT,
    "/playground/average.js" => "average.js" as SCRIPT,
    "/playground/catalog.js" => "catalog.js" as SCRIPT,
    "/playground/colors.js" => "colors.js" as SCRIPT,
    "/playground/compare.js" => "compare.js" as SCRIPT,
    "/playground/dom.js" => "dom.js" as SCRIPT,
    "/playground/fields.js" => "fields.js" as SCRIPT,
    "/playground/jobs.js" => "jobs.js" as SCRIPT,
    "/playground/plates.js" => "plates.js" as SCRIPT,
    "/playground/preview.js" => "preview.js" as SCRIPT,
    "/playground/relevance.js" => "relevance.js" as SCRIPT,
    "/playground/result.js" => "result.js" as SCRIPT,
    "/playground/samples.js" => "samples.js" as SCRIPT,
    "/playground/search.js" => "search.js" as SCRIPT,
    "/playground/slider.js" => "slider.js" as SCRIPT,
    "/playground/snippets.js" => "snippets.js" as SCRIPT,
    "/playground/source.js" => "source.js" as SCRIPT,
    "/playground/steps.js" => "steps.js" as SCRIPT,
    "/playground/viewer.js" => "viewer.js" as SCRIPT,
    "/playground/zip.js" => "zip.js" as SCRIPT,
};
const PLAYGROUND_POLICY: &str = "default-src 'self'; img-src 'self' blob: data:; object-src 'none'; base-uri 'none'";

pub fn router() -> Router<Arc<Service>> {
    let playground = PLAYGROUND.into_iter().fold(Router::new(), |router, (path, media_type, text)| {
        let headers = [(header::CONTENT_TYPE, media_type), (header::CONTENT_SECURITY_POLICY, PLAYGROUND_POLICY)];
        router.route(path, get((headers, text)))
    });
    playground
        .route("/palettes", made_once(JSON, |_| Ok(describe::palettes().to_string().into())))
        .route("/presets", made_once(JSON, |service| Ok(describe::presets(&service.presets).to_string().into())))
        .route("/inks", made_once(JSON, |_| Ok(describe::inks().to_string().into())))
        .route("/openapi.json", made_once(JSON, |service| Ok(describe::openapi(&service.presets).to_string().into())))
        .route("/operations", made_once(JSON, |_| Ok(describe::operations().to_string().into())))
        .route("/sample.png", made_once("image/png", |_| sample::png()))
        .route("/docs", get(Redirect::to("docs/")))
        .route("/docs/", get(async || swagger_ui("")))
        .route(
            "/docs/{file}",
            get(async |file: Result<Path<String>, _>| swagger_ui(file.as_ref().map_or("?", |file| file))),
        )
}

/// Content that is made for its first request, off the async threads.
fn made_once(media_type: &'static str, make: fn(&Service) -> Result<Vec<u8>>) -> MethodRouter<Arc<Service>> {
    let content = Arc::new(OnceLock::new());
    get(async move |State(service): State<Arc<Service>>| {
        let made = tokio::task::spawn_blocking(move || content.get_or_init(|| make(&service).map(Bytes::from)).clone());
        Ok::<_, Problem>(([(header::CONTENT_TYPE, media_type)], made.await.map_err(|_| Problem::panicked())??))
    })
}

fn swagger_ui(file: &str) -> Result<Response, Problem> {
    let config = utoipa_swagger_ui::Config::new(["../openapi.json"]).use_base_layout().validator_url("none");
    let config = config.filter(true).try_it_out_enabled(true).default_models_expand_depth(-1);
    let file = utoipa_swagger_ui::serve(file, Arc::new(config)).map_err(Error::internal)?;
    let file = file.ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "not_found", "Swagger UI has no such file."))?;
    Ok(([(header::CONTENT_TYPE, file.content_type)], file.bytes).into_response())
}
