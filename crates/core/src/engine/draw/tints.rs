//! From a document's colors to the channels that are drawn.
//!
//! Amounts of ink reach their plates through nothing but a table, so an image of them is never copied.

use std::collections::HashMap;
use std::sync::Arc;

use super::layer::Channels;
use crate::color::{Press, usual_cmyk};
use crate::drawing::{Blend, Colorant, Colors, Compositing, Drawing, Overprint, Space, Spot};
use crate::image::InkFormula;
use crate::{ColorModel, Image, Job, Layout, Metadata, Raster, Result, Size};

const BLACK: usize = 3;
const PROCESS: Channels = 0b1111;
const PAPER: u8 = u8::MAX;

/// The channels that a drawing is drawn in.
#[derive(Clone, Copy)]
pub(crate) enum Target<'a> {
    Gray,
    Rgb,
    /// The gray of a soft mask, for which CMYK has a formula.
    Luminosity,
    /// Cyan, magenta, yellow, black and these spots. Any other spot is printed with the first four.
    Inks(&'a Press<'a>, &'a [Spot]),
}

impl Target<'_> {
    pub fn channels(self) -> usize {
        match self {
            Self::Gray | Self::Luminosity => 1,
            Self::Rgb => 3,
            Self::Inks(_, spots) => 4 + spots.len(),
        }
    }
}

/// One channel of a list of colors.
#[derive(Clone)]
pub(super) struct Plane {
    samples: Arc<Vec<u8>>,
    offset: usize,
    /// From one color to the next. With 0, all are alike.
    step: usize,
    table: [u8; 256],
}

impl Plane {
    pub fn of(samples: Arc<Vec<u8>>) -> Self {
        Self { samples, offset: 0, step: 1, table: std::array::from_fn(|level| level as u8) }
    }

    pub fn even(sample: u8) -> Self {
        Self { step: 0, ..Self::of(Arc::new(vec![sample])) }
    }

    /// One component of `colors`, as it is or, for an amount of ink, inverted.
    fn component(colors: &Colors, offset: usize, is_ink: bool) -> Self {
        let (plain, step) = (Self::of(colors.samples.clone()), colors.space.components());
        let table = plain.table.map(|level| if is_ink { !level } else { level });
        Self { offset, step: if colors.count() == 1 { 0 } else { step }, table, ..plain }
    }

    pub fn is_even(&self) -> bool {
        self.step == 0
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> u8 {
        self.table[usize::from(self.samples[index * self.step + self.offset])]
    }

    /// Appends the samples at `indices`.
    pub fn gather(&self, indices: &[usize], row: &mut Vec<u8>) {
        if self.is_even() {
            return row.resize(row.len() + indices.len(), self.at(0));
        }
        let (samples, step) = (&self.samples[self.offset..], self.step);
        row.extend(indices.iter().map(|&index| self.table[usize::from(samples[index * step])]));
    }
}

/// The channels that colors paint when they overprint.
#[derive(Clone, Copy)]
pub(super) enum OverprintScope {
    /// They paint these.
    Named(Channels),
    /// They are device CMYK, whose zeros may or may not count.
    DeviceCmyk,
    /// They stand in for a spot, whose ink would have added to the others.
    ConvertedSpot,
}

impl OverprintScope {
    /// The channels that are painted, and how.
    pub fn of(self, compositing: Compositing) -> (Channels, Compositing) {
        match self {
            Self::Named(0) => (0, compositing),
            _ if compositing.overprint == Overprint::Off => (Channels::MAX, compositing),
            Self::Named(channels) => (channels, compositing),
            Self::ConvertedSpot if compositing.blend == Blend::Normal => {
                (PROCESS, Compositing { blend: Blend::Multiply, ..compositing })
            }
            Self::DeviceCmyk | Self::ConvertedSpot => (PROCESS, compositing),
        }
    }

    /// The same for one color, which overprint mode 1 applies to.
    pub fn of_solid(self, samples: &[u8], compositing: Compositing) -> (Channels, Compositing) {
        match (self, compositing.overprint) {
            (Self::DeviceCmyk, Overprint::Zero) => {
                ((0..4).map(|ink| Channels::from(samples[ink] != PAPER) << ink).sum(), compositing)
            }
            _ => self.of(compositing),
        }
    }
}

/// A color's space and samples, its intent, whether it is text's, and the number of channels.
type SolidKey = (*const Space, Arc<Vec<u8>>, Option<u8>, bool, usize);

pub(super) struct Converter<'a> {
    pub target: Target<'a>,
    /// Held by the planes that it has made.
    pub bytes: usize,
    drawing: &'a Drawing,
    is_crisp: bool,
    solids: HashMap<SolidKey, (Arc<[u8]>, OverprintScope)>,
    job: &'a Job,
}

impl<'a> Converter<'a> {
    pub fn new(drawing: &'a Drawing, target: Target<'a>, is_crisp: bool, job: &'a Job) -> Self {
        Self { target, bytes: 0, drawing, is_crisp, solids: HashMap::new(), job }
    }

    /// Tells apart the targets that one scene can have.
    pub fn target_key(&self) -> usize {
        if matches!(self.target, Target::Luminosity) { 0 } else { self.target.channels() }
    }

    pub fn solid(&mut self, color: &Colors, is_text: bool) -> Result<(Arc<[u8]>, OverprintScope)> {
        let intent = color.intent.map(|intent| intent as u8);
        let key = (Arc::as_ptr(&color.space), color.samples.clone(), intent, is_text, self.target_key());
        if let Some(known) = self.solids.get(&key) {
            return Ok(known.clone());
        }
        let (planes, scope) = self.planes(self.as_black(color, is_text).as_ref().unwrap_or(color))?;
        Ok(self.solids.entry(key).or_insert((planes.iter().map(|plane| plane.at(0)).collect(), scope)).clone())
    }

    /// The color as gray, if it is meant to print with black alone.
    fn as_black(&self, color: &Colors, is_text: bool) -> Option<Colors> {
        let model = match &*color.space {
            Space::Device(ColorModel::Rgb) => ColorModel::Rgb,
            Space::Icc(profile) => profile.model(),
            _ => return None,
        };
        let gray = match (self.target, model, &color.samples[..]) {
            (Target::Inks(..), ColorModel::Cmyk, &[0, 0, 0, black]) => !black,
            (Target::Inks(press, _), _, [0] | [0, 0, 0]) if is_text && press.keeps_black_text() => 0,
            // Design programs turn solid black ink into this when they export RGB.
            (Target::Gray | Target::Rgb, _, [34..=36, 30..=32, 31..=33]) if self.is_crisp => 0,
            _ => return None,
        };
        Some(Colors::new(Space::Device(ColorModel::Gray).into(), vec![gray]))
    }

    /// One plane for each channel.
    pub fn planes(&mut self, colors: &Colors) -> Result<(Vec<Plane>, OverprintScope)> {
        let component = |offset, is_ink| Plane::component(colors, offset, is_ink);
        let mut planes = vec![Plane::even(PAPER); self.target.channels()];
        let scope = match (&*colors.space, self.target) {
            (Space::Indexed(table), _) => return self.through_table(colors, table),
            (Space::Inks { colorants, .. }, _) if colorants.iter().all(|ink| *ink == Colorant::None) => {
                OverprintScope::Named(0)
            }
            (Space::Inks { colorants, .. }, _) if colorants[..] == [Colorant::All] => {
                planes.fill(component(0, true));
                OverprintScope::Named(Channels::MAX)
            }
            (Space::Inks { colorants, .. }, Target::Inks(_, spots))
                if let Some(channels) = channels_of(colorants, spots) =>
            {
                channels.iter().for_each(|&(offset, channel)| planes[channel] = component(offset, true));
                OverprintScope::Named(channels.iter().fold(0, |named, (_, channel)| named | 1 << channel))
            }
            (Space::Device(ColorModel::Gray), Target::Inks(..)) => {
                planes[BLACK] = component(0, false);
                OverprintScope::Named(PROCESS)
            }
            (Space::Icc(own), Target::Inks(press, _)) if press.prints_unchanged(own, self.job)? => {
                let space = Space::Device(own.model()).into();
                return Ok((self.planes(&Colors { space, ..colors.clone() })?.0, OverprintScope::Named(PROCESS)));
            }
            (Space::Device(ColorModel::Cmyk), Target::Inks(..)) => {
                (0..4).for_each(|ink| planes[ink] = component(ink, true));
                OverprintScope::DeviceCmyk
            }
            (Space::Device(ColorModel::Gray), _) => {
                planes.fill(component(0, false));
                OverprintScope::Named(Channels::MAX)
            }
            (Space::Device(ColorModel::Rgb), Target::Rgb) => {
                planes = (0..3).map(|offset| component(offset, false)).collect();
                OverprintScope::Named(Channels::MAX)
            }
            (Space::Icc(own), Target::Rgb | Target::Gray | Target::Luminosity) if own.is_srgb() => {
                return self.planes(&Colors { space: Space::Device(own.model()).into(), ..colors.clone() });
            }
            (space, _) if space.components() == 1 && colors.count() > 256 => {
                let table = Colors { samples: Arc::new((0..=u8::MAX).collect()), ..colors.clone() };
                return self.through_table(colors, &table);
            }
            (Space::Inks { .. }, target) => {
                let alternate = in_alternate(colors, self.job)?;
                self.bytes += alternate.samples.len();
                let is_ink = matches!(target, Target::Inks(..));
                let scope = if is_ink { OverprintScope::ConvertedSpot } else { OverprintScope::Named(Channels::MAX) };
                return Ok((self.planes(&alternate)?.0, scope));
            }
            (Space::Device(_) | Space::Icc(_), _) => {
                let converted = self.converted(colors)?;
                let is_ink = matches!(self.target, Target::Inks(..));
                return Ok((
                    self.planes(&converted)?.0,
                    OverprintScope::Named(if is_ink { PROCESS } else { Channels::MAX }),
                ));
            }
        };
        Ok((planes, scope))
    }

    fn through_table(&mut self, indices: &Colors, table: &Colors) -> Result<(Vec<Plane>, OverprintScope)> {
        let (planes, scope) = self.planes(&Colors { intent: indices.intent, ..table.clone() })?;
        let look_up = |plane: Plane| match plane.is_even() {
            true => plane,
            false => {
                Plane { table: std::array::from_fn(|index| plane.at(index)), ..Plane::component(indices, 0, false) }
            }
        };
        Ok((planes.into_iter().map(look_up).collect(), scope))
    }

    /// Device or ICC colors in the target's own device space.
    fn converted(&mut self, colors: &Colors) -> Result<Colors> {
        const PIXELS_AT_ONCE: usize = 1 << 20;
        let (job, mut cmyk) = (self.job, Metadata::default());
        // By the formula of ISO 32000, 10.4.2, solid black ink is black, and so is never screened.
        let by_formula = self.is_crisp || matches!(self.target, Target::Luminosity);
        cmyk.ink_formula = InkFormula::Subtractive;
        cmyk.profile =
            (!by_formula).then(|| self.drawing.output_intent.clone().map_or_else(usual_cmyk, Ok)).transpose()?;
        let model = match self.target {
            Target::Gray | Target::Luminosity => ColorModel::Gray,
            Target::Rgb => ColorModel::Rgb,
            Target::Inks(..) => ColorModel::Cmyk,
        };
        let len = colors.count() * model.channels();
        job.reserve(len)?;
        self.bytes += len;
        let mut samples = Vec::with_capacity(len);
        for part in colors.samples.chunks(PIXELS_AT_ONCE * colors.space.components()) {
            job.scoped(|| {
                let mut image = as_image(&colors.space, part, &cmyk)?;
                if by_formula && model != ColorModel::Cmyk && image.layout().model == ColorModel::Cmyk {
                    image = image.with_metadata(|metadata| metadata.clone_from(&cmyk));
                }
                let image = match self.target {
                    Target::Gray | Target::Luminosity => image.into_gray(job)?,
                    Target::Rgb => image.into_rgb(job)?,
                    Target::Inks(press, _) => press.separate(image, colors.intent, job)?,
                };
                samples.extend_from_slice(image.byte_rows().rows(0..image.size().height()));
                job.check()
            })?;
        }
        Ok(Colors::new(Space::Device(model).into(), samples))
    }
}

/// Each component that prints, with its channel. `None` if one has no channel.
fn channels_of(colorants: &[Colorant], spots: &[Spot]) -> Option<Vec<(usize, usize)>> {
    let channel = |colorant: &Colorant| match colorant {
        Colorant::Process(ink) => Some(*ink),
        Colorant::Spot(name) => spots.iter().position(|spot| spot.name == *name).map(|index| 4 + index),
        Colorant::All | Colorant::None => None,
    };
    let printing = colorants.iter().enumerate().filter(|(_, colorant)| **colorant != Colorant::None);
    printing.map(|(offset, colorant)| Some((offset, channel(colorant)?))).collect()
}

/// Tints in the space that stands in for their inks. Other colors stay as they are.
fn in_alternate(colors: &Colors, job: &Job) -> Result<Colors> {
    let Space::Inks { colorants, alternate, transform } = &*colors.space else { return Ok(colors.clone()) };
    let mut samples = job.buffer(colors.count() * alternate.components())?;
    job.for_each_row(&mut samples, alternate.components(), |index, color| {
        transform(&colors.samples[index * colorants.len()..][..colorants.len()], color);
    })?;
    Ok(Colors { space: alternate.clone(), samples: samples.into(), intent: colors.intent })
}

/// Device or ICC colors as a picture. Device CMYK means what `cmyk` says.
fn as_image(space: &Space, samples: &[u8], cmyk: &Metadata) -> Result<Image> {
    let (model, metadata) = match space {
        Space::Icc(profile) => (profile.model(), Metadata { profile: Some(profile.clone()), ..Metadata::default() }),
        Space::Device(ColorModel::Cmyk) => (ColorModel::Cmyk, cmyk.clone()),
        Space::Device(model) => (*model, Metadata::default()),
        Space::Indexed(_) | Space::Inks { .. } => return Err(crate::Error::internal("Colors were not resolved.")),
    };
    // Work is shared out by rows.
    let count = samples.len() / model.channels();
    let width = 1 << count.trailing_zeros().min(10);
    let raster = Raster::new(Size::new(width, count / width)?, Layout::new(model, false), samples.to_vec())?;
    Ok(Image::new(raster, metadata))
}

/// How a spot's tints look on paper, where CMYK means what `press` says.
pub(crate) fn srgb_of(spot: &Spot, press: &Metadata, job: &Job) -> Result<Vec<[u8; 3]>> {
    let colors = in_alternate(&spot.tints, job)?;
    let (raster, _) = as_image(&colors.space, &colors.samples, press)?.into_rgb(job)?.into_raster(job)?;
    Ok(raster.into_depth::<u8>(job)?.samples().as_chunks().0.to_vec())
}
