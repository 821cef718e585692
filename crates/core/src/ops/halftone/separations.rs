//! One plate for each ink, or a preview of how they print together.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::angles::{self, Angles};
use super::device::{Device, Plate};
use super::ink_list::OwnInks;
use super::inks::{self, INKS, InkScreen, Inks, Separated};
use super::planar::{Limiter, PlanarInks, PlaneSource};
use super::preview::{self, Look};
use super::ruling::{Grain, Ruling};
use super::screen::Screen;
use super::spot::Spot;
use super::trap::TrapAndChoke;
use super::{coverage, knockout};
use crate::color::Separation;
use crate::drawing::{Artwork, Drawing};
use crate::engine::draw::{Sheet, Target, srgb_of};
use crate::engine::inks::{Goal, Table, lab_of};
use crate::operation::{Outflow, Streaming};
use crate::page::Page;
use crate::{Depth, Error, Image, Job, OutputKind, Resolution, Result, Size};

const MOST_SPOTS: usize = 28;
/// The lightness of solid cyan, magenta, yellow and black in ISO 12647-2.
const PROCESS_LIGHTNESS: [f32; INKS] = [55.0, 48.0, 89.0, 16.0];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Screening {
    #[default]
    Am,
    Fm,
    Diffusion,
    None,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Spots {
    #[default]
    Plates,
    Process,
}

/// Separates into cyan, magenta, yellow and black or into any `inks`, and screens one plate for each, with its ink as black.
///
/// CMYK input goes to the plates as it is, and so does gray with an output profile, to black. A PDF is drawn in
/// its own inks, with overprint, and each spot ink gets a plate too. Reports each ink's `coverage` and the
/// `highest_total` of them all, in percent; for `am` the `angles` achieved and the darkest ink's `lpi`; and with
/// `inks`, those and the `mean_delta_e` (CIEDE2000) between the picture and its print.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Separations {
    /// `am` is clustered dots, `fm` blue noise and `diffusion` error diffusion; `none` gives gray plates.
    screen: Screening,
    #[serde(flatten)]
    ruling: Ruling,
    /// For `am`, the angles of cyan, magenta, yellow and black, in degrees counterclockwise. Spots go between.
    angles: Angles,
    #[serde(flatten)]
    grain: Grain,
    #[serde(flatten)]
    device: Device,
    #[serde(flatten)]
    separation: Separation,
    #[serde(flatten)]
    own: OwnInks,
    /// What becomes of a PDF's spot inks: `plates` of their own, or a mix of the `process` inks.
    spots: Spots,
    /// How far a lighter ink is spread under a darker one where flat colors meet, in millimeters.
    #[schema(minimum = 0, maximum = 3)]
    trap_mm: f64,
    /// Give one RGB picture of the inks printed over each other, instead of the plates.
    #[schema(example = true)]
    preview: bool,
}

/// The inks of one page.
struct PageInks<'a> {
    tones: Inks<'a>,
    look: Look,
    names: Vec<String>,
    /// The angle and the dot gain curve of each ink that has its own.
    own: Vec<(Option<f64>, Option<Vec<u16>>)>,
    darkest_first: Vec<usize>,
}

fn darkest_first(lightness: impl IntoIterator<Item = f32>) -> Vec<usize> {
    let mut inks: Vec<_> = lightness.into_iter().zip(0..).collect();
    inks.sort_by(|a, b| a.0.total_cmp(&b.0));
    inks.into_iter().map(|(_, ink)| ink).collect()
}

impl Streaming for Separations {
    const OUTPUT: OutputKind = OutputKind::Images;

    fn check(&self, job: &Job) -> Result<()> {
        let (is_am, is_screened) = (self.screen == Screening::Am, self.screen != Screening::None);
        let (am_only, noise_only) = ("`screen=am`", "`screen=fm` and `screen=diffusion`");
        let needless = [
            ("lpi", self.ruling.lpi.is_some() && !is_am, am_only),
            ("dot", self.ruling.dot != Spot::default() && !is_am, am_only),
            ("angles", self.angles != Angles::default() && !is_am, am_only),
            ("dot_size", self.grain.dot_size > 1 && (is_am || !is_screened), noise_only),
            ("seed", self.grain.seed > 0 && (is_am || !is_screened), noise_only),
            ("min_dot", self.device.min_dot > 1 && !is_screened, "screened plates"),
        ];
        if let Some((name, _, users)) = needless.into_iter().find(|(_, is_needless, _)| *is_needless) {
            let detail = format!("`{name}` applies only to {users}; leave it out, or change `screen`.");
            return Err(Error::parameter(name, detail));
        }
        self.device.check().and_then(|()| self.own.check())?;
        if is_am {
            self.ruling.check(&self.device)?;
        }
        if !self.own.are_given() {
            return self.separation.check(job);
        }
        let own = [("angles", self.angles != Angles::default()), ("spots", self.spots != Spots::default())];
        match own.into_iter().chain(self.separation.process_parameters(job)).find(|(_, is_given)| *is_given) {
            Some((name, _)) => {
                Err(Error::parameter(name, format!("`{name}` is for process color; leave it or `inks` out.")))
            }
            None => Ok(()),
        }
    }

    fn start<'a>(&'a self, page: Page<'a>, job: &'a Job) -> Result<Outflow<'a>> {
        let (mut plate, header) = (self.device.plate(&page, job)?, page.header().clone());
        let screens = self.screen_maker(plate, header.depth(), job)?;
        let model_screen = screens(0, 45.0)?;
        let grid = model_screen.grid(plate.size)?;
        let drawn = page.artwork().and_then(|artwork| Some((artwork.clone(), artwork.drawing()?.clone())));
        self.device.add_margin(&mut plate, &model_screen, job)?;
        if self.preview || self.screen == Screening::None {
            job.admit(plate.outer_size()?)?;
        }
        if self.screen == Screening::Am {
            // Placeholders keep these first in the report, whatever the height of the bands.
            ["lpi", "angles"].into_iter().for_each(|key| job.report(key, ()));
        }
        let PageInks { tones, look, names, own, darkest_first } = match drawn {
            _ if self.own.are_given() => self.in_own_inks(page, plate, grid, job)?,
            Some((artwork, drawing)) => self.drawn(&artwork, &drawing, plate, grid, job)?,
            None => self.in_process_inks(page, plate, grid, job)?,
        };
        let angles = angles::completed(own.iter().map(|(angle, _)| *angle).collect(), &darkest_first);
        let ink_screen = |(ink, (_, curve)): (usize, (_, Option<_>))| {
            Ok(InkScreen {
                screen: screens(ink, angles[ink])?,
                curve: curve.or_else(|| self.device.curve()),
                name: names[ink].clone(),
            })
        };
        let screens = own.into_iter().enumerate().map(ink_screen).collect::<Result<Vec<_>>>()?;
        let lattices: Vec<_> = screens.iter().filter_map(|ink| ink.screen.lattice()).collect();
        if !lattices.is_empty() {
            job.report("lpi", lattices[darkest_first[0]].lpi);
            job.report("angles", lattices.iter().map(|lattice| lattice.angle).collect::<Vec<_>>());
        }
        if self.preview {
            if self.device.differs_from_print() {
                job.warn("The preview shows the print, in which `dot_gain`, `negative` and `mirror` cancel out.");
            }
            let print = preview::simulate(tones, screens, look, plate, job)?;
            return Ok(print.map(move |band, _| Ok(plate.image(band, &header.metadata)))?.into());
        }
        let ink_names = names.clone();
        let plates = tones.screened(screens, plate, job)?.map(move |ink, band| {
            let band = self.device.orient(self.device.expose(plate.image(band, &header.metadata))?, job)?;
            Ok(band.with_metadata(|own| own.ink = Some(ink_names[ink].clone())))
        });
        Ok(Outflow::Pages(names, plates))
    }
}

impl Separations {
    /// What gives each ink its screen, from its number and its angle.
    fn screen_maker(&self, plate: Plate, depth: Depth, job: &Job) -> Result<impl Fn(usize, f64) -> Result<Screen>> {
        let is_noise = matches!(self.screen, Screening::Fm | Screening::Diffusion);
        let noise = is_noise.then(|| self.grain.noise(&self.device, job)).transpose()?;
        Ok(move |ink, angle| match (self.screen, &noise) {
            (Screening::Fm, Some(noise)) => Ok(Screen::BlueNoise(noise.for_ink(ink))),
            (Screening::Diffusion, Some(noise)) => Ok(Screen::Diffusion(noise.for_ink(ink))),
            (Screening::Am, _) => self.ruling.dots(angle, &self.device, plate).map(Screen::Clustered),
            _ => Ok(Screen::Continuous { depth, is_negative: self.device.negative }),
        })
    }

    /// The process inks and these spots, each with the lightness of its solid.
    fn process_and_spots<'a>(
        &self,
        spots: Vec<(String, f32)>,
        look: Look,
        tones: impl FnOnce(&[String], &[usize]) -> Inks<'a>,
    ) -> PageInks<'a> {
        let darkest_first =
            darkest_first(PROCESS_LIGHTNESS.into_iter().chain(spots.iter().map(|(_, lightness)| *lightness)));
        let names: Vec<_> = inks::process_names().into_iter().chain(spots.into_iter().map(|(name, _)| name)).collect();
        let own = (0..names.len()).map(|ink| (self.angles.0.get(ink).copied(), None)).collect();
        PageInks { tones: tones(&names, &darkest_first), look, names, own, darkest_first }
    }

    fn in_process_inks<'a>(
        &'a self,
        mut page: Page<'a>,
        plate: Plate,
        grid: Size,
        job: &'a Job,
    ) -> Result<PageInks<'a>> {
        let is_line_art = self.separation.may_enrich_black(job) && inks::is_line_art(&mut page)?;
        let separate = move |band: Image| match inks::is_gray_ink(band.metadata()) {
            true => self.separation.black_alone(inks::flat_gray_ink(band, job)?, job),
            false => self.separation.separate(band.flatten(job)?, is_line_art, job),
        };
        let mut separated = Separated::new(page, plate, grid, job, separate)?;
        let look = Look::Process(separated.page.header().metadata.clone(), Vec::new());
        if self.trap_mm == 0.0 {
            separated.page = coverage::reporting(separated.page, job)?;
            return Ok(self.process_and_spots(Vec::new(), look, |_, _| Inks::Picture(separated.into())));
        }
        let page =
            self.fine_enough(separated.page.map(|band, _| band.into_depth(Depth::U8, job))?, plate, grid, job)?;
        Ok(self.process_and_spots(Vec::new(), look, |names, darkest_first| {
            let size = page.size();
            self.planar(PlaneSource::Process(page), size, (names, darkest_first), plate, !separated.is_line_art, job)
        }))
    }

    fn drawn<'a>(
        &self,
        artwork: &Artwork,
        drawing: &Drawing,
        plate: Plate,
        grid: Size,
        job: &'a Job,
    ) -> Result<PageInks<'a>> {
        let spots = if self.spots == Spots::Plates { &drawing.spots[..] } else { &[] };
        if spots.len() > MOST_SPOTS {
            let detail =
                format!("The page has {} spot inks; the limit is {MOST_SPOTS}. Use `spots=process`.", spots.len());
            return Err(Error::parameter("spots", detail));
        }
        if drawing.has_lost_inks {
            job.warn("An image or a shading of the page could be read only as RGB, so its inks were separated anew.");
        }
        let size = if artwork.keeps_resolution { inks::at_most(artwork.view.size, grid)? } else { grid };
        let press = self.separation.press(drawing.output_intent.as_ref(), job)?;
        let sheet = Sheet::new(drawing, plate.view_of(artwork, size).view, Target::Inks(&press, spots), job)?;
        let source = PlaneSource::Drawing(sheet, press.limiter().map(|limiter| Box::new(limiter) as Limiter));
        let tints = spots.iter().map(|spot| srgb_of(spot, &press.metadata(), job)).collect::<Result<Vec<_>>>()?;
        let spots = spots.iter().zip(&tints).map(|(spot, tints)| (spot.name.clone(), lab_of(tints[255])[0])).collect();
        let look = Look::Process(press.metadata(), tints);
        Ok(self.process_and_spots(spots, look, |names, darkest_first| {
            self.planar(source, size, (names, darkest_first), plate, false, job)
        }))
    }

    fn in_own_inks<'a>(&self, page: Page<'a>, plate: Plate, grid: Size, job: &'a Job) -> Result<PageInks<'a>> {
        let mut page = plate.redrawn(page, grid, job);
        let (is_line_art, size) =
            (page.size() != grid && inks::is_line_art(&mut page)?, inks::at_most(page.size(), grid)?);
        let page = inks::resized(knockout::on_paper(page, self.own.paper(), job)?, size, is_line_art, job)?;
        let (page, inks, model) = self.own.resolve(page, job)?;
        let goal = Goal { is_absolute: self.separation.is_absolute(), limit: self.separation.ink_limit / 100.0 };
        let (table, page) = (Table::new(&model, goal, job)?, self.fine_enough(page, plate, grid, job)?);

        let darkest_first = darkest_first(model.inks.iter().map(|ink| lab_of(ink.color)[0]));
        let (size, names): (_, Vec<_>) = (page.size(), inks.iter().map(|ink| ink.name.clone()).collect());
        // An underbase is choked, never spread.
        let trapped: Vec<_> = darkest_first.iter().copied().filter(|&ink| ink > 0 || !model.has_underbase).collect();
        let tones = self.planar(
            PlaneSource::Solved(page, table, model.clone()),
            size,
            (&names, &trapped),
            plate,
            !is_line_art,
            job,
        );
        let own = inks.iter().map(|ink| (ink.angle, ink.dot_gain.as_ref().map(|gain| gain.compensation()))).collect();
        Ok(PageInks { tones, look: Look::Own(model), names, own, darkest_first })
    }

    /// The page with its pixels repeated, if they are too large to measure a trap or a choke in.
    fn fine_enough<'a>(&self, page: Page<'a>, plate: Plate, grid: Size, job: &'a Job) -> Result<Page<'a>> {
        const PIXELS_ACROSS: f64 = 4.0;
        let narrowest =
            [self.trap_mm, self.own.choke_mm].into_iter().filter(|&mm| mm > 0.0).fold(f64::INFINITY, f64::min);
        let (own, pixel_mm) = (page.size(), 25.4 / resolution_of(page.size(), plate).x());
        let factor = ((PIXELS_ACROSS * pixel_mm / narrowest).ceil() as usize).clamp(1, grid.width());
        let size = Size::new(grid.width().min(own.width() * factor), grid.height().min(own.height() * factor))?;
        inks::resized(page, size, true, job)
    }

    fn planar<'a>(
        &self,
        source: PlaneSource<'a>,
        size: Size,
        (names, darkest_first): (&[String], &[usize]),
        plate: Plate,
        interpolates: bool,
        job: &'a Job,
    ) -> Inks<'a> {
        let trap_and_choke =
            TrapAndChoke::new(self.trap_mm, self.own.choke_mm, darkest_first, resolution_of(size, plate));
        let mut planes = PlanarInks::new(source, size, names.to_vec(), trap_and_choke, job);
        planes.interpolates = interpolates;
        Inks::Planar(planes.into())
    }
}

/// That of `size` pixels which cover the plate.
fn resolution_of(size: Size, plate: Plate) -> Resolution {
    let factors = [0, 1].map(|axis| size.sides()[axis] / plate.size.sides()[axis]);
    plate.resolution.times(factors).unwrap_or(plate.resolution)
}
