//! Reads and writes the file formats of Tonepress.

mod format;
mod write;

pub use format::Format;
pub use write::{Compression, WriteOptions, Writer};

mod read;

pub use read::Reader;
