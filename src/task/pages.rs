//! One input file, page by page: decode, run the steps, encode. Only one page's pixels are held at a time.

use std::ops::Range;
use std::time::{Duration, Instant};

use tonepress_codec::{Format, Reader, Writer};
use tonepress_core::{
    DecodeHint, Depth, Error, ErrorKind, Form, Header, Image, Input, InputKind, Job, Output, Pixels, Result, Storage,
};

use super::{Files, Outcome, OutputFormat, Route, Summary, Task, Timings};

impl Task {
    /// Runs the task on one file, which is ignored only if no step takes an image.
    pub fn run(&self, file: &[u8], job: &Job, timings: &mut Timings) -> Result<Outcome> {
        let mut results = Results::new(self);
        let ran = job.scoped(|| self.run_pages(file, &mut results, job, timings));
        let (size, pages) = (results.size, results.pages);
        let files = ran.and_then(|()| timed(&mut timings.encode, || job.scoped(|| results.finish(job))));
        let summary = Summary::new(size, pages, job.take_report(), matches!(self.route, Route::Pipeline));
        let files = files?;
        job.check()?;
        Ok(Outcome { files, summary })
    }

    fn run_pages(&self, file: &[u8], results: &mut Results, job: &Job, timings: &mut Timings) -> Result<()> {
        if !self.needs_image() {
            return results.add(self.process(Input::Nothing, job, timings)?, job);
        }
        let mut reader = timed(&mut timings.decode, || Reader::open(file, job))?;
        let page_count = reader.headers().len();
        let pages = self.chosen_pages(page_count)?;
        if self.pipeline.input() == InputKind::Header {
            let header = self.declared(&reader.headers()[pages.start]);
            results.size = Some(header.size);
            return results.add(self.process(Input::Header(header), job, timings)?, job);
        }
        for page in pages.clone() {
            // Until the first result shows which format is its own, only that page is sure to be decoded.
            if page < pages.start + 2 {
                let end = if results.holds_pages() { pages.end } else { page + 1 };
                timed(&mut timings.queue, || job.scoped(|| admit(&reader.headers()[pages.start..end], job)))?;
            }
            job.scoped(|| {
                job.reserve(results.byte_len())?;
                let image = timed(&mut timings.decode, || job.scoped(|| self.decode(&mut reader, page, job)))?;
                let input_size = image.size();
                let output = self.process(image.into(), job, timings)?;
                timed(&mut timings.encode, || results.add(output, job))?;
                results.size.get_or_insert(input_size);
                Ok(())
            })?;
            if pages.len() > 1 && !results.holds_pages() {
                job.warn(format!(
                    "The file has {page_count} pages, but only the first was processed. Choose one with `page`, or \
                     a format that holds several: tiff, pdf or gif."
                ));
                break;
            }
        }
        Ok(())
    }

    fn chosen_pages(&self, count: usize) -> Result<Range<usize>> {
        match self.options.page {
            None => Ok(0..count),
            Some(page) if page <= count => Ok(page - 1..page),
            Some(page) => Err(Error::parameter("page", format!("`page` is {page}, but the file has only {count}."))),
        }
    }

    /// The header as `dpi` and `depth` change it.
    fn declared(&self, header: &Header) -> Header {
        let mut header = header.clone();
        header.metadata.resolution = self.options.dpi.map(|dpi| dpi.0).or(header.metadata.resolution);
        let is_continuous = matches!(header.storage, Storage::Continuous(_));
        if let Some(depth) = self.options.depth.filter(|&depth| is_continuous || depth > Depth::U8) {
            (header.storage, header.bits) = (Storage::Continuous(depth), depth.into());
        }
        header
    }

    fn decode(&self, reader: &mut Reader, page: usize, job: &Job) -> Result<Image> {
        let header = self.declared(&reader.headers()[page]);
        // The decoder's shortcuts round to 8 bits, which is what a greater depth is meant to avoid.
        let is_exact = self.options.depth > Some(Depth::U8);
        let hint = if is_exact { DecodeHint::default() } else { self.pipeline.decode_hint(&header) };
        let mut image = reader.decode(page, hint, job)?;
        if let Some(dpi) = self.options.dpi {
            image = image.with_metadata(|metadata| metadata.resolution = Some(dpi.0));
        }
        match self.options.depth {
            Some(depth) => self.pipeline.interpret(image, job)?.into_depth(depth, job),
            None => Ok(image),
        }
    }

    fn process(&self, input: Input, job: &Job, timings: &mut Timings) -> Result<Output> {
        let form = self.options.format.map_or(Form::Picture, OutputFormat::form);
        timed(&mut timings.process, || self.pipeline.run_as(form, input, job))
    }
}

fn timed<R>(total: &mut Duration, work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    *total += start.elapsed();
    result
}

/// Refuses pages past the pixel limit, and waits for the memory of the usual peak: a page and its result.
///
/// A job that needs more asks for it as it goes, but one that waits here holds nothing that others need.
fn admit(pages: &[Header], job: &Job) -> Result<()> {
    pages.iter().try_for_each(|page| job.admit(page.size))?;
    let pixels: usize = pages.iter().map(|page| page.size.area()).sum();
    if pixels > job.max_pixels() {
        let (count, limit) = (pages.len(), job.max_pixels());
        let detail = format!("The {count} pages have {pixels} pixels; the limit is {limit}. Choose one with `page`.");
        return Err(Error::new(ErrorKind::TooManyPixels, detail));
    }
    job.reserve(pages.iter().map(Header::byte_len).max().unwrap_or(0).saturating_mul(2))
}

/// The results of the pages so far, already encoded.
struct Results<'a> {
    task: &'a Task,
    format: Option<OutputFormat>,
    document: Option<String>,
    /// One for each named result, or a single one without a name.
    writers: Vec<(Option<String>, Writer)>,
    /// The size of the first result; for a document, that of the input.
    size: Option<tonepress_core::Size>,
    pages: usize,
    /// How much of the pixel limit the pages have taken; 1 is all of it.
    limit_used: f64,
}

impl<'a> Results<'a> {
    fn new(task: &'a Task) -> Self {
        let format = task.options.format;
        Self { task, format, document: None, writers: Vec::new(), size: None, pages: 0, limit_used: 0.0 }
    }

    fn holds_pages(&self) -> bool {
        matches!(self.format, Some(OutputFormat::Picture(format)) if format.holds_pages())
    }

    fn byte_len(&self) -> usize {
        self.writers.iter().map(|(_, writer)| writer.byte_len()).sum()
    }

    fn add(&mut self, output: Output, job: &Job) -> Result<()> {
        self.pages += 1;
        match output {
            Output::Image(image) => self.add_images(vec![(None, image)], job)?,
            Output::Images(all) => {
                self.add_images(all.into_iter().map(|(name, it)| (Some(name), it)).collect(), job)?
            }
            Output::Json(answer) => self.document = Some(format!("{answer}\n")),
            Output::Svg(drawing) => self.document = Some(drawing),
            _ => {
                return Err(Error::internal("The result has a form that the service doesn't know."));
            }
        }
        Ok(())
    }

    fn add_images(&mut self, images: Vec<(Option<String>, Image)>, job: &Job) -> Result<()> {
        let (_, first) = images.first().ok_or_else(|| Error::internal("The operation made no image."))?;
        self.count_pixels(first, job)?;
        self.size.get_or_insert(first.size());
        let format = match self.format {
            Some(OutputFormat::Picture(format)) => format,
            _ => Format::native_for(first),
        };
        self.format = Some(OutputFormat::Picture(format));
        job.reserve(images.iter().map(|(_, image)| image.byte_len()).sum())?;
        for (name, image) in images {
            let name = name.filter(|_| format != Format::Pdf);
            let index = self.writers.iter().position(|(known, _)| *known == name).unwrap_or(self.writers.len());
            if index == self.writers.len() {
                self.writers.push((name, Writer::new(format, &self.task.options.write)?));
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

    fn finish(self, job: &Job) -> Result<Files> {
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
