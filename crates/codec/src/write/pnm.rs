//! The binary Netpbm formats: PBM, PGM and PPM.

use tonepress_core::{ColorModel, Image, Size, Storage};

use super::Started;
use super::rows::Rows;
use crate::syntax::ByteOrder;

/// For bilevel, gray or RGB pixels, each of which has a format of its own.
pub(super) fn start(image: &Image, size: Size) -> Started {
    let (width, height, is_bilevel) = (size.width(), size.height(), image.storage() == Storage::Bilevel);
    let white = (1u32 << u8::from(image.depth())) - 1;
    let header = match image.layout().model {
        _ if is_bilevel => format!("P4\n{width} {height}\n"),
        ColorModel::Gray => format!("P5\n{width} {height}\n{white}\n"),
        _ => format!("P6\n{width} {height}\n{white}\n"),
    };
    Started::new(header.into_bytes(), move |band, file, job| {
        let rows = Rows::new(band.pixels(), ByteOrder::Big);
        if is_bilevel { rows.inverted() } else { rows }.append_to(file, job)
    })
}
