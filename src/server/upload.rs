//! A request's body, read into one buffer within the limits on size, memory and time.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::{HeaderMap, StatusCode, header};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use tokio::time::{Instant, timeout_at};

use super::memory::UploadShare;
use super::{Service, disposition, header_text};
use crate::problem::Problem;

pub const MAX_PARTS: usize = 512;
/// For a part's own name and its file's together.
pub const MAX_NAME_BYTES: usize = 4096;
/// What the multipart parser may take in without giving anything out. It searches all of that for each new chunk.
const MAX_FRAMING_BYTES: usize = 8 << 20;
/// A trickle below this rate, once the idle timeout is used up, counts as stalled.
const MIN_BYTES_PER_SECOND: f64 = 4096.0;

pub enum Content {
    Raw(Bytes),
    Multipart(Vec<Part>),
}

pub struct Part {
    pub name: String,
    pub file_name: Option<String>,
    pub bytes: Bytes,
}

pub async fn read(headers: &HeaderMap, body: Body, service: &Service) -> Result<(Content, UploadShare), Problem> {
    check_unencoded(headers)?;
    let limit = service.config.max_upload_bytes;
    let mut buffer = Buffer { bytes: Vec::new(), share: UploadShare::new(&service.memory), is_prepaid: false };
    if let Some(length) = body.size_hint().exact() {
        buffer.prepay(usize::try_from(length).unwrap_or(usize::MAX), limit)?;
    }
    let mut chunks = Box::pin(chunks(body, limit, service.config.idle_timeout()));
    let content_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    if !content_type.trim_start().to_ascii_lowercase().starts_with("multipart/form-data") {
        while let Some(chunk) = chunks.next().await {
            buffer.append(&chunk?)?;
        }
        return Ok((Content::Raw(buffer.bytes.into()), buffer.share));
    }
    let boundary = multer::parse_boundary(content_type).map_err(broken)?;
    let found = read_parts(chunks, boundary, &mut buffer).await?;
    let bytes = Bytes::from(buffer.bytes);
    let parts = found.into_iter().map(|(part, range)| Part { bytes: bytes.slice(range), ..part });
    Ok((Content::Multipart(parts.collect()), buffer.share))
}

/// Refuses a compressed body or part, which would otherwise pass for an unknown image format.
fn check_unencoded(headers: &HeaderMap) -> Result<(), Problem> {
    // Some clients put the charset or the MIME transfer encoding here. Neither changes the bytes.
    const UNCHANGED: [&str; 4] = ["identity", "chunked", "utf-8", "binary"];
    for name in ["Content-Encoding", "Transfer-Encoding"] {
        for value in headers.get_all(name) {
            let codings = header_text::decode(value.as_bytes()).to_ascii_lowercase();
            if let Some(coding) = header_text::split(&codings, ',').find(|coding| !UNCHANGED.contains(coding)) {
                let detail = format!("`{name}: {coding:.40}` is not supported. Send the upload uncompressed.");
                return Err(Problem::unsupported_encoding(detail));
            }
        }
    }
    Ok(())
}

/// The parts without their bytes, and where in `buffer` those are.
async fn read_parts(
    chunks: impl Stream<Item = Result<Bytes, Problem>> + Send,
    boundary: String,
    buffer: &mut Buffer,
) -> Result<Vec<(Part, Range<usize>)>, Problem> {
    let held_back = AtomicUsize::new(0);
    let chunks = chunks.map(|chunk| match chunk {
        Ok(chunk) if held_back.fetch_add(chunk.len(), Ordering::Relaxed) > MAX_FRAMING_BYTES => {
            Err(Problem::bad_request("invalid_multipart", "The multipart body has no part where one should begin."))
        }
        other => other,
    });
    let mut multipart = multer::Multipart::new(chunks.map(|chunk| chunk.map_err(Interrupted)), boundary);
    let mut parts = Vec::new();
    while let Some(mut field) = multipart.next_field().await.map_err(broken)? {
        if parts.len() == MAX_PARTS {
            return Err(Problem::too_large("too_many_files", format!("The form has more than {MAX_PARTS} parts.")));
        }
        check_unencoded(field.headers())?;
        let (name, file_name) = disposition::names(field.headers());
        let name = name.ok_or_else(|| Problem::bad_request("invalid_multipart", "A part has no name."))?;
        let part = Part { name, file_name, bytes: Bytes::new() };
        if part.name.len() + part.file_name.as_ref().map_or(0, String::len) > MAX_NAME_BYTES {
            let detail = format!("A part's name is longer than {MAX_NAME_BYTES} bytes.");
            return Err(Problem::bad_request("invalid_multipart", detail));
        }
        let start = buffer.bytes.len();
        while let Some(chunk) = field.chunk().await.map_err(broken)? {
            held_back.store(0, Ordering::Relaxed);
            buffer.append(&chunk)?;
        }
        parts.push((part, start..buffer.bytes.len()));
    }
    Ok(parts)
}

/// The body's chunks, until it is too long or too slow.
fn chunks(body: Body, limit: usize, patience: Duration) -> impl Stream<Item = Result<Bytes, Problem>> + Send {
    let start = Instant::now();
    stream::try_unfold((body.into_data_stream(), 0), move |(mut body, received): (_, usize)| async move {
        let earned = start + Duration::from_secs_f64(received as f64 / MIN_BYTES_PER_SECOND);
        match timeout_at(earned.min(Instant::now()) + patience, body.next()).await {
            Ok(None) => Ok(None),
            Ok(Some(Ok(chunk))) => {
                let received = received + chunk.len();
                check_length(received, limit).map(|()| Some((chunk, (body, received))))
            }
            Ok(Some(Err(_))) => {
                Err(Problem::bad_request("incomplete_upload", format!("The upload broke off after {received} bytes.")))
            }
            Err(_) => {
                let detail = format!("The upload stalled after {received} bytes; the server waits {patience:?}.");
                Err(Problem::new(StatusCode::REQUEST_TIMEOUT, "upload_stalled", detail))
            }
        }
    })
}

fn check_length(length: usize, limit: usize) -> Result<(), Problem> {
    if length <= limit {
        return Ok(());
    }
    Err(Problem::too_large(
        "upload_too_large",
        format!("The upload has at least {length} bytes; the limit is {limit}."),
    ))
}

struct Buffer {
    bytes: Vec<u8>,
    share: UploadShare,
    is_prepaid: bool,
}

impl Buffer {
    /// Charges a declared length at once, so that a refusal comes before the upload.
    fn prepay(&mut self, length: usize, limit: usize) -> Result<(), Problem> {
        check_length(length, limit)?;
        self.share.resize(length)?;
        self.bytes.reserve_exact(length);
        self.is_prepaid = true;
        Ok(())
    }

    /// Without a declared length, bytes are charged as they come, and twice while they move to a larger buffer.
    fn append(&mut self, chunk: &[u8]) -> Result<(), Problem> {
        if !self.is_prepaid {
            let len = self.bytes.len() + chunk.len();
            if len > self.bytes.capacity() {
                self.share.resize(self.bytes.len() + len)?;
                self.bytes.reserve(chunk.len());
            }
            self.share.resize(len)?;
        }
        self.bytes.extend_from_slice(chunk);
        Ok(())
    }
}

/// Carries our own refusal through the multipart parser.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.detail)]
struct Interrupted(Problem);

fn broken(error: multer::Error) -> Problem {
    our_refusal(&error)
        .cloned()
        .unwrap_or_else(|| Problem::bad_request("invalid_multipart", format!("The multipart body is broken: {error}.")))
}

/// The parser wraps a stream's error once or twice, depending on where it was reading.
fn our_refusal(error: &multer::Error) -> Option<&Problem> {
    let multer::Error::StreamReadFailed(cause) = error else { return None };
    cause.downcast_ref().map(|Interrupted(problem)| problem).or_else(|| our_refusal(cause.downcast_ref()?))
}
