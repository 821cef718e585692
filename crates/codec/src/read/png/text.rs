//! The EXIF that ImageMagick and ExifTool put in text chunks, as a name, a length and hexadecimal digits.

use std::io::Read;

use flate2::read::ZlibDecoder;

use super::chunks::Chunk;
use crate::syntax::jpeg::EXIF_PREFIX;

/// EXIF is made to fit a JPEG segment of 64 KiB. Of a longer text, the start is read, where the directories are.
const MAX_TEXT_LEN: usize = 1 << 20;

/// Whether a text chunk has one of the keywords for EXIF.
pub(super) fn may_hold_exif(chunk: &Chunk) -> bool {
    let starts_with = |key: &[u8]| chunk.content.get(..key.len()).is_some_and(|own| own.eq_ignore_ascii_case(key));
    starts_with(b"Raw profile type exif\0") || starts_with(b"Raw profile type APP1\0")
}

/// Whether a block is EXIF, and not the XMP that APP1 can also stand for.
pub(super) fn is_exif(block: &[u8]) -> bool {
    [EXIF_PREFIX, b"II", b"MM"].iter().any(|start| block.starts_with(start))
}

/// The bytes that the text of a chunk spells, unless it is malformed.
pub(super) fn raw_profile(chunk: &Chunk) -> Option<Vec<u8>> {
    let text = text(chunk)?;
    let mut lines = text.strip_prefix(b"\n").unwrap_or(&text).splitn(3, |&byte| byte == b'\n');
    let digits = lines.nth(2)?.iter().filter(|byte| !byte.is_ascii_whitespace());
    let digits: Vec<_> = digits.map_while(|&digit| char::from(digit).to_digit(16).map(|value| value as u8)).collect();
    Some(digits.as_chunks().0.iter().map(|[high, low]| high << 4 | low).collect())
}

pub(super) fn text(chunk: &Chunk) -> Option<Vec<u8>> {
    let after_keyword = after_nul(chunk.content)?;
    let (is_compressed, stored) = match chunk.name {
        b"tEXt" => (false, after_keyword),
        b"zTXt" => (true, after_keyword.get(1..)?),
        // A flag, the method, a language and a translated keyword come first.
        _ => (*after_keyword.first()? != 0, after_nul(after_nul(after_keyword.get(2..)?)?)?),
    };
    if is_compressed { inflate(stored, MAX_TEXT_LEN) } else { Some(stored[..stored.len().min(MAX_TEXT_LEN)].to_vec()) }
}

pub(super) fn after_nul(bytes: &[u8]) -> Option<&[u8]> {
    bytes.splitn(2, |&byte| byte == 0).nth(1)
}

/// No more than the first `limit` bytes of a zlib stream, unless they are corrupt.
pub(super) fn inflate(stream: &[u8], limit: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    ZlibDecoder::new(stream).take(limit as u64).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}
