//! The parameters that dithers share, and the way from an image to its palette and back.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::palette::{Inks, PaletteChoice, Source};
use crate::engine::alpha::keeping_alpha;
use crate::engine::diffuser::{Diffuser, Kernel};
use crate::engine::palette::adaptive::Census;
use crate::engine::palette::{Bilevel, Colors, Distance, Grays, Quantizer};
use crate::engine::tones::{Picture, Scale, Tones};
use crate::params::OtherImage;
use crate::{Bitmap, Color, DecodeHint, Error, Image, Indexed, Job, Palette, Pixels, Result};

/// How every dither treats tone and transparency.
#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(super) struct Rendering {
    /// Keep tone in linear light, as screens want, instead of in encoded values, as print wants.
    linear: bool,
    /// Keep transparency, with a hard edge, instead of flattening onto `background`.
    pub keep_alpha: bool,
}

impl Rendering {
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
}

/// The colors that an image is reduced to.
#[derive(Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
pub(in crate::ops) struct Target {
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
    pub(super) rendering: Rendering,
}

/// A way to turn tones into palette indices. Each function fills rows that are all zeros.
pub(super) trait Method {
    /// Whether colors between the palette's are shown as mixes.
    fn mixes(&self) -> bool {
        true
    }

    fn black_and_white(&self, tones: &dyn Tones<1>, bits: &mut [u8], job: &Job) -> Result<()>;

    fn grays(&self, tones: &dyn Tones<1>, grays: &[u8], scale: Scale, indices: &mut [u8], job: &Job) -> Result<()>;

    fn colors(&self, tones: &dyn Tones<3>, colors: ColorSet, indices: &mut [u8], job: &Job) -> Result<()>;
}

/// A palette's colors, and how to compare and mix them.
#[derive(Clone, Copy)]
pub(super) struct ColorSet<'a> {
    pub colors: &'a [[u8; 3]],
    pub scale: Scale,
    pub distance: Distance,
}

/// A [`Method`] that picks the nearest entry and hands on the error, and so needs to know nothing about palettes.
pub(super) trait Feedback {
    fn hands_on_error(&self) -> bool {
        true
    }

    fn bilevel(&self) -> Bilevel {
        Bilevel::NEAREST
    }

    fn run<const C: usize, Q: Quantizer<C>>(
        &self,
        tones: &dyn Tones<C>,
        quantizer: &Q,
        output: &mut [u8],
        job: &Job,
    ) -> Result<()>;
}

impl<T: Feedback> Method for T {
    fn mixes(&self) -> bool {
        self.hands_on_error()
    }

    fn black_and_white(&self, tones: &dyn Tones<1>, bits: &mut [u8], job: &Job) -> Result<()> {
        self.run(tones, &self.bilevel(), bits, job)
    }

    fn grays(&self, tones: &dyn Tones<1>, grays: &[u8], scale: Scale, indices: &mut [u8], job: &Job) -> Result<()> {
        self.run(tones, &Grays::new(grays, scale), indices, job)
    }

    fn colors(&self, tones: &dyn Tones<3>, set: ColorSet, indices: &mut [u8], job: &Job) -> Result<()> {
        let quantizer = if self.hands_on_error() { Colors::new } else { Colors::undithered };
        self.run(tones, &quantizer(set.colors, set.scale, set.distance), indices, job)
    }
}

/// The nearest color is what diffusion gives when it has nowhere to put the error.
struct NoDither;

impl Feedback for NoDither {
    fn hands_on_error(&self) -> bool {
        false
    }

    fn run<const C: usize, Q: Quantizer<C>>(
        &self,
        tones: &dyn Tones<C>,
        quantizer: &Q,
        output: &mut [u8],
        job: &Job,
    ) -> Result<()> {
        Diffuser { kernel: Kernel::default(), serpentine: false }.run(tones, quantizer, output, job)
    }
}

impl Target {
    fn is_gray(&self) -> bool {
        match &self.palette.source {
            Source::BlackAndWhite => true,
            Source::Fixed(inks) => inks.grays().is_some(),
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
        DecodeHint { gray: self.is_gray(), ..DecodeHint::default() }
    }

    /// Gives each pixel its nearest color.
    pub fn quantize(&self, image: Image, job: &Job) -> Result<Image> {
        self.apply(&NoDither, image, job)
    }

    pub(super) fn apply(&self, method: &dyn Method, image: Image, job: &Job) -> Result<Image> {
        let keep_alpha = self.rendering.keep_alpha;
        // Transparency takes one of the 256 entries.
        let room = if keep_alpha && image.layout().alpha { 255 } else { 256 };
        let chosen = |colors: Vec<Color>| {
            job.report("palette", &colors);
            Palette::new(colors).map(Inks::from)
        };
        match &self.palette.source {
            Source::BlackAndWhite => self.rendering.bilevel(image, job, |tones| {
                Bitmap::build(tones.size(), job, |bits| method.black_and_white(tones, bits, job))
            }),
            Source::Fixed(inks) => {
                keeping_alpha(keep_alpha, image, job, |image| self.indexed(method, image, inks, job))
            }
            Source::Adaptive(count) => keeping_alpha(keep_alpha, image, job, |image| {
                let image = image.into_srgb(job)?.flatten(job)?;
                let colors = job.scoped(|| own_colors(&image, room.min(*count), method, job))?;
                self.indexed(method, image, &chosen(colors)?, job)
            }),
            Source::Other => {
                let inks = chosen(job.scoped(|| colors_of(self.other.load(job)?, room, job))?)?;
                keeping_alpha(keep_alpha, image, job, |image| self.indexed(method, image, &inks, job))
            }
        }
    }

    fn indexed(&self, method: &dyn Method, image: Image, inks: &Inks, job: &Job) -> Result<Image> {
        let (size, scale) = (image.size(), self.rendering.scale());
        let mut indices = job.buffer(size.area())?;
        let metadata = if let Some(grays) = inks.grays() {
            let (picture, metadata) = Picture::new(image, scale, job)?;
            method.grays(&picture, &grays, scale, &mut indices, job)?;
            metadata
        } else {
            let (picture, metadata) = Picture::new(image, scale, job)?;
            let colors = ColorSet { colors: &inks.measured, scale, distance: self.distance };
            method.colors(&picture, colors, &mut indices, job)?;
            metadata
        };
        Ok(Image::new(Indexed::new(size, inks.palette.clone(), indices)?, metadata))
    }
}

fn own_colors(image: &Image, count: usize, method: &dyn Method, job: &Job) -> Result<Vec<Color>> {
    let census = Census::new(image, job)?;
    Ok(if method.mixes() {
        census.best_colors_to_mix(count, job)?.into_iter().map(Color::opaque).collect()
    } else {
        census.best_colors(count, job)?.into_iter().map(|(color, _)| Color::opaque(color)).collect()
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
