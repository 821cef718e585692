//! Each pixel of a result picked from anywhere in the source.

use super::{Fill, even_band_rows};
use crate::image::{ByteRows, with_pixel_bytes};
use crate::page::Page;
use crate::{Image, Job, Result, Size};

/// Stands for the [`Fill`] in place of a source pixel's `[x, y]`.
pub(crate) const UNCOVERED: [u32; 2] = [u32::MAX; 2];

/// Pixels located at a time: whole bytes of a bitmap, and few enough to stay in cache.
const RUN: usize = 1024;

/// Gets the `[x, y]` at which a run of the result starts, and gives the source pixel for each pixel in it.
type Locate<'a> = &'a (dyn Fn([usize; 2], &mut [[u32; 2]]) + Sync);

/// An image of `size` made of the pixels that `locate` names. It may name [`UNCOVERED`] only with a `fill`.
pub(crate) fn remapped(image: &Image, size: Size, fill: Option<&Fill>, job: &Job, locate: Locate) -> Result<Image> {
    let grid = image.byte_rows();
    let fill = fill.map_or(grid.row(0), Fill::pixel);
    let pick = picker_for(grid);
    image.repainted(size, even_band_rows(size), job, &|rows, band| {
        let mut places = [UNCOVERED; RUN];
        for (y, row) in rows.zip(band.chunks_exact_mut(grid.stride_of(size.width()))) {
            for (x, run) in (0..).step_by(RUN).zip(row.chunks_mut(grid.stride_of(RUN))) {
                let places = &mut places[..RUN.min(size.width() - x)];
                locate([x, y], places);
                pick(grid, fill, places, run);
            }
        }
        Ok(())
    })
}

/// An image of `size` made of these columns and rows of the source, in this order.
pub(crate) fn gathered(
    image: Image,
    size: Size,
    columns: impl Iterator<Item = usize>,
    rows: impl Iterator<Item = usize>,
    job: &Job,
) -> Result<Image> {
    gathered_page(Page::of(image, job)?, size, size.height(), columns, rows, job)?.collect()
}

/// [`gathered`] for a page. No band of `band_rows` may take rows from above those that the one before it took.
pub(crate) fn gathered_page<'a>(
    mut page: Page<'a>,
    size: Size,
    band_rows: usize,
    columns: impl Iterator<Item = usize>,
    rows: impl Iterator<Item = usize>,
    job: &'a Job,
) -> Result<Page<'a>> {
    job.admit_as(page.header().storage, size)?;
    job.reserve((size.width() + size.height()) * size_of::<usize>())?;
    let places: Vec<_> = columns.take(size.width()).map(|x| [x as u32, 0]).collect();
    let sources: Vec<_> = rows.take(size.height()).collect();
    Page::new(size, band_rows, job, move |rows| {
        let (band_size, sources) = (Size::new(size.width(), rows.len())?, &sources[rows.clone()]);
        let (top, last) = sources.iter().fold((usize::MAX, 0), |(top, last), &y| (top.min(y), last.max(y)));
        let held = page.rows(top..last + 1)?;
        let form = held.model().byte_rows();
        let pick = picker_for(form);
        let band = held.model().repainted(band_size, even_band_rows(size), job, &|rows, band| {
            for (&y, row) in sources[rows].iter().zip(band.chunks_exact_mut(form.stride_of(size.width()))) {
                pick(ByteRows { bytes: held.row(y), ..form }, held.row(y), &places, row);
            }
            Ok(())
        })?;
        if rows.end == size.height() {
            page.finish()?;
        }
        Ok(band)
    })
}

/// Fills a run with the pixels at some places, or with the fill where a place is outside.
type Pick = fn(ByteRows, &[u8], &[[u32; 2]], &mut [u8]);

fn picker_for(form: ByteRows) -> Pick {
    match form.pixel_bytes() {
        0 => pick_bits,
        bytes => with_pixel_bytes!(bytes, N => pick_pixels::<N>),
    }
}

fn pick_pixels<const N: usize>(grid: ByteRows, fill: &[u8], places: &[[u32; 2]], run: &mut [u8]) {
    let (pixels, width) = (grid.bytes.as_chunks::<N>().0, grid.stride / N);
    let fill = &fill.as_chunks::<N>().0[0];
    for (pixel, &[x, y]) in run.as_chunks_mut::<N>().0.iter_mut().zip(places) {
        *pixel = *pixels.get(y as usize * width + x as usize).unwrap_or(fill);
    }
}

fn pick_bits(grid: ByteRows, fill: &[u8], places: &[[u32; 2]], run: &mut [u8]) {
    let bit = |[x, y]: [u32; 2]| {
        let byte = grid.bytes.get(y as usize * grid.stride + x as usize / 8);
        byte.map_or(fill[0], |byte| byte << (x % 8)) >> 7
    };
    for (byte, places) in run.iter_mut().zip(places.chunks(8)) {
        *byte = places.iter().fold(0, |bits, &place| bits << 1 | bit(place)) << (8 - places.len());
    }
}
