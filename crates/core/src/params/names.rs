//! Names as people spell them.

const SPELLINGS: [(&str, &str); 4] = [("grey", "gray"), ("colour", "color"), ("centre", "center"), ("bour", "bor")];
const ABBREVIATIONS: [(&str, &str); 2] = [("jpg", "jpeg"), ("tif", "tiff")];

/// A name without its letter case, separators and regional spelling.
pub(crate) fn canonical(name: &str) -> String {
    let mut name = name.to_lowercase();
    name.retain(|letter| !letter.is_whitespace() && !matches!(letter, '-' | '_' | '\u{feff}'));
    if let Some((_, full)) = ABBREVIATIONS.iter().find(|(short, _)| name == *short) {
        return (*full).to_owned();
    }
    for (regional, ours) in SPELLINGS {
        if name.contains(regional) {
            name = name.replace(regional, ours);
        }
    }
    name
}

/// Whether two spellings mean one name, as `Keep-Alpha` and `keep_alpha` do.
pub fn same_name(first: &str, second: &str) -> bool {
    first == second || canonical(first) == canonical(second)
}

/// " Did you mean \`x\`?" for the known name nearest to `name`, or nothing if none is near.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let name = canonical(&super::describe::shortened(name));
    let likeness = |candidate: &str| {
        let candidate = canonical(candidate);
        let by_edits = strsim::normalized_damerau_levenshtein(&name, &candidate);
        let is_part = name.len().min(candidate.len()) >= 3 && (candidate.contains(&name) || name.contains(&candidate));
        if is_part { by_edits.max(0.5 + by_edits / 2.0) } else { by_edits }
    };
    let scored = known.into_iter().map(|candidate| (likeness(candidate), candidate));
    let nearest = scored.filter(|(score, _)| *score >= 0.5).min_by(|a, b| b.0.total_cmp(&a.0));
    nearest.map(|(_, candidate)| format!(" Did you mean `{candidate}`?")).unwrap_or_default()
}
