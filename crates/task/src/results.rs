//! The results of one input's pages, each encoded as it comes.

use tonepress_codec::{FileBytes, Format, PageWriter, Writer};
use tonepress_core::internal::{Outflow, PageSet, Phase};
use tonepress_core::{Error, ErrorKind, Image, Job, Result, Size, Storage};

use super::options::FileOptions;
use super::{Files, OutputFormat, negotiation};

pub(super) struct Results<'a> {
    options: &'a FileOptions,
    format: Option<OutputFormat>,
    document: Option<FileBytes>,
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

    /// Draws a page's result through the steps into its files, and tells `progress` what share of it is done.
    pub fn add(&mut self, output: Outflow, job: &Job, progress: &dyn Fn(f64)) -> Result<()> {
        self.pages += 1;
        let text = match output {
            Outflow::Page(page) => return self.add_pages(vec![None], (*page).into(), job, progress),
            Outflow::Pages(names, pages) => {
                return self.add_pages(names.into_iter().map(Some).collect(), pages, job, progress);
            }
            Outflow::Json(answer) => format!("{answer}\n"),
            Outflow::Svg(drawing) => drawing,
        };
        self.document = Some(FileBytes::of(text.into_bytes(), job)?);
        Ok(())
    }

    fn add_pages(
        &mut self,
        names: Vec<Option<String>>,
        pages: PageSet,
        job: &Job,
        progress: &dyn Fn(f64),
    ) -> Result<()> {
        let (size, mut open) = (pages.size(), Vec::new());
        pages.for_each_band(|bands, rows| {
            if let (0, Some(first)) = (rows.start, bands.first()) {
                open = self.start_pages(&names, first, size, job)?;
            }
            for ((_, page), band) in open.iter_mut().zip(bands) {
                job.during(Phase::Encode, || job.scoped(|| page.write(band, job)))?;
            }
            progress(rows.end as f64 / size.height() as f64);
            Ok(())
        })?;
        open.into_iter().try_for_each(|(writer, page)| {
            job.during(Phase::Encode, || job.scoped(|| self.writers[writer].1.add_page(page, job)))
        })
    }

    /// A page for each name, with the index of the writer that will take it.
    fn start_pages(
        &mut self,
        names: &[Option<String>],
        first: &Image,
        size: Size,
        job: &Job,
    ) -> Result<Vec<(usize, PageWriter)>> {
        self.count_pixels(first.storage(), size, job)?;
        self.size.get_or_insert(size);
        let format = match self.format {
            Some(OutputFormat::Picture(format)) => format,
            _ => negotiation::choose_picture(Format::native_for(first), &self.options.preferences)?,
        };
        self.format = Some(OutputFormat::Picture(format));
        let start = |name: &Option<String>| {
            let name = name.clone().filter(|_| format != Format::Pdf);
            let index = self.writers.iter().position(|(known, _)| *known == name).unwrap_or(self.writers.len());
            if index == self.writers.len() {
                self.writers.push((name, Writer::new(format, &self.options.write)?));
            }
            Ok((index, self.writers[index].1.start_page(size)?))
        };
        names.iter().map(start).collect()
    }

    fn count_pixels(&mut self, storage: Storage, size: Size, job: &Job) -> Result<()> {
        let limit = if storage == Storage::Bilevel { job.max_plate_pixels() } else { job.max_pixels() };
        self.limit_used += size.area() as f64 / limit as f64;
        if self.limit_used <= 1.0 + 1e-9 {
            return Ok(());
        }
        let detail =
            format!("At page {} the results pass the limit of {limit} pixels. Choose one with `page`.", self.pages);
        Err(Error::new(ErrorKind::TooManyPixels, detail))
    }

    pub fn finish(self, job: &Job) -> Result<Files> {
        let format = self.format.ok_or_else(|| Error::internal("The task has no result."))?;
        if let Some(document) = self.document {
            return Ok(Files::One(format.file(document)));
        }
        let mut named = Vec::new();
        for (name, writer) in self.writers {
            let file = format.file(job.scoped(|| writer.finish_in_pieces(job))?);
            match name {
                Some(name) => named.push((name, file)),
                None => return Ok(Files::One(file)),
            }
        }
        Ok(Files::Named(named))
    }
}
