//! The text of an SVG file, however it was saved.

use std::borrow::Cow;
use std::io::Read;

use flate2::read::GzDecoder;
use tonepress_core::{Error, ErrorKind, Job, Result};

use super::damaged;
use super::signature::SVG;

const GZIP: &[u8] = b"\x1f\x8b";
/// The root element must begin within this many bytes.
const LONGEST_PROLOG: usize = 1 << 16;
const MAX_BYTES: usize = 256 << 20;

/// Whether it is XML whose root is `svg`, compressed or not.
pub(super) fn is_svg(bytes: &[u8]) -> bool {
    let mut start = Vec::new();
    if bytes.starts_with(GZIP) {
        // What comes before any damage is enough to tell.
        GzDecoder::new(bytes).take(LONGEST_PROLOG as u64).read_to_end(&mut start).ok();
    } else if matches!(bytes, [b'<' | b' ' | b'\t'..=b'\r' | 0 | 0xef | 0xfe, ..] | [0xff, 0xfe, ..]) {
        start.extend(bytes.iter().take(LONGEST_PROLOG));
    }
    let text = characters(&start);
    let mut rest = &text[..];
    while let Some(tag) = rest.strip_prefix('<') {
        let has_subset = tag.find('[').is_some_and(|subset| tag.find('>').is_none_or(|end| subset < end));
        let end = match tag.as_bytes() {
            [b'?', ..] => "?>",
            [b'!', b'-', b'-', ..] => "-->",
            _ if tag.get(..13).is_some_and(|start| start.eq_ignore_ascii_case("!doctype html")) => return false,
            [b'!', ..] if has_subset => "]",
            [b'!', ..] => ">",
            _ => {
                let name = tag.split(|letter: char| letter.is_whitespace() || "/>".contains(letter)).next();
                return name.is_some_and(|name| name == "svg" || name.ends_with(":svg"));
            }
        };
        rest = tag.split_once(end).map_or("", |(_, after)| after.trim_start().trim_start_matches('>').trim_start());
    }
    false
}

pub(super) fn decode(bytes: &[u8], job: &Job) -> Result<String> {
    const PIECE: usize = 1 << 20;
    let mut plain = Cow::Borrowed(bytes);
    if bytes.starts_with(GZIP) {
        let (mut decoder, mut inflated) = (GzDecoder::new(bytes), Vec::new());
        let mut read_piece = |into: &mut Vec<u8>| decoder.by_ref().take(PIECE as u64).read_to_end(into);
        while read_piece(&mut inflated).map_err(|_| damaged(SVG, "it can't be decompressed"))? > 0 {
            job.check().and_then(|()| job.reserve(PIECE))?;
            if inflated.len() > MAX_BYTES {
                let detail = format!("The SVG file has more than {} MiB when it is decompressed.", MAX_BYTES >> 20);
                return Err(Error::new(ErrorKind::MemoryLimit, detail));
            }
        }
        plain = inflated.into();
    }
    job.reserve(plain.len())?;
    Ok(characters(&plain))
}

/// UTF-8, UTF-16, or else Latin-1, from the first character that is no mark or space.
fn characters(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let mut text = match (bytes, str::from_utf8(bytes)) {
        ([0xff, 0xfe, ..] | [b'<', 0, ..], _) => utf16(u16::from_le_bytes),
        ([0xfe, 0xff, ..] | [0, b'<', ..], _) => utf16(u16::from_be_bytes),
        (_, Err(error)) if error.error_len().is_some() => bytes.iter().map(|&byte| char::from(byte)).collect(),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').trim_start().len());
    text
}
