//! The RIFF container of WebP.

use tonepress_core::{Profile, Size};

use super::ByteOrder;

pub(crate) const RIFF_HEADER_LEN: usize = 12;

/// The content of each chunk of `file` that has this name.
pub(crate) fn chunks<'a>(file: &'a [u8], wanted: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let mut rest = file.get(RIFF_HEADER_LEN..).unwrap_or_default();
    let all = std::iter::from_fn(move || {
        let len = ByteOrder::Little.at(rest, 4, 4)?;
        let chunk = rest.split_off(..8 + len)?;
        rest = rest.get(len % 2..).unwrap_or_default();
        Some(chunk)
    });
    all.filter(move |chunk| chunk.starts_with(wanted)).map(|chunk| &chunk[8..])
}

/// A still file with the extended header, around the chunks that code its `picture`.
pub(crate) fn extended_file(size: Size, has_alpha: bool, profile: Option<&Profile>, picture: &[u8]) -> Vec<u8> {
    const HAS_PROFILE: u8 = 0x20;
    const HAS_ALPHA: u8 = 0x10;
    let flags = profile.map_or(0, |_| HAS_PROFILE) | if has_alpha { HAS_ALPHA } else { 0 };
    let [width, height] = [size.width(), size.height()].map(|side| ByteOrder::Little.bytes::<3>(side as u64 - 1));
    let header = chunk(b"VP8X", &[&[flags, 0, 0, 0], &width, &height]);
    let profile = profile.map(|profile| chunk(b"ICCP", &[profile.bytes()])).unwrap_or_default();
    chunk(b"RIFF", &[b"WEBP", &header, &profile, picture])
}

/// A chunk whose content is these `parts`.
pub(crate) fn chunk(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let len: usize = parts.iter().map(|part| part.len()).sum();
    let (len_field, padding) = ((len as u32).to_le_bytes(), &[0][..len % 2]);
    [&[&name[..], &len_field], parts, &[padding]].concat().concat()
}
