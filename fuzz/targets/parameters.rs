//! The steps of a pipeline, as JSON text.
#![no_main]

use tonepress_core::{Pipeline, json};

libfuzzer_sys::fuzz_target!(|text: &str| {
    tonepress_fuzz::expect_no_bug(json::parse(text).and_then(|steps| Pipeline::from_steps(&steps)));
});
