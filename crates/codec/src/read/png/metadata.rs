//! What the ancillary chunks of a PNG say about its colors, orientation and resolution.

use std::borrow::Cow;

use tonepress_core::{Calibration, ColorModel, Header, Job, Orientation, Resolution, Result, Storage};

use super::chunks::{Chunk, Chunks};
use super::text;
use crate::read::cicp::{Cicp, Conversion};
use crate::read::metadata::tags::Blocks;
use crate::read::metadata::{self, Exif, MAX_PROFILE_BYTES, resolution};
use crate::syntax::tags::XMP_KEYWORD;
use crate::syntax::{ByteOrder, density};

/// The first intact chunk of each kind that we read, wherever in the file it is.
#[derive(Default)]
pub(super) struct Ancillary<'a> {
    chunks: Vec<Chunk<'a>>,
    exif_texts: Vec<Chunk<'a>>,
}

impl<'a> Ancillary<'a> {
    pub fn add(&mut self, chunk: Chunk<'a>) {
        // Each may have to be decompressed.
        const MAX_EXIF_TEXTS: usize = 4;
        match chunk.name {
            b"tEXt" | b"zTXt" | b"iTXt" if self.exif_texts.len() < MAX_EXIF_TEXTS && text::may_hold_exif(&chunk) => {
                self.exif_texts.push(chunk);
            }
            b"cICP" | b"cLLI" | b"mDCV" | b"iCCP" | b"sRGB" | b"gAMA" | b"cHRM" | b"pHYs" | b"eXIf"
                if self.get(chunk.name).is_none() =>
            {
                self.chunks.push(chunk);
            }
            _ => {}
        }
    }

    fn get(&self, name: &[u8; 4]) -> Option<&Chunk<'a>> {
        self.chunks.iter().find(|chunk| chunk.name == name)
    }

    /// What `parse` makes of a chunk. One that it rejects is ignored with a warning.
    fn parsed<T>(&self, name: &[u8; 4], job: &Job, parse: impl FnOnce(&[u8]) -> Option<T>) -> Option<T> {
        let chunk = self.get(name)?;
        let value = parse(chunk.content);
        if value.is_none() {
            chunk.ignore(job);
        }
        value
    }

    pub fn may_have_profile(&self) -> bool {
        self.get(b"iCCP").or(self.get(b"cICP")).is_some()
    }

    pub fn cicp(&self, job: &Job) -> Option<Cicp> {
        let (primaries, transfer, is_full_range) = self.parsed(b"cICP", job, |content| match *content {
            [primaries, transfer, 0, range @ (0 | 1)] => Some((primaries, transfer, range == 1)),
            _ => None,
        })?;
        let cicp = Cicp::new(primaries, transfer, is_full_range);
        if cicp.is_none() {
            job.warn(format!(
                "The PNG file's cICP chunk was ignored: we don't know primaries {primaries} with transfer function \
                 {transfer}."
            ));
        }
        cicp
    }

    /// What must be done to samples of so many `bits`.
    pub fn conversion(&self, cicp: &Cicp, bits: u8, job: &Job) -> Option<Conversion> {
        let luminance = |name, offset| {
            let units = ByteOrder::Big.at(self.get(name)?.content, offset, 4).filter(|&units| units > 0)?;
            Some(units as f32 / 10_000.0)
        };
        // The brightest pixel, or else the brightest that the mastering display showed.
        cicp.conversion(bits, luminance(b"cLLI", 0).or_else(|| luminance(b"mDCV", 16)), job)
    }

    /// Fills in the metadata of `header`.
    pub fn describe(&self, header: &mut Header, cicp: Option<Cicp>, job: &Job) -> Result<Orientation> {
        let exif = self.exif(job);
        let own = self.parsed(b"pHYs", job, physical_resolution).flatten();
        header.metadata.resolution = resolution::most_credible(own, &[exif.resolution]);
        // Black and white are the same in every color space.
        if header.storage != Storage::Bilevel {
            self.describe_colors(header, cicp, &exif, job)?;
        }
        Ok(exif.orientation)
    }

    /// Takes the first that there is of `cICP`, `iCCP`, `sRGB`, EXIF's marking, and `gAMA` with `cHRM`.
    fn describe_colors(&self, header: &mut Header, cicp: Option<Cicp>, exif: &Exif, job: &Job) -> Result<()> {
        if let Some(cicp) = cicp {
            let model = if header.storage == Storage::Indexed { ColorModel::Rgb } else { header.layout.model };
            header.metadata.profile = cicp.profile(model)?;
            return Ok(());
        }
        if let Some(chunk) = self.get(b"iCCP") {
            let stream = text::after_nul(chunk.content).and_then(|after_name| after_name.get(1..));
            header.metadata.profile = match stream.and_then(|stream| text::inflate(stream, MAX_PROFILE_BYTES + 1)) {
                Some(profile) => metadata::profile_for(header, &profile, job)?,
                None => metadata::drop_profile("it can't be decompressed", job),
            };
        }
        if self.get(b"sRGB").is_some() {
            return Ok(());
        }
        exif.supply_profile(header)?;
        if header.metadata.profile.is_none() {
            let gamma = self.parsed(b"gAMA", job, |content| numbers(content).map(|[gamma]| gamma).filter(|&g| g > 0));
            let calibration = Calibration { gamma, chromaticities: self.parsed(b"cHRM", job, numbers) };
            header.metadata.calibration = (calibration != Calibration::default()).then(|| calibration.into());
        }
        Ok(())
    }

    fn exif(&self, job: &Job) -> Exif {
        if let Some(chunk) = self.get(b"eXIf") {
            return Exif::parse(chunk.content, job);
        }
        let mut blocks = self.exif_texts.iter().map(text::raw_profile);
        match blocks.find(|block| block.as_deref().is_none_or(text::is_exif)) {
            Some(Some(block)) => Exif::parse(&block, job),
            Some(None) => Exif::unreadable(job),
            None => Exif::default(),
        }
    }
}

/// Nothing if the chunk is malformed, and no resolution if it gives only the shape of the pixels.
fn physical_resolution(content: &[u8]) -> Option<Option<Resolution>> {
    const METER: u8 = 1;
    let (&unit, densities) = content.split_last()?;
    let [x, y] = numbers(densities)?;
    Some(density::from_per_meter(x as usize, y as usize).filter(|_| unit == METER))
}

fn numbers<const N: usize>(content: &[u8]) -> Option<[u32; N]> {
    let (numbers, []) = content.as_chunks() else { return None };
    Some(<[[u8; 4]; N]>::try_from(numbers).ok()?.map(u32::from_be_bytes))
}

pub(in crate::read) fn tags(file: &[u8]) -> Blocks<'_> {
    let chunks = || Chunks::new(file).filter(|chunk| chunk.name != b"IDAT" && chunk.is_intact());
    let texts = || chunks().filter(|chunk| matches!(chunk.name, b"tEXt" | b"zTXt" | b"iTXt"));
    let in_text = || text::raw_profile(&texts().find(text::may_hold_exif)?).filter(|block| text::is_exif(block));
    let exif = chunks().find(|chunk| chunk.name == b"eXIf").map(|chunk| Cow::Borrowed(chunk.content));
    let xmp = texts().find(|chunk| chunk.content.starts_with(XMP_KEYWORD)).and_then(|chunk| text::text(&chunk));
    Blocks { exif: exif.or_else(|| in_text().map(Cow::Owned)), xmp: xmp.map(Cow::Owned) }
}
