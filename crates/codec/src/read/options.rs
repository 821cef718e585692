//! The parameters that choose how a file is read.

use std::fmt;

use serde::{Deserialize, Serialize};
use tonepress_core::Resolution;
use utoipa::openapi::{ArrayBuilder, KnownFormat, ObjectBuilder, OneOfBuilder, RefOr, Schema, SchemaFormat, Type};
use utoipa::{PartialSchema, ToSchema};

/// How to read a file.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The sample values that are black and white in an NPY or TIFF file of floats, signed integers or integers of more
    /// than 8 bits. `auto` takes the lowest and highest of each page.
    pub input_range: Option<InputRange>,
    /// Returns what a cut-off or corrupt file still holds, the rest filled with `background`, with a warning.
    pub salvage: bool,
    /// Opens a locked PDF. It is never logged.
    pub password: Option<Password>,
    /// The part of a PDF's page that is drawn. A box that the page lacks is its crop box.
    #[serde(rename = "box")]
    pub page_box: PageBox,
    /// The resolution at which a PDF or an SVG is drawn.
    #[serde(skip)]
    pub dpi: Option<Resolution>,
}

/// One of the boxes of a PDF's page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs)]
pub enum PageBox {
    #[default]
    Crop,
    Media,
    Bleed,
    Trim,
    Art,
}

/// As much of a password as PDF looks at. It shows neither in debug output nor when it is serialized.
#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(from = "String")]
pub struct Password {
    #[serde(skip)]
    bytes: [u8; 127],
    #[serde(skip)]
    len: usize,
}

impl Password {
    #[cfg_attr(not(feature = "pdf"), expect(dead_code))]
    pub(super) fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl From<String> for Password {
    fn from(text: String) -> Self {
        let (mut bytes, len) = ([0; 127], text.len().min(127));
        bytes[..len].copy_from_slice(&text.as_bytes()[..len]);
        Self { bytes, len }
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Password")
    }
}

impl PartialSchema for Password {
    fn schema() -> RefOr<Schema> {
        let format = SchemaFormat::KnownFormat(KnownFormat::Password);
        ObjectBuilder::new().schema_type(Type::String).format(Some(format)).into()
    }
}

impl ToSchema for Password {}

/// The sample values that are black and white.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "TypedRange", into = "TypedRange")]
pub enum InputRange {
    /// The lowest and the highest that the page has.
    Auto,
    /// These two, of which the first is the lower.
    Between(f64, f64),
}

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
enum TypedRange {
    Pair([f64; 2]),
    Name(String),
}

impl TryFrom<TypedRange> for InputRange {
    type Error = String;

    fn try_from(typed: TypedRange) -> Result<Self, String> {
        match typed {
            TypedRange::Pair([low, high]) if low < high => Ok(Self::Between(low, high)),
            TypedRange::Pair([low, high]) => Err(format!("its low end, {low}, must be below its high end, {high}")),
            TypedRange::Name(name) if name == "auto" => Ok(Self::Auto),
            TypedRange::Name(_) => Err("it is neither a pair of numbers nor `auto`".into()),
        }
    }
}

impl From<InputRange> for TypedRange {
    fn from(range: InputRange) -> Self {
        match range {
            InputRange::Auto => Self::Name("auto".into()),
            InputRange::Between(low, high) => Self::Pair([low, high]),
        }
    }
}

impl PartialSchema for InputRange {
    fn schema() -> RefOr<Schema> {
        let number = ObjectBuilder::new().schema_type(Type::Number);
        let choices = OneOfBuilder::new()
            .title(Some("a pair of numbers such as `[0,255]`, or `auto`"))
            .item(ArrayBuilder::new().items(number).min_items(Some(2)).max_items(Some(2)))
            .item(ObjectBuilder::new().schema_type(Type::String).enum_values(Some(["auto"])));
        Schema::OneOf(choices.build()).into()
    }
}

impl ToSchema for InputRange {}
