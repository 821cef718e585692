//! Names for results, made from whatever the inputs were called.

use std::collections::HashSet;

const MAX_STEM_BYTES: usize = 120;

/// A name without its folders and extension, safe to create on any system.
pub fn safe_stem(name: Option<&str>) -> String {
    let base = name.and_then(|name| name.rsplit(['/', '\\']).next()).unwrap_or_default();
    let stem = base.rsplit_once('.').map_or(base, |(stem, _)| stem);
    safe_name(stem)
}

/// Any text as the stem of a file's name.
pub(super) fn safe_name(stem: &str) -> String {
    let changes_direction = |letter| matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let is_unsafe = |letter: char| letter.is_control() || r#"<>:"|?*/\"#.contains(letter) || changes_direction(letter);
    let stem = stem[..stem.floor_char_boundary(MAX_STEM_BYTES)].replace(is_unsafe, "_");
    match stem.trim_start_matches(['.', ' ', '-']).trim_end_matches(['.', ' ']) {
        "" => "image".to_owned(),
        device if is_windows_device(device) => format!("_{device}"),
        stem => stem.to_owned(),
    }
}

fn is_windows_device(stem: &str) -> bool {
    let name = stem.split('.').next().unwrap_or_default().to_ascii_uppercase();
    matches!(
        name.as_bytes(),
        b"CON" | b"PRN" | b"AUX" | b"NUL" | [b'C', b'O', b'M', b'0'..=b'9'] | [b'L', b'P', b'T', b'0'..=b'9']
    )
}

/// Hands out file names that differ even where letter case doesn't count.
#[derive(Default)]
pub struct UniqueNames(HashSet<String>);

impl UniqueNames {
    /// `stem.extension`, with a number if that is taken.
    pub fn claim(&mut self, stem: &str, extension: &str) -> String {
        let mut name = format!("{stem}.{extension}");
        let mut number = 1;
        while !self.0.insert(name.to_lowercase()) {
            number += 1;
            name = format!("{stem}-{number}.{extension}");
        }
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stems_lose_their_paths_and_keep_their_letters() {
        let names = ["../../etc/passwd", r"C:\Fotos\Größe 1.JPG", "..", "a\r\nb\".tar.gz", "con.png", "-rf.png"];
        assert_eq!(names.map(|name| safe_stem(Some(name))), ["passwd", "Größe 1", "image", "a__b_.tar", "_con", "rf"]);
    }

    #[test]
    fn names_differ_whatever_their_case() {
        let mut names = UniqueNames::default();
        assert_eq!(["a", "A", "a-2"].map(|stem| names.claim(stem, "png")), ["a.png", "A-2.png", "a-2-2.png"]);
    }
}
