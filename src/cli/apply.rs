//! `tonepress apply`: the server's task, with files in place of a request.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use bytes::Bytes;
use clap::Args;
use tonepress_core::Job;
use tonepress_core::params::{Given, same_name};

use super::Failure;
use super::destination::Destination;
use super::presets::PresetFile;
use super::progress::Progress;
use tonepress_task::{Preset, Route, Task, is_image_part, parameters_from_field, parameters_from_json, safe_stem};

const EXAMPLES: &str = "\
Examples:
  tonepress apply preset/receipt-80mm in.jpg -o receipt.escpos
  tonepress apply dither/stucki in.jpg -o out.png palette=gray-4
  tonepress apply threshold/document scans/*.jpg -o clean/ format=tiff
  tonepress apply arithmetic/blend a.png other=@b.png -o mix.webp
  tonepress apply steps.json - -o - < in.jpg > out.png
  tonepress apply analyze/info in.tif

`tonepress operations` lists the operations, and `tonepress operations NAME` shows the parameters of one.
`tonepress presets` lists the presets.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Apply {
    /// An operation such as dither/stucki, a preset such as preset/riso-poster, or a JSON file with a pipeline's steps
    #[arg(value_name = "OPERATION")]
    operation: PathBuf,
    /// Input files (- is standard input), parameters as NAME=VALUE, and extra files as NAME=@FILE
    #[arg(value_name = "INPUT|NAME=VALUE")]
    arguments: Vec<OsString>,
    /// A file, whose extension picks the format; a folder; or - for standard output [default: -]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Print each input's report, as JSON, on standard error
    #[arg(long)]
    report: bool,
    /// The most pixels over all pages, in and out; bilevel output may have 16 times as many, and plates 48
    #[arg(long, env = "TONEPRESS_MAX_PIXELS", default_value_t = Job::DEFAULT_MAX_PIXELS, value_name = "N")]
    max_pixels: usize,
    #[command(flatten)]
    presets: PresetFile,
}

#[derive(Default)]
struct SortedArguments {
    preset: Option<Preset>,
    inputs: Vec<PathBuf>,
    given: Given,
    attachments: Vec<(String, Bytes)>,
}

impl Apply {
    pub fn run(self) -> Result<(), Failure> {
        let (route, SortedArguments { preset, inputs, mut given, attachments }) = self.sort_arguments()?;
        let mut destination = Destination::new(self.output.as_deref(), &inputs)?;
        let has_format = given.iter().any(|(name, _)| same_name(name, "format"))
            || preset.as_ref().is_some_and(|preset| preset.common().contains_key("format"));
        given.extend(destination.format(has_format)?.map(|format| ("format".to_owned(), format.name().into())));
        if let Some(preset) = preset {
            given = preset.parameters(given)?;
        }
        let task = Task::new(route, given, &[])?;
        let progress = Progress::start(inputs.len().max(1))?;
        let shown = progress.clone();
        let job = Job::new().with_max_pixels(self.max_pixels).with_progress(move |share| shown.show(share));
        let job = task.prepare(job, attachments)?;

        let mut convert = |input: Option<&Path>| -> Result<Vec<String>, Failure> {
            let file = input.map(read).transpose()?.unwrap_or_default();
            let outcome = task.run(&file, &job)?;
            let mut messages: Vec<_> = outcome.summary.warnings.iter().map(|text| format!("warning: {text}")).collect();
            messages.extend(self.report.then(|| serde_json::json!(outcome.summary).to_string()));
            let stem = safe_stem(input.map(Path::to_string_lossy).as_deref());
            progress.hidden(|| destination.write(&stem, outcome, &job))?;
            Ok(messages)
        };
        let messages = match (inputs.as_slice(), task.needs_image()) {
            ([], true) => return Err("Name an input file, or - for standard input.".into()),
            ([input, ..], false) => {
                return Err(format!("{} takes no image, but got {}.", route.name(), input.display()).into());
            }
            ([] | [_], _) => convert(inputs.first().map(PathBuf::as_path)),
            _ => convert_all(&inputs, &progress, convert).map(|()| Vec::new()),
        };
        progress.finish();
        messages?.iter().for_each(|message| eprintln!("{message}"));
        Ok(())
    }

    fn sort_arguments(&self) -> Result<(Route, SortedArguments), Failure> {
        let mut sorted = SortedArguments::default();
        let name = self.operation.to_string_lossy();
        let route = match Route::named(&name) {
            Ok(route) => route,
            Err(_) if name.ends_with(".json") || (self.operation.exists() && !self.operation.is_dir()) => {
                let steps = parameters_from_json(&read(&self.operation)?);
                sorted.given =
                    steps.map_err(|error| format!("{name} is not an operation or a pipeline file. {error}"))?;
                Route::Pipeline
            }
            Err(error) => {
                let presets = self.presets.load()?;
                let preset = match name.trim_matches('/').strip_prefix("preset/") {
                    Some(name) => presets.find(name)?,
                    None => {
                        presets.find(&name).map_err(|_| format!("{error} `tonepress operations` lists them all."))?
                    }
                };
                sorted.preset = Some(preset.clone());
                Route::Pipeline
            }
        };
        for argument in &self.arguments {
            match argument.to_str().and_then(|text| text.split_once('=')).filter(|_| !Path::new(argument).exists()) {
                Some((name, value)) if is_image_part(name) => {
                    sorted.inputs.push(value.strip_prefix('@').unwrap_or(value).into());
                }
                Some((name, value)) => sorted.add_parameter(route, name, value)?,
                None => sorted.inputs.push(argument.into()),
            }
        }
        Ok((route, sorted))
    }
}

impl SortedArguments {
    fn add_parameter(&mut self, route: Route, name: &str, value: &str) -> Result<(), Failure> {
        let path = value.strip_prefix('@').or((route.takes_file(name) && !value.is_empty()).then_some(value));
        let bytes = path.map_or_else(|| Ok(value.as_bytes().to_vec()), |path| read(Path::new(path)))?;
        if path.is_none() || same_name(name, "params") || route.takes_value(name) {
            self.given.extend(parameters_from_field(name, &bytes)?);
        } else {
            self.attachments.push((name.to_owned(), bytes.into()));
        }
        Ok(())
    }
}

/// One bad file doesn't stop the others.
fn convert_all(
    inputs: &[PathBuf],
    progress: &Progress,
    mut convert: impl FnMut(Option<&Path>) -> Result<Vec<String>, Failure>,
) -> Result<(), Failure> {
    let mut failed = 0;
    for (index, input) in inputs.iter().enumerate() {
        let name = input.to_string_lossy().replace(char::is_control, "?");
        progress.begin_file(index, format!("{}/{} {name}", index + 1, inputs.len()));
        let messages = convert(Some(input)).unwrap_or_else(|error| {
            failed += 1;
            vec![format!("error: {error}")]
        });
        progress.hidden(|| messages.iter().for_each(|message| eprintln!("{name}: {message}")));
    }
    if failed == 0 { Ok(()) } else { Err(format!("{failed} of {} files failed.", inputs.len()).into()) }
}

fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    let mut piped = Vec::new();
    let bytes = if path == "-" { io::stdin().read_to_end(&mut piped).map(|_| piped) } else { std::fs::read(path) };
    bytes.map_err(|error| format!("Can't read {}: {error}.", path.display()).into())
}
