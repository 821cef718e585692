//! Dot diffusion. Cells are independent but for a few rows, so bands run in parallel.

use std::sync::LazyLock;

use serde::Deserialize;
use utoipa::ToSchema;

use crate::engine::dither::{Feedback, Pass};
use crate::engine::palette::Quantizer;
use crate::engine::tones::{ToneRows, Tones};
use crate::operation::Operation;
use crate::ops::common::target::Target;
use crate::page::Page;
use crate::{DecodeHint, Header, Image, Job, Result, Size};

/// Diffuses error within small cells, in the order of a class matrix, for dots that cluster a little (Knuth, 1987).
///
/// The matrix is Knuth's of 8x8 with two barons: pixels that come after all their neighbors, and whose error is lost.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct DotDiffusion {
    #[serde(flatten)]
    target: Target,
}

impl Operation for DotDiffusion {
    type Input = Image;
    type Output = Image;

    fn check(&self, job: &Job) -> Result<()> {
        self.target.check(job)
    }

    fn decode_hint(&self, _: &Header) -> DecodeHint {
        self.target.decode_hint()
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Image> {
        self.target.reduce(self, Page::of(image, job)?, job)?.collect()
    }
}

const SIDE: usize = 8;
/// From "Digital halftones by dot diffusion".
const CLASSES: [[u8; SIDE]; SIDE] = [
    [34, 48, 40, 32, 29, 15, 23, 31],
    [42, 58, 56, 53, 21, 5, 7, 10],
    [50, 62, 61, 45, 13, 1, 2, 18],
    [38, 46, 54, 37, 25, 17, 9, 26],
    [28, 14, 22, 30, 35, 49, 41, 33],
    [20, 4, 6, 11, 43, 59, 57, 52],
    [12, 0, 3, 19, 51, 63, 60, 44],
    [24, 16, 8, 27, 39, 47, 55, 36],
];
/// No chain of rising classes spans more rows, so a band with this margin needs nothing from the others.
const MARGIN: usize = SIDE;
const BAND_ROWS: usize = 8 * SIDE;

/// A place in the cell, and the shares of its error for the neighbors of a higher class.
struct Class {
    place: [usize; 2],
    /// Offsets are from the neighbor at the top left.
    successors: Vec<([usize; 2], f32)>,
}

static IN_ORDER: LazyLock<Vec<Class>> = LazyLock::new(|| {
    let class = |[x, y]: [usize; 2]| CLASSES[y % SIDE][x % SIDE];
    let mut places: Vec<_> = (0..SIDE * SIDE).map(|at| [at % SIDE, at / SIDE]).collect();
    places.sort_by_key(|&place| class(place));
    let with_successors = |place @ [x, y]: [usize; 2]| {
        let is_later = |&[right, down]: &[usize; 2]| class([x + SIDE - 1 + right, y + SIDE - 1 + down]) > class(place);
        let later = (0..9).map(|at| [at % 3, at / 3]).filter(is_later);
        let weight = |offset: [usize; 2]| if offset.contains(&1) { 2.0 } else { 1.0 };
        let total: f32 = later.clone().map(weight).sum();
        Class { place, successors: later.map(|offset| (offset, weight(offset) / total)).collect() }
    };
    places.into_iter().map(with_successors).collect()
});

impl Feedback for DotDiffusion {
    fn pass<'a, const C: usize>(
        &self,
        size: Size,
        quantizer: impl Quantizer<C> + 'a,
        job: &'a Job,
    ) -> Result<Pass<'a, C>> {
        // Error also moves up, so the page is one band.
        Ok(Pass::new(size.height(), move |tones, _, output| diffuse(tones, &quantizer, output, job)))
    }
}

fn diffuse<const C: usize, Q: Quantizer<C>>(
    tones: &dyn Tones<C>,
    quantizer: &Q,
    output: &mut [u8],
    job: &Job,
) -> Result<()> {
    let (width, height) = (tones.size().width(), tones.size().height());
    let (row_len, stride) = (Q::row_len(width), width + 2);
    let most_len = (height.min(BAND_ROWS + 2 * MARGIN) + 2) * stride;
    let at_once = job.threads().min(height.div_ceil(BAND_ROWS));
    job.reserve(at_once * (ToneRows::<C>::bytes(most_len) + most_len * size_of::<[f32; C]>()))?;
    job.for_each_band_of(BAND_ROWS, output, row_len, |own, output| {
        let rows = own.start.saturating_sub(MARGIN)..height.min(own.end + MARGIN);
        let mut band = ToneRows::new(rows.len() * width);
        band.read(tones, rows.clone());
        // With a frame of one pixel, where error leaves the picture.
        let mut errors = vec![[0.0; C]; (rows.len() + 2) * stride];
        for Class { place: [left, top], successors } in IN_ORDER.iter() {
            job.check()?;
            for y in (*top..rows.len()).step_by(SIDE) {
                for x in (*left..width).step_by(SIDE) {
                    let (levels, handed) = (band.levels(y * width + x), errors[(y + 1) * stride + x + 1]);
                    let (index, error) = quantizer.quantize(std::array::from_fn(|it| levels[it] + handed[it]));
                    for &([right, down], share) in successors {
                        let successor = &mut errors[(y + down) * stride + x + right];
                        (0..C).for_each(|channel| successor[channel] += share * error[channel]);
                    }
                    if own.contains(&(rows.start + y)) {
                        let index = pure_entry(levels, quantizer).unwrap_or(index);
                        Q::store(&mut output[(rows.start + y - own.start) * row_len..], x, index);
                    }
                }
            }
        }
        Ok(())
    })
}

/// The entry for paper or a solid. A late pixel can be handed several whole errors, which must not speckle those.
#[inline(always)]
fn pure_entry<const C: usize>(levels: [f32; C], quantizer: &impl Quantizer<C>) -> Option<u8> {
    if levels.iter().any(|&level| level > 0.0 && level < 255.0) {
        return None;
    }
    let (index, error) = quantizer.quantize(levels);
    error.iter().all(|error| error.abs() < 1e-3).then_some(index)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::engine::random::Random;
    use crate::testing::{apply, gray_from_fn, samples};

    /// Knuth's loop over the whole picture, with his weight of 3 - dx² - dy².
    fn textbook(tones: &[u8], width: i32) -> Vec<u8> {
        let (mut values, height): (Vec<f64>, _) =
            (tones.iter().map(|&it| it.into()).collect(), tones.len() as i32 / width);
        let class = |x: i32, y: i32| CLASSES[y.rem_euclid(8) as usize][x.rem_euclid(8) as usize];
        let mut pixels: Vec<_> = (0..width * height).map(|at| (at % width, at / width)).collect();
        pixels.sort_by_key(|&(x, y)| class(x, y));
        for (x, y) in pixels {
            let value = values[(y * width + x) as usize];
            let printed = if value > 127.5 { 255.0 } else { 0.0 };
            values[(y * width + x) as usize] = printed;
            let later = (0..9).map(|at| (x + at % 3 - 1, y + at / 3 - 1)).filter(|&(u, v)| class(u, v) > class(x, y));
            let weight = |(u, v): (i32, i32)| f64::from(3 - (u - x).pow(2) - (v - y).pow(2));
            let total: f64 = later.clone().map(weight).sum();
            for (u, v) in later.filter(|(u, v)| (0..width).contains(u) && (0..height).contains(v)) {
                values[(v * width + u) as usize] += (value - printed) * weight((u, v)) / total;
            }
        }
        values.into_iter().map(|value| value as u8).collect()
    }

    #[test]
    fn the_matrix_has_every_class_once_and_two_barons() {
        assert!(IN_ORDER.iter().map(|class| CLASSES[class.place[1]][class.place[0]]).eq(0..64));
        assert_eq!(IN_ORDER.iter().filter(|class| class.successors.is_empty()).count(), 2);
    }

    #[test]
    fn bands_give_what_the_textbook_loop_does() {
        let mut random = Random::new(0, 0);
        for (width, height) in [(1, 1), (5, 3), (43, 150)] {
            let image = gray_from_fn(width, height, |_, _| 1 + random.below(254) as u8);
            let expected = textbook(&samples(image.clone()), width as i32);
            assert!(samples::<u8>(apply("dither/dot-diffusion", json!({}), image)) == expected, "{width}x{height}");
        }
    }
}
