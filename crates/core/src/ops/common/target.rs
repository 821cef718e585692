//! The parameters that dithers share, and the way from an image to its palette and back.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::palette::{MeasuredPalette, PaletteChoice, Source};
use crate::engine::alpha::keeping_alpha;
use crate::engine::dither::{ColorSet, Dither, Pass};
use crate::engine::palette::Distance;
use crate::engine::palette::adaptive::Census;
use crate::engine::tones::{Picture, Scale, Tones};
use crate::job::OtherImage;
use crate::page::Page;
use crate::{Bitmap, Color, DecodeHint, Error, Image, Indexed, Job, Palette, Pixels, Result};

/// How every dither treats tone and transparency.
#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(crate) struct ToneOptions {
    /// Keep tone in linear light, as screens want, instead of in encoded values, as print wants.
    linear: bool,
    /// Keep transparency, with a hard edge, instead of flattening onto `background`.
    pub keep_alpha: bool,
}

impl ToneOptions {
    pub fn scale(&self) -> Scale {
        Scale::new(self.linear)
    }

    /// Runs a method that knows only black and white.
    pub fn bilevel(
        &self,
        image: Image,
        job: &Job,
        method: impl FnOnce(&dyn Tones<1>) -> Result<Bitmap>,
    ) -> Result<Image> {
        keeping_alpha(self.keep_alpha, image, job, |image| {
            let (picture, metadata) = Picture::new(image, self.scale(), job)?;
            Ok(Image::new(method(&picture)?, metadata))
        })
    }

    /// [`ToneOptions::bilevel`] for a page.
    pub fn bilevel_page<'a>(&'a self, page: Page<'a>, mut pass: Pass<'a, 1>, job: &'a Job) -> Result<Page<'a>> {
        page.aligned_to(pass.alignment)?.map(move |band, top| {
            self.bilevel(band, job, |tones| Bitmap::build(tones.size(), job, |bits| (pass.dither)(tones, top, bits)))
        })
    }

    fn indexed_page<'a, const C: usize>(
        &'a self,
        page: Page<'a>,
        palette: Palette,
        mut pass: Pass<'a, C>,
        job: &'a Job,
    ) -> Result<Page<'a>> {
        page.aligned_to(pass.alignment)?.map(move |band, top| {
            keeping_alpha(self.keep_alpha, band, job, |band| {
                let (size, (picture, metadata)) = (band.size(), Picture::new(band, self.scale(), job)?);
                let mut indices = job.buffer(size.area())?;
                (pass.dither)(&picture, top, &mut indices)?;
                Ok(Image::new(Indexed::new(size, palette.clone(), indices)?, metadata))
            })
        })
    }
}

/// The colors that an image is reduced to.
#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(crate) struct Target {
    /// The colors of the result, in index order.
    ///
    /// A name from `/palettes`; `gray-N` for N even grays; `adaptive-N` for the N colors that suit this image best;
    /// `other` for those of the `other` image; or a list. An entry of a list may be `{"color", "measured", "code"}`:
    /// pixels are matched against what the device really shows, `color` is written, and `raw` output has the `code`.
    /// If all colors are gray, the image is made gray first.
    palette: PaletteChoice,
    /// How the nearest color is judged: `rgb`, or the perceptual and slower `lab`. Not for gray palettes.
    distance: Distance,
    /// The image whose colors `palette=other` takes.
    other: OtherImage,
    #[serde(flatten)]
    pub(crate) tone_options: ToneOptions,
}

impl Target {
    fn is_gray(&self) -> bool {
        match &self.palette.source {
            Source::BlackAndWhite => true,
            Source::Fixed(entries) => entries.grays().is_some(),
            Source::Adaptive(_) | Source::Other => false,
        }
    }

    pub fn check(&self, job: &Job) -> Result<()> {
        if self.is_gray() && self.distance != Distance::default() {
            let detail =
                "`distance` has no effect with a gray palette; leave it out, or choose a `palette` with colors.";
            return Err(Error::parameter("distance", detail));
        }
        match self.palette.source {
            Source::Other => self.other.require(job),
            _ => Ok(()),
        }
    }

    /// Fails if the parameter `name`, which only black and white has a use for, comes with another palette.
    pub fn check_bilevel_only(&self, name: &str, is_given: bool) -> Result<()> {
        if !is_given || matches!(self.palette.source, Source::BlackAndWhite) {
            return Ok(());
        }
        let detail = format!("`{name}` applies only to `palette=bw`; leave it out with any other palette.");
        Err(Error::parameter(name, detail))
    }

    pub fn decode_hint(&self) -> DecodeHint {
        let is_bilevel = matches!(self.palette.source, Source::BlackAndWhite);
        DecodeHint { gray: self.is_gray(), is_bilevel, ..DecodeHint::default() }
    }

    /// The page in these colors. Only an adaptive palette has to see all of it first.
    pub fn reduce<'a>(&'a self, dither: &dyn Dither, page: Page<'a>, job: &'a Job) -> Result<Page<'a>> {
        let keep_alpha = self.tone_options.keep_alpha;
        // Transparency takes one of the 256 entries.
        let room = if keep_alpha && page.header().layout.alpha { 255 } else { 256 };
        let chosen = |colors: Vec<Color>| {
            job.report("palette", &colors);
            Palette::new(colors).map(MeasuredPalette::from)
        };
        match &self.palette.source {
            Source::BlackAndWhite => {
                let pass = dither.black_and_white(page.size(), job)?;
                self.tone_options.bilevel_page(page, pass, job)
            }
            Source::Fixed(entries) => self.indexed(dither, page, entries, job),
            Source::Adaptive(count) => {
                let reduce = |image: Image| {
                    let image = image.into_srgb(job)?.flatten(job)?;
                    let colors = job.scoped(|| own_colors(&image, room.min(*count), dither, job))?;
                    if job.has_open_measurement() {
                        return Ok(image);
                    }
                    self.indexed(dither, Page::of(image, job)?, &chosen(colors)?, job)?.collect()
                };
                Page::of(job.scoped(|| keeping_alpha(keep_alpha, page.collect()?, job, reduce))?, job)
            }
            Source::Other => {
                let entries = chosen(job.scoped(|| colors_of(self.other.load(job)?, room, job))?)?;
                self.indexed(dither, page, &entries, job)
            }
        }
    }

    fn indexed<'a>(
        &'a self,
        dither: &dyn Dither,
        page: Page<'a>,
        entries: &MeasuredPalette,
        job: &'a Job,
    ) -> Result<Page<'a>> {
        let (options, size, palette) = (&self.tone_options, page.size(), entries.palette.clone());
        if let Some(grays) = entries.grays() {
            return options.indexed_page(page, palette, dither.grays(size, &grays, options.scale(), job)?, job);
        }
        let colors = ColorSet { colors: &entries.measured, scale: options.scale(), distance: self.distance };
        options.indexed_page(page, palette, dither.colors(size, colors, job)?, job)
    }
}

fn own_colors(image: &Image, count: usize, dither: &dyn Dither, job: &Job) -> Result<Vec<Color>> {
    Census::new(image, job)?.choose(job, |census| {
        Ok(if dither.mixes() {
            census.best_colors_to_mix(count, job)?.into_iter().map(Color::opaque).collect()
        } else {
            census.best_colors(count, job)?.into_iter().map(|(color, _)| Color::opaque(color)).collect()
        })
    })
}

/// An indexed image's palette, or any other image's colors in the order of their first appearance.
fn colors_of(image: Image, most: usize, job: &Job) -> Result<Vec<Color>> {
    let image = image.into_srgb(job)?.flatten(job)?;
    if let Pixels::Indexed(indexed) = image.pixels() {
        return Ok(indexed.palette().colors().to_vec());
    }
    let warning = format!("`other` has more than {most} colors; the {most} that stand best for them were used.");
    Ok(Census::new(&image, job)?.all_or_best(most, warning, job)?.into_iter().map(Color::opaque).collect())
}
