//! A file in any format.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| tonepress_fuzz::read(file));
