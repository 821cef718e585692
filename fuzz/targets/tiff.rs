//! TIFF alone, so that no effort drifts to other formats.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if file.starts_with(b"II") || file.starts_with(b"MM") {
        tonepress_fuzz::read(file);
    }
});
