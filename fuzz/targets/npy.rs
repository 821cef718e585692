//! What follows the signature of an NPY file.
#![no_main]

libfuzzer_sys::fuzz_target!(|rest: &[u8]| tonepress_fuzz::read(&[b"\x93NUMPY", rest].concat()));
