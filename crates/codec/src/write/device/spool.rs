//! Several pages as one print job.

use tonepress_core::{Job, Result};

use super::{brother, pwg};
use crate::Format;
use crate::write::FileBytes;

#[derive(Default)]
pub(in crate::write) struct Spool {
    pages: Vec<FileBytes>,
}

impl Spool {
    pub fn add(&mut self, page: FileBytes) {
        self.pages.push(page);
    }

    pub fn byte_len(&self) -> usize {
        self.pages.iter().map(FileBytes::len).sum()
    }

    /// Joins the pages, and tells each what depends on the others.
    pub fn finish(self, format: Format, job: &Job) -> Result<FileBytes> {
        let (mut file, count) = (FileBytes::default(), self.pages.len());
        match format {
            Format::Pwg => file.push(pwg::SIGNATURE, job)?,
            Format::BrotherQl => file.push_all(&brother::JOB_START, job)?,
            _ => {}
        }
        for (index, mut page) in self.pages.into_iter().enumerate() {
            match format {
                Format::Pwg => page.overwrite(pwg::PAGE_COUNT_AT, &(count as u32).to_be_bytes()),
                Format::BrotherQl => {
                    page.overwrite(brother::LATER_PAGE_AT, &[u8::from(index > 0)]);
                    page.push(&[if index + 1 == count { brother::PRINT_LAST } else { brother::PRINT }], job)?;
                }
                _ => {}
            }
            file.join(page);
        }
        Ok(file)
    }
}
