//! PNG, GIF, WebP, BMP, PNM, NPY, and what is none of ours.

use image::codecs::webp::WebPEncoder;
use std::time::Duration;

use gif::DisposalMethod;
use png::{BitDepth, BlendOp, ColorType, DisposeOp};
use tonepress_core::{DecodeHint, ErrorKind, FrameTiming, Job, Layout, Pixels};

use super::{Reader, assert_refused, read, read_all, samples, texture};
use crate::syntax::webp::chunk;

pub fn png(width: u32, color: ColorType, depth: BitDepth, chunks: &[(&[u8; 4], &[u8])], row: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, 1);
    encoder.set_color(color);
    encoder.set_depth(depth);
    if color == ColorType::Indexed {
        encoder.set_palette(&[255, 0, 0, 0, 0, 255]);
    }
    let mut writer = encoder.write_header().unwrap();
    chunks.iter().for_each(|&(&name, content)| writer.write_chunk(png::chunk::ChunkType(name), content).unwrap());
    writer.write_image_data(row).unwrap();
    writer.finish().unwrap();
    file
}

/// A red row of three, then one blue pixel at each place in turn, with these disposals.
pub fn gif(disposals: [DisposalMethod; 3]) -> Vec<u8> {
    let mut encoder = gif::Encoder::new(Vec::new(), 3, 1, &[255, 0, 0, 0, 0, 255]).unwrap();
    encoder.set_repeat(gif::Repeat::Finite(2)).unwrap();
    encoder.write_frame(&gif::Frame::from_indexed_pixels(3, 1, [0; 3], None)).unwrap();
    for (left, dispose) in (0..).zip(disposals) {
        let frame = gif::Frame { left, dispose, delay: 7, ..gif::Frame::from_indexed_pixels(1, 1, [1], None) };
        encoder.write_frame(&frame).unwrap();
    }
    encoder.into_inner().unwrap()
}

pub fn webp() -> Vec<u8> {
    let mut file = Vec::new();
    WebPEncoder::new_lossless(&mut file).encode(&texture(9, 5, 4), 9, 5, image::ExtendedColorType::Rgba8).unwrap();
    file
}

/// A red row of three; a blue pixel on its right end, which is disposed of; and a transparent row that blends.
pub fn animated_webp() -> Vec<u8> {
    let frame = |half_left: u8, width: u8, color: [u8; 4], flags: u8| {
        let (mut still, row) = (Vec::new(), color.repeat(width.into()));
        WebPEncoder::new_lossless(&mut still).encode(&row, width.into(), 1, image::ExtendedColorType::Rgba8).unwrap();
        let fields = [[half_left, 0, 0], [0; 3], [width - 1, 0, 0], [0; 3], [70, 0, 0]];
        chunk(b"ANMF", &[fields.as_flattened(), &[flags], &still[12..]])
    };
    let frames = [frame(0, 3, [255, 0, 0, 255], 0), frame(1, 1, [0, 0, 255, 255], 1), frame(0, 3, [0; 4], 0)];
    let header = chunk(b"VP8X", &[&[0x12, 0, 0, 0], &[2, 0, 0], &[0; 3]]);
    chunk(b"RIFF", &[b"WEBP", &header, &chunk(b"ANIM", &[&[255; 4], &[3, 0]]), &frames.concat()])
}

/// 3x2 pixels, with a palette of white and black.
pub fn bmp(bits: u32, compression: u32, pixels: &[u8]) -> Vec<u8> {
    let fields = [0, 0, 62, 40, 3, 2, 1 | bits << 16, compression, 0, 11811, 3937, 2, 0, 0xff_ffff, 0];
    [b"BM", fields.map(u32::to_le_bytes).as_flattened(), pixels].concat()
}

pub fn npy(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn png_keeps_the_form_of_its_pixels() {
    let bilevel = read(&png(3, ColorType::Grayscale, BitDepth::One, &[], &[0xa0]));
    assert!(matches!(bilevel.pixels(), Pixels::Bilevel(bitmap) if bitmap.row(0) == [0xa0]));
    let indexed = read(&png(2, ColorType::Indexed, BitDepth::Two, &[(b"tRNS", &[9])], &[0x40]));
    assert!(matches!(indexed.pixels(), Pixels::Indexed(_)));
    assert_eq!(samples::<u8>(&indexed), [0, 0, 255, 255, 255, 0, 0, 9]);
}

#[test]
fn a_png_color_key_becomes_alpha() {
    let shallow = png(2, ColorType::Grayscale, BitDepth::Four, &[(b"tRNS", &[0, 3])], &[0x3f]);
    assert_eq!(samples::<u8>(&read(&shallow)), [51, 0, 255, 255]);
    let deep = png(2, ColorType::Grayscale, BitDepth::Sixteen, &[(b"tRNS", &[1, 2])], &[1, 2, 1, 3]);
    assert_eq!(samples::<u16>(&read(&deep)), [258, 0, 259, 65535]);
}

#[test]
fn png_frames_blend_over_the_canvas() {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 2, 1);
    encoder.set_color(ColorType::Rgba);
    encoder.set_animated(2, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    writer.set_dispose_op(DisposeOp::None).unwrap();
    writer.write_image_data(&[200, 0, 0, 255].repeat(2)).unwrap();
    writer.set_frame_dimension(1, 1).unwrap();
    writer.set_frame_position(1, 0).unwrap();
    writer.set_blend_op(BlendOp::Over).unwrap();
    writer.write_image_data(&[0, 0, 100, 51]).unwrap();
    writer.finish().unwrap();
    assert_eq!(samples::<u8>(&read_all(&file).unwrap()[1]), [200, 0, 0, 255, 160, 0, 20, 255]);
}

#[test]
fn gif_frames_are_composed_in_any_order_of_reading() {
    let [red, blue, clear] = [[255, 0, 0, 255], [0, 0, 255, 255], [0; 4]];
    let expected = [[red; 3], [blue, red, red], [red, blue, red], [red, clear, blue]];
    let (file, job) = (gif([DisposalMethod::Previous, DisposalMethod::Background, DisposalMethod::Keep]), Job::new());
    let mut reader = Reader::open(&file, &job).unwrap();
    for page in [3, 1, 2, 2, 0] {
        let frame = reader.decode(page, DecodeHint::default(), &job).unwrap();
        assert_eq!(samples::<u8>(&frame), expected[page].as_flattened());
    }
    let timing = FrameTiming { delay: Duration::from_millis(70), plays: Some(3) };
    assert_eq!(reader.headers()[1].metadata.timing, Some(timing));
    assert_eq!(reader.decode(4, DecodeHint::default(), &job).unwrap_err().param(), Some("page"));
    assert_eq!(read(&gif([DisposalMethod::Keep; 3])).layout(), Layout::RGB);
}

#[test]
fn lossless_webp_is_exact() {
    assert_eq!(samples::<u8>(&read(&webp())), texture(9, 5, 4));
}

#[test]
fn disposing_of_a_webp_frame_clears_only_its_own_area() {
    let [red, blue, clear] = [[255, 0, 0, 255], [0, 0, 255, 255], [0; 4]];
    let frames = read_all(&animated_webp()).unwrap();
    let expected = [[red; 3], [red, red, blue], [red, red, clear]];
    assert_eq!(frames.iter().map(samples::<u8>).collect::<Vec<_>>(), expected.map(|row| row.concat()));
    assert_eq!(frames[2].metadata().timing, Some(FrameTiming { delay: Duration::from_millis(70), plays: Some(3) }));
}

#[test]
fn bmp_rows_run_upward_whether_packed_or_in_runs() {
    let packed = read(&bmp(1, 0, &[0xe0, 0, 0, 0, 0x40, 0, 0, 0]));
    assert!(matches!(packed.pixels(), Pixels::Bilevel(_)));
    let resolution = packed.metadata().resolution.unwrap();
    assert_eq!((resolution.x(), resolution.y()), (300.0, 100.0));
    let runs_8 = read(&bmp(8, 1, &[3, 1, 0, 0, 0, 3, 0, 1, 0, 0, 0, 1]));
    let runs_4 = read(&bmp(4, 2, &[3, 0x11, 0, 0, 0, 2, 1, 0, 2, 0x10, 0, 1]));
    for image in [packed, runs_8, runs_4] {
        assert_eq!(samples::<u8>(&image), [255, 0, 255, 0, 0, 0]);
    }
}

#[test]
fn pnm_is_read_in_every_variant() {
    let cases: [(&[u8], &[u8]); 7] = [
        (b"P1 # comment\n3 1\n10 1", &[0, 255, 0]),
        (b"P4 3 1\n\xa0", &[0, 255, 0]),
        (b"P2 2 1 15\n1 15\n", &[17, 255]),
        (b"P2 2 1 1020\n4 8", &[1, 2]),
        (b"P5\r\n2 1\r\n255\r\n\x0a\x20", &[10, 32]),
        (b"P6 1 1 1020\n\0\0\0\x04\x03\xfc", &[0, 1, 255]),
        (b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 255\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n\x01\x02", &[1, 2]),
    ];
    cases.iter().for_each(|&(file, expected)| assert_eq!(samples::<u8>(&read(file)), expected));
    assert_eq!(read_all(b"P5 1 1 255\naP5 1 1 255\nb").unwrap().len(), 2);
    assert_refused(b"P2 1 1 15\n16", ErrorKind::DamagedImage, "past its maximum");
}

#[test]
fn npy_follows_its_byte_order_and_strides() {
    assert_eq!(samples::<u16>(&read(&npy(">u2", "False", "1, 2", &[1, 2, 3, 4]))), [258, 772]);
    assert_eq!(
        samples::<u8>(&read(&npy("|u1", "True", "2, 2, 2", &[0, 1, 2, 3, 4, 5, 6, 7]))),
        [0, 4, 2, 6, 1, 5, 3, 7]
    );
    assert_eq!(samples::<u8>(&read(&npy("|b1", "False", "1, 2", &[0, 1]))), [0, 255]);
    assert_eq!(samples::<f32>(&read(&npy("<f8", "False", "1, 1", &2.5f64.to_le_bytes()))), [2.5]);
    assert_refused(&npy("<c8", "False", "1, 1", &[0; 8]), ErrorKind::UnsupportedFeature, "<c8");
    assert_refused(&npy("|b1", "False", "1, 1, 3", &[0; 3]), ErrorKind::UnsupportedFeature, "bool with 3 channels");
    assert_refused(&npy("|u1", "False", "3,", &[0; 3]), ErrorKind::UnsupportedFeature, "[3]");
}

#[test]
fn other_formats_are_named() {
    let cases: [(&[u8], &str); 9] = [
        (b"\0\0\0\x18ftypisom\0\0\0\0isommp41", "video"),
        (b"\0\0\0\x18ftypcrx \0\0\0\0crx isom", "CR3"),
        (b"II\xbc\x01", "JPEG XR"),
        (b"%!PS-Adobe", "PostScript"),
        (b"<?xml version='1.0'?>\n<page/>", "XML"),
        (b"8BPS\0\x01", "PSD"),
        (b"\n<!DOCTYPE html><svg/>", "HTML"),
        (b"BMW is no bitmap at all", "is text"),
        (b"\x01\x02\x03", "not in an image format"),
    ];
    cases.iter().for_each(|(file, name)| assert_refused(file, ErrorKind::UnsupportedFormat, name));
}
