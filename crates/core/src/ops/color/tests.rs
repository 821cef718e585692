use serde_json::{Value, json};

use crate::{Input, Job, Output, Pipeline, Result};

fn ask(name: &str, parameters: Value) -> Result<Value> {
    let given = parameters.as_object().unwrap().clone().into_iter().collect();
    let Output::Json(answer) = Pipeline::single(name, given)?.run(Input::Nothing, &Job::new())? else {
        panic!("not JSON")
    };
    Ok(answer)
}

fn convert(color: Value) -> Value {
    ask("color/convert", json!({"color": color})).unwrap()
}

#[test]
fn a_color_may_be_typed_as_in_a_query_string() {
    for typed in
        ["RebeccaPurple", "663399", "102,51,153", "[102, 51, 153]", "rgb(102, 51, 153)", r#"{"HSL": "270,0.5,0.4"}"#]
    {
        let answer = convert(json!(typed));
        assert_eq!((&answer["hex"], &answer["number"]), (&json!("#663399"), &json!(0x66_3399)), "{typed}");
    }
}

#[test]
fn every_key_of_the_answer_leads_back_to_the_color() {
    for hex in ["#c06030", "#ffffff", "#000000", "#0000ff"] {
        for (key, value) in convert(json!(hex)).as_object().unwrap() {
            if !["gray", "munsell", "in_gamut"].contains(&key.as_str()) {
                let back = convert(json!({key: value}));
                assert_eq!((&back["hex"], &back["in_gamut"]), (&json!(hex), &json!(true)), "{key}");
            }
        }
    }
}

#[test]
fn a_neutral_has_no_hue() {
    let answer = convert(json!({"lab": [50, 0, 0]}));
    assert_eq!([&answer["hsv"][0], &answer["hsv"][1], &answer["munsell"]], [&json!(0), &json!(0), &json!("N4.9")]);
}

#[test]
fn light_is_seen_by_the_standard_observer() {
    let green = ask("color/convert", json!({"wavelength": 500})).unwrap();
    assert_eq!((&green["xyz"], &green["in_gamut"]), (&json!([0.0049, 0.323, 0.272]), &json!(false)));
    assert_eq!(convert(json!({"wavelength": 500})), green);
    let equal_energy = convert(json!({"spectrum": [[360, 1], [830, 1]]}));
    for (actual, expected) in equal_energy["xyy"].as_array().unwrap().iter().zip([1.0 / 3.0, 1.0 / 3.0, 1.0]) {
        assert!((actual.as_f64().unwrap() - expected).abs() < 1e-4);
    }
}

#[test]
fn each_fault_says_what_is_allowed() {
    let cases = [
        (json!({}), "exactly one of"),
        (json!({"color": "5R 4/60"}), "chroma at this hue and value is from 0 to"),
        (json!({"color": {"hsv": [10, 50, 50]}}), "saturation is from 0 to 1, not 50"),
        (json!({"color": {"lab": [1, 2, 3], "gray": 1}}), "exactly one model"),
        (json!({"color": "blurple"}), "Munsell notation"),
        (json!({"spectrum": [[500, 1], [400, 1]]}), "400 follows 500"),
    ];
    for (parameters, cure) in cases {
        let error = ask("color/convert", parameters).unwrap_err().to_string();
        assert!(error.contains(cure), "{error}");
    }
}

#[test]
fn a_difference_is_given_in_figures_and_in_words() {
    let answer = ask("color/difference", json!({"a": {"lab": [50, 0, 0]}, "b": {"lab": [50, -1, 2]}})).unwrap();
    let verdict = "An expert would notice the difference.";
    assert_eq!(answer, json!({"delta_e76": 2.2361, "delta_e2000": 2.3669, "verdict": verdict}));
}
