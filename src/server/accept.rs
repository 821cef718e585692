//! The `Accept` header.

use axum::http::{HeaderMap, header};

use crate::task::OutputFormat;

/// The formats that the client names, the most wanted first. Wildcards name none.
pub fn preferred_formats(headers: &HeaderMap) -> Vec<OutputFormat> {
    let ranges = headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
    let mut wanted: Vec<_> = ranges.flat_map(|list| list.split(',')).filter_map(weighted_format).collect();
    wanted.sort_by(|(_, first), (_, second)| second.total_cmp(first));
    wanted.into_iter().map(|(format, _)| format).collect()
}

fn weighted_format(range: &str) -> Option<(OutputFormat, f32)> {
    let range = range.to_ascii_lowercase();
    let mut fields = range.split(';').map(str::trim);
    let media_type = fields.next()?;
    // Many clients send these generic types by default, and mean no format by them.
    if media_type == "application/octet-stream" || media_type.starts_with("text/") {
        return None;
    }
    let known = OutputFormat::all().find(|format| format.media_type() == media_type);
    let format = known.or_else(|| OutputFormat::named(media_type.strip_prefix("image/")?))?;
    let weight = fields.find_map(|field| field.strip_prefix("q=")).map_or(Some(1.0), |weight| weight.parse().ok())?;
    (weight > 0.0).then_some((format, weight))
}
