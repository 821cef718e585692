//! PNG, JPEG, GIF and WebP files that are damaged but have all their pixels.

use gif::DisposalMethod;
use libjpeg_turbo_rs::{PixelFormat, precision};
use tonepress_core::ErrorKind;

use super::{assert_refused, jpeg, others, read_all, texture, tiff, warnings};
use crate::syntax::webp::{HAS_ALPHA, chunk as riff_chunk, extended_file};

pub fn chunk(name: &[u8; 4], content: &[u8]) -> Vec<u8> {
    let named = [name, content].concat();
    [&(content.len() as u32).to_be_bytes()[..], &named, &crc32fast::hash(&named).to_be_bytes()].concat()
}

/// An 8-bit RGB file of `side` pixels square, with these chunks between its header and its end.
pub fn png_of(side: u8, chunks: &[Vec<u8>]) -> Vec<u8> {
    let header = chunk(b"IHDR", &[0, 0, 0, side, 0, 0, 0, side, 8, 2, 0, 0, 0]);
    [&b"\x89PNG\r\n\x1a\n"[..], &header, &chunks.concat(), &chunk(b"IEND", &[])].concat()
}

/// The rows of a texture, each with its filter type.
pub fn filtered(side: usize) -> Vec<u8> {
    texture(side, side, 3).chunks(3 * side).flat_map(|row| [&[0], row].concat()).collect()
}

/// With a bit changed, so many bytes from the end.
fn flipped(bytes: &[u8], from_end: usize) -> Vec<u8> {
    let mut changed = bytes.to_vec();
    changed[bytes.len() - from_end] ^= 1;
    changed
}

#[track_caller]
fn assert_same_with_warning(sound: &[u8], flawed: &[u8], words: &str) {
    assert_eq!(warnings(sound), "");
    assert!(read_all(flawed).unwrap() == read_all(sound).unwrap(), "{words}");
    assert!(warnings(flawed).contains(words), "{words}: {}", warnings(flawed));
}

#[test]
fn png_data_needs_only_one_of_its_checksums() {
    // The larger outgrows the window of Deflate.
    for side in [5, 200] {
        let stream = tiff::deflate(&filtered(side.into()));
        let (data, file) = (chunk(b"IDAT", &stream), |chunks: &[Vec<u8>]| png_of(side, chunks));
        let (sound, (blocks, adler)) = (file(std::slice::from_ref(&data)), stream.split_at(stream.len() - 4));
        let with_len = |len: usize| [&(len as u32).to_be_bytes(), &data[4..]].concat();
        let cases = [
            (file(&[flipped(&data, 1)]), "CRC"),
            (file(&[chunk(b"IDAT", &flipped(&stream, 1))]), "Adler-32"),
            (file(&[flipped(&data, 5)]), "Adler-32"),
            (file(&[chunk(b"IDAT", blocks), chunk(b"IDAT", &flipped(adler, 1))]), "Adler-32"),
            (file(&[chunk(b"IDAT", blocks)]), "without its checksum"),
            (file(&[chunk(b"IDAT", &flipped(&stream, stream.len() - 1))]), "zlib header"),
            (file(&[with_len(stream.len() - 7)]), "wrong length"),
            (file(&[with_len(1 << 30)]), "wrong length"),
            (flipped(&sound, 1), "IEND"),
            (flipped(&sound, 8 + data.len() + 5), "IHDR"),
        ];
        cases.iter().for_each(|(flawed, words)| assert_same_with_warning(&sound, flawed, words));
        (1..=20).for_each(|lost| assert_same_with_warning(&sound, &sound[..sound.len() - lost], "no end mark"));
        let both = flipped(&chunk(b"IDAT", &flipped(&stream, 1)), 1);
        assert_refused(&file(&[both]), ErrorKind::DamagedImage, "`salvage=true`");
    }
}

#[test]
fn a_damaged_ancillary_chunk_is_ignored_wherever_it_is() {
    let stream = tiff::deflate(&filtered(9));
    let [first, second] = [&stream[..20], &stream[20..]].map(|piece| chunk(b"IDAT", piece));
    let (sound, text) = (png_of(9, &[first.clone(), second.clone()]), chunk(b"tEXt", b"Title\0A picture"));
    let damaged = [
        flipped(&text, 1),
        flipped(&chunk(b"pHYs", &[0, 0, 46, 35, 0, 0, 46, 35, 1]), 7),
        chunk(b"pHYs", &[1]),
        chunk(b"gAMA", &[0; 4]),
        chunk(b"cICP", &[1, 13, 5, 1]),
        chunk(b"tRNS", &[1]),
        chunk(b"eXIf", b"nonsense"),
        [&text[..4], b"t\0\xff!", &text[8..]].concat(),
    ];
    for (damaged, place) in damaged.iter().flat_map(|damaged| (0..3).map(move |place| (damaged, place))) {
        let mut chunks = vec![first.clone(), second.clone()];
        chunks.insert(place, damaged.clone());
        assert_same_with_warning(&sound, &png_of(9, &chunks), "damaged and was ignored");
    }
    for len in [3, u32::MAX] {
        let chunks = [[&len.to_be_bytes(), &text[4..]].concat(), first.clone(), second.clone()];
        assert_same_with_warning(&sound, &png_of(9, &chunks), "wrong length");
    }
    assert_refused(&png_of(9, &[chunk(b"WHAT", &[]), first, second]), ErrorKind::UnsupportedFeature, "chunk WHAT");
}

#[test]
fn a_jpeg_needs_all_its_scans_but_no_end_marker() {
    for (progressive, restart) in [(false, 0), (false, 2), (true, 0), (true, 2)] {
        let file = jpeg::encode(40, 40, |encoder| encoder.progressive(progressive).restart_blocks(restart));
        let unended = &file[..file.len() - 2];
        for flawed in [unended, &file[..file.len() - 1], &[unended, &[0; 99]].concat()] {
            assert_same_with_warning(&file, flawed, "no end mark");
        }
        assert_same_with_warning(&file, &[&file[..20], b"stray", &file[20..]].concat(), "stray bytes");
        let last_scan = file.windows(2).rposition(|marker| marker == [0xff, 0xda]).unwrap();
        let unfinished = [&file[..file.len() - 90], &[0; 90]].concat();
        assert_refused(&file[..last_scan], ErrorKind::DamagedImage, "cut off");
        assert_refused(&[&file[..last_scan], &[0xff, 0xd9]].concat(), ErrorKind::DamagedImage, "scans are missing");
        assert_refused(&unfinished, ErrorKind::DamagedImage, "`salvage=true`");
    }
}

#[test]
fn rare_jpegs_are_read_or_refused_in_our_own_words() {
    let lossless = libjpeg_turbo_rs::compress_lossless(&texture(9, 9, 1), 9, 9, PixelFormat::Grayscale).unwrap();
    assert_same_with_warning(&lossless, &lossless[..lossless.len() - 2], "no end mark");
    let deep = precision::compress_lossless_arbitrary(&[9; 16], 4, 4, 1, 12, 1, 0).unwrap();
    assert_refused(&deep, ErrorKind::UnsupportedFeature, "uses lossless coding at 12 bits, which");
}

#[test]
fn a_gif_may_lack_its_end_or_have_stray_bytes() {
    let file = others::gif([DisposalMethod::Keep; 3]);
    for lost in 1..=2 {
        assert_same_with_warning(&file, &file[..file.len() - lost], "no end mark");
    }
    let control = file.windows(3).rposition(|start| start == [b'!', 0xf9, 4]).unwrap();
    assert_same_with_warning(&file, &[&file[..control], b"\0;junk", &file[control..]].concat(), "stray bytes");
    for wrong_byte in [control + 2, control + 7] {
        assert_same_with_warning(&file, &flipped(&file, file.len() - wrong_byte), "malformed");
    }
}

#[test]
fn the_sizes_and_flags_of_a_webp_may_be_wrong() {
    let lossy = webpx::Encoder::new_rgb(&texture(40, 40, 3), 40, 40).quality(80.0).encode(webpx::Unstoppable).unwrap();
    for file in [others::webp(), lossy.clone(), others::animated_webp()] {
        for stated in [0, 20, file.len() as u32, u32::MAX] {
            assert_same_with_warning(&file, &[b"RIFF", &stated.to_le_bytes(), &file[8..]].concat(), "header says");
        }
        assert_eq!(warnings(&[&file[..], b"something else entirely"].concat()), "");
    }
    let long_chunk = [&lossy[..16], &(lossy.len() as u32).to_le_bytes(), &lossy[20..]].concat();
    assert_same_with_warning(&lossy, &long_chunk, "wrong length");
    let mut promising = extended_file(read_all(&lossy).unwrap()[0].size(), HAS_ALPHA, &[&lossy[12..]]);
    promising[20] |= 0x0c;
    assert_same_with_warning(&lossy, &promising, "transparency");
    let with_metadata = riff_chunk(b"RIFF", &[&promising[8..], &riff_chunk(b"XMP ", &[&[b' '; 50]])]);
    assert_same_with_warning(&lossy, &with_metadata[..with_metadata.len() - 20], "header says");
}
