//! A checked request, from files in to files out. The server and the command line both run this.
//!
//! ```
//! use tonepress_core::Job;
//! use tonepress_task::{Files, Route, Task, parameters_from_json};
//!
//! let parameters = parameters_from_json(br#"{"threshold": 100, "format": "pbm"}"#)?;
//! let task = Task::new(Route::named("threshold/fixed")?, parameters, &[])?;
//! let job = task.prepare(Job::new(), Vec::new())?;
//!
//! let Files::One(file) = task.run(b"P2 4 1 255 20 30 200 220", &job)?.files else { panic!("several files") };
//! assert_eq!(file.bytes.into_vec(), b"P4\n4 1\n\xc0");
//! # Ok::<(), tonepress_core::Error>(())
//! ```

mod batch;
mod file_names;
mod format;
mod negotiation;
mod options;
mod output;
mod page_choice;
mod preset;
mod report;
mod results;
mod run;
mod text;

use std::sync::Arc;

use bytes::Bytes;
#[doc(hidden)]
pub use file_names::{UniqueNames, safe_stem};
pub use format::OutputFormat;
#[doc(hidden)]
pub use negotiation::ACCEPT;
pub use negotiation::Preference;
#[doc(hidden)]
pub use options::common_parameters;
pub use output::{Files, NamedFile, OutputFile};
pub use preset::{Preset, Presets};
pub use report::Summary;
use serde_json::Value;
pub use text::{parameters_from_field, parameters_from_json};
use tonepress_codec::{Format, PageBox, ReadOptions, Reader};
use tonepress_core::catalog::{self, Entry};
use tonepress_core::internal::Artwork;
use tonepress_core::params::{self, Given, same_name};
use tonepress_core::{Attachment, DecodeHint, Error, Image, InputKind, Job, Pipeline, Result};

use self::options::FileOptions;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/recipes.md")]
struct Recipes;

/// What a request asks to run.
#[derive(Clone, Copy)]
pub enum Route {
    /// One operation.
    Operation(&'static Entry),
    /// The list of operations in the parameter `steps`.
    Pipeline,
}

impl Route {
    /// The route called `pipeline`, or that of an operation such as `dither/stucki`.
    pub fn named(name: &str) -> Result<Self> {
        if name == Self::Pipeline.name() { Ok(Self::Pipeline) } else { catalog::find(name).map(Self::Operation) }
    }

    /// The path, without its first slash.
    pub fn name(self) -> &'static str {
        match self {
            Self::Operation(entry) => entry.name(),
            Self::Pipeline => "pipeline",
        }
    }

    /// Whether it needs an input file.
    pub fn takes_image(self) -> bool {
        !matches!(self, Self::Operation(entry) if entry.input() == InputKind::Nothing)
    }

    /// Whether `name` is one of the extra files, such as `other`, that the route or any step can take.
    #[doc(hidden)]
    pub fn takes_file(self, name: &str) -> bool {
        let entries = match self {
            Self::Operation(entry) => std::slice::from_ref(entry),
            Self::Pipeline => catalog::entries(),
        };
        entries.iter().flat_map(Entry::parts).any(|part| same_name(&part.name, name))
    }

    /// Whether `name` is a parameter that holds a value.
    #[doc(hidden)]
    pub fn takes_value(self, name: &str) -> bool {
        let is_own = match self {
            Self::Operation(entry) => entry.schema().find(name).is_some() && !self.takes_file(name),
            Self::Pipeline => same_name(name, "steps"),
        };
        is_own || FileOptions::schema().find(name).is_some()
    }
}

/// Whether a file of this name is an input, rather than an extra file.
#[doc(hidden)]
pub fn is_image_part(name: &str) -> bool {
    same_name(name, "image") || same_name(name, "file")
}

/// An input file, with the name it had if it had one.
pub struct InputFile {
    /// Its results are named after it.
    pub name: Option<String>,
    /// The content.
    pub bytes: Bytes,
}

/// Everything that came of one input.
pub struct Outcome {
    /// The results.
    pub files: Files,
    /// Their size, what the steps chose, and any warnings.
    pub summary: Summary,
}

/// Steps and parameters that have been checked, ready for any number of files.
pub struct Task {
    route: Route,
    pipeline: Pipeline,
    options: FileOptions,
}

impl Task {
    /// Checks the parameters. Without a `format` among them, `preferences` choose it.
    pub fn new(route: Route, given: Given, preferences: &[Preference]) -> Result<Self> {
        let common = FileOptions::schema();
        let own_names: Vec<_> = match route {
            Route::Operation(entry) => entry.schema().parameters().iter().map(|own| own.name.as_str()).collect(),
            Route::Pipeline => vec!["steps"],
        };
        let (own, shared): (Given, Given) =
            given.into_iter().partition(|(key, _)| own_names.iter().any(|name| same_name(name, key)));
        let shared_names = common.parameters().iter().map(|shared| shared.name.as_str());

        if let Some((key, _)) = shared.iter().find(|(key, _)| !shared_names.clone().any(|name| same_name(name, key))) {
            return Err(params::unknown_parameter(key, own_names.into_iter().chain(shared_names)));
        }
        let pipeline = match route {
            Route::Operation(entry) => Pipeline::single(entry.name(), own)?,
            Route::Pipeline => Pipeline::from_steps(&steps(own)?)?,
        };
        if let (InputKind::Nothing, Some((key, _))) =
            (pipeline.input(), shared.iter().find(|(key, _)| !same_name(key, "format")))
        {
            return Err(Error::parameter(key, format!("`{key}` has no effect, since the operation takes no image.")));
        }
        let options = common.parse::<FileOptions>(shared)?.settled(pipeline.output(), preferences)?;
        Ok(Self { route, pipeline, options })
    }

    /// Whether it needs an input file.
    pub fn needs_image(&self) -> bool {
        self.pipeline.input() != InputKind::Nothing
    }

    /// Whether it may write AVIF, whose encoder can't be stopped.
    pub fn has_unstoppable_encoder(&self) -> bool {
        let choose = |own| negotiation::choose_picture(own, &self.options.preferences).ok().map(OutputFormat::Picture);
        let is_avif = |own| self.options.format.or_else(|| choose(own)) == Some(OutputFormat::Picture(Format::Avif));
        is_avif(Format::Png) || is_avif(Format::Tiff)
    }

    /// Gives `job` the background and the extra files, and checks that the steps and those files fit each other.
    pub fn prepare(&self, job: Job, attachments: Vec<(String, Bytes)>) -> Result<Job> {
        let mut job = job.with_background(self.options.background);
        for (index, (name, bytes)) in attachments.iter().enumerate() {
            if attachments[..index].iter().any(|(earlier, _)| same_name(earlier, name)) {
                return Err(Error::parameter(name, format!("The file part `{name}` is given twice; give it once.")));
            }
            let mut options = self.options.read;
            // A mask holds shares, whatever the pictures measure.
            options.input_range = options.input_range.filter(|_| !same_name(name, "mask"));
            if !bytes.starts_with(b"%PDF") {
                options.page_box = PageBox::default();
            }
            job = job.with_attachment(name, Arc::new(Attached { bytes: bytes.clone(), options }));
        }
        self.pipeline.check(&job)?;
        Ok(job)
    }

    /// The single file that answers a request: the result itself, or a ZIP of several.
    ///
    /// Of several inputs, one that fails is listed in the manifest as `describe` says.
    pub fn answer(
        &self,
        inputs: &[InputFile],
        job: &Job,
        describe: fn(Error) -> Value,
    ) -> Result<(OutputFile, Summary)> {
        let outcome = match inputs {
            [] => self.run(&[], job)?,
            [only] => self.run(&only.bytes, job)?,
            several => return batch::run(self, several, job, describe),
        };
        Ok((outcome.files.into_one(&outcome.summary, job)?, outcome.summary))
    }
}

fn steps(given: Given) -> Result<Value> {
    let mut lists = given.into_iter().map(|(_, steps)| match steps {
        Value::String(text) => tonepress_core::json::parse(text.trim()).map_err(|error| error.in_param("steps")),
        steps => Ok(steps),
    });
    let missing = || Error::parameter("steps", r#"`steps` is required: a list such as [{"op": "dither/atkinson"}]."#);
    let first = lists.next().ok_or_else(missing)??;
    for other in lists {
        if other? != first {
            return Err(Error::parameter("steps", "`steps` is given twice, with different values; give it once."));
        }
    }
    Ok(first)
}

/// An extra file, decoded only when a step asks for it.
struct Attached {
    bytes: Bytes,
    options: ReadOptions,
}

impl Attached {
    fn open(&self, job: &Job) -> Result<Reader<'_>> {
        // `input_range` may be meant for the main image alone, so an extra one that has no use for it doesn't warn.
        let mut without_range = self.options;
        without_range.input_range = None;
        let mut reader = Reader::open_with(&self.bytes, without_range, job)?;
        if self.options.input_range.is_some() && reader.takes_input_range() {
            reader = Reader::open_with(&self.bytes, self.options, job)?;
        }
        if reader.headers().len() > 1 {
            job.warn(format!("An extra image has {} pages; only its first was used.", reader.headers().len()));
        }
        Ok(reader)
    }
}

impl Attachment for Attached {
    fn image(&self, job: &Job) -> Result<Image> {
        self.open(job)?.decode(0, DecodeHint::default(), job)
    }

    fn artwork(&self, job: &Job) -> Result<Option<Artwork>> {
        if !Reader::is_document(&self.bytes) {
            return Ok(None);
        }
        Ok(self.open(job)?.page(0, DecodeHint::default(), job)?.artwork().cloned())
    }

    fn bytes(&self) -> Result<&[u8]> {
        Ok(&self.bytes)
    }
}
