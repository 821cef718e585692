//! Converts a value as it was typed to the form that its schema has, and checks it on the way.

use serde_json::{Map, Value};

use super::describe::{allowed_values, quoted};
use super::names::{same_name, suggestion};

/// The converted value, or a sentence on what is wrong with it.
type Coerced = Result<Value, String>;

/// Whether a value means "use the default".
pub(super) fn is_blank(value: &Value) -> bool {
    value.is_null() || value.as_str().map(trimmed).is_some_and(|text| text.is_empty() || text == "null")
}

/// `path` is what an error calls the value, such as `kernel[1][2]`.
pub(super) fn coerce(value: &Value, schema: &Value, path: &str) -> Coerced {
    let target = Target { schema, path };
    let text = value.as_str().map(trimmed);
    if let Some(json) = text.filter(|text| text.starts_with(['[', '{']) && schema["type"] != "string") {
        let parsed = crate::params::json::parse(json).map_err(|error| format!("`{path}` can't be read. {error}"))?;
        return coerce(&parsed, schema, path);
    }
    if let Some(choices) = schema["anyOf"].as_array() {
        return target.choice(value, choices);
    }
    match (schema["type"].as_str().unwrap_or_default(), value) {
        ("boolean", _) => target.boolean(value),
        ("integer" | "number", _) => target.number(value),
        ("string", Value::String(_) | Value::Number(_)) => target.text(value),
        ("array", Value::Array(items)) => target.list(items),
        ("array", Value::String(_) | Value::Number(_)) => target.list(&split_list(&plain_text(value))),
        ("object", Value::Object(fields)) => target.object(fields),
        ("", _) => Ok(value.clone()),
        _ => Err(target.mismatch(value)),
    }
}

struct Target<'a> {
    schema: &'a Value,
    path: &'a str,
}

impl Target<'_> {
    fn mismatch(&self, value: &Value) -> String {
        format!("`{}` must be {}, not {}.", self.path, allowed_values(self.schema), quoted(value))
    }

    fn boolean(&self, value: &Value) -> Coerced {
        match plain_text(value).to_lowercase().as_str() {
            "true" | "1" | "on" | "yes" => Ok(true.into()),
            "false" | "0" | "off" | "no" => Ok(false.into()),
            _ => Err(self.mismatch(value)),
        }
    }

    fn number(&self, value: &Value) -> Coerced {
        let text = plain_text(value);
        if has_decimal_comma(&text) {
            return Err(format!("{} Write numbers with a decimal point and no commas.", self.mismatch(value)));
        }
        // Word processors turn a hyphen into a true minus sign.
        let number = text.replace('\u{2212}', "-").parse::<f64>().ok().filter(|&number| self.allows(number));
        let number = number.ok_or_else(|| self.mismatch(value))?;
        // A large seed has more digits than a float keeps.
        Ok(text.parse::<u64>().map_or_else(|_| crate::params::json::tidy(number.into()), Value::from))
    }

    fn allows(&self, number: f64) -> bool {
        let bound = |keyword: &str, holds: fn(&f64, &f64) -> bool| {
            self.schema[keyword].as_f64().is_none_or(|bound| holds(&number, &bound))
        };
        (number as f32).is_finite()
            && (self.schema["type"] != "integer" || number.fract() == 0.0)
            && (self.schema["format"] != "odd" || number % 2.0 != 0.0)
            && self.schema["enum"].as_array().is_none_or(|all| all.iter().any(|one| one.as_f64() == Some(number)))
            && bound("minimum", f64::ge)
            && bound("maximum", f64::le)
            && bound("exclusiveMinimum", f64::gt)
            && bound("exclusiveMaximum", f64::lt)
    }

    fn text(&self, value: &Value) -> Coerced {
        let text = plain_text(value);
        let Some(names) = self.schema["enum"].as_array() else { return Ok(text.into()) };
        let names = names.iter().filter_map(Value::as_str);
        let known = names.clone().find(|name| same_name(name, &text));
        known.map(Value::from).ok_or_else(|| self.mismatch(value) + &suggestion(&text, names))
    }

    fn list(&self, items: &[Value]) -> Coerced {
        let (path, count) = (self.path, items.len() as u64);
        if self.schema["minItems"].as_u64().is_some_and(|least| count < least)
            || self.schema["maxItems"].as_u64().is_some_and(|most| count > most)
        {
            let actual = if count == 0 { "is empty".to_owned() } else { format!("has {count}") };
            return Err(format!("`{path}` must be {}, but it {actual}.", allowed_values(self.schema)));
        }
        let item_schema = &self.schema["items"];
        let coerce_item = |(index, item): (usize, &Value)| {
            let path = format!("{path}[{index}]");
            // A flat list must not pass for a matrix of one column.
            if item_schema["type"] == "array" && !item.is_array() {
                return Err(Target { schema: item_schema, path: &path }.mismatch(item));
            }
            coerce(item, item_schema, &path)
        };
        items.iter().enumerate().map(coerce_item).collect()
    }

    fn object(&self, fields: &Map<String, Value>) -> Coerced {
        let Some(known) = self.schema["properties"].as_object() else {
            return Ok(fields.clone().into());
        };
        let path = self.path;
        let mut result = Map::new();
        for (key, field) in fields {
            let Some((name, schema)) = known.iter().find(|(name, _)| same_name(name, key)) else {
                return Err(format!(
                    "In `{path}`: {}",
                    super::unknown_parameter(key, known.keys().map(String::as_str))
                ));
            };
            if !is_blank(field) {
                let field = coerce(field, schema, &format!("{path}.{name}"))?;
                if let Some(first) = result.insert(name.clone(), field.clone()).filter(|first| *first != field) {
                    return Err(crate::params::json::given_twice(name, &first, &field).to_string());
                }
            }
        }
        let mut required = self.schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str);
        match required.find(|name| !result.contains_key(*name)) {
            Some(missing) => Err(format!("`{path}` needs `{missing}`.")),
            None => Ok(result.into()),
        }
    }

    /// Tries the alternatives of the value's own shape, in order; free text takes only what the others can't mean.
    fn choice(&self, value: &Value, choices: &[Value]) -> Coerced {
        let choices = flattened(choices);
        let has = |kind: &str| choices.iter().any(|choice| choice["type"] == kind);
        let takes_number = has("number") || has("integer");
        let text = plain_text(value);
        let kinds: &[&str] = match value {
            Value::Array(_) => &["array"],
            Value::Object(_) => &["object"],
            _ if has("number") && has_decimal_comma(&text) => {
                return Err(format!(
                    "{} It could be a decimal comma: write a point, or a list in [].",
                    self.mismatch(value)
                ));
            }
            _ if has("array") && split_list(&text).len() > 1 => &["array"],
            _ if takes_number && text.parse::<f64>().is_ok() => &["integer", "number"],
            _ => &["boolean", "string"],
        };
        let fitting = choices.iter().filter(|choice| kinds.iter().any(|kind| choice["type"] == *kind));
        // The number 255 is not the color `#255`.
        let fitting =
            fitting.filter(|choice| !(value.is_number() && choice["type"] == "string" && choice["enum"].is_null()));
        let mut objections = Vec::new();
        for choice in fitting {
            match coerce(value, choice, self.path) {
                Ok(value) => return Ok(value),
                Err(objection) => objections.push((choice, objection)),
            }
        }
        if kinds == ["array"] || kinds == ["object"] {
            let is_nested = value[0].is_array();
            let likeliest =
                objections.iter().min_by_key(|(choice, _)| (choice["items"]["type"] == "array") != is_nested);
            return Err(likeliest.map_or_else(|| self.mismatch(value), |(_, objection)| objection.clone()));
        }
        let names = choices.iter().filter_map(|choice| choice["enum"].as_array()).flatten().filter_map(Value::as_str);
        Err(self.mismatch(value) + &suggestion(&text, names))
    }
}

fn flattened(choices: &[Value]) -> Vec<&Value> {
    choices
        .iter()
        .flat_map(|choice| choice["anyOf"].as_array().map_or_else(|| vec![choice], |inner| flattened(inner)))
        .collect()
}

fn trimmed(text: &str) -> &str {
    text.trim_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}')
}

fn plain_text(value: &Value) -> String {
    value.as_str().map_or_else(|| crate::params::json::tidy(value.clone()).to_string(), |text| trimmed(text).to_owned())
}

fn has_decimal_comma(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+']).split_once(',').is_some_and(|(whole, rest)| is_digits(whole) && is_digits(rest))
}

/// Splits at commas, except those inside a color such as `rgb(1, 2, 3)`.
fn split_list(text: &str) -> Vec<Value> {
    let mut depth = 0;
    let is_separator = |letter| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        letter == ',' && depth == 0
    };
    text.split(is_separator).map(|item| item.trim().into()).collect()
}
