//! Encoded results, and several of them as one ZIP with a manifest.

use std::io::{self, Seek, SeekFrom, Write};

use serde_json::{Value, json};
use tonepress_codec::FileBytes;
use tonepress_core::{Error, Job, Result};
use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::{Summary, UniqueNames};

/// One encoded result.
pub struct OutputFile {
    /// The content.
    pub bytes: FileBytes,
    /// The end of its name, without the dot.
    pub extension: &'static str,
    /// Its `Content-Type`.
    pub media_type: &'static str,
}

impl OutputFile {
    /// A file that is a ZIP.
    pub fn zip(bytes: FileBytes) -> Self {
        Self { bytes, extension: "zip", media_type: "application/zip" }
    }
}

/// The results of one input.
pub enum Files {
    /// A picture, a document of several pages, or an analysis.
    One(OutputFile),
    /// Plates, channels, or pages in a format that holds only one.
    Named(Vec<NamedFile>),
}

/// One of several results.
pub struct NamedFile {
    /// Its ink or channel, as the input has it; or its page.
    pub name: String,
    /// A name for it that is safe on any system.
    pub stem: String,
    /// If the input gave several pages, those that it holds, counted from 1.
    pub pages: Vec<usize>,
    /// The file.
    pub file: OutputFile,
}

impl Files {
    /// Each file with the stem of its name, where the input's is `stem`.
    pub fn with_stems(self, stem: &str) -> Vec<(String, OutputFile)> {
        match self {
            Self::One(file) => vec![(stem.to_owned(), file)],
            Self::Named(named) => {
                named.into_iter().map(|named| (format!("{stem}-{}", named.stem), named.file)).collect()
            }
        }
    }

    /// The result itself, or a ZIP of the named results.
    pub fn into_one(self, summary: &Summary, job: &Job) -> Result<OutputFile> {
        let named = match self {
            Self::One(file) => return Ok(file),
            Self::Named(named) => named,
        };
        let (mut listed, mut entries, mut names) = (Vec::new(), Vec::new(), UniqueNames::default());
        for NamedFile { name, stem, pages, file } in named {
            let file_name = names.claim(&stem, file.extension);
            let mut entry = json!({"name": name, "file": file_name});
            if !pages.is_empty() {
                entry["pages"] = pages.into();
            }
            listed.push(entry);
            entries.push((file_name, file.bytes));
        }
        zip(entries, &json!({"files": listed, "report": summary}), job)
    }
}

/// Entries are stored, as images are compressed already, and dated alike, so that a request always gives the same bytes.
pub(super) fn zip(mut entries: Vec<(String, FileBytes)>, manifest: &Value, job: &Job) -> Result<OutputFile> {
    entries.push(("manifest.json".to_owned(), FileBytes::of(format!("{manifest:#}\n").into_bytes(), job)?));
    let mut writer = ZipWriter::new(Archive { bytes: FileBytes::default(), position: 0, job });
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let options = options.last_modified_time(DateTime::default());
    for (name, bytes) in entries {
        writer.start_file(name, options.large_file(bytes.len() >= u32::MAX as usize)).map_err(cause)?;
        // Each piece is freed as it is copied, so the results are never there twice.
        for piece in bytes.into_pieces() {
            job.check()?;
            writer.write_all(&piece).map_err(|error| cause(error.into()))?;
        }
    }
    Ok(OutputFile::zip(writer.finish().map_err(cause)?.bytes))
}

/// The job's own error, such as a lack of memory, if that is what stopped the writer.
fn cause(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => error.downcast().unwrap_or_else(Error::internal),
        other => Error::internal(other),
    }
}

/// A file that the ZIP writer can go back in, to fill in each entry's size and checksum.
struct Archive<'a> {
    bytes: FileBytes,
    position: usize,
    job: &'a Job,
}

impl Write for Archive<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (old, new) = bytes.split_at(bytes.len().min(self.bytes.len() - self.position));
        self.bytes.overwrite(self.position, old);
        self.bytes.push(new, self.job).map_err(io::Error::other)?;
        self.position += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Archive<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position as usize),
            SeekFrom::End(offset) => self.bytes.len().checked_add_signed(offset as isize),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset as isize),
        };
        self.position = position.filter(|&position| position <= self.bytes.len()).ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position as u64)
    }
}
