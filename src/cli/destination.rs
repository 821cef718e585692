//! Where `tonepress apply` puts its results. A file appears whole or not at all.

use std::collections::HashSet;
use std::fs;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use tonepress_codec::FileBytes;
use tonepress_core::Job;

use super::Failure;
use tonepress_task::{Files, Outcome, OutputFormat, UniqueNames};

pub enum Destination {
    StandardOutput,
    File(PathBuf),
    Folder { path: PathBuf, names: UniqueNames, inputs: HashSet<PathBuf> },
}

impl Destination {
    pub fn new(output: Option<&Path>, inputs: &[PathBuf]) -> Result<Self, Failure> {
        let output = output.filter(|path| *path != "-");
        let is_folder = |path: &Path| path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
        match output {
            Some(path) if is_folder(path) || (inputs.len() > 1 && path.extension().is_none()) => {
                let inputs = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
                Ok(Self::Folder { path: path.to_owned(), names: UniqueNames::default(), inputs })
            }
            _ if inputs.len() > 1 => Err(format!("{} inputs need a folder, such as -o results/.", inputs.len()).into()),
            Some(path) => Ok(Self::File(path.to_owned())),
            None => Ok(Self::StandardOutput),
        }
    }

    /// The format that a file's extension asks for.
    pub fn format(&self, has_format: bool) -> Result<Option<OutputFormat>, Failure> {
        let Some(extension) = self.extension().filter(|extension| extension != "zip") else {
            return Ok(None);
        };
        match OutputFormat::named(&extension) {
            None if !has_format => {
                let known: Vec<_> = OutputFormat::all().map(OutputFormat::extension).collect();
                Err(format!("No format has the extension .{extension}. Use format=, or: {}.", known.join(", ")).into())
            }
            format => Ok(format),
        }
    }

    fn extension(&self) -> Option<String> {
        let Self::File(path) = self else { return None };
        path.extension().map(|extension| extension.to_string_lossy().to_lowercase())
    }

    pub fn write(&mut self, stem: &str, Outcome { files, summary }: Outcome, job: &Job) -> Result<(), Failure> {
        match (&files, self.extension().as_deref()) {
            (Files::One(_), Some("zip")) => {
                return Err("There is only one result, so it is not a ZIP.".into());
            }
            (Files::Named(named), Some(extension)) if extension != "zip" => {
                return Err(
                    format!("There are {} results. Write them to a folder/, a .zip or a .pdf.", named.len()).into()
                );
            }
            _ => {}
        }
        match self {
            Self::File(path) => replace(path, &files.into_one(&summary, job)?.bytes),
            Self::StandardOutput => {
                let file = files.into_one(&summary, job)?;
                if io::stdout().is_terminal() && !matches!(file.extension, "json" | "svg" | "zpl") {
                    return Err(
                        format!("The result is not text. Name a file, such as -o out.{}.", file.extension).into()
                    );
                }
                file.bytes.into_pieces().try_for_each(|piece| super::print(&piece))
            }
            Self::Folder { path, names, inputs } => {
                fs::create_dir_all(&path).map_err(|error| format!("Can't create {}: {error}.", path.display()))?;
                files.with_stems(stem).into_iter().try_for_each(|(stem, file)| {
                    let path = path.join(names.claim(&stem, file.extension));
                    if path.canonicalize().is_ok_and(|path| inputs.contains(&path)) {
                        return Err(format!("The result would replace the input {}.", path.display()).into());
                    }
                    replace(&path, &file.bytes)
                })
            }
        }
    }
}

fn replace(path: &Path, bytes: &FileBytes) -> Result<(), Failure> {
    // A device or a pipe is written to, never replaced.
    let is_special = fs::metadata(path).is_ok_and(|metadata| !metadata.is_file());
    let written = if is_special {
        fs::File::create(path).and_then(|file| bytes.write_to(file))
    } else {
        write_and_rename(path, bytes)
    };
    written.map_err(|error| format!("Can't write {}: {error}.", path.display()).into())
}

fn write_and_rename(path: &Path, bytes: &FileBytes) -> io::Result<()> {
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let mut temporary =
        tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), |path| fs::File::create_new(path))?;
    bytes.write_to(&mut temporary)?;
    if let Ok(old) = fs::metadata(&path) {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    temporary.persist(path).map(drop).map_err(|failed| failed.error)
}
