//! Between stored samples and the floats that may be averaged, so that the kernels know nothing of depth or alpha.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::color::srgb;
use crate::engine::weighting::{premultiply, unpremultiply};
use crate::{Depth, Job, Layout, Sample};

/// How the pixels of one continuous-tone image are turned into floats and back.
pub(super) struct Mixable<'a> {
    job: &'a Job,
    depth: Depth,
    channels: usize,
    colors: usize,
    is_weighted: bool,
    /// In linear light, that of each integer sample. Floats have an empty table.
    light: Option<Vec<f32>>,
}

impl<'a> Mixable<'a> {
    pub fn new(layout: Layout, depth: Depth, is_weighted: bool, linear: bool, job: &'a Job) -> Self {
        let light = linear.then(|| match depth {
            Depth::U8 => (0..=u8::MAX).map(|code| srgb::to_linear(code.to_unit())).collect(),
            Depth::U16 => (0..=u16::MAX).map(|code| srgb::to_linear(code.to_unit())).collect(),
            Depth::F32 => Vec::new(),
        });
        let (channels, colors) = (layout.channels(), layout.model.channels());
        Self { job, depth, channels, colors, is_weighted, light }
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Whether [`Mixable::load`] only widens bytes.
    pub fn is_plain_bytes(&self) -> bool {
        self.depth == Depth::U8 && self.ceiling().is_some()
    }

    /// The largest value that can be stored, if the floats are plain copies of integers.
    pub fn ceiling(&self) -> Option<f32> {
        match self.depth {
            _ if self.is_weighted || self.light.is_some() => None,
            Depth::U8 => Some(u8::MAX.into()),
            Depth::U16 => Some(u16::MAX.into()),
            Depth::F32 => None,
        }
    }

    /// Converts as many whole pixels as both slices hold.
    pub fn load(&self, source: &[u8], target: &mut [f32]) {
        let table = self.light.as_deref().unwrap_or_default();
        match self.depth {
            Depth::U8 => self.load_as(source, target, |code| table[usize::from(code)]),
            Depth::U16 => self.load_as(cast_slice(source), target, |code: u16| table[usize::from(code)]),
            Depth::F32 => self.load_as(cast_slice(source), target, srgb::to_linear),
        }
    }

    /// The inverse of [`Mixable::load`]. It may change `source`.
    pub fn store(&self, source: &mut [f32], target: &mut [u8]) {
        match self.depth {
            Depth::U8 => self.store_as::<u8>(source, target),
            Depth::U16 => self.store_as::<u16>(source, cast_slice_mut(target)),
            Depth::F32 => self.store_as::<f32>(source, cast_slice_mut(target)),
        }
    }

    fn load_as<T: Sample>(&self, source: &[T], target: &mut [f32], light: impl Fn(T) -> f32) {
        match self.light {
            Some(_) => self.load_light(source, target, light),
            None if self.is_weighted => premultiply(source, target, self.channels),
            None => self.job.vectorized(
                #[inline(always)]
                || convert(source, target, T::to_f32),
            ),
        }
    }

    fn load_light<T: Sample>(&self, source: &[T], target: &mut [f32], light: impl Fn(T) -> f32) {
        if self.colors == self.channels {
            return convert(source, target, light);
        }
        let pixels = source.chunks_exact(self.channels).zip(target.chunks_exact_mut(self.channels));
        for (from, to) in pixels {
            let alpha = from[self.colors].to_unit().max(0.0);
            for (from, to) in from.iter().zip(&mut to[..self.colors]) {
                *to = if alpha > 0.0 { light(*from) * alpha } else { 0.0 };
            }
            to[self.colors] = alpha;
        }
    }

    fn store_as<T: Sample>(&self, source: &mut [f32], target: &mut [T]) {
        if self.light.is_some() && self.colors < self.channels {
            for pixel in source.chunks_exact_mut(self.channels) {
                let alpha = pixel[self.colors];
                for light in &mut pixel[..self.colors] {
                    *light = srgb::from_linear(*light / alpha) * alpha;
                }
            }
        } else if self.light.is_some() {
            self.encode(source);
        }
        if self.is_weighted {
            return unpremultiply(source, target, self.channels);
        }
        let scale = if self.light.is_some() { T::FULL.to_f32() } else { 1.0 };
        self.job.vectorized(
            #[inline(always)]
            || convert(source, target, |value| T::from_f32(value * scale)),
        );
    }

    fn encode(&self, light: &mut [f32]) {
        self.job.vectorized(
            #[inline(always)]
            || {
                for value in light {
                    *value = srgb::from_linear(*value);
                }
            },
        );
    }
}

#[inline(always)]
fn convert<A: Copy, B>(source: &[A], target: &mut [B], convert: impl Fn(A) -> B) {
    let len = source.len().min(target.len());
    for index in 0..len {
        target[index] = convert(source[index]);
    }
}
