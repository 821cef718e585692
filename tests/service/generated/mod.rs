//! Files that are made from the catalog. `UPDATE=1 cargo test --test service generated` writes them again.

mod gallery;
mod reference;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::client::{BINARY, Server};

const ADVICE: &str = "is stale; run `UPDATE=1 cargo test --test service generated`";

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn is_updating() -> bool {
    std::env::var_os("UPDATE").is_some()
}

fn assert_current(path: &str, text: &str) {
    if is_updating() {
        fs::write(in_project(path), text).unwrap();
    }
    assert!(
        fs::read_to_string(in_project(path)).is_ok_and(|stored| stored.replace("\r\n", "\n") == text),
        "{path} {ADVICE}"
    );
}

#[test]
fn the_openapi_document_is_current() {
    let printed = String::from_utf8(Command::new(BINARY).arg("openapi").output().unwrap().stdout).unwrap();
    assert_current("openapi/openapi.json", &printed);
    let served = Server::start(&[]).get("/openapi.json").ok().json();
    assert!(served == serde_json::from_str::<serde_json::Value>(&printed).unwrap());
}
