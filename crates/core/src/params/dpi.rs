use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Resolution;

/// A resolution as a parameter: `204`, `[204, 98]` or `204x98`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "[f64; 2]")]
pub struct Dpi(pub Resolution);

const LEAST: f64 = 1.0;
const MOST: f64 = 100_000.0;

super::json_schema!(Dpi, {
    "title": format!("a number from {LEAST} to {MOST}, or a pair such as `[204,98]` or `204x98`"),
    "anyOf": [
        {"type": "number", "minimum": LEAST, "maximum": MOST},
        {"type": "array", "items": {"type": "number", "minimum": LEAST, "maximum": MOST}, "minItems": 2, "maxItems": 2},
        {"type": "string",  "examples": ["204x98"]},
    ],
});

impl TryFrom<Value> for Dpi {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let numbers: Option<Vec<f64>> = match &value {
            Value::String(text) => text.split(['x', 'X', '×']).map(|part| part.trim().parse().ok()).collect(),
            Value::Array(items) => items.iter().map(Value::as_f64).collect(),
            number => number.as_f64().map(|number| vec![number]),
        };
        let resolution = match numbers.filter(|all| all.iter().all(|one| (LEAST..=MOST).contains(one))).as_deref() {
            Some(&[both]) => Resolution::new(both, both),
            Some(&[x, y]) => Resolution::new(x, y),
            _ => None,
        };
        resolution.map(Self).ok_or_else(|| {
            format!("{} is neither a number from {LEAST} to {MOST} nor a pair such as `204x98`", super::quoted(&value))
        })
    }
}

impl From<Dpi> for [f64; 2] {
    fn from(Dpi(resolution): Dpi) -> Self {
        [resolution.x(), resolution.y()]
    }
}
