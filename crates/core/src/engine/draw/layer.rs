//! What paint is composited onto: paper, or a transparency group (ISO 32000, 11.4.8).

use std::ops::Range;

use super::area::{Area, Run, times};
use super::blend::{blend, level, unit};
use crate::Job;
use crate::drawing::Blend;

/// One bit for each channel.
pub(super) type Channels = u64;

pub(super) struct Layer<'a> {
    pub area: Area,
    pub channels: usize,
    /// Row by row, and in a row channel by channel.
    colors: &'a mut [u8],
    group: Option<GroupState>,
}

struct GroupState {
    is_knockout: bool,
    /// What the group's own items add up to, without its backdrop.
    alpha: Vec<u8>,
    shape: Vec<u8>,
    backdrop_colors: Vec<u8>,
    backdrop_alpha: Vec<u8>,
}

/// The paint for one run.
#[derive(Default)]
pub(super) struct Coat {
    /// Channel by channel.
    pub colors: Vec<u8>,
    /// How much of each pixel it covers.
    pub shape: Vec<u8>,
    /// That, times its opacity.
    pub alpha: Vec<u8>,
    below: Vec<u8>,
    blended: Vec<u8>,
    /// The shares of the color so far, of the one below, of the paint and of their blend.
    weights: [Vec<f32>; 4],
}

fn union(first: u8, second: u8) -> u8 {
    !times(!first, !second)
}

impl<'a> Layer<'a> {
    pub fn paper(area: Area, channels: usize, colors: &'a mut [u8]) -> Self {
        Self { area, channels, colors, group: None }
    }

    /// A group in the buffer `colors`. Unless it is isolated, it starts from what lies `below` it.
    pub fn group(
        area: Area,
        channels: usize,
        is_knockout: bool,
        below: Option<&Layer>,
        colors: &'a mut Vec<u8>,
    ) -> Self {
        let mut backdrop_alpha = Vec::new();
        if let Some(below) = below {
            for run in area.rows().map(|y| Run::solid(y, area.columns())) {
                below.append_backdrop(run, colors);
                backdrop_alpha.extend(below.pixels(run).map(|pixel| below.alphas(pixel)[1]));
            }
        }
        colors.resize(area.len() * channels, u8::MAX);
        backdrop_alpha.resize(area.len(), 0);
        let (alpha, shape) = (vec![0; area.len()], vec![0; area.len()]);
        let state = GroupState { is_knockout, alpha, shape, backdrop_colors: colors.clone(), backdrop_alpha };
        Self { area, channels, colors, group: Some(state) }
    }

    fn pixels(&self, run: Run) -> Range<usize> {
        self.area.index(run.left, run.y)..self.area.index(run.right, run.y)
    }

    fn samples(&self, run: Run, channel: usize) -> Range<usize> {
        let row = (run.y - self.area.top) * self.channels + channel;
        let start = row * self.area.columns().len() + run.left - self.area.left;
        start..start + run.len()
    }

    /// The alpha so far, and that of what new paint is composited with.
    fn alphas(&self, pixel: usize) -> [u8; 2] {
        let Some(group) = &self.group else { return [u8::MAX; 2] };
        let so_far = union(group.backdrop_alpha[pixel], group.alpha[pixel]);
        [so_far, if group.is_knockout { group.backdrop_alpha[pixel] } else { so_far }]
    }

    /// The colors that new paint is composited with.
    fn append_backdrop(&self, run: Run, colors: &mut Vec<u8>) {
        let knockout = self.group.as_ref().filter(|group| group.is_knockout);
        let all = knockout.map_or(&*self.colors, |group| &group.backdrop_colors);
        (0..self.channels).for_each(|channel| colors.extend_from_slice(&all[self.samples(run, channel)]));
    }

    /// Whether opaque paint on these channels simply replaces their samples.
    pub fn can_overwrite(&self, painted: Channels) -> bool {
        self.group.is_none() || painted.trailing_ones() as usize >= self.channels
    }

    /// Lets `write` replace the samples of each painted channel.
    #[inline(always)]
    pub fn overwrite(&mut self, run: Run, painted: Channels, write: impl Fn(usize, &mut [u8])) {
        for channel in (0..self.channels).filter(|channel| painted >> channel & 1 == 1) {
            let samples = self.samples(run, channel);
            write(channel, &mut self.colors[samples]);
        }
        let pixels = self.pixels(run);
        if let Some(group) = &mut self.group {
            group.alpha[pixels.clone()].fill(u8::MAX);
            group.shape[pixels].fill(u8::MAX);
        }
    }

    pub fn is_paper(&self) -> bool {
        self.group.is_none()
    }

    /// Lays `coat` on a run. Channels that aren't `painted` are overprinted.
    pub fn composite(&mut self, run: Run, coat: &mut Coat, mode: Blend, painted: Channels, job: &Job) {
        let len = run.len();
        coat.below.clear();
        self.append_backdrop(run, &mut coat.below);
        coat.blended.resize(coat.below.len(), 0);
        coat.weights.iter_mut().for_each(|weights| weights.resize(len, 0.0));
        job.vectorized(
            #[inline(always)]
            || {
                self.weigh(run, coat);
                blend(mode, &coat.below, &coat.colors, len, &mut coat.blended);
                let [for_old, for_below, for_paint, for_blend] = coat.weights.each_ref().map(|weights| &weights[..len]);
                for channel in 0..self.channels {
                    let [below, paint, blended] =
                        [&coat.below, &coat.colors, &coat.blended].map(|planes| &planes[channel * len..][..len]);
                    let blended = if painted >> channel & 1 == 1 { blended } else { below };
                    let samples = self.samples(run, channel);
                    let samples = &mut self.colors[samples][..len];
                    for x in 0..len {
                        let kept = for_old[x] * f32::from(samples[x]) + for_below[x] * f32::from(below[x]);
                        let added = for_paint[x] * f32::from(paint[x]) + for_blend[x] * f32::from(blended[x]);
                        samples[x] = crate::Sample::from_f32(kept + added);
                    }
                }
            },
        );
    }

    /// Works out the coat's weights, and adds its alpha and shape to the group's.
    #[inline(always)]
    fn weigh(&mut self, run: Run, coat: &mut Coat) {
        let (len, pixels) = (run.len(), self.pixels(run));
        let [for_old, for_below, for_paint, for_blend] = coat.weights.each_mut().map(|weights| &mut weights[..len]);
        let (shapes, alphas) = (&coat.shape[..len], &coat.alpha[..len]);
        let Some(group) = &mut self.group else {
            for x in 0..len {
                (for_old[x], for_below[x], for_paint[x], for_blend[x]) = (unit(!alphas[x]), 0.0, 0.0, unit(alphas[x]));
            }
            return;
        };
        let backdrops = &group.backdrop_alpha[pixels.clone()][..len];
        let (own_alphas, own_shapes) = (&mut group.alpha[pixels.clone()][..len], &mut group.shape[pixels][..len]);
        for x in 0..len {
            let (alpha, backdrop, own) = (unit(alphas[x]), unit(backdrops[x]), unit(own_alphas[x]));
            let so_far = backdrop + own - backdrop * own;
            let (replaced, below) = if group.is_knockout { (unit(shapes[x]), backdrop) } else { (alpha, so_far) };
            let (old, uncovered) = ((1.0 - replaced) * so_far, (replaced - alpha) * below);
            let total = old + uncovered + alpha;
            let share = if total > 0.0 { 1.0 / total } else { 0.0 };
            (for_old[x], for_below[x]) = (old * share, uncovered * share);
            (for_paint[x], for_blend[x]) = (alpha * (1.0 - below) * share, alpha * below * share);
            own_alphas[x] = level((1.0 - replaced) * own + alpha);
            own_shapes[x] = union(own_shapes[x], shapes[x]);
        }
    }

    /// Makes row `y` of a finished group a coat, with its backdrop taken out. False if nothing was painted there.
    pub fn lift(&self, y: usize, coat: &mut Coat) -> bool {
        let run = Run::solid(y, self.area.columns());
        let (Some(group), pixels) = (&self.group, self.pixels(run)) else { return false };
        let (alphas, backdrops) = (&group.alpha[pixels.clone()], &group.backdrop_alpha[pixels.clone()]);
        let row = self.samples(run, 0).start..self.samples(run, self.channels - 1).end;
        group.shape[pixels].clone_into(&mut coat.shape);
        alphas.clone_into(&mut coat.alpha);
        self.colors[row.clone()].clone_into(&mut coat.colors);
        for (x, (&alpha, &backdrop)) in alphas.iter().zip(backdrops).enumerate() {
            if backdrop > 0 && (1..u8::MAX).contains(&alpha) {
                let excess = unit(backdrop) / unit(alpha) - unit(backdrop);
                for index in (x..coat.colors.len()).step_by(run.len()) {
                    let (color, below) = (unit(coat.colors[index]), unit(group.backdrop_colors[row.start + index]));
                    coat.colors[index] = level(color + (color - below) * excess);
                }
            }
        }
        coat.shape.iter().any(|&shape| shape > 0)
    }
}
