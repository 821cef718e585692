//! Artwork as a page of pixels, of which nothing is drawn until it is read.

use std::ops::Range;

use super::{Sheet, Target};
use crate::drawing::{Artwork, Content};
use crate::page::Page;
use crate::{Bitmap, ColorModel, Image, Job, Layout, Raster, Result, Size, Storage};

/// The page keeps its artwork, so that a step can have it drawn at another size or in other inks instead.
pub fn drawn_page(artwork: Artwork, job: &Job) -> Page<'_> {
    let (header, view, content) = (artwork.header(), artwork.view, artwork.content.clone());
    let band_rows = match &content {
        Content::Drawing(_) => job.band_rows(header.row_len()),
        Content::Painter(painter) => painter.band_rows(&view, job),
    };
    let (layout, storage, metadata, mut sheet) = (header.layout, header.storage, header.metadata.clone(), None);
    let make = move |rows: Range<usize>| {
        let band = match &content {
            Content::Painter(painter) => painter.paint(&view, rows, job)?,
            Content::Drawing(drawing) => {
                let target = if layout.model == ColorModel::Gray { Target::Gray } else { Target::Rgb };
                let sheet = match &mut sheet {
                    Some(sheet) => sheet,
                    none => none.insert(Sheet::new(drawing, view, target, job)?),
                };
                interleaved(sheet, rows, layout, job)?.into()
            }
        };
        let band = match storage {
            Storage::Continuous(depth) => band.into_depth(depth, job)?,
            _ => packed(&band, job)?.into(),
        };
        Ok(band.with_metadata(|own| own.clone_from(&metadata)))
    };
    Page::described(header, band_rows, job, make).with_artwork(artwork)
}

fn interleaved(sheet: &Sheet, rows: Range<usize>, layout: Layout, job: &Job) -> Result<Raster<u8>> {
    let (width, mut samples) = (sheet.width, job.buffer_to_overwrite(rows.len() * sheet.row_len())?);
    sheet.draw(rows.start, &mut samples, &|strip| {
        let mut planes = Vec::new();
        for row in strip.chunks_exact_mut(3 * width).filter(|_| layout == Layout::RGB) {
            row.clone_into(&mut planes);
            let (red, green, blue) = (&planes[..width], &planes[width..][..width], &planes[2 * width..][..width]);
            let pixels = &mut row.as_chunks_mut::<3>().0[..width];
            job.vectorized(
                #[inline(always)]
                || (0..width).for_each(|x| pixels[x] = [red[x], green[x], blue[x]]),
            );
        }
    })?;
    Raster::new(Size::new(width, rows.len())?, layout, samples)
}

fn packed(gray: &Image, job: &Job) -> Result<Bitmap> {
    Bitmap::from_rows(gray.size(), job, |y, bytes| {
        for (byte, levels) in bytes.iter_mut().zip(gray.byte_rows().row(y).chunks(8)) {
            *byte = levels.iter().zip(0..).map(|(level, bit)| (level & 0x80) >> bit).sum();
        }
    })
}
