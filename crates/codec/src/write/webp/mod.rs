//! WebP, lossy and lossless, through libwebp.

mod animation;

pub(super) use animation::Animation;
use tonepress_core::{Error, Image, Job, Pixels, Profile, Raster, Result, Size};
use webpx::{Encoder, EncoderConfig, EncodingError, Unstoppable};

use super::{WriteOptions, lossy};
use crate::Tags;
use crate::syntax::webp::{HAS_ALPHA, RIFF_HEADER_LEN, all_chunks, chunk, extended_file};

/// libwebp can't be interrupted, so above this size it works with the least effort.
const LARGE_AREA: usize = 16_000_000;

pub(super) fn encode(image: Image, options: &WriteOptions, tags: &Tags, job: &Job) -> Result<Vec<u8>> {
    let (is_lossless, profile) = (is_lossless(&image, options), image.metadata().profile.clone());
    let raster = samples(image, job)?;
    let file = |quality| {
        let picture = Picture::new(&raster, quality, job)?;
        let is_plain =
            profile.is_none() && !tags.has_exif() && tags.xmp.is_none() && !picture.chunks.starts_with(b"ALPH");
        Ok(match is_plain {
            true => chunk(b"RIFF", &[b"WEBP", &picture.chunks]),
            false => container(raster.size(), picture.flags, &[&picture.chunks], profile.as_ref(), tags),
        })
    };
    if is_lossless { file(None) } else { lossy::best_file(options, job, |quality| file(Some(quality))) }
}

fn is_lossless(image: &Image, options: &WriteOptions) -> bool {
    let is_exact = !matches!(image.pixels(), Pixels::Continuous(_)) || image.metadata().is_data;
    options.lossless.unwrap_or(is_exact && options.quality.is_none() && options.max_bytes.is_none())
}

fn samples(image: Image, job: &Job) -> Result<Raster<u8>> {
    // With its profile left on, an RGB image would be converted to sRGB here.
    image.with_metadata(|own| own.profile = None).into_rgb(job)?.into_raster(job)?.0.into_depth(job)
}

/// The chunks that code a still or a frame, and what they need in the extended header.
struct Picture {
    chunks: Vec<u8>,
    flags: u8,
}

impl Picture {
    /// Lossless without a `quality`.
    fn new(raster: &Raster<u8>, quality: Option<u8>, job: &Job) -> Result<Self> {
        let (size, is_large) = (raster.size(), raster.size().area() > LARGE_AREA);
        let _memory = job.check().and_then(|()| job.hold(size.area() * quality.map_or(24, |_| 10)))?;
        // Without loss `quality` is effort too, and `exact` keeps the color of transparent pixels.
        let lossless = EncoderConfig::new().lossless(true).exact(true);
        let config = match quality {
            Some(quality) => EncoderConfig::new().quality(quality.into()).method(if is_large { 0 } else { 4 }),
            None if is_large => lossless.method(0).quality(0.0),
            None => lossless.method(2).quality(25.0),
        };
        let new = if raster.layout().alpha { Encoder::new_rgba } else { Encoder::new_rgb };
        let encoder = new(raster.samples(), size.width() as u32, size.height() as u32).config(config);
        let file = encoder.encode(Unstoppable).map_err(|error| match error.error() {
            webpx::Error::EncodeFailed(EncodingError::Partition0Overflow | EncodingError::PartitionOverflow) => {
                Error::unsuitable(format!(
                    "An image of {size} with this much detail overflows lossy webp; lower `quality` or set `lossless`."
                ))
            }
            other => Error::internal(format!("libwebp failed: {other}.")),
        })?;
        let coding = all_chunks(&file[RIFF_HEADER_LEN..]).filter(|own| own.name != b"VP8X");
        let chunks = coding.flat_map(|own| chunk(own.name, &[own.content])).collect::<Vec<_>>();
        // libwebp leaves out an alpha channel that is all opaque.
        let has_alpha = if quality.is_some() { chunks.starts_with(b"ALPH") } else { raster.layout().alpha };
        Ok(Self { chunks, flags: if has_alpha { HAS_ALPHA } else { 0 } })
    }
}

/// The extended container, which alone has a place for a profile, tags and frames.
fn container(size: Size, mut flags: u8, pictures: &[&[u8]], profile: Option<&Profile>, tags: &Tags) -> Vec<u8> {
    let mut optional = |name, flag: u8, content: Option<&[u8]>| {
        flags |= content.map_or(0, |_| flag);
        content.map(|content| chunk(name, &[content])).unwrap_or_default()
    };
    let profile = optional(b"ICCP", 0x20, profile.map(Profile::bytes));
    let (exif, xmp) =
        (optional(b"EXIF", 0x08, tags.exif(None).as_deref()), optional(b"XMP ", 0x04, tags.xmp.as_deref()));
    extended_file(size, flags, &[&[&profile[..]], pictures, &[&exif, &xmp]].concat())
}
