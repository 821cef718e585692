//! EXIF (CIPA DC-008), and the fields that it shares with TIFF.

use tonepress_core::{ColorModel, Header, Job, Orientation, Resolution, Result};

use super::rgb_space;
use crate::read::directory::Directory;
use crate::syntax::jpeg::EXIF_PREFIX;
use crate::syntax::tags::PHOTO_DIRECTORY;
use crate::syntax::{density, tiff_tag as tag};

/// What we take from an EXIF block or a TIFF directory. A value that makes no sense counts as absent.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::read) struct Exif {
    pub orientation: Orientation,
    pub resolution: Option<Resolution>,
    is_adobe_rgb: bool,
}

impl Exif {
    /// Reads a block, with or without the prefix that it has in JPEG.
    pub fn parse(block: &[u8], job: &Job) -> Self {
        match Directory::first(block.strip_prefix(EXIF_PREFIX).unwrap_or(block)) {
            Some(directory) => Self::from_directory(&directory),
            None => Self::unreadable(job),
        }
    }

    /// Stands in for a damaged block, with a warning.
    pub fn unreadable(job: &Job) -> Self {
        job.warn("The EXIF block is damaged and was ignored, with any orientation and resolution in it.");
        Self::default()
    }

    pub fn from_directory(directory: &Directory) -> Self {
        let orientation = directory.integer(tag::ORIENTATION);
        let orientation = orientation.and_then(|value| Orientation::from_exif(value.try_into().ok()?));
        Self {
            orientation: orientation.unwrap_or_default(),
            resolution: resolution(directory),
            is_adobe_rgb: is_adobe_rgb(directory).unwrap_or(false),
        }
    }

    /// Gives an RGB picture that has no profile the one that the camera marked it with.
    pub fn supply_profile(&self, header: &mut Header) -> Result<()> {
        if self.is_adobe_rgb && header.layout.model == ColorModel::Rgb && header.metadata.profile.is_none() {
            header.metadata.profile = Some(rgb_space::adobe_rgb()?);
        }
        Ok(())
    }
}

fn resolution(directory: &Directory) -> Option<Resolution> {
    let along = |tag| directory.field(tag)?.real(0);
    let x = along(tag::X_RESOLUTION)?;
    let y = along(tag::Y_RESOLUTION).unwrap_or(x);
    match directory.integer(tag::RESOLUTION_UNIT) {
        None | Some(2) => Resolution::new(x, y),
        Some(3) => density::from_per_centimeter(x, y),
        Some(_) => None,
    }
}

/// DCF calls such a picture uncalibrated and gives it the index of an option file. Some cameras use a code of their own.
fn is_adobe_rgb(directory: &Directory) -> Option<bool> {
    const COLOR_SPACE: u16 = 0xa001;
    const INTEROPERABILITY_DIRECTORY: u16 = 0xa005;
    const INTEROPERABILITY_INDEX: u16 = 1;
    const UNCALIBRATED: usize = 0xffff;
    const UNOFFICIAL_ADOBE_RGB: usize = 2;
    let exif = directory.child(PHOTO_DIRECTORY)?;
    Some(match exif.integer(COLOR_SPACE)? {
        UNCALIBRATED => {
            exif.child(INTEROPERABILITY_DIRECTORY)?.field(INTEROPERABILITY_INDEX)?.bytes.starts_with(b"R03")
        }
        code => code == UNOFFICIAL_ADOBE_RGB,
    })
}
