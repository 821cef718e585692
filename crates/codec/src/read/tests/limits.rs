//! Small files that claim, or expand to, too much.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use png::{BitDepth, ColorType};
use tonepress_core::{DecodeHint, ErrorKind, Job, MemoryAccount, Result};

use super::tiff::{self, TiffPage};
use super::{Reader, assert_refused, jpeg, others, read_with};
use crate::read::metadata::MAX_PROFILE_BYTES;
use crate::syntax::ByteOrder;

#[derive(Default)]
struct Peak(AtomicUsize);

impl MemoryAccount for Peak {
    fn grow_to(&self, bytes: usize, _: &Job) -> Result<()> {
        self.0.fetch_max(bytes, Ordering::Relaxed);
        Ok(())
    }
}

fn peak_and_outcome(file: &[u8]) -> (usize, Result<(), ErrorKind>) {
    let peak = Arc::new(Peak::default());
    let outcome = read_with(file, &Job::new().with_memory(peak.clone()));
    (peak.0.load(Ordering::Relaxed), outcome.map(drop).map_err(|error| error.kind()))
}

/// Files that claim to be `side` pixels square.
fn claims(side: u16) -> Vec<Vec<u8>> {
    let (big, little) = (side.to_be_bytes(), side.to_le_bytes());
    let mut jpeg = jpeg::encode(8, 8, |encoder| encoder);
    let frame = jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    jpeg[frame + 5..frame + 9].copy_from_slice(&big.repeat(2));
    let mut png = others::png(1, ColorType::Grayscale, BitDepth::Eight, &[], &[0]);
    png[16..24].copy_from_slice(&[0, 0, big[0], big[1]].repeat(2));
    let checksum = crc32fast::hash(&png[12..29]);
    png[29..33].copy_from_slice(&checksum.to_be_bytes());
    let mut gif = others::gif([gif::DisposalMethod::Keep; 3]);
    gif[6..10].copy_from_slice(&little.repeat(2));
    let mut bmp = others::bmp(8, 1, &[0, 1]);
    bmp[18..26].copy_from_slice(&[little[0], little[1], 0, 0].repeat(2));
    vec![jpeg, png, gif, bmp, TiffPage::new(side.into(), side.into(), &[&[0]]).file()]
}

#[test]
fn too_many_pixels_are_described_but_never_allocated() {
    let texts = [b"P5 60000 60000 255\n".to_vec(), others::npy("|u1", "False", "60000, 60000", &[])];
    for file in claims(60000).iter().chain(&texts) {
        assert_eq!(Reader::open(file, &Job::new()).unwrap().headers()[0].size.to_string(), "60000x60000");
        assert_eq!(peak_and_outcome(file), (0, Err(ErrorKind::TooManyPixels)));
    }
}

#[test]
fn pixels_are_charged_to_the_job() {
    claims(500).iter().for_each(|file| assert!(peak_and_outcome(file).0 >= 500 * 500));
}

#[test]
fn too_many_pages_are_refused() {
    let pages = vec![TiffPage::new(1, 1, &[&[0]]); Reader::MAX_PAGES + 1];
    let allowed = tiff::file(&pages[1..], ByteOrder::Little, 4);
    assert_eq!(Reader::open(&allowed, &Job::new()).unwrap().headers().len(), Reader::MAX_PAGES);
    let mut gif = gif::Encoder::new(Vec::new(), 1, 1, &[0; 3]).unwrap();
    pages.iter().for_each(|_| gif.write_frame(&gif::Frame::from_indexed_pixels(1, 1, [0], None)).unwrap());
    let files = [
        tiff::file(&pages, ByteOrder::Little, 4),
        gif.into_inner().unwrap(),
        b"P5 1 1 255\na".repeat(pages.len()),
        others::png(1, ColorType::Grayscale, BitDepth::Eight, &[(b"acTL", &[0, 1, 0, 0, 0, 0, 0, 0])], &[0]),
    ];
    files.iter().for_each(|file| assert_refused(file, ErrorKind::TooManyPages, "the limit is 2000"));
}

#[test]
fn huge_tiles_and_missing_ones_are_refused_before_allocating() {
    let tiled = |side, tile| {
        TiffPage::new(side, side, &[&[0]]).with(tiff::TILE_WIDTH, &[tile]).with(tiff::TILE_HEIGHT, &[tile]).file()
    };
    assert_eq!(peak_and_outcome(&tiled(1, 1 << 30)), (0, Err(ErrorKind::TooManyPixels)));
    assert_eq!(peak_and_outcome(&tiled(16000, 1)), (0, Err(ErrorKind::DamagedImage)));
}

#[test]
fn a_profile_that_inflates_without_end_is_refused() {
    let chunk = [b"name\0\0", &tiff::deflate(&vec![0; MAX_PROFILE_BYTES + 9])[..]].concat();
    let file = others::png(1, ColorType::Grayscale, BitDepth::Eight, &[(b"iCCP", &chunk)], &[0]);
    assert_refused(&file, ErrorKind::MemoryLimit, "ICC");
}

#[test]
fn a_canceled_job_decodes_nothing() {
    let (file, job) =
        (jpeg::encode(8, 8, |encoder| encoder), Job::new().with_cancellation(Arc::new(AtomicBool::new(true))));
    let outcome = Reader::open(&file, &Job::new()).unwrap().decode(0, DecodeHint::default(), &job);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Canceled);
}
