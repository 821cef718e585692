//! Schemas and values in words, for errors and documentation.

use serde_json::Value;

/// What a schema allows, such as "a whole number from 1 to 100". A schema's `title` overrides the wording.
pub fn allowed_values(schema: &Value) -> String {
    if let Some(title) = schema["title"].as_str() {
        return title.to_owned();
    }
    if let Some(choices) = schema["anyOf"].as_array() {
        return choices.iter().map(allowed_values).collect::<Vec<_>>().join(", or ");
    }
    if let Some(values) = schema["enum"].as_array() {
        return format!("one of {}", values.iter().map(quoted).collect::<Vec<_>>().join(", "));
    }
    match schema["type"].as_str().unwrap_or_default() {
        "boolean" => "`true` or `false`".to_owned(),
        "integer" if schema["format"] == "odd" => format!("an odd number{}", range(schema)),
        "integer" => format!("a whole number{}", range(schema)),
        "number" => format!("a number{}", range(schema)),
        "string" => "text".to_owned(),
        "array" => format!("a list of {}items, each {}", item_count(schema), allowed_values(&schema["items"])),
        "object" => match schema["properties"].as_object() {
            Some(fields) => format!("an object with `{}`", fields.keys().cloned().collect::<Vec<_>>().join("`, `")),
            None => "an object".to_owned(),
        },
        _ => "any value".to_owned(),
    }
}

fn range(schema: &Value) -> String {
    match (schema.get("exclusiveMinimum"), schema.get("minimum"), schema.get("maximum")) {
        (Some(above), _, Some(most)) => format!(" above {above}, up to {most}"),
        (Some(above), _, None) => format!(" above {above}"),
        (None, Some(least), Some(most)) => format!(" from {least} to {most}"),
        (None, Some(least), None) if let Some(limit) = schema.get("exclusiveMaximum") => {
            format!(" from {least} to below {limit}")
        }
        (None, Some(least), None) => format!(" of at least {least}"),
        (None, None, Some(most)) => format!(" up to {most}"),
        (None, None, None) => String::new(),
    }
}

fn item_count(schema: &Value) -> String {
    match (schema.get("minItems"), schema.get("maxItems")) {
        (Some(least), Some(most)) if least == most => format!("{least} "),
        (Some(least), Some(most)) => format!("{least} to {most} "),
        (Some(least), None) => format!("{least} or more "),
        (None, Some(most)) => format!("up to {most} "),
        (None, None) => String::new(),
    }
}

/// A value as an error quotes it.
pub fn quoted(value: &Value) -> String {
    format!("`{}`", value.as_str().map_or_else(|| shortened(&value.to_string()), shortened))
}

/// The start of a caller's text, which could be a megabyte long.
pub(super) fn shortened(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
