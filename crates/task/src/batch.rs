//! Several inputs in one request. A bad file is listed in the manifest and doesn't lose the others.

use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::{Value, json};
use tonepress_core::{Error, ErrorKind, Job, Result};

use super::{InputFile, OutputFile, Summary, Task, UniqueNames, output, safe_stem};

pub(super) fn run(
    task: &Task,
    inputs: &[InputFile],
    job: &Job,
    describe: fn(Error) -> Value,
) -> Result<(OutputFile, Summary)> {
    let mut names = UniqueNames::default();
    names.claim("manifest", "json");
    let (mut listed, mut entries, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    for input in inputs {
        let stem = safe_stem(input.name.as_deref());
        let outcome = catch_unwind(AssertUnwindSafe(|| task.run(&input.bytes, job))).unwrap_or_else(|_| {
            job.take_report();
            Err(Error::internal("The work on this file failed, which is a bug."))
        });
        match outcome {
            Ok(outcome) => {
                let mut file_names = Vec::new();
                for (stem, file) in outcome.files.with_stems(&stem) {
                    let name = names.claim(&stem, file.extension);
                    file_names.push(name.clone());
                    entries.push((name, file.bytes));
                }
                listed.push(json!({"name": input.name, "files": file_names, "report": outcome.summary}));
            }
            Err(error) if ends_the_batch(&error) => return Err(error),
            Err(error) => {
                errors.push(error.clone());
                listed.push(json!({"name": input.name, "error": describe(error)}));
            }
        }
    }
    let failed = errors.len();
    // What one parameter does to every file is the request's fault.
    if failed == inputs.len()
        && errors.iter().all(|error| error.param().is_some() && error.to_string() == errors[0].to_string())
    {
        return Err(errors.swap_remove(0));
    }
    let warning = (failed > 0).then(|| format!("{failed} of {} files failed; see manifest.json.", inputs.len()));
    let summary = Summary::of_counts([("inputs", inputs.len()), ("failed", failed)], warning.into_iter().collect());
    Ok((output::zip(entries, &json!({"inputs": listed}), job)?, summary))
}

/// Faults of the request or the moment, not of one file.
fn ends_the_batch(error: &Error) -> bool {
    use ErrorKind::{Canceled, DeadlineExceeded, MissingPart, Overloaded, UnusedPart};
    matches!(error.kind(), DeadlineExceeded | Canceled | Overloaded | MissingPart | UnusedPart)
}
