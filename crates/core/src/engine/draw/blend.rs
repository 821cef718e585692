//! The blend functions of ISO 32000, 11.3.5, on planes of light.

use super::area::times;
use crate::drawing::Blend;

const PROCESS_INKS: usize = 4;

/// Fills `blended` with each channel's mix of `backdrop` and `source`. All three have `len` samples of each in turn.
#[inline(always)]
pub(super) fn blend(mode: Blend, backdrop: &[u8], source: &[u8], len: usize, blended: &mut [u8]) {
    blended.copy_from_slice(source);
    let channels = source.len() / len;
    // A mode that would put ink on bare paper is Normal for spot inks (11.7.4.2).
    let reach = if matches!(mode, Blend::Difference | Blend::Exclusion) { PROCESS_INKS * len } else { source.len() };
    let pairs = blended.iter_mut().zip(backdrop).take(reach);
    match mode {
        Blend::Normal => {}
        Blend::Multiply => pairs.for_each(|(source, &backdrop)| *source = times(backdrop, *source)),
        Blend::Luminosity if channels < 3 => {}
        Blend::Hue | Blend::Saturation | Blend::Color if channels < 3 => blended.copy_from_slice(backdrop),
        Blend::Hue | Blend::Saturation | Blend::Color | Blend::Luminosity => {
            for x in 0..len {
                let color = |planes: &[u8]| [0, 1, 2].map(|channel| unit(planes[channel * len + x]));
                for (channel, value) in nonseparable(mode, color(backdrop), color(source)).into_iter().enumerate() {
                    blended[channel * len + x] = level(value);
                }
            }
            // Black goes with the luminosity.
            if channels >= PROCESS_INKS && mode != Blend::Luminosity {
                blended[3 * len..4 * len].copy_from_slice(&backdrop[3 * len..4 * len]);
            }
        }
        _ => pairs.for_each(|(source, &backdrop)| *source = level(separable(mode, unit(backdrop), unit(*source)))),
    }
}

#[inline(always)]
pub(super) fn unit(level: u8) -> f32 {
    f32::from(level) / 255.0
}

#[inline(always)]
pub(super) fn level(unit: f32) -> u8 {
    crate::Sample::from_unit(unit)
}

fn separable(mode: Blend, backdrop: f32, source: f32) -> f32 {
    match mode {
        Blend::Screen => backdrop + source - backdrop * source,
        Blend::Overlay => separable(Blend::HardLight, source, backdrop),
        Blend::Darken => backdrop.min(source),
        Blend::Lighten => backdrop.max(source),
        Blend::ColorDodge if backdrop == 0.0 => 0.0,
        Blend::ColorDodge => (backdrop / (1.0 - source)).min(1.0),
        Blend::ColorBurn if backdrop == 1.0 => 1.0,
        Blend::ColorBurn => 1.0 - ((1.0 - backdrop) / source).min(1.0),
        Blend::HardLight if source <= 0.5 => backdrop * 2.0 * source,
        Blend::HardLight => separable(Blend::Screen, backdrop, 2.0 * source - 1.0),
        Blend::SoftLight if source <= 0.5 => backdrop - (1.0 - 2.0 * source) * backdrop * (1.0 - backdrop),
        Blend::SoftLight => {
            let low = ((16.0 * backdrop - 12.0) * backdrop + 4.0) * backdrop;
            backdrop + (2.0 * source - 1.0) * (if backdrop <= 0.25 { low } else { backdrop.sqrt() } - backdrop)
        }
        Blend::Difference => (backdrop - source).abs(),
        Blend::Exclusion => backdrop + source - 2.0 * backdrop * source,
        _ => source,
    }
}

fn nonseparable(mode: Blend, backdrop: [f32; 3], source: [f32; 3]) -> [f32; 3] {
    match mode {
        Blend::Hue => with_luminosity(with_saturation(source, backdrop), backdrop),
        Blend::Saturation => with_luminosity(with_saturation(backdrop, source), backdrop),
        Blend::Color => with_luminosity(source, backdrop),
        _ => with_luminosity(backdrop, source),
    }
}

fn extremes([red, green, blue]: [f32; 3]) -> (f32, f32) {
    (red.min(green).min(blue), red.max(green).max(blue))
}

fn with_saturation(color: [f32; 3], model: [f32; 3]) -> [f32; 3] {
    let ((low, high), (model_low, model_high)) = (extremes(color), extremes(model));
    color.map(|value| if high > low { (value - low) * (model_high - model_low) / (high - low) } else { 0.0 })
}

fn with_luminosity(color: [f32; 3], model: [f32; 3]) -> [f32; 3] {
    let luminosity = |[red, green, blue]: [f32; 3]| 0.3 * red + 0.59 * green + 0.11 * blue;
    let (wanted, own) = (luminosity(model), luminosity(color));
    let moved = color.map(|value| value + wanted - own);
    let (low, high) = extremes(moved);
    let for_low = if low < 0.0 { wanted / (wanted - low) } else { 1.0 };
    let for_high = if high > 1.0 && high > wanted { (1.0 - wanted) / (high - wanted) } else { 1.0 };
    moved.map(|value| wanted + (value - wanted) * for_low.min(for_high))
}
