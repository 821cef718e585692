//! What each format can hold, and how an image is changed to fit. Whatever that loses is reported as a warning.

use tonepress_core::{ColorModel, Depth, Error, Image, Job, Result, with_raster};

use crate::Format;

/// What a format holds besides 8-bit gray and sRGB.
struct Holds {
    alpha: bool,
    cmyk: bool,
    deepest: Depth,
    profile: bool,
    resolution: bool,
    longest_side: usize,
}

impl Holds {
    fn of(format: Format) -> Self {
        use Format::{Bmp, Gif, Jpeg, Npy, Pdf, Pgm, Png, Ppm, Raw, Tiff, Webp};
        Self {
            alpha: matches!(format, Png | Tiff | Webp | Gif | Bmp | Pdf | Npy | Raw),
            cmyk: matches!(format, Tiff | Jpeg | Pdf),
            deepest: match format {
                Tiff | Npy => Depth::F32,
                Png | Pdf | Pgm | Ppm => Depth::U16,
                _ => Depth::U8,
            },
            profile: matches!(format, Png | Jpeg | Tiff | Webp | Bmp | Pdf),
            resolution: matches!(format, Png | Jpeg | Tiff | Bmp | Pdf),
            longest_side: match format {
                Jpeg => 65_500,
                Webp => 16_383,
                Gif => 65_535,
                _ => usize::MAX,
            },
        }
    }
}

/// The image in a color model, at a depth and with channels that `format` holds.
pub(super) fn fit(mut image: Image, format: Format, job: &Job) -> Result<Image> {
    let (holds, name) = (Holds::of(format), format.name());
    let size = image.size();
    if size.width().max(size.height()) > holds.longest_side {
        let detail = format!(
            "The result is {size} pixels, but {name} holds at most {} on a side; use png or tiff.",
            holds.longest_side
        );
        return Err(Error::unsuitable(detail).in_param("format"));
    }
    if format == Format::Npy {
        return Ok(image);
    }

    if must_become_srgb(&image, format, &holds) {
        if image.layout().model == ColorModel::Cmyk {
            job.warn(format!("The CMYK image was converted to sRGB: {name} can't hold CMYK."));
        } else if image.metadata().profile.as_ref().is_some_and(|profile| !profile.is_srgb()) {
            job.warn(format!("The image was converted to sRGB: {name} can't hold its profile."));
        }
        image = image.into_srgb(job)?;
    }
    if image.depth() > holds.deepest {
        let (from, to) = (u8::from(image.depth()), u8::from(holds.deepest));
        job.warn(format!("The {from}-bit samples were reduced to {to} bits, the most in {name}."));
        image = image.into_depth(holds.deepest, job)?;
    }
    if !is_device_model(image.layout().model) && !holds_model(&image, format) {
        image = components_as_rgb(image, job)?;
    }
    if image.layout().alpha && !holds.alpha {
        job.warn(format!("Transparency was flattened onto the background: {name} has no alpha."));
        image = image.flatten(job)?;
    }
    if let Some(resolution) = image.metadata().resolution.filter(|_| !holds.resolution) {
        // A device takes dots as they come, so it only matters there that they aren't square.
        let is_for_device = matches!(format, Format::Raw | Format::Escpos | Format::Zpl);
        if !is_for_device || resolution.x() != resolution.y() {
            let (x, y) = (resolution.x(), resolution.y());
            job.warn(format!("The resolution, {x:.0}x{y:.0} dpi, was dropped: {name} has none."));
        }
    }
    Ok(image)
}

fn is_device_model(model: ColorModel) -> bool {
    matches!(model, ColorModel::Gray | ColorModel::Rgb | ColorModel::Cmyk)
}

/// Whether the format has its own way to say that the samples are of this model.
fn holds_model(image: &Image, format: Format) -> bool {
    format == Format::Tiff && image.layout().model == ColorModel::Lab(tonepress_core::White::D50)
}

fn must_become_srgb(image: &Image, format: Format, holds: &Holds) -> bool {
    match image.layout().model {
        ColorModel::Gray | ColorModel::Rgb => !holds.profile,
        ColorModel::Cmyk => !holds.cmyk,
        _ => !image.metadata().is_data && !holds_model(image, format),
    }
}

/// Three components of any model, unconverted, where a format expects red, green and blue.
fn components_as_rgb(image: Image, job: &Job) -> Result<Image> {
    let (raster, metadata) = image.into_raster(job)?;
    with_raster!(raster, raster => Ok(Image::new(raster.reinterpret(ColorModel::Rgb)?, metadata)))
}
