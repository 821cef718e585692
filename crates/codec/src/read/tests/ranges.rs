//! Arrays and measurements, whose black and white the file doesn't give.

use tonepress_core::{Depth, ErrorKind};

use super::others::npy;
use super::tiff::{self, TiffPage};
use super::{assert_refused, outcome, read, warnings, with_range};
use crate::read::{InputRange, ReadOptions};

/// A row of `values` as NPY and as TIFF, in a type such as `i4`.
fn files(code: &str, channels: usize, values: &[f64]) -> [Vec<u8>; 2] {
    let len: usize = code[1..].parse().unwrap();
    let bytes = |&value: &f64| match code {
        "f4" => (value as f32).to_le_bytes().to_vec(),
        "f8" => value.to_le_bytes().to_vec(),
        _ => (value as i64).to_le_bytes()[..len].to_vec(),
    };
    let (data, width): (Vec<u8>, _) = (values.iter().flat_map(bytes).collect(), values.len() / channels);
    let page = TiffPage::new(width as u32, 1, &[&data]).color(1, channels as u32).with(tiff::BITS, &[8 * len as u32]);
    let format = 1 + "uif".find(&code[..1]).unwrap() as u32;
    [
        npy(&format!("<{code}"), "False", &format!("1, {width}, {channels}"), &data),
        page.with(tiff::SAMPLE_FORMAT, &[format]).file(),
    ]
}

#[test]
fn other_integers_take_the_least_depth_that_holds_them() {
    for code in ["i1", "i2", "i4", "i8", "u4", "u8"] {
        let [array, _] = files(code, 1, &[3.0, 127.0]);
        let (found, warnings) = outcome::<u8>(&array, ReadOptions::default());
        assert_eq!((read(&array).depth(), found), (Depth::U8, vec![3, 127]));
        assert!(warnings.contains("from 3 to 127") && warnings.contains("input_range"), "{warnings}");
    }
    for file in files("i8", 1, &[3.0, 256.0]) {
        assert_eq!(outcome::<u16>(&file, ReadOptions::default()).0, [3, 256]);
    }
    for file in [files("i8", 1, &[-1.0, 9.0]), files("u8", 1, &[0.0, 65536.0])].concat() {
        assert_refused(&file, ErrorKind::UnsuitableImage, "input_range");
    }
}

#[test]
fn a_page_that_would_be_blank_warns_of_its_range() {
    let cases: [(_, &[f64], _); 6] = [
        ("f4", &[0.0, 0.0, 0.0, 0.0, 0.0, 254.5], "from 0 to 254.5"),
        ("f8", &[-1.0, f64::NAN, 0.5, 1.0], "from -1 to 1"),
        ("f8", &[1e-9, 2e-9], "from 1.000e-9 to 2.000e-9"),
        ("u2", &[7.0, 4095.0], "from 7 to 4095"),
        ("u4", &[7.0, 200.0], "from 7 to 200"),
        ("i4", &[7.0, 200.0], "from 7 to 200"),
    ];
    for (code, values, range) in cases {
        for warnings in files(code, 1, values).map(|file| warnings(&file)) {
            assert!(warnings.contains(range) && warnings.contains("input_range"), "{code}: {warnings}");
        }
    }
    let sound = [files("f4", 1, &[0.1, 0.2, 0.5, 1.0, 1.2]), files("f4", 1, &[0.0]), files("u2", 1, &[0.0, 9000.0])];
    sound.as_flattened().iter().for_each(|file| assert_eq!(warnings(file), ""));
}

#[test]
fn input_range_says_what_is_black_and_white() {
    for file in ["i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]
        .iter()
        .flat_map(|code| files(code, 1, &[20.0, 40.0, 120.0]))
    {
        assert_eq!(outcome::<u8>(&file, with_range(InputRange::Auto)), (vec![0, 51, 255], String::new()));
        assert_eq!(outcome::<u8>(&file, with_range(InputRange::Between(-10.0, 75.0))).0, [90, 150, 255]);
    }
    for file in files("f8", 1, &[1e15, 1e15 + 1.0, f64::INFINITY, 1e15 + 5.0]) {
        assert_eq!(outcome::<u8>(&file, with_range(InputRange::Auto)).0, [0, 51, 255, 255]);
    }
}

#[test]
fn alpha_keeps_its_own_scale() {
    for file in [files("f4", 2, &[-500.0, 0.2, 900.0, 1.0]), files("i4", 2, &[-500.0, 51.0, 900.0, 255.0])].concat() {
        assert_eq!(outcome::<u8>(&file, with_range(InputRange::Auto)).0, [0, 51, 255, 255]);
    }
}

#[test]
fn a_range_without_effect_warns() {
    for file in [&files("u1", 1, &[9.0])[..], &[b"P2 1 1 255 9".to_vec()]].concat() {
        let (found, warnings) = outcome::<u8>(&file, with_range(InputRange::Between(0.0, 9.0)));
        assert!(found == [9] && warnings.contains("`input_range` had no effect"));
    }
}
