//! The JPEG compression of TIFF 6.0, section 22, which Technical Note 2 replaced.
//!
//! Writers read that section in different ways. The page may be one whole JPEG. Otherwise each strip or tile has coded
//! data with any part of a header, and the rest is in the "interchange format", in the first strip or in fields.

use tonepress_core::Result;

use super::NAME;
use super::compression::Extent;
use super::fields::{Fields, Photometric};
use super::placement::Placement;
use crate::read::{damaged, unsupported};
use crate::syntax::ByteOrder;
use crate::syntax::jpeg::{APP14, DHT, DQT, DRI, EOI, RST0, RST7, SOF0, SOF2, SOI, SOS, Segments};
use crate::syntax::tiff_tag as tag;

/// More than any header has, and few enough to copy for every strip.
const MAX_SEGMENTS: usize = 32;

pub(super) struct OldJpeg<'a> {
    /// The page as one JPEG, whatever its strips say.
    pub whole_page: Option<&'a [u8]>,
    /// What the chunks share. A later segment overrides an earlier one of its kind.
    shared: Vec<(u8, Vec<u8>)>,
    is_tiled: bool,
}

impl<'a> OldJpeg<'a> {
    pub fn new(fields: &Fields<'a>) -> Result<Self> {
        const LOSSLESS: usize = 14;
        let (directory, placement) = (&fields.directory, Placement::new(fields.directory));
        if directory.integer(tag::JPEG_PROCESS) == Some(LOSSLESS) || fields.is_planar || fields.samples_per_pixel > 4 {
            return Err(unsupported(NAME, "old-style JPEG compression that is lossless or has planes"));
        }
        let from = |offset: Option<usize>| directory.file.get(offset.filter(|&offset| offset > 0)?..);
        let interchange = from(directory.integer(tag::JPEG_INTERCHANGE)).unwrap_or_default();
        let first_chunk = from(placement.offset(0)).unwrap_or_default();
        let stated_len = directory.integer(tag::JPEG_INTERCHANGE_LEN).unwrap_or(0);
        let is_tiled = directory.field(tag::TILE_WIDTH).is_some();

        let (header, scan) = split_header(interchange);
        let covers_page = header.iter().any(|&(marker, content)| {
            is_frame(marker) && ByteOrder::Big.at(content, 1, 2) >= Some(fields.size.height())
        });
        // Slices that reach the end of the file are in the order of their lengths.
        let has_scan = header.last().is_some_and(|&(marker, _)| marker == SOS)
            && (stated_len > interchange.len() - scan.len() + 16
                || first_chunk.is_empty()
                || (scan.len()..=interchange.len()).contains(&first_chunk.len()));
        // Strips that follow the header are coded each on its own, and may lack the restart markers that say so.
        let has_bare_strips = || {
            let is_restart = |pair: &[u8]| matches!(pair, [0xff, RST0..=RST7]);
            placement.offset(1).is_some()
                && first_chunk.len() == scan.len()
                && !Segments::new(scan).coded_data().windows(2).any(is_restart)
        };
        let whole_page = (covers_page && has_scan && !is_tiled && !has_bare_strips()).then_some(interchange);

        let found = header.into_iter().chain(split_header(first_chunk).0);
        let mut shared = segments_of_fields(fields);
        shared.extend(found.map(|(marker, content)| (marker, content.to_vec())));
        Ok(Self { whole_page, shared, is_tiled })
    }

    /// A whole JPEG for the `data` of a chunk, of whose rows `height` are on the page.
    pub fn complete(&self, data: &[u8], chunk: Extent, height: usize) -> Result<Vec<u8>> {
        let (own, coded) = split_header(data);
        let is_whole = own.iter().any(|&(marker, _)| is_frame(marker));
        let shared = self.shared.iter().map(|(marker, content)| (*marker, &content[..]));
        let all: Vec<_> = shared.chain(own).collect();
        let last = |is_wanted: fn(u8) -> bool| all.iter().rev().copied().find(|&(marker, _)| is_wanted(marker));
        let malformed = || damaged(NAME, "its old-style JPEG header is malformed");
        let ((process, frame), scan) = last(is_frame).zip(last(|marker| marker == SOS)).ok_or_else(malformed)?;

        let mut frame = frame.to_vec();
        let own_height =
            ByteOrder::Big.at(&frame, 1, 2).filter(|own| is_whole && (height..=chunk.height).contains(own));
        let height = own_height.unwrap_or(if self.is_tiled { chunk.height } else { height });
        let (Ok(height), Ok(width)) = (u16::try_from(height), u16::try_from(chunk.width)) else {
            return Err(damaged(NAME, "a strip or tile is too large for JPEG"));
        };
        frame
            .get_mut(1..5)
            .ok_or_else(malformed)?
            .copy_from_slice([height, width].map(u16::to_be_bytes).as_flattened());

        let tables = all.iter().copied().filter(|(marker, _)| matches!(*marker, DQT | DHT | DRI | APP14));
        let mut file = vec![0xff, SOI];
        for (marker, content) in tables.chain([(process, &frame[..]), scan]) {
            file.extend([0xff, marker].into_iter().chain((content.len() as u16 + 2).to_be_bytes()));
            file.extend(content);
        }
        let coded = if let [0xff, RST0..=RST7, rest @ ..] = coded { rest } else { coded };
        let coded = if let [rest @ .., 0xff, RST0..=RST7] = coded { rest } else { coded };
        Ok([&file, coded, &[0xff, EOI]].concat())
    }
}

fn is_frame(marker: u8) -> bool {
    (SOF0..=SOF2 + 1).contains(&marker)
}

/// The marker segments that `bytes` start with, up to that of a scan, and what follows them.
fn split_header(bytes: &[u8]) -> (Vec<(u8, &[u8])>, &[u8]) {
    let (mut header, mut segments) = (Vec::new(), Segments::new(bytes));
    while let [0xff, SOF0..RST0 | SOI | SOS..=0xfe, ..] = segments.remaining()
        && header.len() < MAX_SEGMENTS
        && let Some(segment) = segments.next()
    {
        header.push(segment);
        if segment.0 == SOS {
            break;
        }
    }
    (header, segments.remaining())
}

/// The header that the fields amount to, without a size. Each component has tables of its own, in the slot of its number.
fn segments_of_fields(fields: &Fields) -> Vec<(u8, Vec<u8>)> {
    let (directory, count) = (&fields.directory, fields.samples_per_pixel as u8);
    let subsampling =
        |axis| directory.field(tag::YCBCR_SUBSAMPLING).and_then(|field| field.integer(axis)).unwrap_or(2) as u8;
    let (mut segments, mut frame, mut scan) = (Vec::new(), vec![8, 0, 0, 0, 0, count], vec![count]);
    for slot in 0..count {
        // Components at the end may go without, and share the last table that there is.
        let table = |tag| {
            let offsets = directory.field(tag)?.integers().take(usize::from(slot) + 1);
            directory.file.get(offsets.filter(|&offset| offset > 0).last()?..)
        };
        let huffman = |tag| {
            let table = table(tag)?;
            table.get(..16 + table.get(..16)?.iter().map(|&codes| usize::from(codes)).sum::<usize>())
        };
        let tables = [
            (DQT, slot, table(tag::JPEG_QUANTIZERS).and_then(|table| table.get(..64))),
            (DHT, slot, huffman(tag::JPEG_DC_TABLES)),
            (DHT, 0x10 | slot, huffman(tag::JPEG_AC_TABLES)),
        ];
        segments.extend(tables.into_iter().filter_map(|(marker, id, table)| Some((marker, [&[id], table?].concat()))));
        let is_luma = slot == 0 && fields.photometric == Photometric::YCbCr;
        frame.extend([slot, if is_luma { subsampling(0) << 4 | subsampling(1) } else { 0x11 }, slot]);
        scan.extend([slot, slot << 4 | slot]);
    }
    scan.extend([0, 63, 0]);
    let interval = directory.integer(tag::JPEG_RESTART_INTERVAL).unwrap_or(0) as u16;
    segments.extend([(DRI, interval.to_be_bytes().to_vec()), (SOF0, frame), (SOS, scan)]);
    segments
}
