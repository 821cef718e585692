//! How the four plates look when they are printed over each other.

use super::gain::DotGain;
use super::inks::{INKS, Inks, resized};
use super::screen::Screen;
use crate::page::Page;
use crate::{Image, Job, Layout, Metadata, Raster, Result, Size};

/// The inks on paper, in sRGB. Their profile or formula gives each mix its color.
pub(super) fn simulate<'a>(inks: Inks<'a>, screens: Vec<Screen>, size: Size, job: &'a Job) -> Result<Page<'a>> {
    if let Screen::Continuous { .. } = screens[0] {
        return resized(inks.page.map(|band, _| band.into_srgb(job))?, size, inks.is_line_art, job);
    }
    let press = inks.page.header().metadata.clone();
    let with_curve = |(ink, screen)| Ok((screen, Some(matching_areas(ink, &press, job)?.compensation())));
    let screens = screens.into_iter().enumerate().map(with_curve).collect::<Result<_>>()?;
    // Bit i of a mix's number is set where plate i is white.
    let solids = |mix: u8| std::array::from_fn(|ink| u8::MAX * (!mix >> ink & 1));
    let colors = printed_colors((0..1 << INKS).map(solids).collect(), &press, job)?;
    inks.screened(screens, size, job)?.merged(move |plates| Ok(overprint(&plates, &colors, job)?.into()))
}

/// For tints of one ink, the area of solid dots that looks most like each, and the tint.
///
/// A profile's tints have the press's dot gain in them, which is not what mixing pixels on a display gives.
fn matching_areas(ink: usize, press: &Metadata, job: &Job) -> Result<DotGain> {
    let tints = || (0..=u8::MAX).step_by(15);
    let alone = |tint| std::array::from_fn(|channel| if channel == ink { tint } else { 0 });
    let colors = printed_colors(tints().map(alone).collect(), press, job)?;
    let from_paper = |color: [u8; 3]| [0, 1, 2].map(|rgb| f64::from(color[rgb]) - f64::from(colors[0][rgb]));
    let solid = from_paper(colors[colors.len() - 1]);
    let along_solid = |change: [f64; 3]| (0..3).map(|rgb| change[rgb] * solid[rgb]).sum::<f64>();
    let point = |(&color, tint): (&[u8; 3], u8)| {
        let area = along_solid(from_paper(color)) / along_solid(solid).max(1.0);
        [100.0 * area.clamp(0.0, 1.0), f64::from(tint) / 2.55]
    };
    Ok(DotGain::Measured(colors.iter().zip(tints()).map(point).collect()))
}

fn printed_colors(mixes: Vec<[u8; INKS]>, press: &Metadata, job: &Job) -> Result<Vec<[u8; 3]>> {
    let patches = Raster::new(Size::new(mixes.len(), 1)?, Layout::CMYK, mixes.into_flattened())?;
    let (colors, _) = Image::new(patches, press.clone()).into_srgb(job)?.into_raster(job)?;
    Ok(colors.into_depth::<u8>(job)?.samples().as_chunks().0.to_vec())
}

/// Gives each pixel the color of the solid inks that meet in it.
fn overprint(plates: &[Image], colors: &[[u8; 3]], job: &Job) -> Result<Raster<u8>> {
    let mut print = Raster::blank(plates[0].size(), Layout::RGB, job)?;
    let row_len = print.row_len();
    job.for_each_row(print.samples_mut(), row_len, |y, row| {
        let rows: [_; INKS] = std::array::from_fn(|ink| plates[ink].byte_rows().row(y));
        for (x, pixel) in row.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            let bit = |ink: usize| usize::from(rows[ink][x / 8] >> (7 - x % 8) & 1) << ink;
            *pixel = colors[bit(0) | bit(1) | bit(2) | bit(3)];
        }
    })?;
    Ok(print)
}
