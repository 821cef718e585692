use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// One sRGB color with straight alpha.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "String")]
pub struct Color {
    /// Red, 0 to 255.
    pub red: u8,
    /// Green, 0 to 255.
    pub green: u8,
    /// Blue, 0 to 255.
    pub blue: u8,
    /// Opacity; 0 is transparent.
    pub alpha: u8,
}

const SYNTAX: &str = "a color: `#rgb`, `#rrggbb`, `#rrggbbaa`, a CSS name or `[r,g,b]`";

crate::params::json_schema!(Color, {
    "title": SYNTAX,
    "anyOf": [
        {"type": "string", "format": "color", "examples": ["white", "#000", "#c03020", "#3060c080"]},
        {"type": "array", "items": {"type": "integer", "minimum": 0, "maximum": 255}, "minItems": 3, "maxItems": 4},
    ],
});

impl Color {
    /// Opaque black.
    pub const BLACK: Self = Self::opaque([0; 3]);
    /// Opaque white.
    pub const WHITE: Self = Self::opaque([255; 3]);

    /// From red, green, blue and alpha.
    pub const fn new([red, green, blue, alpha]: [u8; 4]) -> Self {
        Self { red, green, blue, alpha }
    }

    /// From red, green and blue.
    pub const fn opaque([red, green, blue]: [u8; 3]) -> Self {
        Self::new([red, green, blue, u8::MAX])
    }

    /// Red, green and blue.
    pub fn rgb(self) -> [u8; 3] {
        [self.red, self.green, self.blue]
    }

    /// Red, green, blue and alpha.
    pub fn rgba(self) -> [u8; 4] {
        [self.red, self.green, self.blue, self.alpha]
    }

    /// Whether the color is neutral.
    pub fn is_gray(self) -> bool {
        self.red == self.green && self.green == self.blue
    }
}

impl TryFrom<Value> for Color {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let color = match &value {
            Value::String(text) => csscolorparser::parse(text).ok().map(|color| Self::new(color.to_rgba8())),
            list => (Deserialize::deserialize(list).map(Self::opaque))
                .or_else(|_| Deserialize::deserialize(list).map(Self::new))
                .ok(),
        };
        color.ok_or_else(|| format!("{} is not {SYNTAX}", crate::params::quoted(&value)))
    }
}

impl fmt::Display for Color {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "#{:02x}{:02x}{:02x}", self.red, self.green, self.blue)?;
        if self.alpha < u8::MAX { write!(formatter, "{:02x}", self.alpha) } else { Ok(()) }
    }
}

impl From<Color> for String {
    fn from(color: Color) -> Self {
        color.to_string()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn every_syntax_gives_the_same_color() {
        for typed in [json!("#639"), json!("663399"), json!("#663399FF"), json!("RebeccaPurple"), json!([102, 51, 153])]
        {
            assert_eq!(Color::try_from(typed), Ok(Color::opaque([0x66, 0x33, 0x99])));
        }
    }
}
