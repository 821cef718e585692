//! A file as base64 or a data URL inside a JSON string, decoded where it lies so that it needs no more memory.

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

const LENIENT: GeneralPurpose = GeneralPurpose::new(
    &STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);
/// A multiple of four, so that only the last block ends in a partial group.
const BLOCK_LEN: usize = 4096;
/// The base64 of the shortest image, a PGM of one pixel. Shorter text is more likely a parameter's value.
const MIN_FILE_LEN: usize = 16;

/// Whether the content of a JSON string could be a file.
pub fn is_plausible(text: &[u8]) -> bool {
    let is_base64 = |byte: &u8| byte.is_ascii_alphanumeric() || br"+/-_=\".contains(byte);
    is_data_url(text) || (text.len() >= MIN_FILE_LEN && text.iter().take(BLOCK_LEN).all(is_base64))
}

fn is_data_url(text: &[u8]) -> bool {
    text.trim_ascii_start().get(..5).is_some_and(|scheme| scheme.eq_ignore_ascii_case(b"data:"))
}

/// Overwrites the start of a valid JSON string's content with the file, and gives its length. An error completes the
/// sentence that starts with the string's key.
pub fn decode_in_place(text: &mut [u8]) -> Result<usize, String> {
    let mut read = start_of_data(text)?;
    let (mut written, mut block, mut is_padded) = (0, Vec::with_capacity(BLOCK_LEN), false);
    while read < text.len() {
        let (letter, len) = first_letter(&text[read..]);
        match letter {
            b' ' | b'\t' | b'\r' | b'\n' => {}
            b'=' => is_padded = true,
            _ if is_padded => return Err("goes on after its base64 padding".to_owned()),
            b'A'..=b'Z' | b'a'..=b'z' | b'0'..=b'9' | b'+' | b'/' => block.push(letter),
            b'-' => block.push(b'+'),
            b'_' => block.push(b'/'),
            _ => {
                let stray = if letter.is_ascii_graphic() { format!("`{}`", char::from(letter)) } else { "text".into() };
                return Err(format!(
                    "must be a file as base64 or a data URL, but has {stray} at character {}",
                    read + 1
                ));
            }
        }
        read += len;
        if block.len() == BLOCK_LEN || read == text.len() {
            let decoded = LENIENT.decode_slice(&block, &mut text[written..read]);
            written += decoded.map_err(|_| "is base64 that ends in the middle of a byte")?;
            block.clear();
        }
    }
    Ok(written)
}

fn start_of_data(text: &[u8]) -> Result<usize, String> {
    let head = text[..text.len().min(BLOCK_LEN)].to_ascii_lowercase();
    if is_data_url(text) {
        let comma = head.iter().position(|&byte| byte == b',');
        let comma = comma.filter(|&comma| head[..comma].trim_ascii_end().ends_with(b"base64"));
        return comma.map(|comma| comma + 1).ok_or_else(|| "is a data URL without `;base64,`".to_owned());
    }
    let scheme_len = head.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    if matches!(head[scheme_len..], [b':', b'/' | b'\\', ..]) {
        return Err("is a URL or a path, which the service never opens; send the file as base64".to_owned());
    }
    Ok(0)
}

/// The first letter with any JSON or URL escape undone, and how many bytes spell it. Outside ASCII it is no letter of
/// base64, and its value doesn't matter.
fn first_letter(text: &[u8]) -> (u8, usize) {
    let hex = |digits: Option<&[u8]>| u8::from_str_radix(str::from_utf8(digits?).ok()?, 16).ok();
    match text {
        [b'\\', b'n' | b'r' | b't', ..] => (b' ', 2),
        [b'\\', b'/', ..] => (b'/', 2),
        [b'\\', b'u', ..] => (hex(text.get(2..6)).unwrap_or(u8::MAX), 6),
        [b'%', ..] => hex(text.get(1..3)).map_or((b'%', 1), |letter| (letter, 3)),
        _ => (text[0], 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_examples_of_rfc_4648_decode_with_and_without_padding() {
        for (len, text) in ["", "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"].into_iter().enumerate() {
            for text in [text, text.trim_end_matches('=')] {
                let mut bytes = text.as_bytes().to_vec();
                assert_eq!(decode_in_place(&mut bytes), Ok(len));
                assert_eq!(bytes[..len], b"foobar"[..len]);
            }
        }
    }
}
