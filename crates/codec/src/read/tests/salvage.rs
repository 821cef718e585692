//! What is left of TIFF, BMP, PNM and NPY files that lack pixels.

use tonepress_core::{Color, ErrorKind, Job};

use super::others::{bmp, npy};
use super::tiff::{self, TiffPage};
use super::{SALVAGE, assert_refused, outcome, read_as, samples, texture};
use crate::read::{InputRange, ReadOptions};

/// The samples of each page on an orange background, of a file that is refused without `salvage`.
#[track_caller]
fn salvaged(file: &[u8]) -> Vec<Vec<u8>> {
    assert_refused(file, ErrorKind::DamagedImage, "salvage");
    let job = Job::new().with_background(Color::opaque(ORANGE));
    let pages = read_as(file, SALVAGE, &job).unwrap();
    assert!(job.take_report().warnings.concat().contains("salvaged"));
    pages.iter().map(samples).collect()
}

const ORANGE: [u8; 3] = [255, 100, 0];
/// Its BT.601 luma.
const GRAY: u8 = 135;

#[test]
fn a_strip_keeps_the_rows_before_its_end() {
    let pixels = texture(40, 30, 3);
    for (compression, data) in tiff::compressed(&pixels) {
        let page =
            TiffPage::new(40, 60, &[&data[..data.len() / 2], &data]).color(2, 3).with(tiff::ROWS_PER_STRIP, &[30]);
        let found = salvaged(&page.with(tiff::COMPRESSION, &[compression]).file()).remove(0);
        let kept = found.chunks(120).zip(pixels.chunks(120)).take_while(|(found, row)| found == row).count();
        assert!((12..=16).contains(&kept), "{compression}: {kept}");
        assert!(found[120 * kept..] == [ORANGE.repeat(40 * (30 - kept)), pixels.clone()].concat());
    }
}

#[test]
fn tiles_and_planes_are_lost_one_by_one() {
    let tiles = TiffPage::new(3, 3, &[&[1, 2, 4, 5], &[3, 0], &[7, 8]])
        .with(tiff::TILE_WIDTH, &[2])
        .with(tiff::TILE_HEIGHT, &[2]);
    assert_eq!(salvaged(&tiles.file()), [[1, 2, 3, 4, 5, GRAY, 7, 8, GRAY]]);
    let planes = |chunks: &[&[u8]]| TiffPage::new(1, 2, chunks).color(2, 3).with(tiff::PLANAR, &[2]).file();
    assert_eq!(salvaged(&planes(&[&[1, 4], &[2, 5], &[3]])), [[1, 2, 3, 255, 100, 0]]);
    assert_eq!(salvaged(&planes(&[&[1, 4], &[2]])), [[1, 2, 0, 4, 100, 0]]);
}

#[test]
fn the_background_takes_the_form_of_the_page() {
    let half = |data: &[u8]| TiffPage::new(1, 2, &[data]);
    assert_eq!(salvaged(&half(&[1, 2, 3, 4]).color(5, 4).file()), [[1, 2, 3, 4, 0, 155, 255, 0]]);
    assert_eq!(salvaged(&half(&[1, 2]).color(0, 2).file()), [[254, 2, GRAY, 255]]);
    assert_eq!(salvaged(&half(&[0]).with(tiff::BITS, &[1]).file()), [[0, 255]]);
    assert_eq!(salvaged(&half(&[0x55]).with(tiff::BITS, &[2]).file()), [[85, 85, 85, 255, 100, 0]]);
}

#[test]
fn lost_pixels_are_no_part_of_the_range() {
    let options = ReadOptions { input_range: Some(InputRange::Auto), ..SALVAGE };
    let data = [100, 0, 105, 0];
    for file in [TiffPage::new(2, 2, &[&data]).with(tiff::BITS, &[16]).file(), npy("<u2", "False", "2, 2", &data)] {
        assert_eq!(outcome::<u8>(&file, options).0, [0, 255, 255, 255]);
    }
}

#[test]
fn pages_that_are_not_there_are_left_out() {
    let pages = [TiffPage::new(1, 1, &[&[7]]), TiffPage::new(1, 1, &[]).with(273, &[9000])];
    assert_eq!(salvaged(&tiff::file(&pages, crate::syntax::ByteOrder::Big, 8)), [[7]]);
    assert_eq!(salvaged(b"P5 1 1 255\n\x07P5 1 1 255\n"), [[7]]);
    assert_eq!(salvaged(b"P5 1 1 255\n\x07P5 2 1 255\n\x08"), [vec![7], vec![8, GRAY]]);
}

#[test]
fn plain_formats_keep_every_whole_pixel() {
    assert_eq!(salvaged(b"P6 2 1 255\n\x01\x02\x03\x04"), [[1, 2, 3, 255, 100, 0]]);
    assert_eq!(salvaged(b"P2 2 2 255 1 2 3 x"), [[1, 2, 3, GRAY]]);
    assert_eq!(salvaged(b"P2 2 1 15 1 16"), [[17, 255]]);
    assert_eq!(salvaged(b"P1 2 2 11 1"), [[0, 0, 0, 255]]);
    assert_eq!(salvaged(b"P4 1 2\n\x80"), [[0, 255]]);
    assert_eq!(salvaged(&npy("|u1", "False", "2, 2", &[1, 2, 3])), [[1, 2, 3, GRAY]]);
    assert_eq!(salvaged(&npy("|u1", "True", "2, 3", &[1, 2, 3])), [[1, 3, GRAY, 2, GRAY, GRAY]]);
}

#[test]
fn a_bmp_loses_its_top() {
    assert_eq!(salvaged(&bmp(24, 0, &[9; 14])), [[ORANGE.repeat(3), vec![9; 9]].concat()]);
    for file in [bmp(8, 0, &[1; 5]), bmp(8, 1, &[3, 1, 0, 0, 1]), bmp(8, 0, &[1, 1, 1, 0, 5, 5, 5, 0])] {
        assert_eq!(salvaged(&file), [[ORANGE.repeat(3), vec![0; 9]].concat()]);
    }
}

#[test]
fn what_holds_no_pixel_may_be_missing() {
    let files = [
        bmp(24, 0, &[0; 21]),
        bmp(8, 0, &[1; 7]),
        bmp(8, 1, &[3, 1, 0, 0, 3, 1]),
        b"P5 3 2 255\n\0\0\0\0\0\0P5 3".to_vec(),
    ];
    for (found, warnings) in files.map(|file| outcome::<u8>(&file, ReadOptions::default())) {
        assert!(found.iter().all(|&sample| sample == 0) && !warnings.is_empty());
    }
}

#[test]
fn a_file_without_any_pixel_is_still_refused() {
    for file in [
        TiffPage::new(4, 2, &[&[1]]).file(),
        bmp(24, 0, &[]),
        npy("|u1", "False", "2, 2", &[]),
        b"P5 1 1 255\n".to_vec(),
    ] {
        assert!(read_as(&file, SALVAGE, &Job::new()).unwrap_err().to_string().contains("no pixels"));
    }
}
