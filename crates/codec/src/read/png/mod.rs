//! PNG and animated PNG. Samples keep their form.

mod chunks;
mod metadata;
mod repair;
mod rows;
mod structure;
mod text;

use png::{ColorType, Transformations};
use tonepress_core::{Color, DecodeHint, Depth, Header, Image, Job, Layout, Raster, Result, Sample, Size, Storage};

pub(super) use self::metadata::tags;
use self::rows::{RowReader, Rows};
use self::structure::{Coding, Picture, Structure};
use super::animation::{Animation, Frames, Rgba};
use super::cicp::Conversion;
use super::loss::Loss;
use super::packed::ColorTable;
use super::{Decoder, Opened, ReadOptions, StoredPage, damaged};
use crate::read::{band_size, decoded_in_bands};
use tonepress_core::internal::Page;

pub(super) const NAME: &str = "png";

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let Structure { coding, still, frames, ancillary } = Structure::parse(bytes, options, job)?;
    if coding.color == ColorType::Indexed && coding.palette.is_empty() {
        return Err(damaged(NAME, "its palette is missing"));
    }
    let (size, layout, cicp) = (still.size, coding.layout(), ancillary.cicp(job));
    let depth = if frames.is_empty() { coding.depth() } else { Depth::U8 };
    // Black and white are the same in every color space.
    let has_tones = coding.color != ColorType::Grayscale || coding.bits > 1;
    let conversion = cicp.filter(|_| has_tones).and_then(|cicp| ancillary.conversion(&cicp, depth.into(), job));
    let timings: Vec<_> = frames.iter().map(|frame| Some(frame.timing)).collect();
    let (mut header, decoder): (_, Box<dyn Decoder>) = if frames.is_empty() {
        let mut colors = colors(&coding, ancillary.may_have_profile());
        if let (Some(colors), Some(conversion)) = (&mut colors, &conversion) {
            colors.iter_mut().for_each(|color| *color = conversion.color(*color));
        }
        let header = match &colors {
            Some(colors) => ColorTable::new(coding.bits.into(), colors.iter().copied())?.header(size),
            None => Header::new(size, layout, Storage::Continuous(depth)),
        };
        (header, Box::new(Still { coding, picture: still, colors, conversion, options }))
    } else {
        if coding.depth() == Depth::U16 {
            job.warn("The frames of the animated PNG were reduced from 16 to 8 bits.");
        }
        let header = Header::new(size, Layout::new(layout.model, true), Storage::Continuous(depth));
        let (pictures, placements) = frames.into_iter().map(|frame| (frame.picture, frame.placement)).unzip();
        (header, Box::new(Animation::new(Pictures { coding, pictures, conversion }, placements, options)))
    };
    header.bits = coding.bits;
    let orientation = ancillary.describe(&mut header, cicp, job)?;
    let timings = if timings.is_empty() { vec![None] } else { timings };
    Ok(Opened { pages: StoredPage { header, orientation }.with_timings(timings), decoder })
}

/// The colors of a palette image, or of a gray one with few levels. A palette can't carry a gray profile.
fn colors(coding: &Coding, has_profile: bool) -> Option<Vec<Color>> {
    match coding.color {
        ColorType::Indexed => {
            let alphas = coding.transparency.iter().copied().chain(std::iter::repeat(u8::MAX));
            let colors = coding.palette.as_chunks().0.iter().zip(alphas);
            Some(colors.map(|(&rgb, alpha)| Color { alpha, ..Color::opaque(rgb) }).collect())
        }
        ColorType::Grayscale if coding.bits == 1 || (coding.bits < 8 && !has_profile) => {
            let grays = ColorTable::grays(coding.bits.into()).zip(0..).map(|(gray, level)| Color {
                alpha: if coding.transparency.last() == Some(&level) { 0 } else { u8::MAX },
                ..gray
            });
            Some(grays.collect())
        }
        _ => None,
    }
}

struct Still<'a> {
    coding: Coding<'a>,
    picture: Picture<'a>,
    colors: Option<Vec<Color>>,
    conversion: Option<Conversion>,
    options: ReadOptions,
}

impl Decoder for Still<'_> {
    fn page<'b>(&'b mut self, _: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        let still = &*self;
        let transformations = if still.colors.is_some() { Transformations::IDENTITY } else { Transformations::EXPAND };
        let mut reader = RowReader::new(Rows { coding: still.coding, transformations }, &still.picture)?;
        let band_rows = (!still.coding.is_interlaced).then(|| job.band_rows(header.row_len()));
        decoded_in_bands(header.clone(), band_rows, still.options, job, move |rows| {
            let (size, mut loss) = (band_size(header.size, &rows)?, None);
            let mut read = |target: &mut [u8]| reader.read(rows.clone(), target, job).map(|found| loss = found);
            let image = match (&still.colors, still.coding.depth()) {
                (Some(colors), _) => {
                    let bits = usize::from(still.coding.bits);
                    let mut packed = job.buffer((size.width() * bits).div_ceil(8) * size.height())?;
                    read(&mut packed)?;
                    ColorTable::new(bits, colors.iter().copied())?.read(size, packed, still.options, job)?.into()
                }
                (None, Depth::U8) => still.raster::<u8>(size, read, |sample| sample, job)?,
                (None, _) => still.raster(size, read, u16::from_be, job)?,
            };
            Loss::settle(loss, image, still.options, job)
        })
    }
}

impl Still<'_> {
    fn raster<T: Sample>(
        &self,
        size: Size,
        read: impl FnOnce(&mut [u8]) -> Result<()>,
        from_stored: impl Fn(T) -> T,
        job: &Job,
    ) -> Result<Image> {
        let layout = self.coding.layout();
        let mut raster = Raster::<T>::blank(size, layout, job)?;
        read(bytemuck::cast_slice_mut(raster.samples_mut()))?;
        if T::DEPTH != Depth::U8 {
            raster.samples_mut().iter_mut().for_each(|sample| *sample = from_stored(*sample));
        }
        if let Some(conversion) = &self.conversion {
            let row_len = raster.row_len();
            job.for_each_row(raster.samples_mut(), row_len, |_, row| conversion.apply(row, layout))?;
        }
        Ok(raster.into())
    }
}

/// The frames of an animation.
struct Pictures<'a> {
    coding: Coding<'a>,
    pictures: Vec<Picture<'a>>,
    conversion: Option<Conversion>,
}

impl Frames for Pictures<'_> {
    fn read(&mut self, index: usize, pixels: &mut [Rgba], job: &Job) -> Result<Option<Loss>> {
        let (picture, layout) = (&self.pictures[index], self.coding.layout());
        let channels = layout.channels();
        let mut samples = job.buffer(pixels.len() * channels)?;
        let rows = Rows { coding: self.coding, transformations: Transformations::normalize_to_color8() };
        let loss = RowReader::new(rows, picture)?.read(0..picture.size.height(), &mut samples, job)?;
        if let Some(conversion) = &self.conversion {
            job.for_each_row(&mut samples, picture.size.width() * channels, |_, row| conversion.apply(row, layout))?;
        }
        super::animation::to_rgba(&samples, channels, pixels);
        Ok(loss)
    }
}
