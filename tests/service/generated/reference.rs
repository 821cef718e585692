//! The operation reference.

use std::fmt::Write;

use serde_json::Value;

use crate::client::Server;

const INTRODUCTION: &str = "<!-- Generated from the catalog by tests/service/generated. -->
# Operations

Every route is a `POST`, a pipeline step and a `tonepress apply` command. Tones are on the scale 0 to 255 at every
depth, and the origin is the top left. The [gallery](gallery.md) shows each result.
";

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn table(parameters: &[Value]) -> String {
    let mut table = "| Parameter | Default | Takes | Meaning |\n|---|---|---|---|\n".to_owned();
    for parameter in parameters {
        let default = match parameter["schema"].get("default") {
            Some(default) => format!("`{}`", text(default)),
            None if parameter["required"] == true => "required".to_owned(),
            None => String::new(),
        };
        let cells = [
            format!("`{}`", text(&parameter["name"])),
            default,
            text(&parameter["allowed"]),
            text(&parameter["schema"]["description"]),
        ];
        writeln!(table, "| {} |", cells.map(|cell| cell.replace("\n\n", " ").replace('|', "\\|")).join(" | ")).unwrap();
    }
    table
}

/// Names the parameters that an earlier operation of the family has alike, and gives a table of the others.
fn parameters(operation: &Value, earlier: &[Value]) -> String {
    let own = |operation: &Value| operation["parameters"].as_array().unwrap().clone();
    let shared_with = |other: &Value| own(operation).into_iter().partition::<Vec<_>, _>(|one| own(other).contains(one));
    let closest = earlier.iter().rev().max_by_key(|other| shared_with(other).0.len());
    let mut section = String::new();
    let mut rest = own(operation);
    if let Some(other) = closest.filter(|other| shared_with(other).0.len() > 1) {
        let shared;
        (shared, rest) = shared_with(other);
        let names: Vec<_> = shared.iter().map(|parameter| format!("`{}`", text(&parameter["name"]))).collect();
        let route = text(&other["route"]);
        writeln!(section, "\nTakes {} as [{route}](#{}) does.", names.join(", "), route.replace('/', "")).unwrap();
    }
    if rest.is_empty() { section } else { format!("{section}\n{}", table(&rest)) }
}

#[test]
fn the_operation_reference_is_current() {
    let catalog = Server::start(&[]).get("/operations").ok().json();
    let family = |operation: &Value| text(&operation["name"]).split('/').next().unwrap().to_owned();
    let families: Vec<_> = catalog["operations"].as_array().unwrap().chunk_by(|a, b| family(a) == family(b)).collect();
    let links: Vec<_> = families.iter().map(|members| format!("[{0}](#{0})", family(&members[0]))).collect();
    let common = table(catalog["common_parameters"].as_array().unwrap());
    let mut page =
        format!("{INTRODUCTION}\nFamilies: {}.\n\n## Parameters of every image route\n\n{common}", links.join(", "));
    for members in families {
        writeln!(page, "\n## {}", family(&members[0])).unwrap();
        for (index, operation) in members.iter().enumerate() {
            let (route, description) = (text(&operation["route"]), text(&operation["description"]));
            write!(page, "\n### {route}\n\n{description}\n{}", parameters(operation, &members[..index])).unwrap();
        }
    }
    super::assert_current("docs/operations.md", &page);
}
