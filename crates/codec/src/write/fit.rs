//! What each format can hold, and how an image is changed to fit. Whatever that loses is reported as a warning.

use tonepress_core::{
    Bitmap, ColorModel, Depth, Error, Image, Job, Pixels, Profile, Raster, Result, Sample, Size, with_raster,
};

use super::jpeg;
use crate::Format::{
    self, Avif, Bmp, BrotherQl, Escpos, Gif, Jpeg, Npy, Pbm, Pdf, Pgm, Png, Ppm, Pwg, Raw, Tiff, Tspl, Webp, Zpl,
};

/// The image in a color model, at a depth and with channels that `format` holds.
pub(super) fn fit(image: Image, format: Format, job: &Job) -> Result<Image> {
    if let Some(calibration) = image.metadata().calibration.as_ref().filter(|_| format != Png) {
        calibration.warn_of_ignoring(job);
    }
    if format == Npy {
        return image.expanded(job);
    }
    warn_of_lost_resolution(&image, format, job);
    let image = fit_colors(image, format, job)?;
    let image = fit_depth(image, format, job)?;
    fit_storage(fit_alpha(fit_components(image, format, job)?, format, job)?, format, job)
}

/// Packs or expands the pixels, for the formats that take only some of their forms.
fn fit_storage(image: Image, format: Format, job: &Job) -> Result<Image> {
    match format {
        Raw if matches!(image.pixels(), Pixels::Indexed(_)) => Ok(image),
        Raw => into_bilevel(image, "The raw format, without a palette,", job),
        Pbm | Escpos | Zpl | Tspl | BrotherQl => into_bilevel(image, &format!("The {} format", format.name()), job),
        Pgm => {
            if image.layout().model != ColorModel::Gray {
                job.warn("The image was converted to gray: pgm has no color.");
            }
            expanded(image.into_gray(job)?, job)
        }
        Ppm => image.into_rgb(job),
        Pwg if matches!(image.pixels(), Pixels::Bilevel(_)) => Ok(image),
        Jpeg | Pwg => expanded(image, job),
        _ => Ok(image),
    }
}

fn expanded(image: Image, job: &Job) -> Result<Image> {
    let (raster, metadata) = image.into_raster(job)?;
    Ok(Image::new(raster, metadata))
}

pub(super) fn check_size(size: Size, format: Format) -> Result<()> {
    let (widest, tallest) = match format {
        Jpeg => (65_500, 65_500),
        Webp => (16_383, 16_383),
        Gif | Avif => (65_535, 65_535),
        Zpl => (32_000, 32_000),
        Escpos => (8 * 65_535, size.height()),
        _ => return Ok(()),
    };
    if size.width() <= widest && size.height() <= tallest {
        return Ok(());
    }
    let name = format.name();
    let detail = format!("The result is {size} pixels, but {name} holds at most {widest}x{tallest}.");
    Err(Error::unsuitable(detail).in_param("format"))
}

/// Fails if a file whose offsets have 32 bits has outgrown them.
pub(super) fn check_file_len(len: usize, name: &str) -> Result<()> {
    if u32::try_from(len).is_ok() {
        return Ok(());
    }
    let detail = format!("The result takes {len} bytes, but {name} holds at most 4 GiB.");
    Err(Error::unsuitable(detail).in_param("format"))
}

fn warn_of_lost_resolution(image: &Image, format: Format, job: &Job) {
    let Some(resolution) = image.metadata().resolution else { return };
    let (x, y, name) = (resolution.x(), resolution.y(), format.name());
    // A device has a resolution of its own.
    if !matches!(format, Png | Jpeg | Tiff | Bmp | Pdf) && !format.is_for_device() {
        job.warn(format!("The resolution, {x:.0}x{y:.0} dpi, was dropped: {name} can't hold it."));
    }
}

/// Converts to sRGB a picture whose model or profile the format can't state.
fn fit_colors(image: Image, format: Format, job: &Job) -> Result<Image> {
    let (model, name) = (image.layout().model, format.name());
    if !holds_model(&image, format) {
        if image.metadata().is_data && model != ColorModel::Cmyk {
            return Ok(image);
        }
        let model = model.name();
        job.warn(format!("The image was converted to sRGB: {name} can't hold {model}."));
        return image.into_srgb(job);
    }
    match &image.metadata().profile {
        Some(profile) if !holds_profile(profile, format) => {
            if !profile.is_srgb() {
                job.warn(format!("The image was converted to sRGB: {name} can't hold its profile."));
            }
            image.into_srgb(job)
        }
        _ => Ok(image),
    }
}

fn holds_model(image: &Image, format: Format) -> bool {
    match image.layout().model {
        ColorModel::Gray | ColorModel::Rgb => true,
        ColorModel::Cmyk => matches!(format, Tiff | Jpeg | Pdf | Pwg),
        ColorModel::Lab(_) => format == Tiff,
        // libtiff refuses YCbCr with a fourth sample.
        ColorModel::YCbCr => format == Tiff && !image.layout().alpha,
        _ => false,
    }
}

fn holds_profile(profile: &Profile, format: Format) -> bool {
    match format {
        Png | Tiff | Pdf | Avif => true,
        Jpeg => profile.bytes().len() <= jpeg::MAX_PROFILE_LEN,
        Webp | Bmp => profile.model() == ColorModel::Rgb,
        _ => false,
    }
}

fn fit_depth(image: Image, format: Format, job: &Job) -> Result<Image> {
    let deepest = match format {
        Tiff => Depth::F32,
        Png | Pdf | Pgm | Ppm => Depth::U16,
        _ => Depth::U8,
    };
    at_most(deepest, image, format.name(), job)
}

/// `name` is that of the format which holds no more.
pub(super) fn at_most(deepest: Depth, image: Image, name: &str, job: &Job) -> Result<Image> {
    if image.depth() <= deepest {
        return Ok(image);
    }
    let change = match image.depth() {
        Depth::F32 => "Float samples were clipped and rounded",
        _ => "16-bit samples were rounded",
    };
    let bits = u8::from(deepest);
    job.warn(format!("{change} to {bits} bits, the most that {name} holds."));
    image.into_depth(deepest, job)
}

/// Puts the components of data, unconverted, where the format expects red, green and blue.
fn fit_components(image: Image, format: Format, job: &Job) -> Result<Image> {
    if holds_model(&image, format) {
        return Ok(image);
    }
    if format == Pgm {
        let model = image.layout().model.name();
        let detail = format!("pgm has one channel, but {model} has three; use ppm or set `channel`.");
        return Err(Error::unsuitable(detail).in_param("format"));
    }
    let (raster, metadata) = image.into_raster(job)?;
    with_raster!(raster, raster => Ok(Image::new(raster.reinterpret(ColorModel::Rgb)?, metadata)))
}

fn fit_alpha(image: Image, format: Format, job: &Job) -> Result<Image> {
    let holds_alpha = match format {
        Png | Tiff | Webp | Avif | Gif | Bmp | Pdf => true,
        // A transparent entry has a code like any other.
        Raw => matches!(image.pixels(), Pixels::Indexed(_)),
        _ => false,
    };
    if holds_alpha || !image.layout().alpha {
        return Ok(image);
    }
    if any_alpha(&image, |alpha| alpha < 1.0) {
        let name = format.name();
        job.warn(format!("Transparency was flattened onto the background: {name} has no alpha."));
    }
    image.flatten(job)
}

/// Whether any pixel or palette entry has an alpha, from 0 to 1, that passes `test`.
pub(super) fn any_alpha(image: &Image, test: fn(f32) -> bool) -> bool {
    match image.pixels() {
        Pixels::Indexed(indexed) => indexed.palette().colors().iter().any(|color| test(color.alpha.to_unit())),
        Pixels::Continuous(raster) if raster.layout().alpha => {
            let channels = raster.layout().channels();
            with_raster!(raster, raster => {
                raster.samples().chunks_exact(channels).any(|pixel| test(pixel[channels - 1].to_unit()))
            })
        }
        _ => false,
    }
}

/// Expands a palette that has transparency, for formats whose palettes are opaque.
pub(super) fn without_palette_alpha(image: Image, job: &Job) -> Result<Image> {
    if image.layout().alpha { expanded(image, job) } else { Ok(image) }
}

/// The pixels as bits, in whatever form they came, if every one is black or white. `needed_by` starts the error.
pub(super) fn into_bilevel(image: Image, needed_by: &str, job: &Job) -> Result<Image> {
    let refusal = || {
        let detail = format!(
            "{needed_by} takes only black and white, but the image has other tones; dither or threshold it first."
        );
        Error::unsuitable(detail).in_param("format")
    };
    if any_alpha(&image, |alpha| alpha < 1.0) {
        job.warn("Transparency was flattened onto the background to make the image bilevel.");
    }
    let image = image.into_srgb(job)?.flatten(job)?;
    if matches!(image.pixels(), Pixels::Bilevel(_)) {
        return Ok(image);
    }
    let (raster, metadata) = image.into_raster(job)?;
    Ok(Image::new(with_raster!(raster, raster => pack_black_and_white(&raster, &refusal, job))?, metadata))
}

fn pack_black_and_white<T: Sample>(
    raster: &Raster<T>,
    refusal: &(dyn Fn() -> Error + Sync),
    job: &Job,
) -> Result<Bitmap> {
    let (stride, channels) = (raster.size().width().div_ceil(8), raster.layout().channels());
    Bitmap::build(raster.size(), job, |bytes| {
        job.for_each_band(bytes, stride, |rows, band| {
            for (y, packed) in rows.zip(band.chunks_exact_mut(stride)) {
                for (x, pixel) in raster.row(y).chunks_exact(channels).enumerate() {
                    let is_white = pixel[0] == T::FULL;
                    let pure = if is_white { T::FULL } else { T::default() };
                    if pixel.iter().any(|&sample| sample != pure) {
                        return Err(refusal());
                    }
                    packed[x / 8] |= u8::from(is_white) << (7 - x % 8);
                }
            }
            Ok(())
        })
    })
}
