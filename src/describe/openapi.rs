//! The OpenAPI document. The schemas are those that utoipa derives from each operation's struct.

use serde_json::{Map, Value, json};
use tonepress_core::catalog::{self, Entry};
use tonepress_core::params::{Parameter, Schema};
use tonepress_core::{InputKind, OutputKind, Pipeline};

use super::request::{bodies, file, in_query, object, optional_object};
use crate::problem::Problem;
use tonepress_task::{OutputFormat, Preset, Presets, common_parameters};

const INTRODUCTION: &str = "Halftoning and classical image processing. Post an image as the body or as the file part \
    `image`; several `image` parts make a batch. Parameters may be query keys, single form fields, or one JSON object \
    in `params`. A JSON body has the files as base64.";

pub fn openapi(presets: &Presets) -> Value {
    let mut components = Components::default();
    let mut paths = Map::new();
    for own in presets.all() {
        paths.insert(format!("/preset/{}", own.name()), json!({"post": preset(own, &mut components)}));
    }
    for entry in catalog::entries() {
        paths.insert(format!("/{}", entry.name()), json!({"post": operation(entry, &mut components)}));
    }
    paths.insert("/pipeline".to_owned(), json!({"post": pipeline(&mut components)}));
    for (path, id, media_type, summary) in [
        ("/operations", "operations", "application/json", "Lists every operation with its parameters."),
        ("/presets", "presets", "application/json", "Lists every preset with its steps."),
        ("/palettes", "palettes", "application/json", "Lists the named palettes with their colors."),
        ("/inks", "inks", "application/json", "Lists the built-in inks with their colors."),
        ("/sample.png", "sample", "image/png", "A test picture."),
        ("/healthz", "health", "application/json", "Answers while the process runs."),
        ("/readyz", "readiness", "application/json", "Answers 503 once the server is shutting down."),
        ("/metrics", "metrics", "application/openmetrics-text", "Prometheus metrics."),
    ] {
        let schema = if media_type == "application/json" { json!({"type": "object"}) } else { file() };
        let responses =
            responses(json!({"description": summary, "content": {media_type: {"schema": schema}}}), &mut components);
        let get = json!({"tags": ["service"], "operationId": id, "summary": summary, "responses": responses});
        paths.insert(path.to_owned(), json!({"get": get}));
    }
    components.add("securitySchemes", "apiKey", json!({"type": "http", "scheme": "bearer"}));
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Tonepress",
            "version": env!("CARGO_PKG_VERSION"),
            "description": INTRODUCTION,
            "license": {"name": "MIT", "identifier": "MIT"},
        },
        "security": [{}, {"apiKey": []}],
        "paths": paths,
        "components": components.0,
    })
}

#[derive(Default)]
struct Components(Value);

impl Components {
    /// Stores a component, and gives the reference to it.
    fn add(&mut self, section: &str, name: &str, component: Value) -> Value {
        self.0[section][name] = component;
        json!({"$ref": format!("#/components/{section}/{name}")})
    }
}

fn operation(entry: &Entry, components: &mut Components) -> Value {
    let id = entry.name().replace(['/', '-'], "_");
    let is_part = |parameter: &Parameter| entry.parts().any(|part| part.name == parameter.name);
    let (parts, own): (Vec<_>, Vec<_>) = entry.schema().parameters().iter().cloned().partition(is_part);
    let takes_image = entry.input() != InputKind::Nothing;
    let typed = if takes_image { optional_object(&own) } else { object(&own) };
    let typed = components.add("schemas", &format!("{id}_parameters"), typed);
    let (query, body) = if !takes_image {
        (Vec::new(), json!({"application/json": {"schema": typed}}))
    } else {
        let shared = shared_query(common_parameters(entry.input(), entry.output()), entry.output(), components);
        let mut typed = typed;
        // Swagger UI would otherwise fill `params` in, and it would clash with the query keys.
        typed["examples"] = json!([{}]);
        let mut body = bodies(&parts, typed, &["image"]);
        body["application/octet-stream"] = json!({"schema": file()});
        (own.iter().map(in_query).chain(shared).collect(), body)
    };
    let answer = entry.answer_schema().map(|schema| components.add("schemas", &format!("{id}_answer"), schema.clone()));
    let mut success = result(&OutputFormat::offered(entry.output()), answer.as_ref().unwrap_or_default(), components);
    if answer.is_none() {
        success = components.add("responses", &format!("{:?}", entry.output()), success);
    }
    json!({
        "tags": [entry.family()],
        "operationId": id,
        "summary": entry.summary(),
        "description": entry.description(),
        "parameters": query,
        "requestBody": {"required": true, "content": body},
        "responses": responses(success, components),
    })
}

fn preset(preset: &Preset, components: &mut Components) -> Value {
    let query = shared_query(common_parameters(InputKind::Image, preset.output()), preset.output(), components);
    let typed = components.add("schemas", "preset_parameters", json!({"type": "object", "examples": [{}]}));
    let mut body = bodies(&[], typed, &["image"]);
    body["application/octet-stream"] = json!({"schema": file()});
    let mut success = result(&preset.formats(), &json!({"type": "object"}), components);
    if !preset.formats().contains(&OutputFormat::Json) {
        success = components.add("responses", &format!("{:?}", preset.output()), success);
    }
    let (steps, common) = (preset.steps(), json!(preset.common()));
    json!({
        "tags": ["preset"],
        "operationId": format!("preset_{}", preset.name().replace('-', "_")),
        "summary": preset.description(),
        "description": format!("Runs the steps `{steps}` with `{common}`, which the request's parameters override."),
        "parameters": query,
        "requestBody": {"required": true, "content": body},
        "responses": responses(success, components),
    })
}

fn pipeline(components: &mut Components) -> Value {
    let names: Value = catalog::entries().iter().map(Entry::name).collect();
    let steps = json!({
        "description": "The operations in order, each with its own parameters beside `op`.",
        "type": "array",
        "minItems": 1,
        "maxItems": Pipeline::MAX_STEPS,
        "items": {
            "type": "object",
            "required": ["op"],
            "properties": {"op": {"description": "The operation's name.", "type": "string", "enum": names}},
            "additionalProperties": true,
        },
    });
    let example = json!({"steps": [{"op": "geometry/resize", "width": 576}, {"op": "dither/atkinson"}]});
    let typed = json!({"type": "object", "required": ["steps"], "properties": {"steps": steps}, "examples": [example]});
    let mut parts: Vec<Parameter> = Vec::new();
    for part in catalog::entries().iter().flat_map(Entry::parts) {
        if parts.iter().all(|known| known.name != part.name) {
            let mut part = part.clone();
            part.schema["description"] = format!("For steps that take `{}`.", part.name).into();
            parts.push(part);
        }
    }
    let body = bodies(&parts, components.add("schemas", "pipeline_parameters", typed), &["image", "params"]);
    let formats: Vec<_> = OutputFormat::all().collect();
    let mut query: Vec<_> = common_parameters(InputKind::Image, OutputKind::Image).iter().map(in_query).collect();
    for format in query.iter_mut().filter(|parameter| parameter["name"] == "format") {
        format["schema"]["enum"] = json!(formats);
    }
    let success = result(&formats, &json!({"type": "object"}), components);
    json!({
        "tags": ["pipeline"],
        "operationId": "pipeline",
        "summary": "Decodes once, runs the steps in order and encodes once.",
        "parameters": query,
        "requestBody": {"required": true, "content": body},
        "responses": responses(success, components),
    })
}

fn shared_query(parameters: Vec<Parameter>, output: OutputKind, components: &mut Components) -> Vec<Value> {
    let shared = parameters.iter().map(|parameter| {
        let name = if parameter.name == "format" { format!("format{output:?}") } else { parameter.name.clone() };
        components.add("parameters", &name, in_query(parameter))
    });
    shared.collect()
}

fn result(formats: &[OutputFormat], answer: &Value, components: &mut Components) -> Value {
    let schema = |format: &OutputFormat| if *format == OutputFormat::Json { answer.clone() } else { file() };
    // Swagger UI and some generated clients put the first type in `Accept`, so that one must ask for no format.
    let mut formats = formats.to_vec();
    if formats[0] != OutputFormat::Json {
        formats.sort_by_key(|format| format.media_type() != "application/octet-stream");
    }
    let mut content: Value =
        formats.iter().map(|format| (format.media_type(), json!({"schema": schema(format)}))).collect();
    content["application/zip"] = json!({"schema": file()});
    let headers = [
        ("X-Report", "JSON: the result's `width` and `height`, what the operation chose, and `warnings`."),
        ("Server-Timing", "Milliseconds in `queue`, `decode`, `process` and `encode`."),
        ("X-Request-Id", "The client's request id if it is well-formed, else a new one."),
    ];
    let headers = headers.map(|(name, description)| {
        (name, components.add("headers", name, json!({"description": description, "schema": {"type": "string"}})))
    });
    json!({
        "description": "The result. Several results, or a batch, are a ZIP with `manifest.json`.",
        "headers": Value::from_iter(headers),
        "content": content,
    })
}

fn responses(success: Value, components: &mut Components) -> Value {
    let problem = components.add("schemas", "Problem", object(Schema::of::<Problem>().parameters()));
    let mut responses = json!({"200": success});
    for (statuses, name, description) in [
        (
            "4XX",
            "Refused",
            "400 broken request; 401 no API key; 406 `Accept` rules out every format; 408 stalled upload; 413 past a limit; 415 unknown format or compressed upload; 422 bad parameter or damaged image.",
        ),
        ("5XX", "Unavailable", "503 overloaded or shutting down, with `Retry-After`; 504 past the deadline."),
    ] {
        let response =
            json!({"description": description, "content": {"application/problem+json": {"schema": problem}}});
        responses[statuses] = components.add("responses", name, response);
    }
    responses
}
