use serde::{Deserialize, Serialize};
use serde_json::json;
use smart_default::SmartDefault;

use super::*;
use crate::Color;

#[derive(Debug, Default, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Mode {
    #[default]
    Plain,
    GrayColor,
}

#[derive(Debug, PartialEq, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
struct Group {
    /// A fill.
    #[default(Color::WHITE)]
    fill: Color,
    keep_alpha: bool,
}

/// An example
/// on two lines.
#[derive(Debug, PartialEq, SmartDefault, Deserialize, Serialize, ToSchema)]
#[serde(default)]
struct Example {
    #[default = 3]
    #[schema(minimum = 1, maximum = 99, format = "odd")]
    size: u32,
    #[default = 0.1]
    #[schema(exclusive_minimum = 0, maximum = 10)]
    sigma: f32,
    /// A mode.
    mode: Mode,
    /// A resolution.
    dpi: Option<Dpi>,
    #[schema(max_items = 4)]
    angles: Option<Vec<f64>>,
    kernel: Option<Vec<Vec<f64>>>,
    #[serde(flatten)]
    group: Group,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
struct Region {
    #[schema(required, minimum = 1, example = 8)]
    width: u32,
}

fn parse<T: ToSchema + DeserializeOwned>(given: Value) -> Result<T> {
    Schema::of::<T>().parse(given.as_object().unwrap().clone().into_iter().collect())
}

#[test]
fn the_schema_has_each_default_and_description() {
    let schema = Schema::of::<Example>();
    assert_eq!(schema.description(), "An example on two lines.");
    let keyword = |name: &str, keyword: &str| schema.find(name).unwrap().schema[keyword].clone();
    let defaults = ["size", "sigma", "mode", "fill", "dpi"].map(|name| keyword(name, "default"));
    assert_eq!(defaults, [json!(3), json!(0.1), json!("plain"), json!("#ffffff"), Value::Null]);
    assert_eq!(
        ["mode", "fill", "dpi"].map(|name| keyword(name, "description")),
        ["A mode.", "A fill.", "A resolution."]
    );
}

#[test]
fn values_are_taken_as_people_type_them() {
    let clean = json!({
        "size": 5, "mode": "gray-color", "dpi": [204, 98], "angles": [15, -75], "kernel": [[1, 2]],
        "fill": "#ff0000", "keep_alpha": true,
    });
    let typed = json!({
        "SIZE": " 5.0\r\n", "Mode": "Grey_Colour", "dpi": "204x98", "angles": "15, -75", "kernel": "[[1, \"2\"]]",
        "fill": "255,0,0", "Keep-Alpha": "On", "sigma": "",
    });
    let example: Example = parse(typed).unwrap();
    assert_eq!((example.size, example.sigma, example.group.fill.rgba()), (5, 0.1, [255, 0, 0, 255]));
    assert_eq!(example, parse(clean).unwrap());
}

#[test]
fn each_fault_names_its_parameter_and_the_cure() {
    let cases = [
        (json!({"sigam": 1}), "sigam", "Did you mean `sigma`?"),
        (json!({"size": 4}), "size", "an odd number from 1 to 99, not `4`"),
        (json!({"size": 2.5}), "size", "not `2.5`"),
        (json!({"sigma": 0}), "sigma", "above 0, up to 10"),
        (json!({"sigma": "1,5"}), "sigma", "decimal point"),
        (json!({"sigma": "NaN"}), "sigma", "not `NaN`"),
        (json!({"dpi": "204,98"}), "dpi", "decimal comma"),
        (json!({"dpi": 0}), "dpi", "a pair such as"),
        (json!({"fill": 255}), "fill", "a color"),
        (json!({"dpi": "204x0"}), "dpi", "from 1 to 100000"),
        (json!({"mode": "plane"}), "mode", "Did you mean `plain`?"),
        (json!({"angles": "1,2,3,4,5"}), "angles", "up to 4 items"),
        (json!({"kernel": [[1, "x"]]}), "kernel", "`kernel[0][1]`"),
        (json!({"kernel": [1, 2]}), "kernel", "`kernel[0]` must be a list"),
        (json!({"fill": "blurple"}), "fill", "`blurple`"),
        (json!({"size": 3, "Size": 5}), "size", "given twice"),
    ];
    for (given, param, cure) in cases {
        let error = parse::<Example>(given).unwrap_err();
        assert_eq!(error.param(), Some(param), "{error}");
        assert!(error.to_string().contains(cure), "{error}");
    }
}

#[test]
fn a_required_parameter_has_an_example_and_no_default() {
    let schema = Schema::of::<Region>();
    assert_eq!(schema.parameters()[0].schema["examples"], json!([8]));
    assert!(schema.parameters()[0].schema.get("default").is_none());
    assert!(parse::<Region>(json!({})).unwrap_err().to_string().contains("`width` is required"));
    assert_eq!(parse::<Region>(json!({"width": "2"})).unwrap().width, 2);
}
