use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::color::cie::lab_from_rgb;
use crate::color::difference::delta_e2000;
use crate::engine::border::Border;
use crate::engine::convolve::{Kernel, correlate};
use crate::engine::tones::{Band, Picture, Scale, Tones, level_of};
use crate::operation::{Json, Operation};
use crate::params::OtherImage;
use crate::{ColorModel, Error, Image, Job, Layout, Raster, Result, Sample, Size};

/// Measures how far the `other` image is from this one, also as a halftone seen from a distance.
///
/// Both are taken as sRGB pictures on `background`, on the scale 0 to 255. Measures are over all channels.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct Compare {
    /// The image to judge, which has the same size.
    other: OtherImage,
    /// Make both images gray first, as for a color original and its black and white halftone.
    gray: bool,
}

/// How two images differ. In the halftone measures, h is the normalized 7x7 filter exp(-(i² + j²) / 4), and borders replicate.
#[derive(Debug, Serialize, ToSchema)]
pub(super) struct Comparison {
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

impl Operation for Compare {
    type Input = Image;
    type Output = Json<Comparison>;

    fn check(&self, job: &Job) -> Result<()> {
        self.other.require(job)
    }

    fn apply(&self, image: Image, job: &Job) -> Result<Json<Comparison>> {
        let other = self.other.load(job)?;
        if other.size() != image.size() {
            let detail = format!(
                "`other` is {} pixels, but the image is {}; make them the same size first, as /geometry/unify does.",
                other.size(),
                image.size()
            );
            return Err(Error::unsuitable(detail).in_param("other"));
        }
        let (image, other) = (image.into_srgb(job)?.flatten(job)?, other.into_srgb(job)?.flatten(job)?);
        let is_gray = [&image, &other].map(|image| self.gray || image.layout().model == ColorModel::Gray);
        if is_gray[0] != is_gray[1] {
            job.warn(
                "One image is gray and the other has color, which counts as error; `gray=true` compares tone alone.",
            );
        }
        if is_gray == [true; 2] { compare::<1>(image, other, job) } else { compare::<3>(image, other, job) }.map(Json)
    }
}

/// How far the window of SSIM reaches, which is farther than the eye's filter does.
const REACH: usize = 5;
/// Pixels that are measured at once, which bounds the memory for blurred copies.
const BAND_LEN: usize = 1 << 20;

#[derive(Default)]
struct Mean {
    sum: f64,
    count: usize,
}

impl Mean {
    fn add(&mut self, values: impl ExactSizeIterator<Item = f32>) {
        self.count += values.len();
        self.sum += values.map(f64::from).sum::<f64>();
    }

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

fn compare<const C: usize>(image: Image, other: Image, job: &Job) -> Result<Comparison> {
    let size = image.size();
    let (width, height) = (size.width(), size.height());
    let (image, _) = Picture::<C>::new(image, Scale::Encoded, job)?;
    let (other, _) = Picture::<C>::new(other, Scale::Encoded, job)?;
    let band_rows = BAND_LEN.div_ceil(width).max(4 * REACH);
    let mut totals = Totals::default();
    for top in (0..height).step_by(band_rows) {
        let own = top..height.min(top + band_rows);
        let read = top.saturating_sub(REACH)..height.min(own.end + REACH);
        let strip = Strip { size, own, read, job };
        job.scoped(|| {
            let (first, second) = (strip.read(&image)?, strip.read(&other)?);
            for (first, second) in first.planes.iter().zip(&second.planes) {
                job.scoped(|| strip.add_errors(first, second, &mut totals))?;
                job.scoped(|| strip.add_similarity(first, second, &mut totals.similarity))?;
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
    fn read<const C: usize>(&self, tones: &dyn Tones<C>) -> Result<Band<C>> {
        let len = self.read.len() * self.size.width();
        self.job.reserve(Band::<C>::bytes(len))?;
        let mut band = Band::new(len);
        band.read(tones, self.read.clone());
        Ok(band)
    }

    /// Where the image's row `y` starts in what was read.
    fn start(&self, y: usize) -> usize {
        (y - self.read.start) * self.size.width()
    }

    /// A function of two planes' levels, blurred.
    fn blurred(&self, [first, second]: [&[u16]; 2], kernel: &Kernel, of: impl Fn(f32, f32) -> f32) -> Result<Vec<f32>> {
        self.job.reserve(first.len() * size_of::<f32>())?;
        let values = first.iter().zip(second).map(|(&a, &b)| of(level_of(a), level_of(b))).collect();
        let mut raster = Raster::new(Size::new(self.size.width(), self.read.len())?, Layout::GRAY, values)?;
        self.job.scoped(|| correlate(&mut raster, kernel, Border::Replicate, self.job))?;
        Ok(raster.into_samples())
    }

    fn add_errors(&self, first: &[u16], second: &[u16], totals: &mut Totals) -> Result<()> {
        let eye = Kernel::gaussian(std::f64::consts::SQRT_2, Some(7));
        let blurred_other = self.blurred([first, second], &eye, |_, b| b)?;
        let blurred_error = self.blurred([first, second], &eye, |a, b| a - b)?;
        let own = || self.start(self.own.start)..self.start(self.own.end);
        totals.squared.add(own().map(|at| (level_of(first[at]) - level_of(second[at])).powi(2)));
        totals.squared_against_blurred.add(own().map(|at| (level_of(first[at]) - blurred_other[at]).powi(2)));
        totals.squared_blurred.add(own().map(|at| blurred_error[at].powi(2)));
        Ok(())
    }

    /// Sums and differences give the usual formula with four blurs instead of five, and exactly 1 for equal images.
    fn add_similarity(&self, first: &[u16], second: &[u16], similarity: &mut Mean) -> Result<()> {
        const STABILIZERS: [f32; 2] = [2.55 * 2.55, 7.65 * 7.65];
        let (window, planes) = (Kernel::gaussian(1.5, Some(2 * REACH + 1)), [first, second]);
        let sums = self.blurred(planes, &window, |a, b| a + b)?;
        let differences = self.blurred(planes, &window, |a, b| a - b)?;
        let squared_sums = self.blurred(planes, &window, |a, b| (a + b).powi(2))?;
        let squared_differences = self.blurred(planes, &window, |a, b| (a - b).powi(2))?;
        let at_pixel = |at: usize| {
            let likeness = |alike: f32, unlike: f32, stabilizer: f32| {
                (alike - unlike + 2.0 * stabilizer) / (alike + unlike + 2.0 * stabilizer)
            };
            let (sum, difference) = (sums[at].powi(2), differences[at].powi(2));
            likeness(sum, difference, STABILIZERS[0])
                * likeness(squared_sums[at] - sum, squared_differences[at] - difference, STABILIZERS[1])
        };
        // Only windows that lie inside the image count, unless it is too small to hold any.
        let inside = |len: usize| if len > 2 * REACH { REACH..len - REACH } else { 0..len };
        let columns = inside(self.size.width());
        for y in self.own.clone().filter(|y| inside(self.size.height()).contains(y)) {
            similarity.add(columns.clone().map(|x| at_pixel(self.start(y) + x)));
        }
        Ok(())
    }

    fn add_color_differences<const C: usize>(&self, bands: [&Band<C>; 2], totals: &mut Totals) -> Result<()> {
        const CHUNK: usize = 1 << 12;
        let start = self.start(self.own.start);
        let mut differences: Vec<f32> = self.job.buffer(self.own.len() * self.size.width())?;
        differences.par_chunks_mut(CHUNK).enumerate().try_for_each(|(number, chunk)| {
            for (difference, at) in chunk.iter_mut().zip(start + number * CHUNK..) {
                let pixels = bands.map(|band| [0, 1, 2].map(|channel| band.planes[channel % C][at]));
                if pixels[0] != pixels[1] {
                    let [first, second] = pixels.map(|rgb| lab_from_rgb(rgb.map(u16::to_unit)).map(f64::from));
                    *difference = delta_e2000(first, second) as f32;
                }
            }
            self.job.check()
        })?;
        totals.delta_e_max = differences.iter().copied().fold(totals.delta_e_max, f32::max);
        totals.delta_e.add(differences.into_iter());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use serde_json::{Value, json};

    use super::*;
    use crate::Output;
    use crate::testing::{gray_from_fn, run};

    fn compared(image: Image, other: Image) -> Result<Value> {
        let job = Job::new().with_attachment("other", Arc::new(other));
        let Output::Json(answer) = run("analyze/compare", json!({}), image, &job)? else { panic!() };
        Ok(answer)
    }

    #[test]
    fn an_image_is_no_distance_from_itself() {
        let image = gray_from_fn(3, 14, |x, y| (x * y * 9) as u8);
        let answer = compared(image.clone(), image).unwrap();
        let measures = ["rmse", "psnr", "ssim", "delta_e_max", "hvs_rmse"].map(|name| answer[name].clone());
        assert_eq!(json!(measures), json!([0, null, 1, 0, 0]));
    }

    #[test]
    fn one_white_dot_has_the_error_of_the_filter_itself() {
        let dot = gray_from_fn(20, 20, |x, y| if (x, y) == (9, 9) { 255 } else { 0 });
        let answer = compared(gray_from_fn(20, 20, |_, _| 0), dot).unwrap();
        // The filter's center is 0.0814, and its squares add up to 0.0814² times those of exp(-(i² + j²) / 4).
        let squares: f64 = (-3..=3).map(|i: i32| (-f64::from(i * i) / 2.0).exp()).sum();
        let blurred = 12.75 * 0.0814 * squares;
        for (name, expected) in [
            ("rmse", 12.75),
            ("psnr", 26.02),
            ("hvs_rmse", blurred),
            ("rwmse", blurred),
            ("delta_e_max", 100.0),
            ("delta_e_mean", 0.25),
        ] {
            assert!((answer[name].as_f64().unwrap() - expected).abs() < 0.005, "{name} in {answer}");
        }
    }

    #[test]
    fn sizes_must_match() {
        let error = compared(gray_from_fn(2, 3, |_, _| 0), gray_from_fn(3, 2, |_, _| 0)).unwrap_err();
        assert!(error.to_string().contains("is 3x2 pixels, but the image is 2x3"), "{error}");
    }
}
