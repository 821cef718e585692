//! The chain of directories, and which of them are pages.

use std::collections::HashSet;

use tonepress_core::{Error, ErrorKind, Job, Result};

use crate::read::directory::Directory;
use crate::read::{Reader, admit_pages};
use crate::syntax::tiff_tag as tag;

/// The directories of a file, without the previews and masks among them.
pub(super) fn directories<'a>(bytes: &'a [u8], job: &Job) -> Result<Vec<Directory<'a>>> {
    const MAX_DIRECTORIES: usize = 8 * Reader::MAX_PAGES;
    let first = Directory::first(bytes).ok_or_else(|| {
        Error::damaged(
            "The TIFF file is cut off or corrupt: the directory that describes its pixels is missing, so even \
             `salvage` can't read them.",
        )
    })?;
    refuse_camera_raw(&first)?;
    let (mut pages, mut directory) = (Vec::new(), first);
    let mut seen = HashSet::from([first.offset]);
    loop {
        job.check()?;
        if has_size(&directory) {
            pages.extend(Some(directory).filter(is_page));
        } else {
            warn_of_dangling_link(job);
        }
        admit_pages(if seen.len() > MAX_DIRECTORIES { seen.len() } else { pages.len() })?;
        if directory.next == 0 {
            break;
        } else if !seen.insert(directory.next) {
            job.warn("The TIFF file's chain of pages runs in a circle; each page was taken once.");
            break;
        }
        let Some(following) = directory.following() else {
            warn_of_dangling_link(job);
            break;
        };
        directory = following;
    }
    // A first page that is damaged must not give its number to the second.
    if pages.is_empty() || !has_size(&first) {
        pages.insert(0, first);
    }
    Ok(pages)
}

/// Writers leave such links after their last page, and a file that is cut off between pages looks the same.
fn warn_of_dangling_link(job: &Job) {
    job.warn("The TIFF file points to a further page that isn't there; if it is cut off, pages are missing.");
}

/// Bytes that only happen to be taken for a directory give none.
pub(super) fn has_size(directory: &Directory) -> bool {
    directory.field(tag::WIDTH).or(directory.field(tag::HEIGHT)).is_some()
}

fn is_page(directory: &Directory) -> bool {
    const PREVIEW_OR_MASK: usize = 0b101;
    directory.integer(tag::SUBFILE_TYPE).unwrap_or(0) & PREVIEW_OR_MASK == 0
}

fn refuse_camera_raw(first: &Directory) -> Result<()> {
    let is_raw = first.field(tag::DNG_VERSION).is_some()
        || first.file.get(8..11) == Some(b"CR\x02")
        || (!is_page(first) && first.field(tag::SUB_DIRECTORIES).is_some());
    if !is_raw {
        return Ok(());
    }
    let detail = "The file is a camera raw file (DNG, CR2, NEF or the like); develop it to TIFF or JPEG first.";
    Err(Error::new(ErrorKind::UnsupportedFormat, detail))
}
