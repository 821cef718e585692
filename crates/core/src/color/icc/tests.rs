use std::sync::Arc;

use moxcms::{ColorProfile, DataColorSpace, LutDataType, LutStore, LutType, LutWarehouse, Matrix3d, ProfileClass};

use super::*;
use crate::testing::{image, samples};
use crate::{Depth, Image, Job, Layout};

fn profile(tags: &ColorProfile) -> Profile {
    Profile::new(tags.encode().unwrap()).unwrap()
}

fn tagged(image: Image, profile: &Profile) -> Image {
    image.with_metadata(|metadata| metadata.profile = Some(profile.clone()))
}

/// A press that prints with black ink only: lightness falls evenly from 100 on bare paper to 20 at full ink.
fn black_only_press() -> Profile {
    let lightness = |value: f32| (value * 652.8) as u16;
    let table = |inputs: u8, outputs: u8, input_table: Vec<u16>, nodes: Vec<u16>| {
        Some(LutWarehouse::Lut(LutDataType {
            num_input_channels: inputs,
            num_output_channels: outputs,
            num_clut_grid_points: 2,
            matrix: Matrix3d::IDENTITY,
            num_input_table_entries: input_table.len() as u16 / u16::from(inputs),
            num_output_table_entries: 2,
            input_table: LutStore::Store16(input_table),
            clut_table: LutStore::Store16(nodes),
            output_table: LutStore::Store16([0, u16::MAX].repeat(outputs.into())),
            lut_type: LutType::Lut16,
        }))
    };
    let mut tags = ColorProfile::default();
    (tags.color_space, tags.pcs) = (DataColorSpace::Cmyk, DataColorSpace::Lab);
    tags.profile_class = ProfileClass::OutputDevice;
    let printed = [lightness(100.0), 0x8000, 0x8000, lightness(20.0), 0x8000, 0x8000].repeat(8);
    tags.lut_a_to_b_perceptual = table(4, 3, [0, u16::MAX].repeat(4), printed);
    let above_black = [0, 0, 0x4000, 0x8000, 0xc000, 0xffff].repeat(3);
    let inks = [[0, 0, 0, u16::MAX].repeat(4), vec![0; 16]].concat();
    tags.lut_b_to_a_perceptual = table(3, 4, above_black, inks);
    profile(&tags)
}

#[test]
fn only_srgb_counts_as_srgb() {
    assert!(profile(&ColorProfile::new_srgb()).is_srgb());
    assert!(!profile(&ColorProfile::new_display_p3()).is_srgb());
    assert!(!profile(&ColorProfile::new_gray_with_gamma(2.2)).is_srgb());
}

#[test]
fn display_p3_keeps_its_colors_at_every_depth() {
    // CSS Color 4 gives the sRGB primaries red and green as these Display P3 colors.
    let p3 = [0.9175f32, 0.2003, 0.1386, 0.4584, 0.9853, 0.2983, 0.5, 0.5, 0.5, 1.0, 1.0, 1.0];
    let (job, profile) = (Job::new(), profile(&ColorProfile::new_display_p3()));
    for (depth, tolerance) in [(Depth::U8, 4), (Depth::U16, 1), (Depth::F32, 1)] {
        let picture = tagged(image(4, Layout::RGB, &p3), &profile).into_depth(depth, &job).unwrap();
        let srgb = samples::<u8>(picture.into_srgb(&job).unwrap());
        let expected = [255, 0, 0, 0, 255, 0, 128, 128, 128, 255, 255, 255];
        assert!(srgb.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= tolerance), "{srgb:?}");
    }
}

#[test]
fn the_8_bit_path_rounds_like_the_general_one() {
    let (job, profile) = (Job::new(), profile(&ColorProfile::new_adobe_rgb()));
    let colors: Vec<u8> = (0..12_000u32).map(|i| (i.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    let convert = |depth| {
        let picture = tagged(image(100, Layout::RGBA, &colors), &profile).into_depth(depth, &job);
        samples::<f32>(picture.unwrap().into_srgb(&job).unwrap())
    };
    for (fast, exact) in convert(Depth::U8).into_iter().zip(convert(Depth::F32)) {
        assert!((fast - exact.clamp(0.0, 1.0)).abs() * 255.0 < 0.62, "{fast} for {exact}");
    }
}

#[test]
fn linear_gray_takes_the_srgb_curve() {
    let linear = tagged(image(3, Layout::GRAY, &[0u8, 55, 255]), &profile(&ColorProfile::new_gray_with_gamma(1.0)));
    assert_eq!(samples::<u8>(linear.into_srgb(&Job::new()).unwrap()), [0, 128, 255]);
}

#[test]
fn compensation_opens_the_shadows_that_a_press_would_clip() {
    let black_ink = |compensates_black| {
        let rendering = Rendering { intent: Intent::Relative, compensates_black };
        let grays = image(3, Layout::GRAY, &[0u8, 32, 255]);
        let inks = samples::<u8>(grays.into_profile(&black_only_press(), rendering, &Job::new()).unwrap());
        [inks[3], inks[7], inks[11]]
    };
    assert_eq!(black_ink(false), [255, 255, 0]);
    // Gray 32 has Y = 0.0144. Lifted onto the press's black, Y = 0.0299, it is L = 24.9: 94% ink.
    let [black, shadow, white] = black_ink(true);
    assert!(black >= 254 && shadow.abs_diff(240) <= 1 && white == 0, "{black} {shadow} {white}");
}

#[test]
fn a_profile_without_colors_is_passed_over_with_a_warning() {
    let mut tags = ColorProfile::new_srgb();
    tags.red_trc = None;
    let job = Job::new();
    let picture = tagged(image(1, Layout::RGB, &[1u8, 2, 3]), &profile(&tags));
    assert_eq!(samples::<u8>(picture.into_srgb(&job).unwrap()), [1, 2, 3]);
    assert!(job.take_report().warnings[0].contains("ICC profile can't be used"));
}

#[test]
fn a_transform_is_built_once_for_equal_profiles() {
    let bytes = ColorProfile::new_pro_photo_rgb().encode().unwrap();
    let [first, second] = [bytes.clone(), bytes]
        .map(|bytes| Transform::between(Some(&Profile::new(bytes).unwrap()), None, Rendering::DISPLAY).unwrap());
    assert!(Arc::ptr_eq(&first, &second));
}
