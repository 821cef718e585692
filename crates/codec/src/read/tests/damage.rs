//! Files of every format, cut off and corrupted.

use gif::DisposalMethod;
use png::{BitDepth, ColorType};
use proptest::prelude::*;
use proptest::sample::Index;
use tonepress_core::{ErrorKind, Job};

use super::tiff::{self, TiffPage};
use super::{SALVAGE, fax, jpeg, others, read_all, read_as, read_with, texture, tiff_faults};
use crate::read::{InputRange, ReadOptions};
use crate::syntax::ByteOrder;

/// One for each of our own decompressors and each arrangement of samples.
fn tiffs() -> Vec<Vec<u8>> {
    let gray = texture(16, 6, 1);
    let mut pages: Vec<_> = tiff::compressed(&gray)
        .iter()
        .map(|(code, data)| TiffPage::new(16, 6, &[data]).with(tiff::COMPRESSION, &[*code]))
        .collect();
    pages.extend(fax::CODINGS.map(|coding| fax::page(coding, &[fax::SOUND; 6])));
    pages.extend(tiff_faults::old_jpegs(&jpeg::encode(24, 20, |encoder| encoder)));
    pages.extend([
        TiffPage::new(24, 20, &[&jpeg::encode(24, 20, |encoder| encoder)]).color(6, 3).with(tiff::COMPRESSION, &[7]),
        TiffPage::new(7, 6, &[&gray[..16]; 4]).with(tiff::TILE_WIDTH, &[4]).with(tiff::TILE_HEIGHT, &[4]),
        TiffPage::new(4, 3, &[&gray[..48]; 3]).color(2, 3).with(tiff::PLANAR, &[2]).with(tiff::BITS, &[32]),
        TiffPage::new(8, 6, &[&gray]).color(6, 3).with(530, &[2, 2]),
        TiffPage::new(8, 6, &[&gray]).color(3, 2).with(tiff::BITS, &[1]).with(320, &[0, 900, 0, 9000, 0, 60000]),
    ]);
    pages.into_iter().map(TiffPage::file).collect()
}

fn files() -> Vec<Vec<u8>> {
    let page = TiffPage::new(9, 5, &[&tiff::deflate(&texture(9, 5, 1))]).with(tiff::COMPRESSION, &[8]);
    let others = vec![
        jpeg::encode(24, 20, |encoder| encoder),
        jpeg::encode(24, 20, |encoder| encoder.progressive(true)),
        jpeg::encode(24, 20, |encoder| encoder.arithmetic(true)),
        tiff::file(&[page.clone(), page], ByteOrder::Big, 4),
        others::png(9, ColorType::Rgb, BitDepth::Eight, &[], &texture(9, 1, 3)),
        others::gif([DisposalMethod::Keep; 3]),
        others::webp(),
        others::animated_webp(),
        others::bmp(24, 0, &texture(12, 2, 1)),
        by_image_crate(image::ImageFormat::Ico),
        by_image_crate(image::ImageFormat::Qoi),
        by_image_crate(image::ImageFormat::Tga),
        others::bmp(8, 1, &[3, 1, 0, 0, 3, 1, 0, 1]),
        others::npy("|u1", "False", "2, 3", &[1; 6]),
        b"P5 3 2 255\nabcdef".to_vec(),
        others::npy(">i2", "True", "2, 2, 3", &[1; 24]),
        b"P1 3 2 101 010".to_vec(),
        b"P4 9 2\nabcd".to_vec(),
    ];
    [others, tiffs()].concat()
}

#[test]
fn a_cut_off_file_is_refused_or_has_lost_no_pixel() {
    for (number, file) in files().iter().enumerate() {
        let whole = read_all(file).unwrap();
        for len in 0..file.len() {
            let job = Job::new();
            match read_with(&file[..len], &job) {
                Err(error) if error.kind() == ErrorKind::UnsupportedFormat => assert!(len < 18),
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::DamagedImage, "file {number} at {len}")
                }
                // A file can end between two pages or frames.
                Ok(pages) if pages.len() < whole.len() => {
                    assert!(job.take_report().warnings.concat().contains("missing"), "file {number} at {len}");
                }
                Ok(pages) => assert!(pages == whole, "file {number} at {len}"),
            }
        }
    }
}

/// A panic of ours fails the test by itself, since only those of other people's decoders are caught.
fn assert_never_blamed_on_us(file: &[u8]) {
    for options in [ReadOptions::default(), SALVAGE, ReadOptions { input_range: Some(InputRange::Auto), ..SALVAGE }] {
        if let Err(error) = read_as(file, options, &Job::new().with_max_pixels(100_000)) {
            let is_about_range = error.param() == Some("input_range");
            assert!(
                is_about_range || !matches!(error.kind(), ErrorKind::Internal | ErrorKind::UnsuitableImage),
                "{error}"
            );
        }
    }
}

#[test]
fn a_cut_is_never_blamed_on_us() {
    files().iter().for_each(|file| (0..file.len()).for_each(|len| assert_never_blamed_on_us(&file[..len])));
}

proptest! {
    #[test]
    fn corruption_is_never_blamed_on_us(changes: [(Index, u8); 3], count in 1..=3usize) {
        for mut file in files() {
            changes[..count].iter().for_each(|(index, byte)| *index.get_mut(&mut file) = *byte);
            assert_never_blamed_on_us(&file);
        }
    }

    #[test]
    fn any_bytes_are_safe_as_fax_code(data: Vec<u8>, width in 1..100u32) {
        for (compression, options) in fax::CODINGS {
            let page = TiffPage::new(width, 20, &[&data]).with(tiff::BITS, &[1]).with(fax::T4_OPTIONS, &[options]);
            assert_never_blamed_on_us(&page.with(tiff::COMPRESSION, &[compression]).file());
        }
    }
}

fn by_image_crate(format: image::ImageFormat) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    image::RgbaImage::from_raw(6, 5, texture(6, 5, 4)).unwrap().write_to(&mut file, format).unwrap();
    file.into_inner()
}
