//! HEIF (ISO/IEC 23008-12), the container of HEIC and AVIF.
//!
//! `heic-rs` parses its boxes. The codecs give only planes: joining the tiles, and all that is color, is done here.

#[cfg(feature = "avif")]
mod av1;
mod frame;
#[cfg(feature = "heic")]
mod hevc;
mod items;
mod properties;
mod rgb;
#[cfg(feature = "avif")]
mod sequence;
#[cfg(feature = "heic")]
mod sps;

use rayon::prelude::*;
use tonepress_core::internal::Page;
use tonepress_core::{DecodeHint, Error, Header, Job, Result};

use self::frame::{Frame, Mosaic};
pub(super) use self::items::tags;
use self::items::{Picture, Tile, Tiles};
use self::rgb::Conversion;
use super::signature::{AVIF, HEIC};
use super::{Decoder, Opened, ReadOptions, cut_off, damaged, salvage, signature, unsupported};

pub(super) fn open<'a>(bytes: &'a [u8], options: ReadOptions, job: &Job) -> Result<Opened<'a>> {
    let name = signature::heif_name(bytes).unwrap_or(HEIC);
    #[cfg(feature = "avif")]
    if let Some(opened) = sequence::open(bytes, job)? {
        return Ok(opened);
    }
    let pictures = items::pictures(bytes, name, job)?;
    let describe = |picture: &Picture| {
        let mut page = picture.properties.describe(picture.alpha.is_some(), name, job)?;
        page.header.metadata.resolution = picture.resolution;
        Ok(page)
    };
    let pages = pictures.iter().map(describe).collect::<Result<_>>()?;
    Ok(Opened { pages, decoder: Box::new(Stills { name, pictures, options }) })
}

struct Stills<'a> {
    name: &'static str,
    pictures: Vec<Picture<'a>>,
    options: ReadOptions,
}

impl Decoder for Stills<'_> {
    fn page<'b>(&'b mut self, page: usize, header: &'b Header, _: DecodeHint, job: &'b Job) -> Result<Page<'b>> {
        let Picture { properties, color, alpha, is_premultiplied, .. } = &self.pictures[page];
        let (color, cause) = self.decode(color, job)?;
        let (alpha, alpha_cause) = alpha.as_ref().map(|alpha| self.decode(alpha, job)).transpose()?.unzip();
        let conversion = Conversion::new(color, alpha, *is_premultiplied, properties, self.name, job)?;
        let lost = conversion.lost_areas();
        let page = conversion.into_page(header, job)?;
        match cause.or(alpha_cause.flatten()) {
            Some(cause) => Page::sliced(job.scoped(|| salvage::patch(page.collect()?, &lost, &cause, job))?, job),
            None => Ok(page),
        }
    }
}

impl Stills<'_> {
    /// With `salvage`, also why some tiles are missing.
    fn decode(&self, Tiles { size, columns, tiles }: &Tiles, job: &Job) -> Result<(Mosaic, Option<Error>)> {
        // The planes at two bytes a sample, and the decoder's own copy.
        const BYTES_PER_PIXEL: usize = 12;
        job.admit(*size)?;
        job.admit(tiles[0].size)?;
        let _memory = job.hold(tiles[0].size.area() * job.threads().min(tiles.len()) * BYTES_PER_PIXEL)?;
        let threads = (job.threads() / tiles.len()).max(1);
        let decoded: Vec<_> = tiles.par_iter().map(|tile| self.decode_tile(tile, threads, job)).collect();
        let (mut frames, mut cause) = (Vec::new(), None);
        for frame in decoded {
            match frame {
                Ok(frame) => frames.push(Some(frame)),
                Err(error) => {
                    cause = Some(salvage::tolerate(error, self.options)?);
                    frames.push(None);
                }
            }
        }
        match &cause {
            Some(cause) if frames.iter().all(Option::is_none) => Err(salvage::nothing_left(cause)),
            _ => Ok((Mosaic::new(*size, *columns, tiles[0].size, frames, self.name)?, cause)),
        }
    }

    fn decode_tile(&self, tile: &Tile, threads: usize, job: &Job) -> Result<Frame> {
        job.check()?;
        let data = tile.data.as_ref().map_err(|error| failure(self.name, error))?;
        match (&tile.coding, tile.configuration) {
            #[cfg(feature = "avif")]
            (b"av01", _) => av1::Av1::new(tile.size, threads)?.decode(data, job),
            #[cfg(feature = "heic")]
            (b"hvc1", Some(configuration)) => hevc::decode(&configuration, data, tile.size, threads, job),
            (b"hvc1", None) => Err(damaged(self.name, "a picture lacks its parameters")),
            #[cfg(not(feature = "avif"))]
            (b"av01", _) => Err(signature::left_out(AVIF)),
            #[cfg(not(feature = "heic"))]
            (b"hvc1", _) => Err(signature::left_out(HEIC)),
            (coding, _) => Err(unsupported(self.name, format!("pictures of the type `{}`", coding.escape_ascii()))),
        }
    }
}

/// The crate's error in our words.
fn failure(name: &str, error: &heic_rs::Error) -> Error {
    match error {
        heic_rs::Error::Truncated(_) => cut_off(name),
        heic_rs::Error::Unsupported(_) => unsupported(name, "a structure other than a picture or a grid"),
        _ => damaged(name, "its boxes are corrupt"),
    }
}
