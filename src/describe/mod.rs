//! The service described to programs, all of it derived from the catalog.

mod openapi;
mod request;

pub use openapi::openapi;
use serde_json::{Value, json};
use tonepress_codec::DeviceOptions;
use tonepress_core::catalog::{self, Entry};
use tonepress_core::params::{Parameter, allowed_values};
use tonepress_core::{InputKind, OutputKind};

use tonepress_task::{OutputFormat, Preset, Presets, common_parameters};

/// `GET /operations`. A device's option lists the `formats` that take it.
pub fn operations() -> Value {
    let common = common_parameters(InputKind::Image, OutputKind::Image);
    let with_formats = |common: &Parameter| {
        let mut described = parameter(common);
        if let formats @ [_, ..] = DeviceOptions::formats_taking(&common.name) {
            described["formats"] = formats.iter().map(|format| format.name()).collect();
        }
        described
    };
    json!({
        "operations": catalog::entries().iter().map(operation).collect::<Value>(),
        "common_parameters": common.iter().map(with_formats).collect::<Value>(),
    })
}

/// `GET /presets`. Without its `name`, `route` and `description`, an entry is the `params` of `/pipeline`.
pub fn presets(presets: &Presets) -> Value {
    let described = |preset: &Preset| {
        let (name, description, steps) = (preset.name(), preset.description(), preset.steps());
        let mut entry =
            json!({"name": name, "route": format!("/preset/{name}"), "description": description, "steps": steps});
        preset.common().iter().for_each(|(name, value)| entry[name] = value.clone());
        entry
    };
    json!({"presets": presets.all().iter().map(described).collect::<Value>()})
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
