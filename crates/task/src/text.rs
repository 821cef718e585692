//! Parameter text, however it was saved.

use serde_json::Value;
use tonepress_core::params::{Given, same_name};
use tonepress_core::{Error, ErrorKind, Result};

/// UTF-8 or UTF-16, with or without a byte-order mark. `None` if it is neither.
fn decode_text(bytes: &[u8]) -> Option<String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| match bytes.as_chunks::<2>() {
        (pairs, []) => String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok(),
        _ => None,
    };
    let text = match bytes {
        // Parameters start with an ASCII character, whose zero byte shows the order even without a mark.
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => str::from_utf8(bytes).ok().map(str::to_owned),
    };
    text.map(|text| text.trim_start_matches('\u{feff}').to_owned())
}

/// What a named piece of text gives: one parameter, or if it is `params` any number.
pub fn parameters_from_field(name: &str, bytes: &[u8]) -> Result<Given> {
    if same_name(name, "params") {
        return parameters_from_json(bytes);
    }
    let not_text = || Error::parameter(name, format!("`{name}` is neither UTF-8 nor UTF-16 text."));
    Ok(vec![(name.to_owned(), decode_text(bytes).ok_or_else(not_text)?.into())])
}

/// The content of `params`: a JSON object, or a list that stands for a pipeline's `steps`.
pub fn parameters_from_json(bytes: &[u8]) -> Result<Given> {
    let invalid = |detail: &str| Error::new(ErrorKind::InvalidJson, detail).in_param("params");
    let text = decode_text(bytes).ok_or_else(|| invalid("The parameters are neither UTF-8 nor UTF-16 text."))?;
    if text.trim().is_empty() {
        return Ok(Given::new());
    }
    match tonepress_core::json::parse(text.trim())? {
        Value::Null => Ok(Given::new()),
        Value::Object(fields) => Ok(fields.into_iter().collect()),
        Value::Array(steps) if steps.first().is_some_and(Value::is_object) => {
            Ok(vec![("steps".to_owned(), steps.into())])
        }
        _ => Err(invalid(r#"The parameters must be one JSON object, such as {"palette": "gray-4"}."#)),
    }
}
