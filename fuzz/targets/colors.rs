//! A color as people write it: CSS, Munsell notation, or JSON in any model.
#![no_main]

use tonepress_core::{Input, Job, Pipeline};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let pipeline = Pipeline::single("color/convert", vec![("color".into(), text.into())]);
    tonepress_fuzz::expect_no_bug(pipeline.and_then(|pipeline| pipeline.run(Input::Nothing, &Job::new())));
});
