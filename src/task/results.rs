//! The results of one input's pages, each encoded as it comes.

use tonepress_codec::{Format, Writer};
use tonepress_core::{Error, ErrorKind, Image, Job, Output, Pixels, Result, Size};

use super::options::FileOptions;
use super::{Files, OutputFormat, negotiation};

pub(super) struct Results<'a> {
    options: &'a FileOptions,
    format: Option<OutputFormat>,
    document: Option<String>,
    /// One for each named result, or a single one without a name.
    writers: Vec<(Option<String>, Writer)>,
    /// The size of the first result; for a document, that of the input.
    pub size: Option<Size>,
    pub pages: usize,
    /// How much of the pixel limit the pages have taken; 1 is all of it.
    limit_used: f64,
}

impl<'a> Results<'a> {
    pub fn new(options: &'a FileOptions) -> Self {
        let format = options.format;
        Self { options, format, document: None, writers: Vec::new(), size: None, pages: 0, limit_used: 0.0 }
    }

    pub fn holds_pages(&self) -> bool {
        matches!(self.format, Some(OutputFormat::Picture(format)) if format.holds_pages())
    }

    pub fn byte_len(&self) -> usize {
        self.writers.iter().map(|(_, writer)| writer.byte_len()).sum()
    }

    pub fn add(&mut self, output: Output, job: &Job) -> Result<()> {
        self.pages += 1;
        match output {
            Output::Image(image) => self.add_images(vec![(None, image)], job)?,
            Output::Images(all) => {
                self.add_images(all.into_iter().map(|(name, it)| (Some(name), it)).collect(), job)?
            }
            Output::Json(answer) => self.document = Some(format!("{answer}\n")),
            Output::Svg(drawing) => self.document = Some(drawing),
            _ => return Err(Error::internal("The result has a form that the service doesn't know.")),
        }
        Ok(())
    }

    fn add_images(&mut self, images: Vec<(Option<String>, Image)>, job: &Job) -> Result<()> {
        let (_, first) = images.first().ok_or_else(|| Error::internal("The operation made no image."))?;
        self.count_pixels(first, job)?;
        self.size.get_or_insert(first.size());
        let format = match self.format {
            Some(OutputFormat::Picture(format)) => format,
            _ => negotiation::choose_picture(Format::native_for(first), &self.options.preferences)?,
        };
        self.format = Some(OutputFormat::Picture(format));
        job.reserve(images.iter().map(|(_, image)| image.byte_len()).sum())?;
        for (name, image) in images {
            let name = name.filter(|_| format != Format::Pdf);
            let index = self.writers.iter().position(|(known, _)| *known == name).unwrap_or(self.writers.len());
            if index == self.writers.len() {
                self.writers.push((name, Writer::new(format, &self.options.write)?));
            }
            let writer = &mut self.writers[index].1;
            let before = writer.byte_len();
            job.scoped(|| writer.add(image, job))?;
            job.reserve(writer.byte_len().saturating_sub(before))?;
        }
        Ok(())
    }

    fn count_pixels(&mut self, page: &Image, job: &Job) -> Result<()> {
        let limit =
            if matches!(page.pixels(), Pixels::Bilevel(_)) { job.max_bilevel_pixels() } else { job.max_pixels() };
        self.limit_used += page.size().area() as f64 / limit as f64;
        if self.limit_used <= 1.0 + 1e-9 {
            return Ok(());
        }
        let detail =
            format!("At page {} the results pass the limit of {limit} pixels. Choose one with `page`.", self.pages);
        Err(Error::new(ErrorKind::TooManyPixels, detail))
    }

    pub fn finish(self, job: &Job) -> Result<Files> {
        let format = self.format.ok_or_else(|| Error::internal("The task has no result."))?;
        job.reserve(self.byte_len() + self.document.as_ref().map_or(0, String::len))?;
        if let Some(document) = self.document {
            return Ok(Files::One(format.file(document.into_bytes())));
        }
        let mut named = Vec::new();
        for (name, writer) in self.writers {
            let file = format.file(job.scoped(|| writer.finish(job))?);
            match name {
                Some(name) => named.push((name, file)),
                None => return Ok(Files::One(file)),
            }
        }
        Ok(Files::Named(named))
    }
}
