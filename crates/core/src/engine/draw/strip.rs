//! Draws a scene on a few rows.

use std::collections::HashMap;

use super::area::{self, Area, Run, times};
use super::layer::{Channels, Coat, Layer};
use super::outline::Scanner;
use super::scene::{Fill, Kind, Mask, Node, Region};
use super::source::{Sampler, Source};
use crate::drawing::Blend;
use crate::{Job, Result};

pub(super) struct Strip<'a> {
    regions: &'a [Region],
    area: Area,
    /// The runs of the regions that have been needed.
    clips: HashMap<usize, Vec<Run>>,
    scanner: Scanner,
    sampler: Sampler,
    coat: Coat,
    job: &'a Job,
}

/// What a soft mask leaves of each pixel of an area.
pub(super) struct Opacities {
    area: Area,
    levels: Vec<u8>,
}

impl Opacities {
    fn scale(&self, run: Run, alphas: &mut [u8]) {
        let levels = &self.levels[self.area.index(run.left, run.y)..];
        alphas.iter_mut().zip(levels).for_each(|(alpha, &level)| *alpha = times(*alpha, level));
    }
}

impl<'a> Strip<'a> {
    pub fn new(regions: &'a [Region], area: Area, job: &'a Job) -> Self {
        let (clips, scanner, sampler, coat) = Default::default();
        Self { regions, area, clips, scanner, sampler, coat, job }
    }

    pub fn draw(&mut self, nodes: &[Node], layer: &mut Layer, mask: Option<&Opacities>) -> Result<()> {
        for node in nodes {
            let area = node.area.within(layer.area);
            if area.is_empty() {
                continue;
            }
            self.job.check()?;
            match &node.kind {
                Kind::Fill(fill) => self.fill(node, fill, area, layer, mask),
                Kind::Masked(own, nodes) => {
                    let opacities = self.opacities(own, area, mask)?;
                    self.draw(nodes, layer, Some(&opacities))?;
                }
                Kind::Group { nodes, is_isolated, is_knockout } => {
                    let (mut colors, below) = (Vec::new(), (!is_isolated).then_some(&*layer));
                    let mut group = Layer::group(area, layer.channels, *is_knockout, below, &mut colors);
                    self.draw(nodes, &mut group, None)?;
                    for y in area.rows() {
                        if group.lift(y, &mut self.coat) {
                            self.lay(node, Run::solid(y, area.columns()), Channels::MAX, layer, mask);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn fill(&mut self, node: &Node, fill: &Fill, area: Area, layer: &mut Layer, mask: Option<&Opacities>) {
        let mut runs = match &fill.outline {
            Some(outline) => outline.runs(area, &mut self.scanner),
            None => area.rows().map(|y| Run::solid(y, area.columns())).collect(),
        };
        if let Some(region) = fill.region.filter(|_| !runs.is_empty()) {
            runs = area::intersection(&runs, self.clip(region));
        }
        let is_plain = node.blend == Blend::Normal && mask.is_none() && layer.can_overwrite(fill.painted);
        self.sampler.forget();
        for run in runs {
            let alpha = times(run.coverage, node.alpha);
            match &fill.source {
                Source::Solid(color) if is_plain && alpha == u8::MAX => {
                    layer.overwrite(run, fill.painted, |channel, samples| samples.fill(color[channel]));
                }
                Source::Solid(color) if is_plain && layer.is_paper() => {
                    layer.overwrite(run, fill.painted, |channel, samples| mix(samples, color[channel], alpha));
                }
                source => {
                    self.sampler.sample(source, run, &mut self.coat);
                    let (Coat { colors, shape, .. }, stencil) = (&mut self.coat, &self.sampler.stencil);
                    if is_plain && alpha == u8::MAX && stencil.is_empty() {
                        layer.overwrite(run, fill.painted, |channel, samples| {
                            samples.copy_from_slice(&colors[channel * run.len()..][..run.len()]);
                        });
                        continue;
                    }
                    shape.clear();
                    shape.extend(stencil.iter().map(|&share| times(share, run.coverage)));
                    shape.resize(run.len(), run.coverage);
                    self.coat.alpha.clone_from(&self.coat.shape);
                    self.lay(node, run, fill.painted, layer, mask);
                }
            }
        }
    }

    /// Composites the coat with the node's opacity and blend mode.
    fn lay(&mut self, node: &Node, run: Run, painted: Channels, layer: &mut Layer, mask: Option<&Opacities>) {
        self.coat.alpha.iter_mut().for_each(|alpha| *alpha = times(*alpha, node.alpha));
        if let Some(mask) = mask {
            mask.scale(run, &mut self.coat.alpha);
        }
        layer.composite(run, &mut self.coat, node.blend, painted, self.job);
    }

    /// The runs of this strip that are inside a region and all those around it.
    fn clip(&mut self, region: usize) -> &[Run] {
        let outward = std::iter::successors(Some(region), |&region| self.regions[region].outer);
        let unknown: Vec<_> = outward.take_while(|region| !self.clips.contains_key(region)).collect();
        for region in unknown.into_iter().rev() {
            let Region { outline, outer } = &self.regions[region];
            let own = outline.runs(outline.area.within(self.area), &mut self.scanner);
            let runs = outer.map(|outer| area::intersection(&own, &self.clips[&outer]));
            self.clips.insert(region, runs.unwrap_or(own));
        }
        &self.clips[&region]
    }

    fn opacities(&mut self, mask: &Mask, area: Area, outer: Option<&Opacities>) -> Result<Opacities> {
        let (mut grays, mut levels) = (Vec::new(), Vec::with_capacity(area.len()));
        let mut group = Layer::group(area, 1, false, None, &mut grays);
        self.draw(&mask.nodes, &mut group, None)?;
        let flip = if mask.is_inverted { u8::MAX } else { 0 };
        for y in area.rows() {
            group.lift(y, &mut self.coat);
            let (start, pixels) = (levels.len(), self.coat.colors.iter().zip(&self.coat.alpha));
            match mask.backdrop {
                Some(backdrop) => levels.extend(pixels.map(|(&gray, &alpha)| mixed(backdrop, gray, alpha) ^ flip)),
                None => levels.extend(pixels.map(|(_, &alpha)| alpha ^ flip)),
            }
            if let Some(outer) = outer {
                outer.scale(Run::solid(y, area.columns()), &mut levels[start..]);
            }
        }
        Ok(Opacities { area, levels })
    }
}

#[inline(always)]
fn mixed(below: u8, paint: u8, alpha: u8) -> u8 {
    ((u16::from(below) * u16::from(!alpha) + u16::from(paint) * u16::from(alpha) + 127) / 255) as u8
}

#[inline(always)]
fn mix(samples: &mut [u8], paint: u8, alpha: u8) {
    samples.iter_mut().for_each(|sample| *sample = mixed(*sample, paint, alpha));
}
