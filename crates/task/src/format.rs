//! The formats of a result: those of pictures, and JSON and SVG.

use serde::{Deserialize, Serialize};
use tonepress_codec::{FileBytes, Format};
use tonepress_core::params::same_name;
use tonepress_core::{Form, OutputKind};
use utoipa::ToSchema;
use utoipa::openapi::{ObjectBuilder, RefOr, Type};

use super::OutputFile;

/// A value of the `format` parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "&'static str")]
pub enum OutputFormat {
    /// Pixels.
    Picture(Format),
    /// An analysis.
    Json,
    /// A drawing.
    Svg,
}

impl OutputFormat {
    /// Every format.
    pub fn all() -> impl Iterator<Item = Self> {
        Format::ALL.into_iter().map(Self::Picture).chain([Self::Json, Self::Svg])
    }

    /// The formats of this kind of result, those of its default form first.
    pub fn offered(output: OutputKind) -> Vec<Self> {
        output.forms().iter().flat_map(|&form| Self::all().filter(move |format| format.form() == form)).collect()
    }

    /// The format that a name or a file extension means.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|format| same_name(format.name(), name) || same_name(format.extension(), name))
    }

    /// The value of the `format` parameter.
    pub fn name(self) -> &'static str {
        match self {
            Self::Picture(format) => format.name(),
            Self::Json => "json",
            Self::Svg => "svg",
        }
    }

    /// The end of a file's name, without the dot.
    pub fn extension(self) -> &'static str {
        if let Self::Picture(format) = self { format.extension() } else { self.name() }
    }

    /// The value of `Content-Type`.
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Picture(format) => format.media_type(),
            Self::Json => "application/json",
            Self::Svg => "image/svg+xml",
        }
    }

    pub(super) fn form(self) -> Form {
        match self {
            Self::Picture(_) => Form::Picture,
            Self::Json => Form::Json,
            Self::Svg => Form::Svg,
        }
    }

    /// A file in this format.
    pub fn file(self, bytes: FileBytes) -> OutputFile {
        OutputFile { bytes, extension: self.extension(), media_type: self.media_type() }
    }
}

impl TryFrom<String> for OutputFormat {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        Self::named(&name).ok_or_else(|| format!("there is no format `{name}`"))
    }
}

impl From<OutputFormat> for &'static str {
    fn from(format: OutputFormat) -> Self {
        format.name()
    }
}

impl utoipa::PartialSchema for OutputFormat {
    fn schema() -> RefOr<utoipa::openapi::Schema> {
        ObjectBuilder::new().schema_type(Type::String).enum_values(Some(Self::all().map(Self::name))).into()
    }
}

impl ToSchema for OutputFormat {}
