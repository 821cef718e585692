//! What TIFF-F (RFC 2306) asks of a Group 3 page besides the baseline fields.

use tonepress_core::{Job, Resolution};

use super::directory::Directory;
use crate::syntax::tiff_tag as tag;

/// The pixels in a line of an A4 or letter fax.
const STANDARD_WIDTH: usize = 1728;

/// `page` counts from 0. The number of pages is written as 0, for unknown.
pub(super) fn describe(page: u16, directory: &mut Directory) {
    const PAGE_OF_A_DOCUMENT: usize = 2;
    const HIGH_BIT_FIRST: u16 = 1;
    const TOP_LEFT: u16 = 1;
    const ONE_DIMENSIONAL_UNALIGNED: usize = 0;
    directory.longs(tag::SUBFILE_TYPE, &[PAGE_OF_A_DOCUMENT]);
    directory.shorts(tag::FILL_ORDER, &[HIGH_BIT_FIRST]);
    directory.shorts(tag::ORIENTATION, &[TOP_LEFT]);
    directory.longs(tag::T4_OPTIONS, &[ONE_DIMENSIONAL_UNALIGNED]);
    directory.shorts(tag::PAGE_NUMBER, &[page, 0]);
}

/// TIFF-F has no unknown resolution. A page as wide as a fax gets that of fine mode, whose pixels are nearly square.
pub(super) fn assumed_resolution(width: usize, job: &Job) -> Option<Resolution> {
    if width != STANDARD_WIDTH {
        return None;
    }
    job.warn("The image has no resolution, so the fax page says 204x196 dpi; set `dpi`.");
    Resolution::new(204.0, 196.0)
}
