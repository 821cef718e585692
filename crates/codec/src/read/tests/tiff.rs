use std::collections::BTreeMap;
use std::io::Write;

use flate2::write::ZlibEncoder;
use tonepress_core::{ColorModel, ErrorKind, Pixels, White};
use weezl::{BitOrder, encode::Encoder};

use super::{assert_refused, read, read_all, samples, texture, warnings};
use crate::syntax::ByteOrder;

pub const SUBFILE_TYPE: u16 = 254;
pub const BITS: u16 = 258;
pub const COMPRESSION: u16 = 259;
pub const PHOTOMETRIC: u16 = 262;
pub const FILL_ORDER: u16 = 266;
pub const ORIENTATION: u16 = 274;
pub const SAMPLES: u16 = 277;
pub const ROWS_PER_STRIP: u16 = 278;
pub const BYTE_COUNTS: u16 = 279;
pub const PLANAR: u16 = 284;
pub const PREDICTOR: u16 = 317;
pub const TILE_WIDTH: u16 = 322;
pub const TILE_HEIGHT: u16 = 323;
pub const EXTRA_SAMPLES: u16 = 338;
pub const SAMPLE_FORMAT: u16 = 339;

/// A page whose fields all hold 32-bit integers.
#[derive(Clone)]
pub struct TiffPage {
    fields: BTreeMap<u16, Vec<u32>>,
    chunks: Vec<Vec<u8>>,
}

impl TiffPage {
    /// 8-bit gray, unless fields are added.
    pub fn new(width: u32, height: u32, chunks: &[&[u8]]) -> Self {
        let page = Self { fields: BTreeMap::new(), chunks: chunks.iter().map(|chunk| chunk.to_vec()).collect() };
        page.with(256, &[width]).with(257, &[height]).with(BITS, &[8]).with(PHOTOMETRIC, &[1])
    }

    pub fn with(mut self, tag: u16, values: &[u32]) -> Self {
        self.fields.insert(tag, values.to_vec());
        self
    }

    pub fn color(self, photometric: u32, samples: u32) -> Self {
        self.with(PHOTOMETRIC, &[photometric]).with(SAMPLES, &[samples])
    }

    pub fn file(self) -> Vec<u8> {
        file(&[self], ByteOrder::Little, 4)
    }
}

/// Offsets of 8 bytes make a BigTIFF.
pub fn file(pages: &[TiffPage], order: ByteOrder, word: usize) -> Vec<u8> {
    let number = |value: usize, len: usize| {
        let bytes = order.bytes::<8>(value as u64);
        if order == ByteOrder::Big { bytes[8 - len..].to_vec() } else { bytes[..len].to_vec() }
    };
    let mut file = if order == ByteOrder::Big { b"MM".to_vec() } else { b"II".to_vec() };
    file.extend(if word == 8 { [number(43, 2), number(8, 2), number(0, 2)].concat() } else { number(42, 2) });
    file.extend(number(0, word));
    for TiffPage { fields, chunks } in pages {
        let (link, mut fields, mut entries) = (file.len() - word, fields.clone(), Vec::new());
        let [offsets, counts] = if fields.contains_key(&TILE_WIDTH) { [324, 325] } else { [273, 279] };
        let states_counts = fields.contains_key(&counts);
        for chunk in chunks {
            fields.entry(offsets).or_default().push(file.len() as u32);
            if !states_counts {
                fields.entry(counts).or_default().push(chunk.len() as u32);
            }
            file.extend(chunk);
        }
        for (&tag, values) in &fields {
            let mut bytes: Vec<_> = values.iter().flat_map(|&value| number(value as usize, 4)).collect();
            if bytes.len() > word {
                let offset = number(file.len(), word);
                file.extend(std::mem::replace(&mut bytes, offset));
            }
            bytes.resize(word, 0);
            entries.extend([number(tag.into(), 2), number(4, 2), number(values.len(), word), bytes].concat());
        }
        file.splice(link..link + word, number(file.len(), word));
        file.extend([number(fields.len(), if word == 8 { 8 } else { 2 }), entries, number(0, word)].concat());
    }
    file
}

pub fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The bytes of a text of ones and zeros.
pub fn packed(code: &str) -> Vec<u8> {
    let byte = |bits: &[u8]| (0..8).map(|at| u8::from(bits.get(at) == Some(&b'1')) << (7 - at)).sum();
    code.replace(' ', "").as_bytes().chunks(8).map(byte).collect()
}

/// The number of each general compression, and `bytes` in it.
pub fn compressed(bytes: &[u8]) -> [(u32, Vec<u8>); 4] {
    let literals = bytes.chunks(5).flat_map(|run| [&[run.len() as u8 - 1], run].concat());
    let lzw = Encoder::with_tiff_size_switch(BitOrder::Msb, 8).encode(bytes).unwrap();
    [(1, bytes.to_vec()), (5, lzw), (8, deflate(bytes)), (32773, literals.collect())]
}

fn bytes_of(page: TiffPage) -> Vec<u8> {
    samples(&read(&page.file()))
}

#[test]
fn byte_orders_and_bigtiff_hold_several_pages() {
    for (order, word) in [ByteOrder::Little, ByteOrder::Big].into_iter().flat_map(|order| [(order, 4), (order, 8)]) {
        let deep = TiffPage::new(2, 1, &[&[order.bytes::<2>(258), order.bytes(65000)].concat()]).with(BITS, &[16]);
        let preview = TiffPage::new(1, 1, &[&[0]]).with(SUBFILE_TYPE, &[1]);
        let pages = read_all(&file(&[deep, preview, TiffPage::new(1, 1, &[&[7]])], order, word)).unwrap();
        assert_eq!(pages.iter().map(samples::<u16>).collect::<Vec<_>>(), [vec![258, 65000], vec![7 * 257]]);
    }
}

#[test]
fn bilevel_stays_packed_in_both_polarities_and_fill_orders() {
    for (stored, photometric, fill_order) in [(0xc0, 1, 1), (0x20, 0, 1), (0x03, 1, 2), (0x04, 0, 2)] {
        let page = TiffPage::new(3, 1, &[&[stored]]).with(BITS, &[1]).with(PHOTOMETRIC, &[photometric]);
        let image = read(&page.with(FILL_ORDER, &[fill_order]).file());
        assert!(matches!(image.pixels(), Pixels::Bilevel(bitmap) if bitmap.row(0) == [0xc0]));
    }
}

/// Two rows of two white, three black and three white pixels, the second moved right by one, in the codes of T.4.
#[test]
fn each_fax_coding_gives_the_same_rows() {
    let [runs_1, runs_2, end_of_line] = ["0111 10 1000", "1000 10 0111", "000000000001"];
    let (against_white, against_row_1) = ("001 0111 10 1", "011 011 1");
    let codings = [
        (2, 0, format!("{runs_1} 000000 {runs_2}")),
        (3, 0, format!("{end_of_line} {runs_1} {end_of_line} {runs_2}")),
        (3, 5, format!("0000 {end_of_line} 1 {runs_1} 0 {end_of_line} 0 {against_row_1}")),
        (4, 0, format!("{against_white} {against_row_1}")),
        // An empty white run in the black one, which the next row refers to.
        (4, 0, "001 0111 11 001 00110101 010 1 011 000011 1".into()),
    ];
    for (compression, options, code) in codings {
        let page = TiffPage::new(8, 2, &[&packed(&code)]).with(BITS, &[1]).with(PHOTOMETRIC, &[0]);
        let image = read(&page.with(COMPRESSION, &[compression]).with(292, &[options]).file());
        let Pixels::Bilevel(bitmap) = image.pixels() else { panic!("not bilevel") };
        assert_eq!(bitmap.bytes(), [0b1100_0111, 0b1110_0011], "{code}");
    }
}

#[test]
fn compressed_strips_with_a_predictor_are_restored() {
    let pixels = texture(50, 7, 3);
    let difference = |at: usize| pixels[at].wrapping_sub(if at % 150 < 3 { 0 } else { pixels[at - 3] });
    let differences: Vec<_> = (0..pixels.len()).map(difference).collect();
    let lzw = |bytes: &[u8]| Encoder::with_tiff_size_switch(BitOrder::Msb, 8).encode(bytes).unwrap();
    let old_lzw = |bytes: &[u8]| Encoder::new(BitOrder::Lsb, 8).encode(bytes).unwrap();
    for (compression, compress) in [(5, lzw as fn(&[u8]) -> _), (5, old_lzw), (8, deflate)] {
        let page = TiffPage::new(50, 7, &[&compress(&differences[..750]), &compress(&differences[750..])]).color(2, 3);
        let page = page.with(ROWS_PER_STRIP, &[5]).with(COMPRESSION, &[compression]).with(PREDICTOR, &[2]);
        assert_eq!(bytes_of(page), pixels);
    }
}

#[test]
fn packbits_has_literals_runs_and_empty_codes() {
    assert_eq!(bytes_of(TiffPage::new(5, 1, &[&[1, 5, 6, 128, 254, 9]]).with(COMPRESSION, &[32773])), [5, 6, 9, 9, 9]);
}

#[test]
fn tiles_are_cropped_and_planes_interleaved() {
    let tiles: [&[u8]; 4] = [&[1, 2, 4, 5], &[3, 0, 6, 0], &[7, 8, 0, 0], &[9, 0, 0, 0]];
    let tiled = TiffPage::new(3, 3, &tiles).with(TILE_WIDTH, &[2]).with(TILE_HEIGHT, &[2]);
    assert_eq!(bytes_of(tiled), [1, 2, 3, 4, 5, 6, 7, 8, 9]);
    let cmyk = read(&TiffPage::new(2, 1, &[&[1, 5], &[2, 6], &[3, 7], &[4, 8]]).color(5, 4).with(PLANAR, &[2]).file());
    assert_eq!((cmyk.layout().model, samples::<u8>(&cmyk)), (ColorModel::Cmyk, vec![1, 2, 3, 4, 5, 6, 7, 8]));
}

#[test]
fn samples_of_every_type_span_black_to_white() {
    let gray =
        |bits, format, data: &[u8]| TiffPage::new(2, 1, &[data]).with(BITS, &[bits]).with(SAMPLE_FORMAT, &[format]);
    assert_eq!(bytes_of(gray(2, 1, &[0b0111_0000])), [85, 255]);
    assert_eq!(bytes_of(gray(4, 1, &[0x1f]).with(PHOTOMETRIC, &[0])), [238, 0]);
    assert_eq!(samples::<u16>(&read(&gray(12, 1, &[0x55, 0x5f, 0xff]).file())), [21845, 65535]);
    assert_eq!(bytes_of(gray(8, 2, &[0x80, 0x7f])), [0, 255]);
    assert_eq!(samples::<f32>(&read(&gray(16, 3, &[0, 0x38, 0, 0xc0]).file())), [0.5, -2.0]);
    let doubles = [0.25f64, 1.5].map(f64::to_le_bytes);
    assert_eq!(samples::<f32>(&read(&gray(64, 3, doubles.as_flattened()).file())), [0.25, 1.5]);
    assert!(warnings(&gray(16, 3, &[0, 0x50, 0, 0x60]).file()).contains("from 32 to 512"));
}

#[test]
fn a_palette_stays_indexed() {
    let page = TiffPage::new(2, 1, &[&[0x40]]).with(BITS, &[1]).with(PHOTOMETRIC, &[3]);
    let image = read(&page.with(320, &[65535, 0, 0, 257, 0, 514]).file());
    assert!(matches!(image.pixels(), Pixels::Indexed(_)));
    assert_eq!(samples::<u8>(&image), [255, 0, 0, 0, 1, 2]);
}

#[test]
fn alpha_is_made_straight_and_other_channels_are_reported() {
    let page = |kind| TiffPage::new(1, 1, &[&[10, 20, 30, 51]]).color(2, 4).with(EXTRA_SAMPLES, &[kind]);
    assert_eq!(bytes_of(page(1)), [50, 100, 150, 51]);
    assert_eq!(bytes_of(page(2)), [10, 20, 30, 51]);
    assert_eq!(bytes_of(page(0)), [10, 20, 30]);
    assert!(warnings(&page(0).file()).contains("left out"));
}

#[test]
fn lab_has_signed_chroma() {
    let narrow = TiffPage::new(1, 1, &[&[255, 0xec, 30]]).color(8, 3);
    let wide = TiffPage::new(1, 1, &[&[255, 255, 0, 0xec, 0, 30]]).color(8, 3).with(BITS, &[16]);
    for image in [read(&narrow.file()), read(&wide.file())] {
        assert_eq!(image.layout().model, ColorModel::Lab(White::D50));
        assert_eq!(samples::<f32>(&image), [100.0, -20.0, 30.0]);
    }
}

#[test]
fn ycbcr_is_enlarged_and_becomes_rgb_only_if_it_is_not_ours() {
    let page = TiffPage::new(3, 1, &[&[16, 235, 128, 128, 81, 0, 90, 240]]).color(6, 3).with(530, &[2, 1]);
    let image = read(&page.clone().file());
    assert_eq!((image.layout().model, image.metadata().is_data), (ColorModel::YCbCr, false));
    assert_eq!(samples::<u8>(&image), [16, 128, 128, 235, 128, 128, 81, 90, 240]);
    // Black, white and red in the studio range of BT.601.
    let rgb = bytes_of(page.with(532, &[16, 235, 128, 240, 128, 240]));
    assert!(rgb.iter().zip([0, 0, 0, 255, 255, 255, 255, 0, 0]).all(|(found, wanted)| found.abs_diff(wanted) <= 1));
}

#[test]
fn metric_resolution_turns_with_the_page() {
    let page = TiffPage::new(2, 1, &[&[1, 2]]).with(282, &[100]).with(283, &[50]).with(296, &[3]);
    let image = read(&page.with(ORIENTATION, &[8]).file());
    let resolution = image.metadata().resolution.unwrap();
    assert_eq!((image.size().width(), samples::<u8>(&image)), (1, vec![2, 1]));
    assert_eq!((resolution.x(), resolution.y()), (127.0, 254.0));
}

#[test]
fn features_that_we_lack_are_named() {
    let cases = [
        (COMPRESSION, 34712, "JPEG 2000"),
        (COMPRESSION, 50000, "Zstandard"),
        (PHOTOMETRIC, 32845, "LogLuv"),
        (SAMPLE_FORMAT, 6, "complex"),
    ];
    for (tag, value, name) in cases {
        assert_refused(&TiffPage::new(1, 1, &[&[0]]).with(tag, &[value]).file(), ErrorKind::UnsupportedFeature, name);
    }
    assert_refused(&TiffPage::new(1, 1, &[&[0]]).with(50706, &[1]).file(), ErrorKind::UnsupportedFormat, "camera raw");
}
