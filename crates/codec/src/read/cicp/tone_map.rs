//! From the high dynamic range of ITU-R BT.2100 to sRGB.
//!
//! The white of sRGB stands for the HDR reference white of BT.2408, so shadows and midtones keep their light. The
//! EETF of BT.2390 rolls off the highlights. It works on the largest of red, green and blue, which keeps hues.

use crate::read::metadata::rgb_space::Gamut;

/// Luminances in cd/m².
const REFERENCE_WHITE: f32 = 203.0;
const PQ_PEAK: f32 = 10_000.0;
/// That of HLG's reference display, and of the display that most PQ is graded on.
const USUAL_PEAK: f32 = 1000.0;

/// The constants of PQ.
const M1: f32 = 2610.0 / 16384.0;
const M2: f32 = 2523.0 / 32.0;
const C1: f32 = 3424.0 / 4096.0;
const C2: f32 = 2413.0 / 128.0;
const C3: f32 = 2392.0 / 128.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Signal {
    Pq,
    Hlg,
}

impl Signal {
    /// The light of a signal from 0 to 1: the display's in cd/m² for PQ, and the scene's from 0 to 1 for HLG.
    pub fn light(self, signal: f32) -> f32 {
        const A: f32 = 0.178_832_77;
        const B: f32 = 1.0 - 4.0 * A;
        const C: f32 = 0.559_910_7;
        match self {
            Self::Pq => {
                let root = signal.powf(1.0 / M2);
                PQ_PEAK * ((root - C1).max(0.0) / (C2 - C3 * root)).powf(1.0 / M1)
            }
            Self::Hlg if signal <= 0.5 => signal * signal / 3.0,
            Self::Hlg => (((signal - C) / A).exp() + B) / 12.0,
        }
    }
}

fn pq_signal(light: f32) -> f32 {
    let power = (light / PQ_PEAK).powf(M1);
    ((C1 + C2 * power) / (1.0 + C3 * power)).powf(M2)
}

pub(super) struct ToneMap {
    signal: Signal,
    to_srgb: [[f32; 3]; 3],
    peak: f32,
    /// The light up to which nothing changes.
    knee: f32,
    /// The PQ signals of the knee, the reference white and the peak.
    spline: [f32; 3],
}

impl ToneMap {
    /// HLG is relative to the display, so only PQ has use for a `peak`.
    pub fn new(signal: Signal, gamut: Gamut, peak: Option<f32>) -> Self {
        let peak = peak.filter(|_| signal == Signal::Pq).unwrap_or(USUAL_PEAK).clamp(REFERENCE_WHITE, PQ_PEAK);
        let (white, top) = (pq_signal(REFERENCE_WHITE), pq_signal(peak));
        let knee = 1.5 * white - 0.5 * top;
        Self { signal, to_srgb: gamut.to_srgb(), peak, knee: Signal::Pq.light(knee), spline: [knee, white, top] }
    }

    pub fn peak(&self) -> f32 {
        self.peak
    }

    /// The sRGB, from 0 to 1, of a pixel's [`Signal::light`]. Colors outside sRGB are clipped.
    pub fn to_srgb(&self, light: [f32; 3]) -> [f32; 3] {
        const LUMINANCE: [f32; 3] = [0.2627, 0.6780, 0.0593];
        const HLG_SYSTEM_GAMMA: f32 = 1.2;
        let weigh = |weights: [f32; 3]| weights[0] * light[0] + weights[1] * light[1] + weights[2] * light[2];
        let to_display = match self.signal {
            Signal::Pq => 1.0,
            Signal::Hlg => USUAL_PEAK * weigh(LUMINANCE).powf(HLG_SYSTEM_GAMMA - 1.0),
        };
        let rgb = self.to_srgb.map(|row| (weigh(row) * to_display).max(0.0));
        let largest = rgb[0].max(rgb[1]).max(rgb[2]);
        let gain = if largest > self.knee { self.rolled_off(largest) / largest } else { 1.0 };
        rgb.map(|light| srgb_signal(light * gain / REFERENCE_WHITE))
    }

    /// A Hermite spline between PQ signals, from the knee with a slope of 1 to white with a slope of 0.
    fn rolled_off(&self, light: f32) -> f32 {
        let [knee, white, top] = self.spline;
        if light >= self.peak || top <= knee {
            return REFERENCE_WHITE;
        }
        let t = (pq_signal(light) - knee) / (top - knee);
        Signal::Pq.light(knee + t * (1.0 - t) * (1.0 - t) * (top - knee) + t * t * (3.0 - 2.0 * t) * (white - knee))
    }
}

fn srgb_signal(light: f32) -> f32 {
    if light > 0.003_130_8 { (1.055 * light.powf(1.0 / 2.4) - 0.055).min(1.0) } else { 12.92 * light }
}
