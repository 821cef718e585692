//! The parameters that choose how a format is encoded.

use serde::{Deserialize, Serialize};
use tonepress_core::{Error, Result};
use utoipa::ToSchema;

use super::DeviceOptions;
use crate::Format;

/// How to encode. An option that the format can't use is an error.
#[derive(Clone, Debug, Default, Deserialize, Serialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The quality of JPEG, AVIF and lossy WebP; 85 without it. With it, PDF stores continuous tone as JPEG.
    #[schema(minimum = 1, maximum = 100)]
    pub quality: Option<u8>,
    /// Whether WebP keeps every pixel exact; without it and without `quality`, bilevel and indexed results and color components do.
    pub lossless: Option<bool>,
    /// PNG takes `fast` (its default), `best` or `none`; TIFF takes `g4` (its default for bilevel), `g3`, `lzw` (its
    /// default otherwise), `deflate`, `packbits` or `none`; PDF takes `g4` (its default) or `jbig2` for bilevel pages.
    pub compression: Option<Compression>,
    /// The most bytes of a JPEG, WebP or AVIF. It gets the best quality that fits, up to any `quality`, which is reported.
    #[schema(minimum = 1, maximum = 4_294_967_295u32)]
    pub max_bytes: Option<usize>,
    /// Whether a JPEG is progressive, so that it shows roughly before it has all arrived; without it, it is baseline.
    pub progressive: Option<bool>,
    /// `keep` carries the input's EXIF and XMP over, its location included. Without it they are dropped.
    pub metadata: Option<MetadataPolicy>,
    /// The options of the device formats.
    #[serde(flatten)]
    pub device: DeviceOptions,
}

/// What becomes of the input's EXIF and XMP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MetadataPolicy {
    /// The result has none.
    Drop,
    /// They go into the formats that hold them.
    Keep,
}

/// A lossless compression of PNG, TIFF or PDF.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Compression {
    /// PNG, written quickly.
    Fast,
    /// PNG, after a search for the best filter.
    Best,
    /// TIFF or PDF with CCITT Group 4, for bilevel images.
    G4,
    /// TIFF with one-dimensional CCITT Group 3, for bilevel images.
    G3,
    /// TIFF with LZW.
    Lzw,
    /// TIFF with Deflate.
    Deflate,
    /// TIFF with PackBits.
    Packbits,
    /// PNG or TIFF, uncompressed.
    None,
    /// PDF with lossless JBIG2, for bilevel images.
    Jbig2,
}

impl Compression {
    pub(super) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    fn offered_by(format: Format) -> &'static [Self] {
        match format {
            Format::Png => &[Self::Fast, Self::Best, Self::None],
            Format::Tiff => &[Self::G4, Self::G3, Self::Lzw, Self::Deflate, Self::Packbits, Self::None],
            Format::Pdf => &[Self::G4, Self::Jbig2],
            _ => &[],
        }
    }
}

impl WriteOptions {
    const DEFAULT_QUALITY: u8 = 85;

    /// Fails if an option is set that `format` can't use.
    pub fn check(&self, format: Format) -> Result<()> {
        self.device.check(format)?;
        let misplaced = |name: &str, formats: &str| {
            let detail = format!("`{name}` is for {formats}, but the format is {}.", format.name());
            Err(Error::parameter(name, detail))
        };
        if !format.is_built_in() {
            let detail = format!("This build doesn't write {0}: it lacks the feature `{0}`.", format.name());
            return Err(Error::parameter("format", detail));
        }
        let is_lossy = matches!(format, Format::Jpeg | Format::Webp | Format::Avif);
        if self.max_bytes.is_some() && !is_lossy {
            return misplaced("max_bytes", "jpeg, webp and avif");
        }
        if self.progressive.is_some() && format != Format::Jpeg {
            return misplaced("progressive", "jpeg");
        }
        if self.lossless == Some(true) && self.max_bytes.is_some() {
            let detail = "`max_bytes` has no quality to lower when `lossless` is true; give one or the other.";
            return Err(Error::parameter("max_bytes", detail));
        }
        if let Some(quality) = self.quality {
            if !is_lossy && format != Format::Pdf {
                return misplaced("quality", "jpeg, webp, avif and pdf");
            }
            if !(1..=100).contains(&quality) {
                let detail = format!("`quality` must be from 1 to 100, not {quality}.");
                return Err(Error::parameter("quality", detail));
            }
        }
        if self.lossless.is_some() && format != Format::Webp {
            return misplaced("lossless", "webp");
        }
        if self.lossless == Some(true) && self.quality.is_some() {
            let detail = "`quality` has no effect when `lossless` is true; give one or the other.";
            return Err(Error::parameter("quality", detail));
        }
        match (self.compression, Compression::offered_by(format)) {
            (Some(_), []) => misplaced("compression", "png, tiff and pdf"),
            (Some(given), offered) if !offered.contains(&given) => {
                let names: Vec<_> = offered.iter().map(|offer| offer.name()).collect();
                let detail = format!(
                    "`compression` for {} must be one of {}, not {}.",
                    format.name(),
                    names.join(", "),
                    given.name()
                );
                Err(Error::parameter("compression", detail))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn quality_or_default(&self) -> u8 {
        self.quality.unwrap_or(Self::DEFAULT_QUALITY)
    }
}
