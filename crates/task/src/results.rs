//! The results of one input's pages, each encoded as it comes.

use tonepress_codec::{CodedJpeg, FileBytes, Format, PageWriter, Tags, Writer};
use tonepress_core::internal::{Outflow, PageSet, Phase};
use tonepress_core::{Error, ErrorKind, Image, Job, Result, Size, Storage};

use super::file_names::safe_name;
use super::options::FileOptions;
use super::{Files, NamedFile, OutputFormat, negotiation};

pub(super) struct Results<'a> {
    options: &'a FileOptions,
    format: Option<OutputFormat>,
    /// Results that aren't pictures.
    documents: Vec<(Label, FileBytes)>,
    writers: Vec<(Label, Writer)>,
    /// Whether the caller chose several pages. If the format can't hold them, each gets its own files.
    pub takes_several: bool,
    /// The number of the page that is being added, counted from 1.
    pub page: usize,
    /// What that page passes on besides its pixels.
    pub tags: Tags,
    pub source: Option<CodedJpeg>,
    /// Whether the pages go into one file as its frames.
    is_animated: bool,
    /// The size of the first result; for a document, that of the input.
    pub size: Option<Size>,
    pub pages: usize,
    /// How much of the pixel limit the pages have taken; 1 is all of it.
    limit_used: f64,
}

/// What a file holds: one of a page's named results or its only one, of these pages.
struct Label {
    name: Option<String>,
    pages: Vec<usize>,
}

impl<'a> Results<'a> {
    pub fn new(options: &'a FileOptions) -> Self {
        let format = options.format;
        let (documents, writers) = Default::default();
        Self {
            options,
            format,
            documents,
            writers,
            takes_several: false,
            page: 1,
            tags: Tags::default(),
            source: None,
            is_animated: false,
            size: None,
            pages: 0,
            limit_used: 0.0,
        }
    }

    /// Whether pages after the first are wanted.
    pub fn takes_all(&self) -> bool {
        self.takes_several || self.holds_pages()
    }

    fn holds_pages(&self) -> bool {
        self.is_animated || matches!(self.format, Some(OutputFormat::Picture(format)) if format.holds_pages())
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
        self.documents.push((Label { name: None, pages: vec![self.page] }, FileBytes::of(text.into_bytes(), job)?));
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
        self.is_animated |= self.takes_several && format.holds_frames() && first.metadata().timing.is_some();
        let (holds_pages, new_writer) =
            (self.holds_pages(), if self.is_animated { Writer::animated } else { Writer::new });
        let start = |name: &Option<String>| {
            let name = name.clone().filter(|_| format != Format::Pdf);
            let begun = self.writers.iter().position(|(label, _)| label.name == name && holds_pages);
            let index = begun.unwrap_or(self.writers.len());
            if begun.is_none() {
                self.writers.push((Label { name, pages: Vec::new() }, new_writer(format, &self.options.write)?));
            }
            let (label, writer) = &mut self.writers[index];
            label.pages.push(self.page);
            writer.set_tags(self.tags.clone(), job);
            let mut page = writer.start_page(size)?;
            self.source.take().into_iter().for_each(|file| page.set_source(file));
            Ok((index, page))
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
        let (has_pages, is_split) = (self.pages > 1, self.pages > 1 && !self.holds_pages());
        let mut files = self.documents;
        for (label, writer) in self.writers {
            files.push((label, job.scoped(|| writer.finish_in_pieces(job))?));
        }
        if let [(Label { name: None, .. }, _)] = files[..] {
            return Ok(Files::One(format.file(files.remove(0).1)));
        }
        let digits = files.iter().map(|(label, _)| label.pages[0].to_string().len()).fold(1, usize::max);
        let named = files.into_iter().map(|(Label { name, pages }, bytes)| {
            let page = is_split.then(|| format!("page-{:0digits$}", pages[0]));
            let stem = page.into_iter().chain(name.as_deref().map(safe_name)).collect::<Vec<_>>().join("-");
            let (name, pages) = (name.unwrap_or_else(|| stem.clone()), if has_pages { pages } else { Vec::new() });
            NamedFile { name, stem, pages, file: format.file(bytes) }
        });
        Ok(Files::Named(named.collect()))
    }
}
