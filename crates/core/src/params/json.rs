//! JSON as people write and read it.

use std::fmt;

use serde::Serialize;
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::{Error, ErrorKind, Result};

/// Parses JSON, and refuses an object that gives one key two values, which plain parsing would silently drop.
pub fn parse(text: &str) -> Result<Value> {
    match serde_json::from_str::<Strict>(text.trim_start_matches('\u{feff}')) {
        Ok(Strict(Ok(value))) => Ok(value),
        Ok(Strict(Err(conflict))) => Err(conflict),
        Err(error) => Err(Error::new(ErrorKind::InvalidJson, format!("The parameters are not valid JSON: {error}."))),
    }
}

/// Serializes with numbers as people write them: 127 rather than 127.0, and 0.1 rather than 0.10000000149011612.
pub(crate) fn to_value(value: &impl Serialize) -> Result<Value> {
    serde_json::to_value(value).map(tidy).map_err(Error::internal)
}

pub(crate) fn tidy(value: Value) -> Value {
    match value {
        Value::Number(ref number) if number.is_f64() => number.as_f64().map_or(value, tidy_number),
        Value::Array(items) => items.into_iter().map(tidy).collect(),
        Value::Object(fields) => fields.into_iter().map(|(key, field)| (key, tidy(field))).collect(),
        other => other,
    }
}

fn tidy_number(number: f64) -> Value {
    if number.fract() == 0.0 && number.abs() < 1e15 {
        return (number as i64).into();
    }
    let single = number as f32;
    if f64::from(single) == number { single.to_string().parse().unwrap_or(number).into() } else { number.into() }
}

pub(crate) fn given_twice(key: &str, first: &Value, second: &Value) -> Error {
    let (first, second) = (super::quoted(first), super::quoted(second));
    Error::parameter(key, format!("`{key}` is given twice, as {first} and as {second}; give it once."))
}

/// A value, or the first conflict inside it.
struct Strict(Result<Value>);

impl<'de> Deserialize<'de> for Strict {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(StrictVisitor).map(Self)
    }
}

struct StrictVisitor;

macro_rules! visit_plain {
    ($($method:ident($type:ty)),*) => {$(
        fn $method<E: de::Error>(self, value: $type) -> Result<Self::Value, E> {
            Ok(Ok(value.into()))
        }
    )*};
}

impl<'de> Visitor<'de> for StrictVisitor {
    type Value = Result<Value>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("JSON")
    }

    visit_plain!(visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_unit<E: de::Error>(self) -> Result<Self::Value, E> {
        Ok(Ok(Value::Null))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while let Some(Strict(item)) = sequence.next_element()? {
            items.push(item);
        }
        Ok(items.into_iter().collect())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut fields = Map::new();
        let mut conflict = None;
        while let Some((key, Strict(field))) = map.next_entry::<String, Strict>()? {
            match (field, fields.get(&key)) {
                (Err(inner), _) => conflict = conflict.or(Some(inner)),
                (Ok(field), Some(first)) if *first != field => {
                    conflict = conflict.or_else(|| Some(given_twice(&key, first, &field)));
                }
                (Ok(field), _) => drop(fields.insert(key, field)),
            }
        }
        Ok(conflict.map_or(Ok(fields.into()), Err))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_key_with_two_values_is_named_at_any_depth() {
        let error = parse(r#"{"steps": [{"sigma": 1, "sigma": 2}]}"#).unwrap_err();
        assert_eq!((error.kind(), error.param()), (ErrorKind::InvalidParameter, Some("sigma")));
        assert_eq!(parse(r#"{"a": 1, "a": 1}"#).unwrap(), json!({"a": 1}));
    }

    #[test]
    fn deep_nesting_is_refused() {
        assert_eq!(parse(&"[".repeat(100_000)).unwrap_err().kind(), ErrorKind::InvalidJson);
    }

    #[test]
    fn numbers_print_as_people_write_them() {
        assert_eq!(to_value(&(127.0, 0.1f32, 0.25)).unwrap().to_string(), "[127,0.1,0.25]");
    }
}
