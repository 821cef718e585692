//! The core's folders import only from the layers below them, as docs/architecture.md lists those.

use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom.
const LAYERS: [&[&str]; 6] = [
    &["error", "params", "job", "image", "drawing", "page"],
    &["color"],
    &["engine"],
    &["operation"],
    &["ops"],
    &["catalog", "pipeline"],
];

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|it| it == "rs").then(|| path.to_owned())),
    }
}

/// Each file outside tests, as the names in its path and its text.
fn core_files() -> Vec<(Vec<String>, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("crates/core/src");
    let read = |path: PathBuf| {
        let names = path.strip_prefix(&root).unwrap().with_extension("");
        let text = fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned();
        (names.iter().map(|name| name.to_string_lossy().into_owned()).collect::<Vec<_>>(), code)
    };
    sources(&root).into_iter().map(read).filter(|(names, _)| !names.contains(&"tests".to_owned())).collect()
}

#[test]
fn no_layer_imports_one_above_it() {
    let files = core_files();
    assert!(files.len() > 100);
    for (names, code) in files.iter().filter(|(names, _)| !["lib", "testing"].contains(&names[0].as_str())) {
        let own = LAYERS.iter().position(|layer| layer.contains(&names[0].as_str())).expect("a folder has no layer");
        for higher in LAYERS[own + 1..].concat() {
            assert!(!code.contains(&format!("crate::{higher}::")), "{names:?} imports {higher}");
        }
    }
}

#[test]
fn no_family_of_operations_imports_another() {
    let files = core_files();
    let operations = || files.iter().filter(|(names, _)| names[0] == "ops" && names.len() > 2);
    for (names, code) in operations() {
        let to_ops = "super::".repeat(names.len() - 2 + usize::from(names[names.len() - 1] != "mod"));
        for other in operations().map(|(other, _)| &other[1]).filter(|&other| *other != names[1] && other != "common") {
            let imports = [format!("crate::ops::{other}"), format!("use {to_ops}{other}")];
            assert!(!imports.iter().any(|path| code.contains(path)), "{names:?} imports {other}");
        }
    }
}
