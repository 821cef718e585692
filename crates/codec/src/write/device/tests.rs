//! Small pictures whose bytes follow from each format's definition. `tests/crosscheck` has other people's decoders.

use serde_json::{Value, json};
use tonepress_core::{Bitmap, Image, Indexed, Job, Layout, Raster, Resolution, Result, Size, named_palettes};

use crate::{Format, WriteOptions, Writer};

fn write(image: impl Into<Image>, format: Format, options: Value, job: &Job) -> Result<Vec<u8>> {
    let mut writer = Writer::new(format, &serde_json::from_value::<WriteOptions>(options).unwrap())?;
    writer.add(image.into(), job)?;
    writer.finish(job)
}

fn bytes(image: impl Into<Image>, format: Format, options: Value) -> Vec<u8> {
    write(image, format, options, &Job::new()).unwrap()
}

/// Rows of `#` for black and `.` for white.
fn drawn(rows: &[&str]) -> Bitmap {
    let pack = |eight: &[u8]| eight.iter().zip(0..).map(|(&dot, x)| u8::from(dot == b'.') << (7 - x)).sum::<u8>();
    let packed = rows.iter().flat_map(|row| row.as_bytes().chunks(8).map(pack)).collect();
    Bitmap::new(Size::new(rows[0].len(), rows.len()).unwrap(), packed).unwrap()
}

fn black_white_red() -> Indexed {
    let (_, palette) = named_palettes().into_iter().find(|(name, _)| *name == "epaper-bwr").unwrap();
    Indexed::new(Size::new(3, 2).unwrap(), palette, vec![0, 1, 2, 2, 2, 0]).unwrap()
}

#[test]
fn planes_have_zero_for_black_and_then_one_for_red() {
    let planes = |options| bytes(black_white_red(), Format::Raw, options);
    assert_eq!(planes(json!({"layout": "planes"})), [0x60, 0xc0, 0x20, 0xc0]);
    assert_eq!(planes(json!({"layout": "planes", "invert_plane": 2})), [0x60, 0xc0, 0xc0, 0x20]);
    assert_eq!(planes(json!({"layout": "planes", "invert_bits": true})), [0x80, 0x20, 0xc0, 0x20]);
    assert_eq!(bytes(drawn(&["#.."]), Format::Raw, json!({"layout": "planes"})), [0x60, 0]);
}

#[test]
fn pages_have_the_top_row_in_the_low_bit() {
    let picture = drawn(&[".#", "##", "#.", "##", "##", "##", "##", ".#", "#."]);
    assert_eq!(bytes(picture.clone(), Format::Raw, json!({"layout": "pages"})), [0x81, 0x04, 0, 1]);
    assert_eq!(bytes(picture, Format::Raw, json!({"layout": "pages", "invert_bits": true})), [0x7e, 0xfb, 1, 0]);
}

#[test]
fn inverted_rows_flip_each_code() {
    assert_eq!(bytes(black_white_red(), Format::Raw, json!({"invert_bits": true})), [0b1110_0100, 0b0101_1100]);
}

#[test]
fn tspl_has_zero_for_black_and_pads_with_one() {
    let label = Image::from(drawn(&["#........#"])).with_metadata(|it| it.resolution = Resolution::new(203.2, 203.2));
    let expected = b"SIZE 1.3 mm,0.2 mm\r\nGAP 2 mm,0 mm\r\nCLS\r\nBITMAP 0,0,2,1,0,\x7f\xbf\r\nPRINT 1,1\r\n";
    assert_eq!(bytes(label, Format::Tspl, json!({"gap_mm": 2})), expected);
}

#[test]
fn pwg_repeats_rows_and_pixels() {
    let gray = Raster::new(Size::new(6, 2).unwrap(), Layout::GRAY, [7u8, 7, 7, 1, 2, 3].repeat(2)).unwrap();
    assert_eq!(bytes(gray, Format::Pwg, json!({}))[1800..], [1, 2, 7, 254, 1, 2, 3]);
}

#[test]
fn a_picture_that_is_too_wide_is_an_error_or_a_warning() {
    let wide = || drawn(&[&"#".repeat(4000)]);
    for format in [Format::Escpos, Format::Zpl, Format::Tspl, Format::Pwg] {
        let warns = |options| {
            let job = Job::new();
            write(wide(), format, options, &job).unwrap();
            job.take_report().warnings.iter().any(|warning| warning.contains("4000 dots wide"))
        };
        assert!(warns(json!({})) && !warns(json!({"device_width": 4000})), "{format:?}");
        let error = write(wide(), format, json!({"device_width": 3999}), &Job::new()).unwrap_err();
        assert_eq!(error.param(), Some("device_width"));
    }
    assert!(write(wide(), Format::BrotherQl, json!({}), &Job::new()).unwrap_err().to_string().contains("696"));
}

#[test]
fn an_option_that_cannot_apply_is_named() {
    let cases = [
        (Format::Png, json!({"layout": "pages"}), "layout"),
        (Format::Zpl, json!({"band_height": 8}), "band_height"),
        (Format::Raw, json!({"invert_plane": 1}), "invert_plane"),
        (Format::BrotherQl, json!({"die_cut": true}), "die_cut"),
        (Format::Escpos, json!({"escpos_command": "graphics", "band_height": 1000}), "band_height"),
    ];
    for (format, options, name) in cases {
        let picture = drawn(&[".".repeat(576).as_str(); 1000]);
        assert_eq!(write(picture, format, options, &Job::new()).unwrap_err().param(), Some(name));
    }
}
