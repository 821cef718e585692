//! Input files, written by the `image` crate or byte by byte, never by our own encoders.

use std::io::Cursor;

use image::{DynamicImage, ImageFormat, RgbImage};

pub fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.into().write_to(&mut file, format).unwrap();
    file.into_inner()
}

pub fn colorful() -> RgbImage {
    RgbImage::from_fn(64, 48, |x, y| [x * 4, y * 5, (x * y) % 256].map(|sample| sample as u8).into())
}

pub fn png() -> Vec<u8> {
    encoded(colorful(), ImageFormat::Png)
}

pub fn flat_pgm(width: usize, height: usize, tone: u8) -> Vec<u8> {
    [format!("P5 {width} {height} 255\n").into_bytes(), vec![tone; width * height]].concat()
}

/// An uncompressed TIFF with a flat 4x2 gray page for each tone.
pub fn tiff_pages(tones: &[u8]) -> Vec<u8> {
    const PAGE_LEN: u32 = 8 + 2 + 7 * 12 + 4;
    let mut file = b"II*\0\x10\0\0\0".to_vec();
    for (index, &tone) in tones.iter().enumerate() {
        let start = file.len() as u32;
        file.extend([tone; 8]);
        file.extend(7u16.to_le_bytes());
        for (tag, value) in [(256u16, 4u32), (257, 2), (258, 8), (259, 1), (262, 1), (273, start), (279, 8)] {
            file.extend([&tag.to_le_bytes()[..], &[3, 0, 1, 0, 0, 0], &value.to_le_bytes()].concat());
        }
        file.extend(if index + 1 < tones.len() { start + PAGE_LEN + 8 } else { 0 }.to_le_bytes());
    }
    file
}
