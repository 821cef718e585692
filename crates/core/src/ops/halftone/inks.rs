//! From a picture to each ink's tones at the device's resolution, which never exist as a whole.

use std::ops::Range;

use super::device::Plate;
use super::marks::Framed;
use super::planar::{PlanarInks, Planes};
use super::screen::Screen;
use crate::engine::resample::{self, Enlargement, Filter, Scaling};
use crate::engine::tones::{TONES_PER_LEVEL, Tones};
use crate::page::{HeldRows, Page, PageSet};
use crate::{
    Bitmap, Color, ColorModel, Depth, Image, Job, Metadata, Pixels, Raster, Result, Sample, Size, Storage, with_raster,
};

/// Those of the process.
pub(super) const INKS: usize = 4;

pub(super) fn process_names() -> Vec<String> {
    ColorModel::Cmyk.channel_names().iter().map(|name| name.to_string()).collect()
}

/// The page at `size`. Line art stays black and white, since any tone along its edges would become a fringe of dots.
pub(super) fn resized<'a>(page: Page<'a>, size: Size, is_line_art: bool, job: &'a Job) -> Result<Page<'a>> {
    let scaling = Scaling::whole(page.size(), size, if is_line_art { Filter::Nearest } else { Filter::Bilinear });
    resample::scaled_page(page, scaling, job)
}

/// Whether all that shows is black or white, in whatever form the file has it. Reads ahead to the first other tone.
pub(super) fn is_line_art(page: &mut Page) -> Result<bool> {
    fn has_tones<T: Sample>(raster: &Raster<T>) -> bool {
        let (layout, ends) = (raster.layout(), [T::default(), T::FULL]);
        raster.samples().chunks_exact(layout.channels()).any(|pixel| {
            let (colors, alpha) = pixel.split_at(layout.model.channels());
            let is_solid = pixel.iter().all(|sample| ends.contains(sample)) && colors.iter().all(|&c| c == colors[0]);
            !is_solid && alpha != [T::default()]
        })
    }

    let is_tone = |color: Color| color.alpha > 0 && ![Color::BLACK, Color::WHITE].contains(&color);
    let has_tones = |band: &Image| match band.pixels() {
        Pixels::Bilevel(_) => false,
        Pixels::Indexed(indexed) => {
            indexed.indices().iter().any(|&index| is_tone(indexed.palette().colors()[usize::from(index)]))
        }
        Pixels::Continuous(raster) => with_raster!(raster, raster => has_tones(raster)),
    };
    let header = page.header();
    let can_be = matches!(header.layout.model, ColorModel::Gray | ColorModel::Rgb);
    Ok(header.storage == Storage::Bilevel || can_be && !page.any_band(has_tones)?)
}

/// Whether the picture's grays are amounts of one ink, which go to a plate unconverted as those of CMYK do.
pub(super) fn is_gray_ink(metadata: &Metadata) -> bool {
    metadata.profile.as_ref().is_some_and(|profile| profile.model() == ColorModel::Gray && profile.is_for_output())
}

/// Such a picture as opaque gray, with its amounts unchanged.
pub(super) fn flat_gray_ink(image: Image, job: &Job) -> Result<Image> {
    Ok(image.with_metadata(|metadata| metadata.profile = None).into_flat_gray(job)?.0.into())
}

/// An opaque picture in gray or CMYK, with no more pixels along either axis than the screens will read.
pub(super) struct Separated<'a> {
    pub page: Page<'a>,
    pub is_line_art: bool,
}

impl<'a> Separated<'a> {
    /// Shrinks `page` where it is finer than `grid`, and has `convert` make each band gray or CMYK.
    pub fn new(
        page: Page<'a>,
        plate: Plate,
        grid: Size,
        job: &'a Job,
        convert: impl Fn(Image) -> Result<Image> + 'a,
    ) -> Result<Self> {
        let mut page = plate.redrawn(page, grid, job);
        let own = page.size();
        let is_line_art = own != grid && is_line_art(&mut page)?;
        let page = resized(page, at_most(own, grid)?, is_line_art, job)?.map(move |band, _| {
            let inks = convert(band)?.expanded(job)?;
            let depth = inks.depth().min(Depth::U16);
            inks.into_depth(depth, job)
        })?;
        Ok(Self { page, is_line_art })
    }
}

pub(super) fn at_most(own: Size, most: Size) -> Result<Size> {
    Size::new(own.width().min(most.width()), own.height().min(most.height()))
}

/// Where the tones of each ink come from.
pub(super) enum Inks<'a> {
    Picture(Box<Separated<'a>>),
    Planar(Box<PlanarInks<'a>>),
}

/// How one ink's tones become its plate.
pub(super) struct InkScreen {
    pub screen: Screen,
    pub curve: Option<Vec<u16>>,
    pub name: String,
}

impl InkScreen {
    /// What printer's marks say about the plate.
    fn label(&self) -> String {
        match self.screen.lattice() {
            Some(lattice) => format!("{}  {:.1} lpi  {:.1} deg", self.name, lattice.lpi, lattice.angle),
            None => self.name.clone(),
        }
    }
}

impl<'a> Inks<'a> {
    /// One plate for each ink, with ink as black.
    pub fn screened(mut self, screens: Vec<InkScreen>, plate: Plate, job: &'a Job) -> Result<PageSet<'a>> {
        let (own, own_band_rows, interpolates) = match &self {
            Self::Picture(picture) => (picture.page.size(), picture.page.band_rows(), !picture.is_line_art),
            Self::Planar(planes) => (planes.size, planes.band_rows(), planes.interpolates),
        };
        let (size, frame, count) = (plate.outer_size()?, plate.frame.map(|(frame, _)| frame), screens.len());
        let grid = screens[0].screen.grid(size)?;
        let enlargement = Enlargement::new(own, screens[0].screen.grid(plate.size)?, interpolates, job)?;
        let start = |(index, ink): (usize, InkScreen)| {
            let marks = frame.map(|frame| frame.marks(&ink.label(), index, count, job)).transpose()?;
            Ok((ink.screen.start(size, job)?, ink.curve, marks))
        };
        let mut passes = screens.into_iter().enumerate().map(start).collect::<Result<Vec<_>>>()?;
        let margin = passes.iter().map(|(pass, ..)| pass.margin).fold(0, usize::max);
        let band_rows = passes[0].0.band_rows(own_band_rows * plate.size.height() / own.height(), job);

        Ok(PageSet::new(size, band_rows, job, move |rows| {
            let tone_rows = passes[0].0.tone_rows(rows.clone());
            let tone_rows = tone_rows.start.saturating_sub(margin)..grid.height().min(tone_rows.end + margin);
            let source_rows =
                enlargement.source_rows(frame.map_or(tone_rows.clone(), |frame| frame.inner_rows(tone_rows.clone())));
            let held = match &mut self {
                Self::Picture(picture) => InkRows::Picture(picture.page.rows(source_rows)?),
                Self::Planar(planes) => InkRows::Planar(planes.rows(source_rows)?),
            };
            let mut bands = Vec::new();
            for (channel, (pass, curve, marks)) in passes.iter_mut().enumerate() {
                let plane = InkPlane { held, size: own, channel, curve: curve.as_deref(), job };
                let picture = enlargement.of(&plane);
                let band = Image::from(job.scoped(|| match (frame.zip(marks.as_ref()), held) {
                    (Some((frame, marks)), _) => {
                        let (mut drawn, top) = (job.buffer(tone_rows.len() * grid.width())?, tone_rows.start);
                        marks.draw(top, &mut drawn, &|_| {})?;
                        (pass.screen)(
                            &Framed { frame, picture: &picture, marks: &drawn, top, curve: plane.curve },
                            rows.clone(),
                        )
                    }
                    (None, InkRows::Planar(planes)) if pass.skips_paper && planes.is_bare[channel] => {
                        let white = |_, bits: &mut [u8]| bits.fill(u8::MAX);
                        Ok(Bitmap::from_rows(Size::new(size.width(), rows.len())?, job, white)?.into())
                    }
                    (None, _) => (pass.screen)(&picture, rows.clone()),
                })?);
                job.reserve(band.byte_len())?;
                bands.push(band);
            }
            match &mut self {
                _ if rows.end < size.height() => {}
                Self::Picture(picture) => picture.page.finish()?,
                Self::Planar(planes) => planes.finish()?,
            }
            Ok(bands)
        }))
    }
}

#[derive(Clone, Copy)]
enum InkRows<'a> {
    Picture(HeldRows<'a>),
    Planar(&'a Planes),
}

/// One ink at the picture's own resolution, with 0 for solid ink. Only the rows that are held can be read.
struct InkPlane<'a> {
    held: InkRows<'a>,
    size: Size,
    channel: usize,
    curve: Option<&'a [u16]>,
    job: &'a Job,
}

impl Tones<1> for InkPlane<'_> {
    fn size(&self) -> Size {
        self.size
    }

    fn read(&self, rows: Range<usize>, [plane]: [&mut [u16]; 1]) {
        for (y, row) in rows.zip(plane.chunks_exact_mut(self.size.width())) {
            match self.held {
                InkRows::Planar(planes) => self.extract(planes.row(y, self.channel), row, TONES_PER_LEVEL),
                InkRows::Picture(held) if held.model().depth() == Depth::U8 => {
                    self.extract(held.row(y), row, TONES_PER_LEVEL)
                }
                InkRows::Picture(held) => self.extract::<u16>(bytemuck::cast_slice(held.row(y)), row, 1),
            }
            if let Some(curve) = self.curve {
                row.iter_mut().for_each(|tone| *tone = curve[usize::from(*tone)]);
            }
        }
    }
}

impl InkPlane<'_> {
    fn extract<T: Sample + Into<u16>>(&self, samples: &[T], row: &mut [u16], scale: u16) {
        // Shifting a pixel or weighing its inks vectorizes, and picking one by a variable index doesn't.
        let weights: [_; INKS] = std::array::from_fn(|ink| scale * u16::from(ink == self.channel));
        let is_gray = samples.len() == row.len();
        self.job.vectorized(
            #[inline(always)]
            || {
                if is_gray {
                    for (tone, &sample) in row.iter_mut().zip(samples) {
                        *tone = sample.into() * scale;
                    }
                } else if T::DEPTH == Depth::U8 {
                    let shift = 8 * self.channel;
                    for (tone, &pixel) in row.iter_mut().zip(bytemuck::cast_slice(samples).as_chunks().0) {
                        *tone = !(u16::from((u32::from_le_bytes(pixel) >> shift) as u8) * scale);
                    }
                } else {
                    for (tone, pixel) in row.iter_mut().zip(samples.as_chunks::<INKS>().0) {
                        let [cyan, magenta, yellow, black] = *pixel;
                        *tone = !(cyan.into() * weights[0]
                            + magenta.into() * weights[1]
                            + yellow.into() * weights[2]
                            + black.into() * weights[3]);
                    }
                }
            },
        );
    }
}
