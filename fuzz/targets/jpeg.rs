//! JPEG alone, so that no effort drifts to other formats.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if file.starts_with(&[0xff, 0xd8]) {
        tonepress_fuzz::read(file);
    }
});
