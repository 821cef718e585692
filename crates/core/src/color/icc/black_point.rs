//! Black point compensation (ISO 18619): finding the darkest neutral of each profile, and mapping one to the other.

use moxcms::ProfileClass;

use super::stage::{self, D50, Stage};
use super::tags::Direction;
use super::{Intent, Profile};
use crate::ColorModel;
use crate::color::cie;
use crate::color::math::Matrix;

/// The lightness of the black that the perceptual tables of version 4 are built for.
const PERCEPTUAL_BLACK: f32 = 3.1373;
/// No black point is taken to be lighter than this.
const LIGHTEST_BLACK: f32 = 50.0;

/// Scales XYZ so that the source's black becomes the destination's and white stays. `None` is sRGB.
pub(super) fn compensation(source: Option<&Profile>, destination: Option<&Profile>, intent: Intent) -> Stage {
    let luminance = |lightness: Option<f32>| {
        let lightness = lightness.filter(|lightness| lightness.is_finite()).unwrap_or(0.0);
        cie::lab_to_xyz([lightness.clamp(0.0, LIGHTEST_BLACK), 0.0, 0.0], D50)[1]
    };
    let from = luminance(source.and_then(|profile| source_black(profile, intent)));
    let to = luminance(destination.and_then(|profile| destination_black(profile, intent)));
    let scale = (1.0 - to) / (1.0 - from);
    Stage::Affine(Matrix::diagonal([scale; 3]), D50.map(|white| white * (1.0 - scale)))
}

/// The lightness of the darkest color that pictures in this profile have.
fn source_black(profile: &Profile, intent: Intent) -> Option<f32> {
    if profile.is_version_4() && intent != Intent::Relative {
        return if profile.has_curves() { darkest_colorant(profile, Intent::Relative) } else { Some(PERCEPTUAL_BLACK) };
    }
    let is_press = profile.model() == ColorModel::Cmyk && profile.tags().profile_class == ProfileClass::OutputDevice;
    if is_press && intent == Intent::Relative {
        // Full coverage of all inks is past what a press can take; the perceptual table knows its real black.
        return Some(round_trip(profile, Intent::Perceptual, &[0.0])?[0]);
    }
    darkest_colorant(profile, intent)
}

fn darkest_colorant(profile: &Profile, intent: Intent) -> Option<f32> {
    if !profile.has_curves() {
        profile.table(Direction::ToXyz, intent)?;
    }
    let mut stages = profile.stages(Direction::ToXyz, intent).ok()?;
    stages.push(Stage::XyzToLab);
    let darkest = [if profile.model() == ColorModel::Cmyk { 1.0 } else { 0.0 }; 4];
    Some(stage::evaluate(&stages, [darkest].into_iter())[0][0])
}

/// The lightness below which the profile's table no longer prints darker.
fn destination_black(profile: &Profile, intent: Intent) -> Option<f32> {
    let is_relative = intent == Intent::Relative;
    if (profile.is_version_4() && !is_relative) || profile.table(Direction::FromXyz, intent).is_none() {
        return source_black(profile, intent);
    }
    let asked: Vec<f32> = (0..=255u8).map(|step| f32::from(step) / 2.55).collect();
    let mut printed = round_trip(profile, intent, &asked)?;
    for index in (1..printed.len() - 1).rev() {
        printed[index] = printed[index].min(printed[index + 1]);
    }
    let (darkest, range) = (printed[0], printed[printed.len() - 1] - printed[0]);
    let ramp = || asked.iter().copied().zip(printed.iter().copied());
    if is_relative && ramp().all(|(asked, printed)| asked <= darkest + 0.2 * range || (asked - printed).abs() < 4.0) {
        return source_black(profile, intent);
    }
    // The ramp bends before it ends, so the shadows just above the bend are continued down to the darkest tone.
    let shadows = if is_relative { 0.1..0.5 } else { 0.03..0.25 };
    let points = ramp().map(|(asked, printed)| (asked, (printed - darkest) / range));
    rising_root(&points.filter(|(_, height)| shadows.contains(height)).collect::<Vec<_>>())
}

/// The lightness that each neutral really has once it has been printed with `intent`.
fn round_trip(profile: &Profile, intent: Intent, lightnesses: &[f32]) -> Option<Vec<f32>> {
    let mut stages = vec![Stage::LabToXyz];
    stages.extend(profile.stages(Direction::FromXyz, intent).ok()?);
    stages.extend(profile.stages(Direction::ToXyz, Intent::Relative).ok()?);
    stages.push(Stage::XyzToLab);
    let neutrals = lightnesses.iter().map(|&lightness| [lightness, 0.0, 0.0, 0.0]);
    Some(stage::evaluate(&stages, neutrals).iter().map(|lab| lab[0]).collect())
}

/// Where the parabola that fits the points best rises through zero.
fn rising_root(points: &[(f32, f32)]) -> Option<f32> {
    if points.len() < 4 {
        return None;
    }
    // Measuring x from its mean keeps the normal equations well conditioned.
    let middle = points.iter().map(|(x, _)| x).sum::<f32>() / points.len() as f32;
    let moment = |power: i32| points.iter().map(|(x, _)| (x - middle).powi(power)).sum();
    let normal = Matrix([0, 1, 2].map(|row| [0, 1, 2].map(|column| moment(row + column))));
    let sums = [0, 1, 2].map(|power| points.iter().map(|(x, y)| y * (x - middle).powi(power)).sum());
    let [c, b, a] = normal.inverse().apply(sums);
    Some(middle - 2.0 * c / (b + (b * b - 4.0 * a * c).sqrt()))
}
