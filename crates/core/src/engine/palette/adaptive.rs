//! Color quantization by variance-minimizing splits, refined by k-means.
//!
//! Each split is the one that removes the most squared error. Working on colors and not on histogram bins keeps this
//! exact for gray and for low-contrast images.

use std::borrow::Cow;
use std::collections::HashMap;

use super::fit;
use super::nearest::{Point, squared_distance};
use crate::color::LUMA;
use crate::engine::random::Random;
use crate::{AnyRaster, Image, Job, Layout, Pixels, Raster, Result, Sample, Size};

/// Pixels that are looked at to fit a palette. More would hardly move its colors.
const SAMPLE_LEN: usize = 1 << 17;
const REFINEMENTS: usize = 8;
/// Larger palettes reach nearly all of an image's colors as they are.
const MOST_TO_FIT: usize = 64;
const FIT_SAMPLE_LEN: usize = 1 << 13;

/// A color, and how many pixels it stands for.
pub(crate) type Counted = ([u8; 3], usize);

/// An image as opaque 8-bit sRGB, ready to have its colors counted.
pub(crate) struct Census<'a>(Cow<'a, Raster<u8>>);

impl<'a> Census<'a> {
    /// `image` is in sRGB or gray, without alpha.
    pub fn new(image: &'a Image, job: &Job) -> Result<Self> {
        if let Pixels::Continuous(AnyRaster::U8(raster)) = image.pixels() {
            return Ok(Self(Cow::Borrowed(raster)));
        }
        Ok(Self(Cow::Owned(image.copy(job)?.into_raster(job)?.0.into_depth(job)?)))
    }

    /// What `choose` makes of this image's colors, or of those of all the frames of an animation.
    pub fn choose<T: Clone + Default + Send + 'static>(
        &self,
        job: &Job,
        choose: impl FnOnce(&Census) -> Result<T>,
    ) -> Result<T> {
        let Some(frames) = job.animation_len() else { return choose(self) };
        let len = SAMPLE_LEN.div_ceil(frames);
        // Few colors are all there, however rare, so that a palette can still be exact.
        let rare = self.distinct(256, job)?.into_iter().flatten().map(|(color, _)| color);
        let own: Vec<_> = self.sampled_pixels(len).chain(rare).flatten().collect();
        let merge = |mut all: Vec<u8>, own| {
            all.extend(own);
            all
        };
        let conclude =
            |all: Vec<u8>| choose(&Census(Cow::Owned(Raster::new(Size::new(all.len() / 3, 1)?, Layout::RGB, all)?)));
        Ok(job.measure(own, merge, conclude)?.unwrap_or_default())
    }

    fn pixel(&self, position: usize) -> [u8; 3] {
        let samples = self.0.samples();
        match self.0.layout().channels() {
            1 => [samples[position]; 3],
            _ => samples.as_chunks().0[position],
        }
    }

    /// All colors in the order of their first appearance, unless there are more than `most`.
    fn distinct(&self, most: usize, job: &Job) -> Result<Option<Vec<Counted>>> {
        let mut colors: Vec<Counted> = Vec::new();
        let mut places = HashMap::new();
        // The place of a recent color with the same hash, which spares most pixels the map.
        let mut recent = [0; 1 << 12];
        for position in 0..self.0.size().area() {
            if position % SAMPLE_LEN == 0 {
                job.check()?;
            }
            let color = self.pixel(position);
            let place = &mut recent[(packed(color).wrapping_mul(0x9e37_79b1) >> 20) as usize];
            if colors.get(*place).is_none_or(|(known, _)| *known != color) {
                *place = *places.entry(color).or_insert(colors.len());
                if *place == most {
                    return Ok(None);
                }
                if *place == colors.len() {
                    colors.push((color, 0));
                }
            }
            colors[*place].1 += 1;
        }
        Ok(Some(colors))
    }

    /// About `len` pixels from all over the image, each at a random place in its stretch.
    fn sampled_pixels(&self, len: usize) -> impl Iterator<Item = [u8; 3]> {
        let area = self.0.size().area();
        let (stretch, mut random) = (area.div_ceil(len), Random::new(0, 0));
        (0..area).step_by(stretch).map(move |start| self.pixel(start + random.below(stretch.min(area - start))))
    }

    /// The colors of [`Census::sampled_pixels`].
    fn sample(&self, len: usize) -> Vec<Weighted> {
        let mut colors: Vec<_> = self.sampled_pixels(len).map(packed).collect();
        colors.sort_unstable();
        let weighted = |run: &[u32]| Weighted {
            point: [0, 8, 16].map(|shift| f32::from((run[0] >> shift) as u8)),
            weight: run.len() as f32,
        };
        colors.chunk_by(|a, b| a == b).map(weighted).collect()
    }

    /// Up to `count` colors with the least squared error, from dark to light. Their counts are in proportion.
    pub fn best_colors(&self, count: usize, job: &Job) -> Result<Vec<Counted>> {
        let mut colors = match self.distinct(count, job)? {
            Some(all) => all,
            None => cluster(self.sample(SAMPLE_LEN), count, job)?,
        };
        colors.sort_by_key(|&(color, _)| (luma(color), color));
        colors.dedup_by(|(color, count), (kept, total)| {
            *total += if color == kept { *count } else { 0 };
            color == kept
        });
        Ok(colors)
    }

    /// All colors in the order of their first appearance, or with a `warning` the best if there are more than `most`.
    pub fn all_or_best(&self, most: usize, warning: String, job: &Job) -> Result<Vec<[u8; 3]>> {
        let colors = match self.distinct(most, job)? {
            Some(all) => all,
            None => {
                job.warn(warning);
                self.best_colors(most, job)?
            }
        };
        Ok(colors.into_iter().map(|(color, _)| color).collect())
    }

    /// Up to `count` colors whose mixes come nearest to the image, from dark to light.
    pub fn best_colors_to_mix(&self, count: usize, job: &Job) -> Result<Vec<[u8; 3]>> {
        let mut colors: Vec<_> = self.best_colors(count, job)?.into_iter().map(|(color, _)| color).collect();
        if colors.len() <= MOST_TO_FIT && self.distinct(count, job)?.is_none() {
            colors = fit::for_mixing(colors, &self.sample(FIT_SAMPLE_LEN), job)?;
            colors.sort_by_key(|&color| (luma(color), color));
            colors.dedup();
        }
        Ok(colors)
    }
}

fn packed([red, green, blue]: [u8; 3]) -> u32 {
    u32::from_le_bytes([red, green, blue, 0])
}

/// BT.601 gray, in thousandths of a level.
pub(super) fn luma(color: [u8; 3]) -> u32 {
    color.iter().zip(LUMA).map(|(&sample, share)| u32::from(sample) * (share * 1000.0 + 0.5) as u32).sum()
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Weighted {
    pub point: Point,
    pub weight: f32,
}

/// The weight of some colors, and their weighted sum.
#[derive(Clone, Copy, Debug, Default)]
struct Mass {
    weight: f64,
    sum: [f64; 3],
}

impl Mass {
    #[inline]
    fn of(&Weighted { point: [red, green, blue], weight }: &Weighted) -> Self {
        let weighted = |level: f32| f64::from(level) * f64::from(weight);
        Self { weight: weight.into(), sum: [weighted(red), weighted(green), weighted(blue)] }
    }

    #[inline]
    fn plus(self, Self { weight, sum: [red, green, blue] }: Self) -> Self {
        let sum = [self.sum[0] + red, self.sum[1] + green, self.sum[2] + blue];
        Self { weight: self.weight + weight, sum }
    }

    fn center(self) -> Point {
        self.sum.map(|sum| (sum / self.weight) as f32)
    }
}

/// Some colors, and the best plane along an axis to cut them at.
struct Cluster {
    colors: Vec<Weighted>,
    axis: usize,
    last_level_below: f32,
    /// The squared error that the cut removes.
    gain: f64,
}

impl Cluster {
    fn new(colors: Vec<Weighted>) -> Self {
        let mut slices = [[Mass::default(); 256]; 3];
        for color in &colors {
            for (axis, slices) in slices.iter_mut().enumerate() {
                let slice = &mut slices[usize::from(color.point[axis] as u8)];
                *slice = slice.plus(Mass::of(color));
            }
        }
        let whole = slices[0].into_iter().fold(Mass::default(), Mass::plus);
        let mut best = Self { colors, axis: 0, last_level_below: 0.0, gain: 0.0 };
        for (axis, slices) in slices.iter().enumerate() {
            let mut below = Mass::default();
            for (level, &slice) in slices.iter().enumerate().filter(|(_, slice)| slice.weight > 0.0) {
                below = below.plus(slice);
                let offset = f64::from(squared_distance(below.center(), whole.center()));
                let gain = offset * below.weight * whole.weight / (whole.weight - below.weight);
                if below.weight < whole.weight && gain > best.gain {
                    (best.axis, best.last_level_below, best.gain) = (axis, level as f32, gain);
                }
            }
        }
        best
    }
}

fn cluster(colors: Vec<Weighted>, count: usize, job: &Job) -> Result<Vec<Counted>> {
    let mut clusters = vec![Cluster::new(colors)];
    while clusters.len() < count {
        job.check()?;
        let best = (0..clusters.len()).max_by(|&a, &b| clusters[a].gain.total_cmp(&clusters[b].gain));
        let Some(best) = best.filter(|&best| clusters[best].gain > 0.0) else { break };
        let Cluster { colors, axis, last_level_below, .. } = clusters.swap_remove(best);
        let (below, above) = colors.iter().partition(|color| color.point[axis] <= last_level_below);
        clusters.extend([below, above].map(Cluster::new));
    }
    let mut groups: Vec<_> = clusters.into_iter().map(|cluster| cluster.colors).collect();
    for _ in 0..REFINEMENTS {
        job.check()?;
        groups = regroup(&groups);
    }
    let counted = |mass: Mass| (mass.center().map(u8::from_f32), mass.weight as usize);
    Ok(groups.iter().map(|group| counted(mass(group))).collect())
}

fn mass(colors: &[Weighted]) -> Mass {
    colors.iter().map(Mass::of).fold(Mass::default(), Mass::plus)
}

/// One round of k-means: moves each color to the group with the nearest center.
///
/// A center more than twice as far from a color's own center as the color is can't be nearer, which ends most searches
/// after a few tries (Phillips, "Acceleration of k-means and related clustering algorithms", 2002).
fn regroup(groups: &[Vec<Weighted>]) -> Vec<Vec<Weighted>> {
    let centers: Vec<_> = groups.iter().map(|group| mass(group).center()).collect();
    let mut regrouped: Vec<_> = groups.iter().map(|group| Vec::with_capacity(group.len())).collect();
    for (own, group) in groups.iter().enumerate() {
        let distance_from_own = |point| squared_distance(point, centers[own]);
        let radius = group.iter().map(|color| distance_from_own(color.point)).fold(0.0, f32::max);
        let mut rivals: Vec<_> = (centers.iter().enumerate())
            .map(|(rival, &center)| (distance_from_own(center) / 4.0, rival))
            .filter(|&(halfway, rival)| rival != own && halfway < radius)
            .collect();
        rivals.sort_by(|a, b| a.0.total_cmp(&b.0));
        for &color in group {
            let reach = distance_from_own(color.point);
            let mut best = (reach, own);
            for &(_, rival) in rivals.iter().take_while(|(halfway, _)| *halfway < reach) {
                let distance = squared_distance(color.point, centers[rival]);
                best = if distance < best.0 { (distance, rival) } else { best };
            }
            regrouped[best.1].push(color);
        }
    }
    regrouped.retain(|group| !group.is_empty());
    regrouped
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Layout;
    use crate::testing::{gray_from_fn, image};

    fn best(image: &Image, count: usize) -> Vec<Counted> {
        let job = Job::new();
        Census::new(image, &job).unwrap().best_colors(count, &job).unwrap()
    }

    #[test]
    fn few_colors_are_kept_exactly() {
        let picture = image(4, Layout::RGB, &[9u8, 200, 9, 1, 2, 3, 9, 200, 9, 1, 2, 4]);
        assert_eq!(best(&picture, 3), [([1, 2, 3], 1), ([1, 2, 4], 1), ([9, 200, 9], 2)]);
    }

    #[test]
    fn an_even_ramp_is_cut_into_equal_parts() {
        let ramp = gray_from_fn(20, 1, |x, _| 100 + x as u8);
        assert_eq!(best(&ramp, 4), [102, 107, 112, 117].map(|gray| ([gray; 3], 5)));
    }
}
