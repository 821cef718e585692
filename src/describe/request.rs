//! The parameters and bodies of a request in the OpenAPI document.
//!
//! A parameter may be a query key or a key of `params`, so neither place has `default` or `required`: a generated
//! client would send its value in both, and the two would clash. The description says them instead.

use serde_json::{Value, json};
use tonepress_core::params::{Parameter, allowed_values};

/// A query key is text, so anything but a plain value is described as the text that stands for it.
pub fn in_query(parameter: &Parameter) -> Value {
    let mut schema = optional(parameter);
    let mut description = schema["description"].as_str().unwrap_or_default().to_owned();
    if !matches!(schema["type"].as_str(), Some("boolean" | "integer" | "number" | "string")) {
        description = format!("{description}\n\nTakes {}. Lists are JSON text.", allowed_values(&schema));
        schema = json!({"type": "string"});
        if let Some(example) = parameter.schema["examples"].get(0) {
            schema["examples"] = json!([as_text(example)]);
        }
    }
    // Swagger UI sends a parameter's example, which would override its default.
    let is_kept =
        |keyword: &str| keyword != "description" && keyword != "title" && (keyword != "examples" || parameter.required);
    let keywords = schema.as_object().into_iter().flatten().filter(|(keyword, _)| is_kept(keyword));
    let schema: Value = keywords.map(|(keyword, value)| (keyword.clone(), value.clone())).collect();
    json!({"name": parameter.name, "in": "query", "required": false, "description": description, "schema": schema})
}

/// The schema of `params`.
pub fn optional_object(parameters: &[Parameter]) -> Value {
    let properties: Value = parameters.iter().map(|own| (own.name.clone(), without_titles(optional(own)))).collect();
    json!({"type": "object", "properties": properties})
}

/// An object that is the only place for its keys.
pub fn object(parameters: &[Parameter]) -> Value {
    let properties: Value =
        parameters.iter().map(|own| (own.name.clone(), without_titles(own.schema.clone()))).collect();
    let required: Value = parameters.iter().filter(|own| own.required).map(|own| own.name.as_str()).collect();
    json!({"type": "object", "properties": properties, "required": required})
}

fn optional(parameter: &Parameter) -> Value {
    let mut schema = parameter.schema.clone();
    let note = match schema.as_object_mut().and_then(|keywords| keywords.shift_remove("default")) {
        _ if parameter.required => "Required, as a query key or in `params`.".to_owned(),
        None | Some(Value::Null) => return schema,
        Some(default) => format!("Default: `{}`.", as_text(&default)),
    };
    schema["description"] = format!("{} {note}", schema["description"].as_str().unwrap_or_default()).into();
    schema
}

fn as_text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Our titles are phrases for error messages, but client generators would name types after them.
fn without_titles(schema: Value) -> Value {
    match schema {
        Value::Object(keywords) => {
            let kept = keywords.into_iter().filter(|(keyword, value)| !(keyword == "title" && value.is_string()));
            kept.map(|(keyword, value)| (keyword, without_titles(value))).collect()
        }
        Value::Array(schemas) => schemas.into_iter().map(without_titles).collect(),
        other => other,
    }
}

/// The form and the JSON body that carry the image, the extra files in `parts`, and `params`.
pub fn bodies(parts: &[Parameter], mut params: Value, required: &[&str]) -> Value {
    params["description"] = "Any of the parameters, as one JSON object, instead of query keys.".into();
    let schema = |mut image: Value, extra_file: Value, about_image: &str| {
        image["description"] = about_image.into();
        let mut properties = json!({"image": image});
        for part in parts {
            properties[&part.name] = extra_file.clone();
            properties[&part.name]["description"] = part.schema["description"].clone();
        }
        properties["params"] = params.clone();
        json!({"type": "object", "required": required, "properties": properties})
    };
    let text = json!({"type": "string", "contentEncoding": "base64"});
    let one_or_batch = json!({"anyOf": [text, {"type": "array", "minItems": 1, "items": text}]});
    json!({
        "multipart/form-data": {
            "schema": schema(file(), file(), "The image. Its bytes decide the format, never its name."),
            "encoding": {"params": {"contentType": "application/json"}},
        },
        "application/json": {
            "schema": schema(one_or_batch, text, "The image as base64 or a data URL, like any other file. A list is a batch."),
        },
    })
}

pub fn file() -> Value {
    json!({"type": "string", "format": "binary"})
}
