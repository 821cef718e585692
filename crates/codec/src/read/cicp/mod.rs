//! Coding-independent code points (ITU-T H.273): the numbers by which PNG, HEIC and AVIF name a color space.
//!
//! A standard-range space becomes an ICC profile. What no profile can say, narrow range and high dynamic range, is
//! taken out of the samples as they are decoded.

mod tone_map;

use moxcms::{Chromaticity, ColorPrimaries};
use tonepress_core::{Color, ColorModel, Job, Layout, Profile, Result, Sample};

use self::tone_map::{Signal, ToneMap};
use super::metadata::rgb_space::{self, Gamut};

const BT_709: &str = "BT.709";
const SRGB: &str = "sRGB";

/// A color space that we know, for samples that are red, green and blue, or gray.
#[derive(Clone, Copy)]
pub(super) struct Cicp {
    primaries: (&'static str, Gamut),
    transfer: (&'static str, Transfer),
    is_full_range: bool,
}

#[derive(Clone, Copy)]
enum Transfer {
    /// The parameters of an ICC parametric curve.
    Standard(&'static [f32]),
    High(Signal),
}

impl Cicp {
    /// `None` if a code is reserved, says "unspecified" or is one that we lack.
    pub fn new(primaries: u8, transfer: u8, is_full_range: bool) -> Option<Self> {
        Some(Self { primaries: primaries_of(primaries)?, transfer: transfer_of(transfer)?, is_full_range })
    }

    /// The profile of the samples after their [`Conversion`], unless they are then sRGB.
    pub fn profile(&self, model: ColorModel) -> Result<Option<Profile>> {
        let ((primaries, gamut), (transfer, Transfer::Standard(curve))) = (self.primaries, self.transfer) else {
            return Ok(None);
        };
        match (model, primaries, transfer) {
            (ColorModel::Gray, _, SRGB) | (_, BT_709, SRGB) => Ok(None),
            (ColorModel::Gray, ..) => rgb_space::profile(&format!("Gray, {transfer} curve"), None, curve).map(Some),
            _ => rgb_space::profile(&format!("{primaries}, {transfer} curve"), Some(gamut), curve).map(Some),
        }
    }

    /// What must be done to samples of so many `bits`, if anything. `peak` is the brightest light in cd/m², if known.
    pub fn conversion(&self, bits: u8, peak: Option<f32>, job: &Job) -> Option<Conversion> {
        let highest = ((1u32 << bits) - 1) as f32;
        let step = (highest + 1.0) / 256.0;
        let (black, white) = if self.is_full_range { (0.0, highest) } else { (16.0 * step, 235.0 * step) };
        let signals = (0..1u32 << bits).map(|level| ((level as f32 - black) / (white - black)).clamp(0.0, 1.0));
        match self.transfer {
            (_, Transfer::Standard(_)) if self.is_full_range => None,
            (_, Transfer::Standard(_)) => Some(Conversion { levels: signals.collect(), tone_map: None }),
            (name, Transfer::High(signal)) => {
                let tone_map = ToneMap::new(signal, self.primaries.1, peak);
                let peak = tone_map.peak();
                job.warn(format!("The HDR image ({name}, up to {peak:.0} nits) was tone-mapped to sRGB."));
                Some(Conversion {
                    levels: signals.map(|level| signal.light(level)).collect(),
                    tone_map: Some(tone_map),
                })
            }
        }
    }
}

/// Brings samples to full range and standard dynamic range. Each pixel stands alone, so it takes any run of rows.
pub(super) struct Conversion {
    /// For each level, its signal from 0 to 1, or its light if there is a tone map.
    levels: Vec<f32>,
    tone_map: Option<ToneMap>,
}

impl Conversion {
    /// The samples fill their type, however many bits they had in the file. Alpha stays as it is.
    pub fn apply<T: Sample>(&self, samples: &mut [T], layout: Layout) {
        let (colors, last) = (layout.model.channels(), (self.levels.len() - 1) as f32);
        for pixel in samples.chunks_exact_mut(layout.channels()) {
            let rgb = [0, 1, 2].map(|channel| self.levels[(pixel[channel % colors].to_unit() * last + 0.5) as usize]);
            let rgb = self.tone_map.as_ref().map_or(rgb, |tone_map| tone_map.to_srgb(rgb));
            pixel[..colors].iter_mut().zip(rgb).for_each(|(sample, value)| *sample = T::from_unit(value));
        }
    }

    /// The same for an entry of a palette.
    pub fn color(&self, color: Color) -> Color {
        let mut rgb = color.rgb();
        self.apply(&mut rgb, Layout::RGB);
        Color { alpha: color.alpha, ..Color::opaque(rgb) }
    }
}

/// Table 2 of H.273, without XYZ.
fn primaries_of(code: u8) -> Option<(&'static str, Gamut)> {
    const ILLUMINANT_C: Chromaticity = Chromaticity { x: 0.310, y: 0.316 };
    let (name, primaries, white) = match code {
        1 => (BT_709, ColorPrimaries::BT_709, Gamut::D65),
        4 => ("BT.470 M", ColorPrimaries::BT_470M, ILLUMINANT_C),
        5 => ("BT.601 625", ColorPrimaries::BT_470BG, Gamut::D65),
        6 | 7 => ("BT.601 525", ColorPrimaries::BT_601, Gamut::D65),
        8 => ("Film", ColorPrimaries::GENERIC_FILM, ILLUMINANT_C),
        9 => ("BT.2020", ColorPrimaries::BT_2020, Gamut::D65),
        11 => ("DCI-P3", ColorPrimaries::SMPTE_431, Chromaticity { x: 0.314, y: 0.351 }),
        12 => ("Display P3", ColorPrimaries::SMPTE_431, Gamut::D65),
        22 => ("EBU 3213", ColorPrimaries::EBU_3213, Gamut::D65),
        _ => return None,
    };
    Some((name, Gamut { primaries, white }))
}

/// Table 3 of H.273, without the logarithmic curves.
fn transfer_of(code: u8) -> Option<(&'static str, Transfer)> {
    use Transfer::{High, Standard};
    Some(match code {
        1 | 6 | 11 | 12 | 14 | 15 => (BT_709, Standard(&[1.0 / 0.45, 1.0 / 1.099, 0.099 / 1.099, 1.0 / 4.5, 0.081])),
        4 => ("gamma 2.2", Standard(&[2.2])),
        5 => ("gamma 2.8", Standard(&[2.8])),
        7 => ("SMPTE 240", Standard(&[1.0 / 0.45, 1.0 / 1.1115, 0.1115 / 1.1115, 1.0 / 4.0, 0.0913])),
        8 => ("linear", Standard(&[1.0])),
        13 => (SRGB, Standard(&[2.4, 1.0 / 1.055, 0.055 / 1.055, 1.0 / 12.92, 0.04045])),
        16 => ("PQ", High(Signal::Pq)),
        // The factor is the 2.6th root of 52.37 / 48.
        17 => ("SMPTE 428", Standard(&[2.6, 1.034_080_5, 0.0])),
        18 => ("HLG", High(Signal::Hlg)),
        _ => return None,
    })
}
