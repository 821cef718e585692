//! The `page` parameter.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tonepress_codec::Reader;
use tonepress_core::{Error, Result};

/// Ranges of pages, counted from 1, in the order in which they were given. One without an end goes to the last page.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "Value")]
pub(super) struct PageChoice(Vec<(usize, Option<usize>)>);

tonepress_core::json_schema!(PageChoice, {
    "title": format!("a page from 1 to {}, a range such as `2-3`, a list such as `1,4`, or `all`", Reader::MAX_PAGES),
    "anyOf": [
        {"type": "integer", "minimum": 1, "maximum": Reader::MAX_PAGES},
        {"type": "array", "minItems": 1, "maxItems": Reader::MAX_PAGES, "items": {"anyOf": [
            {"type": "integer", "minimum": 1, "maximum": Reader::MAX_PAGES},
            {"type": "string"},
        ]}},
        {"type": "string", "examples": ["2-3"]},
    ],
});

impl TryFrom<Value> for PageChoice {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let items = if let Value::Array(items) = value { items } else { vec![value] };
        let read = |item: &Value| {
            let text = item.as_str().map_or_else(|| item.to_string(), str::to_lowercase);
            range(&text).ok_or_else(|| format!("`{text:.40}` is not a page, a rising range such as `2-3`, or `all`"))
        };
        items.iter().map(read).collect::<Result<_, _>>().map(Self)
    }
}

fn range(text: &str) -> Option<(usize, Option<usize>)> {
    let number = |text: &str| text.trim().parse().ok().filter(|page| (1..=Reader::MAX_PAGES).contains(page));
    // Word processors turn a hyphen into a dash.
    match text.split_once(['-', '\u{2013}', '\u{2212}']) {
        None if text == "all" => Some((1, None)),
        None => number(text).map(|page| (page, Some(page))),
        Some((first, "")) => Some((number(first)?, None)),
        Some((first, last)) => Some((number(first)?, Some(number(last)?))).filter(|&(first, last)| Some(first) <= last),
    }
}

impl PageChoice {
    /// The pages of a file that has `count`, counted from 0.
    pub fn of(&self, count: usize) -> Result<Vec<usize>> {
        let mut pages = Vec::new();
        for &(first, last) in &self.0 {
            let last = last.unwrap_or(count.max(first));
            if last > count {
                return Err(Error::parameter("page", format!("`page` is {last}, but the file has only {count}.")));
            }
            pages.extend(first - 1..last);
            if pages.len() > Reader::MAX_PAGES {
                return Err(Error::parameter("page", format!("`page` lists more than {} pages.", Reader::MAX_PAGES)));
            }
        }
        Ok(pages)
    }
}
