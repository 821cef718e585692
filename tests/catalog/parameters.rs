//! Parameters drawn from an operation's schema.

use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use serde_json::{Value, json};
use tonepress_core::catalog::Entry;
use tonepress_core::params::Given;

pub fn examples(entry: &Entry) -> Given {
    let parameters = entry.schema().parameters().iter();
    parameters.filter_map(|own| Some((own.name.clone(), own.schema["examples"].get(0)?.clone()))).collect()
}

/// The required parameters and some of the others. Few at a time, since many exclude each other.
pub fn draw(entry: &Entry, random: &mut TestRng) -> Given {
    let share = [0.15, 0.3, 0.6][random.random_range(0..3)];
    let is_part = |name: &str| entry.parts().any(|part| part.name == name);
    let parameters = entry.schema().parameters().iter().filter(|own| !is_part(&own.name));
    let drawn = parameters.filter_map(|own| {
        let is_given = own.required || random.random_bool(if own.schema["examples"].is_array() { 0.8 } else { share });
        is_given.then(|| (own.name.clone(), value(&own.schema, None, random)))
    });
    drawn.collect()
}

fn pick<T: Clone>(choices: &[T], random: &mut TestRng) -> T {
    choices[random.random_range(0..choices.len())].clone()
}

/// A list has `len` items if that is given, so that the rows of a matrix can agree.
fn value(schema: &Value, len: Option<u64>, random: &mut TestRng) -> Value {
    let list = |keyword: &str| schema[keyword].as_array().filter(|list| !list.is_empty());
    if let Some(choices) =
        list("enum").or(list("examples").filter(|_| schema["type"] == "string" || random.random_bool(0.2)))
    {
        return pick(choices, random);
    }
    if let Some(choices) = list("anyOf") {
        return value(&pick(choices, random), len, random);
    }
    match schema["type"].as_str().unwrap_or_default() {
        "boolean" => random.random::<bool>().into(),
        "integer" | "number" => number(schema, random),
        "array" => {
            let (least, most) = (schema["minItems"].as_u64().unwrap_or(0), schema["maxItems"].as_u64().unwrap_or(300));
            let longest = if schema["items"]["type"] == "array" { most.min(33) } else { most.min(300) };
            let len = len.unwrap_or_else(|| pick(&[least, 1, 2, 3, 3, 4, 5, longest], random)).clamp(least, most);
            let row_len = random.random_bool(0.9).then(|| pick(&[len.min(33), 1, 3, 5], random));
            (0..len).map(|_| value(&schema["items"], row_len, random)).collect()
        }
        "object" => {
            let is_required = |name: &str| list("required").is_some_and(|names| names.contains(&name.into()));
            let fields: Vec<_> = schema["properties"].as_object().into_iter().flatten().collect();
            let chosen = random.random_range(0..fields.len().max(1));
            let given =
                fields.into_iter().enumerate().filter(|(index, (name, _))| *index == chosen || is_required(name));
            given.map(|(_, (name, field))| (name.clone(), value(field, None, random))).collect()
        }
        _ => pick(&["red", "0", "", "5R 4/14", "gray-3"], random).into(),
    }
}

/// Both ends of the range, small values that fit a small image, and anything between.
fn number(schema: &Value, random: &mut TestRng) -> Value {
    let bound = |inclusive: &str, exclusive: &str, inward: f64| {
        let just_inside = |bound: f64| bound + inward * (bound.abs() * 1e-6).max(1e-30);
        schema[inclusive].as_f64().or(schema[exclusive].as_f64().map(just_inside)).unwrap_or(-inward * 3e38)
    };
    let (least, most) = (bound("minimum", "exclusiveMinimum", 1.0), bound("maximum", "exclusiveMaximum", -1.0));
    let (share, small) = (random.random::<f64>(), random.random_range(-2.0..12.0));
    let number = pick(&[least, most, 0.0, 1.0, small, small, small, share, least + share * (most - least)], random);
    let number = number.clamp(least, most);
    match (schema["type"] == "integer", schema["format"] == "odd") {
        (true, true) => json!(number as i64 | 1),
        (true, false) => json!(number.round()),
        _ => json!(number),
    }
}
