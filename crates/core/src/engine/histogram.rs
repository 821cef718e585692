//! How often each tone occurs in a channel, at the full precision of its depth.

use rayon::prelude::*;

use crate::{AnyRaster, Job, Raster, Result, Sample};

/// Pixels that one task counts.
const CHUNK_PIXELS: usize = 1 << 20;
/// Float samples are sorted into this many bins between the smallest and the largest.
const FLOAT_BINS: usize = 1 << 16;

/// A sample value and the number of pixels that have it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bin {
    /// In the units of the samples. For floats it is the largest sample in the bin.
    pub value: f32,
    pub count: u64,
}

/// The values that occur in one channel, in rising order. NaN and infinities are not counted.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Histogram(Vec<Bin>);

impl Histogram {
    pub fn of(raster: &AnyRaster, channel: usize, job: &Job) -> Result<Self> {
        let stride = raster.layout().channels();
        let mut bins = match raster {
            AnyRaster::U8(raster) => tally(raster, 1 << 8, job, |pixels, bins| {
                count_bytes(&pixels[channel..], stride, bins);
            })?,
            AnyRaster::U16(raster) => tally(raster, 1 << 16, job, |pixels, bins| {
                for &sample in pixels[channel..].iter().step_by(stride) {
                    bins[usize::from(sample)].add(sample.into(), 1);
                }
            })?,
            AnyRaster::F32(raster) => count_floats(raster, channel, job)?,
        };
        bins.retain(|bin| bin.count > 0);
        Ok(Self(bins))
    }

    pub fn bins(&self) -> &[Bin] {
        &self.0
    }

    /// The number of pixels counted.
    pub fn total(&self) -> u64 {
        self.0.iter().map(|bin| bin.count).sum()
    }

    /// The sum of all samples, which is exact for integers.
    pub fn sum(&self) -> f64 {
        self.0.iter().map(|bin| bin.sum()).sum()
    }
}

impl Bin {
    /// The sum of the bin's samples.
    pub fn sum(self) -> f64 {
        f64::from(self.value) * self.count as f64
    }

    #[inline(always)]
    fn add(&mut self, value: f32, count: u64) {
        if self.count == 0 || (count > 0 && value > self.value) {
            self.value = value;
        }
        self.count += count;
    }
}

/// The smallest and the largest finite sample of a channel, if it has any.
pub(crate) fn finite_range(raster: &Raster<f32>, channel: usize) -> Option<[f32; 2]> {
    const EMPTY: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];
    let stride = raster.layout().channels();
    let join = |a: [f32; 2], b: [f32; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    let chunks = raster.samples().par_chunks(CHUNK_PIXELS * stride).map(|pixels| {
        let finite = pixels[channel..].iter().step_by(stride).filter(|sample| sample.is_finite());
        finite.fold(EMPTY, |range, &sample| join(range, [sample; 2]))
    });
    Some(chunks.reduce(|| EMPTY, join)).filter(|range| *range != EMPTY)
}

/// Lets `count` add each chunk of whole pixels to `len` bins, on all cores.
fn tally<T: Sample>(
    raster: &Raster<T>,
    len: usize,
    job: &Job,
    count: impl Fn(&[T], &mut [Bin]) + Sync,
) -> Result<Vec<Bin>> {
    let chunks = raster.samples().par_chunks(CHUNK_PIXELS * raster.layout().channels());
    let parts = chunks.map(|pixels| {
        job.check()?;
        let mut bins = vec![Bin::default(); len];
        count(pixels, &mut bins);
        Ok(bins)
    });
    let all = parts.try_reduce_with(|mut all, part| {
        all.iter_mut().zip(part).for_each(|(bin, more)| bin.add(more.value, more.count));
        Ok(all)
    });
    all.unwrap_or(Ok(Vec::new()))
}

fn count_bytes(samples: &[u8], stride: usize, bins: &mut [Bin]) {
    // Neighbors go to separate tables, so that a run of one tone doesn't wait on a single counter.
    const TABLES: usize = 8;
    let mut tables = [[0u32; 256]; TABLES];
    let groups = samples.chunks_exact(TABLES * stride);
    for &sample in groups.remainder().iter().step_by(stride) {
        tables[0][usize::from(sample)] += 1;
    }
    for group in groups {
        for (index, table) in tables.iter_mut().enumerate() {
            table[usize::from(group[index * stride])] += 1;
        }
    }
    for (tone, bin) in bins.iter_mut().enumerate() {
        bin.add(tone as f32, tables.iter().map(|table| u64::from(table[tone])).sum());
    }
}

fn count_floats(raster: &Raster<f32>, channel: usize, job: &Job) -> Result<Vec<Bin>> {
    let Some(range) = finite_range(raster, channel) else { return Ok(Vec::new()) };
    let [least, most] = range.map(f64::from);
    let scale = if most > least { (FLOAT_BINS - 1) as f64 / (most - least) } else { 0.0 };
    tally(raster, FLOAT_BINS, job, |pixels, bins| {
        let samples = pixels[channel..].iter().step_by(raster.layout().channels());
        for &sample in samples.filter(|sample| sample.is_finite()) {
            bins[((f64::from(sample) - least) * scale + 0.5) as usize].add(sample, 1);
        }
    })
}
