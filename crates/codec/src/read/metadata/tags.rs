//! Finds a file's EXIF and XMP, and keeps what is still true of a picture that has been turned and changed.

use std::borrow::Cow;

use memchr::memmem;
use tonepress_core::Job;

use super::Exif;
use crate::Tags;
use crate::read::directory::Directory;
use crate::read::{gif, jpeg, png, tiff, webp};
use crate::syntax::jpeg::EXIF_PREFIX;
use crate::syntax::tags::{Fields, GPS_DIRECTORY, PHOTO_DIRECTORY, XMP};
use crate::syntax::webp::chunks;

/// The fields of a main directory that are about the picture, not about how it is stored: its name and description,
/// the camera, software, date, artist, computer, ratings, copyright, and Windows's five texts.
const DESCRIPTIVE: [u16; 16] =
    [269, 270, 271, 272, 305, 306, 315, 316, 18246, 18249, 33432, 40091, 40092, 40093, 40094, 40095];
/// Fields of the photo directory about the file's own coding, color space and size, and one that points elsewhere.
const OUTDATED: [u16; 6] = [0x9101, 0x9102, 0xa001, 0xa002, 0xa003, 0xa005];

/// As they are in the file.
#[derive(Default)]
pub(in crate::read) struct Blocks<'a> {
    pub exif: Option<Cow<'a, [u8]>>,
    pub xmp: Option<Cow<'a, [u8]>>,
}

pub(in crate::read) fn of(bytes: &[u8], format: &str, page: usize, job: &Job) -> Tags {
    let Blocks { exif, xmp } = match format {
        tiff::NAME => {
            let directory = tiff::directory_of(bytes, page, job);
            let xmp = directory.and_then(|directory| directory.field(XMP));
            return gathered(directory, xmp.map(|field| field.bytes));
        }
        jpeg::NAME => jpeg::tags(bytes, job),
        png::NAME => png::tags(bytes),
        webp::NAME => {
            let [exif, xmp] = [b"EXIF", b"XMP "].map(|name| chunks(bytes, name).next().map(Cow::Borrowed));
            Blocks { exif, xmp }
        }
        gif::NAME => Blocks { exif: None, xmp: gif_xmp(bytes).map(Cow::Borrowed) },
        #[cfg(any(feature = "avif", feature = "heic"))]
        crate::read::signature::AVIF | crate::read::signature::HEIC => crate::read::heif::tags(bytes),
        #[cfg(feature = "jpeg2000")]
        crate::read::signature::JPEG2000 => crate::read::jpeg2000::tags(bytes),
        #[cfg(feature = "jxl")]
        crate::read::signature::JXL => crate::read::jxl::tags(bytes),
        _ => Blocks::default(),
    };
    let directory = exif.as_deref().map(|block| Directory::first(block.strip_prefix(EXIF_PREFIX).unwrap_or(block)));
    if let Some(None) = directory {
        Exif::unreadable(job);
    }
    gathered(directory.flatten(), xmp.as_deref())
}

/// The text follows the name of its extension undivided, up to a trailer that counts down.
fn gif_xmp(bytes: &[u8]) -> Option<&[u8]> {
    const NAME: &[u8] = b"\x21\xff\x0bXMP DataXMP";
    let rest = &bytes[memmem::find(bytes, NAME)? + NAME.len()..];
    Some(&rest[..memmem::find(rest, b"\x01\xff\xfe")?])
}

fn gathered(main: Option<Directory>, xmp: Option<&[u8]>) -> Tags {
    let child = |tag| main?.child(tag);
    Tags {
        main: fields(main, |tag| DESCRIPTIVE.contains(&tag)),
        photo: fields(child(PHOTO_DIRECTORY), |tag| !OUTDATED.contains(&tag)),
        gps: fields(child(GPS_DIRECTORY), |_| true),
        xmp: xmp.map(upright),
    }
}

fn fields(directory: Option<Directory>, is_kept: impl Fn(u16) -> bool) -> Fields {
    // Fields that share their values could otherwise make a small file large.
    let mut room = directory.map_or(0, |directory| directory.file.len());
    let kept = directory.into_iter().flat_map(Directory::fields).filter(|(tag, _)| is_kept(*tag));
    let fitting = kept.filter(|(_, field)| room.checked_sub(field.bytes.len()).map(|left| room = left).is_some());
    fitting.filter_map(|(tag, field)| Some((tag, field.portable()?))).collect()
}

/// With an orientation of 1, whether it is an attribute or an element.
fn upright(xmp: &[u8]) -> Vec<u8> {
    const PROPERTY: &[u8] = b"tiff:Orientation";
    let mut text = xmp.to_vec();
    for start in memmem::find_iter(xmp, PROPERTY) {
        let mut after = text[start + PROPERTY.len()..].iter_mut();
        if let Some(digit @ b'2'..=b'8') = after.find(|byte| !b"=\"'> \t\r\n".contains(byte)) {
            *digit = b'1';
        }
    }
    text
}
