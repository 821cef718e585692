//! The one loop behind every conversion: a run of pixels is spread into float planes, changed, and packed again.
//!
//! Formulas see only planes, so each is written and compiled once for all depths and layouts, and vectorizes
//! without shuffles.

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{Level, Simd, dispatch};

use super::math::{Affine, Matrix};
use super::srgb;
use crate::{AnyRaster, Depth, Job, Layout, Raster, Result, Sample, with_raster};

/// Pixels per run: few enough that all planes stay in the first-level cache.
pub(super) const RUN: usize = 256;
/// The plane that holds alpha while a formula runs, whatever the number of colors.
pub(super) const ALPHA: usize = 4;

/// For each channel, the factor and the term that take its float units to samples.
type Scales = [[f32; 2]; 5];

/// For planes that hold the samples themselves.
const UNSCALED: Scales = [[1.0, 0.0]; 5];

/// A run of pixels in their model's float units.
#[repr(C, align(64))]
pub(super) struct Planes {
    pub channels: [[f32; RUN]; 5],
    pub level: Level,
}

pub(super) type Formula<'a> = &'a (dyn Fn(&mut Planes) + Sync);

/// Changes every pixel with `formula`, which leaves the colors of `to` in the planes. Alpha passes by it.
pub(super) fn convert(raster: AnyRaster, to: Layout, job: &Job, formula: Formula) -> Result<AnyRaster> {
    let scales = [raster.layout(), to].map(|layout| scales_of(layout, raster.depth()));
    convert_scaled(raster, to, scales, job, formula)
}

/// [`convert`] by a matrix and an offset that take samples straight to samples.
pub(super) fn convert_samples(raster: AnyRaster, to: Layout, job: &Job, (matrix, offset): Affine) -> Result<AnyRaster> {
    convert_scaled(raster, to, [UNSCALED; 2], job, &|planes| planes.affine(matrix, offset))
}

fn convert_scaled(
    raster: AnyRaster,
    to: Layout,
    [from_scales, to_scales]: [Scales; 2],
    job: &Job,
    formula: Formula,
) -> Result<AnyRaster> {
    let from = raster.layout();
    with_raster!(raster, raster => {
        let converted = convert_with(raster, to, &to_scales, job, &|planes, pixels| {
            planes.load(pixels, from, &from_scales);
            formula(planes);
        });
        Ok(converted?.into())
    })
}

/// [`convert`] for 8-bit sRGB without alpha, which a table hands to `formula` as linear light.
pub(super) fn convert_light(raster: Raster<u8>, to: Layout, job: &Job, formula: Formula) -> Result<Raster<u8>> {
    let light: [f32; 256] = std::array::from_fn(|level| srgb::to_linear((level as u8).to_unit()));
    convert_with(raster, to, &scales_of(to, Depth::U8), job, &|planes, pixels| {
        let [reds, greens, blues, ..] = &mut planes.channels;
        for (((red, green), blue), pixel) in reds.iter_mut().zip(greens).zip(blues).zip(pixels.as_chunks::<3>().0) {
            [*red, *green, *blue] = pixel.map(|level| light[usize::from(level)]);
        }
        formula(planes);
    })
}

fn scales_of(layout: Layout, depth: Depth) -> Scales {
    std::array::from_fn(|channel| layout.model.packing(channel).at(depth))
}

/// `load` turns a run of pixels into planes with the colors of `to`.
fn convert_with<T: Sample>(
    mut raster: Raster<T>,
    to: Layout,
    to_scales: &Scales,
    job: &Job,
    load: &(dyn Fn(&mut Planes, &[T]) + Sync),
) -> Result<Raster<T>> {
    let from = raster.layout();
    if from.channels() != to.channels() {
        return raster.map_bands(to, job, |source, target| {
            let mut planes = Planes::at(job.vector_level());
            let sources = source.chunks(RUN * from.channels());
            for (source, target) in sources.zip(target.chunks_mut(RUN * to.channels())) {
                load(&mut planes, source);
                planes.store(target, to, to_scales);
            }
        });
    }
    let row_len = raster.row_len();
    job.for_each_band(raster.samples_mut(), row_len, |_, band| {
        let mut planes = Planes::at(job.vector_level());
        for pixels in band.chunks_mut(RUN * from.channels()) {
            load(&mut planes, pixels);
            planes.store(pixels, to, to_scales);
        }
        Ok(())
    })?;
    Raster::new(raster.size(), to, raster.into_samples())
}

/// Changes a list of colors of up to four components with `formula`.
pub(super) fn convert_colors(colors: &mut [[f32; 4]], formula: impl Fn(&mut Planes)) {
    let mut planes = Planes::at(Level::new());
    for run in colors.chunks_mut(RUN) {
        run.iter().enumerate().for_each(|(index, &color)| planes.set(index, color));
        formula(&mut planes);
        run.iter_mut().enumerate().for_each(|(index, color)| *color = planes.get(index));
    }
}

/// [`convert_colors`] for one color.
pub(super) fn convert_color(components: &[f32], formula: impl Fn(&mut Planes)) -> [f32; 4] {
    let mut colors = [[0.0; 4]];
    colors[0][..components.len()].copy_from_slice(components);
    convert_colors(&mut colors, formula);
    colors[0]
}

impl Planes {
    fn at(level: Level) -> Self {
        Self { channels: [[0.0; RUN]; 5], level }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> [f32; 4] {
        let [a, b, c, d, _] = &self.channels;
        [a[index], b[index], c[index], d[index]]
    }

    #[inline(always)]
    pub fn set(&mut self, index: usize, color: [f32; 4]) {
        let [a, b, c, d, _] = &mut self.channels;
        [a[index], b[index], c[index], d[index]] = color;
    }

    /// Runs `work` as compiled for this machine's vectors. Here and below, mark closures `#[inline(always)]`.
    #[inline(always)]
    pub fn vectorized(&mut self, work: impl FnOnce(&mut Self)) {
        dispatch!(self.level, simd => simd.vectorize(#[inline(always)] || work(self)));
    }

    /// Changes each value of some of the planes.
    #[inline(always)]
    pub fn map_values(&mut self, channels: std::ops::Range<usize>, map: impl Fn(f32) -> f32) {
        self.vectorized(
            #[inline(always)]
            move |planes| {
                for value in planes.channels[channels].as_flattened_mut() {
                    *value = map(*value);
                }
            },
        );
    }

    /// Changes each pixel of a model with three channels.
    #[inline(always)]
    pub fn map(&mut self, map: impl Fn([f32; 3]) -> [f32; 3]) {
        self.vectorized(
            #[inline(always)]
            move |planes| {
                let [a, b, c, ..] = &mut planes.channels;
                for ((a, b), c) in a.iter_mut().zip(b).zip(c) {
                    [*a, *b, *c] = map([*a, *b, *c]);
                }
            },
        );
    }

    /// Changes each pixel, from or to a model with four channels.
    #[inline(always)]
    pub fn map_four(&mut self, map: impl Fn([f32; 4]) -> [f32; 4]) {
        self.vectorized(
            #[inline(always)]
            move |planes| {
                for index in 0..RUN {
                    planes.set(index, map(planes.get(index)));
                }
            },
        );
    }

    /// Multiplies each pixel by `matrix` and adds `offset`.
    pub fn affine(&mut self, matrix: Matrix, offset: [f32; 3]) {
        self.map(
            #[inline(always)]
            move |pixel| {
                let [a, b, c] = matrix.apply(pixel);
                [a + offset[0], b + offset[1], c + offset[2]]
            },
        );
    }

    pub fn multiply(&mut self, matrix: Matrix) {
        self.affine(matrix, [0.0; 3]);
    }

    fn load<T: Sample>(&mut self, pixels: &[T], layout: Layout, scales: &Scales) {
        match (is_run_of_bytes(pixels, layout), layout.channels()) {
            (true, 1) => self.load_bytes::<1, true>(cast_slice(pixels), scales),
            (true, 3) if *scales == UNSCALED => self.load_bytes::<3, false>(cast_slice(pixels), scales),
            (true, 3) => self.load_bytes::<3, true>(cast_slice(pixels), scales),
            (true, 4) => self.load_bytes::<4, true>(cast_slice(pixels), scales),
            (_, count) => {
                for (channel, plane) in self.channels[..count].iter_mut().enumerate() {
                    let [scale, offset] = scales[channel];
                    for (value, pixel) in plane.iter_mut().zip(pixels.chunks_exact(count)) {
                        *value = pixel[channel].to_f32();
                    }
                    plane.iter_mut().for_each(|value| *value = (*value - offset) / scale);
                }
            }
        }
        if layout.alpha {
            self.channels[ALPHA] = self.channels[layout.model.channels()];
        }
    }

    fn store<T: Sample>(&mut self, pixels: &mut [T], layout: Layout, scales: &Scales) {
        if layout.alpha {
            self.channels[layout.model.channels()] = self.channels[ALPHA];
        }
        match (is_run_of_bytes(pixels, layout), layout.channels()) {
            (true, 3) if *scales == UNSCALED => self.store_bytes::<3, false>(cast_slice_mut(pixels), scales),
            (true, 3) => self.store_bytes::<3, true>(cast_slice_mut(pixels), scales),
            (true, 4) => self.store_bytes::<4, true>(cast_slice_mut(pixels), scales),
            (_, count) => {
                for (channel, plane) in self.channels[..count].iter().enumerate() {
                    let [scale, offset] = scales[channel];
                    for (pixel, value) in pixels.chunks_exact_mut(count).zip(plane) {
                        pixel[channel] = T::from_f32(value * scale + offset);
                    }
                }
            }
        }
    }

    fn load_bytes<const N: usize, const IS_SCALED: bool>(&mut self, pixels: &[u8], scales: &Scales) {
        self.vectorized(
            #[inline(always)]
            move |planes| {
                let scales = *scales;
                for (index, pixel) in pixels[..RUN * N].as_chunks::<N>().0.iter().enumerate() {
                    for channel in 0..N {
                        let ([scale, offset], sample) = (scales[channel], f32::from(pixel[channel]));
                        planes.channels[channel][index] = if IS_SCALED { (sample - offset) / scale } else { sample };
                    }
                }
            },
        );
    }

    fn store_bytes<const N: usize, const IS_SCALED: bool>(&mut self, pixels: &mut [u8], scales: &Scales) {
        self.vectorized(
            #[inline(always)]
            move |planes| {
                let scales = *scales;
                for (index, pixel) in pixels[..RUN * N].as_chunks_mut::<N>().0.iter_mut().enumerate() {
                    for channel in 0..N {
                        let ([scale, offset], value) = (scales[channel], planes.channels[channel][index]);
                        pixel[channel] = u8::from_f32(if IS_SCALED { value * scale + offset } else { value });
                    }
                }
            },
        );
    }
}

/// Only whole runs of 8-bit pixels have loops of their own.
fn is_run_of_bytes<T: Sample>(pixels: &[T], layout: Layout) -> bool {
    T::DEPTH == Depth::U8 && pixels.len() == RUN * layout.channels()
}
