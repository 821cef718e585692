//! Keeps the picture's detail from cutting dots and holes smaller than the plate can hold.
//!
//! The thresholds alone do that for flat tints. Here, the pixels of each smallest dot are given one tone, so that it
//! comes whole or not at all, and the few specks that are left along edges are removed.

use std::ops::Range;

use super::clustered::{Place, Supercell};
use crate::engine::tones::{RowWork, Tones, read_in_runs};
use crate::{Bitmap, Job, Result, Size};

/// A larger difference in tone is an edge, which a dot shouldn't spill over.
const EDGE_CONTRAST: u16 = u16::MAX / 4;
const BAND_ROWS: usize = 64;

/// Tones in which each pixel of a smallest dot or hole has the tone of its first.
pub(super) struct WholeDots<'a> {
    tones: &'a dyn Tones<1>,
    supercell: &'a Supercell,
    reach: usize,
}

/// The most rows between a pixel and its anchor.
pub(super) fn reach(supercell: &Supercell) -> usize {
    supercell.places.iter().map(|place| place.to_anchor[1].unsigned_abs()).fold(0, u16::max).into()
}

/// How far from the edge of a band [`without_specks`] can go wrong: a speck's height, once for each color.
pub(super) fn speck_margin(min_dot: usize) -> usize {
    2 * min_dot
}

impl<'a> WholeDots<'a> {
    /// Rows that are read at once, each time with `reach` more on both sides.
    const RUN_ROWS: usize = 24;

    pub fn new(tones: &'a dyn Tones<1>, supercell: &'a Supercell, reach: usize, job: &Job) -> Result<Self> {
        let rows = tones.size().height().min(2 * (Self::RUN_ROWS + reach));
        let column_bytes = rows * size_of::<u16>() + size_of::<Place>();
        job.reserve(rayon::current_num_threads() * tones.size().width() * column_bytes)?;
        Ok(Self { tones, supercell, reach })
    }
}

impl Tones<1> for WholeDots<'_> {
    fn size(&self) -> Size {
        self.tones.size()
    }

    fn read_each(&self, rows: Range<usize>, work: RowWork<1>) {
        read_in_runs(self, Self::RUN_ROWS, rows, work);
    }

    fn read(&self, rows: Range<usize>, [plane]: [&mut [u16]; 1]) {
        let (width, height) = (self.size().width(), self.size().height());
        let around = rows.start.saturating_sub(self.reach)..height.min(rows.end + self.reach);
        let mut tones = vec![0; around.len() * width];
        self.tones.read(around.clone(), [&mut tones]);
        plane.copy_from_slice(&tones[(rows.start - around.start) * width..][..plane.len()]);
        let mut places = vec![Place::default(); width];
        for (y, row) in rows.zip(plane.chunks_exact_mut(width)) {
            self.supercell.brick.fill_row(&self.supercell.places, y, &mut places);
            for (x, (tone, place)) in row.iter_mut().zip(&places).enumerate() {
                let [right, down] = place.to_anchor;
                let anchor_x = x.saturating_add_signed(right.into()).min(width - 1);
                let anchor_y = y.saturating_add_signed(down.into()).min(height - 1);
                let shared = tones[(anchor_y - around.start) * width + anchor_x];
                if shared.abs_diff(*tone) < EDGE_CONTRAST {
                    *tone = shared;
                }
            }
        }
    }
}

/// Removes each patch of black, and then of white, that has fewer than `min_dot` pixels joined by their sides.
pub(super) fn without_specks(mut bitmap: Bitmap, min_dot: usize, job: &Job) -> Result<Bitmap> {
    let (size, stride) = (bitmap.size(), bitmap.stride());
    if size.area() < min_dot {
        return Ok(bitmap);
    }
    for is_white in [false, true] {
        let mut specks = vec![Vec::new(); size.height().div_ceil(BAND_ROWS)];
        job.for_each_band_of(1, &mut specks, 1, |band, found| {
            let mut search = Search::new(&bitmap, is_white, min_dot);
            let top = band.start * BAND_ROWS;
            for y in top..size.height().min(top + BAND_ROWS) {
                job.check()?;
                search.find_in_row(y, &mut found[0]);
            }
            Ok(())
        })?;
        let mut bytes = bitmap.into_bytes();
        for [x, y] in specks.into_iter().flatten() {
            bytes[y as usize * stride + x as usize / 8] ^= 0x80 >> (x % 8);
        }
        bitmap = Bitmap::new(size, bytes)?;
    }
    Ok(bitmap)
}

/// A search for the specks of one color. Each is found once, from its first pixel in reading order.
struct Search<'a> {
    bitmap: &'a Bitmap,
    is_white: bool,
    min_dot: usize,
    patch: Vec<[u32; 2]>,
    /// Which pixels are in the patch, for as far from its start as a speck can reach.
    is_in_patch: Vec<bool>,
}

impl<'a> Search<'a> {
    fn new(bitmap: &'a Bitmap, is_white: bool, min_dot: usize) -> Self {
        let is_in_patch = vec![false; (2 * min_dot + 1) * (min_dot + 1)];
        Self { bitmap, is_white, min_dot, patch: Vec::new(), is_in_patch }
    }

    fn find_in_row(&mut self, y: usize, found: &mut Vec<[u32; 2]>) {
        let (bitmap, flip) = (self.bitmap, if self.is_white { 0 } else { 0xff });
        let above = y.checked_sub(1).map(|y| bitmap.row(y));
        let mut left = 0;
        for (index, byte) in bitmap.row(y).iter().map(|byte| byte ^ flip).enumerate() {
            let touching = above.map_or(0, |above| above[index] ^ flip) | byte >> 1 | left << 7;
            let mut starts = byte & !touching;
            while starts != 0 {
                let x = 8 * index + 7 - starts.trailing_zeros() as usize;
                if x < bitmap.size().width() && self.starts_speck([x as u32, y as u32]) {
                    found.extend(&self.patch);
                }
                starts &= starts - 1;
            }
            left = byte;
        }
    }

    /// Grows the patch from `start`, until it is whole, large enough, or turns out to start earlier.
    fn starts_speck(&mut self, start: [u32; 2]) -> bool {
        let (size, min_dot) = (self.bitmap.size(), self.min_dot);
        let slot = |[x, y]: [u32; 2], start: [u32; 2]| {
            (y - start[1]) as usize * (2 * min_dot + 1) + x as usize + min_dot - start[0] as usize
        };
        for &pixel in &self.patch {
            self.is_in_patch[slot(pixel, self.patch[0])] = false;
        }
        self.patch.clear();
        self.patch.push(start);
        self.is_in_patch[slot(start, start)] = true;
        let mut next = 0;
        while let Some(&[x, y]) = self.patch.get(next) {
            for [x, y] in [[x, y.wrapping_sub(1)], [x.wrapping_sub(1), y], [x + 1, y], [x, y + 1]] {
                let is_inside = (x as usize) < size.width() && (y as usize) < size.height();
                if !is_inside || self.bitmap.is_white(x as usize, y as usize) != self.is_white {
                    continue;
                }
                if (y, x) < (start[1], start[0]) {
                    return false;
                }
                if !std::mem::replace(&mut self.is_in_patch[slot([x, y], start)], true) {
                    self.patch.push([x, y]);
                }
            }
            if self.patch.len() >= min_dot {
                return false;
            }
            next += 1;
        }
        true
    }
}
