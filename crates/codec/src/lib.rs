//! Reads and writes the file formats of Tonepress.

mod format;
mod read;
mod syntax;
mod write;

pub use format::Format;
pub use read::{InputRange, PageBox, Password, ReadOptions, Reader};
#[doc(hidden)]
pub use syntax::jpeg::CodedJpeg;
pub use syntax::tags::Tags;
#[doc(hidden)]
pub use write::PageWriter;
pub use write::{
    Compression, DeviceOptions, EscposCommand, FileBytes, MetadataPolicy, RawLayout, WriteOptions, Writer,
};
