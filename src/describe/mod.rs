//! The service described to programs, all of it derived from the catalog.

mod openapi;
mod request;

pub use openapi::openapi;
use serde_json::{Value, json};
use tonepress_core::catalog::{self, Entry};
use tonepress_core::params::{Parameter, allowed_values};
use tonepress_core::{InputKind, OutputKind};

use tonepress_task::{OutputFormat, common_parameters};

/// `GET /operations`.
pub fn operations() -> Value {
    let common = common_parameters(InputKind::Image, OutputKind::Image);
    json!({
        "operations": catalog::entries().iter().map(operation).collect::<Value>(),
        "common_parameters": common.iter().map(parameter).collect::<Value>(),
    })
}

/// `GET /palettes`.
pub fn palettes() -> Value {
    let described = tonepress_core::named_palettes()
        .into_iter()
        .map(|(name, palette)| json!({"name": name, "colors": palette.colors(), "codes": palette.codes()}));
    json!({"palettes": described.collect::<Value>()})
}

/// `GET /inks`.
pub fn inks() -> Value {
    let described = tonepress_core::named_inks().into_iter().map(|(name, color)| json!({"name": name, "color": color}));
    json!({"inks": described.collect::<Value>()})
}

fn operation(entry: &Entry) -> Value {
    json!({
        "name": entry.name(),
        "route": format!("/{}", entry.name()),
        "summary": entry.summary(),
        "description": entry.description(),
        "input": entry.input(),
        "output": entry.output(),
        "formats": OutputFormat::offered(entry.output()),
        "parts": entry.parts().map(|part| part.name.as_str()).collect::<Value>(),
        "parameters": entry.schema().parameters().iter().map(parameter).collect::<Value>(),
    })
}

fn parameter(parameter: &Parameter) -> Value {
    json!({
        "name": parameter.name,
        "required": parameter.required,
        "allowed": allowed_values(&parameter.schema),
        "schema": parameter.schema,
    })
}
