//! Runs of rows cut from images and joined, in whatever form the pixels have.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::{Bitmap, Image, Indexed, Pixels, Raster, Size};
use crate::{Error, Result, with_raster};

/// Evaluates an expression on the size and the buffer of any form of pixels.
macro_rules! with_buffer {
    ($pixels:expr, $size:ident, $buffer:ident => $body:expr) => {
        match $pixels {
            Pixels::Bilevel(Bitmap { size: $size, bytes: $buffer }) => $body,
            Pixels::Indexed(Indexed { size: $size, indices: $buffer, .. }) => $body,
            Pixels::Continuous(raster) => with_raster!(raster, Raster { size: $size, samples: $buffer, .. } => $body),
        }
    };
}

pub(crate) fn keep_rows(mut image: Image, rows: Range<usize>) -> Result<Image> {
    with_buffer!(&mut image.pixels, size, buffer => {
        let row_len = buffer.len() / size.height();
        buffer.truncate(rows.end * row_len);
        buffer.drain(..rows.start * row_len);
        *size = Size::new(size.width(), rows.len())?;
    });
    Ok(image)
}

/// A copy of `rows`, in a buffer that can grow to `height` rows without moving.
pub(crate) fn copy_rows(image: &Image, rows: Range<usize>, height: usize) -> Result<Image> {
    fn copied<T: Pod>(bytes: &[u8], capacity: usize) -> Result<Vec<T>> {
        let mut buffer = Vec::new();
        buffer.try_reserve_exact(capacity / size_of::<T>()).map_err(|_| Error::out_of_memory(capacity))?;
        buffer.extend_from_slice(cast_slice(bytes));
        Ok(buffer)
    }

    let (size, source) = (Size::new(image.size().width(), rows.len())?, image.byte_rows());
    let (bytes, capacity) = (source.rows(rows), source.stride * height);
    let pixels = match &image.pixels {
        Pixels::Bilevel(_) => Bitmap { size, bytes: copied(bytes, capacity)? }.into(),
        Pixels::Indexed(indexed) => {
            Indexed { size, palette: indexed.palette().clone(), indices: copied(bytes, capacity)? }.into()
        }
        Pixels::Continuous(raster) => with_raster!(raster, raster => {
            let mut copy = Raster { size, layout: raster.layout(), samples: raster.samples[..0].to_vec() };
            copy.samples = copied(bytes, capacity)?;
            copy.into()
        }),
    };
    Ok(Image { pixels, metadata: image.metadata.clone() })
}

/// Adds `rows` of `band`, which has the same form and width, at the bottom.
pub(crate) fn append_rows(image: &mut Image, band: &Image, rows: Range<usize>) -> Result<()> {
    with_buffer!(&mut image.pixels, size, buffer => {
        *size = Size::new(size.width(), size.height() + rows.len())?;
        buffer.extend_from_slice(cast_slice(band.byte_rows().rows(rows)));
    });
    Ok(())
}

/// Replaces the rows from `top` on with `rows` of `source`, which has the same form and width.
pub(crate) fn overwrite_rows(image: &mut Image, top: usize, source: &Image, rows: Range<usize>) {
    let (start, bytes) = (top * source.byte_rows().stride, source.byte_rows().rows(rows));
    with_buffer!(&mut image.pixels, _size, buffer => {
        cast_slice_mut::<_, u8>(buffer)[start..][..bytes.len()].copy_from_slice(bytes);
    });
}
