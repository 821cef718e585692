//! The lists and parameters in header values (RFC 9110, section 5.6), read as leniently as real clients need.

/// UTF-8, or else Latin-1, which older clients write.
pub fn decode(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(|_| latin1(bytes), str::to_owned)
}

pub fn latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

/// The trimmed pieces between the separators that are outside quotes.
pub fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let ends_piece = move |letter| {
        is_quoted ^= letter == '"' && !is_escaped;
        is_escaped = is_quoted && letter == '\\' && !is_escaped;
        letter == separator && !is_quoted
    };
    text.split(ends_piece).map(str::trim).filter(|piece| !piece.is_empty())
}

/// The value of `name` in text such as `form-data; name="image"`.
pub fn parameter(text: &str, name: &str) -> Option<String> {
    let mut pairs = split(text, ';').filter_map(|pair| pair.split_once('='));
    pairs.find(|(key, _)| key.trim_end().eq_ignore_ascii_case(name)).map(|(_, value)| unquoted(value.trim_start()))
}

/// Other backslashes stay, since browsers send Windows paths without escaping them.
fn unquoted(value: &str) -> String {
    let Some(inner) = value.strip_prefix('"') else { return value.to_owned() };
    let pieces = inner.strip_suffix('"').unwrap_or(inner).split(r"\\");
    pieces.map(|piece| piece.replace(r#"\""#, "\"")).collect::<Vec<_>>().join(r"\")
}
