//! Tells formats apart by their first bytes.

use tonepress_core::{Error, ErrorKind, Job, Result};

use super::{Opened, ReadOptions, bmp, gif, jpeg, npy, pdf, png, pnm, svg, tiff, webp};

type Open = for<'a> fn(&'a [u8], ReadOptions, &Job) -> Result<Opened<'a>>;

/// The name of a file's format and the function that opens it, or an error that says what else it is.
pub(super) fn identify(bytes: &[u8]) -> Result<(&'static str, Open)> {
    Ok(match bytes {
        [0x89, b'P', b'N', b'G', ..] => (png::NAME, png::open),
        [0xff, 0xd8, 0xff, ..] => (jpeg::NAME, jpeg::open),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => (tiff::NAME, tiff::open),
        [b'G', b'I', b'F', b'8', ..] => (gif::NAME, gif::open),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => (webp::NAME, webp::open),
        [b'B', b'M', _, _, _, _, _, _, _, _, _, _, _, _, _, 0, 0, 0, ..] => (bmp::NAME, bmp::open),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => (npy::NAME, npy::open),
        [b'P', kind @ b'1'..=b'7', b' ' | b'\t'..=b'\r' | b'#', ..] => (pnm::name(*kind), pnm::open),
        _ if svg::is_svg(bytes) => (svg::NAME, svg::open),
        _ if pdf::is_pdf(bytes) && !bytes.starts_with(b"PK") => (pdf::NAME, pdf::open),
        _ => {
            let what = describe(bytes).unwrap_or("not in an image format that we know");
            let detail = format!("The file is {what}; we read PNG, JPEG, TIFF, WebP, GIF, BMP, PNM, NPY, PDF and SVG.");
            return Err(Error::new(ErrorKind::UnsupportedFormat, detail));
        }
    })
}

const FOREIGN: &[(&[u8], &str)] = &[
    (b"\xff\x0a", "a JPEG XL image"),
    (b"\0\0\0\x0cJXL ", "a JPEG XL image"),
    (b"\0\0\0\x0cjP  ", "a JPEG 2000 image"),
    (b"\xff\x4f\xff\x51", "a JPEG 2000 image"),
    (b"II\xbc", "a JPEG XR image"),
    (b"%!PS", "a PostScript document"),
    (b"\xc5\xd0\xd3\xc6", "a PostScript (EPS) document"),
    (b"8BPS", "a Photoshop (PSD) document"),
    (b"gimp xcf", "a GIMP (XCF) document"),
    (b"\x76\x2f\x31\x01", "an OpenEXR image"),
    (b"#?RADIANCE", "a Radiance HDR image"),
    (b"PF\n", "a PFM image"),
    (b"Pf\n", "a PFM image"),
    (b"qoif", "a QOI image"),
    (b"DDS ", "a DDS texture"),
    (b"\0\0\x01\0", "a Windows icon (ICO)"),
    (b"PK\x03\x04", "a ZIP archive"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"data:", "a data URL, not the bytes that it encodes"),
    (b"iVBORw0KGgo", "a PNG in Base64, not the bytes that it encodes"),
    (b"/9j/", "a JPEG in Base64, not the bytes that it encodes"),
];

fn describe(bytes: &[u8]) -> Option<&'static str> {
    let start = &bytes[..bytes.len().min(1024)];
    if start.is_empty() {
        return Some("empty");
    }
    if let [_, _, _, len, b'f', b't', b'y', b'p', brands @ ..] = start {
        let brands = &brands[..usize::from(*len).saturating_sub(8).min(brands.len())];
        return Some(describe_media(brands.as_chunks().0));
    }
    let foreign = FOREIGN.iter().find(|(signature, _)| start.starts_with(signature));
    foreign.map(|&(_, what)| what).or_else(|| describe_text(start))
}

fn describe_media(brands: &[[u8; 4]]) -> &'static str {
    let has = |wanted: &[&[u8; 4]]| brands.iter().any(|brand| wanted.contains(&brand));
    if has(&[b"avif", b"avis"]) {
        "an AVIF image"
    } else if has(&[b"heic", b"heix", b"hevc", b"hevx", b"mif1", b"msf1"]) {
        "a HEIC (HEIF) image"
    } else if has(&[b"crx "]) {
        "a camera raw file (CR3)"
    } else {
        "a video (MP4 or QuickTime)"
    }
}

fn describe_text(start: &[u8]) -> Option<&'static str> {
    if start.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) {
        return None;
    }
    let text = String::from_utf8_lossy(start).to_lowercase();
    let text = text.trim_start_matches('\u{feff}').trim_start();
    Some(match text.chars().next() {
        Some('<') if text.contains("<html") || text.contains("<!doctype html") => "an HTML page",
        Some('<') => "XML or HTML text",
        Some('{' | '[') => "JSON text",
        _ if text.starts_with("http://") || text.starts_with("https://") => "a URL, which the service never fetches",
        _ => "text",
    })
}
