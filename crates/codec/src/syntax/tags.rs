//! What a file says about its picture in EXIF and XMP, apart from any container.

use std::collections::BTreeMap;

/// The fields that point from the main directory to the others.
pub(crate) const PHOTO_DIRECTORY: u16 = 0x8769;
pub(crate) const GPS_DIRECTORY: u16 = 0x8825;
/// TIFF's field for XMP.
pub(crate) const XMP: u16 = 700;
/// What an APP1 segment of a JPEG starts with if it holds XMP.
pub(crate) const XMP_PREFIX: &[u8] = b"http://ns.adobe.com/xap/1.0/\0";
/// The keyword of a PNG's text chunk with XMP.
pub(crate) const XMP_KEYWORD: &[u8] = b"XML:com.adobe.xmp\0";

/// The EXIF and XMP of a picture that has been set upright. A [`Reader`](crate::Reader) gives them.
#[derive(Clone, Debug, Default)]
pub struct Tags {
    pub(crate) main: Fields,
    pub(crate) photo: Fields,
    pub(crate) gps: Fields,
    pub(crate) xmp: Option<Vec<u8>>,
}

impl Tags {
    pub(crate) fn has_exif(&self) -> bool {
        [&self.main, &self.photo, &self.gps].iter().any(|fields| !fields.is_empty())
    }
}

/// By their tags.
pub(crate) type Fields = BTreeMap<u16, Field>;

/// The values of a TIFF field, in little-endian order.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub kind: u16,
    pub count: usize,
    pub bytes: Vec<u8>,
}
