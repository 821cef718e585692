//! The built binary, through HTTP and through its command line.

mod batches;
mod client;
mod clients;
mod command_line;
mod errors;
mod files;
mod generated;
mod json_bodies;
mod limits;
mod negotiation;
mod pictures;
mod presets;
mod requests;
mod running;
