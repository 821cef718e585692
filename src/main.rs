//! Tonepress: halftoning and classical image processing, as an HTTP service and a command line.

mod cli;
mod describe;
mod pool;
mod problem;
mod sample;
mod server;

use std::process::ExitCode;

/// Keeps freed page-sized buffers for a while, so that a busy server doesn't fault them in again for each request.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    match cli::run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
