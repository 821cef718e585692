//! From planes of luma, chroma and alpha to pixels (ITU-T H.273, section 8.3), a band at a time.

use std::ops::Range;

use tonepress_core::internal::Page;
use tonepress_core::{AnyRaster, ColorModel, Depth, Header, Image, Job, Raster, Result, Sample};

use super::frame::Mosaic;
use super::properties::{Properties, Signal};
use crate::read::salvage::Area;
use crate::read::{band_size, cicp, unsupported};

pub(super) struct Conversion {
    color: Mosaic,
    alpha: Option<Mosaic>,
    is_premultiplied: bool,
    corner: [usize; 2],
    /// Red, green and blue from the three samples and 1.
    matrix: [[f32; 4]; 3],
    tone_map: Option<cicp::Conversion>,
    /// Set if only the codec's own header names the color space.
    own_space: Option<Signal>,
}

impl Conversion {
    pub fn new(
        color: Mosaic,
        alpha: Option<Mosaic>,
        is_premultiplied: bool,
        properties: &Properties,
        name: &str,
        job: &Job,
    ) -> Result<Self> {
        let signal = properties.signal.unwrap_or(color.signal);
        let unknown = || unsupported(name, format!("the color matrix {}", signal.matrix));
        let is_gray = color.sampling.chroma_shifts.is_none();
        let matrix = if is_gray { Some([[1.0, 0.0, 0.0]; 3]) } else { matrix_of(signal) }.ok_or_else(unknown)?;
        let [luma, chroma] = ranges(color.sampling.bits, signal.is_full_range);
        let ranges = if signal.matrix == 0 { [luma; 3] } else { [luma, chroma, chroma] };
        let matrix = matrix.map(|row| {
            let [y, u, v] = [0, 1, 2].map(|plane| row[plane] / ranges[plane].1);
            [y, u, v, -(y * ranges[0].0 + u * ranges[1].0 + v * ranges[2].0)]
        });
        let bits = if color.sampling.bits > 8 { 12 } else { 8 };
        let tone_map = signal.space().and_then(|space| space.conversion(bits, properties.peak, job));
        let own_space = (properties.signal.is_none() && properties.profile.is_none()).then_some(signal);
        Ok(Self { color, alpha, is_premultiplied, corner: properties.view.corner(), matrix, tone_map, own_space })
    }

    pub fn lost_areas(&self) -> Vec<Area> {
        let alpha = self.alpha.iter().filter(|alpha| alpha.size == self.color.size);
        [&self.color].into_iter().chain(alpha).flat_map(|mosaic| mosaic.lost_areas(self.corner)).collect()
    }

    pub fn into_page<'a>(self, header: &Header, job: &'a Job) -> Result<Page<'a>> {
        let mut header = header.clone();
        if let Some(signal) = self.own_space {
            header.metadata.profile = signal.profile(header.layout.model, job)?;
        }
        Ok(Page::described(header.clone(), job.band_rows(header.row_len()), job, move |rows| {
            let band: AnyRaster = match header.depth() {
                Depth::U8 => self.band::<u8>(&header, rows, job)?.into(),
                _ => self.band::<u16>(&header, rows, job)?.into(),
            };
            Ok(Image::new(band, header.metadata.clone()))
        }))
    }

    fn band<T: Sample>(&self, header: &Header, rows: Range<usize>, job: &Job) -> Result<Raster<T>> {
        let (layout, row_len, width) = (header.layout, header.row_len(), self.color.size.width());
        let shown = self.corner[0]..self.corner[0] + header.size.width();
        let pack = match (layout.model, layout.alpha) {
            (ColorModel::Gray, false) => pack::<T, 1, 1>,
            (ColorModel::Gray, true) => pack::<T, 1, 2>,
            (_, false) => pack::<T, 3, 3>,
            (_, true) => pack::<T, 3, 4>,
        };
        let mut band = Raster::<T>::blank(band_size(header.size, &rows)?, layout, job)?;
        job.for_each_band(band.samples_mut(), row_len, |part, samples| {
            let (mut planes, mut spare) = ([(); 4].map(|()| vec![0.0; width + 1]), [Vec::new(), Vec::new()]);
            for (y, row) in part.zip(samples.chunks_exact_mut(row_len)) {
                job.vectorized(
                    #[inline(always)]
                    || self.read_rgba(self.corner[1] + rows.start + y, &mut planes, &mut spare),
                );
                pack(planes.each_ref().map(|plane| &plane[shown.clone()]), row, job);
            }
            self.tone_map.iter().for_each(|tone_map| tone_map.apply(samples, layout));
            Ok(())
        })?;
        Ok(band)
    }

    /// One row of each channel, from 0 to 1.
    #[inline(always)]
    fn read_rgba(&self, y: usize, [first, second, third, alpha]: &mut [Vec<f32>; 4], spare: &mut [Vec<f32>; 2]) {
        let width = self.color.size.width();
        self.color.read_row(0, y, &mut first[..width]);
        if let Some(shifts) = self.color.sampling.chroma_shifts {
            self.read_chroma(1, y, shifts, second, spare);
            self.read_chroma(2, y, shifts, third, spare);
        }
        let matrix = self.matrix;
        for ((first, second), third) in first.iter_mut().zip(&mut *second).zip(&mut *third) {
            let mix = |row: [f32; 4]| row[0] * *first + row[1] * *second + row[2] * *third + row[3];
            (*first, *second, *third) = (mix(matrix[0]), mix(matrix[1]), mix(matrix[2]));
        }
        let Some(mosaic) = &self.alpha else { return };
        let [(black, span), _] = ranges(mosaic.sampling.bits, mosaic.signal.is_full_range);
        let [own, _] = spare;
        own.resize(mosaic.size.width(), 0.0);
        mosaic.read_row(0, y * mosaic.size.height() / self.color.size.height(), own);
        for (x, alpha) in alpha[..width].iter_mut().enumerate() {
            *alpha = (own[if own.len() == width { x } else { x * own.len() / width }] - black) / span;
        }
        for plane in [first, second, third].into_iter().filter(|_| self.is_premultiplied) {
            plane.iter_mut().zip(&*alpha).for_each(|(color, alpha)| *color /= alpha.max(1e-6));
        }
    }

    /// Interpolates linearly between samples that lie in the middle of their pixels.
    #[inline(always)]
    fn read_chroma(&self, plane: usize, y: usize, shifts: [usize; 2], row: &mut [f32], spare: &mut [Vec<f32>; 2]) {
        let ([width, height], [near, far]) = (self.color.plane_sides(plane), spare);
        near.resize(width + 2, 0.0);
        self.color.read_row(plane, y >> shifts[1], &mut near[1..=width]);
        if shifts[1] > 0 {
            let other = if y.is_multiple_of(2) { (y / 2).saturating_sub(1) } else { (y / 2 + 1).min(height - 1) };
            far.resize(width, 0.0);
            self.color.read_row(plane, other, far);
            near[1..].iter_mut().zip(&*far).for_each(|(near, far)| *near = 0.75 * *near + 0.25 * far);
        }
        if shifts[0] == 0 {
            return row[..width].copy_from_slice(&near[1..=width]);
        }
        (near[0], near[width + 1]) = (near[1], near[width]);
        for (pair, around) in row.as_chunks_mut().0.iter_mut().zip(near.windows(3)) {
            *pair = [0.75 * around[1] + 0.25 * around[0], 0.75 * around[1] + 0.25 * around[2]];
        }
    }
}

fn pack<T: Sample, const COLORS: usize, const CHANNELS: usize>(planes: [&[f32]; 4], row: &mut [T], job: &Job) {
    job.vectorized(
        #[inline(always)]
        move || {
            let pixels = row.as_chunks_mut::<CHANNELS>().0;
            let planes = planes.map(|plane| &plane[..pixels.len()]);
            for (x, pixel) in pixels.iter_mut().enumerate() {
                for (channel, sample) in pixel.iter_mut().enumerate() {
                    *sample = T::from_unit(planes[if channel < COLORS { channel } else { 3 }][x]);
                }
            }
        },
    );
}

/// The sample that means zero and the span of samples, for luma and for chroma.
fn ranges(bits: u8, is_full_range: bool) -> [(f32, f32); 2] {
    let step = (1u32 << bits) as f32 / 256.0;
    let highest = 256.0 * step - 1.0;
    match is_full_range {
        true => [(0.0, highest), (128.0 * step, highest)],
        false => [(16.0 * step, 219.0 * step), (128.0 * step, 224.0 * step)],
    }
}

/// Table 4 of H.273, without the matrices that aren't linear.
fn matrix_of(signal: Signal) -> Option<[[f32; 3]; 3]> {
    let (red, blue) = match (signal.matrix, signal.primaries) {
        (0, _) => return Some([[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]),
        (8, _) => return Some([[1.0, -1.0, 1.0], [1.0, 1.0, 0.0], [1.0, -1.0, -1.0]]),
        (1, _) | (12, 1 | 2) => (0.2126, 0.0722),
        (2 | 5 | 6, _) => (0.299, 0.114),
        (4, _) => (0.30, 0.11),
        (7, _) => (0.212, 0.087),
        (9, _) | (12, 9) => (0.2627, 0.0593),
        (12, 12) => (0.2290, 0.0793),
        _ => return None,
    };
    let (green, to_red, to_blue) = (1.0 - red - blue, 2.0 * (1.0 - red), 2.0 * (1.0 - blue));
    Some([[1.0, 0.0, to_red], [1.0, -to_blue * blue / green, -to_red * red / green], [1.0, to_blue, 0.0]])
}
