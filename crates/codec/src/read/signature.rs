//! Tells formats apart by their first bytes.

use tonepress_core::{Error, ErrorKind, Job, Result};

use super::{Opened, ReadOptions, bmp, gif, jpeg, npy, png, pnm, simple, svg_text, tiff, title, webp};

// The formats that a build can leave out, each by the name of its cargo feature.
pub(super) const AVIF: &str = "avif";
pub(super) const HEIC: &str = "heic";
pub(super) const JPEG2000: &str = "jpeg2000";
pub(super) const JXL: &str = "jxl";
pub(super) const PDF: &str = "pdf";
pub(super) const SVG: &str = "svg";
pub(super) const OPTIONAL: [&str; 6] = [HEIC, AVIF, JXL, JPEG2000, PDF, SVG];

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
        [b'q', b'o', b'i', b'f', ..] => (simple::QOI, simple::open_qoi),
        [0, 0, 1, 0, 1..=255, 0, ..] => (simple::ICO, simple::open_ico),
        _ if let Some(name) = optional_name(bytes) => (name, opener(name)?),
        _ if simple::is_tga(bytes) => (simple::TGA, simple::open_tga),
        _ => {
            let what = describe(bytes).unwrap_or("not in an image format that we know");
            let optional = OPTIONAL.into_iter().filter(|name| opener(name).is_ok());
            let optional: String = optional.map(|name| title(name) + ", ").collect();
            let detail = format!(
                "The file is {what}; we read PNG, JPEG, TIFF, WebP, GIF, {optional}BMP, ICO, TGA, QOI, PNM and NPY."
            );
            return Err(Error::new(ErrorKind::UnsupportedFormat, detail));
        }
    })
}

fn optional_name(bytes: &[u8]) -> Option<&'static str> {
    let starts = |signatures: [&[u8]; 2]| signatures.iter().any(|signature| bytes.starts_with(signature));
    // Readers allow other bytes before a PDF's header.
    let is_pdf = || memchr::memmem::find(&bytes[..bytes.len().min(1024)], b"%PDF-").is_some();
    heif_name(bytes).or_else(|| match () {
        () if starts([b"\xff\x0a", b"\0\0\0\x0cJXL "]) => Some(JXL),
        () if starts([b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  "]) => Some(JPEG2000),
        () if svg_text::is_svg(bytes) => Some(SVG),
        () => (is_pdf() && !bytes.starts_with(b"PK")).then_some(PDF),
    })
}

fn opener(name: &str) -> Result<Open> {
    match name {
        #[cfg(feature = "avif")]
        AVIF => Ok(super::heif::open),
        #[cfg(feature = "heic")]
        HEIC => Ok(super::heif::open),
        #[cfg(feature = "jpeg2000")]
        JPEG2000 => Ok(super::jpeg2000::open),
        #[cfg(feature = "jxl")]
        JXL => Ok(super::jxl::open),
        #[cfg(feature = "pdf")]
        PDF => Ok(super::pdf::open),
        #[cfg(feature = "svg")]
        SVG => Ok(super::svg::open),
        _ => Err(left_out(name)),
    }
}

pub(super) fn left_out(name: &str) -> Error {
    let detail = format!("The file is {}, which this build doesn't read: it lacks the feature `{name}`.", title(name));
    Error::new(ErrorKind::UnsupportedFormat, detail)
}

/// Whether an ISO media file lists one of these brands.
fn has_brand(bytes: &[u8], wanted: &[&[u8; 4]]) -> bool {
    let [0, 0, _, len, b'f', b't', b'y', b'p', brands @ ..] = bytes else { return false };
    brands.as_chunks().0.iter().take(usize::from(*len).saturating_sub(8) / 4).any(|brand| wanted.contains(&brand))
}

pub(super) fn heif_name(bytes: &[u8]) -> Option<&'static str> {
    let is_heic = || has_brand(bytes, &[b"heic", b"heix", b"hevc", b"hevx", b"mif1", b"msf1"]);
    has_brand(bytes, &[b"avif", b"avis"]).then_some(AVIF).or_else(|| is_heic().then_some(HEIC))
}

const FOREIGN: &[(&[u8], &str)] = &[
    (b"II\xbc", "a JPEG XR image"),
    (b"%!PS", "a PostScript document"),
    (b"\xc5\xd0\xd3\xc6", "a PostScript (EPS) document"),
    (b"8BPS", "a Photoshop (PSD) document"),
    (b"gimp xcf", "a GIMP (XCF) document"),
    (b"\x76\x2f\x31\x01", "an OpenEXR image"),
    (b"#?RADIANCE", "a Radiance HDR image"),
    (b"PF\n", "a PFM image"),
    (b"Pf\n", "a PFM image"),
    (b"DDS ", "a DDS texture"),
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
    if start.get(4..8) == Some(b"ftyp") {
        return Some(if has_brand(start, &[b"crx "]) {
            "a camera raw file (CR3)"
        } else {
            "a video (MP4 or QuickTime)"
        });
    }
    let foreign = FOREIGN.iter().find(|(signature, _)| start.starts_with(signature));
    foreign.map(|&(_, what)| what).or_else(|| describe_text(start))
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
