//! A result as an HTTP response.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::http::{HeaderName, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use futures_util::stream;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::memory::AnswerShare;
use tonepress_core::Timings;
use tonepress_task::{OutputFile, Summary};

pub const REPORT: HeaderName = HeaderName::from_static("x-report");
pub const SERVER_TIMING: HeaderName = HeaderName::from_static("server-timing");

pub struct Answer {
    pub file: OutputFile,
    pub stem: String,
    pub summary: Summary,
    pub timings: Timings,
    pub memory: AnswerShare,
}

impl Answer {
    pub fn into_response(self) -> Response {
        let stages = self.timings.stages().map(|(name, time)| format!("{name};dur={:.2}", time.as_secs_f64() * 1e3));
        let headers = [
            (header::CONTENT_TYPE, self.file.media_type.to_owned()),
            (header::CONTENT_DISPOSITION, disposition(&format!("{}.{}", self.stem, self.file.extension))),
            (header::VARY, "accept".to_owned()),
            (REPORT, self.summary.to_header()),
            (SERVER_TIMING, stages.join(", ")),
        ];
        let length = [(header::CONTENT_LENGTH, self.file.bytes.len())];
        // The body counts against the budget until its last piece is sent, but each piece is freed as it goes.
        let memory = Arc::new(self.memory);
        let unsent = move |bytes| Ok::<_, Infallible>(Bytes::from_owner(Unsent { bytes, _memory: memory.clone() }));
        (headers, length, Body::from_stream(stream::iter(self.file.bytes.into_pieces().map(unsent)))).into_response()
    }
}

struct Unsent {
    bytes: Vec<u8>,
    _memory: Arc<AnswerShare>,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// RFC 6266: a plain name for every client, and the exact one where that differs.
fn disposition(name: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');
    let plain = name.replace(|letter| !matches!(letter, ' '..='~') || "\"\\%;".contains(letter), "_");
    let exact = if plain == name {
        String::new()
    } else {
        format!("; filename*=UTF-8''{}", utf8_percent_encode(name, ESCAPED))
    };
    format!("inline; filename=\"{plain}\"{exact}")
}
