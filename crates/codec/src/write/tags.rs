//! EXIF and XMP on their way into a file.

use tonepress_core::{Job, Resolution};

use super::tiff::Directory;
use crate::syntax::tags::{GPS_DIRECTORY, PHOTO_DIRECTORY};
use crate::syntax::tiff_tag as tag;
use crate::{Format, Tags};

impl Tags {
    /// Without what `format` has no place for, of which the job is warned.
    pub(super) fn fitted_to(mut self, format: Format, job: &Job) -> Self {
        const MAKER_NOTE: u16 = 0x927c;
        let room = match format {
            // A segment, less the longer of the two prefixes and the fields of the resolution.
            Format::Jpeg => 65_400,
            Format::Png | Format::Tiff | Format::Webp | Format::Avif => usize::MAX,
            _ => 0,
        };
        let name = format.name();
        let warn = |what: &str| match room {
            0 => job.warn(format!("The {what} was dropped: {name} can't hold it.")),
            _ => job.warn(format!("The {what} was dropped: it is too long for {name}.")),
        };
        let is_too_long = |tags: &Self| tags.exif(None).is_some_and(|block| block.len() > room);
        if room > 0 && is_too_long(&self) && self.photo.remove(&MAKER_NOTE).is_some() {
            warn("camera maker's note in the EXIF");
        }
        if is_too_long(&self) {
            self = Self { xmp: self.xmp, ..Self::default() };
            warn("EXIF");
        }
        if self.xmp.take_if(|xmp| xmp.len() > room).is_some() {
            warn("XMP");
        }
        self
    }

    /// The EXIF as a block that starts with a TIFF header, if there is any.
    pub(super) fn exif(&self, resolution: Option<Resolution>) -> Option<Vec<u8>> {
        self.has_exif().then(|| self.exif_block(resolution))
    }

    /// The same, even if it has nothing but the resolution.
    pub(super) fn exif_block(&self, resolution: Option<Resolution>) -> Vec<u8> {
        const HEADER_LEN: usize = 8;
        const INCH: u16 = 2;
        let mut main = Directory::default();
        if let Some(resolution) = resolution {
            main.rationals(tag::X_RESOLUTION, &[resolution.x()]);
            main.rationals(tag::Y_RESOLUTION, &[resolution.y()]);
            main.shorts(tag::RESOLUTION_UNIT, &[INCH]);
        }
        let children = self.add_exif(&mut main, HEADER_LEN);
        let (main, offset) = main.write(HEADER_LEN + children.len());
        [&b"II*\0"[..], &(offset as u32).to_le_bytes(), &children, &main].concat()
    }

    /// Adds to the `main` directory, and gives the others, for a file of `start` bytes.
    pub(super) fn add_exif(&self, main: &mut Directory, start: usize) -> Vec<u8> {
        const UPRIGHT: u16 = 1;
        if self.has_exif() {
            main.extend(&self.main);
            main.shorts(tag::ORIENTATION, &[UPRIGHT]);
        }
        let mut written = Vec::new();
        for (pointer, fields) in [(PHOTO_DIRECTORY, &self.photo), (GPS_DIRECTORY, &self.gps)] {
            if !fields.is_empty() {
                let mut child = Directory::default();
                child.extend(fields);
                let (bytes, offset) = child.write(start + written.len());
                main.longs(pointer, &[offset]);
                written.extend(bytes);
            }
        }
        written
    }
}
