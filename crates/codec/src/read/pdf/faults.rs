//! What the PDF reader complains of, sorted into errors and warnings.

use std::fmt::Display;

use stet_pdf_reader::{LocationHint, ParsePhase, PdfDocument, PdfError, Severity};
use tonepress_core::{Error, ErrorKind, Job, Result};

use super::{NAME, resources};
use crate::read::{ReadOptions, damaged};

const MOST_WARNINGS: usize = 20;
const LONGEST_CAUSE: usize = 200;
const SALVAGE: &str = "With `salvage=true` you get what is left";

pub(super) fn of_opening(error: PdfError, bytes: &[u8], options: ReadOptions) -> Error {
    match error {
        PdfError::PasswordRequired => Error::parameter(
            "password",
            match options.password {
                Some(_) => "The PDF file is locked, and `password` doesn't open it.",
                None => "The PDF file is locked; give its `password`.",
            },
        ),
        _ if lacks_end(bytes) => damaged(NAME, "it is cut off"),
        PdfError::NestingTooDeep { .. } => damaged(NAME, "its objects are nested too deeply"),
        PdfError::Other(cause) if cause.to_lowercase().contains("crypt") => {
            Error::new(ErrorKind::UnsupportedFeature, "The PDF file is locked in a way that we don't read.")
        }
        _ => damaged(NAME, "its pages can't be found"),
    }
}

pub(super) fn of_page(error: PdfError, page: usize) -> Error {
    let number = page + 1;
    match error {
        PdfError::ContentLimit(_) | PdfError::ObjectMemoryLimit => too_much(number),
        PdfError::EmptyPageArea { .. } => Error::parameter("box", format!("That `box` of page {number} is empty.")),
        _ => damaged(NAME, format!("page {number} can't be read")),
    }
}

fn too_much(number: usize) -> Error {
    Error::new(ErrorKind::MemoryLimit, format!("Page {number} of the PDF file has more content than we can draw."))
}

fn lacks_end(bytes: &[u8]) -> bool {
    let last = |mark: &[u8]| memchr::memmem::rfind(bytes, mark);
    last(b"%%EOF").max(last(b"startxref")) <= last(b" obj")
}

/// An error, unless the caller wants what is left.
fn loss(cause: impl Display, options: ReadOptions, job: &Job) -> Result<()> {
    if options.salvage {
        job.warn(format!("{} What is left was drawn.", damaged(NAME, cause)));
        return Ok(());
    }
    Err(damaged(NAME, format!("{cause}. {SALVAGE}")))
}

pub(super) fn check_file(document: &PdfDocument, bytes: &[u8], options: ReadOptions, job: &Job) -> Result<()> {
    if lacks_end(bytes) {
        return loss("it is cut off", options, job);
    }
    for warning in document.parse_warnings().iter() {
        match warning.phase {
            ParsePhase::CrossReference => job.warn("The PDF file's table of objects is damaged, and was rebuilt."),
            ParsePhase::PageTree if warning.severity != Severity::Info => loss(cause(&warning.message), options, job)?,
            _ => {}
        }
    }
    Ok(())
}

/// Call this once the page has been interpreted.
pub(super) fn check_page(document: &PdfDocument, page: usize, options: ReadOptions, job: &Job) -> Result<()> {
    let number = page + 1;
    if resources::draws_itself(document, page, job)? {
        loss(format!("a form or pattern on page {number} draws itself without end"), options, job)?;
    }
    let (warnings, mut count) = (document.parse_warnings(), 0);
    for warning in warnings.iter().filter(|warning| warning.location == Some(LocationHint::Page(page))) {
        let (message, cause) = (&warning.message, cause(&warning.message));
        let says = |words: &[&str]| words.iter().any(|word| message.contains(word));
        let text = match warning.phase {
            ParsePhase::ImageLeftOut { width, height } => {
                let limit = job.max_pixels();
                let detail = format!("An image on page {number} has {width}x{height} pixels; the limit is {limit}.");
                return Err(Error::new(ErrorKind::TooManyPixels, detail));
            }
            ParsePhase::ObjectMemoryLimit => return Err(too_much(number)),
            _ if says(&["more nested content"]) => return Err(too_much(number)),
            _ if warning.phase == ParsePhase::SavedStateLimit || says(&["nesting", "recursion"]) => {
                loss(format!("the content of page {number} is nested too deeply"), options, job)?;
                continue;
            }
            ParsePhase::Content if warning.severity == Severity::Error || says(&["cut short"]) => {
                loss(format!("content of page {number} can't be read"), options, job)?;
                continue;
            }
            _ if warning.severity == Severity::Info => continue,
            ParsePhase::MissingFont => {
                format!("{}.", cause.replacen("font '", "The font '", 1).replacen("a font", "A font", 1))
            }
            ParsePhase::MissingCMap => {
                let name = message.split('\'').nth(1).unwrap_or_default();
                format!("The encoding '{name}' is not embedded in the document, so its text may be wrong or missing.")
            }
            _ => format!("Page {number} is not drawn in full: {cause}."),
        };
        count += 1;
        job.warn(if count <= MOST_WARNINGS { text } else { format!("Page {number} has more faults than are listed.") });
    }
    Ok(())
}

/// The reader's sentence, without any dump of an object.
fn cause(message: &str) -> &str {
    let end = ["Dict(", "Array(", "Stream {", "Name(", "Ref("].iter().filter_map(|dump| message.find(dump)).min();
    message[..message.floor_char_boundary(end.unwrap_or(usize::MAX).min(LONGEST_CAUSE))]
        .trim_end_matches([' ', ':', '.'])
}
