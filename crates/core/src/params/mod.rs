//! Parameters: from what people type to the struct that an operation declares.
//!
//! The struct's JSON schema is the only description of a parameter. Names, types, ranges and defaults are read from
//! it here, and the OpenAPI document, the playground and the reference pages are made from the same [`Schema`].

mod coerce;
mod describe;
mod dpi;
mod flatten;
#[doc(hidden)]
pub mod json;
mod matrix;
mod names;

#[doc(hidden)]
pub use describe::allowed_values;
#[doc(hidden)]
pub use describe::quoted;
#[doc(hidden)]
pub use dpi::Dpi;
pub(crate) use flatten::self_contained;
pub(crate) use matrix::matrix_size;
pub(crate) use names::canonical;
#[doc(hidden)]
pub use names::same_name;
#[doc(hidden)]
pub use names::suggestion;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::{Error, ErrorKind, Result};

/// Names and values as they were given, in order and with any repeats.
pub type Given = Vec<(String, Value)>;

/// One parameter of an operation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// The name, in snake case.
    pub name: String,
    /// Whether it must be given.
    pub required: bool,
    /// Its JSON schema, free of references, with `description` and any `default` and `examples`.
    pub schema: Value,
}

/// The parameters of a struct, with those of its flattened groups.
#[derive(Clone, Debug)]
pub struct Schema {
    description: String,
    parameters: Vec<Parameter>,
}

impl Schema {
    /// Reads what `T` declares.
    pub fn of<T: ToSchema>() -> Self {
        Self::from_json(self_contained::<T>())
    }

    fn from_json(schema: Value) -> Self {
        let example = &schema["examples"][0];
        let required = |name: &str| schema["required"].as_array().is_some_and(|names| names.contains(&name.into()));
        let parameters = schema["properties"].as_object().into_iter().flatten().map(|(name, schema)| {
            let mut schema = schema.clone();
            // utoipa drops the `example` of a field whose type is our own, so the struct's example gives that.
            if let Some(value) = example.get(name) {
                schema["examples"] = Value::Array(vec![value.clone()]);
            }
            if let (true, Some(keywords)) = (required(name), schema.as_object_mut()) {
                keywords.shift_remove("default");
            }
            Parameter { name: name.clone(), required: required(name), schema }
        });
        let description = schema["description"].as_str().unwrap_or_default().to_owned();
        Self { description, parameters: parameters.collect() }
    }

    /// The struct's own documentation.
    pub(crate) fn description(&self) -> &str {
        &self.description
    }

    /// The parameters, in the order of their declaration.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The parameter that `name` means, however it is spelled.
    pub fn find(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|parameter| same_name(&parameter.name, name))
    }

    /// Checks `given` and builds the struct that this schema came from.
    pub fn parse<T: DeserializeOwned>(&self, given: Given) -> Result<T> {
        deserialize(&self.normalize(given)?)
    }

    /// Checks `given`, and gives each name and value the form that the schema has for it.
    pub(crate) fn normalize(&self, given: Given) -> Result<Map<String, Value>> {
        let mut values = Map::new();
        for (key, value) in given {
            let known = self.parameters.iter().map(|parameter| parameter.name.as_str());
            let Parameter { name, schema, .. } = self.find(&key).ok_or_else(|| unknown_parameter(&key, known))?;
            if schema["format"] == "password" {
                add_secret(name, value, &mut values)?;
                continue;
            }
            if coerce::is_blank(&value) {
                continue;
            }
            let value = coerce::coerce(&value, schema, name).map_err(|detail| Error::parameter(name, detail))?;
            match values.get(name) {
                Some(first) if *first != value => {
                    return Err(json::given_twice(name, first, &value));
                }
                _ => values.insert(name.clone(), value),
            };
        }
        match self.parameters.iter().find(|parameter| parameter.required && !values.contains_key(&parameter.name)) {
            Some(Parameter { name, schema, .. }) => {
                Err(Error::parameter(name, format!("`{name}` is required: {}.", allowed_values(schema))))
            }
            None => Ok(values),
        }
    }
}

/// A secret is taken exactly as it was typed, and no error repeats it.
fn add_secret(name: &str, value: Value, values: &mut Map<String, Value>) -> Result<()> {
    let text = match value {
        Value::Null => return Ok(()),
        Value::String(text) if text.is_empty() => return Ok(()),
        Value::String(text) => text,
        Value::Number(number) => number.to_string(),
        _ => return Err(Error::parameter(name, format!("`{name}` must be text."))),
    };
    match values.insert(name.to_owned(), text.as_str().into()) {
        Some(first) if first != text => {
            Err(Error::parameter(name, format!("`{name}` is given twice, with different values; give it once.")))
        }
        _ => Ok(()),
    }
}

/// The error for a `key` that is none of the `known` names.
#[doc(hidden)]
pub fn unknown_parameter<'a>(key: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let known: Vec<_> = known.into_iter().collect();
    let key = describe::shortened(key);
    let allowed = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
    let detail = format!("There is no parameter `{key}`.{} Allowed: {allowed}.", suggestion(&key, known));
    Error::new(ErrorKind::UnknownParameter, detail).in_param(&key)
}

/// Builds `T` from normalized values. A type's own objection, such as an unknown color, names its parameter.
pub(crate) fn deserialize<T: DeserializeOwned>(values: &Map<String, Value>) -> Result<T> {
    T::deserialize(values).map_err(|error| blame(values, error, |values| T::deserialize(values).err()))
}

type JsonError = serde_json::Error;

/// Serde doesn't say which field of a flattened group failed, so each is tried alone.
fn blame(
    values: &Map<String, Value>,
    error: JsonError,
    error_of: fn(&Map<String, Value>) -> Option<JsonError>,
) -> Error {
    let alone = |(name, value): (&String, &Value)| {
        let error = error_of(&Map::from_iter([(name.clone(), value.clone())]))?;
        Some(Error::parameter(name, format!("`{name}` is not valid: {error}.")))
    };
    values.iter().find_map(alone).unwrap_or_else(|| Error::new(ErrorKind::InvalidParameter, format!("{error}.")))
}

/// Gives a type with its own `Deserialize` the JSON schema that describes it.
#[doc(hidden)]
#[macro_export]
macro_rules! json_schema {
    ($type:ty, $schema:tt) => {
        impl utoipa::PartialSchema for $type {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
                $crate::params::literal_schema(&serde_json::json!($schema))
            }
        }

        impl utoipa::ToSchema for $type {}
    };
}
pub(crate) use crate::json_schema;

/// utoipa's `anyOf` has no room for a title, so it travels as `oneOf`, which [`self_contained`] turns back.
#[doc(hidden)]
pub fn literal_schema(schema: &Value) -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
    serde_json::from_str(&schema.to_string().replace(r#""anyOf":"#, r#""oneOf":"#)).expect("a literal schema is valid")
}

#[cfg(test)]
mod tests;
