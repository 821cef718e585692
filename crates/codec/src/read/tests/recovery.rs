//! What `salvage` gets out of PNG, JPEG, GIF and WebP files that have lost pixels.

use libjpeg_turbo_rs::Subsampling;
use proptest::prelude::*;
use proptest::sample::Index;
use tonepress_core::{Color, DecodeHint, ErrorKind, Job, Result};

use super::flaws::{chunk, filtered, png_of};
use super::{Reader, assert_refused, jpeg, others, read_all, samples, texture, tiff};
use crate::read::ReadOptions;
use crate::syntax::webp::chunk as riff_chunk;

const SIDE: usize = 96;
const BACKGROUND: [u8; 3] = [255, 0, 254];

/// The samples of each page, and the warnings.
fn salvaged(file: &[u8]) -> Result<(Vec<Vec<u8>>, String)> {
    let job = Job::new().with_background(Color::opaque(BACKGROUND)).with_max_pixels(100_000);
    let mut reader = Reader::open_with(file, ReadOptions { salvage: true, ..Default::default() }, &job)?;
    let pages =
        (0..reader.headers().len()).map(|page| Ok(samples(&reader.decode(page, DecodeHint::default(), &job)?)));
    Ok((pages.collect::<Result<_>>()?, job.take_report().warnings.concat()))
}

/// For each row of the last page that is left, whether it is the original's. Its other pixels must be the background.
#[track_caller]
fn kept_rows(sound: &[u8], damaged: &[u8]) -> Vec<bool> {
    assert_refused(damaged, ErrorKind::DamagedImage, "`salvage=true`");
    let (pages, warnings) = salvaged(damaged).unwrap();
    assert!(warnings.contains("filled with `background`"), "{warnings}");
    let (found, whole) = (pages.last().unwrap(), samples::<u8>(&read_all(sound).unwrap()[pages.len() - 1]));
    let channels = whole.len() / (SIDE * SIDE);
    for (index, (found, whole)) in found.chunks(channels).zip(whole.chunks(channels)).enumerate() {
        assert!(found == whole || found[..3] == BACKGROUND, "pixel {index} of a file of {} bytes", damaged.len());
    }
    found.chunks(SIDE * channels).zip(whole.chunks(SIDE * channels)).map(|(found, whole)| found == whole).collect()
}

fn count(rows: &[bool]) -> usize {
    rows.iter().filter(|&&is_kept| is_kept).count()
}

fn cut(file: &[u8], percent: usize) -> &[u8] {
    &file[..file.len() * percent / 100]
}

fn full_chroma(progressive: bool, restart: u16) -> Vec<u8> {
    jpeg::encode(SIDE, SIDE, |encoder| {
        encoder.subsampling(Subsampling::S444).progressive(progressive).restart_blocks(restart)
    })
}

fn png(piece_len: usize) -> Vec<u8> {
    let chunks: Vec<_> = tiff::deflate(&filtered(SIDE)).chunks(piece_len).map(|piece| chunk(b"IDAT", piece)).collect();
    png_of(SIDE as u8, &chunks)
}

fn apng() -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, SIDE as u32, SIDE as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_animated(3, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    texture(SIDE, 3 * SIDE, 3).chunks(3 * SIDE * SIDE).for_each(|frame| writer.write_image_data(frame).unwrap());
    writer.finish().unwrap();
    file
}

fn gif(frames: usize, interlaced: bool) -> Vec<u8> {
    let palette: Vec<_> = (0..240).flat_map(|level| [level, level, 0]).collect();
    let mut encoder = gif::Encoder::new(Vec::new(), SIDE as u16, SIDE as u16, &palette).unwrap();
    for indices in texture(SIDE, frames * SIDE, 1).chunks(SIDE * SIDE) {
        let frame = gif::Frame::from_indexed_pixels(SIDE as u16, SIDE as u16, indices, None);
        encoder.write_frame(&gif::Frame { interlaced, ..frame }).unwrap();
    }
    encoder.into_inner().unwrap()
}

fn webp(is_lossless: bool) -> Vec<u8> {
    let pixels = texture(SIDE, SIDE, 3);
    let encoder = webpx::Encoder::new_rgb(&pixels, SIDE as u32, SIDE as u32).lossless(is_lossless).quality(95.0);
    encoder.encode(webpx::Unstoppable).unwrap()
}

fn animated_webp() -> Vec<u8> {
    let last = [SIDE as u8 - 1, 0, 0];
    let frame = riff_chunk(b"ANMF", &[&[0; 6], &last, &last, &[70, 0, 0, 2], &webp(false)[12..]]);
    let header = riff_chunk(b"VP8X", &[&[2, 0, 0, 0], &last, &last]);
    riff_chunk(b"RIFF", &[b"WEBP", &header, &riff_chunk(b"ANIM", &[&[0; 6]]), &frame.repeat(3)])
}

fn arithmetic() -> Vec<u8> {
    jpeg::encode(SIDE, SIDE, |encoder| encoder.subsampling(Subsampling::S444).arithmetic(true))
}

#[test]
fn a_cut_off_picture_keeps_its_top() {
    let files = [
        png(1 << 20),
        png(500),
        gif(1, false),
        full_chroma(false, 0),
        full_chroma(false, 5),
        arithmetic(),
        webp(false),
    ];
    for (number, file) in files.iter().enumerate() {
        let rows = kept_rows(file, cut(file, 75));
        assert!(rows.is_sorted_by(|above, below| above >= below), "file {number}");
        assert!((SIDE / 2..SIDE * 7 / 8).contains(&count(&rows)), "file {number}: {}", count(&rows));
    }
    assert!(count(&kept_rows(&webp(true), cut(&webp(true), 90))) > SIDE / 4);
}

#[test]
fn a_cut_off_animation_keeps_its_frames_so_far() {
    for file in [apng(), gif(3, false), animated_webp()] {
        let (pages, warnings) = salvaged(cut(&file, 55)).unwrap();
        assert!(pages.len() == 2 && warnings.contains("missing"), "{warnings}");
        assert!(pages[0] == samples::<u8>(&read_all(&file).unwrap()[0]));
        assert!(count(&kept_rows(&file, cut(&file, 55))) > SIDE / 4);
    }
}

#[test]
fn damage_ends_at_the_next_restart_marker() {
    let file = full_chroma(false, 2);
    let middle = file.len() / 2;
    // The longer stretches take more than eight markers with them.
    for len in [60, 300, 900] {
        let removed = [&file[..middle], &file[middle + len..]].concat();
        let noise =
            [&file[..middle], &[0xff, 0xd3], &[0x12, 0xff, 0xe7].repeat(len / 3), &file[middle + len..]].concat();
        for damaged in [removed, noise] {
            let rows = kept_rows(&file, &damaged);
            assert!(rows[0] && rows[SIDE - 1] && count(&rows) >= SIDE * 2 / 3, "{len}: {}", count(&rows));
        }
    }
}

#[test]
fn a_jpeg_without_restart_markers_ends_where_it_was_blanked() {
    let file = full_chroma(false, 0);
    let damaged = [cut(&file, 50), &[0; 512], &file[file.len() * 3 / 4..]].concat();
    assert!((SIDE / 3..=SIDE / 2).contains(&count(&kept_rows(&file, &damaged))));
}

#[test]
fn png_rows_after_a_corrupt_chunk_are_not_trusted() {
    let (file, mut damaged) = (png(1000), png(1000));
    damaged[file.len() / 2..][..9].fill(0x5a);
    assert!((SIDE / 3..=SIDE / 2).contains(&count(&kept_rows(&file, &damaged))));
}

#[test]
fn a_progressive_jpeg_gets_closer_with_each_scan() {
    let file = full_chroma(true, 0);
    let whole = samples::<u8>(&read_all(&file).unwrap()[0]);
    let errors = [20, 50, 90].map(|percent| {
        assert_refused(cut(&file, percent), ErrorKind::DamagedImage, "`salvage=true`");
        let (pages, warnings) = salvaged(cut(&file, percent)).unwrap();
        assert!(warnings.contains("lack detail"));
        pages[0].iter().zip(&whole).map(|(found, whole)| usize::from(found.abs_diff(*whole))).sum::<usize>()
    });
    assert!(errors[0] < 10 * whole.len() && errors.is_sorted_by(|less, more| less > more), "{errors:?}");
}

#[test]
fn an_interlaced_gif_repeats_the_rows_that_it_has() {
    let file = gif(1, true);
    let (found, whole) = (salvaged(cut(&file, 40)).unwrap().0.remove(0), samples::<u8>(&read_all(&file).unwrap()[0]));
    let row = |samples: &[u8], y: usize| samples[3 * SIDE * y..][..3 * SIDE].to_vec();
    for y in (0..SIDE).step_by(4) {
        assert!(row(&found, y) == row(&whole, y) && row(&found, y + 1) == row(&whole, y));
    }
}

#[test]
fn an_index_past_the_palette_is_a_lost_pixel() {
    let file = others::png(2, png::ColorType::Indexed, png::BitDepth::Eight, &[], &[0, 9]);
    assert_refused(&file, ErrorKind::DamagedImage, "`salvage=true`");
    assert_eq!(salvaged(&file).unwrap().0, [[[255, 0, 0], BACKGROUND].concat()]);
}

static FILES: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(|| {
    let small = |progressive, restart| jpeg::encode(40, 24, |e| e.progressive(progressive).restart_blocks(restart));
    let jpegs = [small(false, 0), small(false, 1), small(true, 0), small(true, 1), arithmetic()];
    [png(500), apng(), gif(2, true), webp(false), others::animated_webp()].into_iter().chain(jpegs).collect()
});

proptest! {
    #[test]
    fn salvage_copes_with_any_damage(changes: [(Index, u8); 4], end: Option<Index>) {
        for mut file in FILES.clone() {
            // Headers are a small part of a file, and what has the most effect.
            let headers = file.len().min(200);
            changes[..2].iter().for_each(|(index, byte)| file[index.index(headers)] = *byte);
            changes[2..].iter().for_each(|(index, byte)| *index.get_mut(&mut file) = *byte);
            file.truncate(end.map_or(file.len(), |end| end.index(file.len())));
            if let Err(error) = salvaged(&file) {
                prop_assert!(!matches!(error.kind(), ErrorKind::Internal | ErrorKind::UnsuitableImage), "{error}");
            }
        }
    }
}
