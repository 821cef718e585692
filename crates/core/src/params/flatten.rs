//! Turns what utoipa derives into one plain schema: no references, no `allOf`, no nulls.

use serde_json::{Map, Value, json};
use utoipa::ToSchema;
use utoipa::openapi::{RefOr, Schema};

pub(crate) fn self_contained<T: ToSchema>() -> Value {
    let mut components = Vec::new();
    T::schemas(&mut components);
    joined(T::schema(), components)
}

/// Apart from its caller, so that it is compiled once and not for every operation.
fn joined(schema: RefOr<Schema>, components: Vec<(String, RefOr<Schema>)>) -> Value {
    let components = components.into_iter().map(|(name, schema)| (name, json!(schema))).collect();
    crate::params::json::tidy(simplify(json!(schema), &components))
}

fn simplify(schema: Value, components: &Map<String, Value>) -> Value {
    let Value::Object(mut keywords) = schema else { return schema };
    let simplified = |schema: &Value| simplify(schema.clone(), components);
    let mut bases = Vec::new();
    if let Some(Value::String(reference)) = keywords.shift_remove("$ref") {
        bases.push(simplified(&components[reference.rsplit('/').next().unwrap_or_default()]));
    }
    if let Some(Value::Array(groups)) = keywords.shift_remove("allOf") {
        // A struct's own fields matter more than those of the groups that it shares, so they are listed first.
        let (shared, own): (Vec<_>, Vec<_>) = groups.iter().partition(|group| group.get("$ref").is_some());
        bases.extend(own.into_iter().chain(shared).map(simplified));
    }
    // A null always means "the default", so no schema needs to allow it.
    for keyword in ["oneOf", "anyOf"] {
        if let Some(Value::Array(choices)) = keywords.shift_remove(keyword) {
            let choices: Vec<_> = choices.iter().filter(|choice| choice["type"] != "null").map(simplified).collect();
            bases.extend(if choices.len() == 1 { choices } else { vec![json!({"anyOf": choices})] });
        }
    }
    keywords.retain(|_, value| !value.is_null());
    if let Some(example) = keywords.shift_remove("example") {
        keywords.insert("examples".to_owned(), json!([example]));
    }
    for (keyword, value) in &mut keywords {
        match (keyword.as_str(), &mut *value) {
            ("type", Value::Array(types)) => *value = types.iter().find(|name| *name != "null").cloned().into(),
            ("items" | "additionalProperties", _) => *value = simplified(value),
            ("properties", Value::Object(fields)) => fields.values_mut().for_each(|field| *field = simplified(field)),
            ("description", Value::String(text)) => *text = unwrapped(text),
            _ => {}
        }
    }
    let mut merged = Map::new();
    for base in bases.into_iter().chain([keywords.into()]) {
        merge(&mut merged, base);
    }
    merged.into()
}

/// Later keywords win, except that fields add up.
fn merge(merged: &mut Map<String, Value>, schema: Value) {
    let Value::Object(keywords) = schema else { return };
    for (keyword, value) in keywords {
        match (keyword.as_str(), merged.get_mut(&keyword), value) {
            ("properties", Some(Value::Object(fields)), Value::Object(more)) => fields.extend(more),
            ("required", Some(Value::Array(names)), Value::Array(more)) => names.extend(more),
            (_, _, value) => drop(merged.insert(keyword, value)),
        }
    }
}

/// Joins the lines of each paragraph of a doc comment.
fn unwrapped(text: &str) -> String {
    text.split("\n\n").map(|paragraph| paragraph.replace('\n', " ")).collect::<Vec<_>>().join("\n\n")
}
