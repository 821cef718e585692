//! The RIFF container of WebP.

use tonepress_core::Size;

use super::ByteOrder;

pub(crate) const RIFF_HEADER_LEN: usize = 12;
/// A flag of the extended header.
pub(crate) const HAS_ALPHA: u8 = 0x10;

#[derive(Clone, Copy)]
pub(crate) struct Chunk<'a> {
    pub name: &'a [u8; 4],
    pub content: &'a [u8],
    /// Whether it has less content than it says.
    pub is_cut_off: bool,
}

/// The chunks that follow each other in `bytes`.
pub(crate) fn all_chunks(mut bytes: &[u8]) -> impl Iterator<Item = Chunk<'_>> {
    std::iter::from_fn(move || {
        let (name, len) = (bytes.first_chunk()?, ByteOrder::Little.at(bytes, 4, 4)?);
        let content = &bytes[8..bytes.len().min(8 + len)];
        bytes = bytes.get(8 + len + len % 2..).unwrap_or_default();
        Some(Chunk { name, content, is_cut_off: content.len() < len })
    })
}

/// The content of each chunk of `file` that has this name, as far as it is there.
pub(crate) fn chunks<'a>(file: &'a [u8], wanted: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let all = all_chunks(file.get(RIFF_HEADER_LEN..).unwrap_or_default());
    all.filter(move |chunk| chunk.name == wanted).map(|chunk| chunk.content)
}

/// A file with the extended header, which has these `flags`, and then `chunks`.
pub(crate) fn extended_file(size: Size, flags: u8, chunks: &[&[u8]]) -> Vec<u8> {
    let [width, height] = [size.width(), size.height()].map(|side| ByteOrder::Little.bytes::<3>(side as u64 - 1));
    let header = chunk(b"VP8X", &[&[flags, 0, 0, 0], &width, &height]);
    chunk(b"RIFF", &[&[b"WEBP", &header[..]], chunks].concat())
}

/// A chunk whose content is these `parts`.
pub(crate) fn chunk(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let len: usize = parts.iter().map(|part| part.len()).sum();
    let (len_field, padding) = ((len as u32).to_le_bytes(), &[0][..len % 2]);
    [&[&name[..], &len_field], parts, &[padding]].concat().concat()
}
