//! The parameters that every image route has.

use std::sync::LazyLock;

use serde::Deserialize;
use smart_default::SmartDefault;
use tonepress_codec::{Format, ReadOptions, WriteOptions};
use tonepress_core::params::{Dpi, Parameter, Schema};
use tonepress_core::{Color, Depth, Error, InputKind, OutputKind, Result};
use utoipa::ToSchema;

use super::page_choice::PageChoice;
use super::{OutputFormat, Preference, negotiation};

#[derive(Debug, SmartDefault, Deserialize, ToSchema)]
#[serde(default)]
pub(super) struct FileOptions {
    /// The result's format. By default a type that `Accept` names, else the result's own: PNG; TIFF for CMYK, float
    /// and plates; JSON for analysis.
    pub format: Option<OutputFormat>,
    #[serde(flatten)]
    pub write: WriteOptions,
    #[serde(flatten)]
    pub read: ReadOptions,
    /// Declares the input's resolution, without resampling; by default it is the file's. A PDF or SVG is drawn at it.
    pub dpi: Option<Dpi>,
    /// Converts the input to 8, 16 or 32 (float) bits per sample, which operations then keep. By default it keeps the
    /// file's depth.
    pub depth: Option<Depth>,
    /// The pages or frames to take, counted from 1. Several come as a ZIP unless the format holds them (TIFF, PDF, GIF;
    /// for an animation also WebP and PNG). By default all are taken for the first three, and otherwise the first, with a warning.
    pub page: Option<PageChoice>,
    /// What transparency is flattened onto when an operation or a format has no alpha, and what `salvage` fills in.
    #[default(Color::WHITE)]
    pub background: Color,
    /// What chooses the format if that has to wait for the first result.
    #[serde(skip)]
    pub preferences: Vec<Preference>,
}

impl FileOptions {
    pub fn schema() -> &'static Schema {
        static SCHEMA: LazyLock<Schema> = LazyLock::new(Schema::of::<FileOptions>);
        &SCHEMA
    }

    /// Fixes the format unless it depends on the pixels, and checks it against the result and the write options.
    pub fn settled(mut self, output: OutputKind, preferences: &[Preference]) -> Result<Self> {
        self.read.dpi = self.dpi.map(|dpi| dpi.0);
        let offered = OutputFormat::offered(output);
        if self.format.is_none() {
            self.format = negotiation::choose_early(&offered, preferences)?;
            self.preferences = preferences.to_vec();
        }
        match self.format {
            Some(format) if !offered.contains(&format) => {
                let names: Vec<_> = offered.iter().map(|format| format.name()).collect();
                let detail = format!("This result has no `{}` form. Allowed: {}.", format.name(), names.join(", "));
                return Err(Error::parameter("format", detail));
            }
            Some(OutputFormat::Picture(format)) => self.write.check(format)?,
            Some(document) => self.refuse_write_options(document)?,
            None => {
                let check = |own| self.write.check(negotiation::choose_picture(own, preferences)?);
                check(Format::Png).or_else(|error| check(Format::Tiff).map_err(|_| error))?
            }
        }
        if self.background.alpha < u8::MAX {
            let detail = format!("`background` must be opaque, not `{}`.", self.background);
            return Err(Error::parameter("background", detail));
        }
        Ok(self)
    }

    fn refuse_write_options(&self, document: OutputFormat) -> Result<()> {
        let options = serde_json::to_value(&self.write).map_err(Error::internal)?;
        match options.as_object().into_iter().flatten().find(|(_, value)| !value.is_null()) {
            Some((name, _)) => Err(Error::parameter(name, format!("`{name}` has no effect on {}.", document.name()))),
            None => Ok(()),
        }
    }
}

/// The shared parameters that mean something for an operation of this shape.
pub fn common_parameters(input: InputKind, output: OutputKind) -> Vec<Parameter> {
    let write_options = Schema::of::<WriteOptions>();
    let applies = |parameter: &&Parameter| match input {
        InputKind::Nothing => false,
        _ => output != OutputKind::Json || write_options.find(&parameter.name).is_none(),
    };
    let mut parameters: Vec<_> = FileOptions::schema().parameters().iter().filter(applies).cloned().collect();
    for format in parameters.iter_mut().filter(|parameter| parameter.name == "format") {
        format.schema["enum"] = OutputFormat::offered(output).iter().map(|format| format.name()).collect();
    }
    parameters
}
