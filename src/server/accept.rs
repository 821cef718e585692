//! The `Accept` header (RFC 9110, section 12.5.1), as a weight for each format.

use axum::http::{HeaderMap, header};
use tonepress_codec::Format;

use super::header_text;
use tonepress_task::{OutputFormat, Preference};

/// The formats that the header names, in its order, and then those that only its wildcards cover.
pub fn preferences(headers: &HeaderMap) -> Vec<Preference> {
    let accept = Accept::parse(headers);
    if accept.is_stock() {
        return Vec::new();
    }
    let mut preferences: Vec<_> =
        accept.named().map(|(format, weight)| Preference { format, weight, is_named: true }).collect();
    // The files in a ZIP that is asked for need a format, whatever else is ruled out.
    let wants_zip = accept.weight("application/zip") > Some(0.0);
    for format in OutputFormat::all().filter(|&format| accept.named().all(|(named, _)| named != format)) {
        let weight = accept.wildcard_weight(format).filter(|&weight| weight > 0.0 || !wants_zip);
        preferences.extend(weight.map(|weight| Preference { format, weight, is_named: false }));
    }
    preferences
}

/// Media ranges in lower case, with their weights.
struct Accept(Vec<(String, f32)>);

impl Accept {
    fn parse(headers: &HeaderMap) -> Self {
        let lines = headers.get_all(header::ACCEPT).iter().map(|line| header_text::decode(line.as_bytes()));
        let list = lines.collect::<Vec<_>>().join(",").to_ascii_lowercase();
        let weighted = |item| {
            let weight = header_text::parameter(item, "q").map_or(Ok(1.0), |weight| weight.parse::<f32>());
            let weight = weight.ok().filter(|weight| *weight >= 0.0)?.min(1.0);
            Some((header_text::split(item, ';').next()?.to_owned(), weight))
        };
        Self(header_text::split(&list, ',').filter_map(weighted).collect())
    }

    fn weight(&self, range: &str) -> Option<f32> {
        self.0.iter().find(|(listed, _)| listed == range).map(|&(_, weight)| weight)
    }

    fn wildcard_weight(&self, format: OutputFormat) -> Option<f32> {
        let (family, _) = format.media_type().split_once('/')?;
        self.weight(&format!("{family}/*")).or_else(|| self.weight("*/*"))
    }

    /// Each format that is named, once.
    fn named(&self) -> impl Iterator<Item = (OutputFormat, f32)> {
        let mut seen = Vec::new();
        self.0.iter().filter_map(move |(range, weight)| {
            let format = named_format(range).filter(|format| !seen.contains(format))?;
            seen.push(format);
            Some((format, *weight))
        })
    }

    /// Whether this is a list that software sends unasked: it says what the client can show, not what its user wants.
    fn is_stock(&self) -> bool {
        let rules_out = self.0.iter().any(|&(_, weight)| weight == 0.0);
        !rules_out && (self.is_for_pages() || self.is_for_img_elements() || self.lists_every_picture())
    }

    /// Navigations and form posts, and Java's `HttpURLConnection`. Internet Explorer names no HTML, but `pjpeg`.
    fn is_for_pages(&self) -> bool {
        let marks = ["text/html", "application/xhtml+xml", "image/pjpeg"];
        self.weight("*/*").is_some() && marks.iter().any(|mark| self.weight(mark) == Some(1.0))
    }

    /// Browsers take PNG at full weight and anything at half or more, and name only formats of the web.
    fn is_for_img_elements(&self) -> bool {
        let png = OutputFormat::Picture(Format::Png);
        let of_the_web = [png, OutputFormat::Picture(Format::Webp), OutputFormat::Svg];
        self.weight("*/*") >= Some(0.5)
            && self.weight("image/png").or_else(|| self.wildcard_weight(png)) == Some(1.0)
            && self.weight("image/webp").or_else(|| self.weight("image/*")).is_some()
            && self.named().all(|(format, weight)| weight == 1.0 && of_the_web.contains(&format))
    }

    /// Generated clients list all the types in the OpenAPI document, which for older ones had fewer devices.
    fn lists_every_picture(&self) -> bool {
        let mut formats = Format::ALL.iter().filter(|format| !format.is_for_device());
        formats.all(|format| self.weight(format.media_type()) == Some(1.0))
    }
}

fn named_format(media_type: &str) -> Option<OutputFormat> {
    // Many clients send this by default, and mean no format by it.
    if media_type == "application/octet-stream" {
        return None;
    }
    let known = OutputFormat::all().find(|format| format.media_type() == media_type);
    known.or_else(|| OutputFormat::named(media_type.strip_prefix("image/")?))
}
