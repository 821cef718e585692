//! NumPy's array file, version 1.0.

use tonepress_core::{Depth, Image, Job, Result};

use super::rows::Rows;
use crate::syntax::ByteOrder;

const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// The samples start at a multiple of this, so that the file can be mapped into memory.
const ALIGNMENT: usize = 64;

pub(super) fn encode(image: Image, job: &Job) -> Result<Vec<u8>> {
    let (raster, _) = image.into_raster(job)?;
    let rows = Rows::of_raster(&raster, ByteOrder::Little);
    let sample_type = match raster.depth() {
        Depth::U8 => "|u1",
        Depth::U16 => "<u2",
        Depth::F32 => "<f4",
    };
    let shape = match rows.channels {
        1 => format!("({}, {})", rows.height, rows.width),
        channels => format!("({}, {}, {channels})", rows.height, rows.width),
    };
    let fields = format!("{{'descr': '{sample_type}', 'fortran_order': False, 'shape': {shape}, }}");
    let prefix_len = MAGIC.len() + size_of::<u16>();
    let padded_len = (prefix_len + fields.len() + 1).next_multiple_of(ALIGNMENT) - prefix_len;
    let text = format!("{fields:<0$}\n", padded_len - 1);
    rows.after(&[MAGIC, &(padded_len as u16).to_le_bytes(), text.as_bytes()].concat(), job)
}
