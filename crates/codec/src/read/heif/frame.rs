//! Decoded planes, and a grid of them that reads as one picture.

use tonepress_core::internal::Reservation;
use tonepress_core::{Result, Size};

use super::properties::Signal;
use crate::read::damaged;
use crate::read::salvage::Area;

/// What a codec makes of one tile.
pub(super) struct Frame {
    pub size: Size,
    pub sampling: Sampling,
    pub signal: Signal,
    /// Luma, and then any chroma, each with the samples in one of its rows.
    pub planes: Vec<(Vec<u16>, usize)>,
    pub _memory: Reservation,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sampling {
    pub bits: u8,
    /// How often chroma is halved across and down; `None` for gray.
    pub chroma_shifts: Option<[usize; 2]>,
}

pub(super) struct Mosaic {
    pub size: Size,
    pub sampling: Sampling,
    pub signal: Signal,
    columns: usize,
    tile: Size,
    /// `None` for a tile that is lost.
    frames: Vec<Option<Frame>>,
}

impl Mosaic {
    pub fn new(size: Size, columns: usize, tile: Size, frames: Vec<Option<Frame>>, name: &str) -> Result<Self> {
        let misfit = || damaged(name, "its image data has another size or form than it says");
        let &Frame { sampling, signal, .. } = frames.iter().flatten().next().ok_or_else(misfit)?;
        let fits = |frame: &Frame| {
            frame.sampling == sampling && frame.size.width() >= tile.width() && frame.size.height() >= tile.height()
        };
        if !frames.iter().flatten().all(fits) {
            return Err(misfit());
        }
        Ok(Self { size, sampling, signal, columns, tile, frames })
    }

    /// The width and height of one plane of a picture of `size`.
    fn sides_of(&self, size: Size, plane: usize) -> [usize; 2] {
        let [across, down] = self.sampling.chroma_shifts.filter(|_| plane > 0).unwrap_or_default();
        [size.width().div_ceil(1 << across), size.height().div_ceil(1 << down)]
    }

    pub fn plane_sides(&self, plane: usize) -> [usize; 2] {
        self.sides_of(self.size, plane)
    }

    /// Fills `row`, which is as wide as the plane, but not where tiles are lost.
    #[inline(always)]
    pub fn read_row(&self, plane: usize, y: usize, row: &mut [f32]) {
        let [width, height] = self.sides_of(self.tile, plane);
        for (part, frame) in row.chunks_mut(width).zip(&self.frames[y / height * self.columns..]) {
            let Some((samples, stride)) = frame.as_ref().map(|frame| &frame.planes[plane]) else { continue };
            // A decoder may round the last row or column of chroma away.
            let mut rows = samples.chunks_exact(*stride);
            let source = rows.clone().nth(y % height).or(rows.next_back()).unwrap_or_default();
            part.iter_mut().zip(source).for_each(|(to, &from)| *to = from.into());
            if let (Some(rest), Some(&last)) = (part.get_mut(source.len()..), source.last()) {
                rest.fill(last.into());
            }
        }
    }

    /// The tiles that are lost, counted from `corner`.
    pub fn lost_areas(&self, corner: [usize; 2]) -> impl Iterator<Item = Area> {
        let span = |index: usize, len: usize, start: usize| {
            (index * len).saturating_sub(start)..(index * len + len).saturating_sub(start)
        };
        self.frames.iter().enumerate().filter(|(_, frame)| frame.is_none()).map(move |(index, _)| Area {
            columns: span(index % self.columns, self.tile.width(), corner[0]),
            rows: span(index / self.columns, self.tile.height(), corner[1]),
        })
    }
}
