//! NumPy's array file, version 1.0.

use tonepress_core::{Depth, Image, Size};

use super::Started;
use super::rows::Rows;
use crate::syntax::ByteOrder;

const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// The samples start at a multiple of this, so that the file can be mapped into memory.
const ALIGNMENT: usize = 64;

/// For pixels in continuous tone.
pub(super) fn start(first: &Image, size: Size) -> Started {
    let (width, height) = (size.width(), size.height());
    let sample_type = match first.depth() {
        Depth::U8 => "|u1",
        Depth::U16 => "<u2",
        Depth::F32 => "<f4",
    };
    let shape = match first.layout().channels() {
        1 => format!("({height}, {width})"),
        channels => format!("({height}, {width}, {channels})"),
    };
    let fields = format!("{{'descr': '{sample_type}', 'fortran_order': False, 'shape': {shape}, }}");
    let prefix_len = MAGIC.len() + size_of::<u16>();
    let padded_len = (prefix_len + fields.len() + 1).next_multiple_of(ALIGNMENT) - prefix_len;
    let text = format!("{fields:<0$}\n", padded_len - 1);
    let header = [MAGIC, &(padded_len as u16).to_le_bytes(), text.as_bytes()].concat();
    Started::new(header, |band, file, job| Rows::new(band.pixels(), ByteOrder::Little).append_to(file, job))
}
