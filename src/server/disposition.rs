//! The names in a form part's `Content-Disposition`. The multipart parser finds `name=` inside `filename=`, and knows
//! no `filename*`.

use axum::http::{HeaderMap, header};
use percent_encoding::percent_decode_str;

use super::header_text::{decode, latin1, parameter};

/// The part's own name and its file's.
pub fn names(headers: &HeaderMap) -> (Option<String>, Option<String>) {
    let text = headers.get(header::CONTENT_DISPOSITION).map(|value| decode(value.as_bytes())).unwrap_or_default();
    (exact(&text, "name"), exact(&text, "filename"))
}

/// Prefers `key*=UTF-8'en'percent-encoded` (RFC 8187) to the plain `key`, which then is only an approximation.
fn exact(text: &str, key: &str) -> Option<String> {
    let plain = parameter(text, key);
    let Some(extended) = parameter(text, &format!("{key}*")) else { return plain };
    let (charset, encoded) = match extended.splitn(3, '\'').collect::<Vec<_>>()[..] {
        [charset, _language, encoded] => (charset, encoded),
        _ => ("", extended.as_str()),
    };
    let bytes: Vec<_> = percent_decode_str(encoded).collect();
    match (charset.to_ascii_lowercase().as_str(), str::from_utf8(&bytes)) {
        _ if bytes.is_empty() => plain,
        ("utf-8" | "utf8", Ok(name)) => Some(name.to_owned()),
        ("iso-8859-1", _) => Some(latin1(&bytes)),
        _ => plain.or_else(|| Some(decode(&bytes))),
    }
}
