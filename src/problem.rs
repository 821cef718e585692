//! Failures as RFC 9457 problem details, for answers and for a batch's manifest.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use tonepress_core::{Error, ErrorKind};
use utoipa::ToSchema;

use tonepress_task::ACCEPT;

const UNSUPPORTED_ENCODING: &str = "unsupported_encoding";

/// A failure, as RFC 9457 describes it.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Problem {
    /// The name of the status.
    title: &'static str,
    /// The HTTP status.
    status: u16,
    /// What is wrong, with the actual and the allowed value.
    pub detail: String,
    /// A stable name for the cause.
    pub code: &'static str,
    /// The parameter or file part at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    param: Option<Box<str>>,
    /// The pipeline step at fault, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    step: Option<usize>,
}

impl Problem {
    pub fn new(status: StatusCode, code: &'static str, detail: impl Into<String>) -> Self {
        let title = status.canonical_reason().unwrap_or_default();
        Self { title, status: status.as_u16(), detail: detail.into(), code, param: None, step: None }
    }

    pub fn bad_request(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, code, detail)
    }

    pub fn too_large(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, code, detail)
    }

    pub fn unsupported_encoding(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, UNSUPPORTED_ENCODING, detail)
    }

    pub fn in_param(self, name: &str) -> Self {
        Self { param: Some(name.into()), ..self }
    }

    /// Whether the request may be refused before the end of its body, after which the connection is of no further use.
    pub fn interrupts_upload(&self) -> bool {
        matches!(self.status, 400 | 401 | 404 | 405 | 408 | 413 | 503) || self.code == UNSUPPORTED_ENCODING
    }

    /// How a batch's manifest lists a file that failed.
    pub fn listed(error: Error) -> serde_json::Value {
        serde_json::json!(Self::from(error))
    }

    pub fn panicked() -> Self {
        Error::internal("The request failed because of a bug in Tonepress. Please report it.").into()
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        use ErrorKind::*;
        let status = match error.kind() {
            InvalidParameter if error.param() == Some(ACCEPT) => {
                return Self::new(StatusCode::NOT_ACCEPTABLE, "not_acceptable", error.to_string());
            }
            InvalidJson => StatusCode::BAD_REQUEST,
            UnknownOperation if error.step().is_none() => StatusCode::NOT_FOUND,
            TooManyPixels | TooManyPages | MemoryLimit => StatusCode::PAYLOAD_TOO_LARGE,
            UnsupportedFormat | UnsupportedFeature => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            InvalidParameter | UnknownParameter | UnknownOperation | MissingPart | UnusedPart | UnsuitableImage
            | DamagedImage => StatusCode::UNPROCESSABLE_ENTITY,
            Overloaded | Canceled => StatusCode::SERVICE_UNAVAILABLE,
            DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let problem = Self::new(status, error.kind().code(), error.to_string());
        Self { param: error.param().map(Box::from), step: error.step(), ..problem }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let body = format!("{}\n", serde_json::json!(self));
        let mut response = (status, [(header::CONTENT_TYPE, "application/problem+json")], body).into_response();
        let advice = match status {
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, HeaderValue::from_static("1"))),
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
            _ if self.code == UNSUPPORTED_ENCODING => {
                Some((header::ACCEPT_ENCODING, HeaderValue::from_static("identity")))
            }
            _ => None,
        };
        response.headers_mut().extend(advice);
        // For the log.
        response.extensions_mut().insert(self);
        response
    }
}
