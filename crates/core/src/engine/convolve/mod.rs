//! Convolution: weighted sums of neighbors, in float at every depth, and in two passes if the kernel is separable.
//!
//! One loop does all the arithmetic. It adds up weighted copies of a buffer at a list of offsets, which serves for a
//! whole kernel and for either pass of a separable one, whatever the number of channels.

mod fixed;

use super::border::{Border, Reach};
use super::padded::{Band, Bands};
use crate::{Depth, Job, Raster, Result, Sample};

/// Weights to lay over each pixel's neighbors as they are written, without flipping.
#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    reach: Reach,
    weights: Weights,
}

#[derive(Clone, Debug)]
enum Weights {
    /// Row after row.
    Dense(Vec<f32>),
    Separable {
        across: Vec<f32>,
        down: Vec<f32>,
    },
}

impl Kernel {
    /// A kernel from its rows, which is split into two passes if it can be and that saves work.
    pub fn new(reach: Reach, weights: Vec<f32>) -> Self {
        assert_eq!(weights.len(), reach.area());
        let nonzero = weights.iter().filter(|&&weight| weight != 0.0).count();
        let factors = (nonzero > reach.width() + reach.height()).then(|| factor(&weights, reach.width()));
        Self { reach, weights: factors.flatten().unwrap_or(Weights::Dense(weights)) }
    }

    /// The product of a row and a column, each of odd length.
    pub fn separable(across: Vec<f32>, down: Vec<f32>) -> Self {
        let reach = Reach { x: across.len() / 2, y: down.len() / 2 };
        Self { reach, weights: Weights::Separable { across, down } }
    }

    pub fn reach(&self) -> Reach {
        self.reach
    }

    /// A Gaussian that sums to 1 over a square with an odd `side`; without one, over four `sigma` each way.
    pub fn gaussian(sigma: f64, side: Option<usize>) -> Self {
        let reach = side.map_or((4.0 * sigma).round() as isize, |side| side as isize / 2);
        let bell = |x: isize| if x == 0 { 1.0 } else { (-0.5 * (x as f64 / sigma).powi(2)).exp() };
        let total: f64 = (-reach..=reach).map(bell).sum();
        // Arithmetic on subnormal numbers is slow, and weights this small change nothing.
        let weight = |x| Some((bell(x) / total) as f32).filter(|&weight| weight > 1e-15).unwrap_or(0.0);
        let weights: Vec<f32> = (-reach..=reach).map(weight).collect();
        Self::separable(weights.clone(), weights)
    }
}

/// The row and the column whose product `weights` is, to within rounding.
fn factor(weights: &[f32], width: usize) -> Option<Weights> {
    let (place, &pivot) = weights.iter().enumerate().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let across = weights[place - place % width..][..width].to_vec();
    let down: Vec<f32> = weights.chunks(width).map(|row| row[place % width] / pivot).collect();
    let fits = |(index, weight): (usize, &f32)| {
        (across[index % width] * down[index / width] - weight).abs() <= 1e-6 * weight.abs()
    };
    weights.iter().enumerate().all(fits).then_some(Weights::Separable { across, down })
}

/// Replaces each sample with the weighted sum of its neighbors.
pub(crate) fn correlate<T: Sample>(raster: &mut Raster<T>, kernel: &Kernel, border: Border, job: &Job) -> Result<()> {
    let Some(blur) = fixed::Blur::of(kernel).filter(|_| T::DEPTH == Depth::U8) else {
        return combine(raster, std::slice::from_ref(kernel), border, job, &|_, _| {});
    };
    let bands = Bands::of(raster, kernel.reach, border);
    let levels = bytemuck::cast_slice_mut(raster.samples_mut());
    bands.rewrite(levels, job, &|band, target| blur.filter(band, target, job))
}

/// Turns a stretch of the first kernel's response into the result, given the same stretch of the others'.
pub(crate) type Combine<'a> = &'a (dyn Fn(&mut [f32], &[Vec<f32>]) + Sync);

/// Replaces each sample with a function of several kernels' responses, which are in the units of the samples.
pub(crate) fn combine<T: Sample>(
    raster: &mut Raster<T>,
    kernels: &[Kernel],
    border: Border,
    job: &Job,
    combine: Combine,
) -> Result<()> {
    let reach = kernels
        .iter()
        .fold(Reach::square(1), |most, Kernel { reach, .. }| Reach { x: most.x.max(reach.x), y: most.y.max(reach.y) });
    Bands::of(raster, reach, border).rewrite(raster.samples_mut(), job, &|band, target| {
        let margins = 2 * reach.x * band.channels;
        // Stretches keep the sums in the nearest cache, but each repeats the first pass over its margins.
        let stretch = (16 * margins).max(2048).min(band.row_len);
        let passes: Vec<_> = kernels.iter().map(|kernel| Passes::new(kernel, band)).collect();
        let mut responses = vec![vec![0.0; stretch + BLOCK]; kernels.len()];
        let mut between = vec![0.0; stretch + margins + BLOCK];
        for (y, row) in target.chunks_exact_mut(band.row_len).enumerate() {
            job.check()?;
            for (index, target) in row.chunks_mut(stretch).enumerate() {
                let (source, len) = (&band.samples[y * band.stride + index * stretch..], target.len());
                for (Passes { first, second }, response) in passes.iter().zip(&mut responses) {
                    if let Some(second) = second {
                        weigh(source, first, &mut between, len + margins, job);
                        weigh(&between, second, response, len, job);
                    } else {
                        weigh(source, first, response, len, job);
                    }
                }
                let (result, others) = responses.split_at_mut(1);
                combine(&mut result[0][..len], others);
                store(&result[0], target, job);
            }
        }
        Ok(())
    })
}

/// An offset in samples and its weight.
type Tap = (usize, f32);

/// A kernel as offsets into a band, and for a separable one into the result of that.
struct Passes {
    first: Vec<Tap>,
    second: Option<Vec<Tap>>,
}

impl Passes {
    fn new<T>(kernel: &Kernel, band: &Band<T>) -> Self {
        let column = |x: usize| (x + band.reach.x - kernel.reach.x) * band.channels;
        let row = |y: usize| (y + band.reach.y - kernel.reach.y) * band.stride;
        let width = kernel.reach.width();
        match &kernel.weights {
            Weights::Dense(weights) => {
                Self { first: taps(weights, &|index| row(index / width) + column(index % width)), second: None }
            }
            Weights::Separable { across, down } => {
                Self { first: taps(down, &row), second: Some(taps(across, &column)) }
            }
        }
    }
}

fn taps(weights: &[f32], offset: &dyn Fn(usize) -> usize) -> Vec<Tap> {
    let nonzero = weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0);
    nonzero.map(|(index, &weight)| (offset(index), weight)).collect()
}

/// Sums that stay in registers while all taps are added.
const BLOCK: usize = 64;

/// Sets the first `len` of `sums`, and whatever else their last block holds.
#[inline(never)]
fn weigh<T: Sample>(source: &[T], taps: &[Tap], sums: &mut [f32], len: usize, job: &Job) {
    let blocks = &mut sums.as_chunks_mut::<BLOCK>().0[..len.div_ceil(BLOCK)];
    job.vectorized(
        #[inline(always)]
        || {
            for (index, block) in blocks.iter_mut().enumerate() {
                let mut sums = [0.0; BLOCK];
                for &(offset, weight) in taps {
                    let samples = &source[index * BLOCK + offset..][..BLOCK];
                    for lane in 0..BLOCK {
                        sums[lane] += weight * samples[lane].to_f32();
                    }
                }
                *block = sums;
            }
        },
    );
}

fn store<T: Sample>(values: &[f32], target: &mut [T], job: &Job) {
    job.vectorized(
        #[inline(always)]
        || target.iter_mut().zip(values).for_each(|(sample, &value)| *sample = T::from_f32(value)),
    );
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::window_cases::{Case, cases};

    fn is_separable(weights: [f32; 9]) -> bool {
        matches!(Kernel::new(Reach::square(3), weights.to_vec()).weights, Weights::Separable { .. })
    }

    #[test]
    fn only_a_product_of_a_row_and_a_column_is_split() {
        assert!(is_separable([0.1, 0.2, 0.1, 0.3, 0.6, 0.3, -0.1, -0.2, -0.1]));
        assert!(!is_separable([1.0, 2.0, 1.0, 2.0, 4.001, 2.0, 1.0, 2.0, 1.0]));
    }

    fn check(case: &Case, weight: impl Fn(usize, usize) -> f32) {
        let reach = case.footprint.reach();
        let weights: Vec<f32> =
            (0..reach.area()).map(|index| weight(index % reach.width(), index / reach.width())).collect();
        let expected = case.whole_window().expected(|window: &mut [f32]| {
            window.iter().zip(&weights).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>()
        });
        let kernel = Kernel::new(reach, weights);
        let actual = case.at_each_level(|raster, job| correlate::<f32>(raster, &kernel, case.border, job));
        for (actual, expected) in actual.into_iter().zip(expected) {
            assert!((f64::from(actual) - expected).abs() < 0.05, "{actual} is not {expected}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(48))]

        #[test]
        fn dense_and_separable_kernels_give_the_weighted_sum(case in cases(5)) {
            check(&case, |x, y| ((x * 7 + y * y * 3) % 5) as f32 - 2.0);
            check(&case, |x, y| (x as f32 - 2.5) * (y as f32 + 1.0) / 64.0);
        }
    }
}
