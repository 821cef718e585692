//! What files say about their colors, orientation and resolution outside the usual fields.

use png::{BitDepth, ColorType};
use tonepress_core::{ErrorKind, Image, Job};

use super::flaws::{chunk, filtered, png_of};
use super::jpeg::{self, with_segment};
use super::tiff::{self, TiffPage};
use super::{assert_refused, others, read, samples, warnings};
use crate::read::metadata::{MAX_PROFILE_BYTES, rgb_space};
use crate::syntax::webp::{HAS_ALPHA, chunk as riff_chunk, extended_file};

const X_RESOLUTION: u16 = 282;

fn dpi(file: &[u8]) -> Option<f64> {
    read(file).metadata().resolution.map(|resolution| resolution.x())
}

fn exif_of(tag: u16, value: u32) -> Vec<u8> {
    [b"Exif\0\0", &TiffPage::new(1, 1, &[]).with(tag, &[value]).file()[..]].concat()
}

fn in_srgb(image: Image) -> Vec<u8> {
    samples(&image.into_srgb(&Job::new()).unwrap())
}

/// A TIFF of one RGB pixel, which can also serve as an EXIF block, with the marking of DCF.
fn marked(rgb: &[u8], color_space: u32, index: &[u8; 4]) -> Vec<u8> {
    let page = |exif| {
        TiffPage::new(1, 1, &[rgb]).with(tiff::SAMPLES, &[3]).with(tiff::PHOTOMETRIC, &[2]).with(0x8769, &[exif])
    };
    let start = page(0).file().len() as u32;
    let field =
        |tag: u32, kind: u32, count: u32, value: u32| [tag | kind << 16, count, value].map(u32::to_le_bytes).concat();
    let exif = [vec![2, 0], field(0xa001, 3, 1, color_space), field(0xa005, 4, 1, start + 30), vec![0; 4]];
    let interoperability = [vec![1, 0], field(1, 2, 4, u32::from_le_bytes(*index)), vec![0; 4]];
    [page(start).file(), exif.concat(), interoperability.concat()].concat()
}

#[test]
fn exif_marks_adobe_rgb_in_every_format_unless_there_is_a_profile() {
    let rgb = [101, 168, 71];
    let png = |chunks: &[(&[u8; 4], &[u8])]| others::png(1, ColorType::Rgb, BitDepth::Eight, chunks, &rgb);
    let files = |exif: Vec<u8>| {
        let webp = others::webp();
        let chunks = [&webp[12..], &riff_chunk(b"EXIF", &[&exif])].concat();
        [
            png(&[(b"eXIf", &exif)]),
            with_segment(&jpeg::encode(8, 8, |encoder| encoder), 0xe1, &[b"Exif\0\0", &exif]),
            extended_file(read(&webp).size(), HAS_ALPHA, &[&chunks]),
            exif,
        ]
    };
    let has_profile = |file: Vec<u8>| read(&file).metadata().profile.is_some();
    let exif = marked(&rgb, 0xffff, b"R03\0");
    assert_eq!(files(exif.clone()).map(has_profile), [true; 4]);
    assert_eq!(files(marked(&rgb, 0xffff, b"R98\0")).map(has_profile), [false; 4]);
    assert_eq!(files(marked(&rgb, 1, b"R03\0")).map(has_profile), [false; 4]);

    // Between the two spaces, red is 1.39835 R - 0.39835 G and blue is 1.04293 B - 0.04293 G, in light.
    let [red, green, blue] = rgb.map(|level| (f64::from(level) / 255.0).powf(563.0 / 256.0));
    let light = [1.39835 * red - 0.39835 * green, green, 1.04293 * blue - 0.04293 * green];
    for (found, light) in in_srgb(read(&exif)).into_iter().zip(light) {
        assert!((f64::from(found) - 255.0 * (1.055 * light.powf(1.0 / 2.4) - 0.055)).abs() < 1.0);
    }
    let own = rgb_space::profile("own", Some(rgb_space::Gamut::SRGB), &[1.0]).unwrap();
    let embedded = [b"own\0\0", &tiff::deflate(own.bytes())[..]].concat();
    assert_eq!(read(&png(&[(b"eXIf", &exif), (b"iCCP", &embedded)])).metadata().profile, Some(own));
}

#[test]
fn cicp_comes_before_every_other_chunk_and_may_have_narrow_range() {
    let linear = rgb_space::profile("linear", None, &[1.0]).unwrap();
    let (profile, gamma) = ([b"p\0\0", &tiff::deflate(linear.bytes())[..]].concat(), 100_000u32.to_be_bytes());
    let gray = |chunks: &[(&[u8; 4], &[u8])]| {
        read(&others::png(4, ColorType::Grayscale, BitDepth::Eight, chunks, &[0, 16, 89, 235]))
    };
    let narrow = gray(&[(b"iCCP", &profile), (b"gAMA", &gamma), (b"cICP", &[1, 13, 0, 0])]);
    assert_eq!((narrow.metadata(), samples::<u8>(&narrow)), (&Default::default(), vec![0, 0, 85, 255]));
    assert_eq!(gray(&[(b"cICP", &[2, 2, 0, 1]), (b"iCCP", &profile)]).metadata().profile, Some(linear));
    assert_eq!(gray(&[(b"sRGB", &[0]), (b"gAMA", &gamma)]).metadata().calibration, None);
    assert_eq!(gray(&[(b"gAMA", &gamma)]).metadata().calibration.as_ref().unwrap().gamma, Some(100_000));
    // 89 / 255 of the light is 0.625 in sRGB.
    assert_eq!(in_srgb(gray(&[(b"cICP", &[1, 8, 0, 1])]))[2], 159);
}

#[test]
fn a_profile_may_be_as_large_as_the_limit() {
    let file = |len: usize| {
        let mut profile = rgb_space::profile("large", None, &[1.0]).unwrap().bytes().to_vec();
        profile.resize(len, 0);
        profile[..4].copy_from_slice(&(len as u32).to_be_bytes());
        let chunk = [b"p\0\0", &tiff::deflate(&profile)[..]].concat();
        others::png(1, ColorType::Grayscale, BitDepth::Eight, &[(b"iCCP", &chunk)], &[0])
    };
    assert_eq!(read(&file(MAX_PROFILE_BYTES)).metadata().profile.as_ref().unwrap().bytes().len(), 16 << 20);
    assert_refused(&file(MAX_PROFILE_BYTES + 1), ErrorKind::MemoryLimit, "ICC");
}

#[test]
fn exif_is_found_in_every_kind_of_text_chunk_on_either_side_of_the_pixels() {
    let data = chunk(b"IDAT", &tiff::deflate(&filtered(2)));
    let exif = exif_of(tiff::ORIENTATION, 3);
    let upside_down: Vec<_> =
        samples::<u8>(&read(&png_of(2, std::slice::from_ref(&data)))).rchunks(3).flatten().copied().collect();
    let text = |block: &[u8]| {
        let lines =
            block.chunks(36).map(|line| line.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + "\n");
        format!("\nexif\n{:8}\n{}", block.len(), lines.collect::<String>()).into_bytes()
    };
    let (plain, bare) = (text(&exif), text(&exif[6..]));
    let endless = tiff::deflate(&[plain.clone(), vec![b'0'; 30 << 20]].concat());
    let chunks = [
        chunk(b"tEXt", &[b"Raw profile type exif\0", &bare[..]].concat()),
        chunk(b"zTXt", &[b"Raw profile type APP1\0\0", &tiff::deflate(&plain)[..]].concat()),
        chunk(b"zTXt", &[b"Raw profile type exif\0\0", &endless[..]].concat()),
        chunk(b"iTXt", &[b"Raw profile type exif\0\0\0en\0name\0", &plain[..]].concat()),
        chunk(b"iTXt", &[b"Raw profile type exif\0\x01\0\0\0", &tiff::deflate(&plain)[..]].concat()),
        chunk(b"eXIf", &exif[6..]),
    ];
    let xmp = chunk(b"tEXt", &[b"Raw profile type APP1\0", &text(b"http://ns.adobe.com/xap/1.0/\0")[..]].concat());
    for chunk in chunks {
        for order in [[xmp.clone(), chunk.clone(), data.clone()], [data.clone(), xmp.clone(), chunk]] {
            assert_eq!(samples::<u8>(&read(&png_of(2, &order))), upside_down);
        }
    }
}

#[test]
fn a_placeholder_loses_to_exif_and_to_photoshop() {
    let file = |unit: u8, density: u8, exif: Option<u32>, photoshop: Option<u32>| {
        let mut file = jpeg::encode(8, 8, |encoder| encoder);
        file[13..18].copy_from_slice(&[unit, 0, density, 0, density]);
        if let Some(dpi) = exif {
            file = with_segment(&file, 0xe1, &[&exif_of(X_RESOLUTION, dpi)]);
        }
        if let Some(axis) = photoshop.map(|dpi| [dpi << 16, 0x0002_0002].map(u32::to_be_bytes).concat()) {
            let before = b"Photoshop 3.0\x008BIM\x04\x04\x02ab\0\0\0\0\x01x\x008BIM\x03\xed\0\0\0\0\0\x10";
            file = with_segment(&file, 0xed, &[before, &axis, &axis]);
        }
        dpi(&file)
    };
    for (unit, density) in [(0, 1), (1, 1), (1, 72), (1, 96), (2, 28)] {
        let found = [(Some(600), None), (None, Some(600)), (Some(72), Some(600)), (Some(600), Some(150))];
        assert_eq!(found.map(|(exif, photoshop)| file(unit, density, exif, photoshop)), [Some(600.0); 4]);
    }
    assert_eq!([file(1, 150, Some(600), None), file(1, 72, Some(1), None)], [Some(150.0), Some(72.0)]);
    let chunks: [(_, &[u8]); 2] = [(b"pHYs", &[0, 0, 11, 19, 0, 0, 11, 19, 1]), (b"eXIf", &exif_of(X_RESOLUTION, 600))];
    assert_eq!(dpi(&others::png(1, ColorType::Grayscale, BitDepth::Eight, &chunks, &[0])), Some(600.0));
}

#[test]
fn an_implausible_resolution_counts_as_none_in_every_format() {
    let files = |dpi: u16| {
        let per_meter = (f64::from(dpi) / 0.0254).round() as u32;
        let (mut jpeg, mut bmp) = (jpeg::encode(8, 8, |encoder| encoder), others::bmp(1, 0, &[0; 8]));
        jpeg[13..18].copy_from_slice(&[&[1][..], &dpi.to_be_bytes().repeat(2)].concat());
        bmp[38..46].copy_from_slice(&per_meter.to_le_bytes().repeat(2));
        let physical = [per_meter.to_be_bytes().repeat(2), vec![1]].concat();
        let png = others::png(1, ColorType::Grayscale, BitDepth::Eight, &[(b"pHYs", &physical)], &[0]);
        [jpeg, bmp, png, TiffPage::new(1, 1, &[&[0]]).with(X_RESOLUTION, &[dpi.into()]).file()]
    };
    for file in [1, 9, 65535].into_iter().flat_map(files) {
        assert!(dpi(&file).is_none() && warnings(&file).contains("implausible"));
    }
    for stated in [10, 72, 19200] {
        files(stated).iter().for_each(|file| assert_eq!((dpi(file), warnings(file)), (Some(stated.into()), "".into())));
    }
}
