//! The quality of a lossy file: the one that was asked for, or the best that fits `max_bytes`.

use tonepress_core::{Error, Job, Result};

use super::WriteOptions;

/// Bisects, since files grow with their quality, and reports what it found.
pub(super) fn best_file(options: &WriteOptions, job: &Job, encode: impl Fn(u8) -> Result<Vec<u8>>) -> Result<Vec<u8>> {
    let Some(max_bytes) = options.max_bytes else { return encode(options.quality_or_default()) };
    let (mut fitting, mut too_high) = (0, options.quality.unwrap_or(100) + 1);
    // A ceiling that was given often fits, which ends the search at once.
    let (mut quality, mut best) = (options.quality.unwrap_or(64), None);
    loop {
        let file = job.scoped(|| encode(quality))?;
        let len = file.len();
        if len <= max_bytes {
            (fitting, best) = (quality, Some((job.hold(len)?, file)));
        } else {
            too_high = quality;
        }
        quality = fitting.midpoint(too_high);
        if quality == fitting {
            let detail =
                format!("Even at quality 1 the file takes {len} bytes, more than {max_bytes}; resize the picture.");
            let (_, file) = best.ok_or_else(|| Error::unsuitable(detail).in_param("max_bytes"))?;
            job.report_encoding("quality", fitting);
            return Ok(file);
        }
    }
}
