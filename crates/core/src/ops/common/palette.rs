//! The `palette` parameter.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::engine::palette::named;
use crate::params::{canonical, quoted, same_name, suggestion};
use crate::{Color, Palette, named_palettes};

/// A palette as it was asked for.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "Value")]
pub(crate) struct PaletteChoice {
    pub source: Source,
    given: Value,
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    BlackAndWhite,
    Fixed(MeasuredPalette),
    /// This many of the image's own colors.
    Adaptive(usize),
    /// The colors of the `other` image.
    Other,
}

/// A palette, and what its entries really look like.
#[derive(Clone, Debug)]
pub(crate) struct MeasuredPalette {
    pub palette: Palette,
    pub measured: Vec<[u8; 3]>,
}

impl MeasuredPalette {
    /// The measured grays, if there are no other colors.
    pub fn grays(&self) -> Option<Vec<u8>> {
        let gray = |&color: &[u8; 3]| Color::opaque(color).is_gray().then_some(color[0]);
        self.measured.iter().map(gray).collect()
    }
}

impl From<Palette> for MeasuredPalette {
    fn from(palette: Palette) -> Self {
        Self { measured: palette.colors().iter().map(|color| color.rgb()).collect(), palette }
    }
}

crate::params::json_schema!(PaletteChoice, {
    "title": "a palette's name, or a list of 2 to 256 colors",
    "anyOf": [
        {"type": "string", "examples": names()},
        {
            "type": "array",
            "title": "a list of 2 to 256 colors",
            "minItems": 2,
            "maxItems": 256,
            "items": {"anyOf": [
                Color::schema(),
                {
                    "type": "object",
                    "required": ["color"],
                    "properties": {
                        "color": Color::schema(),
                        "measured": Color::schema(),
                        "code": {"type": "integer", "minimum": 0, "maximum": 255},
                    },
                },
            ]},
        },
    ],
});

/// The names that need no file part.
fn names() -> Vec<&'static str> {
    let fixed = named_palettes().into_iter().map(|(name, _)| name);
    fixed.chain(["adaptive-16", "adaptive-256"]).collect()
}

impl Default for PaletteChoice {
    fn default() -> Self {
        Self { source: Source::BlackAndWhite, given: "bw".into() }
    }
}

impl From<PaletteChoice> for Value {
    fn from(choice: PaletteChoice) -> Self {
        choice.given
    }
}

impl TryFrom<Value> for PaletteChoice {
    type Error = String;

    fn try_from(given: Value) -> Result<Self, String> {
        let source = match &given {
            Value::String(name) => by_name(name)?,
            Value::Array(entries) => Source::Fixed(from_list(entries)?),
            other => return Err(format!("{} is neither a name nor a list", quoted(other))),
        };
        Ok(Self { source, given })
    }
}

fn by_name(name: &str) -> Result<Source, String> {
    let (plain, shown) = (canonical(name), quoted(&name.into()));
    let count = |digits: &str| {
        let count = digits.parse().ok().filter(|count| (2..=256).contains(count));
        count.ok_or_else(|| format!("{shown} must end in a number of colors from 2 to 256"))
    };
    if let Some(digits) = plain.strip_prefix("gray") {
        let palette = Palette::new(named::grays(count(digits)?)).map_err(|error| error.to_string())?;
        return Ok(Source::Fixed(palette.into()));
    }
    if let Some(digits) = plain.strip_prefix("adaptive") {
        return count(digits).map(Source::Adaptive);
    }
    match plain.as_str() {
        "bw" => Ok(Source::BlackAndWhite),
        "other" => Ok(Source::Other),
        _ => match named_palettes().into_iter().find(|(known, _)| same_name(known, name)) {
            Some((_, palette)) => Ok(Source::Fixed(palette.into())),
            None => Err(format!(
                "there is no palette {shown}.{} Give a list of 2 to 256 colors, `other`, or a name such as {}",
                suggestion(name, names()),
                names().join(", ")
            )),
        },
    }
}

/// One entry of a list, in its long form.
#[derive(Deserialize)]
struct ListEntry {
    color: Color,
    measured: Option<Color>,
    code: Option<u8>,
}

fn from_list(entries: &[Value]) -> Result<MeasuredPalette, String> {
    let (mut colors, mut measured, mut codes) = (Vec::new(), Vec::new(), Vec::new());
    for (entry, index) in entries.iter().zip(0..=u8::MAX) {
        let listed = match entry {
            Value::Object(_) => ListEntry::deserialize(entry).map_err(|error| error.to_string())?,
            color => ListEntry { color: color.clone().try_into()?, measured: None, code: None },
        };
        let seen = listed.measured.unwrap_or(listed.color);
        if let Some(color) = [listed.color, seen].iter().find(|color| color.alpha < u8::MAX) {
            return Err(format!("`{color}` is not opaque; `keep_alpha` adds a transparent entry"));
        }
        colors.push(listed.color);
        measured.push(seen.rgb());
        codes.push(listed.code.unwrap_or(index));
    }
    let palette = Palette::with_codes(colors, codes).map_err(|error| error.to_string())?;
    Ok(MeasuredPalette { palette, measured })
}
