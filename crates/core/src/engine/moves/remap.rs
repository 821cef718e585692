//! Each pixel of a result picked from anywhere in the source.

use super::{Fill, Grid, even_band_rows, with_pixel_bytes};
use crate::{Image, Job, Result, Size};

/// Stands for the [`Fill`] in place of a source pixel's `[x, y]`.
pub(crate) const UNCOVERED: [u32; 2] = [u32::MAX; 2];

/// Pixels located at a time: whole bytes of a bitmap, and few enough to stay in cache.
const RUN: usize = 1024;

/// Gets the `[x, y]` at which a run of the result starts, and gives the source pixel for each pixel in it.
type Locate<'a> = &'a (dyn Fn([usize; 2], &mut [[u32; 2]]) + Sync);

impl Image {
    /// An image of `size` made of the pixels that `locate` names. It may name [`UNCOVERED`] only with a `fill`.
    pub(crate) fn remapped(&self, size: Size, fill: Option<&Fill>, job: &Job, locate: Locate) -> Result<Self> {
        let grid = self.grid();
        let fill = fill.map_or(grid.row(0), Fill::pixel);
        let pick = match grid.pixel_bytes() {
            0 => pick_bits,
            bytes => with_pixel_bytes!(bytes, N => pick_pixels::<N>),
        };
        self.repainted(size, even_band_rows(size), job, &|rows, band| {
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
        &self,
        size: Size,
        columns: impl Iterator<Item = usize>,
        rows: impl Iterator<Item = usize>,
        job: &Job,
    ) -> Result<Self> {
        self.admit_at(size, job)?;
        job.reserve((size.width() + size.height()) * size_of::<u32>())?;
        let columns: Vec<_> = columns.take(size.width()).map(|x| x as u32).collect();
        let rows: Vec<_> = rows.take(size.height()).map(|y| y as u32).collect();
        self.remapped(size, None, job, &|[left, y], places| {
            let row = rows[y];
            places.iter_mut().zip(&columns[left..]).for_each(|(place, &x)| *place = [x, row]);
        })
    }
}

fn pick_pixels<const N: usize>(grid: Grid, fill: &[u8], places: &[[u32; 2]], run: &mut [u8]) {
    let (pixels, width) = (grid.bytes.as_chunks::<N>().0, grid.stride / N);
    let fill = &fill.as_chunks::<N>().0[0];
    for (pixel, &[x, y]) in run.as_chunks_mut::<N>().0.iter_mut().zip(places) {
        *pixel = *pixels.get(y as usize * width + x as usize).unwrap_or(fill);
    }
}

fn pick_bits(grid: Grid, fill: &[u8], places: &[[u32; 2]], run: &mut [u8]) {
    let bit = |[x, y]: [u32; 2]| {
        let byte = grid.bytes.get(y as usize * grid.stride + x as usize / 8);
        byte.map_or(fill[0], |byte| byte << (x % 8)) >> 7
    };
    for (byte, places) in run.iter_mut().zip(places.chunks(8)) {
        *byte = places.iter().fold(0, |bits, &place| bits << 1 | bit(place)) << (8 - places.len());
    }
}
