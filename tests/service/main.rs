//! The built binary, through HTTP and through its command line.

mod batches;
mod client;
mod command_line;
mod errors;
mod files;
mod generated;
mod limits;
mod pictures;
mod requests;
mod running;
