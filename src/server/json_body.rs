//! A request as one JSON object, with its files as base64 beside its parameters.

use std::fmt;
use std::ops::Range;

use bytes::Bytes;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use tonepress_core::params::same_name;

use super::base64_text;
use super::submission::{MAX_PARAMETER_BYTES, too_many_parameter_bytes};
use super::upload::{MAX_NAME_BYTES, MAX_PARTS};
use crate::problem::Problem;
use tonepress_task::{Route, is_image_part};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

#[derive(Default)]
pub struct JsonBody {
    /// JSON texts, each like the content of `params`.
    pub parameters: Vec<String>,
    pub files: Vec<(String, Bytes)>,
}

/// No image format starts with a brace, so the declared type isn't needed, which `curl -d` gets wrong.
pub fn is_object(body: &[u8]) -> bool {
    body.strip_prefix(BYTE_ORDER_MARK).unwrap_or(body).iter().take(4096).find(|byte| !byte.is_ascii_whitespace())
        == Some(&b'{')
}

/// The files take the place of their text in the body's buffer, which the memory budget already counts.
pub fn read(route: Route, body: Bytes) -> Result<JsonBody, Problem> {
    let mut body = Vec::from(body);
    let Sorted { parameters, mut files } = sort(route, &body)?;
    for (name, place) in &mut files {
        let len = base64_text::decode_in_place(&mut body[place.clone()])
            .map_err(|fault| Problem::bad_request("invalid_base64", format!("`{name}` {fault}.")).in_param(name))?;
        place.end = place.start + len;
    }
    let body = Bytes::from(body);
    Ok(JsonBody { parameters, files: files.into_iter().map(|(name, place)| (name, body.slice(place))).collect() })
}

#[derive(Default)]
struct Sorted {
    parameters: Vec<String>,
    /// Where in the body each file's text is.
    files: Vec<(String, Range<usize>)>,
}

fn sort(route: Route, body: &[u8]) -> Result<Sorted, Problem> {
    // The parser keeps a byte for each open bracket, and only parameters have those.
    let brackets = body.iter().filter(|byte| matches!(byte, b'[' | b'{')).count();
    if brackets > MAX_PARAMETER_BYTES {
        return Err(too_many_parameter_bytes(brackets));
    }
    let (mut sorted, mut parameter_bytes) = (Sorted::default(), 0);
    let keys_and_values = children(body.strip_prefix(BYTE_ORDER_MARK).unwrap_or(body))?;
    for &[key, value] in keys_and_values.as_chunks().0 {
        if key.len() > MAX_NAME_BYTES {
            return Err(invalid(format_args!("a key is longer than {MAX_NAME_BYTES} bytes")));
        }
        let name: String = serde_json::from_str(key).map_err(invalid)?;
        let is_params = same_name(&name, "params");
        // A pipeline's steps may name any file.
        let is_unknown = !is_params && !route.takes_value(&name);
        let is_file = is_unknown && string_content(value).is_some_and(base64_text::is_plausible);
        if is_file || is_image_part(&name) || route.takes_file(&name) {
            sorted.add_files(&name, value, body)?;
            continue;
        }
        parameter_bytes += value.len();
        if parameter_bytes > MAX_PARAMETER_BYTES {
            return Err(too_many_parameter_bytes(parameter_bytes));
        }
        sorted.parameters.push(match is_params {
            true if value.starts_with('"') => serde_json::from_str(value).map_err(invalid)?,
            true => value.to_owned(),
            false => format!("{{{key}:{value}}}"),
        });
    }
    Ok(sorted)
}

impl Sorted {
    fn add_files(&mut self, name: &str, value: &str, body: &[u8]) -> Result<(), Problem> {
        let items = match value {
            "null" | r#""""# => Vec::new(),
            list if list.starts_with('[') && is_image_part(name) => children(list.as_bytes())?,
            one => vec![one],
        };
        for item in items {
            let text = string_content(item).ok_or_else(|| {
                let detail = format!("`{name}` must be a string: a file as base64 or a data URL.");
                Problem::bad_request("invalid_base64", detail).in_param(name)
            })?;
            let start = text.as_ptr().addr() - body.as_ptr().addr();
            self.files.push((name.to_owned(), start..start + text.len()));
        }
        Ok(())
    }
}

/// What is between a JSON string's quotes, with its escapes.
fn string_content(json: &str) -> Option<&[u8]> {
    json.strip_prefix('"')?.strip_suffix('"').map(str::as_bytes)
}

fn invalid(fault: impl fmt::Display) -> Problem {
    Problem::bad_request("invalid_json", format!("The JSON body can't be read: {fault}."))
}

/// The text of a list's items, or of an object's keys and values by turns. Nothing is copied.
fn children(json: &[u8]) -> Result<Vec<&str>, Problem> {
    let mut parser = serde_json::Deserializer::from_slice(json);
    parser.deserialize_any(Children).and_then(|children| parser.end().map(|()| children)).map_err(invalid)
}

struct Children;

impl<'de> Visitor<'de> for Children {
    type Value = Vec<&'de str>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object or a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element::<&RawValue>()? {
            if items.len() == MAX_PARTS {
                return Err(de::Error::custom(format_args!("a list of files has more than {MAX_PARTS} items")));
            }
            items.push(item.get());
        }
        Ok(items)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        let mut texts = Vec::new();
        while let Some((key, value)) = object.next_entry::<&RawValue, &RawValue>()? {
            if texts.len() == 2 * MAX_PARTS {
                return Err(de::Error::custom(format_args!("it has more than {MAX_PARTS} keys")));
            }
            texts.extend([key.get(), value.get()]);
        }
        Ok(texts)
    }
}
