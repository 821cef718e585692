//! What `salvage` does in every format: it fills the pixels that a file has lost with the background, and says so.

use std::ops::Range;

use tonepress_core::{
    Bitmap, Color, ColorModel, Error, ErrorKind, Image, Indexed, Job, Layout, Metadata, Palette, Pixels, Raster,
    Result, Sample, Size, with_raster,
};

use super::ReadOptions;

/// A rectangle of a page as it is stored. What lies outside the page doesn't count.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Area {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Area {
    /// Whole rows.
    pub fn rows(rows: Range<usize>) -> Self {
        Self { columns: 0..usize::MAX, rows }
    }

    /// All that follows the first `count` pixels of a page, row after row.
    pub fn after(count: usize, size: Size) -> [Self; 2] {
        let (x, y) = (count % size.width(), count / size.width());
        [Self { columns: x..size.width(), rows: y..y + 1 }, Self::rows(y + 1..size.height())]
    }

    pub fn transposed(self) -> Self {
        Self { columns: self.rows, rows: self.columns }
    }

    /// The pixels that it covers in each row of a page, numbered as if each row had `row_len` of them.
    fn spans(&self, size: Size, row_len: usize) -> impl Iterator<Item = Range<usize>> {
        let right = self.columns.end.min(size.width());
        let left = self.columns.start.min(right);
        (self.rows.start..self.rows.end.min(size.height())).map(move |y| y * row_len + left..y * row_len + right)
    }
}

/// Gives back `error` as the cause to warn of if it is damage and `options` ask to salvage, and otherwise fails with it.
pub(super) fn tolerate(error: Error, options: ReadOptions) -> Result<Error> {
    if options.salvage && error.kind() == ErrorKind::DamagedImage { Ok(error) } else { Err(refusal(error)) }
}

/// Tells in an error about damage that `salvage` exists. Other errors stay as they are.
pub(super) fn refusal(error: Error) -> Error {
    if error.kind() != ErrorKind::DamagedImage || error.to_string().contains("`salvage") {
        return error;
    }
    Error::damaged(format!("{error} With `salvage=true` you get what it still holds."))
}

/// Warns that pixels were filled in because of `cause`.
pub(super) fn warn_of_filling(cause: &Error, job: &Job) {
    job.warn(format!("{cause} What it still holds was salvaged, and the rest filled with `background`."));
}

/// Warns that only `kept` pages or frames are left because of `cause`.
pub(super) fn warn_of_lost_pages(cause: &Error, kept: usize, job: &Job) {
    job.warn(format!("{cause} Pages or frames are missing; {kept} could be salvaged."));
}

/// [`fill`] with its warning.
pub(super) fn patch(image: Image, lost: &[Area], cause: &Error, job: &Job) -> Result<Image> {
    warn_of_filling(cause, job);
    fill(image, lost, job)
}

/// Fails with `cause` if `lost` areas that don't overlap are all of a file's only page, since a blank one helps nobody.
pub(super) fn require_remains(lost: &[Area], size: Size, cause: &Error) -> Result<()> {
    if !covers(lost, size) {
        return Ok(());
    }
    Err(nothing_left(cause))
}

pub(super) fn nothing_left(cause: &Error) -> Error {
    Error::damaged(format!("{cause} It holds no pixels that `salvage` can recover."))
}

/// Warns of a salvaged picture that has nothing to fill.
pub(super) fn warn_of_flaws(cause: &Error, job: &Job) {
    job.warn(format!("{cause} What it still holds was salvaged, and may lack detail or have wrong pixels."));
}

/// Whether areas that don't overlap make up a whole page.
pub(super) fn covers(areas: &[Area], size: Size) -> bool {
    let len = |range: &Range<usize>, side: usize| range.end.min(side).saturating_sub(range.start);
    areas.iter().map(|area| len(&area.columns, size.width()) * len(&area.rows, size.height())).sum::<usize>()
        == size.area()
}

/// Paints the `lost` areas with the job's background, opaque, or with the nearest color that the image's form has.
pub(super) fn fill(image: Image, lost: &[Area], job: &Job) -> Result<Image> {
    let size = image.size();
    let (pixels, metadata) = image.into_parts();
    let pixels: Pixels = match pixels {
        Pixels::Bilevel(bitmap) => {
            let is_white = background::<u8>(Layout::GRAY, job)?[0] >= 128;
            let (row_len, mut bytes) = (8 * bitmap.stride(), bitmap.into_bytes());
            for_each_span(lost, size, row_len, job, |span| {
                span.for_each(|at| {
                    bytes[at / 8] = bytes[at / 8] & !(0x80 >> (at % 8)) | u8::from(is_white) << (7 - at % 8)
                });
            })?;
            Bitmap::new(size, bytes)?.into()
        }
        Pixels::Indexed(indexed) => {
            let (palette, index) = palette_with(job.background(), &indexed)?;
            let mut indices = indexed.into_parts().1;
            for_each_span(lost, size, size.width(), job, |span| indices[span].fill(index))?;
            Indexed::new(size, palette, indices)?.into()
        }
        Pixels::Continuous(raster) => {
            let channels = 0..raster.layout().channels();
            with_raster!(raster, raster => fill_channels(raster, channels, lost, job)?.into())
        }
    };
    Ok(Image::new(pixels, metadata))
}

/// [`fill`] for a page whose channels are stored apart, given what each has `lost`.
///
/// A pixel that lacks a channel is lost, unless that would leave none. Then the channels that are there are kept.
pub(super) fn fill_planes(image: Image, lost: &[Vec<Area>], job: &Job) -> Result<Image> {
    if lost.len() == 1 || !lost.iter().any(|areas| covers(areas, image.size())) {
        return fill(image, &lost.concat(), job);
    }
    let (raster, metadata) = image.into_raster(job)?;
    with_raster!(raster, mut raster => {
        for (channel, areas) in lost.iter().enumerate() {
            raster = fill_channels(raster, channel..channel + 1, areas, job)?;
        }
        Ok(Image::new(raster, metadata))
    })
}

fn for_each_span(
    lost: &[Area],
    size: Size,
    row_len: usize,
    job: &Job,
    mut paint: impl FnMut(Range<usize>),
) -> Result<()> {
    for span in lost.iter().flat_map(|area| area.spans(size, row_len)) {
        job.check()?;
        paint(span);
    }
    Ok(())
}

/// [`fill`] for some `channels` of each pixel.
fn fill_channels<T: Sample>(
    mut raster: Raster<T>,
    channels: Range<usize>,
    lost: &[Area],
    job: &Job,
) -> Result<Raster<T>> {
    let (size, pixel) = (raster.size(), background::<T>(raster.layout(), job)?);
    for_each_span(lost, size, size.width(), job, |span| {
        let samples = &mut raster.samples_mut()[span.start * pixel.len()..span.end * pixel.len()];
        samples
            .chunks_exact_mut(pixel.len())
            .for_each(|target| target[channels.clone()].copy_from_slice(&pixel[channels.clone()]));
    })?;
    Ok(raster)
}

/// The samples of the background in `layout`: what flattening makes of a transparent pixel.
fn background<T: Sample>(layout: Layout, job: &Job) -> Result<Vec<T>> {
    let is_gray = layout.model == ColorModel::Gray;
    let transparent = Raster::<T>::blank(Size::new(1, 1)?, Layout::new(layout.model, true), job)?;
    let mut metadata = Metadata::default();
    // Data keeps its model.
    metadata.is_data = true;
    let flat = Image::new(transparent, metadata).flatten(job)?;
    let (pixel, _) = if is_gray { flat.into_gray(job)? } else { flat }.into_raster(job)?;
    let mut samples = pixel.into_depth::<T>(job)?.into_samples();
    samples.extend(layout.alpha.then_some(T::FULL));
    Ok(samples)
}

/// The palette and the index for `color`: its own entry, a new one, one that no pixel uses, or else the nearest.
fn palette_with(color: Color, indexed: &Indexed) -> Result<(Palette, u8)> {
    let mut colors = indexed.palette().colors().to_vec();
    let unused = || {
        let mut is_used = [false; 256];
        is_used[..colors.len()].fill(colors.len() < 256);
        indexed.indices().iter().for_each(|&index| is_used[usize::from(index)] = true);
        is_used.iter().position(|is_used| !is_used)
    };
    let index = match colors.iter().position(|&entry| entry == color).or_else(unused) {
        Some(index) => {
            colors.resize(colors.len().max(index + 1), color);
            colors[index] = color;
            index
        }
        None => {
            let distance = |index: &usize| -> u32 {
                let pairs = colors[*index].rgba().into_iter().zip(color.rgba());
                pairs.map(|(entry, wanted)| u32::from(entry.abs_diff(wanted)).pow(2)).sum()
            };
            (0..colors.len()).min_by_key(distance).unwrap_or(0)
        }
    };
    Ok((Palette::new(colors)?, index as u8))
}
