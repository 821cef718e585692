//! How often each tone occurs in a channel, at the full precision of its depth.

use rayon::prelude::*;

use crate::{AnyRaster, Job, Layout, Raster, Result, Sample, Size, with_raster};

/// Pixels that one task counts.
const CHUNK_PIXELS: usize = 1 << 20;
/// Float samples are sorted into this many bins between the smallest and the largest.
const FLOAT_BINS: usize = 1 << 16;

/// The pixels that have one value, or for floats nearly so. Values are in the units of the samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bin {
    pub least: f32,
    pub most: f32,
    pub count: u64,
    pub sum: f64,
}

/// The values that occur in one channel, in rising order. NaN and infinities are not counted.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Histogram(Vec<Bin>);

impl Histogram {
    pub fn of(raster: &AnyRaster, channel: usize, job: &Job) -> Result<Self> {
        let stride = raster.layout().channels();
        match raster {
            AnyRaster::U8(raster) => Self::of_bytes(raster, channel, job),
            AnyRaster::U16(raster) => tally(raster, job, &|pixels| count_words(&pixels[channel..], stride)),
            AnyRaster::F32(raster) => count_floats(raster, channel, job),
        }
    }

    pub fn of_bytes(raster: &Raster<u8>, channel: usize, job: &Job) -> Result<Self> {
        tally(raster, job, &|pixels| count_bytes(&pixels[channel..], raster.layout().channels()))
    }

    /// Leaves out fully transparent pixels, whose hidden color depends on how the file was saved.
    pub fn of_visible(raster: &AnyRaster, channel: usize, job: &Job) -> Result<Self> {
        if !raster.layout().alpha {
            return Self::of(raster, channel, job);
        }
        job.scoped(|| match with_raster!(raster, raster => visible_samples(raster, channel, job)?) {
            Some(visible) => Self::of(&visible, 0, job),
            None => Self::of(raster, channel, job),
        })
    }

    /// [`Histogram::of_visible`] for each channel but alpha, [pooled](Histogram::pooled).
    pub fn of_each_color(raster: &AnyRaster, job: &Job) -> Result<Vec<Self>> {
        (0..raster.layout().model.channels())
            .map(|channel| Self::of_visible(raster, channel, job)?.pooled(job))
            .collect()
    }

    /// In an animation, that of all its frames.
    pub fn pooled(self, job: &Job) -> Result<Self> {
        job.pooled(self, |Self(mut bins), Self(more)| {
            bins.extend(more);
            bins.sort_by(|a, b| a.least.total_cmp(&b.least));
            let alike = bins.chunk_by(|a, b| a.least == b.least);
            Self(alike.map(|alike| alike.iter().fold(Bin::default(), |total, &bin| total.plus(bin))).collect())
        })
    }

    pub fn bins(&self) -> &[Bin] {
        &self.0
    }

    /// All pixels as one bin.
    pub fn total(&self) -> Bin {
        self.0.iter().fold(Bin::default(), |total, &bin| total.plus(bin))
    }
}

impl Bin {
    #[inline(always)]
    pub fn of(value: f32, count: u64) -> Self {
        Self { least: value, most: value, count, sum: f64::from(value) * count as f64 }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        match (self.count, other.count) {
            (_, 0) => self,
            (0, _) => other,
            _ => Self {
                least: self.least.min(other.least),
                most: self.most.max(other.most),
                count: self.count + other.count,
                sum: self.sum + other.sum,
            },
        }
    }

    /// 0 if the bin is empty.
    pub fn mean(self) -> f64 {
        self.sum / self.count.max(1) as f64
    }
}

/// One channel of the pixels that show, as a single row; none if no pixel does.
fn visible_samples<T: Sample>(raster: &Raster<T>, channel: usize, job: &Job) -> Result<Option<AnyRaster>> {
    job.reserve(raster.size().area() * size_of::<T>())?;
    let channels = raster.layout().channels();
    let visible = raster.samples().chunks_exact(channels).filter(|pixel| pixel[channels - 1] > T::default());
    let mut samples = Vec::with_capacity(raster.size().area());
    samples.extend(visible.map(|pixel| pixel[channel]));
    Ok(Size::new(samples.len(), 1).and_then(|size| Raster::new(size, Layout::GRAY, samples)).ok().map(AnyRaster::from))
}

/// The smallest and the largest finite sample of a channel; infinities if it has none.
fn finite_range(raster: &Raster<f32>, channel: usize) -> [f32; 2] {
    const EMPTY: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];
    let stride = raster.layout().channels();
    let join = |a: [f32; 2], b: [f32; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    let chunks = raster.samples().par_chunks(CHUNK_PIXELS * stride).map(|pixels| {
        let finite = pixels[channel..].iter().step_by(stride).filter(|sample| sample.is_finite());
        finite.fold(EMPTY, |range, &sample| join(range, [sample; 2]))
    });
    chunks.reduce(|| EMPTY, join)
}

/// Lets `count` make the bins of each chunk of whole pixels on all cores, and adds them up in order.
fn tally<T: Sample>(raster: &Raster<T>, job: &Job, count: &(dyn Fn(&[T]) -> Vec<Bin> + Sync)) -> Result<Histogram> {
    const CHUNKS_AT_ONCE: usize = 16;
    let chunk_len = CHUNK_PIXELS * raster.layout().channels();
    let mut all = Vec::new();
    for chunks in raster.samples().chunks(CHUNKS_AT_ONCE * chunk_len) {
        job.check()?;
        for part in chunks.par_chunks(chunk_len).map(count).collect::<Vec<_>>() {
            all.resize(part.len(), Bin::default());
            all.iter_mut().zip(part).for_each(|(bin, more)| *bin = bin.plus(more));
        }
    }
    all.retain(|bin| bin.count > 0);
    Ok(Histogram(all))
}

fn count_bytes(samples: &[u8], stride: usize) -> Vec<Bin> {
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
    (0..256).map(|tone| Bin::of(tone as f32, tables.iter().map(|table| u64::from(table[tone])).sum())).collect()
}

fn count_words(samples: &[u16], stride: usize) -> Vec<Bin> {
    let mut counts = vec![0u32; 1 << 16];
    samples.iter().step_by(stride).for_each(|&sample| counts[usize::from(sample)] += 1);
    counts.into_iter().enumerate().map(|(tone, count)| Bin::of(tone as f32, count.into())).collect()
}

fn count_floats(raster: &Raster<f32>, channel: usize, job: &Job) -> Result<Histogram> {
    let [least, most] = finite_range(raster, channel).map(f64::from);
    let scale = if most > least { (FLOAT_BINS - 1) as f64 / (most - least) } else { 0.0 };
    tally(raster, job, &|pixels| {
        let mut bins = vec![Bin::default(); FLOAT_BINS];
        let samples = pixels[channel..].iter().step_by(raster.layout().channels());
        for &sample in samples.filter(|sample| sample.is_finite()) {
            let bin = &mut bins[((f64::from(sample) - least) * scale + 0.5) as usize];
            *bin = bin.plus(Bin::of(sample, 1));
        }
        bins
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::image;
    use crate::{ColorModel, Layout};

    #[test]
    fn only_the_finite_samples_of_one_channel_count() {
        let samples = [0.5, 9.0, f32::NAN, 9.0, -2.0, 9.0, f32::INFINITY, 9.0, 0.5, 9.0];
        let job = Job::new();
        let raster = image(5, Layout::new(ColorModel::Gray, true), &samples).into_raster(&job).unwrap().0;
        assert_eq!(Histogram::of(&raster, 0, &job).unwrap().bins(), [Bin::of(-2.0, 1), Bin::of(0.5, 2)]);
    }
}
