//! Where the subject of a picture is, judged on a thumbnail.
//!
//! A pixel stands out if its color is far from all that lines the picture's edges, which is mostly background (the
//! boundary prior of Wei et al., 2012). Fine detail and the hues of skin add to that, as in libvips's attention crop.

use crate::color::cie::lab_from_rgb;
use crate::engine::resample::{self, Filter, Scaling};
use crate::{Image, Job, Result, Sample, Size};

const SIDE: usize = 64;
/// A color is compared with this share of the edge that is most like it, so a subject may touch the edge a little.
const LIKEST_SHARE: usize = 8;

/// How much each column and each row of the thumbnail stands out.
#[derive(Clone)]
pub(crate) struct Saliency([[f32; SIDE]; 2]);

impl Saliency {
    /// In an animation, that of all its frames.
    pub fn of(image: &Image, job: &Job) -> Result<Self> {
        let colors = job.scoped(|| thumbnail(image, job))?;
        let is_edge = |at: &usize| [at % SIDE, at / SIDE].iter().any(|&place| place == 0 || place == SIDE - 1);
        let edge: Vec<_> = (0..colors.len()).filter(is_edge).map(|at| colors[at]).collect();
        let (mut sums, mut distances) = ([[0.0; SIDE]; 2], Vec::new());
        for at in (0..colors.len()).filter(|at| !is_edge(at)) {
            let color = colors[at];
            distances.splice(.., edge.iter().map(|&other| distance(color, other)));
            let contrast = *distances.select_nth_unstable_by(edge.len() / LIKEST_SHARE, f32::total_cmp).1;
            let around = [at - 1, at + 1, at - SIDE, at + SIDE].map(|at| colors[at][0]);
            let detail = (color[0] - around.iter().sum::<f32>() / 4.0).abs();
            let score = (contrast + detail + if is_skin(color) { 0.5 * contrast + 5.0 } else { 0.0 }).powi(2);
            sums[0][at % SIDE] += score;
            sums[1][at / SIDE] += score;
        }
        job.pooled(Self(sums), |all, own| {
            Self([0, 1].map(|axis| std::array::from_fn(|at| all.0[axis][at] + own.0[axis][at])))
        })
    }

    /// The center of the best window that spans these shares of the width and the height.
    pub fn focus(&self, spans: [f64; 2]) -> [f64; 2] {
        let center = |step: usize| step as f64 / (2 * SIDE) as f64;
        [0, 1].map(|axis| {
            // Epanechnikov's kernel, which prefers the subject in the middle of the window.
            let weight = |offset: f64| (1.0 - (2.0 * offset / spans[axis]).powi(2)).max(0.0);
            let worth = |middle: f64| {
                let weighted = |(at, &sum): (usize, &f32)| f64::from(sum) * weight(center(2 * at + 1) - middle);
                // Of windows that are alike, the one nearest the center wins.
                self.0[axis].iter().enumerate().map(weighted).sum::<f64>() - (middle - 0.5).abs()
            };
            (0..=2 * SIDE).map(center).max_by(|&a, &b| worth(a).total_cmp(&worth(b))).unwrap_or(0.5)
        })
    }
}

/// In CIELAB.
fn thumbnail(image: &Image, job: &Job) -> Result<Vec<[f32; 3]>> {
    let scaling = Scaling::whole(image.size(), Size::new(SIDE, SIDE)?, Filter::Box);
    let small = resample::scaled(image.copy(job)?, scaling, job)?.into_srgb(job)?.flatten(job)?.into_rgb(job)?;
    let raster = small.into_raster(job)?.0.into_depth::<u8>(job)?;
    Ok(raster.samples().as_chunks().0.iter().map(|rgb| lab_from_rgb(rgb.map(Sample::to_unit))).collect())
}

/// Lightness counts half, since shade and sky vary in it without being a subject.
fn distance([l, a, b]: [f32; 3], other: [f32; 3]) -> f32 {
    (((l - other[0]) / 2.0).powi(2) + (a - other[1]).powi(2) + (b - other[2]).powi(2)).sqrt()
}

/// Skin of every tone lies in a narrow range of hues.
fn is_skin([lightness, a, b]: [f32; 3]) -> bool {
    let hue = b.atan2(a).to_degrees();
    (25.0..85.0).contains(&lightness) && (10.0..45.0).contains(&a.hypot(b)) && (30.0..65.0).contains(&hue)
}
