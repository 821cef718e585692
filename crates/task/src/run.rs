//! One input file, page by page: each flows from the decoder through the steps into the encoders.

use tonepress_codec::{Format, MetadataPolicy, Reader};
use tonepress_core::internal::{Inflow, Page, Phase, drawn_page};
use tonepress_core::{DecodeHint, Depth, Error, ErrorKind, Form, Header, InputKind, Job, Result, Storage};

use super::options::FileOptions;
use super::results::Results;
use super::{Outcome, OutputFormat, Route, Summary, Task};

impl Task {
    /// Runs the task on one file, which is ignored only if no step takes an image.
    pub fn run(&self, file: &[u8], job: &Job) -> Result<Outcome> {
        let mut results = Results::new(&self.options);
        let ran = job.scoped(|| self.run_pages(file, &mut results, job));
        let (size, pages) = (results.size, results.pages);
        let files = ran.and_then(|()| job.during(Phase::Encode, || results.finish(job)));
        let summary = Summary::new(size, pages, job.take_report(), matches!(self.route, Route::Pipeline));
        let files = files?;
        job.check()?;
        Ok(Outcome { files, summary })
    }

    fn run_pages(&self, file: &[u8], results: &mut Results, job: &Job) -> Result<()> {
        if !self.needs_image() {
            return self.process(Inflow::Nothing, results, job, &drop);
        }
        let mut reader = job.during(Phase::Decode, || Reader::open_with(file, self.options.read, job))?;
        let page_count = reader.headers().len();
        let pages =
            self.options.page.as_ref().map_or_else(|| Ok((0..page_count).collect()), |choice| choice.of(page_count))?;
        if self.pipeline.input() == InputKind::Header {
            let header = self.declared(&job.during(Phase::Decode, || reader.describe(&pages, job))?);
            results.size = Some(header.size);
            return self.process(Inflow::Header(header.into()), results, job, &drop);
        }
        results.takes_several = self.options.page.is_some() && pages.len() > 1;
        let is_animation = pages.len() > 1 && reader.headers()[pages[0]].metadata.timing.is_some();
        if !(is_animation && results.takes_all() && self.pipeline.output().forms()[0] == Form::Picture) {
            return self.run_each(&mut reader, &pages, results, job);
        }
        admit(&pages.iter().map(|&page| &reader.headers()[page]).collect::<Vec<_>>(), job)?;
        let survey = |reader: &mut Reader, frame: usize| {
            self.pipeline.survey(job.during(Phase::Decode, || self.decode(reader, pages[frame], job))?, job)
        };
        job.animating(pages.len(), &mut reader, survey, |reader| self.run_each(reader, &pages, results, job))
    }

    fn run_each(&self, reader: &mut Reader, pages: &[usize], results: &mut Results, job: &Job) -> Result<()> {
        let page_count = reader.headers().len();
        for (done, &page) in pages.iter().enumerate() {
            // The first result decides whether the format holds pages, and so whether the others will be decoded.
            let sure_to_run = if results.takes_all() { pages } else { &pages[..1] };
            if done < 2 && !reader.is_drawn() {
                admit(&sure_to_run.iter().map(|&page| &reader.headers()[page]).collect::<Vec<_>>(), job)?;
            }
            let progress = |share| job.show_progress((done as f64 + share) / sure_to_run.len() as f64);
            results.page = page + 1;
            job.scoped(|| {
                if self.options.write.metadata == Some(MetadataPolicy::Keep) {
                    results.tags = reader.tags(page, job);
                }
                if self.embeds_jpegs() {
                    results.source = reader.coded_jpeg(page, job)?;
                }
                let input = job.during(Phase::Decode, || self.decode(reader, page, job))?;
                let input_size = input.size();
                self.process(input.into(), results, job, &progress)?;
                results.size.get_or_insert(input_size);
                Result::<()>::Ok(())
            })?;
            if pages.len() > 1 && !results.takes_all() {
                job.warn(format!(
                    "The file has {page_count} pages, but only the first was processed. Choose some or `all` with \
                     `page`, or a format that holds several: tiff, pdf or gif."
                ));
                break;
            }
        }
        Ok(())
    }

    /// Whether a JPEG would come out of the steps as it went in, for a format that can hold it as it is.
    fn embeds_jpegs(&self) -> bool {
        let FileOptions { format, depth, write, .. } = &self.options;
        let is_pdf = *format == Some(OutputFormat::Picture(Format::Pdf));
        is_pdf && self.pipeline.changes_nothing() && depth.is_none() && write.quality.is_none()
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

    fn decode<'a>(&'a self, reader: &'a mut Reader, page: usize, job: &'a Job) -> Result<Page<'a>> {
        let header = self.declared(&reader.headers()[page]);
        // The decoder's shortcuts round to 8 bits, which is what a greater depth is meant to avoid.
        let is_exact = self.options.depth > Some(Depth::U8);
        let hint = if is_exact { DecodeHint::default() } else { self.pipeline.decode_hint(&header) };
        let (page, FileOptions { dpi, depth, .. }) = (reader.page(page, hint, job)?, &self.options);
        if let Some(mut artwork) = page.artwork().cloned() {
            artwork.storage = depth.map_or(artwork.storage, Storage::Continuous);
            return Ok(drawn_page(artwork, job));
        }
        let page =
            page.with_metadata(move |metadata| metadata.resolution = dpi.map(|dpi| dpi.0).or(metadata.resolution));
        match *depth {
            Some(depth) => page.map(move |band, _| self.pipeline.interpret(band, job)?.into_depth(depth, job)),
            None => Ok(page),
        }
    }

    fn process<'a>(
        &'a self,
        input: Inflow<'a>,
        results: &mut Results,
        job: &'a Job,
        progress: &dyn Fn(f64),
    ) -> Result<()> {
        let form = self.options.format.map_or(Form::Picture, OutputFormat::form);
        results.add(self.pipeline.start(form, input, job)?, job, progress)?;
        self.pipeline.check_parts_were_used(job)
    }
}

/// Refuses pages past the pixel limit, and waits for the memory of the usual peak: a few bands at each stage.
fn admit(pages: &[&Header], job: &Job) -> Result<()> {
    const BANDS_AT_ONCE: usize = 8;
    pages.iter().try_for_each(|page| job.admit(page.size))?;
    let pixels: usize = pages.iter().map(|page| page.size.area()).sum();
    if pixels > job.max_pixels() {
        let (count, limit) = (pages.len(), job.max_pixels());
        let detail = format!("The {count} pages have {pixels} pixels; the limit is {limit}. Choose one with `page`.");
        return Err(Error::new(ErrorKind::TooManyPixels, detail));
    }
    let usual_peak = |page: &&Header| {
        let (height, rows_at_once) = (page.size.height(), BANDS_AT_ONCE * job.band_rows(page.row_len()));
        page.byte_len() / height * rows_at_once.min(2 * height)
    };
    job.await_memory(pages.iter().map(usual_peak).fold(0, usize::max))
}
