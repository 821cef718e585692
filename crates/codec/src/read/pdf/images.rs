//! The reader's images as a drawing's.

use std::collections::HashMap;
use std::sync::Arc;

use stet_graphics::color::DeviceColor;
use stet_graphics::device::{ImageColorSpace, ImageParams};
use tiny_skia_path::Transform;
use tonepress_core::internal::{Colors, Picture, Space};
use tonepress_core::{Result, Size};

use super::colors::{Stated, intent, levels};
use super::items::{Translator, transform};

type Samples = Arc<Vec<u8>>;
/// An image's colors, unless it is only a stencil, and its stencil.
type Unpacked = (Option<Colors>, Option<Samples>);

#[derive(Default)]
pub(super) struct Pictures {
    /// Each image so far, by its samples, which are kept so that no others get their address.
    known: HashMap<*const Vec<u8>, (Samples, Unpacked)>,
    /// How many patterns are being read, whose images come again with each use.
    pub open_patterns: usize,
    pub doubts: Doubts,
}

/// What the reader may have got wrong.
#[derive(Clone, Copy, Default)]
pub(super) struct Doubts {
    pub reuses_stencil: bool,
    pub has_rgba: bool,
}

impl Translator<'_> {
    /// A stencil is painted in `imposed_color`, if there is one.
    pub(super) fn picture(
        &mut self,
        samples: Samples,
        params: &ImageParams,
        imposed_color: Option<&Colors>,
    ) -> Result<Picture> {
        let (size, key) = (Size::new(params.width as usize, params.height as usize)?, Arc::as_ptr(&samples));
        if !self.pictures.known.contains_key(&key) {
            let unpacked = self.unpack(samples.clone(), params, size)?;
            self.pictures.known.insert(key, (samples, unpacked));
        } else if self.pictures.open_patterns == 0 {
            self.pictures.doubts.reuses_stencil |= matches!(params.color_space, ImageColorSpace::Mask { .. });
        }
        let (colors, stencil) = self.pictures.known[&key].1.clone();
        let colors = match (colors.or_else(|| imposed_color.cloned()), &params.color_space) {
            (Some(colors), _) => Colors { intent: intent(params.rendering_intent), ..colors },
            (None, ImageColorSpace::Mask { color, spot_color, .. }) => {
                self.spaces.solid(Stated { spot: spot_color.as_ref(), ..Stated::plain(color) })?
            }
            (None, _) => Colors::new(self.spaces.device(1), vec![0]),
        };
        // An image's first row is the top of its unit square.
        let transform = transform(&params.ctm).pre_concat(Transform::from_row(1.0, 0.0, 0.0, -1.0, 0.0, 1.0));
        Ok(Picture { colors, stencil, size, transform, interpolates: params.interpolate })
    }

    fn unpack(&mut self, samples: Samples, params: &ImageParams, size: Size) -> Result<Unpacked> {
        let (space, job) = (&params.color_space, self.job);
        if let ImageColorSpace::Mask { polarity, .. } = space {
            let (mut stencil, stride) = (job.buffer(size.area())?, size.width().div_ceil(8));
            let bits = self.filled(samples, stride * size.height(), if *polarity { 0 } else { u8::MAX })?;
            job.for_each_row(&mut stencil, size.width(), |y, row| {
                let is_set = |x: usize| bits[y * stride + x / 8] & 0x80 >> (x % 8) != 0;
                row.iter_mut().enumerate().for_each(|(x, share)| *share = u8::MAX * u8::from(is_set(x) == *polarity));
            })?;
            return Ok((None, Some(stencil.into())));
        }
        let has_alpha = matches!(space, ImageColorSpace::PreconvertedRGBA);
        let components = if has_alpha { 4 } else { space.num_components().max(1) as usize };
        let is_light = matches!(space, ImageColorSpace::DeviceGray | ImageColorSpace::DeviceRGB) || components == 3;
        let samples = self.filled(samples, size.area() * components, if is_light { u8::MAX } else { 0 })?;
        job.reserve(samples.len())?;
        if has_alpha {
            self.pictures.doubts.has_rgba = true;
            let pixels = samples.as_chunks::<4>().0;
            let straight = |&[red, green, blue, alpha]: &[u8; 4]| {
                [red, green, blue].map(|light| (255 * u32::from(light) / u32::from(alpha.max(1))).min(255) as u8)
            };
            let colors = Colors::new(self.spaces.device(3), pixels.iter().flat_map(straight).collect());
            return Ok((Some(colors), Some(Arc::new(pixels.iter().map(|pixel| pixel[3]).collect()))));
        }
        let stencil = params.mask_color.as_ref().filter(|key| key.len() == 2 * components).map(|key| {
            let is_keyed = |pixel: &[u8]| {
                pixel.iter().zip(key.chunks(2)).all(|(sample, range)| (range[0]..=range[1]).contains(sample))
            };
            Arc::new(samples.chunks(components).map(|pixel| u8::MAX * u8::from(!is_keyed(pixel))).collect())
        });
        Ok((Some(self.colors(space, samples)), stencil))
    }

    /// Exactly `len` samples.
    fn filled(&self, samples: Samples, len: usize, blank: u8) -> Result<Samples> {
        if samples.len() == len {
            return Ok(samples);
        }
        if samples.len() < len {
            self.job.warn("An image in the PDF file lacks some of its pixels, which were left blank.");
        }
        self.job.reserve(len)?;
        Ok(Arc::new(samples.iter().copied().chain(std::iter::repeat(blank)).take(len).collect()))
    }

    fn colors(&mut self, space: &ImageColorSpace, mut samples: Samples) -> Colors {
        let space = match space {
            ImageColorSpace::ICCBased { n, profile_hash, profile_data } => {
                self.spaces.icc(*n, profile_hash, profile_data)
            }
            ImageColorSpace::Separation { name, tint_table, .. } => {
                self.spaces.inks(std::slice::from_ref(name), tint_table)
            }
            ImageColorSpace::DeviceN { names, tint_table, .. } if !names.is_empty() => {
                self.spaces.inks(names, tint_table)
            }
            ImageColorSpace::Indexed { base, hival, lookup } => {
                let len = base.num_components().max(1) as usize;
                let sample = |place: usize| lookup.get((place / len).min(*hival as usize) * len + place % len);
                let table = (0..256 * len).map(|place| sample(place).copied().unwrap_or(0)).collect();
                Space::Indexed(self.colors(base, Arc::new(table))).into()
            }
            ImageColorSpace::Lab { range, .. } => {
                let to_rgb = |pixel: &[u8; 3]| {
                    let [lightness, a, b] = pixel.map(|sample| f64::from(sample) / 255.0);
                    let (a, b) = (range[0] + a * (range[1] - range[0]), range[2] + b * (range[3] - range[2]));
                    let color = DeviceColor::from_lab(100.0 * lightness, a, b, range);
                    [color.r, color.g, color.b]
                };
                let mut rgb = Vec::with_capacity(samples.len());
                samples.as_chunks().0.iter().for_each(|pixel| rgb.extend(levels(&to_rgb(pixel))));
                samples = rgb.into();
                self.spaces.device(3)
            }
            other => self.spaces.device(other.num_components() as usize),
        };
        Colors { space, samples, intent: None }
    }
}
