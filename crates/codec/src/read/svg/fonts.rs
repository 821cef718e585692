//! The fonts that SVG text is set in: DejaVu, built in, so that no machine's own fonts change a result.

use std::sync::Arc;

use dejavu::{sans, sans_mono, serif};
use resvg::usvg::{Font, FontData, FontFamily, FontKey, FontResolver, FontStyle};
use tonepress_core::Job;

/// Regular, bold, italic, and both.
type Faces = [fn() -> &'static [u8]; 4];

const FAMILIES: [(&str, Faces); 3] = [
    ("DejaVu Sans", [sans::regular, sans::bold, sans::oblique, sans::bold_oblique]),
    ("DejaVu Serif", [serif::regular, serif::bold, serif::italic, serif::bold_italic]),
    ("DejaVu Sans Mono", [sans_mono::regular, sans_mono::bold, sans_mono::oblique, sans_mono::bold_oblique]),
];
const SANS: usize = 0;
const SERIF: usize = 1;
const MONO: usize = 2;

pub(super) struct Fonts<'a> {
    pub job: &'a Job,
}

/// The family of ours that is asked for by its own name or a generic one.
fn exactly(family: &FontFamily) -> Option<usize> {
    match family {
        FontFamily::Named(name) if name.eq_ignore_ascii_case("sans") => Some(SANS),
        FontFamily::Named(name) => FAMILIES.iter().position(|(own, _)| own.eq_ignore_ascii_case(name)),
        FontFamily::Serif => Some(SERIF),
        FontFamily::Monospace => Some(MONO),
        _ => Some(SANS),
    }
}

fn most_like(name: &str) -> usize {
    let name = name.to_lowercase();
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    match () {
        () if has(&["mono", "courier", "consol", "menlo"]) => MONO,
        () if !has(&["sans"]) && has(&["serif", "times", "georgia", "garamond", "palatino", "cambria"]) => SERIF,
        () => SANS,
    }
}

impl FontResolver for Fonts<'_> {
    fn select_font(&self, font: &Font) -> Option<FontKey> {
        let mut family = font.families().iter().find_map(exactly).unwrap_or(SANS);
        if let Some(wanted @ FontFamily::Named(name)) = font.families().first()
            && exactly(wanted).is_none()
        {
            family = font.families().iter().find_map(exactly).unwrap_or_else(|| most_like(name));
            self.job
                .warn(format!("The font '{name:.100}' is not built in; {} is drawn in its place.", FAMILIES[family].0));
        }
        let face = usize::from(font.weight() >= 600) + 2 * usize::from(font.style() != FontStyle::Normal);
        Some(FontKey((4 * family + face) as u64))
    }

    fn select_fallback(&self, letter: char, _: &Font, used: &[FontKey]) -> Option<FontKey> {
        // The regular sans has the most letters.
        let fallback = Some(FontKey(0)).filter(|key| !used.contains(key));
        if fallback.is_none() {
            let code = u32::from(letter);
            self.job.warn(format!("The built-in fonts lack letters of the SVG file's text, such as U+{code:04X}."));
        }
        fallback
    }

    fn load(&self, FontKey(key): FontKey) -> Option<FontData> {
        let (_, faces) = FAMILIES.get(key as usize / 4)?;
        Some(FontData { data: Arc::new(faces[key as usize % 4]()), index: 0 })
    }
}
