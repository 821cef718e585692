//! Orientation, resolution and ICC profiles, which several formats store alike.

mod exif;
pub(super) mod photoshop;
pub(super) mod resolution;
pub(super) mod rgb_space;
pub(super) mod tags;

use std::fmt::Display;

use tonepress_core::{
    ColorModel, Error, ErrorKind, Header, Image, Job, Layout, Metadata, Profile, Raster, Result, Size, Storage,
};

pub(super) use self::exif::Exif;

/// The most that the profiles of one file may take. The largest press profiles have a few megabytes.
pub(super) const MAX_PROFILE_BYTES: usize = 16 << 20;

/// The profile in `bytes` if it can describe the pixels of `header`. Any other is dropped with a warning.
pub(super) fn profile_for(header: &Header, bytes: &[u8], job: &Job) -> Result<Option<Profile>> {
    admit_profile(bytes.len())?;
    let model = match header.storage {
        // Black and white are the same under every profile.
        Storage::Bilevel => return Ok(None),
        Storage::Indexed => ColorModel::Rgb,
        Storage::Continuous(_) => header.layout.model,
    };
    job.reserve(bytes.len())?;
    let Ok(profile) = Profile::new(bytes.to_vec()) else {
        return Ok(drop_profile("it is damaged, or is not for gray, RGB or CMYK", job));
    };
    if profile.model() != model {
        let (theirs, ours) = (profile.model().name(), model.name());
        return Ok(drop_profile(format!("it is for {theirs} and the image is {ours}"), job));
    }
    if !profile.is_srgb() && convert_one_pixel(&profile).is_err() {
        return Ok(drop_profile("colors can't be converted with it", job));
    }
    Ok(Some(profile))
}

fn convert_one_pixel(profile: &Profile) -> Result<Image> {
    let (job, mut metadata) = (Job::new(), Metadata::default());
    metadata.profile = Some(profile.clone());
    let pixel = Raster::<u8>::blank(Size::new(1, 1)?, Layout::new(profile.model(), false), &job)?;
    Image::new(pixel, metadata).into_srgb(&job)
}

pub(super) fn drop_profile(cause: impl Display, job: &Job) -> Option<Profile> {
    job.warn(format!("The ICC profile was dropped, because {cause}."));
    None
}

/// Fails if the profiles of a file take `len` bytes, and that is too much.
pub(super) fn admit_profile(len: usize) -> Result<()> {
    if len <= MAX_PROFILE_BYTES {
        return Ok(());
    }
    let detail = format!("The file has at least {len} bytes of ICC profiles; the limit is {MAX_PROFILE_BYTES}.");
    Err(Error::new(ErrorKind::MemoryLimit, detail))
}
