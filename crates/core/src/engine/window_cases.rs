//! Random images and windows for the tests of the window engines, and the plain loop that they must agree with.

use proptest::prelude::*;

use super::border::{Border, Reach};
use super::footprint::Footprint;
use super::random::Random;
use crate::{ColorModel, Job, Layout, Raster, Result, Sample, Size};

#[derive(Clone, Debug)]
pub struct Case {
    pub size: Size,
    pub layout: Layout,
    pub footprint: Footprint,
    pub border: Border,
    seed: u64,
}

/// Images from 1x1 to past the vector width, with rectangles and ragged shapes that may be larger than they are.
pub fn cases(max_reach: usize) -> impl Strategy<Value = Case> {
    let size = (prop_oneof![1..5usize, 1..90usize], 1..12usize);
    let layouts = vec![Layout::GRAY, Layout::RGB, Layout::new(ColorModel::Cmyk, true)];
    let constant = Border::Constant([255.0, 0.0, 90.0, 7.0, 200.0]);
    let borders = vec![Border::Replicate, Border::Reflect, Border::Wrap, constant];
    let window = (0..=max_reach, 0..=max_reach, any::<bool>());
    (size, prop::sample::select(layouts), window, prop::sample::select(borders), any::<u64>()).prop_map(
        |((width, height), layout, (x, y, is_full), border, seed)| {
            let corner = (x as isize, -(y as isize));
            let footprint = Footprint::from_fn(Reach { x, y }, |x, y| {
                is_full || (x, y) == corner || Random::new(seed, (x + 1000 * y) as u64).below(4) > 0
            });
            Case { size: Size::new(width, height).unwrap(), layout, footprint, border, seed }
        },
    )
}

impl Case {
    /// Whole numbers over the range of 16 bits for `u16`, and of 8 bits otherwise.
    pub fn raster<T: Sample>(&self) -> Raster<T> {
        let (mut random, bound) = (Random::new(self.seed, 0), T::FULL.to_f32().max(255.0) as usize + 1);
        let samples = (0..self.size.area() * self.layout.channels()).map(|_| T::from_f32(random.below(bound) as f32));
        Raster::new(self.size, self.layout, samples.collect()).unwrap()
    }

    /// The same case with every pixel of the window in its footprint.
    pub fn whole_window(&self) -> Self {
        Self { footprint: Footprint::rectangle(self.footprint.reach()), ..self.clone() }
    }

    /// What `reduce` makes of the window around each sample.
    pub fn expected<T: Sample, U>(&self, reduce: impl Fn(&mut [T]) -> U) -> Vec<U> {
        let (raster, reach) = (self.raster::<T>(), self.footprint.reach());
        let (width, channels) = (self.size.width(), self.layout.channels());
        let sample = |x: usize, y: usize, channel: usize| {
            let x = self.border.locate(x as isize - reach.x as isize, width);
            let y = self.border.locate(y as isize - reach.y as isize, self.size.height());
            match (x.zip(y), self.border) {
                (Some((x, y)), _) => raster.row(y)[x * channels + channel],
                (None, Border::Constant(pixel)) => T::from_f32(pixel[channel]),
                (None, _) => unreachable!(),
            }
        };
        let reduced = (0..raster.samples().len()).map(|index| {
            let (x, y) = (index / channels % width, index / channels / width);
            let window = self.footprint.pixels().map(|(dx, dy)| sample(x + dx, y + dy, index % channels));
            reduce(&mut window.collect::<Vec<_>>())
        });
        reduced.collect()
    }

    /// The samples after `filter`, which must be the same at every vector level.
    pub fn at_each_level<T: Sample>(&self, filter: impl Fn(&mut Raster<T>, &Job) -> Result<()>) -> Vec<T> {
        let filtered = |job: &Job| {
            let mut raster = self.raster();
            filter(&mut raster, job).unwrap();
            raster.into_samples()
        };
        let mut results: Vec<_> = Job::at_each_vector_level().iter().map(filtered).collect();
        results.dedup();
        assert_eq!(results.len(), 1, "the vector levels disagree");
        results.remove(0)
    }
}
