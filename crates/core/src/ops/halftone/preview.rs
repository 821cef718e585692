//! How the plates look when they are printed over each other.

use super::device::Plate;
use super::gain::DotGain;
use super::inks::{INKS, InkScreen, Inks, Separated, resized};
use super::screen::Screen;
use crate::engine::inks::Model;
use crate::page::Page;
use crate::{Depth, Image, Job, Layout, Metadata, Raster, Result, Sample, Size};

/// A spot's color on paper for each amount of it.
type Tints = Vec<[u8; 3]>;

/// What gives inks their colors.
pub(super) enum Look {
    /// The press's profile or formula for the process. Each spot filters that, as a transparent ink would.
    Process(Metadata, Vec<Tints>),
    Own(Model),
}

/// The inks on paper, in sRGB.
pub(super) fn simulate<'a>(
    inks: Inks<'a>,
    mut screens: Vec<InkScreen>,
    look: Look,
    plate: Plate,
    job: &'a Job,
) -> Result<Page<'a>> {
    screens.iter_mut().for_each(|ink| ink.curve = None);
    if let Screen::Continuous { .. } = screens[0].screen {
        let inks = match inks {
            Inks::Picture(picture) if plate.frame.is_none() => {
                let Separated { page, is_line_art } = *picture;
                return resized(page.map(|band, _| band.into_srgb(job))?, plate.size, is_line_art, job);
            }
            inks => inks,
        };
        screens.iter_mut().for_each(|ink| ink.screen = Screen::Continuous { depth: Depth::U8, is_negative: true });
        return inks.screened(screens, plate, job)?.merged(move |amounts| match &look {
            Look::Process(press, spots) => Ok(overprint_tints(&amounts, press, spots, job)?.into()),
            Look::Own(model) => Ok(modeled(&amounts, model, job)?.into()),
        });
    }
    // Bit i of a mix's number is set where plate i is white.
    let is_inked = |mix: usize, ink: usize| mix >> ink & 1 == 0;
    let (colors, spots) = match look {
        // A display mixes pixels much as the model mixes dots.
        Look::Own(model) => {
            let solids = |mix| std::array::from_fn(|ink| f32::from(ink < model.inks.len() && is_inked(mix, ink)));
            ((0..1 << model.inks.len()).map(|mix| model.srgb(&solids(mix))).collect(), Vec::new())
        }
        Look::Process(press, spots) => {
            for (index, ink) in screens.iter_mut().enumerate() {
                let alone = |tint| std::array::from_fn(|channel| if channel == index { tint } else { 0 });
                let colors = match index.checked_sub(INKS) {
                    Some(spot) => tints().map(|tint| spots[spot][usize::from(tint)]).collect(),
                    None => printed_colors(tints().map(alone).collect(), &press, job)?,
                };
                ink.curve = matching_areas(&colors).map(|areas| areas.compensation());
            }
            let solids = |mix| std::array::from_fn(|ink| u8::MAX * u8::from(is_inked(mix, ink)));
            (printed_colors((0..1 << INKS).map(solids).collect(), &press, job)?, spots)
        }
    };
    inks.screened(screens, plate, job)?.merged(move |plates| Ok(overprint(&plates, &colors, &spots, job)?.into()))
}

/// Gives each pixel the color that the model has for the 8-bit `amounts` of ink in it.
fn modeled(amounts: &[Image], model: &Model, job: &Job) -> Result<Raster<u8>> {
    let mut print = Raster::blank(amounts[0].size(), Layout::RGB, job)?;
    let row_len = print.row_len();
    job.for_each_row(print.samples_mut(), row_len, |y, row| {
        let rows: Vec<_> = amounts.iter().map(|plate| plate.byte_rows().row(y)).collect();
        for (x, pixel) in row.as_chunks_mut().0.iter_mut().enumerate() {
            *pixel = model.srgb(&std::array::from_fn(|ink| rows.get(ink).map_or(0.0, |row| row[x].to_unit())));
        }
    })?;
    Ok(print)
}

fn tints() -> impl Iterator<Item = u8> {
    (0..=u8::MAX).step_by(15)
}

/// From the colors of an ink's [`tints`], the area of solid dots that looks most like each, and the tint.
///
/// A profile's tints have the press's dot gain in them, which is not what mixing pixels on a display gives. An ink
/// without color, such as a varnish, has no such areas.
fn matching_areas(colors: &[[u8; 3]]) -> Option<DotGain> {
    let from_paper = |color: [u8; 3]| [0, 1, 2].map(|rgb| f64::from(color[rgb]) - f64::from(colors[0][rgb]));
    let solid = from_paper(colors[colors.len() - 1]);
    let along_solid = |change: [f64; 3]| (0..3).map(|rgb| change[rgb] * solid[rgb]).sum::<f64>();
    let point = |(&color, tint): (&[u8; 3], u8)| {
        let area = along_solid(from_paper(color)) / along_solid(solid).max(1.0);
        [100.0 * area.clamp(0.0, 1.0), f64::from(tint) / 2.55]
    };
    (solid != [0.0; 3]).then(|| DotGain::Measured(colors.iter().zip(tints()).map(point).collect()))
}

fn printed_colors(mixes: Vec<[u8; INKS]>, press: &Metadata, job: &Job) -> Result<Vec<[u8; 3]>> {
    let patches = Raster::new(Size::new(mixes.len(), 1)?, Layout::CMYK, mixes.into_flattened())?;
    let (colors, _) = Image::new(patches, press.clone()).into_srgb(job)?.into_raster(job)?;
    Ok(colors.into_depth::<u8>(job)?.samples().as_chunks().0.to_vec())
}

/// Gives each pixel the color of the solid inks that meet in it.
fn overprint(plates: &[Image], colors: &[[u8; 3]], spots: &[Tints], job: &Job) -> Result<Raster<u8>> {
    let mut print = Raster::blank(plates[0].size(), Layout::RGB, job)?;
    let row_len = print.row_len();
    job.for_each_row(print.samples_mut(), row_len, |y, row| {
        let (mixed, spot_plates) = plates.split_at(plates.len() - spots.len());
        let rows: Vec<_> = mixed.iter().map(|plate| plate.byte_rows().row(y)).collect();
        for (x, pixel) in row.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            *pixel = colors[rows.iter().rfold(0, |mix, bits| mix << 1 | usize::from(bits[x / 8] >> (7 - x % 8) & 1))];
        }
        for (plate, tints) in spot_plates.iter().zip(spots) {
            let bits = plate.byte_rows().row(y);
            add_spot(row, tints, |x| u8::MAX * (!bits[x / 8] >> (7 - x % 8) & 1));
        }
    })?;
    Ok(print)
}

/// Gives each pixel the color of the 8-bit `amounts` of ink that meet in it.
fn overprint_tints(amounts: &[Image], press: &Metadata, spots: &[Tints], job: &Job) -> Result<Raster<u8>> {
    let size = amounts[0].size();
    let mut process = Raster::<u8>::blank(size, Layout::CMYK, job)?;
    job.for_each_row(process.samples_mut(), INKS * size.width(), |y, row| {
        let rows: [_; INKS] = std::array::from_fn(|ink| amounts[ink].byte_rows().row(y));
        row.as_chunks_mut().0.iter_mut().enumerate().for_each(|(x, pixel)| *pixel = rows.map(|row| row[x]));
    })?;
    let mut print = Image::new(process, press.clone()).into_srgb(job)?.into_raster(job)?.0.into_depth::<u8>(job)?;
    job.for_each_row(print.samples_mut(), 3 * size.width(), |y, row| {
        for (plate, tints) in amounts[INKS..].iter().zip(spots) {
            let amounts = plate.byte_rows().row(y);
            add_spot(row, tints, |x| amounts[x]);
        }
    })?;
    Ok(print)
}

fn add_spot(row: &mut [u8], tints: &Tints, amount_at: impl Fn(usize) -> u8) {
    for (x, pixel) in row.chunks_exact_mut(3).enumerate().filter(|&(x, _)| amount_at(x) > 0) {
        for (light, passed) in pixel.iter_mut().zip(tints[usize::from(amount_at(x))]) {
            *light = ((u16::from(*light) * u16::from(passed) + 127) / 255) as u8;
        }
    }
}
