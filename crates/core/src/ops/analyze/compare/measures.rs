//! Full-reference quality metrics, added up a strip of rows at a time.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use utoipa::ToSchema;

use crate::color::cie::lab_from_rgb;
use crate::color::difference::Terms;
use crate::engine::border::Border;
use crate::engine::convolve::{Kernel, correlate};
use crate::engine::tones::{Picture, Scale, ToneRows, Tones, level_of};
use crate::{Image, Job, Layout, Raster, Result, Sample, Size};

/// How far the window of SSIM reaches, which is farther than the eye's filter does.
const REACH: usize = 5;
/// Pixels that are measured at once, which bounds the memory for blurred copies.
const STRIP_LEN: usize = 1 << 19;

/// How two images differ. In the halftone measures, h is the normalized 7x7 filter exp(-(i² + j²) / 4), and borders replicate.
#[derive(Debug, Serialize, ToSchema)]
pub(in crate::ops) struct Comparison {
    /// The root of the mean squared difference.
    rmse: f32,
    /// The peak signal-to-noise ratio in decibels; null if the images are the same.
    psnr: Option<f32>,
    /// The mean structural similarity in Gaussian windows of 11x11 (Wang and others, 2004); 1 if the images are the same.
    ssim: f32,
    /// The mean CIEDE2000 difference of two pixels.
    delta_e_mean: f32,
    /// The largest CIEDE2000 difference of two pixels.
    delta_e_max: f32,
    /// RMS(image - h * other), in which only the halftone is blurred.
    rwmse: f32,
    /// RMS(h * (image - other)): the error that the eye sees. Lower is a better halftone.
    hvs_rmse: f32,
}

#[derive(Default)]
struct Mean {
    sum: f64,
    count: usize,
}

impl Mean {
    fn value(&self) -> f32 {
        (self.sum / self.count as f64) as f32
    }
}

#[derive(Default)]
struct Totals {
    squared: Mean,
    squared_against_blurred: Mean,
    squared_blurred: Mean,
    similarity: Mean,
    delta_e: Mean,
    delta_e_max: f32,
}

pub(super) fn compare<const C: usize>(image: Image, other: Image, job: &Job) -> Result<Comparison> {
    let size = image.size();
    let (width, height) = (size.width(), size.height());
    let (image, _) = Picture::<C>::new(image, Scale::Encoded, job)?;
    let (other, _) = Picture::<C>::new(other, Scale::Encoded, job)?;
    let strip_rows = STRIP_LEN.div_ceil(width).max(4 * REACH);
    let mut totals = Totals::default();
    for top in (0..height).step_by(strip_rows) {
        let own = top..height.min(top + strip_rows);
        let read = top.saturating_sub(REACH)..height.min(own.end + REACH);
        let strip = Strip { size, own, read, job };
        job.scoped(|| {
            let (first, second) = (strip.read(&image)?, strip.read(&other)?);
            for (first, second) in first.planes.iter().zip(&second.planes) {
                job.scoped(|| strip.add_errors([first, second], &mut totals))?;
                job.scoped(|| strip.add_similarity([first, second], &mut totals.similarity))?;
            }
            strip.add_color_differences([&first, &second], &mut totals)
        })?;
    }
    let rmse = totals.squared.value().sqrt();
    Ok(Comparison {
        rmse,
        psnr: (rmse > 0.0).then(|| 20.0 * (255.0 / rmse).log10()),
        ssim: totals.similarity.value(),
        delta_e_mean: totals.delta_e.value(),
        delta_e_max: totals.delta_e_max,
        rwmse: totals.squared_against_blurred.value().sqrt(),
        hvs_rmse: totals.squared_blurred.value().sqrt(),
    })
}

/// Some rows to measure, and those around them that filters need.
struct Strip<'a> {
    size: Size,
    own: Range<usize>,
    read: Range<usize>,
    job: &'a Job,
}

impl Strip<'_> {
    fn read<const C: usize>(&self, tones: &dyn Tones<C>) -> Result<ToneRows<C>> {
        let len = self.read.len() * self.size.width();
        self.job.reserve(ToneRows::<C>::bytes(len))?;
        let mut rows = ToneRows::new(len);
        rows.read(tones, self.read.clone());
        Ok(rows)
    }

    /// Where the image's row `y` starts in what was read.
    fn start(&self, y: usize) -> usize {
        (y - self.read.start) * self.size.width()
    }

    /// A function of two planes' levels, blurred.
    fn blurred(
        &self,
        [first, second]: [&[u16]; 2],
        kernel: &Kernel,
        of: impl Fn(f32, f32) -> f32 + Sync,
    ) -> Result<Vec<f32>> {
        let (job, width) = (self.job, self.size.width());
        let mut raster = Raster::blank(Size::new(width, self.read.len())?, Layout::GRAY, job)?;
        job.for_each_row(raster.samples_mut(), width, |y, row| {
            for ((value, &a), &b) in row.iter_mut().zip(&first[y * width..]).zip(&second[y * width..]) {
                *value = of(level_of(a), level_of(b));
            }
        })?;
        correlate(&mut raster, kernel, Border::Replicate, job)?;
        Ok(raster.into_samples())
    }

    /// Adds to `mean` the `value` at each place in the strip's own rows that is more than `margins` from the edges.
    fn add(&self, mean: &mut Mean, [across, down]: [usize; 2], value: impl Fn(usize) -> f32 + Sync) {
        let columns = across..self.size.width() - across;
        let rows = self.own.start.max(down)..self.own.end.min(self.size.height() - down);
        mean.count += rows.len() * columns.len();
        let sum_of_row = |y| columns.clone().map(|x| f64::from(value(self.start(y) + x))).sum();
        mean.sum += sums_of(rows, &sum_of_row);
    }

    fn add_errors(&self, planes @ [first, second]: [&[u16]; 2], totals: &mut Totals) -> Result<()> {
        let eye = Kernel::gaussian(std::f64::consts::SQRT_2, Some(7));
        let blurred_other = self.blurred(planes, &eye, |_, b| b)?;
        let blurred_error = self.blurred(planes, &eye, |a, b| a - b)?;
        self.add(&mut totals.squared, [0; 2], |at| (level_of(first[at]) - level_of(second[at])).powi(2));
        self.add(&mut totals.squared_against_blurred, [0; 2], |at| (level_of(first[at]) - blurred_other[at]).powi(2));
        self.add(&mut totals.squared_blurred, [0; 2], |at| blurred_error[at].powi(2));
        Ok(())
    }

    /// Sums and differences give the usual formula with four blurs instead of five, and exactly 1 for equal images.
    fn add_similarity(&self, planes: [&[u16]; 2], similarity: &mut Mean) -> Result<()> {
        const STABILIZERS: [f32; 2] = [2.55 * 2.55, 7.65 * 7.65];
        let window = Kernel::gaussian(1.5, Some(2 * REACH + 1));
        let sums = self.blurred(planes, &window, |a, b| a + b)?;
        let differences = self.blurred(planes, &window, |a, b| a - b)?;
        let squared_sums = self.blurred(planes, &window, |a, b| (a + b).powi(2))?;
        let squared_differences = self.blurred(planes, &window, |a, b| (a - b).powi(2))?;
        // Only windows that lie inside the image count, unless it is too small to hold any.
        let margins = [self.size.width(), self.size.height()].map(|len| if len > 2 * REACH { REACH } else { 0 });
        self.add(similarity, margins, |at| {
            let likeness = |alike: f32, unlike: f32, stabilizer: f32| {
                (alike - unlike + 2.0 * stabilizer) / (alike + unlike + 2.0 * stabilizer)
            };
            let (sum, difference) = (sums[at].powi(2), differences[at].powi(2));
            likeness(sum, difference, STABILIZERS[0])
                * likeness(squared_sums[at] - sum, squared_differences[at] - difference, STABILIZERS[1])
        });
        Ok(())
    }

    fn add_color_differences<const C: usize>(&self, pictures: [&ToneRows<C>; 2], totals: &mut Totals) -> Result<()> {
        let (job, start) = (self.job, self.start(self.own.start));
        let mut differences: Vec<f32> = job.buffer(self.own.len() * self.size.width())?;
        job.for_each_band_of(RUN, &mut differences, 1, |places, differences| {
            let places = start + places.start..start + places.end;
            let tones =
                |rows: &ToneRows<C>| lab_of([0, 1, 2].map(|channel| &rows.planes[channel % C][places.clone()]), job);
            let [first, second] = pictures.map(tones);
            let mut terms = [Terms::default(); RUN];
            job.vectorized(
                #[inline(always)]
                || {
                    for (at, terms) in terms.iter_mut().enumerate() {
                        let color = |[l, a, b]: &[[f32; RUN]; 3]| [l[at].into(), a[at].into(), b[at].into()];
                        *terms = Terms::between(color(&first), color(&second));
                    }
                },
            );
            differences.iter_mut().zip(terms).for_each(|(difference, terms)| *difference = terms.delta_e2000() as f32);
            Ok(())
        })?;
        totals.delta_e_max = differences.iter().copied().fold(totals.delta_e_max, f32::max);
        self.add(&mut totals.delta_e, [0; 2], |at| differences[at - start]);
        Ok(())
    }
}

/// On all cores, but added up in order, so that the result doesn't depend on their number.
fn sums_of(rows: Range<usize>, sum_of_row: &(dyn Fn(usize) -> f64 + Sync)) -> f64 {
    rows.into_par_iter().map(sum_of_row).collect::<Vec<_>>().iter().sum()
}

/// Pixels that are converted to Lab at a time.
const RUN: usize = 256;

fn lab_of([reds, greens, blues]: [&[u16]; 3], job: &Job) -> [[f32; RUN]; 3] {
    let mut lab = [[0.0; RUN]; 3];
    let [l, a, b] = &mut lab;
    job.vectorized(
        #[inline(always)]
        move || {
            for at in 0..reds.len().min(greens.len()).min(blues.len()).min(RUN) {
                [l[at], a[at], b[at]] = lab_from_rgb([reds[at].to_unit(), greens[at].to_unit(), blues[at].to_unit()]);
            }
        },
    );
    lab
}
