//! Images to bytes, one module per format.

mod bands;
mod fit;
mod jpeg;
mod npy;
mod options;
mod png;
mod pnm;
mod rows;

pub use options::{Compression, WriteOptions};
use tonepress_core::{Error, Image, Job, Result};

use crate::Format;

/// Makes one file from one image, or from several where the format holds pages.
pub struct Writer {
    format: Format,
    options: WriteOptions,
    file: Vec<u8>,
}

impl Writer {
    /// Fails if `options` has one that `format` can't use.
    pub fn new(format: Format, options: &WriteOptions) -> Result<Self> {
        options.check(format)?;
        Ok(Self { format, options: options.clone(), file: Vec::new() })
    }

    /// Encodes a page and frees its pixels. Only a format that [holds pages](Format::holds_pages) takes a second.
    pub fn add(&mut self, image: Image, job: &Job) -> Result<()> {
        let image = fit::fit(image, self.format, job)?;
        self.file = match self.format {
            Format::Png => {
                png::encode(&image, self.options.compression.unwrap_or(Compression::Fast), job)?
            }
            Format::Jpeg => jpeg::encode(image, self.options.quality_or_default(), job)?,
            Format::Pbm => pnm::encode_pbm(image, job)?,
            Format::Pgm => pnm::encode_pgm(image, job)?,
            Format::Ppm => pnm::encode_ppm(image, job)?,
            Format::Npy => npy::encode(image, job)?,
            other => {
                return Err(Error::unsuitable(format!("{} can't be written yet.", other.name())));
            }
        };
        Ok(())
    }

    /// How many bytes have been encoded so far.
    pub fn byte_len(&self) -> usize {
        self.file.len()
    }

    /// The whole file.
    pub fn finish(self, job: &Job) -> Result<Vec<u8>> {
        job.check()?;
        Ok(self.file)
    }
}
