//! Where the strips or tiles of a page lie. Their offsets are trusted, and their byte counts only as far as they work.

use std::sync::OnceLock;

use tonepress_core::{Job, Result};

use super::{NAME, pages};
use crate::read::directory::{Directory, Field};
use crate::read::{cut_off, damaged};
use crate::syntax::tiff_tag as tag;

pub(super) struct Placement<'a> {
    directory: Directory<'a>,
    offsets: Option<Field<'a>>,
    byte_counts: Option<Field<'a>>,
    /// Where each known part of the file starts, in order. Sound files never need it.
    starts: OnceLock<Vec<usize>>,
}

impl<'a> Placement<'a> {
    pub fn new(directory: Directory<'a>) -> Self {
        let either = |tiles, strips| directory.field(tiles).or_else(|| directory.field(strips));
        Self {
            directory,
            offsets: either(tag::TILE_OFFSETS, tag::STRIP_OFFSETS),
            byte_counts: either(tag::TILE_BYTE_COUNTS, tag::STRIP_BYTE_COUNTS),
            starts: OnceLock::new(),
        }
    }

    pub fn offset(&self, index: usize) -> Option<usize> {
        self.offsets?.integer(index)
    }

    /// Whether the file ends before any of the page's data.
    pub fn is_past_the_end(&self) -> bool {
        self.offsets.is_some_and(|offsets| offsets.integers().all(|offset| offset >= self.directory.file.len()))
    }

    /// The data of a chunk, unless its byte count is missing, zero or past the end of the file.
    pub fn stated(&self, index: usize) -> Option<&'a [u8]> {
        let count = self.byte_counts?.integer(index).filter(|&count| count > 0)?;
        self.directory.file.get(self.offset(index).filter(|&offset| offset > 0)?..)?.get(..count)
    }

    /// All that lies between the start of a chunk and whatever comes next, which must never pass for pixels.
    pub fn room(&self, index: usize, job: &Job) -> Result<&'a [u8]> {
        let offset = self.offset(index).filter(|&offset| offset > 0);
        let offset = offset.ok_or_else(|| damaged(NAME, "a strip or tile was never written"))?;
        let rest = self.directory.file.get(offset..).ok_or_else(|| cut_off(NAME))?;
        let mut charge = Ok(());
        let starts = self.starts.get_or_init(|| {
            self.find_starts(job).unwrap_or_else(|error| {
                charge = Err(error);
                Vec::new()
            })
        });
        charge?;
        let next = starts.get(starts.partition_point(|&start| start <= offset));
        Ok(next.and_then(|next| rest.get(..next - offset)).unwrap_or(rest))
    }

    fn find_starts(&self, job: &Job) -> Result<Vec<usize>> {
        let following = Some(self.directory).filter(|own| own.next != 0).and_then(|own| own.following());
        let parts = |directory: Directory<'a>| {
            let chunks = Self::new(directory).offsets.into_iter().flat_map(Field::integers);
            chunks.chain(directory.value_offsets()).chain([directory.offset])
        };
        let all = || [self.directory].into_iter().chain(following.filter(pages::has_size)).flat_map(parts);
        let mut starts = job.buffer(all().count())?;
        starts.iter_mut().zip(all()).for_each(|(start, offset)| *start = offset);
        starts.sort_unstable();
        Ok(starts)
    }
}
