//! TIFF 6.0 and BigTIFF.
//!
//! A page is read in two steps: [`chunks`] decompresses its strips or tiles into plain rows, and [`samples`] makes
//! pixels of those. In the common cases the first step writes straight into the image.

mod ccitt;
mod chunks;
mod compression;
mod fields;
mod lzw;
mod samples;
mod ycbcr;

use std::collections::{HashMap, HashSet};

use tonepress_core::{DecodeHint, Error, ErrorKind, Header, Image, Job, Profile, Result, Storage};

use self::fields::Fields;
use super::directory::Directory;
use super::metadata::{self, Exif};
use super::{Decoder, Opened, Page, Reader, admit_pages, cut_off};
use crate::syntax::tiff_tag as tag;

pub(super) const NAME: &str = "tiff";

pub(super) fn open<'a>(bytes: &'a [u8], _: super::ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let (mut pages, mut all_fields, mut profiles) = (Vec::new(), Vec::new(), Profiles::default());
    for directory in page_directories(bytes)? {
        job.check()?;
        let fields = Fields::new(directory, job)?;
        let (mut header, exif) = (fields.header(), Exif::from_directory(&directory));
        header.metadata.resolution = exif.resolution;
        if let Some(field) = directory.field(tag::ICC_PROFILE) {
            header.metadata.profile = profiles.get(field.bytes, &header, job)?;
        } else if directory.has_lost(tag::ICC_PROFILE) {
            metadata::drop_profile("it lies outside the file", job);
        }
        pages.push(Page { header, orientation: exif.orientation });
        all_fields.push(fields);
    }
    Ok(Opened { pages, decoder: Box::new(all_fields) })
}

/// The chain of directories, without the previews and masks among them.
fn page_directories(bytes: &[u8]) -> Result<Vec<Directory<'_>>> {
    const PREVIEW_OR_MASK: usize = 0b101;
    const MAX_DIRECTORIES: usize = 8 * Reader::MAX_PAGES;
    let is_page = |directory: &Directory| directory.integer(tag::SUBFILE_TYPE).unwrap_or(0) & PREVIEW_OR_MASK == 0;
    let first = Directory::first(bytes).ok_or_else(|| cut_off(NAME))?;
    let is_raw = first.field(tag::DNG_VERSION).is_some()
        || bytes.get(8..11) == Some(b"CR\x02")
        || (!is_page(&first) && first.field(tag::SUB_DIRECTORIES).is_some());
    if is_raw {
        let detail = "The file is a camera raw file (DNG, CR2, NEF or the like); develop it to TIFF or JPEG first.";
        return Err(Error::new(ErrorKind::UnsupportedFormat, detail));
    }
    let (mut pages, mut directory) = (Vec::new(), first);
    let mut seen = HashSet::from([0, first.offset]);
    loop {
        pages.extend(Some(directory).filter(is_page));
        admit_pages(if seen.len() > MAX_DIRECTORIES { seen.len() } else { pages.len() })?;
        if !seen.insert(directory.next) {
            return Ok(if pages.is_empty() { vec![first] } else { pages });
        }
        directory = directory.following().ok_or_else(|| cut_off(NAME))?;
    }
}

/// The profiles of a file. Every page of a document may bring the same one, which is parsed once.
#[derive(Default)]
struct Profiles<'a> {
    known: HashMap<(&'a [u8], &'static str), Option<Profile>>,
    total_len: usize,
}

impl<'a> Profiles<'a> {
    fn get(&mut self, bytes: &'a [u8], header: &Header, job: &Job) -> Result<Option<Profile>> {
        let kind = match header.storage {
            Storage::Bilevel => return Ok(None),
            Storage::Indexed => "indexed",
            Storage::Continuous(_) => header.layout.model.name(),
        };
        if let Some(profile) = self.known.get(&(bytes, kind)) {
            return Ok(profile.clone());
        }
        self.total_len += bytes.len();
        metadata::admit_profile(self.total_len)?;
        let profile = metadata::profile_for(header, bytes, job)?;
        self.known.insert((bytes, kind), profile.clone());
        Ok(profile)
    }
}

impl Decoder for Vec<Fields<'_>> {
    fn decode(&mut self, page: usize, _: &Header, _: DecodeHint, job: &Job) -> Result<Image> {
        samples::decode(&self[page], job).map(Image::from)
    }
}
