//! What the caller is told about a result, in `X-Report` and in manifests.

use std::fmt::Write;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use tonepress_core::{Report, Size};

/// Proxies commonly allow 4 kB for all the headers of a response.
const MAX_HEADER_LEN: usize = 3300;

/// A result's size, what the steps chose, and any warnings. It serializes to the JSON of `X-Report`.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Summary {
    /// The size, then what the steps chose; where two chose the same thing, the later one.
    #[serde(flatten)]
    facts: Map<String, Value>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    steps: Vec<Map<String, Value>>,
    /// Whole sentences, each given once.
    pub warnings: Vec<String>,
}

impl Summary {
    /// Of several pages, the first is described.
    pub(super) fn new(size: Option<Size>, pages: usize, report: Report, lists_steps: bool) -> Self {
        let Report { mut steps, encoding, warnings, .. } = report;
        steps.truncate(steps.len() / pages.max(1));
        let size = size.into_iter().flat_map(|size| [("width", size.width()), ("height", size.height())]);
        let mut summary = Self::of_counts(size.chain((pages > 1).then_some(("pages", pages))), warnings);
        let size = summary.facts.clone();
        summary
            .facts
            .extend(steps.iter().flatten().filter(|(key, _)| *key != "op").map(|(k, v)| (k.clone(), v.clone())));
        summary.facts.extend(encoding.into_iter().chain(size));
        summary.steps = if lists_steps { steps } else { Vec::new() };
        summary
    }

    pub(super) fn of_counts(counts: impl IntoIterator<Item = (&'static str, usize)>, warnings: Vec<String>) -> Self {
        let facts = counts.into_iter().map(|(name, count)| (name.to_owned(), count.into())).collect();
        Self { facts, steps: Vec::new(), warnings }
    }

    /// Compact ASCII JSON that fits in a header. What doesn't fit is left out, and `truncated` says so.
    pub fn to_header(&self) -> String {
        let mut summary = self.clone();
        loop {
            let text = ascii(&serde_json::json!(summary).to_string());
            if text.len() <= MAX_HEADER_LEN || !summary.drop_longest() {
                return text;
            }
            summary.facts.insert("truncated".to_owned(), true.into());
        }
    }

    /// Steps give way before the facts, which repeat them, and warnings go last.
    fn drop_longest(&mut self) -> bool {
        let longest = |fields: &Map<String, Value>| {
            let lengths = fields.iter().filter(|(key, _)| *key != "op").map(|(k, v)| (v.to_string().len(), k.clone()));
            lengths.max()
        };
        if let Some(((_, key), step)) =
            self.steps.iter_mut().filter_map(|step| Some((longest(step)?, step))).max_by_key(|((len, _), _)| *len)
        {
            return step.shift_remove(&key).is_some();
        }
        match longest(&self.facts).filter(|(len, _)| *len > 100 || self.warnings.is_empty() && *len > 10) {
            Some((_, key)) => self.facts.shift_remove(&key).is_some(),
            None => self.warnings.pop().is_some(),
        }
    }
}

fn ascii(json: &str) -> String {
    json.encode_utf16().fold(String::new(), |mut text, unit| {
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') => text.push(byte.into()),
            _ => drop(write!(text, "\\u{unit:04x}")),
        }
        text
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn header(steps: Value, warnings: Vec<String>) -> (String, Value) {
        let mut report = Report::default();
        (report.steps, report.warnings) = (serde_json::from_value(steps).unwrap(), warnings);
        let text = Summary::new(Size::new(3, 2).ok(), 1, report, true).to_header();
        let parsed = serde_json::from_str(&text).unwrap();
        (text, parsed)
    }

    #[test]
    fn any_text_survives_as_ascii() {
        let (text, parsed) = header(json!([]), vec!["Größe 😀\r\n\u{7f}".to_owned()]);
        assert!(text.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
        assert_eq!(parsed, json!({"width": 3, "height": 2, "warnings": ["Größe 😀\r\n\u{7f}"]}));
    }

    #[test]
    fn a_long_report_keeps_the_last_palette_and_says_that_it_was_cut() {
        let step = json!({"op": "quantize/palette", "palette": vec!["#123456"; 256]});
        let (text, parsed) = header(json!([step, step]), vec!["Mind this.".to_owned()]);
        assert!(text.len() <= MAX_HEADER_LEN);
        assert_eq!(parsed["palette"], step["palette"]);
        assert_eq!((&parsed["truncated"], &parsed["warnings"]), (&json!(true), &json!(["Mind this."])));
    }

    #[test]
    fn many_warnings_are_cut_but_the_size_stays() {
        let (text, parsed) = header(json!([]), (0..500).map(|n| format!("Warning {n}.")).collect());
        assert!(text.len() <= MAX_HEADER_LEN);
        assert_eq!((&parsed["width"], &parsed["warnings"][0]), (&json!(3), &json!("Warning 0.")));
    }
}
