//! Fax pages with errors in their code, written in the codes of T.4.

use tonepress_core::{ErrorKind, Job, Pixels};

use super::tiff::{self, TiffPage};
use super::{SALVAGE, assert_refused, read_as};
use crate::read::ReadOptions;

pub const T4_OPTIONS: u16 = 292;
/// The compression and T4Options of Huffman, Group 3 in one and two dimensions, and Group 4.
pub const CODINGS: [(u32, u32); 4] = [(2, 0), (3, 0), (3, 1), (4, 0)];
const END_OF_LINE: &str = "000000000001";

/// The codes of a white and a black run.
type Runs = &'static str;
/// 2 white and 6 black.
pub const SOUND: Runs = "0111 0010";
const SOUND_PIXELS: u8 = 0b1100_0000;
/// 2 white and 7 black.
const TOO_LONG: Runs = "0111 00011";

/// A page that is 8 pixels wide. Two-dimensional rows are in horizontal mode.
pub fn page((compression, options): (u32, u32), rows: &[Runs]) -> TiffPage {
    let code = |runs: &Runs| match (compression, options) {
        (3, 0) => format!("{END_OF_LINE} {runs}"),
        (3, _) => format!("{END_OF_LINE} 0 001 {runs}"),
        _ => format!("001 {runs}"),
    };
    let data = match compression {
        2 => rows.iter().flat_map(|runs| tiff::packed(runs)).collect(),
        _ => tiff::packed(&rows.iter().map(code).collect::<String>()),
    };
    let page = TiffPage::new(8, rows.len() as u32, &[&data]).with(tiff::BITS, &[1]).with(tiff::PHOTOMETRIC, &[0]);
    page.with(tiff::COMPRESSION, &[compression]).with(T4_OPTIONS, &[options])
}

fn rows_and_warnings(page: TiffPage, options: ReadOptions) -> (Vec<u8>, String) {
    let job = Job::new();
    let image = read_as(&page.file(), options, &job).unwrap().remove(0);
    let Pixels::Bilevel(bitmap) = image.pixels() else { panic!("not bilevel") };
    (bitmap.bytes().to_vec(), job.take_report().warnings.concat())
}

#[test]
fn a_line_that_is_too_long_spoils_no_other() {
    for (coding, bad_row) in CODINGS.into_iter().flat_map(|coding| [0, 3, 7].map(|row| (coding, row))) {
        let (mut rows, mut expected) = ([SOUND; 8], vec![SOUND_PIXELS; 8]);
        assert_eq!(rows_and_warnings(page(coding, &rows), ReadOptions::default()), (expected.clone(), String::new()));
        (rows[bad_row], expected[bad_row]) = (TOO_LONG, 0xff);
        let (found, warnings) = rows_and_warnings(page(coding, &rows), ReadOptions::default());
        assert_eq!(found, expected, "{coding:?} {bad_row}");
        assert!(warnings.contains("1 of a page's 8 fax lines"), "{warnings}");
    }
}

#[test]
fn group_3_goes_on_at_the_next_end_of_line() {
    // A line that is short, one that is empty, one with bits that are no code, and one with more after its end.
    let cases = [("0111 10", 0b1100_0111), ("", 0xff), ("0111 000000001 1", 0xff), ("0111 0010 1011", SOUND_PIXELS)];
    for (coding, (runs, pixels)) in [(3, 0), (3, 1)].into_iter().flat_map(|coding| cases.map(|case| (coding, case))) {
        let (found, warnings) = rows_and_warnings(page(coding, &[SOUND, runs, SOUND, SOUND]), ReadOptions::default());
        assert_eq!(found, [SOUND_PIXELS, pixels, SOUND_PIXELS, SOUND_PIXELS], "{coding:?} {runs}");
        assert!(warnings.contains("fax lines"));
    }
}

#[test]
fn missing_lines_are_no_noise() {
    for coding in CODINGS {
        let short = page(coding, &[SOUND; 4]).with(257, &[7]);
        assert_refused(&short.clone().file(), ErrorKind::DamagedImage, "salvage");
        assert_eq!(rows_and_warnings(short, SALVAGE).0, [&[SOUND_PIXELS; 4][..], &[0xff; 3]].concat());
        assert_refused(&page(coding, &[TOO_LONG; 8]).file(), ErrorKind::DamagedImage, "salvage");
    }
}
