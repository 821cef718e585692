use libjpeg_turbo_rs::{Encoder, PixelFormat, Subsampling, decompress_to};
use tonepress_core::{DecodeHint, ErrorKind, Image, Job, Layout};

use super::tiff::{self, TiffPage};
use super::{Reader, assert_refused, read, read_all, samples, texture, warnings};

pub fn encode(width: usize, height: usize, options: impl FnOnce(Encoder) -> Encoder) -> Vec<u8> {
    options(Encoder::new(&texture(width, height, 3), width, height, PixelFormat::Rgb).quality(90)).encode().unwrap()
}

pub fn with_segment(file: &[u8], marker: u8, parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    [&file[..2], &[0xff, marker], &(content.len() as u16 + 2).to_be_bytes(), &content, &file[2..]].concat()
}

fn read_hinted(file: &[u8], gray: bool, max_reduction: Option<usize>) -> Image {
    let (job, mut hint) = (Job::new(), DecodeHint::default());
    (hint.gray, hint.max_reduction) = (gray, max_reduction);
    Reader::open(file, &job).unwrap().decode(0, hint, &job).unwrap()
}

#[test]
fn pixels_equal_those_of_another_decoder() {
    use Subsampling::*;
    // The largest takes several bands.
    for (width, height) in [(1, 1), (3, 20), (17, 16), (70, 33), (530, 350)] {
        for subsampling in [S444, S422, S420, S440, S411] {
            for (progressive, restart) in [(false, 0), (false, 3), (true, 0), (true, 2)] {
                let file = encode(width, height, |encoder| {
                    encoder.subsampling(subsampling).progressive(progressive).restart_blocks(restart)
                });
                let case = format!("{width}x{height} {subsampling:?} {progressive} {restart}");
                let expected = |format| decompress_to(&file, format).unwrap().into_vec();
                assert!(samples::<u8>(&read(&file)) == expected(PixelFormat::Rgb), "{case}");
                assert!(samples::<u8>(&read_hinted(&file, true, None)) == expected(PixelFormat::Grayscale), "{case}");
            }
        }
    }
}

#[test]
fn arithmetic_coding_changes_no_pixel() {
    assert_eq!(read(&encode(40, 30, |encoder| encoder.arithmetic(true))), read(&encode(40, 30, |encoder| encoder)));
}

#[test]
fn cmyk_is_stored_inverted() {
    let stored = [255, 155, 55, 0].repeat(64);
    let image = read(&Encoder::new(&stored, 8, 8, PixelFormat::Cmyk).quality(100).encode().unwrap());
    assert_eq!((image.layout(), &samples::<u8>(&image)[..4]), (Layout::CMYK, &[0, 100, 200, 255][..]));
}

#[test]
fn a_reduced_picture_is_the_mean_of_the_whole() {
    for progressive in [false, true] {
        let file =
            encode(83, 45, |encoder| encoder.quality(100).subsampling(Subsampling::S444).progressive(progressive));
        let whole = samples::<u8>(&read(&file));
        for (allowed, factor) in [(2, 2), (7, 4), (100, 8)] {
            let image = read_hinted(&file, false, Some(allowed));
            let (reduction, width) = (image.metadata().reduction.unwrap(), image.size().width());
            assert_eq!((reduction.factor, reduction.full_size.width(), width), (factor, 83, 83usize.div_ceil(factor)));
            for (index, &sample) in samples::<u8>(&image).iter().enumerate() {
                let (left, top) = (index / 3 % width * factor, index / 3 / width * factor);
                // The encoder pads partial blocks with their last column and row.
                let at = |i: usize| 3 * (83 * (top + i / factor).min(44) + (left + i % factor).min(82)) + index % 3;
                let sum: f64 = (0..factor * factor).map(|i| f64::from(whole[at(i)])).sum();
                assert!((sum / (factor * factor) as f64 - f64::from(sample)).abs() < 3.0);
            }
        }
    }
}

#[test]
fn partial_blocks_move_with_the_orientation() {
    let exif = TiffPage::new(1, 1, &[]).with(tiff::ORIENTATION, &[6]).file();
    let file = with_segment(&encode(21, 10, |encoder| encoder), 0xe1, &[b"Exif\0\0", &exif]);
    let image = read_hinted(&file, false, Some(4));
    let reduction = image.metadata().reduction.unwrap();
    assert_eq!([image.size(), reduction.full_size].map(|size| size.to_string()), ["3x6", "10x21"]);
    assert_eq!(reduction.mirrored, [true, false]);
}

#[test]
fn a_second_view_is_a_page_and_a_preview_or_gain_map_is_not() {
    let (first, second) = (encode(8, 8, |encoder| encoder), encode(16, 8, |encoder| encoder));
    let widths = |kind: u32, second: &[u8]| {
        let with_index = |offset| {
            let index = TiffPage::new(1, 1, &[]).with(0xb002, &[0, 0, 0, 0, kind, 0, offset, 0]).file();
            with_segment(&first, 0xe2, &[b"MPF\0", &index])
        };
        // Offsets count from the index, which starts ten bytes into the file.
        let file = [&with_index(with_index(0).len() as u32 - 10), second].concat();
        read_all(&file).unwrap().iter().map(|page| page.size().width()).collect::<Vec<_>>()
    };
    let (stereo, preview, undefined) = (0x02_0002, 0x01_0001, 0);
    let gain_map = with_segment(&second, 0xe1, &[b"http://ns.adobe.com/xap/1.0/\0"]);
    assert_eq!([widths(stereo, &second), widths(undefined, &second)], [[8, 16]; 2]);
    assert_eq!([widths(preview, &second), widths(undefined, &gain_map), widths(undefined, &[])], [[8]; 3]);
}

#[test]
fn a_damaged_profile_is_dropped_with_a_warning() {
    let file = with_segment(&encode(8, 8, |encoder| encoder), 0xe2, &[b"ICC_PROFILE\0\x01\x01", &[7; 200]]);
    assert_eq!(read(&file).metadata().profile, None);
    assert!(warnings(&file).contains("profile was dropped"));
}

#[test]
fn an_end_marker_does_not_mend_a_cut() {
    for (progressive, restart) in [(false, 0), (false, 2), (true, 0)] {
        let file = encode(64, 64, |encoder| encoder.progressive(progressive).restart_blocks(restart));
        assert_refused(&[&file[..file.len() - 40], &[0xff, 0xd9]].concat(), ErrorKind::DamagedImage, "cut off");
    }
}

#[test]
fn scans_without_end_are_refused() {
    let file = encode(8, 8, |encoder| encoder.progressive(true));
    let (before, end) = file.split_at(file.len() - 2);
    let last_scan = &before[before.windows(2).rposition(|marker| marker == [0xff, 0xda]).unwrap()..];
    assert_refused(&[before, &last_scan.repeat(300), end].concat(), ErrorKind::UnsupportedFeature, "256 scans");
}

#[test]
fn a_tiff_strip_may_be_a_jpeg_of_its_own_size() {
    let strip = encode(40, 30, |encoder| encoder);
    let tiff = |width| {
        let page = TiffPage::new(width, 30, &[&strip]).with(tiff::SAMPLES, &[3]).with(tiff::PHOTOMETRIC, &[6]);
        page.with(tiff::COMPRESSION, &[7]).file()
    };
    assert_eq!(read(&tiff(40)).pixels(), read(&strip).pixels());
    assert_refused(&tiff(41), ErrorKind::DamagedImage, "doesn't fit");
}
