//! The Tonepress service.

fn main() {}
