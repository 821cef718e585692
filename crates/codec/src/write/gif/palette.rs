//! The colors of a later frame: the first frame's if they serve, since a palette can outweigh a small patch.

use std::collections::HashMap;

use tonepress_core::{Image, Job, Layout, Raster, Result, Size};

use super::canvas::{Rect, image_of};
use super::{CLEAR, Patch, Rgba};

/// The opaque colors in the order of their first appearance, unless a palette can't hold them.
pub(super) fn distinct(pixels: &[Rgba]) -> Option<Vec<[u8; 3]>> {
    let mut places = HashMap::new();
    for run in pixels.chunk_by(PartialEq::eq) {
        let next = places.len();
        if *places.entry(run[0]).or_insert(next) == 256 {
            return None;
        }
    }
    let mut colors: Vec<_> = places.into_iter().filter(|&(color, _)| color != CLEAR).collect();
    colors.sort_by_key(|&(_, place)| place);
    Some(colors.into_iter().map(|(color, _)| rgb(color)).collect())
}

fn rgb([red, green, blue, _]: Rgba) -> [u8; 3] {
    [red, green, blue]
}

pub(super) struct Shared {
    colors: Vec<[u8; 3]>,
    /// The mean and the largest squared error that they may have on a later frame.
    tolerance: [u32; 2],
}

impl Shared {
    /// Those of the `first` frame, which was made of `source`.
    pub fn new(first: &Patch, source: &[Rgba]) -> Self {
        const UNNOTICED: [u32; 2] = [3 * 4 * 4, 3 * 20 * 20];
        let [mean, largest] = errors(source, &first.colors);
        Self { colors: first.colors.clone(), tolerance: [UNNOTICED[0].max(2 * mean), UNNOTICED[1].max(largest)] }
    }

    /// The patch that paints the opaque ones of `pixels`, unless they need every index and so leave none transparent.
    ///
    /// A frame that `is_exact` has no more colors than a palette holds, and keeps them.
    pub fn patch(&self, rect: Rect, pixels: &[Rgba], is_exact: impl Fn() -> bool, job: &Job) -> Result<Option<Patch>> {
        let own = distinct(pixels);
        let is_among_shared = own.as_ref().is_some_and(|own| own.iter().all(|color| self.colors.contains(color)));
        let usable = &self.colors[..self.colors.len().min(255)];
        let serves = || errors(pixels, usable).iter().zip(self.tolerance).all(|(&error, most)| error <= most);
        let (colors, dithered_to) = match own {
            _ if is_among_shared => (self.colors.clone(), 0),
            Some(own) if is_exact() => (own, 0),
            _ if serves() => (self.colors.clone(), usable.len()),
            Some(own) if own.len() < 256 => (own, 0),
            _ => best_colors(pixels, job).map(|colors| (colors.clone(), colors.len()))?,
        };
        let places: HashMap<_, _> = colors.iter().copied().zip(0..=u8::MAX).rev().collect();
        let mut indices = match dithered_to {
            0 => vec![0; pixels.len()],
            count => dither(pixels, &rect, &colors[..count], job)?,
        };
        let mut is_used = [false; 256];
        for (index, &pixel) in indices.iter_mut().zip(pixels).filter(|&(_, &pixel)| pixel != CLEAR) {
            // A still pixel that is painted again keeps its color.
            let exact = places.get(&rgb(pixel)).filter(|&&place| dithered_to == 0 || usize::from(place) < dithered_to);
            *index = exact.copied().unwrap_or(*index);
            is_used[usize::from(*index)] = true;
        }
        let Some(transparent) = is_used.iter().position(|is_used| !is_used).map(|index| index as u8) else {
            return Ok(None);
        };
        indices
            .iter_mut()
            .zip(pixels)
            .filter(|&(_, &pixel)| pixel == CLEAR)
            .for_each(|(index, _)| *index = transparent);
        Ok(Some(Patch { rect, colors, indices, transparent: Some(transparent) }))
    }
}

/// The mean and the largest squared distance to the nearest of `colors`, over a sample of the opaque pixels.
fn errors(pixels: &[Rgba], colors: &[[u8; 3]]) -> [u32; 2] {
    const SAMPLE_LEN: usize = 4096;
    let opaque = || pixels.iter().filter(|&&pixel| pixel != CLEAR);
    let distance =
        |a: &Rgba, b: &[u8; 3]| (0..3).map(|channel| u32::from(a[channel].abs_diff(b[channel])).pow(2)).sum();
    let nearest = |pixel| colors.iter().map(|color| distance(pixel, color)).min().unwrap_or(1 << 18);
    let errors: Vec<u32> = opaque().step_by(opaque().count() / SAMPLE_LEN + 1).map(nearest).collect();
    [errors.iter().sum::<u32>() / errors.len().max(1) as u32, errors.into_iter().max().unwrap_or(0)]
}

/// At most 255.
fn best_colors(pixels: &[Rgba], job: &Job) -> Result<Vec<[u8; 3]>> {
    let opaque: Vec<_> = pixels.iter().copied().filter(|&pixel| pixel != CLEAR).collect();
    let indexed = image_of(&opaque, Size::new(opaque.len(), 1)?)?.into_indexed(job)?;
    Ok(indexed.palette().colors().iter().filter(|color| color.alpha > 0).map(|color| color.rgb()).collect())
}

fn dither(pixels: &[Rgba], rect: &Rect, colors: &[[u8; 3]], job: &Job) -> Result<Vec<u8>> {
    job.warn("The image was dithered to 255 colors, all that its palette holds.");
    // What isn't painted gets one of the colors, so that it has no error to hand on.
    let samples = pixels.iter().flat_map(|&pixel| if pixel == CLEAR { colors[0] } else { rgb(pixel) }).collect();
    Image::from(Raster::new(Size::new(rect.columns.len(), rect.rows.len())?, Layout::RGB, samples)?)
        .dithered_to(colors, job)
}
