//! TIFF 6.0 and BigTIFF.
//!
//! A page is read in two steps: [`chunks`] decompresses its strips or tiles into plain rows, and [`samples`] makes
//! pixels of those. In the common cases the first step writes straight into the image.

mod ccitt;
mod chunks;
mod compression;
mod fields;
mod jpeg;
mod losses;
mod lzw;
mod old_jpeg;
mod pages;
mod placement;
mod planes;
mod predictor;
mod reading;
mod samples;
mod ycbcr;

use std::collections::HashMap;

use tonepress_core::{ColorModel, DecodeHint, Header, Job, Profile, Result, Storage};

use self::chunks::Chunks;
use self::fields::Fields;
use self::placement::Placement;
use self::reading::Reading;
use super::directory::Directory;
use super::metadata::{self, Exif};
use super::{Decoder, Opened, ReadOptions, StoredPage, cut_off, salvage};
use crate::read::decoded_in_bands;
use crate::syntax::tiff_tag as tag;
use tonepress_core::internal::Page;

pub(super) const NAME: &str = "tiff";

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let (mut pages, mut all_fields, mut profiles) = (Vec::new(), Vec::new(), Profiles::default());
    let mut cause_of_loss = None;
    for directory in pages::directories(bytes, job)? {
        job.check()?;
        let fields = match Fields::new(directory, options, job) {
            fields if pages.is_empty() => fields?,
            Ok(fields) if !options.salvage || !Placement::new(directory).is_past_the_end() => fields,
            lost => {
                cause_of_loss = Some(salvage::tolerate(lost.err().unwrap_or_else(|| cut_off(NAME)), options)?);
                continue;
            }
        };
        let (mut header, exif) = (fields.header(), Exif::from_directory(&directory));
        header.metadata.resolution = exif.resolution;
        header.metadata.ink = ink(&directory).filter(|_| header.layout.model == ColorModel::Gray);
        if directory.has_lost(tag::X_RESOLUTION) || directory.has_lost(tag::Y_RESOLUTION) {
            job.warn("The TIFF file's resolution lies outside the file; set `dpi`.");
        }
        if let Some(field) = directory.field(tag::ICC_PROFILE) {
            header.metadata.profile = profiles.get(field.bytes, &header, job)?;
        } else if directory.has_lost(tag::ICC_PROFILE) {
            metadata::drop_profile("it lies outside the file", job);
        }
        exif.supply_profile(&mut header)?;
        pages.push(StoredPage { header, orientation: exif.orientation });
        all_fields.push(fields);
    }
    if let Some(cause) = cause_of_loss {
        salvage::warn_of_lost_pages(&cause, pages.len(), job);
    }
    Ok(Opened { pages, decoder: Box::new(all_fields) })
}

/// The ink of a plate. Scanners name pages too, so a name counts only if it is a process ink's or InkNames repeats it.
fn ink(directory: &Directory) -> Option<String> {
    let text = |tag| str::from_utf8(directory.field(tag)?.bytes.split(|&byte| byte == 0).next()?).ok();
    let is_ink =
        |name: &&str| ["cyan", "magenta", "yellow", "black"].contains(name) || text(tag::INK_NAMES) == Some(name);
    text(tag::PAGE_NAME).filter(is_ink).map(String::from)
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
    fn page<'b>(&'b mut self, page: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        let (fields, is_only_page, mut reading) = (&self[page], self.len() == 1, Reading::new(&self[page]));
        let needs_whole = samples::is_surveyed(fields) || ycbcr::is_subsampled(fields);
        let band_rows = if needs_whole { None } else { Some(Chunks::new(fields, 0, &reading)?.band_rows(job)) };
        decoded_in_bands(header.clone(), band_rows, fields.options, job, move |rows| {
            reading.move_to(rows)?;
            let band = samples::decode(fields, &reading, job)?.into();
            if reading.rows.end < fields.size.height() {
                return Ok(band);
            }
            reading.blank_check().finish(NAME, job);
            reading.losses.settle(band, fields, is_only_page, job)
        })
    }

    fn takes_input_range(&self, page: usize) -> bool {
        self[page].takes_input_range()
    }
}

pub(super) fn directory_of<'a>(bytes: &'a [u8], page: usize, job: &Job) -> Option<Directory<'a>> {
    pages::directories(bytes, job).ok()?.into_iter().nth(page)
}
