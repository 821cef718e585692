//! One input file, page by page: decode, run the steps, encode. Only one page's pixels are held at a time.

use std::ops::Range;
use std::time::{Duration, Instant};

use tonepress_codec::Reader;
use tonepress_core::{
    DecodeHint, Depth, Error, ErrorKind, Form, Header, Image, Input, InputKind, Job, Output, Result, Storage,
};

use super::results::Results;
use super::{Outcome, OutputFormat, Route, Summary, Task, Timings};

impl Task {
    /// Runs the task on one file, which is ignored only if no step takes an image.
    pub fn run(&self, file: &[u8], job: &Job, timings: &mut Timings) -> Result<Outcome> {
        let mut results = Results::new(&self.options);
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
        let mut reader = timed(&mut timings.decode, || Reader::open_with(file, self.options.read, job))?;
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
