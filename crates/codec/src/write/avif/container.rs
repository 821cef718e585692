//! The boxes of a still AVIF (ISO/IEC 23008-12). `avif-serialize` has no place for a profile or for XMP.

use rav1e::prelude::ColorDescription;
use tonepress_core::{Profile, Size};

use crate::Tags;

/// The version and flags that most boxes start with.
const PLAIN: &[u8] = &[0; 4];
const PRIMARY: [u8; 2] = [0, 1];

pub(super) struct Coded {
    pub configuration: Vec<u8>,
    pub channels: u8,
    pub data: Vec<u8>,
}

#[derive(Default)]
struct Item<'a> {
    /// Its type, an empty name, and any media type.
    kind: &'a [u8],
    /// What it is to the primary item.
    reference: Option<&'a [u8; 4]>,
    properties: Vec<Vec<u8>>,
    data: &'a [u8],
}

pub(super) fn file(
    size: Size,
    color: &Coded,
    alpha: Option<&Coded>,
    colors: ColorDescription,
    profile: Option<&Profile>,
    tags: &Tags,
) -> Vec<u8> {
    const FULL_RANGE: u8 = 0x80;
    let codes =
        [colors.color_primaries as u16, colors.transfer_characteristics as u16, colors.matrix_coefficients as u16];
    let mut primary =
        picture(size, color, boxed(b"colr", &[b"nclx", codes.map(u16::to_be_bytes).as_flattened(), &[FULL_RANGE]]));
    primary.properties.extend(profile.map(|profile| boxed(b"colr", &[b"prof", profile.bytes()])));
    let mut items = vec![primary];
    let role = boxed(b"auxC", &[PLAIN, b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha\0"]);
    items.extend(alpha.map(|alpha| Item { reference: Some(b"auxl"), ..picture(size, alpha, role) }));
    // EXIF starts with the offset of its TIFF header.
    let exif = tags.exif(None).map(|block| [&[0; 4], &block[..]].concat());
    for (kind, data) in [(&b"Exif\0"[..], &exif), (b"mime\0application/rdf+xml\0", &tags.xmp)] {
        items.extend(data.as_ref().map(|data| Item { kind, reference: Some(b"cdsc"), data, ..Item::default() }));
    }
    let brands = boxed(b"ftyp", &[b"avif", &[0; 4], b"avifmif1miaf"]);
    let data_start = brands.len() + meta(&items, 0).len() + 8;
    let data: Vec<_> = items.iter().map(|item| item.data).collect();
    [brands, meta(&items, data_start), boxed(b"mdat", &data)].concat()
}

fn picture(size: Size, coded: &Coded, role: Vec<u8>) -> Item<'_> {
    const TEMPORAL_DELIMITER: &[u8] = &[0x12, 0];
    let sides = [size.width(), size.height()].map(|side| (side as u32).to_be_bytes());
    let properties = vec![
        boxed(b"av1C", &[&coded.configuration]),
        boxed(b"ispe", &[PLAIN, sides.as_flattened()]),
        boxed(b"pixi", &[PLAIN, &[coded.channels], &vec![8; coded.channels.into()]]),
        role,
    ];
    let data = coded.data.strip_prefix(TEMPORAL_DELIMITER).unwrap_or(&coded.data);
    Item { kind: b"av01\0", reference: None, properties, data }
}

/// For items whose data follows each other from `offset` on.
fn meta(items: &[Item], mut offset: usize) -> Vec<u8> {
    const ESSENTIAL: u8 = 0x80;
    let (mut locations, mut entries, mut references, mut associations) = (vec![], vec![], vec![], vec![]);
    let mut properties: Vec<&[u8]> = Vec::new();
    for (id, item) in (1u16..).map(u16::to_be_bytes).zip(items) {
        // In this file, and in one extent.
        let extent = [offset, item.data.len()].map(|number| (number as u32).to_be_bytes());
        locations.extend([&id[..], &[0, 0, 0, 1], extent.as_flattened()].concat());
        offset += item.data.len();
        entries.extend(boxed(b"infe", &[&[2, 0, 0, 0], &id, &[0, 0], item.kind]));
        references.extend(item.reference.into_iter().flat_map(|kind| boxed(kind, &[&id, &[0, 1], &PRIMARY])));
        if !item.properties.is_empty() {
            associations.extend([id[0], id[1], item.properties.len() as u8]);
        }
        for (index, property) in item.properties.iter().enumerate() {
            properties.push(property);
            associations.push(properties.len() as u8 | if index == 0 { ESSENTIAL } else { 0 });
        }
    }
    let count = (items.len() as u16).to_be_bytes();
    let pictures = (items.iter().filter(|item| !item.properties.is_empty()).count() as u32).to_be_bytes();
    let boxes = [
        boxed(b"hdlr", &[PLAIN, &[0; 4], b"pict", &[0; 13]]),
        boxed(b"pitm", &[PLAIN, &PRIMARY]),
        // Offsets and lengths have four bytes.
        boxed(b"iloc", &[PLAIN, &[0x44, 0], &count, &locations]),
        boxed(b"iinf", &[PLAIN, &count, &entries]),
        if references.is_empty() { Vec::new() } else { boxed(b"iref", &[PLAIN, &references]) },
        boxed(b"iprp", &[&boxed(b"ipco", &properties), &boxed(b"ipma", &[PLAIN, &pictures, &associations])]),
    ];
    boxed(b"meta", &[PLAIN, &boxes.concat()])
}

fn boxed(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let len = 8 + parts.iter().map(|part| part.len()).sum::<usize>();
    [&[&(len as u32).to_be_bytes()[..], name], parts].concat().concat()
}
