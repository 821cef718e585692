//! What a viewer shows of an animation so far, and what the next frame has to paint on it.
//!
//! Frames are compared before their colors are reduced, so a pixel that is still keeps the color that it got at first.

use std::ops::Range;

use tonepress_core::internal::Reservation;
use tonepress_core::{Image, Job, Layout, Raster, Result, Size};

use super::palette::{self, Shared};
use super::{CLEAR, Patch, Rgba};

#[derive(Clone)]
pub(super) struct Rect {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Rect {
    pub fn of(size: Size) -> Self {
        Self { columns: 0..size.width(), rows: 0..size.height() }
    }

    pub fn area(&self) -> usize {
        self.columns.len() * self.rows.len()
    }

    pub fn union(&self, other: &Self) -> Self {
        let span = |a: &Range<usize>, b: &Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        Self { columns: span(&self.columns, &other.columns), rows: span(&self.rows, &other.rows) }
    }

    /// The numbers of its pixels in a picture of `size`.
    fn places(&self, size: Size) -> impl Iterator<Item = usize> + use<> {
        let columns = self.columns.clone();
        self.rows.clone().flat_map(move |y| y * size.width() + columns.start..y * size.width() + columns.end)
    }

    /// The smallest that holds every pixel whose number passes `test`.
    fn around(size: Size, test: impl Fn(usize) -> bool) -> Option<Self> {
        let of_row = |y: usize| {
            let mut columns = (0..size.width()).filter(|x| test(y * size.width() + x));
            let first = columns.next()?;
            Some(Self { columns: first..columns.next_back().unwrap_or(first) + 1, rows: y..y + 1 })
        };
        (0..size.height()).filter_map(of_row).reduce(|all, row| all.union(&row))
    }
}

pub(super) struct Canvas {
    size: Size,
    /// The last frame as it was given, and as it is shown.
    source: Vec<Rgba>,
    shown: Vec<Rgba>,
    shared: Shared,
    _memory: Reservation,
}

impl Canvas {
    pub fn begin(image: Image, job: &Job) -> Result<(Patch, Self)> {
        let (size, source) = (image.size(), pixels_of(image.clone(), job)?);
        let patch = whole(image, &source, job)?;
        let (shown, _memory) = (patch.pixels().collect(), job.hold(2 * size.area() * size_of::<Rgba>())?);
        let shared = Shared::new(&patch, &source);
        Ok((patch, Self { size, source, shown, shared, _memory }))
    }

    pub fn size(&self) -> Size {
        self.size
    }

    /// The patch for the next frame, and whether the `last` must be disposed of first, for which that may grow.
    pub fn advance(&mut self, image: Image, last: &mut Patch, job: &Job) -> Result<(Patch, bool)> {
        let (size, source) = (self.size, pixels_of(image, job)?);
        job.reserve(3 * size.area() * size_of::<Rgba>())?;
        let kept = |((now, before), shown): ((&Rgba, &Rgba), &Rgba)| if now == before { *shown } else { *now };
        let wanted: Vec<_> = source.iter().zip(&self.source).zip(&self.shown).map(kept).collect();
        // Painting can't make a pixel transparent.
        let vanishing = Rect::around(size, |at| wanted[at] == CLEAR && self.shown[at] != CLEAR);
        let clears_last = vanishing.map(|rect| last.grow(rect)).is_some();
        if clears_last {
            last.rect.places(size).for_each(|at| self.shown[at] = CLEAR);
        }
        let rect = Rect::around(size, |at| wanted[at] != self.shown[at]).unwrap_or(Rect { columns: 0..1, rows: 0..1 });
        let painted: Vec<_> =
            rect.places(size).map(|at| if wanted[at] == self.shown[at] { CLEAR } else { wanted[at] }).collect();
        let patch = match self.shared.patch(rect, &painted, || palette::distinct(&source).is_some(), job)? {
            Some(patch) => patch,
            None => whole(image_of(&source, size)?, &source, job)?,
        };
        let opaque = patch.rect.places(size).zip(patch.pixels()).filter(|&(_, pixel)| pixel != CLEAR);
        opaque.for_each(|(at, pixel)| self.shown[at] = pixel);
        self.source = source;
        Ok((patch, clears_last))
    }
}

/// One that is dithered leaves an index free for the later frames that share its palette.
fn whole(image: Image, pixels: &[Rgba], job: &Job) -> Result<Patch> {
    if palette::distinct(pixels).is_some() {
        return Patch::whole(image, job);
    }
    let mut patch = Patch::indexed(image_of(pixels, image.size())?, job)?;
    if patch.transparent.take_if(|index| !patch.indices.contains(index)).is_some() {
        patch.colors.pop();
    }
    Ok(patch)
}

pub(super) fn image_of(pixels: &[Rgba], size: Size) -> Result<Image> {
    Ok(Raster::new(size, Layout::new(Layout::RGB.model, true), pixels.as_flattened().to_vec())?.into())
}

fn pixels_of(image: Image, job: &Job) -> Result<Vec<Rgba>> {
    job.reserve(image.size().area() * 2 * size_of::<Rgba>())?;
    let raster = image.into_rgb(job)?.into_raster(job)?.0.into_depth::<u8>(job)?;
    let hard_edged = |pixel: &[u8]| match pixel.get(3) {
        Some(..128) => CLEAR,
        _ => [pixel[0], pixel[1], pixel[2], u8::MAX],
    };
    Ok(raster.samples().chunks_exact(raster.layout().channels()).map(hard_edged).collect())
}
