//! Encoded results, and several of them as one ZIP with a manifest.

use std::io::{Cursor, Write};

use serde_json::{Value, json};
use tonepress_core::{Error, Job, Result};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::Summary;

/// One encoded result.
pub struct OutputFile {
    pub bytes: Vec<u8>,
    pub extension: &'static str,
    pub media_type: &'static str,
}

pub enum Files {
    One(OutputFile),
    /// Plates or channels, by name.
    Named(Vec<(String, OutputFile)>),
}

impl Files {
    /// Each file with the stem of its name, where the input's is `stem`.
    pub fn with_stems(self, stem: &str) -> Vec<(String, OutputFile)> {
        match self {
            Self::One(file) => vec![(stem.to_owned(), file)],
            Self::Named(named) => named.into_iter().map(|(name, file)| (format!("{stem}-{name}"), file)).collect(),
        }
    }

    /// The result itself, or a ZIP of the named results.
    pub fn into_one(self, summary: &Summary, job: &Job) -> Result<OutputFile> {
        let named = match self {
            Self::One(file) => return Ok(file),
            Self::Named(named) => named,
        };
        let (mut listed, mut entries) = (Vec::new(), Vec::new());
        for (name, file) in named {
            let file_name = format!("{name}.{}", file.extension);
            listed.push(json!({"name": name, "file": file_name}));
            entries.push((file_name, file.bytes));
        }
        zip(entries, &json!({"files": listed, "report": summary}), job)
    }
}

/// Entries are stored, as images are compressed already, and dated alike, so that a request always gives the same bytes.
pub(super) fn zip(mut entries: Vec<(String, Vec<u8>)>, manifest: &Value, job: &Job) -> Result<OutputFile> {
    entries.push(("manifest.json".to_owned(), format!("{manifest:#}\n").into_bytes()));
    let capacity = entries.iter().map(|(name, bytes)| bytes.len() + 2 * name.len() + 256).sum::<usize>();
    job.reserve(2 * capacity)?;
    let mut writer = ZipWriter::new(Cursor::new(Vec::with_capacity(capacity)));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let options = options.last_modified_time(DateTime::default());
    for (name, bytes) in entries {
        job.check()?;
        writer.start_file(name, options.large_file(bytes.len() >= u32::MAX as usize)).map_err(Error::internal)?;
        writer.write_all(&bytes).map_err(Error::internal)?;
    }
    let bytes = writer.finish().map_err(Error::internal)?.into_inner();
    Ok(OutputFile { bytes, extension: "zip", media_type: "application/zip" })
}
