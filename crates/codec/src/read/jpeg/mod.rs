//! JPEG (ITU-T T.81), with the metadata of JFIF, EXIF, ICC and multi-picture files.
//!
//! Huffman-coded files of 8 bits, which are nearly all there are, have a decoder here: it uses several cores, stops
//! when the job does, and can leave out color or detail. Its pixels are exactly libjpeg's. Others go to [`uncommon`].

mod color;
mod entropy;
mod frame;
mod huffman;
mod idct;
mod planes;
mod recovery;
mod scans;
mod tables;
mod uncommon;
mod unstuffed;

use std::borrow::Cow;

use tonepress_core::{
    DecodeHint, Depth, Header, Image, Job, Layout, Profile, Raster, Reduction, Resolution, Result, Storage,
};

pub(super) use self::frame::{Colors, Frame};
use self::scans::Scans;
use super::directory::Directory;
use super::metadata::tags::Blocks;
use super::metadata::{self, Exif, photoshop, resolution};
use super::{Decoder, Opened, ReadOptions, Reader, StoredPage, admit_pages, salvage};
use crate::read::{band_size, decoded_in_bands, decoded_whole};
use crate::syntax::density;
use crate::syntax::jpeg::{APP0, APP1, APP2, APP13, APP15, DHT, EOI, EXIF_PREFIX, SOI, SOS, Segments, write_segment};
use crate::syntax::tags::XMP_PREFIX;
use tonepress_core::internal::Page;

pub(super) const NAME: &str = "jpeg";

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let (mut pages, mut profile_bytes) = (Vec::new(), 0);
    let (mut kept, mut cause) = (Vec::new(), None);
    for picture in pictures(bytes, job)? {
        job.check()?;
        let page = match describe(picture, job) {
            Err(error) if !pages.is_empty() => {
                cause = Some(salvage::tolerate(error, options)?);
                continue;
            }
            page => page?,
        };
        profile_bytes += page.header.metadata.profile.as_ref().map_or(0, |profile| profile.bytes().len());
        metadata::admit_profile(profile_bytes)?;
        pages.push(page);
        kept.push(picture);
    }
    if let Some(cause) = cause {
        salvage::warn_of_lost_pages(&cause, pages.len(), job);
    }
    Ok(Opened { pages, decoder: Box::new(Pictures { files: kept, scans: None, options }) })
}

/// What follows `prefix` in each application segment of one kind.
fn application_data<'a>(bytes: &'a [u8], marker: u8, prefix: &[u8]) -> impl Iterator<Item = &'a [u8]> {
    Segments::new(bytes)
        .take_while(|&(found, _)| found != SOS)
        .filter(move |&(found, _)| found == marker)
        .filter_map(move |(_, content)| content.strip_prefix(prefix))
}

pub(super) fn tags<'a>(bytes: &'a [u8], job: &Job) -> Blocks<'a> {
    let block = |prefix| application_data(bytes, APP1, prefix).next().map(Cow::Borrowed);
    if block(b"http://ns.adobe.com/xmp/extension/\0").is_some() {
        job.warn("The JPEG file's extended XMP, where phones keep depth maps, was dropped.");
    }
    Blocks { exif: block(EXIF_PREFIX), xmp: block(XMP_PREFIX) }
}

/// The first picture without the segments that only describe it, if it is of a kind that every PDF reader takes.
pub(super) fn without_metadata(bytes: &[u8]) -> Option<Vec<u8>> {
    const COMMENT: u8 = 0xfe;
    let frame = Frame::parse(&[], bytes).ok()?;
    let is_usual = matches!(frame.colors, Colors::Luma | Colors::YCbCr | Colors::Ycck | Colors::Plain(1 | 4));
    let (mut file, mut segments, mut has_tables) = (vec![0xff, SOI], Segments::new(&bytes[2..]), false);
    while let Some((marker, content)) = segments.next().filter(|&(marker, _)| marker != EOI) {
        has_tables |= marker == DHT;
        let is_profile = marker == APP2 && content.starts_with(b"ICC_PROFILE\0");
        if is_profile || !matches!(marker, APP1..=APP13 | APP15 | COMMENT) {
            write_segment(&mut file, marker, content);
        }
        if marker == SOS {
            file.extend(segments.coded_data());
        }
    }
    file.extend([0xff, EOI]);
    (frame.is_common() && is_usual && has_tables).then_some(file)
}

/// The file itself, then the other views of a stereo or panorama set (CIPA DC-007). Previews and gain maps are no pages.
fn pictures<'a>(bytes: &'a [u8], job: &Job) -> Result<Vec<&'a [u8]>> {
    const ENTRIES: u16 = 0xb002;
    const UNDEFINED_CLASS: u64 = 0;
    const MULTI_FRAME_CLASS: u64 = 2;
    let mut pictures = vec![bytes];
    let Some(index) = application_data(bytes, APP2, b"MPF\0").next().and_then(Directory::first) else {
        return Ok(pictures);
    };
    let base = index.file.as_ptr().addr() - bytes.as_ptr().addr();
    let entries = index.field(ENTRIES).map(|field| field.bytes).unwrap_or_default();
    for entry in entries.chunks_exact(16).skip(1).take(Reader::MAX_PAGES) {
        let picture = bytes[base..].get(index.order.number(&entry[8..12]) as usize..);
        match index.order.number(&entry[..4]) >> 16 & 0xff {
            MULTI_FRAME_CLASS => pictures.push(picture.unwrap_or_default()),
            UNDEFINED_CLASS => pictures.extend(picture.filter(|picture| stands_alone(picture))),
            _ => {}
        }
        job.check()?;
    }
    admit_pages(pictures.len())?;
    Ok(pictures)
}

/// Gain and depth maps say what they are in XMP or ISO 21496. Editors often drop them and leave the index behind.
fn stands_alone(picture: &[u8]) -> bool {
    let has = |marker, prefix| application_data(picture, marker, prefix).next().is_some();
    picture.starts_with(&[0xff, SOI, 0xff])
        && !has(APP1, b"http://ns.adobe.com/xap/")
        && !has(APP2, b"urn:iso:std:iso:ts:21496")
}

fn describe(bytes: &[u8], job: &Job) -> Result<StoredPage> {
    let frame = Frame::parse(&[], bytes)?;
    let depth = if frame.precision > 8 { Depth::U16 } else { Depth::U8 };
    let mut header = Header::new(frame.size, frame.colors.layout(), Storage::Continuous(depth));
    header.bits = frame.precision;
    let exif = application_data(bytes, APP1, EXIF_PREFIX).next();
    let exif = exif.map(|block| Exif::parse(block, job)).unwrap_or_default();
    let resources: Vec<_> = application_data(bytes, APP13, b"Photoshop 3.0\0").collect();
    let blocks = [exif.resolution, photoshop::resolution(&resources.concat())];
    header.metadata.resolution = resolution::most_credible(jfif_resolution(bytes), &blocks);
    header.metadata.profile = profile(bytes, &header, job)?;
    exif.supply_profile(&mut header)?;
    if has_stray_bytes(bytes) {
        job.warn("The JPEG file has stray bytes between its segments, which can be a sign of damage.");
    }
    Ok(StoredPage { header, orientation: exif.orientation })
}

/// Whether the headers have anything but segments and the fill bytes that may come before a marker.
fn has_stray_bytes(bytes: &[u8]) -> bool {
    let mut segments = Segments::new(bytes);
    while segments.coded_data().iter().all(|&byte| byte == 0xff) {
        if segments.next().is_none_or(|(marker, _)| marker == SOS) {
            return false;
        }
    }
    true
}

fn jfif_resolution(bytes: &[u8]) -> Option<Resolution> {
    let &[_, _, unit, x_high, x_low, y_high, y_low] = application_data(bytes, APP0, b"JFIF\0").next()?.first_chunk()?;
    let [x, y] = [[x_high, x_low], [y_high, y_low]].map(|bytes| f64::from(u16::from_be_bytes(bytes)));
    match unit {
        1 => Resolution::new(x, y),
        2 => density::from_per_centimeter(x, y),
        _ => None,
    }
}

/// Joins the pieces of a profile, each of which starts with its number and the count of all.
fn profile(bytes: &[u8], header: &Header, job: &Job) -> Result<Option<Profile>> {
    let pieces = application_data(bytes, APP2, b"ICC_PROFILE\0").filter_map(<[u8]>::split_first_chunk);
    let mut pieces: Vec<_> = pieces.take(256).collect();
    let Some(&(&[_, count], _)) = pieces.first() else { return Ok(None) };
    if pieces.len() < usize::from(count) {
        return Ok(metadata::drop_profile("a part of it is missing", job));
    }
    pieces.sort_by_key(|&(&[number, _], _)| number);
    let pieces: Vec<_> = pieces.into_iter().map(|(_, piece)| piece).collect();
    metadata::profile_for(header, &pieces.concat(), job)
}

struct Pictures<'a> {
    files: Vec<&'a [u8]>,
    /// Of the page that is being read.
    scans: Option<Scans<'a>>,
    options: ReadOptions,
}

impl Decoder for Pictures<'_> {
    fn page<'b>(&'b mut self, page: usize, header: &'b Header, hint: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        let (file, options) = (self.files[page], self.options);
        let mut frame = Frame::parse(&[], file)?;
        if !frame.is_common() {
            return decoded_whole(header, job, || uncommon::decode(file, frame, header, options, job));
        }
        if hint.gray && frame.colors == Colors::YCbCr && header.metadata.profile.as_ref().is_none_or(Profile::is_srgb) {
            frame.colors = Colors::Luma;
        }
        let factor = 1 << hint.max_reduction.unwrap_or(1).clamp(1, 8).ilog2();
        let mut decoded = Header::new(frame.reduced_size(factor)?, frame.colors.layout(), header.storage);
        decoded.metadata.reduction = (factor > 1).then(|| Reduction::new(header.size, factor));
        let scans = &mut self.scans;
        start(frame, factor, scans, decoded, options, job).or_else(|error| {
            let cause = salvage::tolerate(error, options)?;
            decoded_whole(header, job, || recovery::decode(Frame::parse(&[], file)?, &cause, job))
        })
    }
}

/// The page with the `decoded` header. Its `scans` have to outlive it.
fn start<'a, 'b>(
    frame: Frame<'a>,
    factor: usize,
    scans: &'b mut Option<Scans<'a>>,
    decoded: Header,
    options: ReadOptions,
    job: &'b Job,
) -> Result<Page<'b>> {
    *scans = None;
    let mut read = scans.insert(Scans::new(frame, factor, job)?).reader(job)?;
    let (size, layout, metadata) = (decoded.size, decoded.layout, decoded.metadata.clone());
    let band_rows = job.band_rows(decoded.row_len());
    decoded_in_bands(decoded, Some(band_rows), options, job, move |rows| {
        let raster = Raster::new(band_size(size, &rows)?, layout, read(rows)?)?;
        Ok(Image::new(with_ink_as_amounts(raster), metadata.clone()))
    })
}

/// Programs that write CMYK follow Photoshop, which stores 0 for full ink.
fn with_ink_as_amounts(mut raster: Raster<u8>) -> Raster<u8> {
    if raster.layout() == Layout::CMYK {
        raster.samples_mut().iter_mut().for_each(|sample| *sample = !*sample);
    }
    raster
}

impl Frame<'_> {
    /// All the interleaved samples, for a strip or tile of a TIFF, whose memory the caller has charged.
    pub(super) fn decode(self, job: &Job) -> Result<Vec<u8>> {
        let (height, job) = (self.size.height(), &job.uncharged());
        Scans::new(self, 1, job)?.reader(job)?(0..height)
    }
}
