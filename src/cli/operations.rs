//! `tonepress operations`.

use tonepress_core::catalog::{self, Entry};
use tonepress_core::params::{Parameter, allowed_values, same_name};

use super::Failure;
use tonepress_task::common_parameters;

pub fn describe(name: Option<&str>) -> Result<String, Failure> {
    let in_family = |entry: &&Entry| name.is_none_or(|name| same_name(entry.family(), name.trim_matches('/')));
    let listed: Vec<_> = catalog::entries().iter().filter(in_family).collect();
    let Some(width) = listed.iter().map(|entry| entry.name().len()).max() else {
        return Ok(details(catalog::find(name.unwrap_or_default())?));
    };
    Ok(listed.iter().map(|entry| format!("{:width$}  {}\n", entry.name(), entry.summary())).collect())
}

fn details(entry: &Entry) -> String {
    let own: String = entry.schema().parameters().iter().map(parameter).collect();
    let common: String = common_parameters(entry.input(), entry.output()).iter().map(parameter).collect();
    let section = |title: &str, text: String| {
        if text.is_empty() { text } else { format!("\n{title}:\n{text}") }
    };
    let (own, common) = (section("Parameters", own), section("Parameters of every image operation", common));
    format!("{}\n\n{}\n{own}{common}", entry.name(), entry.description())
}

fn parameter(Parameter { name, required, schema, .. }: &Parameter) -> String {
    let default = match schema.get("default") {
        Some(default) => format!(" [default: {}]", default.as_str().map_or_else(|| default.to_string(), str::to_owned)),
        None if *required => " [required]".to_owned(),
        None => String::new(),
    };
    let description = schema["description"].as_str().unwrap_or_default().replace("\n\n", "\n      ");
    format!("  {name}: {}{default}\n      {description}\n", allowed_values(schema))
}
