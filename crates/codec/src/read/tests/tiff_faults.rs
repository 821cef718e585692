//! TIFFs that have all their pixels, in spite of their bookkeeping or their age.

use tonepress_core::{ErrorKind, Layout};

use super::tiff::{self, TiffPage};
use super::{assert_refused, jpeg, outcome, read, read_all, samples, texture, warnings};
use crate::read::ReadOptions;
use crate::syntax::ByteOrder;
use crate::syntax::jpeg::{SOS, Segments};

const KINDS: [(ByteOrder, usize); 2] = [(ByteOrder::Little, 4), (ByteOrder::Big, 8)];
const TILE_BYTE_COUNTS: u16 = 325;

#[test]
fn wrong_byte_counts_give_the_picture_and_a_warning() {
    let half = texture(16, 16, 1);
    for ((compression, data), (order, word)) in
        tiff::compressed(&half).iter().flat_map(|one| KINDS.map(|kind| (one, kind)))
    {
        let page = TiffPage::new(16, 32, &[data, data]).with(tiff::COMPRESSION, &[*compression]);
        let strips = page.clone().with(tiff::ROWS_PER_STRIP, &[16]);
        let tiles = page.with(tiff::TILE_WIDTH, &[16]).with(tiff::TILE_HEIGHT, &[16]);
        for (page, tag) in [(strips, tiff::BYTE_COUNTS), (tiles, TILE_BYTE_COUNTS)] {
            assert_eq!(warnings(&page.clone().file()), "");
            for counts in [&[][..], &[0, 0], &[9, 9], &[1 << 30, 1 << 30], &[data.len() as u32]] {
                let file = tiff::file(&[page.clone().with(tag, counts)], order, word);
                let (found, warnings) = outcome::<u8>(&file, ReadOptions::default());
                assert!(found == half.repeat(2) && warnings.contains("wrong length"), "{compression} {counts:?}");
            }
        }
    }
}

#[test]
fn what_follows_a_short_strip_is_not_taken_for_pixels() {
    for counts in [&[][..], &[4], &[1 << 30]] {
        assert_refused(
            &TiffPage::new(4, 2, &[&[1; 4]]).with(tiff::BYTE_COUNTS, counts).file(),
            ErrorKind::DamagedImage,
            "salvage",
        );
    }
    let page = TiffPage::new(4, 2, &[&[1; 2], &[2; 4]]).with(tiff::ROWS_PER_STRIP, &[1]);
    assert_refused(&page.file(), ErrorKind::DamagedImage, "cut off");
}

#[test]
fn a_link_to_no_directory_ends_the_pages() {
    for (order, word) in KINDS {
        let whole = tiff::file(&[TiffPage::new(40, 1, &[&[0; 40]]), TiffPage::new(1, 1, &[&[7]])], order, word);
        let (body, first) = (&whole[..whole.len() - word], &whole[word..2 * word]);
        let link = |offset: usize| {
            if word == 8 { order.bytes::<8>(offset as u64).to_vec() } else { order.bytes::<4>(offset as u64).to_vec() }
        };
        for link in [link(whole.len()), link(1 << 30), link(2 * word), first.to_vec(), Vec::new()] {
            let file = [body, &link].concat();
            assert_eq!(read_all(&file).unwrap().iter().map(samples::<u8>).collect::<Vec<_>>(), [vec![0; 40], vec![7]]);
            assert!(warnings(&file).contains("page"));
        }
    }
}

#[test]
fn a_palette_with_alpha_or_many_colors_becomes_rgb() {
    let map = [65535, 0, 0, 257, 0, 514];
    let page = |chunks: &[&[u8]]| TiffPage::new(2, 1, chunks).color(3, 2).with(tiff::BITS, &[1]).with(320, &map);
    for page in [page(&[&[0b0110_0000]]), page(&[&[0x40], &[0x80]]).with(tiff::PLANAR, &[2])] {
        let image = read(&page.file());
        assert_eq!((image.layout(), samples::<u8>(&image)), (Layout::RGBA, vec![255, 0, 0, 255, 0, 1, 2, 0]));
    }
    let deep = TiffPage::new(1, 1, &[&[1, 1]]).color(3, 1).with(tiff::BITS, &[16]);
    let map: Vec<_> = (0..3 << 16).map(|at| (at & 0xffff) / (1 + (at >> 16))).collect();
    assert_eq!(samples::<u16>(&read(&deep.with(320, &map).file())), [257, 128, 85]);
}

/// A JPEG of 24x20 as the strip, as the interchange format, and with its header and data apart.
pub fn old_jpegs(jpeg: &[u8]) -> [TiffPage; 3] {
    let mut segments = Segments::new(jpeg);
    segments.find(|&(marker, _)| marker == SOS);
    let (header_len, len) = ((jpeg.len() - segments.remaining().len()) as u32, jpeg.len() as u32);
    let page = |chunks: &[&[u8]]| TiffPage::new(24, 20, chunks).color(6, 3).with(tiff::COMPRESSION, &[6]);
    // The first chunk lies at offset 8. Offsets that are given come before those of the chunks.
    let apart = [&jpeg[..header_len as usize], &[0; 40], segments.remaining()].concat();
    [
        page(&[jpeg]),
        page(&[jpeg]).with(513, &[8]).with(514, &[len]),
        page(&[&apart])
            .with(513, &[8])
            .with(514, &[header_len])
            .with(273, &[48 + header_len])
            .with(tiff::BYTE_COUNTS, &[len - header_len]),
    ]
}

#[test]
fn old_style_jpeg_gives_the_pixels_of_its_jpeg() {
    let jpeg = jpeg::encode(24, 20, |encoder| encoder);
    for page in old_jpegs(&jpeg) {
        assert_eq!(outcome::<u8>(&page.file(), ReadOptions::default()), (samples(&read(&jpeg)), String::new()));
    }
}

#[test]
fn only_the_name_of_an_ink_makes_a_page_a_plate() {
    let ink = |name: &[u8; 8]| {
        let letters: Vec<_> = name.as_chunks().0.iter().map(|&four| u32::from_le_bytes(four)).collect();
        read(&TiffPage::new(1, 1, &[&[0]]).with(285, &letters).file()).metadata().ink.clone()
    };
    assert_eq!([b"magenta\0", b"Page 1\0\0"].map(ink), [Some("magenta".into()), None]);
}
