//! The reader's colors as a drawing's, with the names of their inks.
//!
//! In some shadings, uncolored patterns and indexed colors, the reader keeps only what stands in for a spot. There the
//! ink is found again, as the one among the page's resources that gives those colors.

use std::collections::HashMap;
use std::sync::Arc;

use stet_graphics::color::DeviceColor;
use stet_graphics::device::{CMYK_K, IccColor, ImageColorSpace, SpotColor, SpotColorSpace, TintLookupTable};
use stet_graphics::icc::{IccCache, ProfileHash};
use stet_graphics::rendering_intent;
use stet_pdf_reader::PdfDocument;
use stet_pdf_reader::content::color_space::{ResolvedColorSpace, components_to_device_color_icc, to_image_color_space};
use tonepress_core::internal::{Colorant, Colors, Intent, Space, Spot};
use tonepress_core::{ColorModel, Job, Profile, Result, Sample};

use super::name_text;
use super::resources::Resources;

/// What the reader says about the color of a fill or a stroke.
pub(super) struct Stated<'a> {
    pub color: &'a DeviceColor,
    pub spot: Option<&'a SpotColor>,
    pub icc: Option<&'a IccColor>,
    pub painted_channels: u8,
    pub intent: u8,
}

impl<'a> Stated<'a> {
    pub fn plain(color: &'a DeviceColor) -> Self {
        Self { color, spot: None, icc: None, painted_channels: 0, intent: rendering_intent::RELATIVE_COLORIMETRIC }
    }
}

/// A color, and its components in its own space if the reader kept them.
pub(super) type Sighting<'a> = (&'a DeviceColor, Option<&'a [f64]>);

/// The color spaces of one page.
pub(super) struct Spaces<'a> {
    pub spots: Vec<Spot>,
    pub has_inks: bool,
    gray: Arc<Space>,
    rgb: Arc<Space>,
    cmyk: Arc<Space>,
    profiles: HashMap<ProfileHash, Arc<Space>>,
    inks: HashMap<Vec<Vec<u8>>, Arc<Space>>,
    /// Those of the page's resources, once they are needed.
    candidates: Option<Vec<Candidate>>,
    document: &'a PdfDocument<'a>,
    page: usize,
    job: &'a Job,
}

struct Candidate {
    space: ResolvedColorSpace,
    /// The 256 tints of a space that has one ink.
    tints: Vec<DeviceColor>,
    profiles: IccCache,
}

pub(super) fn levels(components: &[f64]) -> impl Iterator<Item = u8> {
    components.iter().map(|&component| u8::from_unit(component as f32))
}

pub(super) fn intent(number: u8) -> Option<Intent> {
    match number {
        rendering_intent::ABSOLUTE_COLORIMETRIC => Some(Intent::Absolute),
        rendering_intent::PERCEPTUAL => Some(Intent::Perceptual),
        rendering_intent::SATURATION => Some(Intent::Saturation),
        _ => None,
    }
}

impl<'a> Spaces<'a> {
    pub fn new(document: &'a PdfDocument<'a>, page: usize, job: &'a Job) -> Self {
        let [gray, rgb, cmyk] =
            [ColorModel::Gray, ColorModel::Rgb, ColorModel::Cmyk].map(|it| Space::Device(it).into());
        let (spots, profiles, inks) = Default::default();
        Self { spots, has_inks: false, gray, rgb, cmyk, profiles, inks, candidates: None, document, page, job }
    }

    pub fn device(&mut self, components: usize) -> Arc<Space> {
        self.has_inks |= components == 4;
        match components {
            1 => self.gray.clone(),
            4 => self.cmyk.clone(),
            _ => self.rgb.clone(),
        }
    }

    pub fn icc(&mut self, components: u32, hash: &ProfileHash, bytes: &[u8]) -> Arc<Space> {
        let (device, job) = (self.device(components as usize), self.job);
        let parse = || match Profile::new(bytes.to_vec()) {
            Ok(profile) if profile.model().channels() == device.components() => Space::Icc(profile).into(),
            _ => {
                job.warn("An ICC profile in the PDF file can't be used, so its colors were taken as they are.");
                device.clone()
            }
        };
        self.profiles.entry(*hash).or_insert_with(parse).clone()
    }

    /// The space of these inks, whose spots are now the page's.
    pub fn inks(&mut self, names: &[Vec<u8>], table: &Arc<TintLookupTable>) -> Arc<Space> {
        let (alternate, table) = (self.device(table.num_outputs as usize), table.clone());
        let transform = move |tints: &[u8], color: &mut [u8]| {
            let (mut inputs, mut outputs) = ([0.0; TintLookupTable::MAX_INPUTS as usize], [0.0; 4]);
            inputs.iter_mut().zip(tints).for_each(|(input, tint)| *input = tint.to_unit());
            table.lookup_nd(&inputs, &mut outputs);
            color.iter_mut().zip(outputs).for_each(|(sample, output)| *sample = u8::from_unit(output));
        };
        let colorants = || names.iter().map(|name| Colorant::named(&name_text(name))).collect();
        let make = || Space::Inks { colorants: colorants(), alternate, transform: Box::new(transform) }.into();
        let space = self.inks.entry(names.to_vec()).or_insert_with(make).clone();
        self.has_inks = true;
        let Space::Inks { colorants, .. } = &*space else { return space };
        for (index, colorant) in colorants.iter().enumerate() {
            if let Colorant::Spot(name) = colorant
                && !self.spots.iter().any(|spot| spot.name == *name)
            {
                let alone = |tint| (0..names.len()).map(move |ink| if ink == index { tint } else { 0 });
                let tints = Colors::new(space.clone(), (0..=u8::MAX).flat_map(alone).collect());
                self.spots.push(Spot { name: name.clone(), tints });
            }
        }
        space
    }

    pub fn solid(&mut self, Stated { color, spot, icc, painted_channels, intent: number }: Stated) -> Result<Colors> {
        let colors = match (spot.map(|spot| (&spot.color_space, &spot.tint_values)), icc) {
            (Some((SpotColorSpace::Separation { name, tint_table, .. }, tints)), _) => {
                Colors::new(self.inks(std::slice::from_ref(name), tint_table), levels(tints).collect())
            }
            (Some((SpotColorSpace::DeviceN { names, tint_table, .. }, tints)), _) if !names.is_empty() => {
                Colors::new(self.inks(names, tint_table), levels(tints).collect())
            }
            (_, Some(IccColor { components, color_space: space }))
                if matches!(components.len(), 1 | 3 | 4) && !is_lab(&space.profile_data) =>
            {
                Colors::new(self.icc(space.n, &space.profile_hash, &space.profile_data), levels(components).collect())
            }
            // In a file with an output intent, the reader gives gray as CMYK, which would overprint differently.
            _ if let (Some((.., black)), None, CMYK_K) = (color.native_cmyk, color.process_cmyk, painted_channels) => {
                Colors::new(self.device(1), levels(&[1.0 - black]).collect())
            }
            _ => self.of(&[(color, None)], None)?,
        };
        Ok(Colors { intent: intent(number), ..colors })
    }

    /// Colors that are all in one space. If that is of inks, `names` may be theirs.
    pub fn of(&mut self, colors: &[Sighting], names: Option<&[Vec<u8>]>) -> Result<Colors> {
        if colors.iter().any(|(color, _)| color.process_cmyk.is_some()) {
            if let Some(tints) = self.find_inks(colors, names)? {
                return Ok(tints);
            }
            if colors.iter().any(|(color, _)| color.process_cmyk != color.native_cmyk) {
                self.job
                    .warn("A spot color in the PDF file can't be traced to its ink, so it counts as process color.");
            }
        }
        let all = || colors.iter().map(|(color, _)| color);
        let components: Vec<_> = if all().all(|color| color.native_cmyk.is_some()) {
            all().filter_map(|color| color.native_cmyk).flat_map(<[f64; 4]>::from).collect()
        } else if all().all(|color| color.r == color.g && color.g == color.b) {
            all().map(|color| color.r).collect()
        } else {
            all().flat_map(|color| [color.r, color.g, color.b]).collect()
        };
        Ok(Colors::new(self.device(components.len() / colors.len().max(1)), levels(&components).collect()))
    }

    fn find_inks(&mut self, colors: &[Sighting], names: Option<&[Vec<u8>]>) -> Result<Option<Colors>> {
        let candidates = match &mut self.candidates {
            Some(candidates) => candidates,
            none => {
                let spaces = Resources::of(self.document, self.page, self.job)?.ink_spaces.into_iter();
                none.insert(spaces.map(|space| Candidate::new(space, self.document.icc_cache().clone())).collect())
            }
        };
        let named = candidates.iter_mut().filter(|candidate| names.is_none_or(|names| candidate.names() == names));
        let mut fits: Vec<_> = named.filter_map(|candidate| Some((candidate.fit(colors)?, &candidate.space))).collect();
        fits.sort_by(|((first, _), _), ((second, _), _)| first.total_cmp(second));
        let Some(((_, tints), space)) = fits.into_iter().next() else { return Ok(None) };
        Ok(match to_image_color_space(space) {
            ImageColorSpace::Separation { name, tint_table, .. } => {
                Some(Colors::new(self.inks(&[name], &tint_table), tints))
            }
            ImageColorSpace::DeviceN { names, tint_table, .. } => {
                Some(Colors::new(self.inks(&names, &tint_table), tints))
            }
            _ => None,
        })
    }
}

impl Candidate {
    /// The largest difference in any component that still counts as the same color.
    const TOLERANCE: f64 = 0.01;

    fn new(space: ResolvedColorSpace, mut profiles: IccCache) -> Self {
        let tint = |level: u8| components_to_device_color_icc(&space, &[level.to_unit().into()], Some(&mut profiles));
        let tints = if space.num_components() == 1 { (0..=u8::MAX).map(tint).collect() } else { Vec::new() };
        Self { space, tints, profiles }
    }

    fn names(&self) -> &[Vec<u8>] {
        match &self.space {
            ResolvedColorSpace::Separation { name, .. } => std::slice::from_ref(name),
            ResolvedColorSpace::DeviceN { names, .. } => names,
            _ => &[],
        }
    }

    /// The largest error and the tints, if this space gives `colors`.
    fn fit(&mut self, colors: &[Sighting]) -> Option<(f64, Vec<u8>)> {
        let (mut worst, mut tints) = (0.0f64, Vec::new());
        for &(color, components) in colors {
            if let Some(components) = components {
                (components.len() == self.space.num_components()).then_some(())?;
                let own = components_to_device_color_icc(&self.space, components, Some(&mut self.profiles));
                worst = worst.max(difference(&own, color));
                tints.extend(levels(components));
            } else {
                let errors = self.tints.iter().map(|own| difference(own, color)).zip(0..=u8::MAX);
                let (error, tint) = errors.min_by(|first, second| first.0.total_cmp(&second.0))?;
                worst = worst.max(error);
                tints.push(tint);
            }
            (worst <= Self::TOLERANCE).then_some(())?;
        }
        Some((worst, tints))
    }
}

fn difference(first: &DeviceColor, second: &DeviceColor) -> f64 {
    let components = |color: &DeviceColor| {
        let look = color.native_cmyk.map_or([color.r, color.g, color.b, 0.0], <[f64; 4]>::from);
        look.into_iter().chain(<[f64; 4]>::from(color.process_cmyk.unwrap_or_default()))
    };
    components(first).zip(components(second)).map(|(first, second)| (first - second).abs()).fold(0.0, f64::max)
}

/// The reader converts the colors of such a profile itself.
fn is_lab(profile: &[u8]) -> bool {
    profile.get(16..20) == Some(b"Lab ")
}
