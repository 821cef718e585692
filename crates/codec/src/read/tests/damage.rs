//! Files of every format, cut off and corrupted.

use gif::DisposalMethod;
use png::{BitDepth, ColorType};
use proptest::prelude::*;
use proptest::sample::Index;
use tonepress_core::{ErrorKind, Job};

use super::tiff::{self, Page};
use super::{jpeg, others, read_all, read_with, texture};
use crate::syntax::ByteOrder;

fn files() -> Vec<Vec<u8>> {
    let page = Page::new(9, 5, &[&tiff::deflate(&texture(9, 5, 1))]).with(tiff::COMPRESSION, &[8]);
    vec![
        jpeg::encode(24, 20, |encoder| encoder),
        jpeg::encode(24, 20, |encoder| encoder.progressive(true)),
        jpeg::encode(24, 20, |encoder| encoder.arithmetic(true)),
        tiff::file(&[page.clone(), page], ByteOrder::Big, 4),
        others::png(9, ColorType::Rgb, BitDepth::Eight, &[], &texture(9, 1, 3)),
        others::gif([DisposalMethod::Keep; 3]),
        others::webp(),
        others::animated_webp(),
        others::bmp(24, 0, &texture(12, 2, 1)),
        others::bmp(8, 1, &[3, 1, 0, 0, 3, 1, 0, 1]),
        others::npy("|u1", "False", "2, 3", &[1; 6]),
        b"P5 3 2 255\nabcdef".to_vec(),
    ]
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
                // A GIF can end between two frames.
                Ok(pages) if pages.len() < whole.len() => {
                    assert!(job.take_report().warnings.concat().contains("missing"), "file {number} at {len}");
                }
                Ok(pages) => assert!(pages == whole, "file {number} at {len}"),
            }
        }
    }
}

proptest! {
    #[test]
    fn corruption_is_never_blamed_on_us(changes: [(Index, u8); 3]) {
        for mut file in files() {
            changes.iter().for_each(|(index, byte)| *index.get_mut(&mut file) = *byte);
            if let Err(error) = read_with(&file, &Job::new().with_max_pixels(100_000)) {
                prop_assert!(!matches!(error.kind(), ErrorKind::Internal | ErrorKind::UnsuitableImage), "{error}");
            }
        }
    }
}
