//! Reads and writes the file formats of Tonepress.

mod format;
mod read;
mod syntax;
mod write;

pub use format::Format;
pub use read::{InputRange, ReadOptions, Reader};
pub use write::{Compression, WriteOptions, Writer};
